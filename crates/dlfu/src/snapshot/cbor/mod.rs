//! Keys and values as CBOR. ciborium does the encoding, inside guards that keep a bad value or a bad
//! file from overflowing the stack or claiming memory.
//!
//! Both directions also [`scan`] the bytes, which walks over the heads of an item without recursion
//! and without building anything.

mod decode;
mod encode;

pub(super) use decode::decode;
pub(super) use encode::encode;

/// What a walk found in an item whose lengths are all true.
struct Shape {
    /// The bytes that the item takes.
    len: usize,
    /// The bytes in its longest string of text or of bytes.
    longest_string: usize,
    /// Whether it has a negative integer of 128 bits that `i128` cannot hold.
    has_oversized_integer: bool,
}

const BYTES: u8 = 2;
const TEXT: u8 = 3;
const ARRAY: u8 = 4;
const MAP: u8 = 5;
const TAG: u8 = 6;
const SIMPLE: u8 = 7;
/// The tag of a negative integer that is written as bytes.
const BIG_NEGATIVE: u64 = 3;

/// Takes the first `len` bytes off `rest`.
pub(super) fn take<'a>(rest: &mut &'a [u8], len: u64) -> Option<&'a [u8]> {
    let (taken, after) = rest.split_at_checked(len.try_into().ok()?)?;
    *rest = after;
    Some(taken)
}

/// A major type and its argument, which is `None` for "up to a break" and for the break itself.
fn head(rest: &mut &[u8]) -> Option<(u8, Option<u64>)> {
    let first = take(rest, 1)?[0];
    let argument = match first & 31 {
        small @ 0..24 => Some(small.into()),
        width @ 24..28 => {
            let bytes = take(rest, 1 << (width - 24))?;
            Some(bytes.iter().fold(0, |number, &byte| number << 8 | u64::from(byte)))
        }
        31 => None,
        _ => return None,
    };
    Some((first >> 5, argument))
}

/// Returns the shape of the item that `bytes` start with, or `None` if it is malformed or a length in
/// it claims more than is there.
fn scan(bytes: &[u8]) -> Option<Shape> {
    let mut rest = bytes;
    let mut shape = Shape { len: 0, longest_string: 0, has_oversized_integer: false };
    // The items that must come before the next break or the end.
    let mut owed = 1_u64;
    // For each collection that waits for its break, the items that are owed behind it.
    let mut open = Vec::new();
    let mut previous = None;
    while owed > 0 || !open.is_empty() {
        let (major, argument) = head(&mut rest)?;
        let may_break = owed == 0;
        owed = owed.saturating_sub(1);
        match (major, argument) {
            (BYTES | TEXT, Some(len)) => {
                let string = take(&mut rest, len)?;
                shape.longest_string = shape.longest_string.max(string.len());
                shape.has_oversized_integer |= previous == Some((TAG, Some(BIG_NEGATIVE)))
                    && (major, len) == (BYTES, 16)
                    && string[0] >= 0x80;
            }
            (ARRAY, Some(len)) => owed = owed.checked_add(len)?,
            (MAP, Some(len)) => owed = owed.checked_add(len.checked_mul(2)?)?,
            (TAG, Some(_)) => owed += 1,
            (_, Some(_)) => {}
            (BYTES | TEXT | ARRAY | MAP, None) => open.push(std::mem::take(&mut owed)),
            (SIMPLE, None) if may_break => owed = open.pop()?,
            (_, None) => return None,
        }
        previous = Some((major, argument));
    }
    shape.len = bytes.len() - rest.len();
    Some(shape)
}
