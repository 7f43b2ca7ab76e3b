//! Access logs in the common and the combined form:
//! `host ident user [time] "GET /path HTTP/1.1" status bytes`, with any fields before and behind.

use memchr::{memchr, memchr_iter, memrchr};

use crate::error::Error;
use crate::input::escapes::{closing_quote, unescape};
use crate::input::keys::decimal;
use crate::input::lines::{Lines, excerpt, is_filler};
use crate::options::ReadOptions;
use crate::rows::clock::TimeParser;
use crate::rows::omissions::Tolerance;
use crate::rows::operations::operation;
use crate::rows::sink::{Event, OptionalFields, Parser, Sink};
use crate::source::Reader;

/// The length of `2026-03-03T10:00:00`, the shortest time that a server logs.
const MIN_TIME_BYTES: usize = 19;

pub(super) fn is_line(line: &[u8]) -> bool {
    Entry::parse(line).is_some()
}

pub(super) fn open(lines: Lines, options: &ReadOptions) -> Reader {
    let sizes = options.sizes || options.logged_sizes;
    let optional = OptionalFields {
        sizes,
        times: options.times || options.logged_times,
        times_to_live: false,
    };
    let log = AccessLog { lines, clock: TimeParser::default(), key: Vec::new() };
    let size = if sizes { ", size the bytes sent" } else { "" };
    let description = format!("an access log, key the path with its query{size}");
    Sink::new(optional, Tolerance::Few, options).into_reader(log, description)
}

struct Entry<'a> {
    time: &'a [u8],
    /// `None` for `"-"`, and for what a client sent that does not speak HTTP.
    request: Option<Request<'a>>,
    /// What follows the request's quote.
    response: &'a [u8],
}

struct Request<'a> {
    method: &'a [u8],
    target: &'a [u8],
}

impl<'a> Entry<'a> {
    #[inline]
    fn parse(line: &'a [u8]) -> Option<Self> {
        // An IPv6 address may be in brackets too.
        let (time, rest) = memchr_iter(b'[', line).take(4).find_map(|open| {
            let rest = &line[open + 1..];
            let (time, rest) = rest.split_at(memchr(b']', rest)?);
            let is_time = open > 0 && time.len() >= MIN_TIME_BYTES && time[0].is_ascii_digit();
            Some((time, rest.strip_prefix(b"] \"").filter(|_| is_time)?))
        })?;
        let Some(close) = closing_quote(rest) else {
            return Some(Self { time, request: Some(Request::cut_off(rest)?), response: b"" });
        };
        let entry =
            Self { time, request: Request::parse(&rest[..close]), response: &rest[close + 1..] };
        let is_sound = match entry.request {
            Some(_) => matches!(entry.response, [] | [b' ', ..]),
            None => entry.size().is_some(),
        };
        is_sound.then_some(entry)
    }

    #[inline]
    fn size(&self) -> Option<u64> {
        let ([b' ', b'0'..=b'9', b'0'..=b'9', b'0'..=b'9', b' ', rest @ ..]
        | [b' ', b'-', b' ', rest @ ..]) = self.response
        else {
            return None;
        };
        match rest.split(|&byte| byte == b' ').next()? {
            b"-" => Some(0),
            size => decimal(size),
        }
    }
}

impl<'a> Request<'a> {
    /// The method, and all that follows it as the target.
    #[inline]
    fn split(text: &'a [u8]) -> Option<Self> {
        let len = text.iter().position(|&byte| !(byte.is_ascii_alphabetic() || byte == b'-'))?;
        let target = text[len..].strip_prefix(b" ")?.trim_ascii();
        (len > 0 && !target.is_empty()).then_some(Self { method: &text[..len], target })
    }

    #[inline]
    fn parse(text: &'a [u8]) -> Option<Self> {
        let Self { method, target } = Self::split(text)?;
        match memrchr(b' ', target).map(|at| target.split_at(at)) {
            Some((target, protocol)) if protocol.starts_with(b" HTTP/") => {
                Some(Self { method, target: target.trim_ascii_end() })
            }
            // HTTP/0.9 names no protocol.
            _ => target.starts_with(b"/").then_some(Self { method, target }),
        }
    }

    /// Only the start of the protocol shows that the target is whole.
    fn cut_off(text: &'a [u8]) -> Option<Self> {
        let Self { method, target } = Self::split(text)?;
        let (target, protocol) = target.split_at(memrchr(b' ', target)?);
        protocol.iter().zip(b" HTTP/").all(|(a, b)| a == b).then_some(Self { method, target })
    }
}

struct AccessLog {
    lines: Lines,
    clock: TimeParser,
    key: Vec<u8>,
}

#[inline]
fn read(
    line: &[u8],
    clock: &mut TimeParser,
    key: &mut Vec<u8>,
    sink: &mut Sink,
) -> Result<(), String> {
    let entry = Entry::parse(line)
        .ok_or_else(|| format!("{} is no whole line of an access log", excerpt(line)))?;
    let Some(request) = &entry.request else {
        sink.omissions.without_request += 1;
        return Ok(());
    };
    let Some(operation) = operation(request.method) else {
        sink.omissions.other_operation(request.method);
        return Ok(());
    };
    let mut event = Event { operation, ..Event::default() };
    if sink.optional.times {
        event.time = clock.read(entry.time).unwrap_or(clock.latest());
    }
    if sink.optional.sizes {
        match entry.size() {
            Some(size) => event.size = size,
            None => sink.omissions.without_size += 1,
        }
    }
    sink.add(unescape(request.target, key), event);
    Ok(())
}

impl Parser for AccessLog {
    #[inline]
    fn step(&mut self, sink: &mut Sink) -> Result<bool, Error> {
        let Some((line, number)) = self.lines.next_unchecked()? else { return Ok(false) };
        if !is_filler(line) && !line.starts_with(b"#") {
            let outcome = read(line, &mut self.clock, &mut self.key, sink);
            sink.omissions.judge(number, outcome)?;
        }
        Ok(true)
    }
}
