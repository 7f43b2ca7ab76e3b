//! Splits a line of `MONITOR`'s output, and shortens one that is too long to hold.

use crate::input::escapes::closing_quote;
use crate::input::keys::decimal;
use crate::input::lines::MAX_LINE_BYTES;
use crate::rows::clock::number;

/// In a long line, an argument of more bytes than this is replaced by its length.
const MAX_ARGUMENT_BYTES: usize = 4_096;
/// The most that is kept of a long line.
const MAX_SHORTENED_BYTES: usize = 16 * MAX_LINE_BYTES;
/// Stands before such a length. Redis never writes it.
const LENGTH_MARK: &[u8] = b"\\#";

pub(super) struct Entry<'a> {
    pub(super) time: f64,
    pub(super) database: &'a [u8],
    pub(super) command: &'a [u8],
    pub(super) arguments: Arguments<'a>,
}

impl<'a> Entry<'a> {
    pub(super) fn parse(line: &'a [u8]) -> Option<Self> {
        // The protocol puts a plus before each line, which only `redis-cli` takes off.
        let mut words = line.strip_prefix(b"+").unwrap_or(line).splitn(3, |&byte| byte == b' ');
        let time = number(words.next()?)?;
        let database = words.next()?.strip_prefix(b"[").filter(|text| decimal(text).is_some())?;
        let rest = words.next()?;
        let client = rest.windows(3).position(|text| text == b"] \"")?;
        let mut arguments = Arguments(&rest[client + 1..]);
        Some(Self { time, database, command: arguments.next()?, arguments })
    }
}

/// The quoted words of a line, still escaped, up to any that is cut off.
#[derive(Clone)]
pub(super) struct Arguments<'a>(&'a [u8]);

impl<'a> Iterator for Arguments<'a> {
    type Item = &'a [u8];

    fn next(&mut self) -> Option<&'a [u8]> {
        let rest = self.0.strip_prefix(b" \"")?;
        let close = closing_quote(rest)?;
        self.0 = &rest[close + 1..];
        matches!(self.0, [] | [b' ', ..]).then(|| &rest[..close])
    }
}

/// Whether only the length of `argument` is left.
pub(super) fn is_left_out(argument: &[u8]) -> bool {
    argument.starts_with(LENGTH_MARK)
}

/// The number of bytes that `argument` stands for.
pub(super) fn length(argument: &[u8]) -> u64 {
    if let Some(digits) = argument.strip_prefix(LENGTH_MARK) {
        return decimal(digits).unwrap_or(0);
    }
    let (mut rest, mut len) = (argument, 0);
    while let Some(at) = memchr::memchr(b'\\', rest) {
        let escape = if rest.get(at + 1) == Some(&b'x') { 4 } else { 2 };
        (rest, len) = (rest.get(at + escape..).unwrap_or_default(), len + at + 1);
    }
    (len + rest.len()) as u64
}

/// Takes a line of any length in pieces, and keeps all but its long arguments.
#[derive(Default)]
pub(super) struct Shortener {
    pub(super) line: Vec<u8>,
    /// Where the open argument starts in `line`, and how many bytes it stands for so far.
    argument: Option<(usize, usize)>,
    after_backslash: bool,
    /// How many digits of an escape like `\x9c` are still to come.
    digits: u8,
}

impl Shortener {
    /// Whether the line has too many arguments to keep.
    pub(super) fn is_cut(&self) -> bool {
        self.line.len() >= MAX_SHORTENED_BYTES
    }

    pub(super) fn take(&mut self, piece: &[u8]) {
        for &byte in piece {
            if self.is_cut() {
                return;
            }
            let Some((start, len)) = &mut self.argument else {
                self.line.push(byte);
                self.argument = (byte == b'"').then_some((self.line.len(), 0));
                continue;
            };
            if self.after_backslash {
                (self.after_backslash, self.digits) = (false, if byte == b'x' { 2 } else { 0 });
            } else if self.digits > 0 {
                self.digits -= 1;
            } else if byte == b'"' {
                if *len > MAX_ARGUMENT_BYTES {
                    self.line.truncate(*start);
                    self.line.extend(LENGTH_MARK.iter().chain(len.to_string().as_bytes()));
                }
                self.line.push(byte);
                self.argument = None;
                continue;
            } else {
                (*len, self.after_backslash) = (len.saturating_add(1), byte == b'\\');
            }
            if *len <= MAX_ARGUMENT_BYTES {
                self.line.push(byte);
            }
        }
    }
}
