//! Works out from its first lines how a text file is laid out, or says what is in doubt.

use crate::error::Error;
use crate::format::Format;
use crate::input::encoding::readable;
use crate::input::fields::{DELIMITERS, Fields};
use crate::input::keys::{Keys, decimal};
use crate::input::lines::{excerpt, is_filler};
use crate::options::ReadOptions;

const KEY_NAMES: [&str; 4] = ["key", "id", "obj_id", "url"];
const SIZE_NAMES: [&str; 3] = ["size", "obj_size", "bytes"];
/// How many rows may stand above a header.
const MAX_TITLES: usize = 20;

pub(super) enum Layout {
    /// A key a line.
    Text,
    Arc,
    Table(Table),
}

pub(super) struct Table {
    pub(super) delimiter: u8,
    /// The number of the line of the header, or else of the first row.
    pub(super) first_line: u64,
    /// Empty if there is no header.
    pub(super) header: Vec<Vec<u8>>,
    pub(super) columns: usize,
    pub(super) keys: Vec<usize>,
    pub(super) size: Option<usize>,
    pub(super) numbering: Keys,
    pub(super) description: String,
}

/// A record that is not empty.
struct Row {
    line: u64,
    fields: Vec<Vec<u8>>,
    filled: usize,
}

impl Row {
    /// A header's names are matched in any letter case, and may follow a comment sign.
    fn columns_named(&self, names: &[impl AsRef<str>]) -> Vec<usize> {
        let normal = |name: &str| {
            name.trim_start_matches('#').trim().to_lowercase().replace([' ', '-'], "_")
        };
        let is_wanted = |field: &[u8]| {
            names.iter().any(|name| normal(name.as_ref()) == normal(&readable(field)))
        };
        (0..self.filled).filter(|&column| is_wanted(&self.fields[column])).collect()
    }

    fn has_number(&self, column: usize) -> bool {
        let text = self.fields.get(column).map_or(&[][..], Vec::as_slice);
        text.iter().any(u8::is_ascii_digit)
            && text.iter().all(|byte| b"0123456789+-.,eE".contains(byte))
    }

    fn listing(&self) -> String {
        let columns = self.fields.iter().take(self.filled.min(30)).zip(1..);
        columns
            .map(|(field, number)| format!("{number}: {}", excerpt(field)))
            .collect::<Vec<_>>()
            .join(", ")
    }
}

/// The first lines, split one way.
struct Grid {
    delimiter: u8,
    rows: Vec<Row>,
    /// The usual number of fields in a row.
    columns: usize,
}

impl Grid {
    fn new(lines: &[(u64, Vec<u8>)], delimiter: u8) -> Self {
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
    fn is_regular(&self, start: usize) -> bool {
        let rows = &self.rows[start.min(self.rows.len())..];
        let usual = rows.iter().filter(|row| row.fields.len() == self.columns).count();
        self.columns > 1 && usual > 0 && usual * 10 >= rows.len() * 9
    }

    /// The number of rows at the top that are too narrow to be a header or data, and hold words.
    fn titles(&self) -> usize {
        let is_title = |row: &&Row| {
            let is_wide = |other: &Row| other.filled > 1;
            let is_misshapen = row.fields.len() != self.columns
                || row.filled == 1 && self.rows.iter().any(is_wide);
            is_misshapen && !row.has_number(0)
        };
        self.rows.iter().take(MAX_TITLES).take_while(is_title).count()
    }

    /// Whether the row at `at` has words above a column of numbers.
    fn heads_numbers(&self, at: usize, least: usize) -> bool {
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
    fn header_with(&self, names: &[impl AsRef<str>]) -> Option<usize> {
        (0..self.rows.len().min(MAX_TITLES)).find(|&at| {
            let (row, below) = (&self.rows[at], &self.rows[at + 1..]);
            let fits =
                |other: &&Row| other.fields.len() == row.fields.len() || other.filled == row.filled;
            let is_wide =
                row.fields.len() > 1 && below.iter().filter(fits).count() * 2 >= below.len();
            // In a table that has begun, such a name is data.
            let is_data = |row: &Row| (0..row.filled).any(|column| row.has_number(column));
            let has_begun = self.rows[..at]
                .iter()
                .any(|above| above.filled == row.filled && is_data(above) && is_data(row));
            is_wide && !has_begun && !row.columns_named(names).is_empty()
        })
    }

    /// Four whole numbers a line, of which the third is unused.
    fn is_arc(&self) -> bool {
        let is_line = |row: &Row| {
            row.filled == 4
                && row.fields.iter().all(|field| decimal(field).is_some())
                && row.fields[2] == b"0"
        };
        self.delimiter == b' ' && !self.rows.is_empty() && self.rows.iter().all(is_line)
    }
}

/// `lines` are the first of the file, with their numbers. `format` is `None` or `Format::Csv`.
pub(super) fn find(
    lines: &[(u64, Vec<u8>)],
    format: Option<Format>,
    options: &ReadOptions,
) -> Result<Layout, Error> {
    let delimiters = options.delimiter.map_or(DELIMITERS.to_vec(), |delimiter| vec![delimiter]);
    let grids: Vec<Grid> =
        delimiters.into_iter().map(|delimiter| Grid::new(lines, delimiter)).collect();
    let given: Vec<&str> = options
        .key_columns
        .iter()
        .map(String::as_str)
        .filter(|name| decimal(name.as_bytes()).is_none())
        .collect();
    let names = if given.is_empty() { &KEY_NAMES[..] } else { &given };
    let may_have_header = !options.no_header;

    for grid in grids.iter().filter(|_| may_have_header) {
        if let Some(at) = grid.header_with(names) {
            return table(grid, at, true, options);
        }
    }
    // No byte splits a single column, but quotes are still read. 0xff is in no UTF-8.
    let single = Grid::new(lines, 0xff);
    let named =
        single.rows.iter().take(MAX_TITLES).position(|row| !row.columns_named(names).is_empty());
    match named.filter(|_| may_have_header) {
        Some(at)
            if at == 0 || format.is_some() || !given.is_empty() || single.heads_numbers(at, 1) =>
        {
            return table(&single, at, true, options);
        }
        Some(at) => {
            let row = &single.rows[at];
            let problem = format!(
                "{} may be a header or a key; use --format csv or --format text",
                excerpt(&row.fields[0])
            );
            return Err(Error::line(row.line, problem));
        }
        None => {}
    }
    let wants_columns = !options.key_columns.is_empty()
        || options.size_column.is_some()
        || options.delimiter.is_some();
    // In a file that is said to be CSV, a space is part of a key.
    let splits = |grid: &&Grid| grid.delimiter != b' ' || format.is_none() || wants_columns;
    if let Some(grid) = grids.iter().filter(splits).find(|grid| grid.is_regular(grid.titles())) {
        if grid.is_arc() && !wants_columns {
            return Ok(Layout::Arc);
        }
        let at = grid.titles();
        return table(
            grid,
            at,
            may_have_header && (!given.is_empty() || grid.heads_numbers(at, 1)),
            options,
        );
    }
    let last_words = single
        .rows
        .iter()
        .take(MAX_TITLES)
        .take_while(|row| !row.has_number(0))
        .count()
        .checked_sub(1);
    let least = if format.is_some() { 1 } else { 5 };
    if let Some(at) = last_words.filter(|&at| may_have_header && single.heads_numbers(at, least)) {
        let row = &single.rows[at];
        if single.rows[..=at].iter().all(|row| row.fields[0].starts_with(b"#"))
            || !options.key_columns.is_empty()
        {
            return table(&single, at, true, options);
        }
        let (words, skip) = (excerpt(&row.fields[0]), row.line);
        let problem = format!(
            "{words} stands above numbers; use --skip-lines {skip} if it is a heading, or --format text if it is a key"
        );
        return Err(Error::line(row.line, problem));
    }
    let is_ragged = |grid: &&Grid| {
        grid.delimiter != b' ' && grid.columns > 1 && (format.is_some() || wants_columns)
    };
    match grids.iter().find(is_ragged) {
        Some(grid) => table(
            grid,
            grid.titles().min(grid.rows.len() - 1),
            may_have_header && !given.is_empty(),
            options,
        ),
        None if (format.is_some() || wants_columns) && !single.rows.is_empty() => {
            table(&single, 0, false, options)
        }
        None => Ok(Layout::Text),
    }
}

/// The table that starts at row `at`, which is its header if `has_header`.
fn table(grid: &Grid, at: usize, has_header: bool, options: &ReadOptions) -> Result<Layout, Error> {
    let (top, columns) = (&grid.rows[at], grid.rows[at].fields.len());
    let doubt = |problem: String| {
        Error::line(top.line, format!("{problem}. The columns are {}", top.listing()))
    };
    let named = |names: &[&str]| if has_header { top.columns_named(names) } else { Vec::new() };
    let column = |name: &String| match (decimal(name.as_bytes()), &named(&[name])[..]) {
        (Some(number), _) if (1..=columns as u64).contains(&number) => Ok(number as usize - 1),
        (_, &[column]) => Ok(column),
        (_, []) => Err(doubt(format!("there is no column {name:?}"))),
        _ => Err(doubt(format!("several columns are called {name:?}; give a number"))),
    };
    let keys = match (&options.key_columns[..], named(&KEY_NAMES)) {
        ([], found) if found.len() == 1 => found,
        ([], found) if found.len() > 1 => {
            return Err(doubt(
                "several columns are named like a key; choose with --key-column".to_owned(),
            ));
        }
        ([], _) if grid.rows[at..].iter().all(|row| row.filled == 1) => vec![0],
        ([], _) => {
            let remedy =
                "choose with --key-column, or use --format text if each whole line is a key";
            return Err(doubt(format!("no column is called {}; {remedy}", KEY_NAMES.join(", "))));
        }
        (given, _) => given.iter().map(column).collect::<Result<_, _>>()?,
    };
    let size = match (&options.size_column, &named(&SIZE_NAMES)[..]) {
        (Some(name), _) => Some(column(name)?),
        (None, &[found]) if options.sizes => Some(found),
        (None, _) => None,
    };
    let label = |&column: &usize| match has_header {
        true => format!("{} ({})", column + 1, excerpt(&top.fields[column])),
        false => (column + 1).to_string(),
    };
    let mut description = match grid.delimiter {
        0xff => "a single column".to_owned(),
        b' ' => "columns split by spaces".to_owned(),
        b'\t' => "columns split by tabs".to_owned(),
        other => format!("columns split by {:?}", char::from(other)),
    };
    description += &format!(
        ", {} line {}",
        if has_header { "header on" } else { "no header, data from" },
        top.line
    );
    description +=
        &format!(", key in column {}", keys.iter().map(label).collect::<Vec<_>>().join(" and "));
    description.extend(size.map(|size| format!(", size in column {}", label(&size))));
    let rows = grid.rows[at + usize::from(has_header)..].iter();
    let numbering = Keys::like(rows.filter_map(|row| row.fields.get(keys[0])).map(Vec::as_slice));
    let header = if has_header { top.fields.clone() } else { Vec::new() };
    Ok(Layout::Table(Table {
        delimiter: grid.delimiter,
        first_line: top.line,
        header,
        columns,
        keys,
        size,
        numbering,
        description,
    }))
}
