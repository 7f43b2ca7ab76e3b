//! Works out how the lines of a table are split, and which column is which.

use anyhow::{Context, Result};

use super::names::{Role, Verb, is_among, listing};
use super::options::Options;

/// A space stands for any run of spaces and tabs.
const DELIMITERS: [u8; 5] = *b"\t;|, ";

/// Where a header puts the operation, the key and the priority.
pub(super) struct Columns {
    pub(super) operation: usize,
    pub(super) key: Option<usize>,
    pub(super) priority: usize,
    pub(super) header: Vec<String>,
}

impl Columns {
    pub(super) fn of_header(header: Vec<String>, options: &Options) -> Result<Self> {
        let names = Vec::from_iter(header.iter().map(String::as_str));
        let find = |role: Role| match role.position(options) {
            Some(at) => Ok(Some(at)),
            None => role.find(&names, options),
        };
        let require = |role: Role| {
            let missing =
                || format!("none of {} is known as the {}", listing(names.clone()), role.remedy());
            find(role)?.with_context(missing)
        };
        let (operation, priority) = (require(Role::Operation)?, require(Role::Priority)?);
        let key = if options.key.is_some() { Some(require(Role::Key)?) } else { find(Role::Key)? };
        Ok(Self { operation, key, priority, header })
    }

    /// The named columns that hold neither the operation nor the priority.
    pub(super) fn others(&self) -> impl Iterator<Item = usize> {
        let is_other = |&at: &usize| {
            at != self.operation && at != self.priority && !self.header[at].is_empty()
        };
        (0..self.header.len()).filter(is_other)
    }
}

/// The fields of `line`, roughly: good enough to find a known word.
fn words(line: &str, delimiter: u8) -> impl Iterator<Item = &str> {
    let splits = move |c: char| c == char::from(delimiter) || delimiter == b' ' && c == '\t';
    let fields = line.split(splits).filter(move |field| delimiter != b' ' || !field.is_empty());
    fields.map(|field| {
        let field = field.trim();
        field.strip_prefix('"').and_then(|rest| rest.strip_suffix('"')).unwrap_or(field).trim()
    })
}

/// Whether `line` has nothing but delimiters and empty quotes, or is DOS's end of file.
pub(super) fn is_blank(line: &str) -> bool {
    line.bytes().all(|byte| DELIMITERS.contains(&byte) || b"\"\x1a".contains(&byte))
}

/// The delimiter by which `line` is a header: one that names two of the three columns.
pub(super) fn header_delimiter(line: &str, options: &Options) -> Option<u8> {
    DELIMITERS.into_iter().find(|&delimiter| {
        let roles =
            Vec::from_iter(words(line, delimiter).filter_map(|word| Role::of(word, options)));
        let named = Role::ALL.into_iter().filter(|role| roles.contains(role));
        // A sentence may well have two such words. A first column may be called `#`.
        let needed = if delimiter == b' ' { 3 } else { 2 };
        let is_comment = line.starts_with('#')
            && (delimiter == b' ' || words(line, delimiter).next() != Some("#"));
        named.count() >= needed && !is_comment
    })
}

/// Whether `title` has a name for each field of the `row` below it.
pub(super) fn is_heading(title: &str, row: &str) -> bool {
    DELIMITERS.into_iter().any(|by| {
        let names = Vec::from_iter(words(title, by));
        let is_name =
            |name: &&str| !name.starts_with(char::is_numeric) && !name.contains(['=', ':']);
        names.len() > 1
            && names.len() == words(row, by).count()
            && names.iter().all(is_name)
            && has_verb(row, by)
            && (by != b' ' || names.iter().any(|name| is_among(name, "op operation action")))
    })
}

/// Whether the first field of `line` is an operation.
pub(super) fn starts_row(line: &str, delimiter: u8) -> bool {
    words(line, delimiter).next().and_then(Verb::of).is_some()
}

/// The delimiter behind the operation that `line` starts with, or a space if that stands alone.
pub(super) fn row_delimiter(line: &str) -> Option<u8> {
    DELIMITERS.into_iter().find(|&delimiter| {
        // A last field like `deadline=9` is no priority in a table.
        let last = words(line, delimiter).skip(1).last();
        starts_row(line, delimiter)
            && (delimiter == b' ' || last.is_some_and(|last| !last.contains('=')))
    })
}

/// Whether any field of `line` is an operation.
pub(super) fn has_verb(line: &str, delimiter: u8) -> bool {
    words(line, delimiter).any(|word| Verb::of(word).is_some())
}
