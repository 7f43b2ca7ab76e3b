//! The policy's logical clock, which accesses move. Its unit is the *turnover*: the time in which a
//! cache misses as often as it has entries.

use super::state::{TURNOVER, Time};

/// A hit moves the clock by at most this share of what a miss does.
const MAX_HIT_STEP: f32 = 0.7;
/// All hits together move it by at most this share of what all misses do. Otherwise, where nearly
/// all requests hit, entries would outlive the ages that can be told apart, and a shard with a very
/// hot key would age faster than the others.
const ALL_HITS: f32 = 0.6;
/// A cache that only hits must still age.
const MIN_HIT_STEP: f32 = 0.01;
/// The ratio of hits to misses is taken over this many turnovers.
const MEMORY: f32 = 16.0;
const PER_TURNOVER: u64 = Time::TICK * TURNOVER as u64;

#[derive(Clone, Default)]
#[repr(C)]
pub(super) struct LogicalClock {
    time: u64,
    hit_step: u64,
    /// From this time on, a hit has more to do than to update its own entry.
    fast_until: u64,
    /// The policy samples only while these bits of the time are 0. A processor predicts such short
    /// intervals better than it would a sample of the keys.
    sampling_mask: u64,
    miss_step: u64,
    last_maintenance: u64,
    next_maintenance: u64,
    /// The misses since the last maintenance.
    misses: u32,
    recent_misses: f32,
    recent_hits: f32,
}

impl LogicalClock {
    #[inline]
    pub(super) fn now(&self) -> Time {
        Time::of(self.time)
    }

    #[inline]
    pub(super) fn on_hit(&mut self) {
        self.time = self.time.wrapping_add(self.hit_step);
    }

    #[inline]
    pub(super) fn on_miss(&mut self) {
        self.time = self.time.wrapping_add(self.miss_step);
        self.misses += 1;
    }

    #[inline]
    fn has_reached(&self, time: u64) -> bool {
        self.time.wrapping_sub(time) as i64 >= 0
    }

    #[inline]
    pub(super) fn has_fast_hit(&self) -> bool {
        !self.has_reached(self.fast_until)
    }

    #[inline]
    pub(super) fn is_maintenance_due(&self) -> bool {
        self.has_reached(self.next_maintenance)
    }

    #[inline]
    pub(super) fn is_sampling(&self) -> bool {
        self.time & self.sampling_mask == 0
    }

    /// Samples for one part of the time in `one_in`, which is a power of two.
    pub(super) fn sample(&mut self, one_in: u64) {
        let interval = self.miss_step.next_power_of_two().saturating_mul(32).min(1 << 58);
        self.sampling_mask = (one_in - 1).wrapping_mul(interval);
    }

    /// Returns the turnovers since the last maintenance. `set_steps` must follow.
    pub(super) fn begin_maintenance(&mut self) -> f32 {
        let elapsed = self.time.wrapping_sub(self.last_maintenance);
        let turnovers = elapsed as f32 / PER_TURNOVER as f32;
        // The hits are worked out from the time, so that a hit need not count itself.
        let misses = core::mem::take(&mut self.misses);
        let hits =
            elapsed.saturating_sub(self.miss_step.saturating_mul(misses.into())) / self.hit_step;
        let kept = MEMORY / (MEMORY + turnovers);
        self.recent_misses = self.recent_misses * kept + misses as f32;
        self.recent_hits = self.recent_hits * kept + hits as f32;
        self.last_maintenance = self.time;
        turnovers
    }

    /// Sets the steps for a cache of `entries`. If `is_eager`, every hit moves its entry.
    pub(super) fn set_steps(&mut self, entries: usize, is_eager: bool) {
        self.miss_step = PER_TURNOVER / entries as u64;
        let share = ALL_HITS * (self.recent_misses + 1.0) / (self.recent_hits + 1.0);
        self.hit_step = (self.miss_step as f32 * share.clamp(MIN_HIT_STEP, MAX_HIT_STEP)) as u64;
        // This is often enough for a large cache to do little each time, and for a small one to cap
        // its ages in time.
        let misses = (entries / 8).clamp(128, 65_536).min(entries.saturating_mul(8));
        self.next_maintenance = self.last_maintenance.wrapping_add(self.miss_step * misses as u64);
        self.fast_until = if is_eager { self.last_maintenance } else { self.next_maintenance };
    }
}
