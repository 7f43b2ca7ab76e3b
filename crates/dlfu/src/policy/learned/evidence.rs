//! When keys of each class have come back, and the chances that follow from it.

use core::array::from_fn;

use super::word::{
    BUCKETS, CLASSES, GAPS, LEVELS, MISSED, SPLIT_LEVELS, WRITTEN, first_class_of, start_of,
};

pub(super) type Row = [f32; BUCKETS];
/// By class and by bucket of age.
pub(super) type Grid = [Row; CLASSES];

pub(super) const EMPTY: Grid = [[0.0; BUCKETS]; CLASSES];

/// The chance of a return in a bucket that is assumed of a new key: `FLOOR`, and a part that grows
/// with the square of the age to `PLATEAU` at `KNEE` turnovers. So ages at which no key has been
/// seen yet are given the benefit of the doubt, and a first loop is not flushed.
const FLOOR: f32 = 0.003;
const PLATEAU: f32 = 0.16;
const KNEE: f32 = 1.65;
/// A key of each level is assumed to return this much more often than a new one, up to a chance of
/// `MOST_ASSUMED`; or `OVER_BELOW` times as often as keys of the level below do, if that is more.
const OVER_NEW: [f32; LEVELS] = [2.0, 4.0, 6.0, 8.0, 10.0, 12.0];
const MOST_ASSUMED: f32 = 0.5;
const OVER_BELOW: f32 = 1.7;
/// For how many keys an assumption counts in a cache of 2,048: that about new keys, that about a
/// level, and that each gap is like its level.
const TRUST_NEW: f32 = 65.0;
const TRUST_LEVEL: f32 = 170.0;
const TRUST_GAP: f32 = 120.0;
/// A class that has more waits on record than this forgets faster, and so follows a change sooner.
const PLENTY: f32 = 16_000.0;

/// How the waits between the accesses of keys have ended.
#[derive(Clone)]
pub(super) struct Evidence {
    /// With a get.
    pub(super) returns: Grid,
    /// Out of sight: the key was forgotten, or written again. See also `fade`.
    pub(super) losses: Grid,
}

/// The returns in each bucket, and the keys that were at risk of returning there.
#[derive(Clone, Copy, Default)]
struct Record {
    returns: Row,
    at_risk: Row,
}

impl Record {
    fn plus(self, other: &Self) -> Self {
        Self {
            returns: from_fn(|at| self.returns[at] + other.returns[at]),
            at_risk: from_fn(|at| self.at_risk[at] + other.at_risk[at]),
        }
    }

    /// The chance of a return in each bucket, where `prior` counts for `trust` keys.
    fn chances(&self, prior: &Row, trust: f32) -> Row {
        from_fn(|at| (self.returns[at] + trust * prior[at]) / (self.at_risk[at] + trust))
    }
}

impl Evidence {
    pub(super) const NONE: Self = Self { returns: EMPTY, losses: EMPTY };

    /// Multiplies each class's evidence by `slow`, or if it has plenty by as little as `fast`.
    ///
    /// What the `waiting` keys have shown so far must fade too. They will be counted in full again
    /// and again, so the part that fades is taken off the losses.
    pub(super) fn fade(&mut self, waiting: &Grid, slow: f32, fast: f32) {
        for ((returns, losses), waiting) in
            self.returns.iter_mut().zip(&mut self.losses).zip(waiting)
        {
            let waits: Row = from_fn(|at| returns[at] + losses[at]);
            let factor = (PLENTY / waits.iter().sum::<f32>().max(1.0)).clamp(fast, slow);
            // Subnormal numbers are slow.
            let fade = |count: f32| if count.abs() > 1e-6 { count * factor } else { 0.0 };
            *returns = returns.map(fade);
            *losses = from_fn(|at| fade(losses[at]) - (1.0 - factor) * waiting[at]);
        }
    }

    /// Moves all of `other` here.
    pub(super) fn absorb(&mut self, other: &mut Self) {
        for (own, others) in
            [(&mut self.returns, &mut other.returns), (&mut self.losses, &mut other.losses)]
        {
            for (own, other) in own.as_flattened_mut().iter_mut().zip(others.as_flattened_mut()) {
                *own += core::mem::take(other);
            }
        }
    }

    fn record(&self, class: usize, waiting: &Grid) -> Record {
        let returns = self.returns[class];
        let mut at_risk = [0.0; BUCKETS];
        let mut later = 0.0_f32;
        for at in (0..BUCKETS).rev() {
            // These were seen for about half of the bucket.
            let unfinished = self.losses[class][at] + waiting[class][at];
            at_risk[at] = returns[at] + (later + unfinished / 2.0).max(0.0);
            later += returns[at] + unfinished;
        }
        Record { returns, at_risk }
    }

    /// Gives `take` each class with its chances of a return. `waiting` are the keys that have not
    /// returned yet, and the evidence is of a cache of `entries`.
    pub(super) fn chances(&self, waiting: &Grid, entries: f32, mut take: impl FnMut(usize, &Row)) {
        let scale = libm::sqrtf(entries / 2_048.0);
        let assumed: Row = from_fn(|at| {
            let part = (start_of(at + 1) / KNEE).min(1.0);
            FLOOR + PLATEAU * part * part
        });
        let mut below = self.record(MISSED, waiting).chances(&assumed, TRUST_NEW * scale);
        take(MISSED, &below);
        take(WRITTEN, &self.record(WRITTEN, waiting).chances(&assumed, TRUST_NEW * scale));
        for (level, over_new) in OVER_NEW.into_iter().enumerate() {
            let first = first_class_of(level);
            let prior: Row = from_fn(|at| {
                (over_new * assumed[at]).min(MOST_ASSUMED).max((OVER_BELOW * below[at]).min(0.9))
            });
            if level >= SPLIT_LEVELS {
                below = self.record(first, waiting).chances(&prior, TRUST_LEVEL * scale);
                take(first, &below);
                continue;
            }
            let records: [Record; GAPS] = from_fn(|gap| self.record(first + gap, waiting));
            let all = records.iter().fold(Record::default(), Record::plus);
            below = all.chances(&prior, TRUST_LEVEL * scale);
            for (gap, record) in records.iter().enumerate() {
                take(first + gap, &record.chances(&below, TRUST_GAP * scale));
            }
        }
    }
}
