//! Reads times, as seconds.

use std::mem;

use jiff::Timestamp;
use jiff::civil::Time;
use jiff::fmt::strtime;
use jiff::fmt::temporal::Pieces;
use jiff::tz::Offset;

use super::stamps::Stamp;
use crate::input::keys::decimal;
use crate::input::lines::excerpt;

pub(super) const DAY: f64 = 86_400.0;
/// Seconds from the epoch to 2001. Numbers above this may be taken for times.
pub(crate) const RECENT: f64 = 1e9;

/// What a column of numbers counts.
#[derive(Clone, Copy, PartialEq)]
pub(crate) struct Unit {
    pub(crate) name: &'static str,
    pub(crate) per_second: f64,
}

impl Unit {
    const SECONDS: Self = Self { name: "seconds", per_second: 1.0 };
    const MILLIS: Self = Self { name: "milliseconds", per_second: 1e3 };
    const MICROS: Self = Self { name: "microseconds", per_second: 1e6 };
    const NANOS: Self = Self { name: "nanoseconds", per_second: 1e9 };

    /// What the end of a column's name states, or else seconds.
    pub(crate) fn of_name(name: &str) -> Self {
        match name.rsplit('_').next() {
            Some("ms" | "millis") => Self::MILLIS,
            Some("us" | "micros") => Self::MICROS,
            Some("ns" | "nanos") => Self::NANOS,
            _ => Self::SECONDS,
        }
    }

    /// The unit that puts a time since the epoch between 1973 and 5138, if that is not seconds.
    pub(crate) fn of_magnitude(time: f64) -> Option<Self> {
        [Self::NANOS, Self::MICROS, Self::MILLIS]
            .into_iter()
            .find(|unit| time >= 1e8 * unit.per_second)
    }
}

/// Reads one column of times, in the order of its rows.
pub(crate) struct TimeParser {
    unit: Unit,
    /// A busy log has the same time on many lines, and a date is slow to parse.
    latest_text: Vec<u8>,
    latest: f64,
    joined: Vec<u8>,
}

impl Default for TimeParser {
    fn default() -> Self {
        Self::new(Unit::SECONDS)
    }
}

impl TimeParser {
    pub(crate) fn new(unit: Unit) -> Self {
        Self { unit, latest_text: Vec::new(), latest: 0.0, joined: Vec::new() }
    }

    /// The time in seconds, or what is wrong with it.
    pub(crate) fn read(&mut self, text: &[u8]) -> Result<f64, String> {
        if text.is_empty() || text != self.latest_text {
            let is_iso = text.get(4) == Some(&b'-') && text.get(7) == Some(&b'-');
            let time = (!is_iso)
                .then(|| number(text))
                .flatten()
                .map(|number| number / self.unit.per_second)
                .or_else(|| self.time_of_day(text))
                .or_else(|| date(text))
                .or_else(|| Some(Stamp::first_in(text).filter(|it| it.is_exact())?.near(0.0)));
            self.latest = time.ok_or_else(|| {
                format!(
                    "the time {} is neither a plain number nor like 2026-03-03T10:00:00Z; mend it, or choose another --time-column",
                    excerpt(text)
                )
            })?;
            text.clone_into(&mut self.latest_text);
        }
        Ok(self.latest)
    }

    /// The latest time that could be read.
    pub(crate) fn latest(&self) -> f64 {
        self.latest
    }

    /// Goes on from `time`, for rows that have none that can be read.
    pub(crate) fn resume(&mut self, time: f64) {
        self.latest_text.clear();
        self.latest = time;
    }

    /// Like `read`, for a date and a time of day that stand apart.
    pub(crate) fn read_on(&mut self, date: &[u8], time: &[u8]) -> Result<f64, String> {
        let mut joined = mem::take(&mut self.joined);
        joined.clear();
        joined.extend(date.iter().chain(b" ").chain(time));
        let time = self.read(&joined);
        self.joined = joined;
        time
    }

    /// A time without a date is on the day that puts it nearest to the time before.
    fn time_of_day(&self, text: &[u8]) -> Option<f64> {
        let time: Time = is_clock(text).then(|| str::from_utf8(text))?.ok()?.parse().ok()?;
        let seconds = time.duration_since(Time::midnight()).as_secs_f64();
        Some(seconds + ((self.latest - seconds) / DAY).round().max(0.0) * DAY)
    }
}

/// Whether `text` starts like `10:00:00`.
pub(crate) fn is_clock(text: &[u8]) -> bool {
    matches!(text, [b'0'..=b'2', b'0'..=b'9', b':', b'0'..=b'5', _, b':', b'0'..=b'6', _, ..])
}

/// A finite number, whole or not.
pub(crate) fn number(text: &[u8]) -> Option<f64> {
    let any = || str::from_utf8(text).ok()?.parse().ok().filter(|number: &f64| number.is_finite());
    decimal(text).map(|whole| whole as f64).or_else(any)
}

/// The seconds in a number that may be a time since the epoch, in any unit, from 2001 to 2096.
pub(crate) fn epoch(text: &[u8]) -> Option<f64> {
    let count = number(text.get(..10).and(Some(text))?)?;
    let seconds = count / Unit::of_magnitude(count).map_or(1.0, |unit| unit.per_second);
    (RECENT..4.0 * RECENT).contains(&seconds).then_some(seconds)
}

/// ISO 8601, in UTC unless it has an offset, or the form of access logs.
fn date(text: &[u8]) -> Option<f64> {
    let moment: Timestamp = if text.get(2) == Some(&b'/') {
        strtime::parse("%d/%b/%Y:%H:%M:%S%.f %z", text).ok()?.to_timestamp().ok()?
    } else {
        let pieces = Pieces::parse(text.strip_suffix(b" UTC").unwrap_or(text)).ok()?;
        let civil = pieces.date().to_datetime(pieces.time().unwrap_or(Time::midnight()));
        pieces.to_numeric_offset().unwrap_or(Offset::UTC).to_timestamp(civil).ok()?
    };
    Some(moment.as_duration().as_secs_f64())
}
