//! The plain algorithm: the entry with the lowest decayed count leaves.
//!
//! Nothing is decayed on an access. Instead the increment that an access adds grows, and now and
//! then all counts are scaled back together.

use alloc::vec::Vec;
use core::f64::consts::LN_2;
use core::mem;

use pqueue_core::{Order, Scale, Slot};

use super::history::History;
use super::increment::Increment;
use crate::Count;
use crate::decay::{Decay, Rate};
use crate::expiry::{Nanos, nanos};
use crate::hash::KeyHash;
use crate::settings::{Reorder, Settings};
use crate::stats::CountSummary;
use crate::table::{Note, Notes};
use pqueue_core::hint::cold_path;

/// A smaller cache fits in the processor's own, where prefetching only costs instructions.
const PREFETCH_FROM: usize = 8_192;

/// An entry's word is its stored count.
///
/// Invariant: an entry is filed in `order` under a priority of at most its *rank*: its count times
/// its worth. The two are equal unless a lazy hit has come since. So a top entry that is up to date
/// is the lowest.
#[derive(Clone)]
#[repr(C)]
pub(crate) struct Decayed<O> {
    increment: Increment,
    /// The sum of the entries' stored counts.
    total: f64,
    /// The increment up to which a hit only adds to a count. Below 0 if hits reorder.
    quick_until: f64,
    eager: bool,
    /// Whether an entry has ever been parked: left out of `order`.
    has_parked: bool,
    is_large_or_weighted: bool,
    /// The latest miss, with the increment that it earned. It reaches history only if no insert
    /// fills it, so that a miss and its insert touch history once.
    last_miss: Option<(KeyHash, Count)>,
    order: O,
    history: History<O>,
    history_hits: u64,
    /// The number of entries for which the time constant and history are sized: the capacity, or
    /// with weights roughly the number held.
    population: usize,
    /// The number of slots that the table has room for.
    slots: usize,
    /// Until when the counts have been decayed, if they decay in real time.
    decayed_until: Option<Nanos>,
    settings: Settings,
}

#[inline(always)]
fn count(entries: &impl Notes, slot: Slot) -> Count {
    Count::from_bits(entries.note(slot).word)
}

#[inline(always)]
fn rank(entries: &impl Notes, slot: Slot) -> Count {
    entries.times_worth(slot, count(entries, slot))
}

/// Accesses, and the coming and going of entries.
impl<O: Order<Priority = Count>> Decayed<O> {
    #[inline(always)]
    pub(super) fn is_quick(&self) -> bool {
        self.increment.value() <= self.quick_until
    }

    #[inline(always)]
    pub(super) fn hit_quickly(&mut self, Note { word, .. }: &mut Note) {
        let old = Count::from_bits(*word);
        let new = old + self.increment.take_step();
        *word = new.to_bits();
        self.total += f64::from(new - old);
    }

    #[inline]
    pub(super) fn hit(&mut self, entries: &mut impl Notes, slot: Slot) {
        if self.increment.is_due() {
            self.rescale(entries);
        }
        self.hit_quickly(entries.note_mut(slot));
        if self.eager {
            self.refile(entries, slot);
        }
    }

    pub(super) fn written(&mut self, entries: &mut impl Notes, slot: Slot, recharged: bool) {
        if recharged {
            self.refile(entries, slot);
        }
        self.hit(entries, slot);
    }

    #[inline(always)]
    pub(super) fn miss(&mut self, entries: &mut impl Notes, hash: KeyHash) {
        if self.settings.is_shared {
            // Other threads' calls come between a miss and its insert, so the two cannot be paired.
            // Only the insert is an access.
            self.history_hits += u64::from(self.history.get(hash).is_some());
            return;
        }
        self.history.prefetch(hash);
        let step = self.take_step(entries);
        if let Some((unfilled, step)) = self.last_miss.replace((hash, step)) {
            self.remember_miss(entries.len(), unfilled, step);
        }
    }

    /// Counts the insert of a key that is not cached, and returns its count.
    #[inline(always)]
    pub(super) fn claim(&mut self, entries: &mut impl Notes, hash: KeyHash) -> Count {
        if let Some((_, step)) = self.last_miss.take_if(|miss| miss.0 == hash) {
            let (brought, known) = self.history.take(hash);
            self.history_hits += u64::from(known);
            return brought + step;
        }
        self.claim_unannounced(entries, hash)
    }

    /// An insert that fills no miss is an access of its own.
    #[inline(never)]
    fn claim_unannounced(&mut self, entries: &mut impl Notes, hash: KeyHash) -> Count {
        self.flush_miss(entries);
        let step = self.take_step(entries);
        self.history.take(hash).0 + step
    }

    /// Counts the insert of a key that is cached, but must come in anew.
    pub(super) fn withdraw(&mut self, entries: &mut impl Notes, slot: Slot) -> Count {
        self.flush_miss(entries);
        let step = self.take_step(entries);
        self.order.remove(slot);
        self.total -= f64::from(count(entries, slot));
        count(entries, slot) + step
    }

    pub(super) fn refused(&mut self, entries: &impl Notes, hash: KeyHash, count: Count) {
        self.history.expect(entries.len());
        self.history.put(hash, count);
    }

    #[inline(always)]
    pub(super) fn admitted(&mut self, entries: &impl Notes, slot: Slot, count: Count, worth: f32) {
        self.total += f64::from(count);
        self.order.insert(slot, count * worth);
        if self.is_large_or_weighted {
            self.follow_population(entries.len());
            self.prefetch(entries);
        }
    }

    #[inline(always)]
    pub(super) fn evict(&mut self, entries: &impl Notes) -> Option<Slot> {
        let slot = self.pop_lowest(entries)?;
        self.evicted(entries, slot);
        Some(slot)
    }

    /// Takes the entry with the lowest rank out of the order.
    #[inline(always)]
    fn pop_lowest(&mut self, entries: &impl Notes) -> Option<Slot> {
        loop {
            let (slot, filed) = self.order.pop_first()?;
            let rank = rank(entries, slot);
            if filed >= rank {
                return Some(slot);
            }
            self.order.insert(slot, rank);
        }
    }

    #[inline(always)]
    fn evicted(&mut self, entries: &impl Notes, slot: Slot) {
        let Note { word, hash } = entries.note(slot);
        let count = Count::from_bits(word);
        let len = entries.len();
        self.total -= f64::from(count);
        if self.last_miss.is_none() {
            self.history.put_evicted(hash, count, len);
        } else {
            cold_path();
            self.change_history(move |history| history.put_evicted(hash, count, len));
        }
    }

    /// The entry in `slot` is about to be taken out. Its count moves to history.
    pub(super) fn removed(&mut self, entries: &impl Notes, slot: Slot) {
        self.order.remove(slot);
        self.total -= f64::from(count(entries, slot));
        self.change_history(|history| {
            history.expect(entries.len() - 1);
            history.put(entries.note(slot).hash, count(entries, slot));
        });
    }

    /// Moves an entry to the place of its rank.
    #[inline(never)]
    pub(super) fn refile(&mut self, entries: &impl Notes, slot: Slot) {
        if self.has_parked {
            return self.unpark(entries, slot);
        }
        self.order.update(slot, rank(entries, slot));
    }

    pub(super) fn park(&mut self, slot: Slot) {
        self.has_parked = true;
        self.order.remove(slot);
    }

    pub(super) fn is_parked(&self, slot: Slot) -> bool {
        self.order.priority(slot).is_none()
    }

    #[cold]
    #[inline(never)]
    fn unpark(&mut self, entries: &impl Notes, slot: Slot) {
        self.order.remove(slot);
        self.order.insert(slot, rank(entries, slot));
    }

    /// The lowest entry and its decayed rank. Without `afresh` it may have had a lazy hit.
    pub(super) fn next_victim(
        &mut self,
        entries: &impl Notes,
        afresh: bool,
    ) -> Option<(Slot, f32)> {
        loop {
            let slot = self.order.first()?;
            let filed = *self.order.priority(slot)?;
            if !afresh || filed >= rank(entries, slot) {
                return Some((slot, self.increment.true_count(filed.into()) as f32));
            }
            self.refile(entries, slot);
        }
    }

    /// An eviction reads the victim's entry, and then the places that its hash names. So this asks
    /// for the entry of a later victim, and for those places of the next.
    #[inline(always)]
    fn prefetch(&self, entries: &impl Notes) {
        if let Some((next, later)) = self.order.first().zip(self.order.look_ahead()) {
            entries.prefetch_entry(later);
            if let Some(next) = entries.try_note(next) {
                entries.prefetch_index(next.hash);
                self.history.prefetch(next.hash);
            }
        }
    }

    #[inline]
    fn flush_miss(&mut self, entries: &impl Notes) {
        if let Some((hash, step)) = self.last_miss.take() {
            self.remember_miss(entries.len(), hash, step);
        }
    }

    #[inline(never)]
    fn remember_miss(&mut self, entries: usize, hash: KeyHash, step: Count) {
        self.history.expect(entries);
        self.history_hits += u64::from(self.history.add(hash, step));
    }

    /// Whether the latest miss, which is not tallied yet, is a history hit.
    fn last_miss_is_known(&self) -> bool {
        self.last_miss.is_some_and(|(hash, _)| self.history.get(hash).is_some())
    }

    /// For a change that may come while a miss is open, and may forget that key: the miss has been
    /// reported as a history hit, and must stay one.
    #[inline(never)]
    fn change_history(&mut self, change: impl FnOnce(&mut History<O>)) {
        let was_known = self.last_miss_is_known();
        change(&mut self.history);
        self.history_hits += u64::from(was_known && !self.last_miss_is_known());
    }
}

/// The passing of time.
impl<O: Order<Priority = Count>> Decayed<O> {
    /// What this access adds. Lets it pass.
    #[inline(always)]
    fn take_step(&mut self, entries: &mut impl Notes) -> Count {
        if self.increment.is_due() {
            self.rescale(entries);
        }
        self.increment.take_step()
    }

    /// Takes O(N) time, once in 39 time constants.
    #[cold]
    #[inline(never)]
    fn rescale(&mut self, entries: &mut impl Notes) {
        let factor = self.increment.rescale();
        self.total = 0.0;
        for slot in 0..entries.extent() {
            if entries.try_note(slot).is_none() {
                continue;
            }
            let scaled = count(entries, slot).scaled(factor);
            let rank = rank(entries, slot);
            // A count that underflows can no longer tell of a lazy hit, so the order must know.
            if scaled.min(rank.scaled(factor)) < Count::MIN_POSITIVE
                && self.order.priority(slot).is_some_and(|&filed| filed < rank)
            {
                self.order.update(slot, rank);
            }
            entries.note_mut(slot).word = scaled.to_bits();
            self.total += f64::from(scaled);
        }
        self.order.scale(factor);
        self.change_history(|history| history.scale(factor));
        if let Some((_, step)) = &mut self.last_miss {
            *step = step.scaled(factor);
        }
    }

    /// By what counts are divided in `span` of real time.
    pub(super) fn decay_in(&self, span: Nanos) -> f64 {
        match self.settings.decay.0 {
            Rate::HalfLife(half_life) => libm::exp2(span as f64 / nanos(half_life) as f64),
            _ => 1.0,
        }
    }

    /// By what the counts must be divided to be true at `now`.
    pub(super) fn pending_decay(&self, now: Nanos) -> f64 {
        self.decayed_until.map_or(1.0, |then| self.decay_in(now.saturating_sub(then)))
    }

    #[inline]
    pub(super) fn age_to(&mut self, now: Nanos) {
        if self.decayed_until.is_some_and(|then| then < now) {
            self.increment.jump(self.pending_decay(now));
            self.decayed_until = Some(now);
        }
    }

    /// In accesses.
    fn time_constant_in_accesses(&self) -> f64 {
        match self.settings.decay.0 {
            Rate::TimeConstant(t) => t * self.population as f64,
            Rate::HalfLifeInAccesses(accesses) => {
                // A shard sees only its share of the accesses.
                let accesses = accesses / self.settings.shards as f64;
                let shortest = Decay::LRU_THRESHOLD * self.slots.max(4) as f64;
                1.0 / libm::expm1((LN_2 / accesses).min(shortest.recip()).min(LN_2 * 8.0))
            }
            Rate::HalfLife(_) | Rate::SelfTuning => f64::INFINITY,
        }
    }

    fn refresh_growth(&mut self) {
        self.increment.set_time_constant(self.time_constant_in_accesses());
    }

    pub(super) fn set_decay(&mut self, entries: &mut impl Notes, decay: Decay, now: Nanos) {
        self.age_to(now);
        if decay.0 == Rate::TimeConstant(0.0) && !self.increment.is_lru() {
            self.zero_counts(entries);
        }
        self.take_decay(decay, now);
    }

    fn take_decay(&mut self, decay: Decay, now: Nanos) {
        self.settings.decay = decay;
        self.decayed_until = matches!(decay.0, Rate::HalfLife(_)).then_some(now);
        self.refresh_growth();
        // With all counts equal, only the queue's stable ties keep the order of the hits.
        self.eager = self.increment.is_lru() || self.settings.reorder == Reorder::Eager;
        self.quick_until = if self.eager { -1.0 } else { Increment::LIMIT };
    }

    /// Makes every count 0, and keeps the entries in their present order.
    fn zero_counts(&mut self, entries: &mut impl Notes) {
        self.flush_miss(entries);
        self.order.update_all(|slot, _| rank(entries, slot));
        self.order.update_all(|slot, _| {
            entries.note_mut(slot).word = 0;
            0.0
        });
        self.history.clear();
        self.total = 0.0;
    }
}

/// Sizes, and changes to all entries at once.
impl<O: Order<Priority = Count>> Decayed<O> {
    pub(super) fn new(settings: Settings, now: Nanos) -> Self {
        let population = if settings.weighted { 1 } else { settings.share().max(1) };
        let mut decayed = Self {
            increment: Increment::new(),
            total: 0.0,
            quick_until: 0.0,
            eager: false,
            has_parked: false,
            is_large_or_weighted: settings.weighted,
            last_miss: None,
            order: O::default(),
            history: History::new(settings.history_kind, settings.history_limit(population)),
            history_hits: 0,
            population,
            slots: 0,
            decayed_until: None,
            settings,
        };
        decayed.take_decay(settings.decay, now);
        decayed
    }

    pub(super) fn reserve(&mut self, slots: usize) {
        self.slots = slots;
        self.is_large_or_weighted =
            self.settings.weighted || slots.saturating_mul(self.settings.shards) >= PREFETCH_FROM;
        self.order.reserve(slots);
        self.refresh_growth();
    }

    pub(super) fn set_capacity(&mut self, capacity: usize) {
        self.settings.capacity = capacity;
        if !self.settings.weighted {
            self.set_population(self.settings.share());
        }
    }

    /// With weights, lets the population follow the number of entries, in steps of an eighth.
    #[inline]
    pub(super) fn follow_population(&mut self, entries: usize) {
        if self.settings.weighted && entries.abs_diff(self.population) > self.population / 8 {
            self.set_population(entries);
        }
    }

    #[cold]
    fn set_population(&mut self, entries: usize) {
        self.population = entries.max(1);
        self.refresh_growth();
        let limit = self.settings.history_limit(self.population);
        let roughly = self.settings.weighted;
        self.change_history(|history| history.set_limit(limit, roughly));
    }

    /// Follows the entries to their new slots.
    pub(super) fn renumber(&mut self, moved: &[Slot]) {
        let sorted = mem::take(&mut self.order).take_sorted();
        self.reserve(sorted.len());
        for (slot, priority) in sorted {
            self.order.insert(moved[slot as usize], priority);
        }
    }

    pub(super) fn clear(&mut self, entries: &impl Notes) {
        self.flush_miss(entries);
        self.order = O::default();
        self.history.clear();
        self.total = 0.0;
    }

    /// Every slot, in the order in which they would leave if their counts were equal.
    pub(super) fn slots_in_order(&mut self) -> Vec<Slot> {
        let sorted = self.order.take_sorted();
        let slots = sorted.iter().map(|entry| entry.0).collect();
        self.order.insert_all(sorted);
        slots
    }

    /// Takes in an entry with this decayed count. No access.
    pub(super) fn restore(&mut self, entries: &mut impl Notes, slot: Slot, count: f64) {
        self.flush_miss(entries);
        if self.increment.is_due() {
            self.rescale(entries);
        }
        self.history.take(entries.note(slot).hash);
        // No count that accesses made is above 2²⁵ increments.
        let brought = (count.min(f64::from(1 << 25)) * self.increment.value()) as Count;
        entries.note_mut(slot).word = brought.to_bits();
        self.admitted(entries, slot, brought, entries.worth(slot));
    }
}

/// Figures.
impl<O: Order<Priority = Count>> Decayed<O> {
    pub(super) fn history_hits(&self) -> u64 {
        self.history_hits + u64::from(self.last_miss_is_known())
    }

    pub(super) fn increment(&self) -> f64 {
        self.increment.value()
    }

    pub(super) fn time_constant(&self) -> f64 {
        match self.settings.decay.0 {
            Rate::TimeConstant(t) => t,
            _ => self.time_constant_in_accesses() / self.population as f64,
        }
    }

    pub(super) fn count_of(&self, entries: &impl Notes, slot: Slot) -> f64 {
        self.increment.true_count(count(entries, slot).into())
    }

    pub(super) fn mean_count(&self, entries: &impl Notes) -> f64 {
        match entries.len() {
            0 => 0.0,
            len => self.increment.true_count(self.total.max(0.0)) / len as f64,
        }
    }

    /// The latest miss, if history is to get it.
    fn miss_for_history(&self) -> Option<(KeyHash, Count)> {
        self.last_miss.filter(|_| self.settings.history_limit(self.population) > 0)
    }

    pub(super) fn count_in_history(&self, hash: KeyHash) -> Option<f64> {
        let latest = self.miss_for_history().filter(|miss| miss.0 == hash).map(|miss| miss.1);
        let stored = self.history.get(hash).into_iter().chain(latest).reduce(|a, b| a + b)?;
        Some(self.increment.true_count(stored.into()))
    }

    pub(super) fn history_counts(&self) -> CountSummary {
        let mut summary = CountSummary::default();
        let latest = self.miss_for_history().map(|(hash, _)| hash);
        // The latest miss stands in for its key's older count, so one copy of that is left out.
        let mut outdated = latest.and_then(|hash| self.history.get(hash));
        self.history.for_each_count(|count| {
            if outdated.take_if(|outdated| *outdated == count).is_none() {
                summary.add(self.increment.true_count(count.into()));
            }
        });
        if let Some(count) = latest.and_then(|hash| self.count_in_history(hash)) {
            summary.add(count);
        }
        summary
    }

    pub(super) fn validate(&self, entries: &impl Notes, parked: usize) {
        self.order.validate();
        self.history.validate();
        assert_eq!(self.order.len() + parked, entries.len(), "an entry has no place");
        let mut sum = 0.0;
        for (slot, _) in entries.notes() {
            let count = count(entries, slot);
            let rank = rank(entries, slot);
            assert!(count >= 0.0 && rank.is_finite(), "a count is {count}, and its rank {rank}");
            let filed = self.order.priority(slot).copied().unwrap_or(rank);
            // A rank and its count underflow at different times.
            let is_faded = count < Count::MIN_POSITIVE || filed < Count::MIN_POSITIVE;
            assert!(filed == rank || !self.eager && filed < rank || is_faded, "misfiled");
            sum += self.count_of(entries, slot);
        }
        let mean = sum / entries.len().max(1) as f64;
        assert!((self.mean_count(entries) - mean).abs() <= 1e-3 * (1.0 + mean), "the mean drifted");
    }
}
