//! Decimal numbers, compared exactly, and the marks in them.

use anyhow::{Result, bail, ensure};

use super::names::excerpt;

/// As many digits as an `i128` always holds.
const DIGITS: u32 = 38;

/// A decimal number, ordered as numbers are. A negative one has all its parts negated.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Exact {
    /// 0 for zero, ±1 for other numbers, ±2 for infinity.
    class: i8,
    /// Where the point stands, counted from the first digit that is not 0.
    exponent: i64,
    /// The `DIGITS` digits from that one on.
    digits: i128,
}

/// The number that is `written`, its nearest float, and whether digits that are not 0 were cut
/// off. Returns `None` if it is no number.
pub(super) fn parse(written: &str) -> Result<Option<(Exact, f64, bool)>> {
    let text = with_point(written);
    let Ok(nearest) = text.parse::<f64>() else { return Ok(None) };
    ensure!(!nearest.is_nan(), "a priority must not be NaN");
    let Some((exact, is_cut)) = Exact::of(&text) else {
        bail!("the exponent of the priority {} is too large", excerpt(written));
    };
    // Adding 0 turns -0 into 0, for queues that order floats by their bits.
    Ok(Some((exact, nearest + 0.0, is_cut)))
}

fn with_point(written: &str) -> String {
    written.replacen(',', ".", 1).replace('\u{2212}', "-")
}

/// The decimal marks of one file, which must agree.
#[derive(Default)]
pub(super) struct Marks {
    has_point: bool,
    has_comma: bool,
    has_unmarked: bool,
    /// Whether some point or comma cannot be one between thousands.
    has_decimal_mark: bool,
    /// The first priority whose mark could be either, and its line.
    ambiguous: Option<(u64, String)>,
}

impl Marks {
    pub(super) fn note(&mut self, written: &str, line: u64) -> Result<()> {
        self.has_point |= written.contains('.');
        self.has_comma |= written.contains(',');
        match with_point(written).trim_start_matches(['+', '-']).split_once('.') {
            Some((whole, rest)) if could_group(whole, rest) => {
                self.ambiguous.get_or_insert_with(|| (line, excerpt(written)));
            }
            Some(_) => self.has_decimal_mark = true,
            None => self.has_unmarked |= written.ends_with(|c: char| c.is_ascii_digit()),
        }
        ensure!(
            !(self.has_point && self.has_comma),
            "with {}, priorities have both points and commas; write them like 1234.5",
            excerpt(written)
        );
        Ok(())
    }

    /// Fails if the whole file leaves open what its marks mean.
    pub(super) fn finish(self, delimiter: Option<u8>) -> Result<()> {
        // Semicolons come from where points stand between thousands. That changes the order only
        // if some priority has none.
        let may_group = self.has_comma || delimiter == Some(b';') && self.has_unmarked;
        let mark = if self.has_comma { "comma" } else { "point" };
        match self.ambiguous.filter(|_| may_group && !self.has_decimal_mark) {
            Some((line, text)) => bail!(
                "line {line}: the {mark} in {text} may mark decimals or thousands; write priorities \
                 like 1234.5"
            ),
            None => Ok(()),
        }
    }
}

/// Whether the mark between these parts of a number could be one between thousands.
fn could_group(whole: &str, rest: &str) -> bool {
    let is_group = rest.len() == 3 && rest.bytes().all(|byte| byte.is_ascii_digit());
    is_group && (1..=3).contains(&whole.len()) && !whole.starts_with('0')
}

impl Exact {
    /// `text` is a float other than NaN. Also says whether digits were cut off.
    fn of(text: &str) -> Option<(Self, bool)> {
        let sign: i8 = if text.starts_with('-') { -1 } else { 1 };
        let text = text.trim_start_matches(['+', '-']);
        if text.starts_with(['i', 'I']) {
            return Some((Self { class: 2 * sign, ..Self::default() }, false));
        }
        let (number, power) = text.split_once(['e', 'E']).unwrap_or((text, "0"));
        let (whole, fraction) = number.split_once('.').unwrap_or((number, ""));
        let all = whole.bytes().chain(fraction.bytes()).map(|digit| i128::from(digit - b'0'));
        let Some(zeros) = all.clone().position(|digit| digit != 0) else {
            return Some((Self::default(), false));
        };
        let mut rest = all.skip(zeros).fuse();
        let digits = (0..DIGITS).fold(0, |digits, _| digits * 10 + rest.next().unwrap_or(0));
        let exponent = i64::from(power.parse::<i32>().ok()?) + whole.len() as i64 - zeros as i64;
        let exact = Self {
            class: sign,
            exponent: exponent * i64::from(sign),
            digits: digits * i128::from(sign),
        };
        Some((exact, rest.any(|digit| digit != 0)))
    }
}
