//! The policy's clock, which accesses move.

use super::word::{TURNOVER, Time};

/// How far a hit moves the clock, as a share of what a miss does.
const HIT: f32 = 0.7;
/// Together hits move it by at most this share of what misses do. Else, where nearly all
/// requests hit, entries would outlive the ages that can be told apart; and a shard with a very hot
/// key would age faster than the others.
const ALL_HITS: f32 = 0.6;
/// But a cache that only hits must age too.
const LEAST_HIT: f32 = 0.01;
/// Over how many turnovers the ratio of hits to misses is taken.
const MEMORY: f32 = 16.0;
const PER_TURNOVER: u64 = Time::TICK * TURNOVER as u64;

#[derive(Clone, Default)]
#[repr(C)]
pub(super) struct Pace {
    clock: u64,
    hit_step: u64,
    /// From this time on a hit is not quick.
    quick_until: u64,
    /// The policy learns only while these bits of the clock are 0: in short spells, which a
    /// processor predicts better than a sample of the keys.
    gate: u64,
    miss_step: u64,
    /// The clock at the latest upkeep, and when the next is due.
    kept_up: u64,
    upkeep_due: u64,
    /// The misses since then.
    misses: u32,
    recent_misses: f32,
    recent_hits: f32,
}

impl Pace {
    #[inline(always)]
    pub(super) fn now(&self) -> Time {
        Time::of(self.clock)
    }

    #[inline(always)]
    fn has_reached(&self, time: u64) -> bool {
        self.clock.wrapping_sub(time) as i64 >= 0
    }

    #[inline(always)]
    pub(super) fn is_quick(&self) -> bool {
        !self.has_reached(self.quick_until)
    }

    #[inline(always)]
    pub(super) fn is_watching(&self) -> bool {
        self.clock & self.gate == 0
    }

    /// Watches for one part of the time in `one_in`, a power of two.
    pub(super) fn watch(&mut self, one_in: u64) {
        let spell = self.miss_step.next_power_of_two().saturating_mul(32).min(1 << 58);
        self.gate = (one_in - 1).wrapping_mul(spell);
    }

    #[inline(always)]
    pub(super) fn is_upkeep_due(&self) -> bool {
        self.has_reached(self.upkeep_due)
    }

    #[inline(always)]
    pub(super) fn hit(&mut self) {
        self.clock = self.clock.wrapping_add(self.hit_step);
    }

    #[inline(always)]
    pub(super) fn miss(&mut self) {
        self.clock = self.clock.wrapping_add(self.miss_step);
        self.misses += 1;
    }

    /// Begins an upkeep, and returns the turnovers since the latest. `fit` must follow.
    pub(super) fn lap(&mut self) -> f32 {
        let elapsed = self.clock.wrapping_sub(self.kept_up);
        let turnovers = elapsed as f32 / PER_TURNOVER as f32;
        let misses = core::mem::take(&mut self.misses);
        let hits =
            elapsed.saturating_sub(self.miss_step.saturating_mul(misses.into())) / self.hit_step;
        let kept = MEMORY / (MEMORY + turnovers);
        self.recent_misses = self.recent_misses * kept + misses as f32;
        self.recent_hits = self.recent_hits * kept + hits as f32;
        self.kept_up = self.clock;
        turnovers
    }

    /// Sets the steps for a cache of `entries`. If `is_eager`, no hit is quick.
    pub(super) fn fit(&mut self, entries: usize, is_eager: bool) {
        self.miss_step = PER_TURNOVER / entries as u64;
        let weight = ALL_HITS * (self.recent_misses + 1.0) / (self.recent_hits + 1.0);
        self.hit_step = (self.miss_step as f32 * weight.clamp(LEAST_HIT, HIT)) as u64;
        // Often enough for a large cache to do little each time, and for a small one to cap ages.
        let misses = (entries / 8).clamp(128, 65_536).min(entries.saturating_mul(8));
        self.upkeep_due = self.kept_up.wrapping_add(self.miss_step * misses as u64);
        self.quick_until = if is_eager { self.kept_up } else { self.upkeep_due };
    }
}
