//! The eviction loop, and the calls that show who leaves next.

use alloc::vec::Vec;

use pqueue_core::{Order, Slot};

use super::Shard;
use crate::Count;
use crate::callbacks::{Cause, RemovalSink};
use crate::expiry::Now;
use crate::key::KeyHash;
use crate::size::Size;
use crate::table::Entries;

/// An entry is *heavy* if it weighs more than one part in this many of its shard.
pub(crate) const HEAVY: u64 = 32;

/// What a shard would give up next, so that the shared cache can choose which shard evicts.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct VictimInfo {
    /// The number of entries that it could evict.
    pub(crate) entries: usize,
    pub(crate) value: f32,
    /// The victim's weight if it is heavy and not protected, or else 0.
    pub(crate) heavy_weight: u64,
}

/// Where a shard can get capacity besides evicting its own entries. `R` collects the removals.
pub(crate) trait CapacitySource<R> {
    /// Whether the cache is known to have no weights, costs, deadlines or pins, so that the compiler can drop their
    /// checks.
    const IS_PLAIN: bool = false;

    /// The capacity of the whole cache. No entry that is larger is admitted.
    fn capacity(&self, shard_limit: Size) -> Size;

    /// Gets capacity from other shards, or returns `None` if the asking one should evict. `request`
    /// gives what that shard lacks, and what it would give up.
    fn steal(
        &mut self,
        request: impl FnOnce() -> (Size, VictimInfo),
        removals: &mut R,
    ) -> Option<Size>;

    /// Lets the cache pass its capacity by `shortfall`, and returns what to add to the shard's limit.
    fn overdraw(&mut self, shortfall: Size) -> Option<Size>;
}

/// The source of a shard that is the whole cache. Its limit stays the capacity even while pinned
/// entries keep it above that, so the next insert evicts the excess if it can.
pub(crate) struct OwnLimit<const IS_PLAIN: bool>;

impl<R, const IS_PLAIN: bool> CapacitySource<R> for OwnLimit<IS_PLAIN> {
    const IS_PLAIN: bool = IS_PLAIN;

    fn capacity(&self, shard_limit: Size) -> Size {
        shard_limit
    }

    fn steal(&mut self, _: impl FnOnce() -> (Size, VictimInfo), _: &mut R) -> Option<Size> {
        None
    }

    fn overdraw(&mut self, _: Size) -> Option<Size> {
        Some(Size::ZERO)
    }
}

/// Whether something fits, after evictions.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Fit {
    Yes,
    /// It fits once this last victim has gone, which is still in the table. Swapping the two entries
    /// takes fewer steps than a removal and an insert.
    InPlaceOf(Slot),
    No,
}

impl<K, V, O: Order<Priority = Count>> Shard<K, V, O> {
    /// Frees capacity until the shard can grow by `growth`. Expired entries go first. Then capacity
    /// comes from the `source`, or else from a victim. If every entry is pinned, the cache passes its
    /// capacity.
    ///
    /// A `spared` entry is out of the queue already: see `sparing`.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) fn evict_until_fits<R: RemovalSink<K, V>, C: CapacitySource<R>>(
        &mut self,
        growth: Size,
        spared: Option<Slot>,
        now: Option<Now>,
        source: &mut C,
        removals: &mut R,
    ) -> Fit {
        let has_pins = !C::IS_PLAIN && self.has_pins();
        while !self.fits(growth, None, C::IS_PLAIN) {
            let expired = now.filter(|&now| self.has_expired(now));
            let expired = expired.and_then(|now| self.deadlines.next_expired(now));
            if let Some(slot) = expired.filter(|&slot| Some(slot) != spared) {
                self.expire(slot, removals);
                continue;
            }
            let request = || (self.shortfall(growth), self.victim_info(true, spared));
            if let Some(stolen) = source.steal(request, removals) {
                self.limit += stolen;
                continue;
            }
            let victim = if has_pins {
                self.choose_unpinned_victim()
            } else {
                self.policy.evict(&mut self.table, C::IS_PLAIN)
            };
            let Some(victim) = victim else {
                return if self.overdraw(growth, source) { Fit::Yes } else { Fit::No };
            };
            self.count_eviction(victim, C::IS_PLAIN);
            if C::IS_PLAIN
                || growth.entries > 0 && !has_pins && self.fits(growth, Some(victim), false)
            {
                return Fit::InPlaceOf(victim);
            }
            self.remove_evicted(victim, removals);
        }
        Fit::Yes
    }

    #[inline]
    fn count_eviction(&mut self, victim: Slot, is_plain: bool) {
        self.stats.evictions += 1;
        if !is_plain && self.has_charges() {
            let weight = self.charge(victim).weight;
            self.stats.evicted_weight = self.stats.evicted_weight.saturating_add(weight);
        }
    }

    /// Whether the shard can grow by `growth` once the entry in `leaving` has gone.
    #[inline]
    fn fits(&self, growth: Size, leaving: Option<Slot>, is_plain: bool) -> bool {
        let Size { mut entries, mut weight } = self.size();
        if let Some(slot) = leaving {
            entries -= 1;
            weight -= self.charge(slot).weight;
        }
        let free_weight = self.limit.weight.checked_sub(weight);
        entries + growth.entries <= self.limit.entries
            && (is_plain || free_weight.is_some_and(|free| growth.weight <= free))
    }

    /// The part of `growth` that the limit does not allow for.
    pub(crate) fn shortfall(&self, growth: Size) -> Size {
        growth - (self.limit - self.size())
    }

    /// Lets the shard grow past the cache's capacity, unless its slots or its sum of weights would
    /// overflow. Says whether it may.
    #[cold]
    fn overdraw<R>(&mut self, growth: Size, source: &mut impl CapacitySource<R>) -> bool {
        self.earn_for_overdraft();
        let granted = self.size().checked_add(growth, O::MAX_LEN);
        let granted = granted.and_then(|_| source.overdraw(self.shortfall(growth)));
        granted.map(|granted| self.limit += granted).is_some()
    }

    /// Runs `evict` with the entry in `slot` out of the queue, so that it cannot be a victim.
    pub(super) fn sparing<T>(&mut self, slot: Slot, evict: impl FnOnce(&mut Self) -> T) -> T {
        self.policy.dequeue(slot);
        self.forget_skipped(slot);
        // The entry must come back even if `pin_if` panics.
        evict(*scopeguard::guard(self, |this| this.policy.requeue(&mut this.table, slot)))
    }

    /// Takes the next victim that is not pinned out of the policy, and leaves it in the table.
    #[inline(never)]
    fn choose_unpinned_victim(&mut self) -> Option<Slot> {
        let slot = self.peek_unpinned_victim()?;
        self.release_victim(slot)
    }

    /// Takes the victim that `peek_unpinned_victim` has just named out of the policy.
    fn release_victim(&mut self, slot: Slot) -> Option<Slot> {
        if self.policy.is_queued(slot) {
            return self.policy.evict(&mut self.table, false);
        }
        self.earn_for_unpinned();
        self.policy.on_remove(&self.table, slot, Cause::Evicted);
        Some(slot)
    }

    #[inline]
    fn remove_evicted(&mut self, victim: Slot, removals: &mut impl RemovalSink<K, V>) {
        let (key, value) = self.vacate(victim);
        removals.push(key, value, Cause::Evicted);
        if self.has_pins() {
            self.recheck_some_pins();
        }
    }

    /// Evicts one entry for another shard's sake, and says whether there was one. An entry with the
    /// `spared` hash stays.
    pub(crate) fn evict_one(
        &mut self,
        spared: Option<KeyHash>,
        removals: &mut impl RemovalSink<K, V>,
    ) -> bool {
        let mut evict = |this: &mut Self| {
            let victim = this.choose_unpinned_victim()?;
            this.count_eviction(victim, false);
            this.remove_evicted(victim, removals);
            Some(())
        };
        match spared.and_then(|hash| self.table.find(hash, |_: &K| true)) {
            Some(slot) => self.sparing(slot, evict).is_some(),
            None => evict(self).is_some(),
        }
    }

    /// Evicts until the shard is within its limit, or all that is left is pinned.
    pub(crate) fn evict_excess(&mut self, now: Option<Now>, removals: &mut impl RemovalSink<K, V>) {
        self.evict_until_fits(Size::ZERO, None, now, &mut OwnLimit::<false>, removals);
    }

    /// Whether an entry of `weight` is too large a part of this shard to be left to it alone.
    pub(crate) fn is_heavy(&self, weight: u64) -> bool {
        weight > self.size().weight / HEAVY
    }

    /// This runs no user code. Unless `is_exact`, it takes bounded time and may be wrong.
    pub(crate) fn victim_info(&mut self, is_exact: bool, spared: Option<Slot>) -> VictimInfo {
        let entries = self.table.len() - usize::from(spared.is_some());
        let victim = self.policy.peek_victim(&mut self.table, is_exact);
        let weight = victim.map_or(0, |(slot, _)| self.charge(slot).weight);
        let value = victim.map_or(f32::INFINITY, |(_, value)| value);
        // Other shards take a heavy victim before their own, and know nothing of this one's guard.
        let is_offered = self.is_heavy(weight) && !self.policy.is_victim_protected();
        VictimInfo { entries, value, heavy_weight: if is_offered { weight } else { 0 } }
    }

    /// Returns the live entry that leaves next, unless all are pinned. Expired ones before it leave.
    pub(crate) fn peek_victim(
        &mut self,
        now: Option<Now>,
        removals: &mut impl RemovalSink<K, V>,
    ) -> Option<Slot> {
        loop {
            let slot = self.peek_unpinned_victim().or_else(|| {
                self.recheck_all_pins();
                self.peek_unpinned_victim()
            })?;
            if self.deadlines.is_live(slot, now) {
                return Some(slot);
            }
            self.expire(slot, removals);
        }
    }

    /// Takes out the entry that `peek_victim` has just named, because the user asked for it.
    pub(crate) fn remove_victim(&mut self, slot: Slot) -> Option<(K, V)> {
        let victim = self.release_victim(slot)?;
        self.stats.removes += 1;
        let entry = self.vacate(victim);
        self.recheck_some_pins();
        Some(entry)
    }

    /// Lists the live entries in the order in which they would leave, by emptying a copy of the policy.
    pub(crate) fn eviction_order(&self, now: Option<Now>) -> Vec<Slot>
    where
        O: Clone,
    {
        let mut policy = self.policy.clone();
        let mut table = self.table.copy_with(|_, _| ((), ()));
        let mut slots = self.skipped_slots();
        while let Some(slot) = policy.evict(&mut table, false) {
            table.remove(slot);
            slots.push(slot);
        }
        slots.retain(|&slot| self.deadlines.is_live(slot, now));
        if self.has_pins() {
            slots.sort_by_cached_key(|&slot| self.is_pinned(slot));
        }
        slots
    }
}
