//! A reader for each format, and the choice among them.
//!
//! A reader implements [`Parser`](crate::rows::sink::Parser) if its keys are text, or else
//! [`Source`](crate::source::Source). It has a function that turns [`Bytes`] or [`Lines`] into a
//! [`Reader`], and imports no other reader. To add one, give it a [`Format`] and an arm in
//! [`open_text`]. If it can be known by content, ask it in [`recognise`].

mod access;
mod arc;
mod binary;
mod grid;
mod json;
mod layout;
mod redis;
mod table;
mod text;
mod twitter;
mod w3c;

use crate::error::Error;
use crate::format::Format;
use crate::input::comments::has_comments;
use crate::input::decompress::Bytes;
use crate::input::encoding::{as_text, check_text};
pub use crate::input::json::MAX_JSON_DEPTH;
use crate::input::lines::{Lines, MAX_LINE_BYTES, is_filler};
use crate::options::ReadOptions;
use crate::source::Reader;
pub use arc::MAX_BLOCKS_PER_LINE;
use layout::Layout;

/// The reader of `format`, or else the one that suits the content. `input` is not compressed.
pub(crate) fn open(
    input: Bytes,
    format: Option<Format>,
    options: &ReadOptions,
) -> Result<Reader, Error> {
    if let Some(format) = format {
        check_options(format, options)?;
    }
    match format {
        Some(Format::Oracle) => Ok(binary::oracle(input, options)),
        Some(format @ Format::U32Be) => Ok(binary::keys(input, format, u32::from_be_bytes)),
        Some(format @ Format::U32Le) => Ok(binary::keys(input, format, u32::from_le_bytes)),
        Some(format @ Format::U64Be) => Ok(binary::keys(input, format, u64::from_be_bytes)),
        Some(format @ Format::U64Le) => Ok(binary::keys(input, format, u64::from_le_bytes)),
        _ => {
            let (input, encoding) = as_text(input)?;
            let mut lines = Lines::new(input);
            for _ in 0..options.skip_lines {
                if lines.next_unchecked()?.is_none() {
                    break;
                }
            }
            let mut reader = open_text(lines, format, options)?;
            reader.description.extend(encoding.map(|name| format!(", in {name}")));
            Ok(reader)
        }
    }
}

fn open_text(
    mut lines: Lines,
    mut format: Option<Format>,
    options: &ReadOptions,
) -> Result<Reader, Error> {
    // A stray control character costs a log one line, so only other formats are held to this.
    let is_text = check_text(lines.head(4_096)?);
    // Exports of all kinds are called `.csv`, so there only the flag overrides the content.
    if options.format.is_none() && matches!(format, None | Some(Format::Csv | Format::Json)) {
        match recognise(&mut lines, options) {
            Ok(Some(found)) => format = check_options(found, options).map(|()| Some(found))?,
            Ok(None) => {}
            Err(error) => return is_text.and(Err(error)),
        }
    }
    if matches!(format, None | Some(Format::Text | Format::Csv | Format::Arc | Format::CacheLib)) {
        is_text?;
    }
    match format {
        Some(Format::Text) => Ok(text::open(lines, false, options)),
        Some(Format::Arc) => Ok(arc::open(lines)),
        Some(Format::Access) => access::open(lines, options),
        Some(Format::Redis) => Ok(redis::open(lines, options)),
        Some(Format::Json) => json::open(lines, options),
        Some(Format::W3c) => lines.preview().and_then(|first| w3c::open(lines, &first, options)),
        Some(Format::Twitter) => {
            lines.preview().and_then(|first| twitter::open(lines, &first, options))
        }
        _ => match layout::find(&mut lines, format, options)? {
            Layout::Text => {
                check_options(Format::Text, options)?;
                let has_comments = has_comments(&lines.preview()?);
                Ok(text::open(lines, has_comments, options))
            }
            Layout::Arc => check_options(Format::Arc, options).map(|()| arc::open(lines)),
            Layout::Table(table) => {
                let has_comments = table.has_header && has_comments(&lines.preview()?);
                Ok(table::open(lines, *table, has_comments, options))
            }
        },
    }
}

/// The log that the first lines belong to, if any.
fn recognise(lines: &mut Lines, options: &ReadOptions) -> Result<Option<Format>, Error> {
    if options.delimiter.is_none() && json::is_start(lines.head(MAX_LINE_BYTES)?) {
        let is_log = options.columns().next().is_none()
            && lines.preview().is_ok_and(|first| json::is_among_text(&first))
            && access::is_start(lines, 0)?;
        return Ok(Some(if is_log { Format::Access } else { Format::Json }));
    }
    let first = lines.preview()?;
    let most_are = |is_line: fn(&[u8]) -> bool| {
        let lines = first.iter().map(|(_, line)| line).filter(|line| !is_filler(line));
        let found = lines.clone().filter(|line| is_line(line)).count();
        // Under half is enough, so that a damaged log is refused as one, and not read as a table.
        found > 0 && found * 4 >= lines.count()
    };
    // Whoever chooses the columns of a log that names none reads it as a table.
    let is_table = !options.key_columns.is_empty() || options.delimiter.is_some();
    let has_numbered_key = options.key_columns.iter().any(|name| name.parse::<usize>().is_ok());
    Ok(if w3c::is_start(&first) {
        Some(Format::W3c)
    } else if most_are(twitter::is_line)
        && !twitter::has_header(&first)
        && twitter::has_key_sizes(&first)
    {
        Some(Format::Twitter)
    } else if !is_table && most_are(redis::is_line) {
        Some(Format::Redis)
    } else if !is_table
        && !layout::names_key(&first)
        && access::is_start(lines, layout::repeating_keys(&first))?
    {
        Some(Format::Access)
    } else if options.delimiter.is_none()
        && !has_numbered_key
        && json::has_prefixes(lines.head(MAX_LINE_BYTES)?)
    {
        Some(Format::Json)
    } else {
        None
    })
}

/// Fails if `options` ask for what `format` does not have.
fn check_options(format: Format, options: &ReadOptions) -> Result<(), Error> {
    use Format::{Access, CacheLib, Csv, Json, Oracle, Redis, Twitter, W3c};
    if matches!(format, Csv | CacheLib | Json | Twitter | W3c) {
        return Ok(());
    }
    let flags = [
        ("--key-column", !options.key_columns.is_empty()),
        ("--size-column", options.size_column.is_some() && matches!(format, Access | Redis)),
        ("--op-column", options.op_column.is_some()),
        ("--time-column", options.time_column.is_some()),
        ("--ttl-column", options.ttl_column.is_some()),
    ];
    if let Some((flag, _)) = flags.into_iter().find(|&(_, is_given)| is_given) {
        return Err(Error::Content(format!(
            "the format {format} has no columns to choose; drop {flag}, or use --format csv"
        )));
    }
    if options.times && !matches!(format, Access | Oracle | Redis) {
        return Err(Error::Content(format!(
            "the format {format} has no times; drop --ttl, or use a trace with a --time-column"
        )));
    }
    Ok(())
}
