//! Works out how lines are split, and which field is which.

use anyhow::{Result, bail};

use super::names::{KEY_NAMES, OPERATION_NAMES, PRIORITY_NAMES, Verb, excerpt, normalised};

/// A space stands for any run of spaces and tabs.
const DELIMITERS: [u8; 5] = *b"\t;|, ";

/// Where the operation, the key and the priority are.
pub(super) struct Columns {
    pub(super) operation: usize,
    pub(super) key: usize,
    pub(super) priority: usize,
    /// Empty if there is no header.
    pub(super) header: Vec<Vec<u8>>,
}

impl Columns {
    pub(super) const WITHOUT_HEADER: Self =
        Self { operation: 0, key: 1, priority: 2, header: Vec::new() };

    pub(super) fn of_header(fields: &[&[u8]]) -> Result<Self> {
        Ok(Self {
            operation: column(fields, OPERATION_NAMES)?,
            key: column(fields, KEY_NAMES)?,
            priority: column(fields, PRIORITY_NAMES)?,
            header: fields.iter().map(|field| field.to_vec()).collect(),
        })
    }
}

fn column(fields: &[&[u8]], names: &[&str]) -> Result<usize> {
    let named = |names: &[&str]| -> Vec<usize> {
        (0..fields.len()).filter(|&at| names.contains(&normalised(fields[at]).as_str())).collect()
    };
    let listing = |columns: &[usize]| {
        columns.iter().take(30).map(|&at| excerpt(fields[at])).collect::<Vec<_>>().join(", ")
    };
    let proper = named(&names[..1]);
    let (found, name) = (if proper.is_empty() { named(names) } else { proper }, names[0]);
    match found[..] {
        [column] => Ok(column),
        [] => {
            let all = listing(&Vec::from_iter(0..fields.len()));
            bail!("no column is called {name:?}; give that name to one of {all}")
        }
        _ => bail!("call just one of the columns {} {name:?}", listing(&found)),
    }
}

/// The fields of `line`, roughly: good enough to find a known word.
fn words(line: &[u8], delimiter: u8) -> impl Iterator<Item = &[u8]> {
    let splits = move |&byte: &u8| byte == delimiter || delimiter == b' ' && byte == b'\t';
    line.split(splits).filter(move |field| delimiter != b' ' || !field.is_empty()).map(|field| {
        let field = field.trim_ascii();
        let unquoted = field.strip_prefix(b"\"").and_then(|rest| rest.strip_suffix(b"\""));
        let mut word = unquoted.unwrap_or(field);
        while let [0xc2, 0xa0, rest @ ..] | [rest @ .., 0xc2, 0xa0] = word {
            word = rest;
        }
        word
    })
}

/// Whether `line` has nothing but delimiters and empty quotes, or is DOS's end of file.
pub(super) fn is_blank(line: &[u8]) -> bool {
    line.iter().all(|byte| DELIMITERS.contains(byte) || b"\"\x1a".contains(byte))
}

/// The delimiter by which `line` is a header: one that names two of the three columns.
pub(super) fn header_delimiter(line: &[u8]) -> Option<u8> {
    DELIMITERS.into_iter().find(|&delimiter| {
        let names: Vec<String> = words(line, delimiter).map(normalised).collect();
        let is_named = |known: &&[&str]| names.iter().any(|name| known.contains(&name.as_str()));
        let named = [OPERATION_NAMES, KEY_NAMES, PRIORITY_NAMES].into_iter().filter(is_named);
        // A sentence may well have two such words. A first column may be called `#`.
        let needed = if delimiter == b' ' { 3 } else { 2 };
        let is_comment = line.starts_with(b"#") && (delimiter == b' ' || names[0] != "#");
        named.count() >= needed && !is_comment
    })
}

/// The delimiter behind the operation that `line` starts with, or a space if that stands alone.
pub(super) fn row_delimiter(line: &[u8]) -> Option<u8> {
    let starts_row = |&delimiter: &u8| {
        let mut words = words(line, delimiter);
        words.next().and_then(Verb::of).is_some() && (delimiter == b' ' || words.next().is_some())
    };
    DELIMITERS.into_iter().find(starts_row)
}

/// Whether any field of `line` is an operation.
pub(super) fn has_verb(line: &[u8], delimiter: u8) -> bool {
    words(line, delimiter).any(|word| Verb::of(word).is_some())
}
