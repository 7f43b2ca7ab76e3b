//! Twitter's cache traces: seven columns, no header and no quotes.

use std::collections::HashMap;

use crate::error::Error;
use crate::input::keys::decimal;
use crate::input::lines::{Lines, Preview, excerpt, is_filler, trim};
use crate::options::ReadOptions;
use crate::rows::columns::{Columns, Kind};
use crate::rows::heading::Heading;
use crate::rows::omissions::Tolerance;
use crate::rows::operations::is_operation;
use crate::rows::sink::{Parser, Server, Sink};
use crate::source::Reader;

const NAMES: [&str; 7] = ["time", "key", "key_size", "value_size", "client", "op", "ttl"];
const KEY: usize = 1;
const OPERATION: usize = 5;

pub(super) fn is_line(line: &[u8]) -> bool {
    split(line).is_some_and(|fields| is_operation(fields[OPERATION]))
}

/// Whether each key has one size. Other tables of this shape have something else in that column.
pub(super) fn has_key_sizes(first: &Preview) -> bool {
    let mut sizes = HashMap::new();
    let rows = first.iter().filter_map(|(_, line)| split(line));
    let odd = rows.filter(|row| *sizes.entry(row[KEY]).or_insert(row[KEY + 1]) != row[KEY + 1]);
    odd.count() * 4 <= first.len()
}

/// Whether the top row names its columns, which may then be others than Twitter's.
pub(super) fn has_header(first: &Preview) -> bool {
    let top =
        first.iter().find(|(_, line)| line.split(|&byte| byte == b',').count() >= NAMES.len());
    top.is_some_and(|(_, line)| {
        !line[0].is_ascii_digit() && line.iter().any(u8::is_ascii_alphabetic)
    })
}

/// From both ends, since a key may hold commas.
#[inline]
fn split(line: &[u8]) -> Option<[&[u8]; 7]> {
    let (time, rest) = line.split_at(line.iter().position(|&byte| byte == b',')?);
    let (mut fields, mut from_end) = ([trim(time); 7], rest[1..].rsplitn(6, |&byte| byte == b','));
    for field in fields[1..].iter_mut().rev() {
        *field = trim(from_end.next()?);
    }
    let [time, _, key_size, value_size, _, _, ttl] = fields;
    [time, key_size, value_size, ttl].iter().all(|text| decimal(text).is_some()).then_some(fields)
}

pub(super) fn open(lines: Lines, first: &Preview, options: &ReadOptions) -> Result<Reader, Error> {
    let mut heading = Heading::of(NAMES.into_iter().map(str::as_bytes));
    let rows = first.iter().filter_map(|(_, line)| split(line));
    heading.rows = rows.map(|fields| fields.map(Vec::from).into()).collect();
    let keys = match &options.key_columns[..] {
        [] => Ok(vec![KEY]),
        given => given.iter().map(|name| heading.given(name)).collect(),
    };
    let columns = keys
        .and_then(|keys| Columns::choose(&heading, keys, Kind::KeyValue, options))
        .map_err(|problem| Error::Content(heading.with_column_list(&problem)))?;
    let description = format!("a Twitter cache trace, {}", columns.describe(&heading));
    let mut sink = Sink::new(columns.optional, Tolerance::Few, options);
    sink.follow_server(Server::Other);
    Ok(sink.into_reader(Twitter { lines, columns }, description))
}

struct Twitter {
    lines: Lines,
    columns: Columns,
}

impl Parser for Twitter {
    fn step(&mut self, sink: &mut Sink) -> Result<bool, Error> {
        let Some((line, number)) = self.lines.next_unchecked()? else { return Ok(false) };
        if !is_filler(line) && !line.starts_with(b"#") && line.iter().any(|&byte| byte != b',') {
            let outcome = match split(line) {
                Some(fields) => {
                    let word = fields[OPERATION];
                    // Without times to live, a key that has expired would seem to be present.
                    sink.detail.if_absent = word == b"add" && sink.optional.times_to_live;
                    sink.detail.if_present = matches!(
                        word,
                        b"replace" | b"cas" | b"append" | b"prepend" | b"incr" | b"decr"
                    );
                    self.columns.read(|column| fields[column], sink)
                }
                None => Err(format!("{} is not {}", excerpt(line), NAMES.join(","))),
            };
            sink.omissions.judge(number, outcome)?;
        }
        Ok(true)
    }
}
