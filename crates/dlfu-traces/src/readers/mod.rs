//! A reader for each format, and the choice among them.
//!
//! A reader is a file that implements [`Source`](crate::source::Source), has a function that turns
//! [`Bytes`] or [`Lines`] into a [`Reader`], and imports no other reader. To add one, give it a
//! [`Format`] and an arm in [`open`]. If it can be recognised by content, give it a [`Layout`] too.

mod arc;
mod binary;
mod layout;
mod table;
mod text;

use crate::error::Error;
use crate::format::Format;
use crate::input::decompress::Bytes;
use crate::input::encoding::as_text;
use crate::input::lines::Lines;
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
    if let Some(format) =
        format.filter(|&format| format != Format::Csv && !options.key_columns.is_empty())
    {
        return Err(Error::Content(format!(
            "the format {format} has no columns to choose; drop --key-column, or use --format csv"
        )));
    }
    match format {
        None | Some(Format::Csv) => by_line(input, options, |lines| guess(lines, format, options)),
        Some(Format::Text) => by_line(input, options, |lines| Ok(text::open(lines))),
        Some(Format::Arc) => by_line(input, options, |lines| Ok(arc::open(lines))),
        Some(Format::Oracle) => {
            Ok(binary::oracle(input, options.sizes || options.size_column.is_some()))
        }
        Some(format @ Format::U32Be) => Ok(binary::keys(input, format, u32::from_be_bytes)),
        Some(format @ Format::U32Le) => Ok(binary::keys(input, format, u32::from_le_bytes)),
        Some(format @ Format::U64Be) => Ok(binary::keys(input, format, u64::from_be_bytes)),
        Some(format @ Format::U64Le) => Ok(binary::keys(input, format, u64::from_le_bytes)),
        Some(format) => Err(Error::Content(format!("the format {format} has no reader"))),
    }
}

/// Does what all text formats need, the encoding and the lines to skip, and hands `open` the rest.
fn by_line(
    input: Bytes,
    options: &ReadOptions,
    open: impl FnOnce(Lines) -> Result<Reader, Error>,
) -> Result<Reader, Error> {
    let (input, encoding) = as_text(input)?;
    let mut lines = Lines::new(input);
    for _ in 0..options.skip_lines {
        if lines.next()?.is_none() {
            break;
        }
    }
    let mut reader = open(lines)?;
    reader.description.extend(encoding.map(|name| format!(", in {name}")));
    Ok(reader)
}

/// The reader that suits the first lines.
fn guess(mut lines: Lines, format: Option<Format>, options: &ReadOptions) -> Result<Reader, Error> {
    Ok(match layout::find(&lines.preview()?, format, options)? {
        Layout::Text => text::open(lines),
        Layout::Arc => arc::open(lines),
        Layout::Table(table) => table::open(lines, table),
    })
}
