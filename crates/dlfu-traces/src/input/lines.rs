//! Splits text into lines at LF, CRLF or CR, in bounded memory.

use std::io::{ErrorKind, Read};

use super::decompress::Bytes;
use super::encoding::{is_binary, readable};
use crate::error::Error;

/// The longest line that is read: 1 MiB.
pub const MAX_LINE_BYTES: usize = 1 << 20;

pub(crate) struct Lines {
    input: Bytes,
    buffer: Vec<u8>,
    /// The unread part of `buffer`.
    start: usize,
    end: usize,
    /// Whether the latest line ended with CR, so that an LF next belongs to it.
    after_cr: bool,
    number: u64,
    /// Lines that were read ahead, last first, and the one that was taken from there.
    ahead: Vec<(u64, Vec<u8>)>,
    taken: Vec<u8>,
}

impl Lines {
    pub(crate) fn new(input: Bytes) -> Self {
        let buffer = vec![0; MAX_LINE_BYTES + 1];
        Self {
            input,
            buffer,
            start: 0,
            end: 0,
            after_cr: false,
            number: 0,
            ahead: Vec::new(),
            taken: Vec::new(),
        }
    }

    /// The first lines, with their numbers. They are still to be read.
    pub(crate) fn preview(&mut self) -> Result<Vec<(u64, Vec<u8>)>, Error> {
        let (mut lines, mut shown, mut bytes) = (Vec::new(), 0, 0);
        while shown < 200
            && bytes < MAX_LINE_BYTES
            && let Some((line, number)) = self.next()?
        {
            // Blank lines above the first that is not would only take room.
            if shown > 0 || !line.is_empty() {
                (shown, bytes) = (shown + usize::from(!line.is_empty()), bytes + line.len() + 32);
                lines.push((number, line.to_vec()));
            }
        }
        self.ahead = lines.iter().rev().cloned().collect();
        Ok(lines)
    }

    /// The next line and its number. It has no ending, and no spaces or byte-order mark around it.
    #[inline]
    pub(crate) fn next(&mut self) -> Result<Option<(&[u8], u64)>, Error> {
        if let Some((number, line)) = self.ahead.pop() {
            self.taken = line;
            return Ok(Some((&self.taken, number)));
        }
        let mut searched = 0;
        let (len, ending) = loop {
            if self.after_cr && self.start < self.end {
                self.after_cr = false;
                self.start += usize::from(self.buffer[self.start] == b'\n');
            }
            let unread = &self.buffer[self.start..self.end];
            if let Some(at) = memchr::memchr2(b'\n', b'\r', &unread[searched..]) {
                self.after_cr = unread[searched + at] == b'\r';
                break (searched + at, 1);
            }
            searched = unread.len();
            match (self.refill()?, searched) {
                (true, _) => {}
                (false, 0) => return Ok(None),
                (false, len) => break (len, 0),
            }
        };
        let line = &self.buffer[self.start..][..len];
        self.start += len + ending;
        self.number += 1;
        if is_binary(line) {
            return Err(Error::line(
                self.number,
                "binary data in the middle of text; the file is damaged, or needs --format",
            ));
        }
        // Each of several joined files may start with a mark.
        Ok(Some((trim(line.strip_prefix("\u{feff}".as_bytes()).unwrap_or(line)), self.number)))
    }

    /// Reads more behind what is unread. Says whether there was more.
    #[cold]
    fn refill(&mut self) -> Result<bool, Error> {
        self.buffer.copy_within(self.start..self.end, 0);
        (self.start, self.end) = (0, self.end - self.start);
        if self.end > MAX_LINE_BYTES {
            return Err(too_long(self.number + 1));
        }
        let room = self.buffer.len().min(self.end + (1 << 16));
        loop {
            match self.input.read(&mut self.buffer[self.end..room]) {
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
