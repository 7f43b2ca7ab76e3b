//! Splits lines into the fields of a table.

use std::ops::Range;

use csv_core::{ReadFieldResult, Reader, ReaderBuilder};

use super::lines::trim;

/// What separates columns. A space stands for any run of spaces and tabs.
pub(crate) const DELIMITERS: [u8; 5] = *b"\t;|, ";

/// The fields of one record, trimmed and unquoted.
pub(crate) struct Fields {
    delimiter: u8,
    quoted: Reader,
    bytes: Vec<u8>,
    ranges: Vec<Range<usize>>,
    /// Where the field starts whose quote is still open at the end of a line.
    open: Option<usize>,
}

impl Fields {
    pub(crate) fn new(delimiter: u8) -> Self {
        let quoted = ReaderBuilder::new().delimiter(delimiter).build();
        Self { delimiter, quoted, bytes: Vec::new(), ranges: Vec::new(), open: None }
    }

    /// Takes a line, and says whether it ends a record. It does not if a quote is still open.
    #[inline]
    pub(crate) fn split(&mut self, line: &[u8]) -> bool {
        if self.open.is_none() {
            self.bytes.clear();
            self.ranges.clear();
            if !line.contains(&b'"') {
                self.split_plain(line);
                return true;
            }
        }
        self.split_quoted(line) || self.split_quoted(b"\n")
    }

    #[inline]
    fn split_plain(&mut self, line: &[u8]) {
        self.bytes.extend(line);
        let (by_space, mut start) = (self.delimiter == b' ', 0);
        for field in line.split(|&byte| byte == self.delimiter || by_space && byte == b'\t') {
            if !(by_space && field.is_empty()) {
                self.ranges.push(start..start + field.len());
            }
            start += field.len() + 1;
        }
    }

    fn split_quoted(&mut self, mut rest: &[u8]) -> bool {
        while !rest.is_empty() {
            // A quote still opens a field after the space that people type behind a comma.
            while self.open.is_none() && rest.first() == Some(&b' ') {
                rest = &rest[1..];
            }
            if rest.is_empty() {
                break;
            }
            let (start, mut output) = (*self.open.get_or_insert(self.bytes.len()), [0; 256]);
            let (result, read, written) = self.quoted.read_field(rest, &mut output);
            self.bytes.extend(&output[..written]);
            rest = &rest[read..];
            if let ReadFieldResult::Field { record_end } = result {
                self.open = None;
                if self.delimiter != b' ' || !record_end || start < self.bytes.len() {
                    self.ranges.push(start..self.bytes.len());
                }
                if record_end {
                    return true;
                }
            }
        }
        false
    }

    /// The bytes of the record so far.
    pub(crate) fn size(&self) -> usize {
        self.bytes.len() + self.ranges.len()
    }

    #[inline]
    pub(crate) fn len(&self) -> usize {
        self.ranges.len()
    }

    /// Empty beyond the last field.
    #[inline]
    pub(crate) fn get(&self, column: usize) -> &[u8] {
        self.ranges.get(column).map_or(&[], |range| trim(&self.bytes[range.clone()]))
    }

    pub(crate) fn iter(&self) -> impl Iterator<Item = &[u8]> {
        (0..self.len()).map(|column| self.get(column))
    }

    /// The number of fields up to the last that is not empty.
    #[inline]
    pub(crate) fn filled(&self) -> usize {
        (0..self.len()).rfind(|&column| !self.get(column).is_empty()).map_or(0, |last| last + 1)
    }
}
