//! Chooses a setting from the hits of the shadows. It knows nothing of caches.
//!
//! Scores and margins are in hits per shadow entry, so they mean the same at every size.

use std::mem::replace;

use super::settings::SETTINGS;

const COUNT: usize = SETTINGS.len();
/// What is left of a score after an epoch.
const MEMORY: f64 = 0.995;
/// The lead that it takes to drop the guard. That lets new keys flush the cache, which cannot be
/// undone, and what the guard protects may pay off only much later.
const UNGUARD_MARGIN: f64 = 0.3;
/// After a change of workload the guard protects nothing, so the margin is waived. This much of
/// the waiver is left after each epoch.
const WAIVER_MEMORY: f64 = 0.97;
/// No setting trails by more than this, so that each can come back soon.
const MAX_DEFICIT: f64 = 0.4;
/// By how much the counts of a shadow are aged in an epoch in which it falls further than that, if
/// its memory is longer than the leader's: what holds it back may be counts from a past phase.
const LAGGARD_AGEING: f64 = 1.5;

/// A hit ratio below this share of the recent lowest says that the workload has changed.
const COLLAPSE: f64 = 0.3;
/// Below this share, nothing at all works, and a loop is the best guess.
const STANDSTILL: f64 = 0.05;
/// The recent lowest hit ratio must be above this for a fall to mean anything.
const STEADY: f64 = 0.16;
/// How much the recent lowest may rise in an epoch.
const RECOVERY: f64 = 0.006;
/// By how much all counts are aged when the workload changes.
pub(super) const COLLAPSE_AGEING: f64 = 100.0;

/// What happened to the sampled requests of a short time.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Epoch {
    pub(super) requests: f64,
    /// In the cache itself.
    pub(super) own_hits: f64,
    /// In each shadow.
    pub(super) hits: [f64; COUNT],
}

#[derive(Clone, Debug, Default)]
pub(super) struct Referee {
    pub(super) leader: usize,
    /// How often the workload has changed.
    pub(super) collapses: u64,
    /// Relative to the best.
    scores: [f64; COUNT],
    /// The share of `UNGUARD_MARGIN` that does not apply.
    waiver: f64,
    /// The leader's hit ratios.
    latest: f64,
    recent_lowest: f64,
}

impl Referee {
    /// Ends an epoch of shadows of `size` entries. Returns the factor by which to age the counts of
    /// each.
    pub(super) fn judge(&mut self, epoch: Epoch, size: f64) -> [f64; COUNT] {
        let Epoch { requests, own_hits, hits } = epoch;
        for (score, hits) in self.scores.iter_mut().zip(hits) {
            *score += hits / size;
        }
        let (hit_ratio, lowest) = (hits[self.leader] / requests, self.recent_lowest);
        // The latest epoch is left out, since a change may have come in the middle of it.
        self.recent_lowest = replace(&mut self.latest, hit_ratio).min(lowest + RECOVERY);
        self.leader = self.challenger();
        if hits == [requests; COUNT] && own_hits < STANDSTILL * requests {
            // A loop that just overflows the cache fits in the shadows, by chance of the sample.
            (self.leader, self.scores) = (0, [0.0; COUNT]);
        }
        if lowest > STEADY && hit_ratio < COLLAPSE * lowest {
            if hit_ratio < STANDSTILL * lowest {
                self.leader = 0;
            }
            self.collapses += 1;
            self.waiver = 1.0;
            self.scores = [0.0; COUNT];
            return [COLLAPSE_AGEING; COUNT];
        }
        self.waiver *= WAIVER_MEMORY;
        let best = self.scores.into_iter().fold(f64::MIN, f64::max);
        std::array::from_fn(|index| {
            let score = (self.scores[index] - best) * MEMORY;
            self.scores[index] = score.max(-MAX_DEFICIT);
            let remembers_more =
                SETTINGS[index].time_constant > SETTINGS[self.leader].time_constant;
            if score < -MAX_DEFICIT && remembers_more { LAGGARD_AGEING } else { 1.0 }
        })
    }

    /// The best setting that is far enough ahead of the leader, or else the leader.
    fn challenger(&self) -> usize {
        let margin = UNGUARD_MARGIN * (1.0 - self.waiver);
        (0..COUNT).fold(self.leader, |best, index| {
            let unguards = SETTINGS[self.leader].guarded && !SETTINGS[index].guarded;
            let needed = self.scores[self.leader] + if unguards { margin } else { 0.0 };
            if self.scores[index] > needed.max(self.scores[best]) { index } else { best }
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn epochs(referee: &mut Referee, count: usize, hits: [f64; COUNT]) {
        (0..count).for_each(|_| {
            _ = referee.judge(Epoch { requests: 50.0, own_hits: hits[referee.leader], hits }, 100.0)
        });
    }

    #[test]
    fn ties_change_nothing_and_the_guard_yields_only_to_a_clear_lead() {
        let mut referee = Referee::default();
        epochs(&mut referee, 50, [20.0; COUNT]);
        epochs(&mut referee, 4, [20.0, 25.0, 20.0, 20.0, 20.0]);
        assert_eq!(referee.leader, 0);
        epochs(&mut referee, 3, [20.0, 25.0, 20.0, 20.0, 20.0]);
        assert_eq!(referee.leader, 1);
    }

    #[test]
    fn a_long_lead_is_no_harder_to_overturn_than_a_short_one() {
        let mut referee = Referee::default();
        epochs(&mut referee, 10_000, [10.0, 40.0, 10.0, 10.0, 10.0]);
        epochs(&mut referee, 6, [40.0, 30.0, 10.0, 10.0, 10.0]);
        assert_eq!((referee.leader, referee.collapses), (0, 0));
    }

    #[test]
    fn a_fall_counts_as_a_change_only_after_steady_hits() {
        let mut referee = Referee::default();
        for _ in 0..100 {
            epochs(&mut referee, 2, [40.0; COUNT]);
            epochs(&mut referee, 2, [0.0; COUNT]);
        }
        assert_eq!(referee.collapses, 0);
        epochs(&mut referee, 40, [40.0; COUNT]);
        epochs(&mut referee, 30, [0.0; COUNT]);
        assert!((1..=2).contains(&referee.collapses));
    }
}
