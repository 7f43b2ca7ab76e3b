//! A measured number, with what is known of it.

use std::cmp::Ordering;
use std::fmt;

use dlfu_sim::table::grouped;

use crate::results::Row;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Kind {
    Measured,
    AtLeast,
    AtMost,
    Estimate,
}

impl Kind {
    /// The kind of a product or a mean of the two.
    pub(super) fn and(self, other: Self) -> Self {
        match (self, other) {
            (Self::Measured, kind) | (kind, Self::Measured) => kind,
            _ if self == other => self,
            _ => Self::Estimate,
        }
    }

    fn inverse(self) -> Self {
        match self {
            Self::AtLeast => Self::AtMost,
            Self::AtMost => Self::AtLeast,
            kind => kind,
        }
    }
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Figure {
    pub(super) value: f64,
    pub(super) spread: f64,
    pub(super) kind: Kind,
    pub(super) is_ratio: bool,
}

impl Figure {
    pub(super) fn new(value: f64, kind: Kind) -> Self {
        Self { value, spread: 0.0, kind, is_ratio: false }
    }

    /// The time of an operation, or its lower bound if the case was cut off.
    pub(super) fn time(row: &Row) -> Option<Self> {
        let time = match row.ns_per_op {
            Some(ns) => Self { spread: row.ns_mad.unwrap_or(0.0), ..Self::new(ns, Kind::Measured) },
            None => Self::new(row.ns_at_least.or_else(|| bound_in_note(row))?, Kind::AtLeast),
        };
        (time.value > 0.0).then_some(time)
    }

    /// The time of `row` as a multiple of that of `other`.
    pub(super) fn ratio(row: &Row, other: &Row) -> Option<Self> {
        let ratio = Self::time(row)?.over(Self::time(other)?);
        Some(if row.id == other.id { Self::new(1.0, Kind::Measured) } else { ratio })
    }

    pub(super) fn over(self, other: Self) -> Self {
        Self {
            value: self.value / other.value,
            spread: (self.spread + other.spread) / other.value,
            kind: self.kind.and(other.kind.inverse()),
            is_ratio: true,
        }
    }

    /// Whether this is a ratio of timings whose spreads overlap.
    pub(super) fn is_tie(self) -> bool {
        let overlaps = self.spread > 0.0 && (self.value - 1.0).abs() <= self.spread;
        self.is_ratio && self.kind == Kind::Measured && overlaps
    }

    pub(super) fn order(&self, other: &Self) -> Ordering {
        self.value.total_cmp(&other.value)
    }
}

impl fmt::Display for Figure {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mark = match self.kind {
            Kind::Measured if self.is_tie() => "≈",
            Kind::Measured => "",
            Kind::AtLeast => "≥",
            Kind::AtMost => "≤",
            Kind::Estimate => "†",
        };
        write!(f, "{mark}{}", figure(Some(self.value)))
    }
}

/// Files without `ns_at_least` have the bound in a note: "cut off …, at 3528 ns each".
fn bound_in_note(row: &Row) -> Option<f64> {
    let note = row.note.as_deref()?.strip_prefix("cut off")?;
    note.split_once(" ns each")?.0.rsplit(' ').next()?.parse().ok()
}

/// How the time of `a` compares with that of `b`, if that is known. Overlapping spreads are equal.
pub(super) fn race(a: &Row, b: &Row) -> Option<Ordering> {
    let ratio = Figure::ratio(a, b)?;
    match (ratio.kind, ratio.value.total_cmp(&1.0)) {
        (Kind::Measured, _) if a.ties_with(b) => Some(Ordering::Equal),
        (Kind::Measured, order)
        | (Kind::AtLeast, order @ Ordering::Greater)
        | (Kind::AtMost, order @ Ordering::Less) => Some(order),
        _ => None,
    }
}

/// About three significant digits, or a dash.
pub(super) fn figure(value: Option<f64>) -> String {
    match value {
        None => "–".to_owned(),
        Some(value @ 99.95..) => grouped(value.round() as u64),
        Some(value @ 9.995..) => format!("{value:.1}"),
        Some(value) => format!("{value:.2}"),
    }
}

/// The figure with its mark, or a dash.
pub(super) fn shown(value: Option<Figure>) -> String {
    value.map_or_else(|| figure(None), |value| value.to_string())
}

/// "a", "a and b" or "a, b and c".
pub(super) fn listed(items: &[String]) -> String {
    match items {
        [most @ .., last] if !most.is_empty() => format!("{} and {last}", most.join(", ")),
        _ => items.concat(),
    }
}

/// A sentence for each mark that stands before a figure in `texts`.
pub(super) fn explain_marks<'a>(texts: impl IntoIterator<Item = &'a String>) -> Vec<String> {
    const MARKS: [(char, &str); 4] = [
        ('≈', "is a tie, because the two times differ by less than their noise"),
        ('≥', "is a lower bound, because a case was too slow or too large to finish"),
        ('≤', "is an upper bound, because a case was too slow or too large to finish"),
        ('†', "is an estimate from the cases that finished"),
    ];
    let text: String = texts.into_iter().map(String::as_str).collect();
    let used = MARKS.iter().filter(|(mark, _)| text.contains(*mark));
    used.map(|(mark, meaning)| format!("A figure marked {mark} {meaning}.")).collect()
}

/// "1 case" or "2 cases".
pub(super) fn cases(count: usize) -> String {
    format!("{} case{}", grouped(count as u64), if count == 1 { "" } else { "s" })
}
