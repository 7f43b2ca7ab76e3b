//! Turns keys of any text into numbers, one to one unless their memory is bounded.

use hashbrown::HashMap;
use twox_hash::XxHash3_64;

/// Numbers from here on stand for other text.
const FIRST_INTERNED: u64 = u64::MAX - (1 << 40);
/// How many texts, and how many of their bytes, are kept if memory is bounded.
const BOUNDED_TEXTS: usize = 1 << 17;
const BOUNDED_BYTES: usize = 8 << 20;

/// A plain decimal number stands for itself, so that a trace has the same keys in every format and
/// costs no memory here. Any other text, `007` included, gets a number of its own.
pub(crate) struct Keys {
    interned: HashMap<Box<[u8]>, u64, foldhash::fast::RandomState>,
    /// What the file puts behind each whole number: nothing, or the `.0` of a column of floats.
    suffix: &'static [u8],
    bounded: bool,
    interned_bytes: usize,
}

impl Keys {
    pub(crate) fn new(bounded: bool) -> Self {
        Self { interned: HashMap::default(), suffix: b"", bounded, interned_bytes: 0 }
    }

    /// Prepares for a file that starts with these keys.
    pub(crate) fn expect<'a>(&mut self, first: impl Iterator<Item = &'a [u8]> + Clone) {
        let is_used = |suffix: &&[u8]| {
            first.clone().next().is_some() && first.clone().all(|key| key.ends_with(suffix))
        };
        self.suffix = [&b".0"[..], b",0"].into_iter().find(is_used).unwrap_or(b"");
    }

    #[inline]
    pub(crate) fn number(&mut self, text: &[u8]) -> u64 {
        let digits = if self.suffix.is_empty() {
            text
        } else {
            text.strip_suffix(self.suffix).unwrap_or(b"")
        };
        match decimal(digits) {
            Some(number) if number < FIRST_INTERNED && (digits[0] != b'0' || digits.len() == 1) => {
                number
            }
            _ => {
                if let Some(&known) = self.interned.get(text) {
                    return known;
                }
                // Both counts only grow, so a text that was hashed once is never interned later.
                if self.bounded
                    && (self.interned.len() >= BOUNDED_TEXTS
                        || self.interned_bytes >= BOUNDED_BYTES)
                {
                    return XxHash3_64::oneshot(text);
                }
                self.interned_bytes += text.len();
                let next = FIRST_INTERNED + self.interned.len() as u64;
                self.interned.insert(text.into(), next);
                next
            }
        }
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
