//! CSV, TSV, and columns split by spaces.

use super::layout::Table;
use crate::batch::Batch;
use crate::error::Error;
use crate::input::fields::Fields;
use crate::input::keys::decimal;
use crate::input::lines::{Lines, MAX_LINE_BYTES, excerpt, is_filler};
use crate::source::{BATCH_LEN, Reader, Source};

pub(super) fn open(lines: Lines, table: Table) -> Reader {
    let description = table.description.clone();
    let fields = Fields::new(table.delimiter);
    Reader::new(TableReader { lines, table, fields, joined: Vec::new() }, description)
}

struct TableReader {
    lines: Lines,
    table: Table,
    fields: Fields,
    /// A key of several columns, each behind its length.
    joined: Vec<u8>,
}

/// Whether `text` is like `4.29E+07`: what a spreadsheet leaves of a long number.
fn is_rounded(text: &[u8]) -> bool {
    let [b'1'..=b'9', b'.' | b',', rest @ ..] = text else { return false };
    let digits = rest.iter().take_while(|byte| byte.is_ascii_digit()).count();
    matches!(rest[digits..], [b'E', b'+', b'0'..=b'9', b'0'..=b'9'])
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

    fn key(&mut self, line: u64) -> Result<u64, Error> {
        self.joined.clear();
        for &column in &self.table.keys {
            let text = self.fields.get(column);
            if text.is_empty() {
                return Err(Error::line(
                    line,
                    format!(
                        "column {} has no key; remove the row, or use --key-column or --skip-lines",
                        column + 1
                    ),
                ));
            }
            if is_rounded(text) {
                let remedy =
                    "save the column as text, or use --format text if each whole line is a key";
                return Err(Error::line(
                    line,
                    format!("the key {} was rounded by a spreadsheet; {remedy}", excerpt(text)),
                ));
            }
            if self.table.keys.len() == 1 {
                return Ok(self.table.numbering.number(text));
            }
            self.joined.extend((text.len() as u32).to_be_bytes().iter().chain(text));
        }
        Ok(self.table.numbering.number(&self.joined))
    }

    fn size(&self, column: usize, line: u64) -> Result<u64, Error> {
        let text = self.fields.get(column);
        // A whole number may have come out of a spreadsheet as 512.0. 1.000 could be a thousand.
        let whole = [&b".0"[..], b",0", b".00", b",00"]
            .into_iter()
            .find_map(|zero| text.strip_suffix(zero));
        decimal(whole.unwrap_or(text)).ok_or_else(|| {
            Error::line(
                line,
                format!(
                    "the size {} is not plain digits; mend it, or choose another --size-column",
                    excerpt(text)
                ),
            )
        })
    }
}

impl Source for TableReader {
    fn fill(&mut self, batch: &mut Batch) -> Result<(), Error> {
        while batch.keys.len() < BATCH_LEN {
            let Some(line) = self.next_record()? else { break };
            let (Self { fields, table, .. }, filled) = (&*self, self.fields.filled());
            // The header comes again where files were joined.
            if filled == 0
                || !table.header.is_empty()
                    && fields.iter().eq(table.header.iter().map(Vec::as_slice))
            {
                continue;
            }
            // Some programs leave out empty fields at the end, but one field alone is rather a remark.
            let is_short = fields.len() < table.columns && (filled == 1 || table.delimiter == b' ');
            if filled > table.columns || is_short {
                let remedy = "mend or quote the row, or use --delimiter or --format text";
                return Err(Error::line(
                    line,
                    format!("{filled} fields, in a table of {} columns; {remedy}", table.columns),
                ));
            }
            if let Some(column) = table.size {
                batch.sizes.push(self.size(column, line)?);
            }
            batch.keys.push(self.key(line)?);
        }
        Ok(())
    }
}
