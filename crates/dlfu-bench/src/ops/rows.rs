//! Turns the lines of a file into operations.

use std::collections::HashMap;

use anyhow::{Context, Result, anyhow, bail, ensure};
use dlfu_traces::TextFile;

use super::layout::{self, Columns};
use super::names::{Verb, excerpt};
use super::priority::{Parser, Priority};
use super::remarks::{Remark, Remarks};

/// How many lines of other text may stand above a header.
const MAX_TITLES: usize = 20;

/// What bounds the memory that a file takes.
#[derive(Clone, Copy)]
pub(super) struct Limits {
    pub(super) operations: usize,
    /// The limit on the bytes of all distinct keys together.
    pub(super) key_bytes: usize,
}

impl Limits {
    pub(super) const DEFAULT: Self = Self { operations: 5_000_000, key_bytes: 256 << 20 };
}

pub(super) struct Operation {
    pub(super) line: u64,
    pub(super) verb: Verb,
    /// `None` if it names no key that an earlier line, or this one, has put in the queue.
    pub(super) key: Option<u32>,
}

/// The operations as the file has them, which need not be valid in their order.
#[derive(Default)]
pub(super) struct Log {
    pub(super) operations: Vec<Operation>,
    /// One for each push and set.
    pub(super) priorities: Vec<Priority>,
    pub(super) keys: usize,
}

struct Reader<'a> {
    columns: Columns,
    /// Unknown until a header, or a row of several fields.
    delimiter: Option<u8>,
    keys: HashMap<Box<[u8]>, u32>,
    key_bytes: usize,
    parser: Parser,
    log: Log,
    limits: Limits,
    remarks: &'a mut Remarks,
}

pub(super) fn read(mut file: TextFile, limits: Limits, remarks: &mut Remarks) -> Result<Log> {
    let mut reader = Reader {
        columns: Columns::WITHOUT_HEADER,
        delimiter: None,
        keys: HashMap::new(),
        key_bytes: 0,
        parser: Parser::default(),
        log: Log::default(),
        limits,
        remarks,
    };
    let mut row = reader.find_start(&mut file)?;
    while let Some((line, delimiter)) = row {
        let fields = file.fields(delimiter)?;
        reader.add(&fields, delimiter, line).with_context(|| format!("line {line}"))?;
        row = reader.next_row(&mut file)?;
    }
    reader.parser.finish(reader.delimiter)?;
    Ok(Log { keys: reader.keys.len(), ..reader.log })
}

impl Reader<'_> {
    /// Moves to the first row, past any header, and returns its line and delimiter.
    fn find_start(&mut self, file: &mut TextFile) -> Result<Option<(u64, u8)>> {
        // Other text is a title if a header follows. If not, it may be a misspelt operation.
        let mut titles: Vec<(u64, String)> = Vec::new();
        while let Some((line, text)) = file.next_line()? {
            if let Some(delimiter) = layout::header_delimiter(text) {
                let columns = Columns::of_header(&file.fields(delimiter)?);
                self.columns = columns.with_context(|| format!("line {line}"))?;
                self.delimiter = Some(delimiter);
                titles.iter().for_each(|&(line, _)| self.remarks.note(Remark::Title, line));
                return self.next_row(file);
            }
            if self.is_skipped(text) {
                continue;
            }
            if titles.is_empty() && layout::row_delimiter(text).is_some() {
                return Ok(Some((line, self.delimiter_of(text))));
            }
            titles.push((line, excerpt(text)));
            if titles.len() > MAX_TITLES {
                break;
            }
        }
        let Some((line, text)) = titles.first() else { return Ok(None) };
        bail!(
            "line {line}: {text} is neither an operation, such as `push KEY PRIORITY`, nor a \
             header, such as `op,key,priority`"
        )
    }

    fn next_row(&mut self, file: &mut TextFile) -> Result<Option<(u64, u8)>> {
        while let Some((line, text)) = file.next_line()? {
            if !self.is_skipped(text) {
                return Ok(Some((line, self.delimiter_of(text))));
            }
        }
        Ok(None)
    }

    fn is_skipped(&self, text: &[u8]) -> bool {
        // Where another column comes first, `#` may start its value.
        let is_row = |by: u8| self.columns.operation > 0 && layout::has_verb(text, by);
        layout::is_blank(text)
            || text.trim_ascii_start().starts_with(b"#") && !self.delimiter.is_some_and(is_row)
    }

    fn delimiter_of(&mut self, text: &[u8]) -> u8 {
        if self.delimiter.is_none() && Verb::of(text).is_none() {
            self.delimiter = layout::row_delimiter(text);
        }
        self.delimiter.unwrap_or(b' ')
    }

    fn add(&mut self, fields: &[&[u8]], delimiter: u8, line: u64) -> Result<()> {
        let Columns { operation, key, priority, ref header } = self.columns;
        if fields.iter().all(|field| field.is_empty()) || fields.iter().eq(header) {
            return Ok(());
        }
        let word = fields.get(operation).copied().unwrap_or_default();
        ensure!(!word.is_empty(), "the row has no operation");
        let verb = Verb::of(word).ok_or_else(|| {
            anyhow!("{} is none of the operations push, set, remove, pull and peek", excerpt(word))
        })?;
        let fields = self.without_surplus(fields, verb, delimiter)?;
        let [key, priority] = [key, priority].map(|at| fields.get(at).copied().unwrap_or_default());
        let limit = self.limits.operations;
        ensure!(
            self.log.operations.len() < limit,
            "more operations than the limit of {limit}; use the lines before this one"
        );
        ensure!(
            !key.is_empty() || matches!(verb, Verb::Pull | Verb::Peek),
            "{} has no key",
            excerpt(word)
        );
        let key = if matches!(verb, Verb::Push | Verb::Set) {
            ensure!(!priority.is_empty(), "{} needs a key and a priority", excerpt(word));
            let (priority, is_cut) = self.parser.parse(priority, line)?;
            if is_cut {
                self.remarks.note(Remark::LongPriority, line);
            }
            self.log.priorities.push(priority);
            Some(self.number(key)?)
        } else {
            self.keys.get(key).copied()
        };
        self.log.operations.push(Operation { line, verb, key });
        Ok(())
    }

    /// Cuts off a comment. Fails if there are more fields than there should be, since a key or a
    /// priority may have been split.
    fn without_surplus<'f>(
        &self,
        mut fields: &'f [&'f [u8]],
        verb: Verb,
        delimiter: u8,
    ) -> Result<&'f [&'f [u8]]> {
        let mut width = self.columns.header.len();
        if width == 0 {
            let needed = match verb {
                Verb::Push | Verb::Set => 3,
                Verb::Remove => 2,
                Verb::Pull | Verb::Peek => 1,
            };
            width = 3;
            if matches!(delimiter, b' ' | b'\t') {
                let comment = (needed..fields.len()).find(|&at| fields[at].starts_with(b"#"));
                fields = &fields[..comment.unwrap_or(fields.len())];
            }
            // Behind a key, only a number shows that the key has ended.
            let is_word = |field: &&[u8]| {
                String::from_utf8_lossy(field).replace(',', ".").parse::<f64>().is_err()
            };
            if delimiter == b' ' && needed < 3 && fields.get(2).is_some_and(is_word) {
                width = 2;
            }
        }
        match fields.iter().skip(width).find(|field| !field.is_empty()) {
            Some(surplus) => bail!(
                "{} is a field too many; put a key that has spaces or delimiters in quotes, and \
                 name further columns in a header",
                excerpt(surplus)
            ),
            None => Ok(fields),
        }
    }

    /// Keys are numbered in the order in which they first enter the queue.
    fn number(&mut self, key: &[u8]) -> Result<u32> {
        if let Some(&number) = self.keys.get(key) {
            return Ok(number);
        }
        let (number, limit) = (self.keys.len() as u32, self.limits.key_bytes);
        self.key_bytes += key.len();
        ensure!(
            self.key_bytes <= limit,
            "the keys are longer than the limit of {limit} bytes in all"
        );
        self.keys.insert(key.into(), number);
        Ok(number)
    }
}
