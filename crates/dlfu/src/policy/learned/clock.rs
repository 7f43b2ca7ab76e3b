//! The policy's logical clock. Its unit is the *turnover*: the time in which a cache evicts as much
//! as it holds.
//!
//! Every access takes a short step. An eviction adds the rest of the time of a miss, so that the
//! clock keeps pace with the entries whatever limits them, and whichever calls bring them in.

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
/// Hits are sampled up to this many times less than misses.
const MOST_THINNING: u32 = 8;
/// Nearly every miss makes history forget a victim, so those are sampled this many times less too.
pub(super) const FORGOTTEN_THINNING: u64 = 4;
const PER_TURNOVER: u64 = Time::TICK * TURNOVER as u64;

#[derive(Clone, Default)]
#[repr(C)]
pub(super) struct LogicalClock {
    time: u64,
    access_step: u64,
    /// From this time on, a get has more to do than to update its own entry.
    fast_until: u64,
    /// The policy samples only while these bits of the time are 0. A processor predicts such short
    /// intervals better than it would a sample of the keys.
    hit_sampling_mask: u64,
    sampling_mask: u64,
    forgetting_mask: u64,
    /// What the eviction of an average entry adds, and what that of all entries would.
    eviction_step: u64,
    turnover_step: f32,
    last_maintenance: u64,
    next_maintenance: u64,
    /// The time that evictions have added since the last maintenance.
    eviction_time: u64,
    /// These count in multiples of the number of entries.
    recent_misses: f32,
    recent_hits: f32,
    /// The misses between the last two times of maintenance, and the hits for each of them.
    pub(super) latest_misses: f32,
    pub(super) hits_per_miss: f32,
}

impl LogicalClock {
    #[inline]
    pub(super) fn now(&self) -> Time {
        Time::of(self.time)
    }

    #[inline]
    pub(super) fn on_access(&mut self) {
        self.time = self.time.wrapping_add(self.access_step);
    }

    /// Lets from 1 to `most` accesses pass, but none once maintenance is due. Returns their number.
    pub(super) fn on_accesses(&mut self, most: u32) -> u32 {
        let left = (self.next_maintenance.wrapping_sub(self.time) as i64).max(0) as u64;
        let accesses = (left / self.access_step.max(1) + 1).min(most.into());
        self.time = self.time.wrapping_add(accesses * self.access_step);
        accesses as u32
    }

    /// An average entry leaves, or comes into a cache that has never been full.
    #[inline]
    pub(super) fn on_eviction(&mut self) {
        self.add_eviction_time(self.eviction_step);
    }

    /// An entry leaves that is this `share` of the weight held.
    #[inline]
    pub(super) fn on_weighted_eviction(&mut self, share: f32) {
        self.add_eviction_time((share * self.turnover_step) as i64 as u64);
    }

    #[inline]
    fn add_eviction_time(&mut self, step: u64) {
        self.time = self.time.wrapping_add(step);
        self.eviction_time = self.eviction_time.wrapping_add(step);
    }

    #[inline]
    fn has_reached(&self, time: u64) -> bool {
        self.time.wrapping_sub(time) as i64 >= 0
    }

    #[inline]
    pub(super) fn is_next_get_fast(&self) -> bool {
        !self.has_reached(self.fast_until)
    }

    #[inline]
    pub(super) fn is_maintenance_due(&self) -> bool {
        self.has_reached(self.next_maintenance)
    }

    /// Makes the next access do the maintenance.
    pub(super) fn hasten_maintenance(&mut self) {
        (self.next_maintenance, self.fast_until) = (self.time, self.time);
    }

    #[inline]
    pub(super) fn is_sampling(&self) -> bool {
        self.time & self.sampling_mask == 0
    }

    #[inline]
    pub(super) fn is_sampling_hits(&self) -> bool {
        self.time & self.hit_sampling_mask == 0
    }

    /// Whether the victims that history forgets are sampled now.
    #[inline]
    pub(super) fn is_sampling_forgotten(&self) -> bool {
        self.time & self.forgetting_mask == 0
    }

    /// Samples for one part of the time in `one_in`, which is a power of two. Where hits outnumber
    /// misses, they are sampled for a smaller part, and this returns one in how many that is.
    pub(super) fn sample(&mut self, one_in: u64) -> u64 {
        let miss_step = self.access_step + self.eviction_step;
        let interval = miss_step.next_power_of_two().saturating_mul(32).min(1 << 58);
        self.sampling_mask = (one_in - 1).wrapping_mul(interval);
        let thinning = 1 << (self.hits_per_miss as u32).clamp(1, MOST_THINNING).ilog2();
        self.hit_sampling_mask = self.sampling_mask | (interval - interval / thinning);
        self.forgetting_mask = self.sampling_mask | (interval - interval / FORGOTTEN_THINNING);
        one_in * thinning
    }

    /// Returns the turnovers since the last maintenance. `set_steps` must follow.
    pub(super) fn begin_maintenance(&mut self) -> f32 {
        let elapsed = self.time.wrapping_sub(self.last_maintenance);
        let turnovers = elapsed as f32 / PER_TURNOVER as f32;
        // The hits are worked out from the time, so that a hit need not count itself.
        let eviction_time = core::mem::take(&mut self.eviction_time);
        let misses = eviction_time as f32 / self.turnover_step;
        let access_time = elapsed.saturating_sub(eviction_time) as f32;
        let accesses = access_time / (PER_TURNOVER as f32 - self.turnover_step);
        let kept = MEMORY / (MEMORY + turnovers);
        self.recent_misses = self.recent_misses * kept + misses;
        let hits = (accesses - misses).max(0.0);
        self.recent_hits = self.recent_hits * kept + hits;
        self.latest_misses = misses;
        self.hits_per_miss = if hits > 0.0 { hits / misses } else { 0.0 };
        self.last_maintenance = self.time;
        turnovers
    }

    /// Sets the steps for a cache of `entries`. If `is_slow`, no get is fast. The next
    /// maintenance comes at most `longest` ticks after the last.
    pub(super) fn set_steps(&mut self, entries: usize, is_slow: bool, longest: u32) {
        let (miss_step, one) = (PER_TURNOVER / entries as u64, (entries as f32).recip());
        let share = ALL_HITS * (self.recent_misses + one) / (self.recent_hits + one);
        let share = share.clamp(MIN_HIT_STEP, MAX_HIT_STEP);
        self.access_step = (miss_step as f32 * share) as u64;
        self.eviction_step = miss_step - self.access_step;
        self.turnover_step = PER_TURNOVER as f32 * (1.0 - share);
        // This is often enough for a large cache to do little each time.
        let misses = (entries / 8).clamp(128, 16_384);
        let interval = (miss_step * misses as u64).min(u64::from(longest) * Time::TICK);
        self.next_maintenance = self.last_maintenance.wrapping_add(interval);
        self.fast_until = if is_slow { self.last_maintenance } else { self.next_maintenance };
    }
}
