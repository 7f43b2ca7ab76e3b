//! Choosing which shard evicts, so that the shards evict as one cache would.
//!
//! Keys fall on the shards by chance, so each should hold about as many entries as the others,
//! whatever they weigh. An insert normally evicts from its own shard. If that shard holds fewer
//! entries than average, or a heavy entry is involved, the thread takes the eviction lock and
//! *steals*: it evicts from another shard, and moves the freed capacity to its own.

use core::sync::atomic::Ordering::Relaxed;

use pqueue_core::{Order, Slot};

use super::{ShardGuard, ShardState, Shards, most_spare};
use crate::Count;
use crate::callbacks::Removals;
use crate::expiry::Now;
use crate::insert_options::Prepared;
use crate::key::KeyHash;
use crate::shard::{CapacitySource, HEAVY, Outcome, Shard, VictimInfo, Write};
use crate::size::Size;
use crate::sync::primitives::{MutexGuard, lock};

/// What a write has found under the lock.
#[derive(Clone, Copy)]
pub(crate) enum Target {
    /// It goes ahead, in place of this entry if there is one.
    Store(Option<Slot>),
    /// The same, but it may yet store nothing. So it takes free capacity only in `Writer::commit`.
    MayStore(Option<Slot>),
    /// It has been overtaken by another call and stores nothing, so it must not take capacity.
    Skip,
}

/// A locked shard that is ready for one write.
pub(crate) struct Writer<'a, K, V, O: Order<Priority = Count>> {
    pub(crate) state: ShardGuard<'a, K, V, O>,
    pub(crate) cached: Option<Slot>,
    now: Option<Now>,
    /// This is read once, so that a resize cannot change the verdict on a heavy entry half way.
    capacity: Size,
    eviction_lock: Option<MutexGuard<'a, ()>>,
}

struct OtherShards<'a, K, V, O> {
    shards: &'a Shards<K, V, O>,
    own_index: usize,
    capacity: Size,
    /// A writer searches other shards only if it holds the eviction lock.
    search: Option<Search>,
}

/// The state of a search for victims over all shards.
struct Search {
    rule: Rule,
    /// Expired entries go first. Once a look for one fails, this becomes `None`.
    expired_at: Option<Now>,
    /// The key that the caller has just written, which must stay.
    spared: Option<KeyHash>,
}

/// Which shard gives up an entry.
#[derive(Clone, Copy, PartialEq)]
enum Rule {
    /// For an insert: one whose next victim is heavy, or else the one with the most entries. The
    /// shards' victims are all worth about the same, and counts that age apart compare badly.
    Fullest,
    /// For a resize, which may leave too few entries for that to hold: the one with the lowest victim.
    Lowest,
}

impl<K, V, O: Order<Priority = Count>> CapacitySource<Removals<K, V>> for OtherShards<'_, K, V, O> {
    fn capacity(&self, _: Size) -> Size {
        self.capacity
    }

    #[inline]
    fn steal(
        &mut self,
        request: impl FnOnce() -> (Size, VictimInfo),
        removals: &mut Removals<K, V>,
    ) -> Option<Size> {
        let search = self.search.as_mut()?;
        let (wanted, victim) = request();
        self.shards.steal(wanted, Some((self.own_index, victim)), search, removals)
    }

    fn overdraw(&mut self, shortfall: Size) -> Option<Size> {
        self.shards.capacity.overdraw(shortfall, O::MAX_LEN)
    }
}

impl<K, V, O: Order<Priority = Count>> Writer<'_, K, V, O> {
    /// Takes the free capacity for a `MayStore`, and returns the number of entries left ungranted.
    /// The caller must follow the write with `settle_limit` for those, and then with `evict_excess`.
    pub(crate) fn commit(&mut self, prepared: Prepared) -> u64 {
        let (capacity, state) = (&self.state.shards.capacity, &mut *self.state);
        let shard = &mut state.shard;
        let shortfall = shard.shortfall(shard.growth(self.cached, prepared.charge.weight));
        if !prepared.is_provisional || !shard.config().is_weighted {
            shard.limit += capacity.take(shortfall);
        } else if O::MAX_LEN >= pqueue_core::MAX_LEN {
            shard.limit += shortfall;
            state.ungranted += shortfall.entries;
            return shortfall.entries;
        } else {
            // Only the grants keep a backend with few slots from running out of them.
            shard.limit += capacity.overdraw(shortfall, O::MAX_LEN).unwrap_or(Size::ZERO);
        }
        0
    }

    /// Applies the write, and releases the locks.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(crate) fn apply(
        self,
        write: &mut Write<K, V>,
        removals: &mut Removals<K, V>,
    ) -> Outcome<K, V> {
        let Self { eviction_lock, mut state, cached, now, capacity } = self;
        let (shards, own_index) = (state.shards, state.index as usize);
        let parts = HEAVY * u64::from(state.shards_in_use);
        state.has_had_heavy |= write.prepared.charge.weight.saturating_mul(parts) > capacity.weight;
        state.keeps_spare = true;
        let search = eviction_lock.as_ref().map(|_| Search {
            rule: Rule::Fullest,
            expired_at: now,
            spared: None,
        });
        let mut source = OtherShards { shards, own_index, capacity, search };
        let may_overdraw = shards.has_pins
            && state.shard.growth(cached, write.prepared.charge.weight) != Size::ZERO;
        let outcome = state.shard.apply(cached, write, now, &mut source, removals);
        drop(state);
        drop(eviction_lock);
        // If all was pinned in this shard it has overdrawn, but another may have a victim.
        if may_overdraw && outcome.stored.is_ok() && !write.prepared.is_provisional {
            shards.evict_excess(Some(write.hash), now, removals);
        }
        outcome
    }
}

impl<K, V, O: Order<Priority = Count>> Shards<K, V, O> {
    /// Locks the shard of `hash` for an entry of `weight`, and takes the eviction lock too if that
    /// shard should not evict alone. `find` looks the key up, and is then called a second time.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(crate) fn lock_for_write(
        &self,
        hash: KeyHash,
        weight: u64,
        mut now: Option<Now>,
        mut find: impl FnMut(&mut ShardState<K, V, O>, Option<Now>) -> Target,
    ) -> Writer<'_, K, V, O> {
        let mut eviction_lock = None;
        let mut state = self.guard(self.lock(hash, &mut now));
        let mut target = find(&mut state, now);
        let mut capacity = self.capacity.limit();
        if !self.manages_alone(&mut state, target, weight, capacity, now) {
            let index = state.index as usize;
            state.keeps_spare = true;
            drop(state);
            eviction_lock = Some(self.lock_for_stealing(index, now));
            state = self.guard(self.lock_untimed(hash));
            now = now.map(|stale| self.time.refresh_locked(stale));
            target = find(&mut state, now);
            capacity = self.capacity.limit();
        }
        let cached = if let Target::Store(it) | Target::MayStore(it) = target { it } else { None };
        Writer { state, cached, now, capacity, eviction_lock }
    }

    /// Gives a shard what free capacity it needs for a write, and says whether it should evict its own
    /// entries for the rest.
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn manages_alone(
        &self,
        state: &mut ShardState<K, V, O>,
        target: Target,
        weight: u64,
        capacity: Size,
        now: Option<Now>,
    ) -> bool {
        let (Target::Store(cached) | Target::MayStore(cached)) = target else { return true };
        let (shard, in_use) = (&mut state.shard, state.shards_in_use as usize);
        if self.has_too_few_shards(in_use, shard.size().entries) {
            return false;
        }
        let shortfall = shard.shortfall(shard.growth(cached, weight));
        // An entry that will be rejected must take nothing, or other threads would evict meanwhile.
        if shortfall == Size::ZERO || !capacity.covers(Size::one(weight)) {
            return true;
        }
        let granted = self.capacity.granted();
        if shortfall.min(capacity - granted) != Size::ZERO {
            if let Target::MayStore(_) = target {
                return true;
            }
            let taken = self.take_ahead(shard, shortfall, capacity - granted);
            shard.limit += taken;
            if taken.covers(shortfall) {
                return true;
            }
        }
        shard.limit.covers(Size::one(weight))
            && (in_use == 1
                || self.has_its_share(shard.limit.entries, in_use, granted)
                    && !shard.is_heavy(weight)
                    && self.heavy_victims.to_read().load(Relaxed) == 0
                    && now.is_none_or(|now| self.with_expired(now, |_| 0).is_none()))
    }

    /// Takes what it can of a shard's `shortfall` from the `free` capacity, and some for later writes.
    #[inline(never)]
    fn take_ahead(&self, shard: &Shard<K, V, O>, shortfall: Size, free: Size) -> Size {
        let shards = shard.config().shards as u64;
        // Until entries expire, a cache must fill exactly.
        let free = if self.frees_in_batches(shard) { free } else { self.capacity.plentiful() };
        let share = Size { entries: free.entries / shards, weight: free.weight / shards };
        let ahead = most_spare(shard.size()).min(share).halved();
        self.capacity.take(shortfall.checked_add(ahead, usize::MAX).unwrap_or(shortfall))
    }

    /// Whether a shard holds about as many `entries` as the others, and enough to be a shard.
    #[inline]
    fn has_its_share(&self, entries: u64, in_use: usize, granted: Size) -> bool {
        entries * in_use as u64 >= granted.entries - granted.entries / 16
            && !self.has_too_many_shards(in_use, granted.entries)
    }

    /// Gives what `manages_alone` would for a new key in a cache without weights or deadlines, but only
    /// if the shard must evict.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(crate) fn must_evict_alone(&self, state: &ShardState<K, V, O>) -> bool {
        let (entries, in_use) = (state.shard.size().entries, state.shards_in_use as usize);
        let granted = self.capacity.granted();
        entries == state.shard.limit.entries.max(1)
            && granted.entries == self.capacity.limit().entries
            && self.has_its_share(entries, in_use, granted)
            && !self.has_too_few_shards(in_use, entries)
    }

    /// Takes the eviction lock, and reshards if the whole or the shard at `index` calls for that.
    #[cold]
    fn lock_for_stealing(&self, index: usize, now: Option<Now>) -> MutexGuard<'_, ()> {
        let eviction_lock = lock(self.eviction_lock.to_write());
        if self.has_too_many_shards(self.in_use(), self.capacity.granted().entries)
            || self.has_too_few_shards(self.in_use(), self.cell(index).summary.size().entries)
        {
            self.reshard(None, now);
        }
        eviction_lock
    }

    /// Gets some of `wanted`: free capacity if there is any, or else that of an entry that leaves. The
    /// caller holds the eviction lock, and the lock of its `own` shard if it has one.
    ///
    /// Returns `None` if the own shard should evict, or if the chosen one has no victim. Returns 0 if
    /// the caller should try again.
    fn steal(
        &self,
        wanted: Size,
        own: Option<(usize, VictimInfo)>,
        search: &mut Search,
        removals: &mut Removals<K, V>,
    ) -> Option<Size> {
        let free = self.capacity.take(wanted);
        if free != Size::ZERO {
            return Some(free);
        }
        let own_index = own.map(|(index, _)| index);
        if let Some(now) = search.expired_at {
            // The own shard has removed its expired entries already, so its summary is out of date.
            let index = self.with_expired(now, |_| own_index.map_or(0, |index| index + 1));
            search.expired_at = None;
            if let Some(index) = index.filter(|&index| Some(index) != own_index) {
                let mut state = self.guard_at(index);
                if state.shard.expire_some(now, 1, removals) > 0 || !state.shard.has_expired(now) {
                    search.expired_at = Some(now);
                }
                return Some(state.take_spare_capacity());
            }
        }
        let Some((index, published)) = self.choose_shard(own, search.rule) else {
            // Another thread has been granted the capacity, and has yet to publish its entry.
            let others = self.indices().filter(|&index| Some(index) != own_index);
            others.for_each(|index| drop(self.lock_at(index)));
            return Some(Size::ZERO);
        };
        if Some(index) == own_index {
            return None;
        }
        let mut state = self.guard_at(index);
        let was_chosen_as_heavy = search.rule == Rule::Fullest && published.heavy_weight > 0;
        if was_chosen_as_heavy && state.publish_victim(true).heavy_weight == 0 {
            return Some(Size::ZERO);
        }
        let freed = state.free_some(wanted, search, removals);
        freed.or((state.shard.size().entries == 0).then_some(Size::ZERO))
    }

    fn choose_shard(
        &self,
        own: Option<(usize, VictimInfo)>,
        rule: Rule,
    ) -> Option<(usize, VictimInfo)> {
        let victims = (0..self.in_use()).map(|index| match own {
            Some(own) if own.0 == index => own,
            _ => (index, self.cell(index).summary.victim()),
        });
        victims.filter(|(_, victim)| victim.entries > 0).min_by(|(_, a), (_, b)| {
            let first = match rule {
                Rule::Fullest => b.heavy_weight.cmp(&a.heavy_weight),
                Rule::Lowest => a.value.total_cmp(&b.value),
            };
            first.then(b.entries.cmp(&a.entries))
        })
    }

    /// Brings a cache that is over its capacity back within it, as far as pins allow. The caller
    /// holds no lock.
    #[inline(never)]
    pub(crate) fn evict_excess(
        &self,
        spared: Option<KeyHash>,
        now: Option<Now>,
        removals: &mut Removals<K, V>,
    ) {
        if self.capacity.excess() != Size::ZERO {
            let _eviction_lock = lock(self.eviction_lock.to_write());
            self.steal_excess(Search { rule: Rule::Fullest, expired_at: now, spared }, removals);
        }
    }

    /// Like `evict_excess`, but first it asks about every pinned entry.
    pub(crate) fn evict_unpinned(&self, now: Option<Now>, removals: &mut Removals<K, V>) {
        if self.capacity.excess() != Size::ZERO {
            self.scan().for_each(|index| self.lock_at(index).shard.recheck_all_pins());
            self.evict_excess(None, now, removals);
        }
    }

    fn steal_excess(&self, mut search: Search, removals: &mut Removals<K, V>) {
        while let Some(excess) = Some(self.capacity.excess()).filter(|&it| it != Size::ZERO) {
            let freed = self.steal(excess, None, &mut search, removals).or_else(|| {
                let mut indices = 0..self.in_use();
                indices.find_map(|index| self.guard_at(index).free_some(excess, &search, removals))
            });
            let Some(freed) = freed else { break };
            self.capacity.give(freed);
        }
    }

    /// Like `evict_excess`, for a resize, which holds the eviction lock already.
    pub(super) fn evict_lowest(&self, now: Option<Now>, removals: &mut Removals<K, V>) {
        self.steal_excess(Search { rule: Rule::Lowest, expired_at: now, spared: None }, removals);
    }
}

impl<K, V, O: Order<Priority = Count>> ShardGuard<'_, K, V, O> {
    /// Gives up the shard's spare capacity, after an eviction if it has none of `wanted`. Returns
    /// `None` if it has no victim either.
    fn free_some(
        &mut self,
        wanted: Size,
        search: &Search,
        removals: &mut Removals<K, V>,
    ) -> Option<Size> {
        let has_spare = self.shard.shortfall(wanted) != wanted;
        if !has_spare && !self.shard.evict_one(search.spared, removals) {
            return None;
        }
        if search.rule == Rule::Lowest {
            self.publish_victim(true);
        }
        Some(self.take_spare_capacity())
    }
}
