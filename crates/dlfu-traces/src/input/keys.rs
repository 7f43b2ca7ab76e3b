//! Turns keys of any text into numbers, one to one.

use hashbrown::HashMap;

/// Numbers from here on stand for other text.
const FIRST_INTERNED: u64 = u64::MAX - (1 << 40);

/// A plain decimal number stands for itself, so that a trace has the same keys in every format and
/// costs no memory here. Any other text, `007` included, gets a number of its own.
#[derive(Default)]
pub(crate) struct Keys {
    interned: HashMap<Box<[u8]>, u64, foldhash::fast::RandomState>,
    /// What the file puts behind each whole number: nothing, or the `.0` of a column of floats.
    suffix: &'static [u8],
}

impl Keys {
    /// For a file that starts with these keys.
    pub(crate) fn like<'a>(first: impl Iterator<Item = &'a [u8]> + Clone) -> Self {
        let is_used = |suffix: &&[u8]| first.clone().all(|key| key.ends_with(suffix));
        Self {
            suffix: [&b".0"[..], b",0"].into_iter().find(is_used).unwrap_or(b""),
            ..Self::default()
        }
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
