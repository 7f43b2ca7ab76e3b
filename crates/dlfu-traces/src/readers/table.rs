//! CSV, TSV, and columns split by spaces.

use super::layout::Table;
use crate::error::Error;
use crate::input::comments::is_comment;
use crate::input::fields::Fields;
use crate::input::lines::{Lines, MAX_LINE_BYTES, excerpt, is_filler};
use crate::options::ReadOptions;
use crate::rows::omissions::Tolerance;
use crate::rows::sink::{Parser, Sink};
use crate::source::Reader;

pub(super) fn open(
    lines: Lines,
    table: Table,
    has_comments: bool,
    options: &ReadOptions,
) -> Reader {
    let mut sink = Sink::new(table.columns.optional, Tolerance::None, options);
    sink.keys.expect(table.heading.values(table.columns.keys[0]));
    let description = table.description.clone();
    let fields = Fields::new(table.delimiter);
    sink.into_reader(TableReader { lines, table, fields, has_comments }, description)
}

struct TableReader {
    lines: Lines,
    table: Table,
    fields: Fields,
    has_comments: bool,
}

/// Whether `text` is like `4.29E+07`: what a spreadsheet leaves of a long number.
fn is_rounded(text: &[u8]) -> bool {
    let [b'1'..=b'9', b'.' | b',', rest @ ..] = text else { return false };
    let digits = rest.iter().take_while(|byte| byte.is_ascii_digit()).count();
    matches!(rest[digits..], [b'E', b'+', b'0'..=b'9', b'0'..=b'9'])
}

/// Whether a row is like `<22 get a b`, as memcached logs a request for several keys.
#[inline]
fn is_multi_get(fields: &Fields) -> bool {
    fields.len() > 3 && fields.get(0).starts_with(b"<") && matches!(fields.get(1), b"get" | b"gets")
}

impl TableReader {
    /// Reads a record into `fields`, and returns the number of its first line.
    fn next_record(&mut self) -> Result<Option<u64>, Error> {
        let mut start = None;
        while let Some((line, number)) = self.lines.next()? {
            if start.is_some() || number >= self.table.first_line && !is_filler(line) {
                let first = *start.get_or_insert(number);
                if self.fields.split(line) {
                    return Ok(start);
                }
                if self.fields.size() > MAX_LINE_BYTES {
                    return Err(Error::line(
                        first,
                        format!("a quote is not closed within the limit of {MAX_LINE_BYTES} bytes"),
                    ));
                }
            }
        }
        start.map_or(Ok(None), |line| {
            Err(Error::line(
                line,
                "a quote is never closed; use --format text if quotes are part of the keys",
            ))
        })
    }

    fn read(&mut self, filled: usize, sink: &mut Sink) -> Result<(), String> {
        let Self { fields, table, .. } = self;
        let width = table.heading.width;
        let is_short = fields.len() < width && filled < table.least_fields;
        let is_long = filled > width;
        if is_short || is_long && !table.may_be_longer {
            let remedy = "mend or quote the row, or use --key-column, --delimiter or --format text";
            return Err(format!("{filled} fields, in a table of {width} columns; {remedy}"));
        }
        if let Some(&key) = table.columns.keys.iter().find(|&&key| is_rounded(fields.get(key))) {
            let remedy =
                "save the column as text, or use --format text if each whole line is a key";
            let key = excerpt(fields.get(key));
            return Err(format!("the key {key} was rounded by a spreadsheet; {remedy}"));
        }
        table.columns.read(|column| fields.get(column), sink)?;
        if table.columns.keys == [2] && is_multi_get(fields) {
            for key in 3..filled {
                table.columns.read(|it| fields.get(if it == 2 { key } else { it }), sink)?;
            }
        }
        sink.omissions.overlong += u64::from(is_long && table.has_header);
        Ok(())
    }
}

impl Parser for TableReader {
    fn step(&mut self, sink: &mut Sink) -> Result<bool, Error> {
        let Some(line) = self.next_record()? else { return Ok(false) };
        let (Self { fields, table, .. }, filled) = (&*self, self.fields.filled());
        // The header comes again where files were joined.
        let is_header =
            table.has_header && fields.iter().eq(table.heading.names.iter().map(Vec::as_slice));
        if self.has_comments && filled == 1 && is_comment(fields.get(0)) {
            sink.omissions.comments += 1;
        } else if filled > 0 && !is_header {
            let outcome = self.read(filled, sink);
            sink.omissions.judge(line, outcome)?;
        }
        Ok(true)
    }
}
