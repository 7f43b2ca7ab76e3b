//! Splits text into lines at LF, CRLF or CR, in bounded memory.

use std::io::{self, Cursor, ErrorKind, Read};

use super::decompress::Bytes;
use super::encoding::{is_binary, readable};
use crate::error::Error;

/// The longest line, or record of JSON, that is read: 1 MiB.
pub const MAX_LINE_BYTES: usize = 1 << 20;

const CHUNK_BYTES: usize = 1 << 16;

/// The first lines of a file, with their numbers.
pub(crate) type Preview = [(u64, Vec<u8>)];

pub(crate) struct Lines {
    input: Bytes,
    buffer: Vec<u8>,
    /// The unread part of `buffer`.
    start: usize,
    end: usize,
    /// Whether the latest line ended with CR, so that an LF next belongs to it.
    after_cr: bool,
    number: u64,
}

impl Lines {
    pub(crate) fn new(input: Bytes) -> Self {
        Self { input, buffer: Vec::new(), start: 0, end: 0, after_cr: false, number: 0 }
    }

    /// The number of the latest line.
    pub(crate) fn number(&self) -> u64 {
        self.number
    }

    /// The next `len` bytes, or all that are left. They are still to be read.
    pub(crate) fn head(&mut self, len: usize) -> Result<&[u8], Error> {
        while self.end - self.start < len && self.refill()? {}
        self.pass_lf();
        Ok(&self.buffer[self.start..self.end.min(self.start + len)])
    }

    /// The lines in the next `len` bytes, to be read without moving on here.
    pub(crate) fn look_ahead(&mut self, len: usize) -> Result<Self, Error> {
        let mut buffer = self.head(len)?.to_vec();
        if buffer.len() == len
            && let Some(last) = memchr::memrchr2(b'\n', b'\r', &buffer)
            && len - last <= MAX_LINE_BYTES
        {
            buffer.truncate(last + 1);
        }
        Ok(Self {
            end: buffer.len(),
            buffer,
            number: self.number,
            ..Self::new(Box::new(io::empty()))
        })
    }

    /// The bytes that are still to be read.
    pub(crate) fn into_unread(mut self) -> Bytes {
        self.buffer.truncate(self.end);
        self.buffer.drain(..self.start);
        Box::new(Cursor::new(self.buffer).chain(self.input))
    }

    /// The first lines, with their numbers, up to the start of any that is too long. They are still
    /// to be read.
    pub(crate) fn preview(&mut self) -> Result<Vec<(u64, Vec<u8>)>, Error> {
        let mut ahead = self.look_ahead(2 * MAX_LINE_BYTES)?;
        let (mut lines, mut shown, mut bytes) = (Vec::new(), 0, 0);
        while shown < 200
            && bytes < MAX_LINE_BYTES
            && let Some((line, number)) = ahead.next_or_start()?
        {
            // Leading blank lines would only waste memory.
            if shown > 0 || !line.is_empty() {
                (shown, bytes) = (shown + usize::from(!line.is_empty()), bytes + line.len() + 32);
                lines.push((number, line.to_vec()));
            }
        }
        Ok(lines)
    }

    /// The next line and its number. It has no ending, and no spaces or byte-order mark around it.
    #[inline]
    pub(crate) fn next(&mut self) -> Result<Option<(&[u8], u64)>, Error> {
        match self.next_unchecked()? {
            Some((line, number)) if is_binary(line) => Err(Error::line(
                number,
                "binary data in the middle of text; the file is damaged, or needs --format",
            )),
            line => Ok(line),
        }
    }

    /// Like `next`, for formats strict enough to tell binary data from their own lines.
    #[inline]
    pub(crate) fn next_unchecked(&mut self) -> Result<Option<(&[u8], u64)>, Error> {
        match self.next_or_start()? {
            Some((line, number)) if line.len() > MAX_LINE_BYTES => Err(too_long(number)),
            line => Ok(line),
        }
    }

    /// Like `next_unchecked`, but of a line that is too long it gives the start, which is longer than
    /// [`MAX_LINE_BYTES`]. [`rest_of_line`](Self::rest_of_line) must then follow.
    #[inline]
    pub(crate) fn next_or_start(&mut self) -> Result<Option<(&[u8], u64)>, Error> {
        let mut searched = 0;
        let (len, ending) = loop {
            self.pass_lf();
            let unread = &self.buffer[self.start..self.end];
            if let Some(at) = memchr::memchr2(b'\n', b'\r', &unread[searched..]) {
                self.after_cr = unread[searched + at] == b'\r';
                break (searched + at, 1);
            }
            searched = unread.len();
            if searched > MAX_LINE_BYTES {
                break (searched, 0);
            }
            match (self.refill()?, searched) {
                (true, _) => {}
                (false, 0) => return Ok(None),
                (false, len) => break (len, 0),
            }
        };
        let line = &self.buffer[self.start..][..len];
        self.number += 1;
        if len > MAX_LINE_BYTES {
            (self.start, self.after_cr) = (self.start + len, false);
            return Ok(Some((line, self.number)));
        }
        self.start += len + ending;
        // Each of several joined files may start with a mark.
        Ok(Some((trim(line.strip_prefix("\u{feff}".as_bytes()).unwrap_or(line)), self.number)))
    }

    /// Gives `take` the rest of a line that is too long, piece by piece.
    pub(crate) fn rest_of_line(&mut self, mut take: impl FnMut(&[u8])) -> Result<(), Error> {
        loop {
            let unread = &self.buffer[self.start..self.end];
            let end = memchr::memchr2(b'\n', b'\r', unread);
            take(&unread[..end.unwrap_or(unread.len())]);
            self.after_cr = end.is_some_and(|at| unread[at] == b'\r');
            self.start += end.map_or(unread.len(), |at| at + 1);
            if end.is_some() || !self.refill()? {
                return Ok(());
            }
        }
    }

    #[inline]
    fn pass_lf(&mut self) {
        if self.after_cr && self.start < self.end {
            self.after_cr = false;
            self.start += usize::from(self.buffer[self.start] == b'\n');
        }
    }

    /// Reads more behind what is unread. Says whether there was more.
    #[cold]
    fn refill(&mut self) -> Result<bool, Error> {
        if self.start > 0 {
            self.buffer.copy_within(self.start..self.end, 0);
            (self.start, self.end) = (0, self.end - self.start);
        }
        let limit = self.end + CHUNK_BYTES;
        self.buffer.resize(self.buffer.len().max(limit), 0);
        loop {
            match self.input.read(&mut self.buffer[self.end..limit]) {
                Ok(len) => {
                    self.end += len;
                    return Ok(len > 0);
                }
                Err(error) if error.kind() == ErrorKind::Interrupted => {}
                Err(error) => return Err(error.into()),
            }
        }
    }
}

/// Without spaces, or no-break spaces in UTF-8, at either end. Tabs stay: they may split columns.
#[inline]
pub(crate) fn trim(mut text: &[u8]) -> &[u8] {
    while let [b' ', rest @ ..]
    | [rest @ .., b' ']
    | [0xc2, 0xa0, rest @ ..]
    | [rest @ .., 0xc2, 0xa0] = text
    {
        text = rest;
    }
    text
}

/// Whether a line is blank, the `*` that the LIRS traces use as a marker, or DOS's end of file.
#[inline]
pub(crate) fn is_filler(line: &[u8]) -> bool {
    matches!(line.trim_ascii(), b"" | b"*" | b"\x1a")
}

fn too_long(line: u64) -> Error {
    Error::line(line, format!("longer than the limit of {MAX_LINE_BYTES} bytes (1 MiB)"))
}

/// The start of `text`, fit for a message.
pub(crate) fn excerpt(text: &[u8]) -> String {
    let shown: String = readable(text).chars().take(60).collect();
    format!("{shown:?}")
}
