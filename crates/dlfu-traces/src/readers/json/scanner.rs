//! Checks one JSON value, and copies out the scalars at some dotted paths.
//!
//! It works on a slice and can say that it needs more, so that the caller bounds the memory and can
//! go on behind a bad line. Keys are only compared, so strings need not be UTF-8.

use std::ops::Range;

use crate::input::json::{Fault, MAX_JSON_DEPTH, Scanned, append, byte, literal, string, token};

/// How many paths are learnt from the first records, and how long they may be.
const MAX_PATHS: usize = 256;
const MAX_PATH_BYTES: usize = 256;
/// The path of a record that is just a scalar.
pub(super) const ITEM: &str = "[]";

/// What the latest record has at one path.
struct Slot {
    path: Vec<u8>,
    /// In `Scanner::text`. There are several where the path leads through an array.
    values: Vec<Range<usize>>,
    has_empty_array: bool,
}

/// A field's name as the file spells it, from its quote to its colon, if that fits 16 bytes.
#[derive(Clone, Copy)]
struct Expected {
    bytes: u128,
    mask: u128,
    len: usize,
    column: Option<usize>,
}

impl Expected {
    const NOTHING: Self = Self { bytes: 1, mask: 0, len: 0, column: None };

    fn new(text: &[u8], column: Option<usize>) -> Self {
        let mut bytes = [0; 16];
        let Some(start) = bytes.get_mut(..text.len()) else { return Self::NOTHING };
        start.copy_from_slice(text);
        let mask = u128::MAX >> (128 - 8 * text.len());
        Self { bytes: u128::from_le_bytes(bytes), mask, len: text.len(), column }
    }

    #[inline]
    fn starts(&self, json: &[u8]) -> bool {
        json.first_chunk()
            .is_some_and(|bytes| u128::from_le_bytes(*bytes) & self.mask == self.bytes)
    }
}

#[derive(Default)]
pub(super) struct Scanner {
    slots: Vec<Slot>,
    /// The names of the latest record's own fields, in order. The next one mostly has the same.
    expected: Vec<Expected>,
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
        Self { learns: true, numbers_items, ..Self::default() }
    }

    /// Keeps only the paths that it is told to.
    pub(super) fn new(numbers_items: bool) -> Self {
        Self { numbers_items, ..Self::default() }
    }

    /// Keeps `path` from now on, and returns its column.
    pub(super) fn keep(&mut self, path: &[u8]) -> usize {
        self.find(path).unwrap_or_else(|| {
            self.slots.push(Slot {
                path: path.to_vec(),
                values: Vec::new(),
                has_empty_array: false,
            });
            self.slots.len() - 1
        })
    }

    #[inline]
    fn find(&self, path: &[u8]) -> Option<usize> {
        self.slots.iter().position(|slot| slot.path == path)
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
        let (mut at, first) = token(json, open + 1)?;
        if first == b'}' {
            return Ok(at + 1);
        }
        let mut place = (depth == 0 && !self.learns).then_some(0);
        loop {
            let end = if let Some(name) = place.and_then(|place| self.expected.get(place))
                && name.starts(&json[at..])
                && let (start, first) = token(json, at + name.len)?
                && !matches!(first, b'{' | b'[')
            {
                self.scalar(json, start, name.column)?
            } else {
                self.field(json, at, depth, place)?
            };
            place = place.map(|place| place + 1);
            match token(json, end)? {
                (comma, b',') => at = token(json, comma + 1)?.0,
                (close, b'}') => return Ok(close + 1),
                _ => return Err(Fault::Malformed),
            }
        }
    }

    /// Scans a name and its value, and from now on expects that name at `place`.
    fn field(&mut self, json: &[u8], at: usize, depth: usize, place: Option<usize>) -> Scanned {
        if json[at] != b'"' {
            return Err(Fault::Malformed);
        }
        let (end, is_escaped) = string(json, at)?;
        let (colon, b':') = token(json, end)? else { return Err(Fault::Malformed) };
        let outer = self.path.len();
        if outer > 0 {
            self.path.push(b'.');
        }
        append(&json[at + 1..end - 1], is_escaped, &mut self.path)?;
        if let Some(place) = place.filter(|&place| place < MAX_PATHS) {
            self.expected.resize(self.expected.len().max(place + 1), Expected::NOTHING);
            self.expected[place] = Expected::new(&json[at..=colon], self.find(&self.path));
        }
        let end = self.value(json, token(json, colon + 1)?.0, depth + 1)?;
        self.path.truncate(outer);
        Ok(end)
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
    fn value(&mut self, json: &[u8], at: usize, depth: usize) -> Scanned {
        match json[at] {
            b'{' => self.object(json, at, depth),
            b'[' => self.array(json, at, depth, false),
            _ => {
                let column = self.column();
                self.scalar(json, at, column)
            }
        }
    }

    #[inline(always)]
    fn scalar(&mut self, json: &[u8], at: usize, column: Option<usize>) -> Scanned {
        let (end, is_escaped) =
            if json[at] == b'"' { string(json, at)? } else { (literal(json, at)?, false) };
        if let Some(column) = column {
            let text = match json[at] {
                b'"' => &json[at + 1..end - 1],
                b'n' => &[],
                _ => &json[at..end],
            };
            let start = self.text.len();
            append(text, is_escaped, &mut self.text)?;
            self.slots[column].values.push(start..self.text.len());
        }
        Ok(end)
    }

    /// The column of the current path, if that is kept.
    #[inline]
    fn column(&mut self) -> Option<usize> {
        self.find(&self.path).or_else(|| {
            let fits = self.slots.len() < MAX_PATHS && self.path.len() <= MAX_PATH_BYTES;
            (self.learns && fits).then(|| self.keep(&self.path.clone()))
        })
    }
}
