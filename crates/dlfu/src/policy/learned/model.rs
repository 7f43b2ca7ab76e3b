//! What the policy has learned: [`ReuseHistograms`] of what happened, the [`HitDensity`] that follows
//! from them, and a [`DriftDetector`] that notices when they are out of date.

use alloc::boxed::Box;
use core::array::from_fn;
use core::mem;

use super::grid::{Column, EMPTY, Grid, ONE, Row, ZERO, fill_columns, sum_of_columns};
use super::state::{
    BUCKETS, CLASSES, GAPS, LEVELS, MISSED, REUSED, SPLIT_LEVELS, TURNOVER, bucket, decay,
    first_class_of, start_of,
};
use crate::math;

/// The histograms fade to 1/e in this many turnovers, or in as few as `SHORTEST_MEMORY` in a class
/// that has plenty of samples.
const MEMORY: f32 = 72.0;
const SHORTEST_MEMORY: f32 = 8.0;
/// More drift than this makes them fade at once, by `FORGETTING` powers of e for each unit.
const TOLERATED_DRIFT: f32 = 0.2;
const FORGETTING: f32 = 14.0;
/// An update costs the same at any size. So a cache that has settled makes one only in the time of
/// this many misses, or in half a turnover if that is longer.
const SETTLED_INTERVAL: f32 = 4_096.0;
/// Until then the interval is this share of the time that it has learned for.
const EARLY_INTERVAL: f32 = 0.05;
/// The interval is always at least this many turnovers, and the time of this many misses.
const SHORTEST_INTERVAL: f32 = 0.11;
const FEWEST_MISSES: f32 = 120.0;

#[derive(Clone)]
pub(crate) struct Model {
    pub(super) density: HitDensity,
    pub(super) histograms: ReuseHistograms,
    turnovers_since_update: f32,
    drift: DriftDetector,
    /// The next update keeps this share of the histograms.
    kept: f32,
}

impl Model {
    const BLANK: Self = Self {
        density: HitDensity::UNTRAINED,
        histograms: ReuseHistograms { reused: EMPTY, censored: EMPTY },
        turnovers_since_update: 0.0,
        drift: DriftDetector::BLANK,
        kept: 1.0,
    };

    /// Returns a model that has only the priors.
    pub(super) fn new() -> Box<Self> {
        let mut model = Box::new(Self::BLANK);
        model.compute_density(&EMPTY, 1.0);
        model
    }

    /// Lets `turnovers` of a cache of `entries` pass, and says whether an update is due. The
    /// histograms are scaled to a cache of `sampled` entries.
    pub(super) fn advance(&mut self, turnovers: f32, entries: f32, sampled: f32) -> bool {
        self.turnovers_since_update += turnovers;
        let drift = self.drift.advance(turnovers, &self.histograms.reused, sampled);
        if drift > TOLERATED_DRIFT {
            self.kept = decay((FORGETTING * (drift - TOLERATED_DRIFT)).into()) as f32;
            self.density.turnovers *= self.kept * self.kept;
            return true;
        }
        let settled = (SETTLED_INTERVAL / entries).max(0.5);
        let interval = (self.density.turnovers * EARLY_INTERVAL).min(settled);
        self.turnovers_since_update >= interval.max(SHORTEST_INTERVAL).max(FEWEST_MISSES / entries)
    }

    /// Computes the hit densities anew. `waiting` counts the keys that have not been reused yet.
    pub(super) fn update(&mut self, waiting: &Grid, sampled: f32) {
        let before = bands(&self.histograms.reused);
        if self.kept < 1.0 {
            self.histograms.fade(waiting, self.kept, self.kept);
            self.kept = 1.0;
        }
        self.compute_density(waiting, sampled);
        let turnovers = mem::take(&mut self.turnovers_since_update);
        let [slow, fast] =
            [MEMORY, SHORTEST_MEMORY].map(|it| decay((turnovers / it).into()) as f32);
        self.histograms.fade(waiting, slow, fast);
        self.drift.ignore_change(before, &self.histograms.reused);
        self.density.turnovers += turnovers;
    }

    fn compute_density(&mut self, waiting: &Grid, sampled: f32) {
        self.density.set(&self.histograms.hazards(waiting, sampled), sampled);
        let (soon, late) = self.histograms.reused.split_at(bucket(TURNOVER) + 1);
        self.density.is_reuse_late = Row::sum(late).total() > Row::sum(soon).total();
    }

    /// Lays the model out for a snapshot, as `docs/snapshots.md` describes.
    #[cfg(feature = "serde")]
    pub(crate) fn to_numbers(&self) -> Vec<f32> {
        let mut numbers = vec![self.density.turnovers, self.density.is_reuse_late.into()];
        let values = self.density.by_age.map(|values| Row(values.map(f32::from)));
        for grid in [&values, &self.histograms.reused, &self.histograms.censored] {
            numbers.extend((0..CLASSES).flat_map(|class| grid.map(|row| row[class])));
        }
        numbers
    }

    /// Returns `None` for numbers that no cache can have learned.
    #[cfg(feature = "serde")]
    pub(crate) fn from_numbers(numbers: &[f32]) -> Option<Box<Self>> {
        let cells = CLASSES * BUCKETS;
        let (&[turnovers, is_reuse_late], grids) = numbers.split_first_chunk()?;
        let (values, rest) = grids.split_at_checked(cells).filter(|_| grids.len() == 3 * cells)?;
        let (reused, censored) = rest.split_at(cells);
        let is_sound = numbers.iter().all(|number| number.abs() < 1e15)
            && values.iter().all(|value| value.abs() < 16_384.0)
            && reused.iter().all(|&count| count >= 0.0);
        let mut model = is_sound.then(|| Box::new(Self::BLANK))?;
        let grid = |cells: &[f32]| from_fn(|at| Row(from_fn(|class| cells[class * BUCKETS + at])));
        model.histograms = ReuseHistograms { reused: grid(reused), censored: grid(censored) };
        model.drift.ignore_change(bands(&EMPTY), &model.histograms.reused);
        model.density.turnovers = turnovers;
        model.density.is_reuse_late = is_reuse_late != 0.0;
        model.density.by_age =
            grid(values).map(|row| row.0.map(|value| value.clamp(-8_000.0, 8_000.0) as i16));
        model.density.find_dips();
        Some(model)
    }
}

/// The prior hazard of a new key is `FLOOR`, plus a part that grows with the square of the age up to
/// `PLATEAU` at `KNEE` turnovers. So ages that no key has reached yet get the benefit of the doubt,
/// and a first loop is not flushed.
const FLOOR: f32 = 0.004;
const PLATEAU: f32 = 0.16;
const KNEE: f32 = 1.65;
/// The prior of each level of count is this multiple of a new key's, up to `MAX_PRIOR`. If
/// `OVER_LEVEL_BELOW` times the hazard of the level below is more, it is that.
const OVER_NEW: [f32; LEVELS] = [2.0, 4.0, 6.0, 8.0, 10.0, 12.0];
const MAX_PRIOR: f32 = 0.5;
const OVER_LEVEL_BELOW: f32 = 1.7;
/// In a cache of 2,048 entries, a prior counts for this many keys: the prior of new keys, that of a
/// level, and the assumption that each gap behaves like its level.
const STRENGTH_OF_NEW: f32 = 65.0;
const STRENGTH_OF_LEVEL: f32 = 170.0;
const STRENGTH_OF_GAP: f32 = 120.0;
/// A class with more samples than this forgets faster, and so follows a change sooner.
const PLENTY: f32 = 16_000.0;

/// How the waits between the accesses of keys have ended, by class and by age.
#[derive(Clone)]
pub(super) struct ReuseHistograms {
    /// These ended with a call on the key.
    pub(super) reused: Grid,
    /// The end of these is unknown, because the key was forgotten or taken out with others. A wait
    /// that ended with the entry's expiry is in the last bucket, as one that never ends.
    pub(super) censored: Grid,
}

impl ReuseHistograms {
    /// Multiplies each class by `slow`, or if it has plenty of samples by as little as `fast`.
    ///
    /// What the `waiting` keys have shown so far must fade too. They will be counted in full again
    /// and again, so the part that fades is taken off the censored ones.
    fn fade(&mut self, waiting: &Grid, slow: f32, fast: f32) {
        let samples = Row::sum(&self.reused) + Row::sum(&self.censored);
        let kept = (Row::all(PLENTY) / samples.max(ONE)).max(Row::all(fast)).min(Row::all(slow));
        // The sum rounds tiny counts to 0, because subnormal numbers are slow.
        let fade = |row: Row| row * kept + ONE - ONE;
        for (at, &waiting) in waiting.iter().enumerate() {
            self.reused[at] = fade(self.reused[at]);
            self.censored[at] = fade(self.censored[at]) - (ONE - kept) * waiting;
        }
    }

    /// Moves all of `other` here.
    pub(super) fn absorb(&mut self, other: &mut Self) {
        for at in 0..BUCKETS {
            self.reused[at] += mem::replace(&mut other.reused[at], ZERO);
            self.censored[at] += mem::replace(&mut other.censored[at], ZERO);
        }
    }

    /// The *hazard* is the chance that a key which reaches a bucket is reused there. The histograms
    /// are of a cache of `entries`.
    fn hazards(&self, waiting: &Grid, entries: f32) -> Grid {
        let scale = math::sqrt(entries / 2_048.0);
        let strength = Row(from_fn(|class| match class {
            ..REUSED => STRENGTH_OF_NEW * scale,
            _ if class < first_class_of(SPLIT_LEVELS) => STRENGTH_OF_GAP * scale,
            _ => STRENGTH_OF_LEVEL * scale,
        }));
        // These are the keys that reached each bucket, and so could have been reused there.
        let mut at_risk = EMPTY;
        let mut older = ZERO;
        for at in (0..BUCKETS).rev() {
            // These keys were observed for about half of the bucket.
            let unfinished = self.censored[at] + waiting[at];
            at_risk[at] = self.reused[at] + (older + unfinished * Row::all(0.5)).max(ZERO);
            older += self.reused[at] + unfinished;
        }
        let mut hazards = priors(&self.reused, &at_risk, scale);
        for (at, prior) in hazards.iter_mut().enumerate() {
            *prior = (self.reused[at] + strength * *prior) / (at_risk[at] + strength);
        }
        hazards
    }
}

/// The hazards that are assumed where samples are few. Each level's depend on the level below.
fn priors(reused: &Grid, at_risk: &Grid, scale: f32) -> Grid {
    let hazard = |reused: Column, at_risk: Column, prior: &Column, strength: f32| -> Column {
        from_fn(|at| (reused[at] + strength * scale * prior[at]) / (at_risk[at] + strength * scale))
    };
    let of_new: Column = from_fn(|at| {
        let part = (start_of(at + 1) / KNEE).min(1.0);
        FLOOR + PLATEAU * part * part
    });
    let mut priors = of_new.map(Row::all);
    let missed = |grid: &Grid| sum_of_columns::<1>(grid, MISSED);
    let mut below = hazard(missed(reused), missed(at_risk), &of_new, STRENGTH_OF_NEW);
    for (level, over_new) in OVER_NEW.into_iter().enumerate() {
        let first = first_class_of(level);
        let prior: Column = from_fn(|at| {
            (over_new * of_new[at]).min(MAX_PRIOR).max((OVER_LEVEL_BELOW * below[at]).min(0.9))
        });
        let sum = if level < SPLIT_LEVELS { sum_of_columns::<GAPS> } else { sum_of_columns::<1> };
        below = hazard(sum(reused, first), sum(at_risk, first), &prior, STRENGTH_OF_LEVEL);
        if level < SPLIT_LEVELS {
            fill_columns::<GAPS>(&mut priors, first, &below);
        } else {
            fill_columns::<1>(&mut priors, first, &prior);
        }
    }
    priors
}

/// The binary logarithm of a hit density, in 128ths, so that multiplying is adding.
pub(super) type Score = i32;
/// A factor of two.
pub(super) const OCTAVE: Score = 128;
/// A bucket is worth at most this much less than the one before, because reuse does not keep to the
/// edges of buckets, and workloads drift.
const STEEPEST_FALL: i16 = 6 * OCTAVE as i16;
/// A shallower dip is taken for noise.
const SHALLOWEST_DIP: i16 = OCTAVE as i16 * 2 / 5;
/// Dips are looked for up to this bucket, at 16 turnovers. Later ones come from the priors.
const LAST_DIP: usize = 24;
/// In a cache of under `EXACT_FROM` entries, an entry is valued as if it were held for up to `NEAR`
/// buckets, or else until a bucket whose number is a multiple of `FAR_STEP`. That halves the time.
const EXACT_FROM: f32 = 4_096.0;
const NEAR: usize = 3;
const FAR_STEP: usize = 4;

/// The hits that an entry of each class and age promises, per unit of the time that it is held.
#[derive(Clone)]
pub(super) struct HitDensity {
    pub(super) by_age: [[i16; CLASSES]; BUCKETS],
    /// The deepest dip of each class. Past that, waiting starts to pay. A class without one has the
    /// highest score there is.
    pub(super) dip_buckets: [u8; CLASSES],
    pub(super) dip_scores: [i16; CLASSES],
    /// Whether most reuses come after more than a turnover.
    pub(super) is_reuse_late: bool,
    /// The number of turnovers from which this was learned.
    pub(super) turnovers: f32,
}

impl HitDensity {
    /// What a cache without a model goes by. The density halves as the age doubles. That of a reused
    /// key is far higher, and rises with its class.
    pub(super) const UNTRAINED: Self = Self {
        by_age: {
            let (mut scores, mut cell) = ([[0; CLASSES]; BUCKETS], 0);
            while cell < BUCKETS * CLASSES {
                let (at, class) = (cell / CLASSES, cell % CLASSES);
                let lead = if class < REUSED { 0 } else { 16 + class as Score };
                scores[at][class] = ((lead - at as Score) * OCTAVE / 2) as i16;
                cell += 1;
            }
            scores
        },
        dip_buckets: [0; CLASSES],
        dip_scores: [i16::MAX; CLASSES],
        is_reuse_late: false,
        turnovers: 0.0,
    };

    /// Gives each bucket the best ratio of hits to time, over all the times for which an entry might
    /// still be held. That is its Gittins index.
    fn set(&mut self, hazards: &Grid, entries: f32) {
        let near = if entries < EXACT_FROM { NEAR } else { BUCKETS };
        // Of the keys that enter the first bucket, this share reaches each one without a reuse. The
        // floor keeps it from underflowing.
        let mut survival = [ONE; BUCKETS + 1];
        for at in 0..BUCKETS {
            survival[at + 1] = survival[at] * (ONE - hazards[at]).max(Row::all(0.1));
        }
        // They are held for this long from each bucket on.
        let mut time_left = [ZERO; BUCKETS + 1];
        for at in (0..BUCKETS).rev() {
            let width = start_of(at + 1) - start_of(at);
            let time = Row::all(width) * (ONE - hazards[at] * Row::all(0.5));
            time_left[at] = time_left[at + 1] + survival[at] * time;
            let mut best = hazards[at] / time;
            let mut end = at + 2;
            while end <= BUCKETS {
                let hits = survival[at] - survival[end];
                best = (hits / (time_left[at] - time_left[end])).max(best);
                end = if end < at + near { end + 1 } else { (end + 1).next_multiple_of(FAR_STEP) };
            }
            // The top bits of a float are close enough to its logarithm.
            self.by_age[at] =
                from_fn(|class| (best[class].to_bits() >> 16) as i16 - 127 * OCTAVE as i16);
        }
        for at in 1..BUCKETS {
            let [before, own] = [self.by_age[at - 1], self.by_age[at]];
            self.by_age[at] = from_fn(|class| own[class].max(before[class] - STEEPEST_FALL));
        }
        self.find_dips();
    }

    fn find_dips(&mut self) {
        let mut peak = self.by_age[LAST_DIP - 1];
        let mut deepest = [SHALLOWEST_DIP; CLASSES];
        let (mut buckets, mut scores) = ([0; CLASSES], [i16::MAX; CLASSES]);
        for (at, values) in self.by_age[..LAST_DIP].iter().enumerate().rev() {
            for class in 0..CLASSES {
                peak[class] = peak[class].max(values[class]);
                let depth = peak[class] - values[class];
                let is_deepest = depth > deepest[class];
                deepest[class] = deepest[class].max(depth);
                buckets[class] = if is_deepest { at as i16 } else { buckets[class] };
                scores[class] = if is_deepest { values[class] } else { scores[class] };
            }
        }
        (self.dip_buckets, self.dip_scores) = (buckets.map(|at| at as u8), scores);
    }

    /// Makes the best entries the worst, to test the guard.
    pub(super) fn invert(&mut self) {
        self.by_age.as_flattened_mut().iter_mut().for_each(|value| *value = -*value);
        self.find_dips();
    }

    /// The turnovers for which a key that was missed once keeps half of its first hit density.
    pub(super) fn half_life_of_new(&self) -> f32 {
        let value = |at: usize| Score::from(self.by_age[at][MISSED]);
        start_of((0..BUCKETS).find(|&at| value(at) < value(0) - OCTAVE).unwrap_or(BUCKETS))
    }
}

/// The rates are measured over a turnover, or in a small cache over this many misses.
const SHORTEST_WINDOW: f32 = 1_024.0;
/// The range of rates closes in on the present one in this many turnovers.
const RANGE_MEMORY: f32 = 24.0;
/// No change matters within so low a rate of reuse.
const NEGLIGIBLE_RATE: f32 = 0.1;
/// Ages are taken in bands of two octaves.
const BANDS: usize = BUCKETS / 4;

/// Notices when keys are reused as they have not been for a long time, so that old samples can go.
///
/// It keeps the range in which the rate of reuse at each age has lately been. A workload that swings
/// to and fro stays within that range, and so is not taken for a new one each time.
#[derive(Clone)]
struct DriftDetector {
    /// The reuses on record when the present window began, and the turnovers since.
    counted: [f32; BANDS],
    turnovers: f32,
    /// The range, in reuses for each entry and turnover.
    lowest: [f32; BANDS],
    highest: [f32; BANDS],
}

fn bands(reused: &Grid) -> [f32; BANDS] {
    from_fn(|band| Row::sum(&reused[4 * band..][..4]).total())
}

impl DriftDetector {
    /// The first range is so wide that nothing counts as drift.
    const BLANK: Self =
        Self { counted: [0.0; BANDS], turnovers: 0.0, lowest: [0.0; BANDS], highest: [1.0; BANDS] };

    /// The histogram has changed from `before` by fading, which is not drift.
    fn ignore_change(&mut self, before: [f32; BANDS], reused: &Grid) {
        let after = bands(reused);
        self.counted = from_fn(|band| self.counted[band] + after[band] - before[band]);
    }

    /// Lets `turnovers` pass, and returns the share of the latest reuses that lay outside the range.
    fn advance(&mut self, turnovers: f32, reused: &Grid, sampled: f32) -> f32 {
        self.turnovers += turnovers;
        if self.turnovers < (SHORTEST_WINDOW / sampled).max(1.0) {
            return 0.0;
        }
        let turnovers = mem::take(&mut self.turnovers);
        let counted = bands(reused);
        let kept = RANGE_MEMORY / (RANGE_MEMORY + turnovers);
        let mut outside = 0.0;
        let mut all = NEGLIGIBLE_RATE;
        for (band, reuses) in counted.into_iter().enumerate() {
            let rate = (reuses - self.counted[band]) / (turnovers * sampled);
            let nearest = rate.max(self.lowest[band]).min(self.highest[band]);
            outside += (rate - nearest).abs();
            all += rate.max(nearest);
            self.lowest[band] = rate + (self.lowest[band] - rate).min(0.0) * kept;
            self.highest[band] = rate + (self.highest[band] - rate).max(0.0) * kept;
        }
        self.counted = counted;
        outside / all
    }
}
