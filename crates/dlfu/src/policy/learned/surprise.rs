//! Notices when keys come back as they have not for a long time, so that old evidence can go.
//!
//! It keeps the range in which the rate of returns at each age has lately been. A workload that
//! swings to and fro stays within that range, and so is not taken for a new one each time.

use super::evidence::Grid;
use super::word::BUCKETS;

/// A look lasts a turnover, or in a small cache as long as this many misses.
const SHORTEST_LOOK: f32 = 512.0;
/// In how many turnovers the range closes in on the present.
const MEMORY: f32 = 24.0;
/// A rate of returns that is so low that no change within it matters.
const TRICKLE: f32 = 0.1;
/// Ages are taken in bands of two octaves.
const BANDS: usize = BUCKETS / 4;

#[derive(Clone)]
pub(super) struct Surprise {
    /// The returns on record when the present look began, and the turnovers since.
    counted: [f32; BANDS],
    turnovers: f32,
    /// Returns for each entry and turnover.
    lowest: [f32; BANDS],
    highest: [f32; BANDS],
}

pub(super) fn bands(returns: &Grid) -> [f32; BANDS] {
    let mut sums = [0.0; BUCKETS];
    for row in returns {
        sums = core::array::from_fn(|at| sums[at] + row[at]);
    }
    core::array::from_fn(|band| sums[4 * band..][..4].iter().sum())
}

impl Surprise {
    /// At first nothing surprises.
    pub(super) const NONE: Self =
        Self { counted: [0.0; BANDS], turnovers: 0.0, lowest: [0.0; BANDS], highest: [1.0; BANDS] };

    /// The returns were `before`, and their change since is no news.
    pub(super) fn overlook(&mut self, before: [f32; BANDS], returns: &Grid) {
        let after = bands(returns);
        self.counted = core::array::from_fn(|band| self.counted[band] + after[band] - before[band]);
    }

    /// Lets `turnovers` pass. Returns the share of the latest returns that lay outside the range.
    /// The evidence is of `sampled` entries.
    pub(super) fn pass(&mut self, turnovers: f32, returns: &Grid, sampled: f32) -> f32 {
        self.turnovers += turnovers;
        if self.turnovers < (SHORTEST_LOOK / sampled).max(1.0) {
            return 0.0;
        }
        let turnovers = core::mem::take(&mut self.turnovers);
        let counted = bands(returns);
        let kept = MEMORY / (MEMORY + turnovers);
        let mut outside = 0.0;
        let mut all = TRICKLE;
        for (band, returns) in counted.into_iter().enumerate() {
            let rate = (returns - self.counted[band]) / (turnovers * sampled);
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
