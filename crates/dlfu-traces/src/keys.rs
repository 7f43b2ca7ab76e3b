//! Turns keys of any text into numbers, one to one.

use hashbrown::HashMap;

/// Numbers from here on stand for other text.
const FIRST_INTERNED: u64 = u64::MAX - (1 << 40);

/// A plain decimal number stands for itself, so that a trace has the same keys in every format and
/// costs no memory here. Any other text, `007` included, gets a number of its own.
#[derive(Default)]
pub(crate) struct Keys(HashMap<Box<[u8]>, u64, foldhash::fast::RandomState>);

impl Keys {
    #[inline]
    pub(crate) fn number(&mut self, text: &[u8]) -> u64 {
        match decimal(text) {
            Some(number) if number < FIRST_INTERNED && (text[0] != b'0' || text.len() == 1) => {
                number
            }
            _ => {
                if let Some(&known) = self.0.get(text) {
                    return known;
                }
                let next = FIRST_INTERNED + self.0.len() as u64;
                self.0.insert(text.into(), next);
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
