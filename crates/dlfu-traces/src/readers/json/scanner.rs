//! Checks one JSON value, and copies out the scalars at some dotted paths.
//!
//! It works on a slice and can say that it needs more, so that the caller bounds the memory and can
//! go on behind a bad line. Keys are only compared, so strings need not be UTF-8.

use std::ops::Range;

use crate::input::escapes::hexadecimal;

/// How deep arrays and objects may nest in a record of JSON: 64.
pub const MAX_JSON_DEPTH: usize = 64;
/// How many paths are learnt from the first records, and how long they may be.
const MAX_PATHS: usize = 256;
const MAX_PATH_BYTES: usize = 256;
/// The path of a record that is just a scalar.
pub(super) const ITEM: &str = "[]";

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Fault {
    /// The text ends within the value.
    Incomplete,
    Malformed,
    TooDeep,
}

/// The position behind what was scanned.
type Scanned = Result<usize, Fault>;

/// What the latest record has at one path.
struct Slot {
    path: Vec<u8>,
    /// In `Scanner::text`. There are several where the path leads through an array.
    values: Vec<Range<usize>>,
    has_empty_array: bool,
}

#[derive(Default)]
pub(super) struct Scanner {
    slots: Vec<Slot>,
    /// Bit n is set if a slot's path has n bytes, modulo 64: most fields need no comparison.
    lengths: u64,
    /// Whether a new path gets a slot.
    learns: bool,
    /// Whether a record that is an array has the columns 1, 2 and so on, and is no list of keys.
    numbers_items: bool,
    path: Vec<u8>,
    text: Vec<u8>,
}

impl Scanner {
    /// Keeps every path that it meets.
    pub(super) fn learning(numbers_items: bool) -> Self {
        Self { learns: true, lengths: u64::MAX, numbers_items, ..Self::default() }
    }

    /// Keeps only the paths that it is told to.
    pub(super) fn new(numbers_items: bool) -> Self {
        Self { numbers_items, ..Self::default() }
    }

    /// Keeps `path` from now on, and returns its column.
    pub(super) fn keep(&mut self, path: &[u8]) -> usize {
        self.slots.iter().position(|slot| slot.path == path).unwrap_or_else(|| {
            self.lengths |= 1 << (path.len() % 64);
            self.slots.push(Slot {
                path: path.to_vec(),
                values: Vec::new(),
                has_empty_array: false,
            });
            self.slots.len() - 1
        })
    }

    pub(super) fn paths(&self) -> impl Iterator<Item = &[u8]> {
        self.slots.iter().map(|slot| &slot.path[..])
    }

    pub(super) fn width(&self) -> usize {
        self.slots.len()
    }

    /// How many values the latest record has in `column`.
    #[inline]
    pub(super) fn count(&self, column: usize) -> usize {
        self.slots[column].values.len()
    }

    pub(super) fn is_empty_array(&self, column: usize) -> bool {
        self.slots[column].has_empty_array && self.count(column) == 0
    }

    /// A column's value for the `item`th request of the record. A single value holds for all.
    #[inline]
    pub(super) fn get(&self, column: usize, item: usize) -> &[u8] {
        let values = &self.slots[column].values;
        values.get(item).or(values.first()).map_or(&[], |range| &self.text[range.clone()])
    }

    /// Scans the record at the start of `json`.
    #[inline]
    pub(super) fn record(&mut self, json: &[u8]) -> Scanned {
        self.text.clear();
        self.path.clear();
        for slot in &mut self.slots {
            slot.values.clear();
            slot.has_empty_array = false;
        }
        match byte(json, 0)? {
            b'{' => self.object(json, 0, 0),
            b'[' if self.numbers_items => self.array(json, 0, 0, true),
            _ => {
                self.path.extend(ITEM.as_bytes());
                self.value(json, 0, 0)
            }
        }
    }

    fn object(&mut self, json: &[u8], open: usize, depth: usize) -> Scanned {
        if depth == MAX_JSON_DEPTH {
            return Err(Fault::TooDeep);
        }
        let outer = self.path.len();
        let (mut at, mut next) = token(json, open + 1)?;
        if next == b'}' {
            return Ok(at + 1);
        }
        loop {
            if next != b'"' {
                return Err(Fault::Malformed);
            }
            let (end, is_escaped) = string(json, at)?;
            let name = &json[at + 1..end - 1];
            let (colon, b':') = token(json, end)? else { return Err(Fault::Malformed) };
            let (start, first) = token(json, colon + 1)?;
            let len = outer + usize::from(outer > 0) + name.len();
            let may_be_kept = is_escaped || self.lengths >> (len % 64) & 1 == 1;
            let end = if may_be_kept || matches!(first, b'{' | b'[') {
                self.enter(name, is_escaped)?;
                let end = self.value(json, start, depth + 1)?;
                self.path.truncate(outer);
                end
            } else if first == b'"' {
                string(json, start)?.0
            } else {
                literal(json, start)?
            };
            match token(json, end)? {
                (comma, b',') => (at, next) = token(json, comma + 1)?,
                (close, b'}') => return Ok(close + 1),
                _ => return Err(Fault::Malformed),
            }
        }
    }

    fn array(&mut self, json: &[u8], open: usize, depth: usize, numbered: bool) -> Scanned {
        if depth == MAX_JSON_DEPTH {
            return Err(Fault::TooDeep);
        }
        let (mut at, first) = token(json, open + 1)?;
        if first == b']' {
            let is_below = |slot: &&mut Slot| {
                matches!(slot.path.strip_prefix(&self.path[..]), Some([] | [b'.', ..]))
            };
            self.slots.iter_mut().filter(is_below).for_each(|slot| slot.has_empty_array = true);
            return Ok(at + 1);
        }
        let mut number = 0_usize;
        loop {
            if numbered {
                number += 1;
                self.path = number.to_string().into_bytes();
            }
            let end = self.value(json, at, depth + 1)?;
            match token(json, end)? {
                (comma, b',') => at = token(json, comma + 1)?.0,
                (close, b']') => return Ok(close + 1),
                _ => return Err(Fault::Malformed),
            }
        }
    }

    #[inline]
    fn enter(&mut self, name: &[u8], is_escaped: bool) -> Result<(), Fault> {
        if !self.path.is_empty() {
            self.path.push(b'.');
        }
        append(name, is_escaped, &mut self.path)
    }

    #[inline]
    fn value(&mut self, json: &[u8], at: usize, depth: usize) -> Scanned {
        let (end, text, is_escaped) = match json[at] {
            b'{' => return self.object(json, at, depth),
            b'[' => return self.array(json, at, depth, false),
            b'"' => {
                let (end, is_escaped) = string(json, at)?;
                (end, &json[at + 1..end - 1], is_escaped)
            }
            first => {
                let end = literal(json, at)?;
                (end, if first == b'n' { &[][..] } else { &json[at..end] }, false)
            }
        };
        if let Some(column) = self.column() {
            let start = self.text.len();
            append(text, is_escaped, &mut self.text)?;
            self.slots[column].values.push(start..self.text.len());
        }
        Ok(end)
    }

    /// The column of the current path, if that is kept.
    #[inline]
    fn column(&mut self) -> Option<usize> {
        self.slots.iter().position(|slot| slot.path == self.path).or_else(|| {
            let has_room = self.slots.len() < MAX_PATHS && self.path.len() <= MAX_PATH_BYTES;
            (self.learns && has_room).then(|| self.keep(&self.path.clone()))
        })
    }
}

#[inline]
fn byte(json: &[u8], at: usize) -> Result<u8, Fault> {
    json.get(at).copied().ok_or(Fault::Incomplete)
}

/// The first byte from `at` on that is not white space, and its position.
#[inline]
pub(super) fn token(json: &[u8], mut at: usize) -> Result<(usize, u8), Fault> {
    loop {
        match byte(json, at)? {
            b' ' | b'\t' | b'\n' | b'\r' => at += 1,
            other => return Ok((at, other)),
        }
    }
}

/// The end of the string that opens at `open`, and whether it has escapes.
#[inline(always)]
fn string(json: &[u8], open: usize) -> Result<(usize, bool), Fault> {
    const ONES: u64 = u64::MAX / 0xff;
    let (mut at, mut is_escaped) = (open + 1, false);
    loop {
        // Eight bytes at a time, up to a quote, a backslash or a control character. Most strings are
        // too short to repay a call of memchr.
        while let Some(chunk) = json.get(at..).and_then(<[u8]>::first_chunk) {
            let word = u64::from_le_bytes(*chunk);
            let below = |word: u64, bound: u64| word.wrapping_sub(ONES * bound) & !word;
            let equal = |byte: u8| below(word ^ (ONES * u64::from(byte)), 1);
            let found = (equal(b'"') | equal(b'\\') | below(word, 0x20)) & ONES << 7;
            if found != 0 {
                at += found.trailing_zeros() as usize / 8;
                break;
            }
            at += 8;
        }
        match byte(json, at)? {
            b'"' => return Ok((at + 1, is_escaped)),
            b'\n' | b'\r' => return Err(Fault::Malformed),
            b'\\' => {
                is_escaped = true;
                at += if matches!(byte(json, at + 1)?, b'"' | b'\\') { 2 } else { 1 };
            }
            _ => at += 1,
        }
    }
}

/// The end of the number, `true`, `false` or `null` at `at`. Python also writes `NaN` and `Infinity`.
#[inline(always)]
fn literal(json: &[u8], at: usize) -> Scanned {
    let digits = json[at..].iter().take_while(|byte| byte.is_ascii_digit()).count();
    let is_part = |byte: &u8| byte.is_ascii_alphanumeric() || matches!(byte, b'+' | b'-' | b'.');
    let rest =
        json[at + digits..].iter().position(|byte| !is_part(byte)).ok_or(Fault::Incomplete)?;
    let text = &json[at..at + digits + rest];
    let is_sound = digits > 0 && rest == 0
        || matches!(text, b"true" | b"false" | b"null" | b"NaN" | b"Infinity" | b"-Infinity")
        || is_number(text);
    if is_sound { Ok(at + text.len()) } else { Err(Fault::Malformed) }
}

fn is_number(text: &[u8]) -> bool {
    fn after_digits(text: &[u8]) -> Option<&[u8]> {
        let len = text.iter().take_while(|byte| byte.is_ascii_digit()).count();
        (len > 0).then(|| &text[len..])
    }
    let mut rest = after_digits(text.strip_prefix(b"-").unwrap_or(text));
    if let Some([b'.', fraction @ ..]) = rest {
        rest = after_digits(fraction);
    }
    if let Some([b'e' | b'E', b'+' | b'-', exponent @ ..] | [b'e' | b'E', exponent @ ..]) = rest {
        rest = after_digits(exponent);
    }
    rest.is_some_and(<[u8]>::is_empty)
}

/// Adds the content of a string to `output`.
#[inline]
fn append(text: &[u8], is_escaped: bool, output: &mut Vec<u8>) -> Result<(), Fault> {
    if is_escaped {
        return unescape(text, output).ok_or(Fault::Malformed);
    }
    output.extend_from_slice(text);
    Ok(())
}

fn unescape(mut text: &[u8], output: &mut Vec<u8>) -> Option<()> {
    let unit = |text: &[u8]| Some(hexadecimal(text.strip_prefix(b"\\u")?.get(..4)?)? as u16);
    while let Some(at) = text.iter().position(|&byte| byte == b'\\') {
        output.extend(&text[..at]);
        text = &text[at..];
        let byte = match *text.get(1)? {
            byte @ (b'"' | b'\\' | b'/') => byte,
            b'b' => 0x08,
            b'f' => 0x0c,
            b'n' => b'\n',
            b'r' => b'\r',
            b't' => b'\t',
            _ => {
                let first = unit(text)?;
                let mut units = 1;
                match char::decode_utf16([first].into_iter().chain(unit(&text[6..]))).next()? {
                    Ok(letter) => {
                        units = letter.len_utf16();
                        output.extend(letter.encode_utf8(&mut [0; 4]).as_bytes());
                    }
                    // Half a pair stays a key of its own, behind a byte that is in no UTF-8.
                    Err(_) => output.extend([0xff].iter().chain(&first.to_be_bytes())),
                }
                text = &text[6 * units..];
                continue;
            }
        };
        output.push(byte);
        text = &text[2..];
    }
    output.extend(text);
    Some(())
}
