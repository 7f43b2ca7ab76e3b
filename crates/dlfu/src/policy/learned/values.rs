//! What an entry of each class and age promises: hits per unit of time held.

use super::evidence::Row;
use super::word::{BUCKETS, CLASSES, MISSED, bucket, start_of};

/// A binary logarithm, in 128ths, so that multiplying is adding.
pub(super) type Value = i32;
pub(super) const OCTAVE: Value = 128;
/// A bucket is worth at most this much less than the one before: returns do not keep to the edges
/// of buckets, and workloads drift.
const STEEPEST_FALL: i16 = 6 * OCTAVE as i16;
/// A shallower dip is taken for noise.
const LEAST_DIP: i16 = OCTAVE as i16 * 2 / 5;
/// Dips are looked for up to this bucket, at 16 turnovers. Later ones come from the assumptions.
const LAST_DIP: usize = 24;

fn logarithm(number: f32) -> Value {
    (number.to_bits() >> 16) as Value - 127 * OCTAVE
}

#[derive(Clone)]
pub(super) struct Values {
    pub(super) by_class: [[i16; BUCKETS]; CLASSES],
    /// The first bucket past the deepest dip of each class's values, where waiting starts to pay.
    pub(super) rises: [u8; CLASSES],
    /// Whether most returns come after more than a turnover.
    pub(super) are_returns_late: bool,
    /// The turnovers from which they were learned.
    pub(super) lived: f32,
}

/// Holding an entry through some buckets.
#[derive(Clone, Copy, Default)]
struct Stretch {
    hits: f32,
    time: f32,
    /// The chance that it has not returned by the end.
    survival: f32,
}

impl Values {
    pub(super) const NONE: Self = Self {
        by_class: [[0; BUCKETS]; CLASSES],
        rises: [0; CLASSES],
        are_returns_late: false,
        lived: 0.0,
    };

    #[inline(always)]
    pub(super) fn of(&self, class: usize, age: u32) -> Value {
        self.by_class[class][bucket(age)].into()
    }

    /// Gives each bucket the best ratio of hits to time, over all times for which an entry might
    /// still be held: its Gittins index.
    pub(super) fn set(&mut self, class: usize, chances: &Row) {
        let mut values = [0; BUCKETS];
        let mut later = [Stretch::default(); BUCKETS];
        let mut len = 0;
        for at in (0..BUCKETS).rev() {
            let hits = chances[at];
            let time = (start_of(at + 1) - start_of(at)) * (1.0 - hits / 2.0);
            let mut best = Stretch { hits, time, survival: 1.0 - hits };
            while let Some(next) =
                later[..len].last().filter(|it| it.hits * best.time > best.hits * it.time)
            {
                best.hits += best.survival * next.hits;
                best.time += best.survival * next.time;
                best.survival *= next.survival;
                len -= 1;
            }
            later[len] = best;
            len += 1;
            values[at] = logarithm(best.hits / best.time) as i16;
        }
        for at in 1..BUCKETS {
            values[at] = values[at].max(values[at - 1] - STEEPEST_FALL);
        }
        self.set_row(class, values);
    }

    pub(super) fn set_row(&mut self, class: usize, values: [i16; BUCKETS]) {
        self.by_class[class] = values;
        self.rises[class] = BUCKETS as u8;
        let mut peak = i16::MIN;
        let mut deepest = LEAST_DIP;
        for at in (0..LAST_DIP).rev() {
            peak = peak.max(values[at]);
            if peak - values[at] > deepest {
                deepest = peak - values[at];
                self.rises[class] = at as u8 + 1;
            }
        }
    }

    /// The turnovers for which a key that was missed once keeps half of its first value.
    pub(super) fn half_life_of_new(&self) -> f32 {
        let values = &self.by_class[MISSED];
        let is_halved = |&value: &i16| Value::from(value) < Value::from(values[0]) - OCTAVE;
        start_of(values.iter().position(is_halved).unwrap_or(BUCKETS))
    }
}
