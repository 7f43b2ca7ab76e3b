//! Works out from its first lines how a text file is laid out, or says what is in doubt.

use super::grid::{Grid, MAX_TITLES};
use crate::error::Error;
use crate::format::Format;
use crate::input::fields::{DELIMITERS, Fields};
use crate::input::keys::decimal;
use crate::input::lines::{Lines, Preview, excerpt, is_filler};
use crate::options::ReadOptions;
use crate::rows::columns::{Columns, Kind};
use crate::rows::heading::{Heading, KEY_NAMES, OPERATION_NAMES, OTHER_KEY_NAMES};
use crate::rows::http::columns::{sure_target, target};
use crate::rows::key_check::{KEY_CHECK_BYTES, KeyCheck};
use crate::rows::key_guess::guess_key;
use crate::rows::operations::is_operation;

/// No byte splits a single column, but quotes are still read. 0xff is in no UTF-8.
const UNSPLIT: u8 = 0xff;
/// The columns of a CacheLib trace without a header. Every one with a header has the first four.
const CACHELIB_NAMES: [&str; 6] = ["key", "op", "size", "op_count", "key_size", "ttl"];

pub(super) enum Layout {
    /// A key a line.
    Text,
    Arc,
    Table(Box<Table>),
}

pub(super) struct Table {
    pub(super) delimiter: u8,
    /// The number of the line of the header, or else of the first row.
    pub(super) first_line: u64,
    pub(super) has_header: bool,
    pub(super) heading: Heading,
    pub(super) columns: Columns,
    /// How many fields a row needs that is narrower than the table.
    pub(super) least_fields: usize,
    /// Whether a row may be wider than the table. Otherwise that is taken for a key that was split.
    pub(super) may_be_longer: bool,
    pub(super) description: String,
}

/// `format` is `None`, `Format::Csv` or `Format::CacheLib`.
pub(super) fn find(
    lines: &mut Lines,
    format: Option<Format>,
    options: &ReadOptions,
) -> Result<Layout, Error> {
    let first = lines.preview()?;
    let layout = by_shape(&first, format, options)?;
    if options.key_columns.is_empty() {
        match &layout {
            Layout::Table(table) if table.has_header && table.heading.width > 1 => {
                check_column(lines, table)?;
            }
            Layout::Table(table) if table.has_header || table.delimiter != UNSPLIT => {}
            Layout::Table(_) | Layout::Text => check_lines(lines, &first)?,
            Layout::Arc => {}
        }
    }
    Ok(layout)
}

/// Whether a header names a column of keys or of HTTP targets.
pub(super) fn names_key(first: &Preview) -> bool {
    DELIMITERS.into_iter().map(|delimiter| Grid::new(first, delimiter)).any(|grid| {
        let is_header = |at: usize| grid.delimiter != b' ' || grid.is_regular(at);
        let named = grid.header_with(&["key", "obj_id", "cache_key"]);
        named.is_some_and(is_header) || http_header(&grid).is_some()
    })
}

/// How many different keys repeat under a header that names a key.
pub(super) fn repeating_keys(first: &Preview) -> usize {
    let grids = DELIMITERS.into_iter().map(|delimiter| Grid::new(first, delimiter));
    let count = |grid: Grid| {
        let at = grid.header_with(&[KEY_NAMES, OTHER_KEY_NAMES].concat())?;
        Some(heading_at(&grid, at).repeating_keys())
    };
    grids.filter_map(count).max().unwrap_or(0)
}

fn heading_at(grid: &Grid, at: usize) -> Heading {
    Heading {
        rows: grid.rows[at + 1..].iter().map(|row| row.fields.clone()).collect(),
        ..Heading::of(grid.rows[at].fields.iter().map(Vec::as_slice))
    }
}

/// The row that names a column of HTTP targets, in any of the many ways.
fn http_header(grid: &Grid) -> Option<usize> {
    (0..grid.rows.len().min(MAX_TITLES)).find(|&at| {
        let (row, below) = (&grid.rows[at], &grid.rows[at + 1..]);
        let is_name = |field: &Vec<u8>| !field.contains(&b'/');
        row.filled > 1
            && row.fields.len() == grid.columns
            && row.fields.iter().all(is_name)
            && !row.has_numbers()
            && !below.is_empty()
            && target(&heading_at(grid, at)).is_some()
    })
}

/// Feeds the rows below line `top` to a `KeyCheck`. The key is a column, or else the whole line.
fn sample_rows(
    lines: &mut Lines,
    top: u64,
    delimiter: u8,
    key: Option<usize>,
) -> Result<KeyCheck, Error> {
    let (mut ahead, mut check) = (lines.look_ahead(KEY_CHECK_BYTES)?, KeyCheck::default());
    let mut fields = Fields::new(delimiter);
    // A fault is left for the reader to meet.
    while let Ok(Some((line, number))) = ahead.next() {
        if number <= top || is_filler(line) {
            continue;
        }
        // In lines that are taken whole, a quote need not close.
        let is_whole = fields.split(line) || key.is_none() && fields.split(b"\"");
        if is_whole && !check.add(key.map_or(line, |key| fields.get(key)), fields.iter()) {
            break;
        }
    }
    Ok(check)
}

fn check_column(lines: &mut Lines, table: &Table) -> Result<(), Error> {
    let key = table.columns.keys[0];
    if table.columns.kind == Kind::KeyValue || sure_target(&table.heading).is_some() {
        return Ok(());
    }
    let check = sample_rows(lines, table.first_line, table.delimiter, Some(key))?;
    check
        .check_column(&table.heading, key)
        .map_err(|problem| Error::line(table.first_line, problem))
}

fn check_lines(lines: &mut Lines, first: &Preview) -> Result<(), Error> {
    for delimiter in DELIMITERS {
        if Grid::new(first, delimiter).mostly_has(2) {
            sample_rows(lines, 0, delimiter, None)?.check_lines().map_err(Error::Content)?;
        }
    }
    Ok(())
}

fn by_shape(
    lines: &Preview,
    format: Option<Format>,
    options: &ReadOptions,
) -> Result<Layout, Error> {
    let table = |grid: &Grid, at, has_header| table(grid, at, has_header, format, options);
    let number = |name: &str| decimal(name.as_bytes()).map(|number| number as usize);
    let delimiters = options.delimiter.map_or(DELIMITERS.to_vec(), |delimiter| vec![delimiter]);
    let mut grids: Vec<Grid> =
        delimiters.into_iter().map(|delimiter| Grid::new(lines, delimiter)).collect();
    // A delimiter that does not yield the chosen columns is part of the text.
    let needed = options.columns().filter_map(number).max().unwrap_or(0);
    if grids.iter().any(|grid| grid.mostly_has(needed)) {
        grids.retain(|grid| needed < 2 || grid.mostly_has(needed));
    }
    let key = options.key_columns.first().and_then(|name| number(name)?.checked_sub(1));
    let given: Vec<&str> = options.columns().filter(|name| number(name).is_none()).collect();
    let names = if given.is_empty() { KEY_NAMES } else { &given };
    let may_have_header = !options.no_header;

    for grid in grids.iter().filter(|_| may_have_header) {
        if let Some(at) =
            grid.header_with(names).or_else(|| http_header(grid).filter(|_| given.is_empty()))
        {
            return table(grid, at, true);
        }
    }
    // These names are also common words, so they count only in a table of several regular columns.
    for grid in grids.iter().filter(|_| may_have_header) {
        let at = grid.header_with(&[KEY_NAMES, OTHER_KEY_NAMES, OPERATION_NAMES].concat());
        let is_header = |&at: &usize| {
            !grid.rows[at].has_numbers() && (grid.delimiter != b' ' || grid.is_regular(at))
        };
        if let Some(at) = at.filter(is_header) {
            return table(grid, at, true);
        }
    }
    let single = Grid::new(lines, UNSPLIT);
    let named =
        single.rows.iter().take(MAX_TITLES).position(|row| !row.columns_named(names).is_empty());
    match named.filter(|_| may_have_header) {
        Some(at)
            if at == 0 || format.is_some() || !given.is_empty() || single.heads_numbers(at, 1) =>
        {
            return table(&single, at, true);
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
    if let Some(at) = other_header(&single, format).filter(|_| may_have_header) {
        return table(&single, at, true);
    }
    let wants_columns = options.columns().next().is_some() || options.delimiter.is_some();
    // In a file that is said to be CSV, a space is part of a key.
    let splits = |grid: &&Grid| grid.delimiter != b' ' || format.is_none() || wants_columns;
    if let Some(grid) = grids.iter().filter(splits).find(|grid| grid.is_regular(grid.titles(None)))
    {
        if grid.is_arc() && !wants_columns {
            return Ok(Layout::Arc);
        }
        let at = grid.titles(key);
        return table(
            grid,
            at,
            may_have_header && (!given.is_empty() || grid.heads_numbers(at, 1)),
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
            return table(&single, at, true);
        }
        let (words, skip) = (excerpt(&row.fields[0]), row.line);
        let problem = format!(
            "{words} stands above numbers; use --skip-lines {skip} if it is a heading, or --format text if it is a key"
        );
        return Err(Error::line(row.line, problem));
    }
    let is_ragged = |grid: &&Grid| match grid.delimiter {
        b' ' if format.is_some() && options.delimiter.is_none() => needed > 1,
        b' ' => wants_columns && (grid.columns > 1 || grid.mostly_has(2)),
        _ => (format.is_some() || wants_columns) && (grid.columns > 1 || grid.mostly_has(2)),
    };
    match grids.iter().filter(|grid| !grid.rows.is_empty()).find(is_ragged) {
        Some(grid) => {
            let at = grid.titles(key).min(grid.rows.len() - 1);
            table(grid, at, may_have_header && (!given.is_empty() || grid.heads_numbers(at, 5)))
        }
        None if (format.is_some() || wants_columns) && !single.rows.is_empty() => {
            table(&single, 0, false)
        }
        None => Ok(Layout::Text),
    }
}

/// The row of a single column that names the keys below it, though by none of the usual names.
fn other_header(single: &Grid, format: Option<Format>) -> Option<usize> {
    let is_path = |text: &[u8]| {
        (text.starts_with(b"/") || text.starts_with(b"http"))
            && !text.iter().any(|byte| DELIMITERS.contains(byte))
    };
    (0..single.rows.len().min(MAX_TITLES)).find(|&at| {
        let (row, below) = (&single.rows[at], &single.rows[at + 1..]);
        let is_word =
            row.fields[0].iter().all(|&byte| byte.is_ascii_alphabetic() || b"_-".contains(&byte));
        let paths = below.iter().filter(|row| is_path(&row.fields[0])).count();
        let heads_paths = paths >= 5 && paths * 10 >= below.len() * 9;
        let is_below_titles = single.rows[..at].iter().all(|row| !is_path(&row.fields[0]));
        match row.columns_named(OTHER_KEY_NAMES)[..] {
            [] => at == 0 && format.is_some() && is_word && heads_paths && paths == below.len(),
            _ => at == 0 || is_below_titles && (heads_paths || single.heads_numbers(at, 5)),
        }
    })
}

/// The table that starts at row `at`, which is its header if `has_header`.
fn table(
    grid: &Grid,
    at: usize,
    has_header: bool,
    format: Option<Format>,
    options: &ReadOptions,
) -> Result<Layout, Error> {
    let (top, rows) = (&grid.rows[at], &grid.rows[at + usize::from(has_header)..]);
    let to_error = |problem: String| {
        Error::line(top.line, format!("{problem}. The columns are {}", top.listing()))
    };
    let is_given = !options.key_columns.is_empty();
    let mut heading = Heading {
        names: if has_header { top.fields.clone() } else { Vec::new() },
        width: top.fields.len(),
        rows: rows.iter().map(|row| row.fields.clone()).collect(),
        paths: false,
    };
    if format == Some(Format::CacheLib) && !has_header {
        heading.names =
            CACHELIB_NAMES.iter().take(heading.width).map(|&name| name.into()).collect();
    } else if is_given && !has_header {
        heading.width = heading.width.max(grid.columns);
    }
    let is_cachelib = CACHELIB_NAMES[..4].iter().all(|name| heading.given(name).is_ok());
    if format == Some(Format::CacheLib) && !is_cachelib {
        let names = CACHELIB_NAMES[..4].join(", ");
        return Err(to_error(format!(
            "a CacheLib trace has the columns {names}; try --format csv"
        )));
    }
    let is_cachelib = is_cachelib
        && (format == Some(Format::CacheLib)
            || heading.given("op").is_ok_and(|op| heading.values(op).any(is_operation)));
    let keys = if is_given {
        let given = options.key_columns.iter().map(|name| heading.given(name));
        given.collect::<Result<_, _>>().map_err(to_error)?
    } else if let Some(key) = guess_key(&heading, None).map_err(to_error)? {
        vec![key]
    } else if grid.rows[at..].iter().all(|row| row.filled == 1) {
        vec![0]
    } else {
        let remedy = "choose with --key-column, or use --format text if each whole line is a key";
        return Err(to_error(format!("no column is called {}; {remedy}", KEY_NAMES.join(", "))));
    };
    let kind = if is_cachelib { Kind::KeyValue } else { Kind::Table };
    let columns = Columns::choose(&heading, keys, kind, options).map_err(to_error)?;
    // Some programs leave out empty fields at the end, but one field alone is rather a remark. Between
    // spaces, a missing field moves those behind it.
    let are_common = |most: usize| rows.iter().filter(|row| row.fields.len() <= most).count() > 1;
    let least_fields = match grid.delimiter {
        _ if is_given && are_common(1) => 1,
        b' ' if !is_given && !are_common(heading.width - 1) => heading.width,
        _ => 2,
    };
    let description = format!(
        "{}{}, {} line {}, {}",
        if is_cachelib { "a CacheLib trace, " } else { "" },
        match grid.delimiter {
            UNSPLIT => "a single column".to_owned(),
            b' ' => "columns split by spaces".to_owned(),
            b'\t' => "columns split by tabs".to_owned(),
            other => format!("columns split by {:?}", char::from(other)),
        },
        if has_header { "header on" } else { "no header, data from" },
        top.line,
        columns.describe(&heading)
    );
    Ok(Layout::Table(Box::new(Table {
        delimiter: grid.delimiter,
        first_line: top.line,
        has_header,
        heading,
        columns,
        least_fields,
        may_be_longer: is_given,
        description,
    })))
}
