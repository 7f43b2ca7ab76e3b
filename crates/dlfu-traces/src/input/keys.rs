//! Turns keys of any text into numbers, one to one unless their memory is bounded.

use std::fmt;
use std::ops::Range;
use std::sync::{Arc, Mutex, PoisonError};

use twox_hash::XxHash3_64;

use super::interner::Interner;

/// Numbers from here on stand for other text.
const FIRST_INTERNED: u64 = u64::MAX - (1 << 40);
/// How many texts, and how many of their bytes, are kept if memory is bounded.
const BOUNDED_TEXTS: usize = 1 << 17;
const BOUNDED_BYTES: usize = 8 << 20;
/// How many texts, or how many of their bytes, wait to be looked up together.
const WAITING_TEXTS: usize = 128;
const WAITING_BYTES: usize = 1 << 16;

/// The texts that have been given numbers. The files of one trace share them.
#[derive(Clone, Default)]
pub(crate) struct Numbering(Arc<Mutex<Interner>>);

impl fmt::Debug for Numbering {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Numbering")
    }
}

/// A plain decimal number stands for itself, so that a trace has the same keys in every format and
/// costs no memory here. Any other text, `007` included, gets a number of its own.
#[derive(Default)]
pub(crate) struct Keys {
    pub(crate) numbering: Numbering,
    /// What the file puts behind each whole number: nothing, or the `.0` of a column of floats.
    suffix: &'static [u8],
    bounded: bool,
    waiting: Vec<Waiting>,
    waiting_texts: Vec<u8>,
    scratch: Vec<usize>,
}

/// A key that has a place among the numbers, and no number yet.
struct Waiting {
    place: usize,
    hash: u64,
    /// Where its text lies in `waiting_texts`.
    text: Range<usize>,
}

impl Keys {
    pub(crate) fn new(bounded: bool) -> Self {
        Self { bounded, ..Self::default() }
    }

    /// Prepares for a file that starts with these keys.
    pub(crate) fn expect<'a>(&mut self, first: impl Iterator<Item = &'a [u8]> + Clone) {
        let is_used = |suffix: &&[u8]| {
            first.clone().next().is_some() && first.clone().all(|key| key.ends_with(suffix))
        };
        self.suffix = [&b".0"[..], b",0"].into_iter().find(is_used).unwrap_or(b"");
    }

    /// Adds the number of `text` to `numbers`. It is right only after [`settle`](Self::settle).
    #[inline]
    pub(crate) fn push(&mut self, text: &[u8], numbers: &mut Vec<u64>) {
        let digits = if self.suffix.is_empty() {
            text
        } else {
            text.strip_suffix(self.suffix).unwrap_or(b"")
        };
        match decimal(digits) {
            Some(number) if number < FIRST_INTERNED && (digits[0] != b'0' || digits.len() == 1) => {
                numbers.push(number);
            }
            _ => {
                let start = self.waiting_texts.len();
                self.waiting_texts.extend_from_slice(text);
                let text = start..start + text.len();
                self.waiting.push(Waiting { place: numbers.len(), hash: 0, text });
                numbers.push(0);
                if self.waiting.len() == WAITING_TEXTS || start >= WAITING_BYTES {
                    self.settle(numbers);
                }
            }
        }
    }

    /// Fills in the numbers of the texts that wait.
    pub(crate) fn settle(&mut self, numbers: &mut [u64]) {
        let Self { numbering, bounded, waiting, waiting_texts, scratch, .. } = self;
        let mut interned = numbering.0.lock().unwrap_or_else(PoisonError::into_inner);
        for key in waiting.iter_mut() {
            key.hash = interned.hash(&waiting_texts[key.text.clone()]);
        }
        interned.warm(waiting.iter().map(|key| key.hash), scratch);
        for Waiting { place, hash, text } in waiting.drain(..) {
            let text = &waiting_texts[text];
            // Both counts only grow, so a text that was hashed once is never interned later.
            let is_full = || interned.len() >= BOUNDED_TEXTS || interned.bytes() >= BOUNDED_BYTES;
            numbers[place] = match interned.get(hash, text) {
                Some(known) => FIRST_INTERNED + known,
                None if *bounded && is_full() => XxHash3_64::oneshot(text),
                None => FIRST_INTERNED + interned.insert(hash, text),
            };
        }
        waiting_texts.clear();
    }
}

/// The value of a run of digits, if it fits.
#[inline]
pub(crate) fn decimal(text: &[u8]) -> Option<u64> {
    if text.is_empty() {
        return None;
    }
    text.iter().try_fold(0_u64, |number, byte| {
        let digit = byte.is_ascii_digit().then(|| byte - b'0')?;
        number.checked_mul(10)?.checked_add(digit.into())
    })
}
