//! Finds a date and a time in the middle of text.

use jiff::civil::Date;
use jiff::tz::Offset;
use memchr::{memchr_iter, memrchr_iter};

use super::clock::DAY;
use crate::input::keys::decimal;

const MONTHS: [&[u8]; 12] = [
    b"Jan", b"Feb", b"Mar", b"Apr", b"May", b"Jun", b"Jul", b"Aug", b"Sep", b"Oct", b"Nov", b"Dec",
];

#[derive(Clone, Copy)]
pub(crate) struct Stamp {
    seconds: f64,
    /// After how many seconds the same text comes again, if it lacks the year or the whole date.
    period: Option<f64>,
}

impl Stamp {
    pub(crate) fn exact(seconds: f64) -> Self {
        Self { seconds, period: None }
    }

    pub(crate) fn is_exact(self) -> bool {
        self.period.is_none()
    }

    /// The time in seconds. An incomplete one is put nearest to `latest`.
    pub(crate) fn near(self, latest: f64) -> f64 {
        let shift = |period: f64| ((latest - self.seconds) / period).round().max(0.0) * period;
        self.seconds + self.period.map_or(0.0, shift)
    }

    /// The last time in `text` that has a whole date, or else the last of any kind.
    #[inline]
    pub(crate) fn last_in(text: &[u8]) -> Option<Self> {
        Self::best(memrchr_iter(b':', text).filter_map(|colon| Self::at(text, colon)))
    }

    pub(crate) fn first_in(text: &[u8]) -> Option<Self> {
        Self::best(memchr_iter(b':', text).filter_map(|colon| Self::at(text, colon)))
    }

    #[inline]
    pub(crate) fn best(mut stamps: impl Iterator<Item = Self>) -> Option<Self> {
        let first = stamps.next()?;
        Some(if first.is_exact() {
            first
        } else {
            stamps.find(|it| it.is_exact()).unwrap_or(first)
        })
    }

    /// The time whose hour ends at `colon`.
    #[inline]
    fn at(text: &[u8], colon: usize) -> Option<Self> {
        let (before, clock) = text.split_at(colon.checked_sub(2)?);
        let (clock, after) = clock.split_at_checked(8).filter(|(clock, _)| clock[5] == b':')?;
        let part = |at: usize, most| decimal(&clock[at..at + 2]).filter(|&part| part <= most);
        let whole = part(0, 23)? * 3_600 + part(3, 59)? * 60 + part(6, 60)?;
        if before.last().is_some_and(u8::is_ascii_digit) {
            return None;
        }
        let (fraction, after) = fraction(after);
        let seconds = whole as f64 + fraction - offset(after).unwrap_or(0.0);
        Some(match date(before, after) {
            Some((day, period)) => Self { seconds: day + seconds, period },
            // This may be a piece of an IPv6 address.
            None if before.ends_with(b":") || after.starts_with(b":") => return None,
            None => Self { seconds, period: Some(DAY) },
        })
    }
}

/// The fraction of a second that `text` starts with, and the rest.
fn fraction(text: &[u8]) -> (f64, &[u8]) {
    let digits = text.iter().skip(1).take(9).take_while(|byte| byte.is_ascii_digit()).count();
    match (text.first(), digits) {
        (Some(b'.'), 1..) | (Some(b','), 3) => {
            let value = decimal(&text[1..=digits]).unwrap_or(0) as f64;
            (value / 10_f64.powi(digits as i32), &text[digits + 1..])
        }
        _ => (0.0, text),
    }
}

fn offset(text: &[u8]) -> Option<f64> {
    let [sign @ (b'+' | b'-'), rest @ ..] = text.strip_prefix(b" ").unwrap_or(text) else {
        return None;
    };
    let (hours, rest) = rest.split_at_checked(2)?;
    let minutes = rest.strip_prefix(b":").unwrap_or(rest).get(..2)?;
    let seconds = (decimal(hours)? * 3_600 + decimal(minutes)? * 60) as f64;
    Some(if *sign == b'+' { seconds } else { -seconds })
}

/// The start of the day that `before` ends with, and its period.
fn date(before: &[u8], after: &[u8]) -> Option<(f64, Option<f64>)> {
    let before = before.strip_suffix(b" - ").or_else(|| Some(before.split_last()?.1))?;
    let named = |name: [u8; 3]| Some(MONTHS.iter().position(|&month| month == name)? as u64 + 1);
    let (year, month, day) = match *before {
        [.., a, b, c, d, b'-' | b'/', e, f, b'-' | b'/', g, h] => {
            (Some(decimal(&[a, b, c, d])?), decimal(&[e, f])?, decimal(&[g, h])?)
        }
        [.., a, b, b'/' | b'-' | b' ', c, d, e, b'/' | b'-' | b' ', f, g, h, i] => {
            (Some(decimal(&[f, g, h, i])?), named([c, d, e])?, decimal(&[a, b])?)
        }
        [.., a, b, c, b' ', d, e] => {
            let year = after.get(1..5).filter(|_| after.get(5).is_none_or(|it| b"] ".contains(it)));
            let year = year.and_then(decimal).filter(|year| (2000..2200).contains(year));
            (year, named([a, b, c])?, decimal([d, e].trim_ascii_start())?)
        }
        _ => return None,
    };
    let date = Date::new(year.unwrap_or(1970) as i16, month as i8, day as i8).ok()?;
    let start = Offset::UTC.to_timestamp(date.at(0, 0, 0, 0)).ok()?.as_second() as f64;
    Some((start, year.is_none().then_some(365.0 * DAY)))
}
