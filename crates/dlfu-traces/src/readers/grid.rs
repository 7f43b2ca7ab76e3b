//! The first lines of a table, split one way, and what their shape says.

use crate::input::fields::Fields;
use crate::input::keys::decimal;
use crate::input::lines::{Preview, excerpt, is_filler};
use crate::rows::heading::normal;

/// How many rows may stand above a header.
pub(super) const MAX_TITLES: usize = 20;

/// A record that is not empty.
pub(super) struct Row {
    pub(super) line: u64,
    pub(super) fields: Vec<Vec<u8>>,
    pub(super) filled: usize,
}

impl Row {
    pub(super) fn columns_named(&self, names: &[&str]) -> Vec<usize> {
        let names: Vec<String> = names.iter().map(|name| normal(name.as_bytes())).collect();
        let is_wanted = |field: &[u8]| names.contains(&normal(field));
        (0..self.filled).filter(|&column| is_wanted(&self.fields[column])).collect()
    }

    pub(super) fn has_number(&self, column: usize) -> bool {
        let text = self.fields.get(column).map_or(&[][..], Vec::as_slice);
        text.iter().any(u8::is_ascii_digit)
            && text.iter().all(|byte| b"0123456789+-.,eE".contains(byte))
    }

    pub(super) fn has_numbers(&self) -> bool {
        (0..self.filled).any(|column| self.has_number(column))
    }

    pub(super) fn listing(&self) -> String {
        let columns = self.fields.iter().take(self.filled.min(30)).zip(1..);
        columns
            .map(|(field, number)| format!("{number}: {}", excerpt(field)))
            .collect::<Vec<_>>()
            .join(", ")
    }
}

/// The first lines, split one way.
pub(super) struct Grid {
    pub(super) delimiter: u8,
    pub(super) rows: Vec<Row>,
    /// The usual number of fields in a row.
    pub(super) columns: usize,
}

impl Grid {
    pub(super) fn new(lines: &Preview, delimiter: u8) -> Self {
        let (mut fields, mut rows, mut start) = (Fields::new(delimiter), Vec::new(), None);
        for (number, text) in lines {
            if start.is_some() || !is_filler(text) {
                let line = *start.get_or_insert(*number);
                if fields.split(text) {
                    start = None;
                    let row = Row {
                        line,
                        fields: fields.iter().map(Vec::from).collect(),
                        filled: fields.filled(),
                    };
                    rows.extend((row.filled > 0).then_some(row));
                }
            }
        }
        let widths = || rows.iter().map(|row| row.fields.len());
        let columns =
            widths().max_by_key(|&width| (widths().filter(|&other| other == width).count(), width));
        Self { delimiter, rows, columns: columns.unwrap_or(0) }
    }

    /// Whether nearly all rows from `start` on have the usual number of fields, and that is several.
    pub(super) fn is_regular(&self, start: usize) -> bool {
        let rows = &self.rows[start.min(self.rows.len())..];
        let usual = rows.iter().filter(|row| row.fields.len() == self.columns).count();
        self.columns > 1 && usual > 0 && usual * 10 >= rows.len() * 9
    }

    /// Whether most rows have at least `width` fields.
    pub(super) fn mostly_has(&self, width: usize) -> bool {
        self.rows.iter().filter(|row| row.fields.len() >= width).count() * 2 > self.rows.len()
    }

    /// The number of rows at the top that are too narrow to be a header or data, and hold words.
    /// `key` is the key's column, if that was given by number: the table may then be ragged.
    pub(super) fn titles(&self, key: Option<usize>) -> usize {
        let is_title = |row: &&Row| {
            let is_wide = |other: &Row| other.filled > 1;
            let is_misshapen = row.fields.len() != self.columns
                || row.filled == 1 && self.rows.iter().any(is_wide);
            is_misshapen && !row.has_number(0) && !key.is_some_and(|key| self.is_data(row, key))
        };
        self.rows.iter().take(MAX_TITLES).take_while(is_title).count()
    }

    /// Whether a row of unusual width has a key, and is like the rows below it.
    fn is_data(&self, row: &Row, key: usize) -> bool {
        let mut below = self.rows.iter().filter(|other| other.line > row.line);
        let starts_with_digit = |row: &Row| row.fields[0].first().is_some_and(u8::is_ascii_digit);
        let is_alike = |other: &Row| {
            other.fields.get(key) == row.fields.get(key)
                || row.filled > 1
                    && (other.filled == row.filled && other.fields.len() == row.fields.len()
                        || other.fields[0] == row.fields[0]
                        || starts_with_digit(row) && starts_with_digit(other))
        };
        key < row.filled && !row.fields[0].starts_with(b"#") && below.any(is_alike)
    }

    /// Whether the row at `at` has words above a column of numbers.
    pub(super) fn heads_numbers(&self, at: usize, least: usize) -> bool {
        let Some((row, below)) = self.rows.get(at..).and_then(<[Row]>::split_first) else {
            return false;
        };
        let is_headed = |column: usize| {
            !row.has_number(column) && below.iter().all(|row| row.has_number(column))
        };
        below.len() >= least
            && (0..row.filled).any(|column| !row.fields[column].is_empty() && is_headed(column))
    }

    /// The row that has one of `names`, if what is below it fits.
    pub(super) fn header_with(&self, names: &[&str]) -> Option<usize> {
        (0..self.rows.len().min(MAX_TITLES)).find(|&at| {
            let (row, below) = (&self.rows[at], &self.rows[at + 1..]);
            let fits =
                |other: &&Row| other.fields.len() == row.fields.len() || other.filled == row.filled;
            let is_ragged = at == 0
                && self.delimiter != b' '
                && !row.has_numbers()
                && below.iter().all(|other| other.filled > 1);
            let is_wide = row.fields.len() > 1
                && (is_ragged || below.iter().filter(fits).count() * 2 >= below.len());
            // In a table that has begun, such a name is data.
            let has_begun = self.rows[..at].iter().any(|above| {
                above.filled == row.filled && above.has_numbers() && row.has_numbers()
            });
            // So is a word that most rows have, such as the `id` of a query.
            let is_name = |column: usize| {
                let again = below.iter().filter(|other| other.fields.contains(&row.fields[column]));
                again.count() * 2 <= below.len()
            };
            is_wide && !has_begun && row.columns_named(names).into_iter().any(is_name)
        })
    }

    /// Four whole numbers a line: a first block, a number of blocks, 0, and 0 or a rising number.
    pub(super) fn is_arc(&self) -> bool {
        let numbers = |row: &Row| {
            let numbers: Option<Vec<u64>> = row.fields.iter().map(|field| decimal(field)).collect();
            <[u64; 4]>::try_from(numbers?).ok().filter(|numbers| numbers[2] == 0)
        };
        let Some(lines) = self.rows.iter().map(numbers).collect::<Option<Vec<_>>>() else {
            return false;
        };
        let pairs = || lines.iter().zip(lines.iter().skip(1));
        let is_numbered =
            lines.iter().all(|line| line[3] == 0) || pairs().all(|(a, b)| a[3] < b[3]);
        // Times and keys, taken for runs of blocks, would creep upwards and overlap.
        let overlaps = pairs().filter(|(a, b)| b[0] < a[0].saturating_add(a[1])).count();
        let is_timed = pairs().all(|(a, b)| a[0] <= b[0]) && overlaps * 2 > lines.len();
        self.delimiter == b' ' && !lines.is_empty() && is_numbered && !is_timed
    }
}
