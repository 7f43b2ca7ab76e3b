//! Priorities as they are written, and floats that keep their order.

use anyhow::{Result, bail, ensure};

use super::names::excerpt;

/// As many digits as an `i128` always holds.
const DIGITS: u32 = 38;

/// A decimal number, ordered as numbers are. A negative one has all its parts negated.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
struct Exact {
    /// 0 for zero, ±1 for other numbers, ±2 for infinity.
    class: i8,
    /// Where the point stands, counted from the first digit that is not 0.
    exponent: i64,
    /// The `DIGITS` digits from that one on.
    digits: i128,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Priority {
    exact: Exact,
    nearest: f64,
}

/// Parses the priorities of one file, whose decimal marks must agree.
#[derive(Default)]
pub(super) struct Parser {
    has_point: bool,
    has_comma: bool,
    has_unmarked: bool,
    /// Whether some point or comma cannot be one between thousands.
    has_decimal_mark: bool,
    /// The first priority whose mark could be either, and its line.
    ambiguous: Option<(u64, String)>,
}

impl Parser {
    /// The priority, and whether digits that are not 0 were cut off it.
    pub(super) fn parse(&mut self, field: &[u8], line: u64) -> Result<(Priority, bool)> {
        let written = str::from_utf8(field).unwrap_or("");
        let text = written.replacen(',', ".", 1).replace('\u{2212}', "-");
        let Ok(nearest) = text.parse::<f64>() else {
            bail!("the priority {} is not a plain number, such as 12, -0.5 or 1e9", excerpt(field));
        };
        ensure!(!nearest.is_nan(), "a priority must not be NaN");
        self.has_point |= written.contains('.');
        self.has_comma |= written.contains(',');
        match text.trim_start_matches(['+', '-']).split_once('.') {
            Some((whole, rest)) if could_group(whole, rest) => {
                self.ambiguous.get_or_insert_with(|| (line, excerpt(field)));
            }
            Some(_) => self.has_decimal_mark = true,
            None => self.has_unmarked |= nearest.is_finite(),
        }
        ensure!(
            !(self.has_point && self.has_comma),
            "with {}, priorities have both points and commas; write them like 1234.5",
            excerpt(field)
        );
        let Some((exact, is_cut)) = Exact::of(&text) else {
            bail!("the exponent of the priority {} is too large", excerpt(field));
        };
        // Adding 0 turns -0 into 0, for queues that order floats by their bits.
        Ok((Priority { exact, nearest: nearest + 0.0 }, is_cut))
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

/// Floats that compare as `priorities` do: the nearest ones, unless two that differ share theirs.
/// Then they are the ranks, and the index of such a priority comes with them.
pub(super) fn floats(priorities: &[Priority]) -> (Vec<f64>, Option<usize>) {
    let mut sorted = Vec::from_iter(0..priorities.len());
    sorted.sort_by_key(|&at| priorities[at].exact);
    let ties = || sorted.chunk_by(|&a, &b| priorities[a].exact == priorities[b].exact);
    let firsts = || ties().map(|tie| tie[0]);
    // Rounding never inverts an order, so only neighbours can merge.
    let neighbours = firsts().zip(firsts().skip(1));
    let merged = neighbours.filter(|&(a, b)| priorities[a].nearest == priorities[b].nearest);
    let merged = merged.map(|(a, b)| a.max(b)).min();
    let mut floats = vec![0.0; priorities.len()];
    for (rank, tie) in ties().enumerate() {
        let float = if merged.is_some() { rank as f64 } else { priorities[tie[0]].nearest };
        tie.iter().for_each(|&at| floats[at] = float);
    }
    (floats, merged)
}
