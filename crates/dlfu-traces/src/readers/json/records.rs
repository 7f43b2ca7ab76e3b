//! Finds the records in a stream of JSON, in bounded memory.

use std::io::Read;

use super::scanner::Scanner;
use crate::error::Error;
use crate::input::decompress::Bytes;
use crate::input::json::{Fault, MAX_JSON_DEPTH, token};
use crate::input::lines::{Lines, MAX_LINE_BYTES, excerpt};

const CHUNK_BYTES: usize = 1 << 16;
const MAX_PREFIX_BYTES: usize = 1_024;

/// Where the reading stands.
#[derive(Clone, Copy, PartialEq)]
enum Place {
    /// Among values that follow one another, as in JSON Lines.
    Sequence,
    /// Before an array whose items are the records.
    BeforeArray,
    BeforeItem,
    AfterItem,
}

/// How the records stand in a file.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Framing {
    Sequence,
    Arrays,
    /// Each is on a line, behind other text.
    Prefixed,
}

pub(super) enum Record {
    /// The scanner holds it.
    Sound,
    Bad {
        line: u64,
        problem: String,
    },
}

pub(super) struct Records {
    input: Bytes,
    buffer: Vec<u8>,
    /// Where the latest record starts in `buffer`, and where what is unread does.
    record: usize,
    start: usize,
    ended: bool,
    place: Place,
    has_prefixes: bool,
    /// Whether a record over a limit, or an array that is never closed, is only a bad line.
    lenient: bool,
    /// Lines are counted only when needed: `buffer[counted]` is on `line`.
    counted: usize,
    line: u64,
}

impl Records {
    pub(super) fn new(lines: Lines, framing: Framing, lenient: bool) -> Self {
        Self {
            line: lines.number() + 1,
            input: lines.into_unread(),
            buffer: Vec::new(),
            record: 0,
            start: 0,
            ended: false,
            place: if framing == Framing::Arrays { Place::BeforeArray } else { Place::Sequence },
            has_prefixes: framing == Framing::Prefixed,
            lenient,
            counted: 0,
        }
    }

    /// The line on which the latest record starts.
    pub(super) fn line(&mut self) -> u64 {
        let passed = &self.buffer[self.counted..self.record];
        self.line += memchr::memchr_iter(b'\n', passed).count() as u64;
        self.counted = self.record;
        self.line
    }

    #[inline]
    pub(super) fn next(&mut self, scanner: &mut Scanner) -> Result<Option<Record>, Error> {
        loop {
            let Some(next) = self.peek()? else { return self.end() };
            if self.has_prefixes && next != b'{' {
                self.pass_prefix()?;
            }
            self.place = match (self.place, next) {
                // Joined files may each start with a byte-order mark, and DOS ends one with 0x1a.
                (Place::Sequence | Place::BeforeArray, b',' | 0x1a | 0xef | 0xbb | 0xbf) => {
                    self.place
                }
                (Place::BeforeArray, b'[') | (Place::AfterItem, b',') => Place::BeforeItem,
                (Place::BeforeItem | Place::AfterItem, b']') => Place::BeforeArray,
                (Place::Sequence | Place::BeforeItem, _) => return self.scan(scanner).map(Some),
                (Place::BeforeArray, _) => return self.fault(Fault::Malformed).map(Some),
                (Place::AfterItem, _) => {
                    return Err(Error::line(
                        self.line(),
                        "a comma or ] is missing in the JSON array",
                    ));
                }
            };
            self.start += 1;
        }
    }

    /// The text of the latest record, if it is sound.
    pub(super) fn text(&self) -> &[u8] {
        &self.buffer[self.record..self.start]
    }

    /// Moves to the object on this line, if there is one.
    fn pass_prefix(&mut self) -> Result<(), Error> {
        while self.buffer.len() - self.start < MAX_PREFIX_BYTES && self.refill()? {}
        let unread = self.buffer[self.start..].windows(2).take(MAX_PREFIX_BYTES);
        let mut line = unread.take_while(|pair| !b"\n\r".contains(&pair[0]));
        self.start += line.position(|pair| pair == b"{\"").unwrap_or(0);
        self.record = self.start;
        Ok(())
    }

    /// Moves to the next byte that is not white space.
    #[inline]
    fn peek(&mut self) -> Result<Option<u8>, Error> {
        loop {
            let found = token(&self.buffer, self.start).ok();
            self.start = found.map_or(self.buffer.len(), |(at, _)| at);
            self.record = self.start;
            if found.is_some() || !self.refill()? {
                return Ok(found.map(|(_, byte)| byte));
            }
        }
    }

    fn end(&mut self) -> Result<Option<Record>, Error> {
        match self.place {
            Place::Sequence | Place::BeforeArray => Ok(None),
            Place::BeforeItem | Place::AfterItem => self.fault(Fault::Incomplete).map(Some),
        }
    }

    #[inline]
    fn scan(&mut self, scanner: &mut Scanner) -> Result<Record, Error> {
        loop {
            let unread = &self.buffer[self.start..];
            let json = &unread[..unread.len().min(MAX_LINE_BYTES + 1)];
            match scanner.record(json) {
                Ok(len) if self.place == Place::BeforeItem => {
                    self.start += len;
                    self.place = Place::AfterItem;
                    return Ok(Record::Sound);
                }
                // A line of prose may well start with a number.
                Ok(len) if json[0] != b'{' && !ends_line(&json[len..]) => {
                    return self.fault(Fault::Malformed);
                }
                Ok(len) => {
                    self.start += len;
                    return Ok(Record::Sound);
                }
                Err(Fault::Incomplete) if json.len() <= MAX_LINE_BYTES && !self.ended => {
                    self.refill()?;
                }
                Err(fault) => return self.fault(fault),
            }
        }
    }

    /// The record at `start` is bad. Outside an array, the next one starts on a line of its own.
    #[cold]
    fn fault(&mut self, fault: Fault) -> Result<Record, Error> {
        let (line, unread) = (self.line(), &self.buffer[self.start..]);
        let first_line = &unread[..memchr::memchr2(b'\n', b'\r', unread).unwrap_or(unread.len())];
        let is_long = fault == Fault::Incomplete && unread.len() > MAX_LINE_BYTES;
        let in_array = matches!(self.place, Place::BeforeItem | Place::AfterItem);
        let problem = match fault {
            Fault::TooDeep => format!("JSON nested deeper than the limit of {MAX_JSON_DEPTH}"),
            _ if is_long => {
                format!("a JSON record longer than the limit of {MAX_LINE_BYTES} bytes (1 MiB)")
            }
            Fault::Incomplete if in_array => "the JSON array is cut short".to_owned(),
            _ => format!("{} starts no whole record of JSON", excerpt(first_line)),
        };
        let is_cut = in_array && fault == Fault::Incomplete && !is_long;
        if in_array && !is_cut {
            return Err(Error::line(line, problem));
        }
        if !self.lenient && (is_cut || is_long || fault == Fault::TooDeep) {
            return Err(Error::line(line, format!("{problem}. --skip-bad-rows reads the rest")));
        }
        if is_cut {
            (self.start, self.place) = (self.buffer.len(), Place::BeforeArray);
            return Ok(Record::Bad { line, problem });
        }
        let is_pretty = first_line.trim_ascii() == b"{";
        self.skip_lines(is_pretty)?;
        Ok(Record::Bad { line, problem })
    }

    /// Moves to the next line; or, if records span lines, to the next that opens one unindented.
    fn skip_lines(&mut self, is_pretty: bool) -> Result<(), Error> {
        let mut after_break = false;
        loop {
            for &byte in &self.buffer[self.start..] {
                if after_break && (!is_pretty || byte == b'{') {
                    return Ok(());
                }
                after_break = matches!(byte, b'\n' | b'\r');
                self.start += 1;
            }
            if !self.refill()? {
                return Ok(());
            }
        }
    }

    /// Drops what is read, and reads more. Says whether there was more.
    #[cold]
    fn refill(&mut self) -> Result<bool, Error> {
        if self.ended {
            return Ok(false);
        }
        self.record = self.start;
        self.line();
        self.buffer.drain(..self.start);
        (self.counted, self.record, self.start) = (0, 0, 0);
        // A record is scanned anew after each refill, so the buffer doubles for a long one.
        let wanted = CHUNK_BYTES.max(self.buffer.len());
        self.buffer.reserve(wanted + 1);
        if self.input.by_ref().take(wanted as u64).read_to_end(&mut self.buffer)? == 0 {
            // This ends a number that ends the input.
            self.buffer.push(b' ');
            self.ended = true;
        }
        Ok(true)
    }
}

fn ends_line(text: &[u8]) -> bool {
    matches!(text.iter().find(|&&byte| byte != b' '), None | Some(b'\n' | b'\r' | b','))
}
