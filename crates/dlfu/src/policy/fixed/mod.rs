//! The policy with a fixed decay: the entry with the lowest decayed count leaves.
//!
//! Nothing is decayed on an access. Instead the increment that an access adds keeps growing, and now
//! and then all counts are scaled back together. [`super::Policy`] says what each method is for.

mod history;

use alloc::vec::Vec;
use core::f64::consts::LN_2;
use core::mem;

use pqueue_core::{Order, Scale, Slot};

use super::Usage;
use super::history::{Miss, PendingMiss};
use crate::Count;
use crate::callbacks::Cause;
use crate::config::{Config, Decay, Rate, Reorder, Role};
use crate::expiry::{Nanos, nanos};
use crate::key::KeyHash;
use crate::math;
use crate::size::Charge;
use crate::stats::CountSummary;
use crate::table::{Entries, Meta};
use history::History;

/// An entry's state is its stored count, and its *rank* is that times its cost per weight.
///
/// An entry is queued under a priority of at most its rank. The two are equal unless a lazy hit has
/// come since. So if the first entry of the queue is up to date, it has the lowest rank.
#[derive(Clone)]
#[repr(C)]
pub(crate) struct FixedDecay<O> {
    increment: Increment,
    /// The sum of the entries' stored counts.
    total: f64,
    /// Up to this increment a hit only adds to a count. It is below 0 if no get is fast.
    fast_until: f64,
    is_eager: bool,
    is_large_or_weighted: bool,
    /// The miss keeps the increment that it earned.
    pending_miss: PendingMiss<Count>,
    queue: O,
    history: History<O>,
    /// The time constant and history are sized for this many entries. It is the capacity, or with
    /// weights roughly the number held.
    population: usize,
    /// The number of slots that the table has.
    slots: usize,
    /// If counts decay in real time, they have been decayed until this time.
    decayed_until: Option<Nanos>,
    config: Config,
}

fn count(table: &impl Entries, slot: Slot) -> Count {
    Count::from_bits(table.meta(slot).state)
}

fn rank(table: &impl Entries, slot: Slot) -> Count {
    table.times_cost_per_weight(slot, count(table, slot))
}

/// Accesses, and the coming and going of entries.
impl<O: Order<Priority = Count>> FixedDecay<O> {
    pub(super) fn is_next_get_fast(&self) -> bool {
        self.increment.value <= self.fast_until
    }

    #[inline]
    pub(super) fn on_fast_hit(&mut self, _: Slot, Meta { state, .. }: &mut Meta, _: &[Charge]) {
        let old = Count::from_bits(*state);
        let new = old + self.increment.take_step();
        *state = new.to_bits();
        self.total += f64::from(new - old);
    }

    #[inline]
    pub(super) fn on_hit(&mut self, table: &mut impl Entries, slot: Slot) {
        self.rescale_if_due(table);
        self.on_fast_hit(slot, table.meta_mut(slot), &[]);
        if self.is_eager {
            self.requeue(table, slot);
        }
    }

    pub(super) fn on_overwrite(
        &mut self,
        table: &mut impl Entries,
        slot: Slot,
        is_recharged: bool,
    ) {
        if is_recharged {
            self.requeue(table, slot);
        }
        self.on_hit(table, slot);
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) fn on_miss(&mut self, table: &mut impl Entries, hash: KeyHash) {
        self.rescale_if_due(table);
        self.on_fast_miss(hash, table.len());
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) fn on_fast_miss(&mut self, hash: KeyHash, entries: usize) {
        if self.config.is_shared {
            // Other threads' calls come between a miss and its insert, so the two cannot be paired.
            // Only the insert is an access.
            if self.history.get(hash).is_some() {
                self.pending_miss.count_unpaired();
            }
            return;
        }
        self.history.prefetch(hash);
        if self.pending_miss.latest.is_some() {
            self.flush_miss(entries);
        }
        self.pending_miss.set(hash, self.increment.take_step(), true);
    }

    /// Moves a miss that no insert has filled to history.
    #[inline(never)]
    fn flush_miss(&mut self, entries: usize) {
        if let Some(miss) = self.pending_miss.latest.take() {
            let was_in_history = self.history.add(miss.hash, miss.data, entries);
            self.pending_miss.count(miss, was_in_history);
        }
    }

    /// Lends history out for a change that may forget keys.
    #[inline]
    fn history_mut(&mut self) -> &mut History<O> {
        self.pending_miss.count_early(|hash| self.history.get(hash).is_some());
        &mut self.history
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) fn begin_insert(
        &mut self,
        table: &mut impl Entries,
        hash: KeyHash,
        _: Charge,
    ) -> u32 {
        let Some(miss) = self.pending_miss.take_if_for(hash) else {
            return self.begin_unpaired_insert(table, hash);
        };
        self.fill_miss(hash, miss)
    }

    /// Returns the state of a key whose insert follows its `miss` at once.
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn fill_miss(&mut self, hash: KeyHash, miss: Miss<Count>) -> u32 {
        let (count, was_in_history) = self.history.take(hash);
        self.pending_miss.count(miss, was_in_history);
        (count + miss.data).to_bits()
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) fn replace_victim(
        &mut self,
        table: &impl Entries,
        hash: KeyHash,
    ) -> Option<(Slot, u32)> {
        if table.len() == 0 {
            return None;
        }
        let miss = self.pending_miss.take_if_for(hash)?;
        let state = self.fill_miss(hash, miss);
        let slot = self.evict(table, true).expect("a full table has a victim");
        self.admit(table, slot, Meta { state, hash }, Charge::PLAIN);
        Some((slot, state))
    }

    /// An insert that fills no miss is an access of its own.
    #[inline(never)]
    fn begin_unpaired_insert(&mut self, table: &mut impl Entries, hash: KeyHash) -> u32 {
        self.flush_miss(table.len());
        self.rescale_if_due(table);
        (self.history.take(hash).0 + self.increment.take_step()).to_bits()
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) fn evict(&mut self, table: &impl Entries, is_plain: bool) -> Option<Slot> {
        let slot = loop {
            let (slot, priority) = self.queue.pop_first()?;
            let rank = if is_plain { count(table, slot) } else { rank(table, slot) };
            if priority >= rank {
                break slot;
            }
            self.queue.insert(slot, rank);
        };
        let Meta { state, hash } = table.meta(slot);
        self.total -= f64::from(Count::from_bits(state));
        self.history_mut().put_evicted(hash, Count::from_bits(state), table.len());
        Some(slot)
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) fn admit(&mut self, table: &impl Entries, slot: Slot, meta: Meta, charge: Charge) {
        let count = Count::from_bits(meta.state);
        self.total += f64::from(count);
        self.queue.insert(slot, count * charge.cost_per_weight);
        if self.is_large_or_weighted {
            self.follow_population(table.len());
            self.prefetch_victims(table);
        }
    }

    /// An eviction reads the victim's entry, and then the places that its hash names. So this asks
    /// for the entry of a later victim, and for those places of the next.
    #[inline]
    fn prefetch_victims(&self, table: &impl Entries) {
        if let Some((next, later)) = self.queue.first().zip(self.queue.look_ahead()) {
            table.prefetch_entry(later);
            if let Some(next) = table.try_meta(next) {
                table.prefetch_index(next.hash);
                self.history.prefetch(next.hash);
            }
        }
    }

    pub(super) fn reject(&mut self, table: &impl Entries, meta: Meta) {
        self.history.put(meta.hash, Count::from_bits(meta.state), table.len());
    }

    pub(super) fn on_remove(&mut self, table: &impl Entries, slot: Slot, _: Cause) {
        self.queue.remove(slot);
        self.total -= f64::from(count(table, slot));
        self.history_mut().put(table.meta(slot).hash, count(table, slot), table.len() - 1);
    }

    pub(super) fn peek_victim(
        &mut self,
        table: &impl Entries,
        is_exact: bool,
    ) -> Option<(Slot, f32)> {
        loop {
            let slot = self.queue.first()?;
            let priority = *self.queue.priority(slot)?;
            if !is_exact || priority >= rank(table, slot) {
                return Some((slot, self.increment.decayed(priority.into()) as f32));
            }
            self.requeue(table, slot);
        }
    }

    pub(super) fn dequeue(&mut self, slot: Slot) {
        self.queue.remove(slot);
    }

    pub(super) fn is_queued(&self, slot: Slot) -> bool {
        self.queue.priority(slot).is_some()
    }

    #[inline(never)]
    pub(super) fn requeue(&mut self, table: &impl Entries, slot: Slot) {
        let rank = rank(table, slot);
        if self.is_queued(slot) {
            self.queue.update(slot, rank);
        } else {
            self.enqueue(slot, rank);
        }
    }

    #[cold]
    fn enqueue(&mut self, slot: Slot, rank: Count) {
        self.queue.insert(slot, rank);
    }
}

/// The passing of time.
impl<O: Order<Priority = Count>> FixedDecay<O> {
    #[inline]
    fn rescale_if_due(&mut self, table: &mut impl Entries) {
        if self.increment.value > Increment::LIMIT {
            self.rescale(table);
        }
    }

    /// This takes O(N) time, once in 39 time constants.
    #[cold]
    #[inline(never)]
    fn rescale(&mut self, table: &mut impl Entries) {
        let factor = self.increment.rescale();
        self.total = 0.0;
        for slot in 0..table.slot_bound() {
            if table.try_meta(slot).is_none() {
                continue;
            }
            let scaled = count(table, slot).scaled(factor);
            let rank = rank(table, slot);
            // A count that underflows can no longer tell of a lazy hit, so the queue must know.
            if scaled.min(rank.scaled(factor)) < Count::MIN_POSITIVE
                && self.queue.priority(slot).is_some_and(|&priority| priority < rank)
            {
                self.queue.update(slot, rank);
            }
            table.meta_mut(slot).state = scaled.to_bits();
            self.total += f64::from(scaled);
        }
        self.queue.scale(factor);
        self.history_mut().scale(factor);
        if let Some(miss) = &mut self.pending_miss.latest {
            miss.data = miss.data.scaled(factor);
        }
    }

    /// Counts are divided by this in a `span` of real time.
    fn decay_in(&self, span: Nanos) -> f64 {
        match self.config.decay.0 {
            Rate::HalfLife(half_life) => math::exp2(span as f64 / nanos(half_life) as f64),
            _ => 1.0,
        }
    }

    pub(super) fn pending_decay(&self, now: Nanos) -> f64 {
        self.decayed_until.map_or(1.0, |then| self.decay_in(now.saturating_sub(then)))
    }

    #[inline]
    pub(super) fn advance_to(&mut self, now: Nanos) {
        if self.decayed_until.is_some_and(|then| then < now) {
            self.increment.jump(self.pending_decay(now));
            self.decayed_until = Some(now);
        }
    }

    fn time_constant_in_accesses(&self) -> f64 {
        match self.config.decay.0 {
            Rate::TimeConstant(t) => t * self.population as f64,
            Rate::HalfLifeInAccesses(accesses) => {
                // A shard sees only its share of the accesses.
                let accesses = accesses / self.config.shards as f64;
                let shortest = Decay::LRU_THRESHOLD * self.slots.max(4) as f64;
                1.0 / math::exp_m1((LN_2 / accesses).min(shortest.recip()).min(LN_2 * 8.0))
            }
            Rate::HalfLife(_) | Rate::SelfTuning => f64::INFINITY,
        }
    }

    /// Changes from one fixed decay to another.
    pub(crate) fn set_decay(&mut self, table: &mut impl Entries, decay: Decay, now: Nanos) {
        if decay.0 == Rate::TimeConstant(0.0) && !self.increment.is_lru() {
            self.zero_counts(table);
        }
        self.config.decay = decay;
        self.start_decay(now);
    }

    fn start_decay(&mut self, now: Nanos) {
        self.decayed_until = matches!(self.config.decay.0, Rate::HalfLife(_)).then_some(now);
        self.increment.set_time_constant(self.time_constant_in_accesses());
        // With all counts equal, only the queue's stable ties keep the order of the hits.
        self.is_eager = self.increment.is_lru() || self.config.reorder == Reorder::Eager;
        self.fast_until = if self.is_eager || self.config.role == Role::Sampled {
            -1.0
        } else {
            Increment::LIMIT
        };
    }

    /// Makes every count 0, and keeps the entries in their present order.
    fn zero_counts(&mut self, table: &mut impl Entries) {
        self.flush_miss(table.len());
        self.queue.update_all(|slot, _| rank(table, slot));
        self.queue.update_all(|slot, _| {
            table.meta_mut(slot).state = 0;
            0.0
        });
        self.history.clear();
        self.total = 0.0;
    }
}

/// Sizes, and changes to all entries at once.
impl<O: Order<Priority = Count>> FixedDecay<O> {
    pub(super) fn new(config: Config, now: Nanos) -> Self {
        let population = if config.is_weighted { 1 } else { config.shard_capacity().max(1) };
        let mut policy = Self {
            increment: Increment { value: 1.0, growth: 1.0 },
            total: 0.0,
            fast_until: 0.0,
            is_eager: false,
            is_large_or_weighted: config.is_weighted,
            pending_miss: PendingMiss::default(),
            queue: O::default(),
            history: History::new(config.history_kind, config.history_limit(population)),
            population,
            slots: 0,
            decayed_until: None,
            config,
        };
        policy.start_decay(now);
        policy
    }

    pub(super) fn reserve(&mut self, _: &impl Entries, slots: usize) {
        self.slots = slots;
        self.is_large_or_weighted = self.config.is_weighted || self.config.prefetches(slots);
        self.queue.reserve(slots);
        self.increment.set_time_constant(self.time_constant_in_accesses());
    }

    pub(super) fn set_capacity(&mut self, _: &impl Entries, capacity: usize) {
        self.config.capacity = capacity;
        if !self.config.is_weighted {
            self.set_population(self.config.shard_capacity());
        }
    }

    /// With weights, the population follows the number of entries, in steps of an eighth.
    #[inline]
    pub(crate) fn follow_population(&mut self, entries: usize) {
        if self.config.is_weighted && entries.abs_diff(self.population) > self.population / 8 {
            self.set_population(entries);
        }
    }

    #[cold]
    fn set_population(&mut self, entries: usize) {
        self.population = entries.max(1);
        self.increment.set_time_constant(self.time_constant_in_accesses());
        let (limit, is_rough) =
            (self.config.history_limit(self.population), self.config.is_weighted);
        self.history_mut().set_limit(limit, is_rough);
    }

    pub(super) fn renumber(&mut self, table: &impl Entries, new_slots: &[Slot]) {
        let sorted = mem::take(&mut self.queue).take_sorted();
        self.reserve(table, sorted.len());
        for (slot, priority) in sorted {
            self.queue.insert(new_slots[slot as usize], priority);
        }
    }

    pub(super) fn clear(&mut self, table: &impl Entries) {
        self.flush_miss(table.len());
        self.queue = O::default();
        self.history.clear();
        self.total = 0.0;
    }

    pub(super) fn slots_in_order(&mut self, _: &impl Entries) -> Vec<Slot> {
        let sorted = self.queue.take_sorted();
        let slots = sorted.iter().map(|entry| entry.0).collect();
        self.queue.insert_all(sorted);
        slots
    }

    pub(super) fn restore(
        &mut self,
        table: &mut impl Entries,
        slot: Slot,
        usage: Usage,
        ago: Nanos,
    ) {
        self.flush_miss(table.len());
        self.rescale_if_due(table);
        self.history.take(table.meta(slot).hash);
        // No count that accesses made is above 2²⁵ increments.
        let count = (usage.count / self.decay_in(ago)).min(f64::from(1 << 25));
        let state = ((count * self.increment.value) as Count).to_bits();
        table.meta_mut(slot).state = state;
        self.admit(table, slot, table.meta(slot), table.charge(slot));
    }
}

/// Statistics.
impl<O: Order<Priority = Count>> FixedDecay<O> {
    pub(super) fn config(&self) -> &Config {
        &self.config
    }

    pub(super) fn usage(&self, table: &impl Entries, slot: Slot) -> Usage {
        Usage { count: self.increment.decayed(count(table, slot).into()), state: None }
    }

    pub(super) fn history_hits(&self) -> u64 {
        self.pending_miss.history_hits(|hash| self.history.get(hash).is_some())
    }

    pub(super) fn increment(&self) -> f64 {
        self.increment.value
    }

    pub(super) fn time_constant(&self) -> f64 {
        match self.config.decay.0 {
            Rate::TimeConstant(t) => t,
            _ => self.time_constant_in_accesses() / self.population as f64,
        }
    }

    pub(super) fn mean_count(&self, table: &impl Entries) -> f64 {
        match table.len() {
            0 => 0.0,
            len => self.increment.decayed(self.total.max(0.0)) / len as f64,
        }
    }

    pub(super) fn count_in_history(&self, hash: KeyHash) -> Option<f64> {
        let has_history = self.config.history_limit(self.population) > 0;
        let pending = self.pending_miss.latest.filter(|miss| has_history && miss.hash == hash);
        let parts = self.history.get(hash).into_iter().chain(pending.map(|miss| miss.data));
        Some(self.increment.decayed(parts.reduce(|a, b| a + b)?.into()))
    }

    pub(super) fn history_counts(&self) -> CountSummary {
        let decayed = |stored: Count| self.increment.decayed(stored.into());
        self.pending_miss.summarise(
            self.history.counts().map(decayed),
            |hash| self.history.get(hash).map(decayed),
            |hash| self.count_in_history(hash),
        )
    }

    pub(super) fn validate(&self, table: &impl Entries, dequeued: usize) {
        self.queue.validate();
        self.history.validate();
        assert_eq!(self.queue.len() + dequeued, table.len(), "an entry is not queued");
        let mut sum = 0.0;
        for (slot, _) in table.metas() {
            let (count, rank) = (count(table, slot), rank(table, slot));
            assert!(count >= 0.0 && rank.is_finite(), "a count is {count}, and its rank {rank}");
            let priority = self.queue.priority(slot).copied().unwrap_or(rank);
            // A rank and its count underflow at different times.
            let has_underflowed = count.min(priority) < Count::MIN_POSITIVE;
            let is_lazy = !self.is_eager && priority < rank;
            assert!(priority == rank || is_lazy || has_underflowed, "an entry is out of place");
            sum += self.increment.decayed(count.into());
        }
        let mean = sum / table.len().max(1) as f64;
        assert!((self.mean_count(table) - mean).abs() <= 1e-3 * (1.0 + mean), "the mean drifted");
    }

    pub(super) fn allocated_bytes(&self) -> usize {
        self.queue.allocated_bytes() + self.history.allocated_bytes()
    }
}

/// The amount that an access adds to a count. It grows, so that nothing has to shrink: a decayed
/// count is the stored one divided by the increment.
#[derive(Clone, Copy)]
struct Increment {
    // These are `f64`, since the growth of a large cache is closer to 1 than an `f32` can tell.
    value: f64,
    growth: f64,
}

impl Increment {
    /// Up to this, an `f32` holds the greatest count, 2²⁴ increments, times a cost per weight of 2⁶⁴.
    const LIMIT: f64 = (1_u64 << 32) as f64;
    /// A rescale brings the increment back to this power of two.
    const RESCALED_EXPONENT: i32 = -24;

    /// At a time constant of 0 the increment is 0, so that all counts tie.
    fn set_time_constant(&mut self, accesses: f64) {
        *self = match (accesses > 0.0, self.is_lru()) {
            (true, true) => Self { value: 1.0, growth: 1.0 + accesses.recip() },
            (true, false) => Self { value: self.value, growth: 1.0 + accesses.recip() },
            (false, _) => Self { value: 0.0, growth: 1.0 },
        };
    }

    fn is_lru(&self) -> bool {
        self.value == 0.0
    }

    /// Returns what this access adds, and grows for the next.
    #[inline]
    fn take_step(&mut self) -> Count {
        let step = self.value as Count;
        self.value *= self.growth;
        step
    }

    /// Lets time pass in one step. Past 2⁵⁰⁰ every count has long underflowed, so that is the most.
    fn jump(&mut self, factor: f64) {
        self.value = (self.value * factor.min(1e150)).min(1e150);
    }

    /// Scales the increment back, and returns the factor for the stored counts. That is a power of
    /// two, so no count is rounded unless it underflows.
    fn rescale(&mut self) -> f64 {
        let factor = math::power_of_two(Self::RESCALED_EXPONENT - math::exponent(self.value));
        self.value *= factor;
        factor
    }

    fn decayed(&self, stored: f64) -> f64 {
        if self.is_lru() { 0.0 } else { stored / self.value }
    }
}
