//! What a cache has learned, and when it learns anew.

use alloc::boxed::Box;

use super::evidence::{EMPTY, Evidence, Grid};
use super::surprise::{Surprise, bands};
use super::values::Values;
use super::word::{TURNOVER, bucket, decay};

/// In how many turnovers evidence fades to 1/e: in general, and in a class that has plenty.
const MEMORY: f32 = 72.0;
const SHORTEST_MEMORY: f32 = 8.0;
/// A greater surprise makes the evidence fade at once, by this many powers of e for each unit.
const TOLERATED_SURPRISE: f32 = 0.2;
const FORGETTING: f32 = 14.0;
/// A lesson costs the same at any size, so once a cache has settled it takes one only in the time of
/// this many misses, or in half a turnover.
const SETTLED_PAUSE: f32 = 4_096.0;
/// Until then the pause is this share of the time that it has learned for; and always at least this
/// many turnovers.
const EARLY_PAUSE: f32 = 0.05;
const SHORTEST_PAUSE: f32 = 0.11;

#[derive(Clone)]
pub(crate) struct Knowledge {
    pub(super) values: Values,
    pub(super) evidence: Evidence,
    /// The turnovers since the latest lesson.
    unlearned: f32,
    surprise: Surprise,
    /// What the next lesson keeps of the evidence.
    trust: f32,
}

impl Knowledge {
    /// The assumptions alone.
    pub(super) fn new() -> Box<Self> {
        let mut new = Box::new(Self::NONE);
        new.conclude(&EMPTY, 1.0);
        new
    }

    const NONE: Self = Self {
        values: Values::NONE,
        evidence: Evidence::NONE,
        unlearned: 0.0,
        surprise: Surprise::NONE,
        trust: 1.0,
    };

    /// Lets `turnovers` of a cache of `entries` pass, and says whether a lesson is due. The
    /// evidence is of `sampled` entries.
    pub(super) fn pass(&mut self, turnovers: f32, entries: f32, sampled: f32) -> bool {
        self.unlearned += turnovers;
        let surprise = self.surprise.pass(turnovers, &self.evidence.returns, sampled);
        if surprise > TOLERATED_SURPRISE {
            self.trust = decay((FORGETTING * (surprise - TOLERATED_SURPRISE)).into()) as f32;
            self.values.lived *= self.trust * self.trust;
            return true;
        }
        self.unlearned
            >= (self.values.lived * EARLY_PAUSE)
                .min((SETTLED_PAUSE / entries).max(0.5))
                .max(SHORTEST_PAUSE)
    }

    /// `waiting` are the keys that have not returned yet. The evidence is of `sampled` entries.
    pub(super) fn learn(&mut self, waiting: &Grid, sampled: f32) {
        let before = bands(&self.evidence.returns);
        if self.trust < 1.0 {
            self.evidence.fade(waiting, self.trust, self.trust);
            self.trust = 1.0;
        }
        self.conclude(waiting, sampled);
        let [slow, fast] =
            [MEMORY, SHORTEST_MEMORY].map(|memory| decay((self.unlearned / memory).into()) as f32);
        self.evidence.fade(waiting, slow, fast);
        self.surprise.overlook(before, &self.evidence.returns);
        self.values.lived += core::mem::take(&mut self.unlearned);
    }

    fn conclude(&mut self, waiting: &Grid, sampled: f32) {
        self.evidence.chances(waiting, sampled, |class, chances| self.values.set(class, chances));
        let mut lead = 0.0;
        for returns in &self.evidence.returns {
            let (soon, late) = returns.split_at(bucket(TURNOVER) + 1);
            lead += late.iter().sum::<f32>() - soon.iter().sum::<f32>();
        }
        self.values.are_returns_late = lead > 0.0;
    }

    /// For a snapshot. `docs/snapshots.md` gives the order.
    #[cfg(feature = "serde")]
    pub(crate) fn to_numbers(&self) -> Vec<f32> {
        let mut numbers = vec![self.values.lived, self.values.are_returns_late.into()];
        numbers.extend(self.values.by_class.as_flattened().iter().map(|&value| f32::from(value)));
        numbers.extend(self.evidence.returns.as_flattened());
        numbers.extend(self.evidence.losses.as_flattened());
        numbers
    }

    /// `None` if no cache can have learned them.
    #[cfg(feature = "serde")]
    pub(crate) fn from_numbers(numbers: &[f32]) -> Option<Box<Self>> {
        let cells = EMPTY.as_flattened().len();
        let (&[lived, are_returns_late], grids) = numbers.split_first_chunk()?;
        let (values, evidence) =
            grids.split_at_checked(cells).filter(|_| grids.len() == 3 * cells)?;
        let (returns, losses) = evidence.split_at(cells);
        let is_sound = numbers.iter().all(|number| number.abs() < 1e15)
            && values.iter().all(|value| value.abs() < 16_384.0)
            && returns.iter().all(|&count| count >= 0.0);
        let mut new = is_sound.then(|| Box::new(Self::NONE))?;
        new.values.lived = lived;
        new.evidence.returns.as_flattened_mut().copy_from_slice(returns);
        new.evidence.losses.as_flattened_mut().copy_from_slice(losses);
        new.surprise.overlook(bands(&EMPTY), &new.evidence.returns);
        new.values.are_returns_late = are_returns_late != 0.0;
        for (class, values) in values.chunks(EMPTY[0].len()).enumerate() {
            new.values.set_row(class, core::array::from_fn(|at| values[at] as i16));
        }
        Some(new)
    }
}
