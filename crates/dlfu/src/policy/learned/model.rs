//! What the policy has learned: [`ReuseHistograms`] of what happened, the [`HitDensity`] that follows
//! from them, and a [`DriftDetector`] that notices when they are out of date.

use alloc::boxed::Box;
use core::array::from_fn;
use core::mem;

use super::state::{
    BUCKETS, CLASSES, GAPS, LEVELS, MISSED, SPLIT_LEVELS, TURNOVER, WRITTEN, bucket, decay,
    first_class_of, start_of,
};

/// A number for each bucket of age.
type Row = [f32; BUCKETS];
/// A row for each class.
pub(super) type Grid = [Row; CLASSES];

/// The turnovers that each bucket spans.
const WIDTHS: Row = {
    let (mut widths, mut at) = ([0.0; BUCKETS], 0);
    while at < BUCKETS {
        widths[at] = start_of(at + 1) - start_of(at);
        at += 1;
    }
    widths
};

pub(super) const EMPTY: Grid = [[0.0; BUCKETS]; CLASSES];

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
        density: HitDensity::BLANK,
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
        self.histograms.hazards(waiting, sampled, |class, hazard| self.density.set(class, hazard));
        let mut lead_of_late = 0.0;
        for reused in &self.histograms.reused {
            let (soon, late) = reused.split_at(bucket(TURNOVER) + 1);
            lead_of_late += late.iter().sum::<f32>() - soon.iter().sum::<f32>();
        }
        self.density.is_reuse_late = lead_of_late > 0.0;
    }

    /// Lays the model out for a snapshot, as `docs/snapshots.md` describes.
    #[cfg(feature = "serde")]
    pub(crate) fn to_numbers(&self) -> Vec<f32> {
        let mut numbers = vec![self.density.turnovers, self.density.is_reuse_late.into()];
        numbers.extend(self.density.by_class.as_flattened().iter().map(|&value| f32::from(value)));
        numbers.extend(self.histograms.reused.as_flattened());
        numbers.extend(self.histograms.censored.as_flattened());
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
        model.histograms.reused.as_flattened_mut().copy_from_slice(reused);
        model.histograms.censored.as_flattened_mut().copy_from_slice(censored);
        model.drift.ignore_change(bands(&EMPTY), &model.histograms.reused);
        model.density.turnovers = turnovers;
        model.density.is_reuse_late = is_reuse_late != 0.0;
        for (class, values) in values.chunks(BUCKETS).enumerate() {
            model.density.set_row(class, from_fn(|at| values[at] as i16));
        }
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

/// The reuses in each bucket, and the keys that reached it and so could have been reused there.
#[derive(Clone, Copy, Default)]
struct LifeTable {
    reused: Row,
    at_risk: Row,
}

impl LifeTable {
    fn plus(self, other: &Self) -> Self {
        Self {
            reused: from_fn(|at| self.reused[at] + other.reused[at]),
            at_risk: from_fn(|at| self.at_risk[at] + other.at_risk[at]),
        }
    }

    /// The *hazard* is the chance that a key which reaches a bucket is reused there. The `prior`
    /// counts for `strength` keys.
    fn hazard(&self, prior: &Row, strength: f32) -> Row {
        from_fn(|at| (self.reused[at] + strength * prior[at]) / (self.at_risk[at] + strength))
    }
}

impl ReuseHistograms {
    /// Multiplies each class by `slow`, or if it has plenty of samples by as little as `fast`.
    ///
    /// What the `waiting` keys have shown so far must fade too. They will be counted in full again
    /// and again, so the part that fades is taken off the censored ones.
    fn fade(&mut self, waiting: &Grid, slow: f32, fast: f32) {
        let classes = self.reused.iter_mut().zip(&mut self.censored).zip(waiting);
        for ((reused, censored), waiting) in classes {
            let samples: Row = from_fn(|at| reused[at] + censored[at]);
            let factor = (PLENTY / samples.iter().sum::<f32>().max(1.0)).clamp(fast, slow);
            // Tiny counts become 0, because subnormal numbers are slow.
            let fade = |count: f32| if count.abs() > 1e-6 { count * factor } else { 0.0 };
            *reused = reused.map(fade);
            *censored = from_fn(|at| fade(censored[at]) - (1.0 - factor) * waiting[at]);
        }
    }

    /// Moves all of `other` here.
    pub(super) fn absorb(&mut self, other: &mut Self) {
        let pairs =
            [(&mut self.reused, &mut other.reused), (&mut self.censored, &mut other.censored)];
        for (own, others) in pairs {
            for (own, other) in own.as_flattened_mut().iter_mut().zip(others.as_flattened_mut()) {
                *own += mem::take(other);
            }
        }
    }

    fn life_table(&self, class: usize, waiting: &Grid) -> LifeTable {
        let reused = self.reused[class];
        let mut at_risk = [0.0; BUCKETS];
        let mut older = 0.0_f32;
        for at in (0..BUCKETS).rev() {
            // These keys were observed for about half of the bucket.
            let unfinished = self.censored[class][at] + waiting[class][at];
            at_risk[at] = reused[at] + (older + unfinished / 2.0).max(0.0);
            older += reused[at] + unfinished;
        }
        LifeTable { reused, at_risk }
    }

    /// Gives `take` each class with its hazard, for histograms of a cache of `entries`.
    fn hazards(&self, waiting: &Grid, entries: f32, mut take: impl FnMut(usize, &Row)) {
        let scale = libm::sqrtf(entries / 2_048.0);
        let table = |class: usize| self.life_table(class, waiting);
        let prior_of_new: Row = from_fn(|at| {
            let part = (start_of(at + 1) / KNEE).min(1.0);
            FLOOR + PLATEAU * part * part
        });
        let mut below = table(MISSED).hazard(&prior_of_new, STRENGTH_OF_NEW * scale);
        take(MISSED, &below);
        take(WRITTEN, &table(WRITTEN).hazard(&prior_of_new, STRENGTH_OF_NEW * scale));
        for (level, over_new) in OVER_NEW.into_iter().enumerate() {
            let first = first_class_of(level);
            let prior: Row = from_fn(|at| {
                let from_below = (OVER_LEVEL_BELOW * below[at]).min(0.9);
                (over_new * prior_of_new[at]).min(MAX_PRIOR).max(from_below)
            });
            if level >= SPLIT_LEVELS {
                below = table(first).hazard(&prior, STRENGTH_OF_LEVEL * scale);
                take(first, &below);
                continue;
            }
            let by_gap: [LifeTable; GAPS] = from_fn(|gap| table(first + gap));
            let all = by_gap.iter().fold(LifeTable::default(), LifeTable::plus);
            below = all.hazard(&prior, STRENGTH_OF_LEVEL * scale);
            for (gap, table) in by_gap.iter().enumerate() {
                take(first + gap, &table.hazard(&below, STRENGTH_OF_GAP * scale));
            }
        }
    }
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

/// The hits that an entry of each class and age promises, per unit of the time that it is held.
#[derive(Clone)]
pub(super) struct HitDensity {
    pub(super) by_class: [[i16; BUCKETS]; CLASSES],
    /// For each class, the first bucket past its deepest dip. From there on, waiting starts to pay.
    pub(super) rises_at: [u8; CLASSES],
    /// Whether most reuses come after more than a turnover.
    pub(super) is_reuse_late: bool,
    /// The number of turnovers from which this was learned.
    pub(super) turnovers: f32,
}

/// What holding an entry through a run of buckets is expected to give and to take.
#[derive(Clone, Copy, Default)]
struct Run {
    hits: f32,
    time: f32,
    /// The chance that the entry has not been reused by the end.
    survival: f32,
}

impl HitDensity {
    const BLANK: Self = Self {
        by_class: [[0; BUCKETS]; CLASSES],
        rises_at: [0; CLASSES],
        is_reuse_late: false,
        turnovers: 0.0,
    };

    /// Gives each bucket the best ratio of hits to time, over all the times for which an entry might
    /// still be held. That is its Gittins index.
    ///
    /// From the oldest bucket down, a run absorbs the runs after it for as long as they raise its ratio.
    fn set(&mut self, class: usize, hazard: &Row) {
        let mut values = [0; BUCKETS];
        let mut later = [Run::default(); BUCKETS];
        let mut len = 0;
        for at in (0..BUCKETS).rev() {
            let hits = hazard[at];
            let time = WIDTHS[at] * (1.0 - hits / 2.0);
            let mut best = Run { hits, time, survival: 1.0 - hits };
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
            // The top bits of a float are close enough to its logarithm.
            values[at] = (((best.hits / best.time).to_bits() >> 16) as Score - 127 * OCTAVE) as i16;
        }
        for at in 1..BUCKETS {
            values[at] = values[at].max(values[at - 1] - STEEPEST_FALL);
        }
        self.set_row(class, values);
    }

    fn set_row(&mut self, class: usize, values: [i16; BUCKETS]) {
        self.by_class[class] = values;
        self.rises_at[class] = BUCKETS as u8;
        let mut peak = i16::MIN;
        let mut deepest = SHALLOWEST_DIP;
        for at in (0..LAST_DIP).rev() {
            peak = peak.max(values[at]);
            if peak - values[at] > deepest {
                deepest = peak - values[at];
                self.rises_at[class] = at as u8 + 1;
            }
        }
    }

    /// Makes the best entries the worst, to test the guard.
    pub(super) fn invert(&mut self) {
        for class in 0..CLASSES {
            self.set_row(class, self.by_class[class].map(|value| -value));
        }
    }

    /// The turnovers for which a key that was missed once keeps half of its first hit density.
    pub(super) fn half_life_of_new(&self) -> f32 {
        let values = &self.by_class[MISSED];
        let is_halved = |&value: &i16| Score::from(value) < Score::from(values[0]) - OCTAVE;
        start_of(values.iter().position(is_halved).unwrap_or(BUCKETS))
    }
}

/// The rates are measured over a turnover, or in a small cache over this many misses.
const SHORTEST_WINDOW: f32 = 512.0;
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
    let mut sums = [0.0; BUCKETS];
    for row in reused {
        sums = from_fn(|at| sums[at] + row[at]);
    }
    from_fn(|band| sums[4 * band..][..4].iter().sum())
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
