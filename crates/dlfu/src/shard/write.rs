//! The one way to store a value. Every write, in either cache, takes three steps:
//!
//! 1. [`Callbacks::prepare`] runs the weigher and the like, and the cache reads the clock.
//! 2. [`Shard::apply`] makes the change. The shared cache holds the shard's lock for this step only.
//! 3. The cache notifies the listener: first of the value that was replaced, then of the entries that
//!    were removed for the new one, and last of the new one if it was too heavy.
//!
//! [`Callbacks::prepare`]: crate::callbacks::Callbacks::prepare

use core::mem;

use pqueue_core::{Order, Slot};

use super::Shard;
use super::evict::{CapacitySource, Fit};
use crate::Count;
use crate::callbacks::{Cause, RemovalSink};
use crate::config::Role;
use crate::expiry::Now;
use crate::insert_options::Prepared;
use crate::key::KeyHash;
use crate::size::{Charge, Size};
use crate::table::{Entries, Entry, Meta};

/// A write that is ready to be applied. The caller owns it, so that if `pin_if` panics, the key and
/// the value are dropped after the caller's lock.
pub(crate) struct Write<K, V> {
    pub(crate) hash: KeyHash,
    /// A write without a key changes an entry that an access has just found, and is no further access.
    pub(crate) key: Option<K>,
    /// A write without a value only gives the cached one its new weight.
    pub(crate) value: Option<V>,
    pub(crate) prepared: Prepared,
}

impl<K, V> Write<K, V> {
    pub(crate) fn new(hash: KeyHash, key: K, value: V, prepared: Prepared) -> Self {
        Self { hash, key: Some(key), value: Some(value), prepared }
    }

    #[inline]
    pub(crate) fn take_entry(&mut self) -> (K, V) {
        self.key.take().zip(self.value.take()).expect("a new entry has both")
    }
}

/// What became of a write.
pub(crate) struct Outcome<K, V> {
    /// The entry's slot, or the entry itself if it was too heavy.
    pub(crate) stored: Result<Slot, (K, V)>,
    /// The value that the key had. The write's own key is then left in the write.
    pub(crate) replaced: Option<V>,
}

impl<K, V, O: Order<Priority = Count>> Shard<K, V, O> {
    /// Applies a write. `cached` is what `find` returned for its key.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(crate) fn apply<R: RemovalSink<K, V>>(
        &mut self,
        cached: Option<Slot>,
        write: &mut Write<K, V>,
        now: Option<Now>,
        source: &mut impl CapacitySource<R>,
        removals: &mut R,
    ) -> Outcome<K, V> {
        if self.samples(write.hash) {
            self.forecast_write(write.hash, write.prepared, write.key.is_some(), now);
        }
        match cached {
            Some(slot) => self.update(slot, write, now, source, removals),
            None => Outcome { stored: self.insert(write, now, source, removals), replaced: None },
        }
    }

    /// The commonest write, in fewer steps than `find` and `apply` take: a key that has just missed
    /// replaces a victim. No entry has a weight, a cost, a deadline or a pin.
    ///
    /// Returns the slot and the victim. A write of another kind is left as it is.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(crate) fn try_replace_victim(
        &mut self,
        write: &mut Write<K, V>,
    ) -> Option<(Slot, Entry<K, V>)> {
        let hash = write.hash;
        if !self.table.is_known_absent(hash) || self.size().entries != self.limit.entries {
            return None;
        }
        let (slot, state) = self.policy.replace_victim(&mut self.table, hash)?;
        self.stats.inserts += 1;
        self.stats.evictions += 1;
        let (key, value) = write.take_entry();
        Some((slot, self.table.replace(slot, Entry { key, value, meta: Meta { state, hash } })))
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn insert<R: RemovalSink<K, V>, C: CapacitySource<R>>(
        &mut self,
        write: &mut Write<K, V>,
        now: Option<Now>,
        source: &mut C,
        removals: &mut R,
    ) -> Result<Slot, (K, V)> {
        let (hash, charge) = (write.hash, write.prepared.charge);
        let meta = Meta { state: self.policy.begin_insert(&mut self.table, hash, charge), hash };
        let size = Size::one(charge.weight);
        let fit = if source.capacity(self.limit).covers(size) {
            self.evict_until_fits(size, None, now, source, removals)
        } else {
            Fit::No
        };
        self.stats.inserts += 1;
        let (key, value) = write.take_entry();
        let slot = match fit {
            Fit::Yes => self.occupy(Entry { key, value, meta }, charge),
            Fit::InPlaceOf(victim) => {
                let old = self.table.replace(victim, Entry { key, value, meta });
                if !C::IS_PLAIN {
                    self.table.set_charge(victim, charge);
                }
                removals.push(old.key, old.value, Cause::Evicted);
                victim
            }
            Fit::No => {
                self.policy.reject(&self.table, meta);
                return Err((key, value));
            }
        };
        self.policy.admit(&self.table, slot, meta, charge);
        if !C::IS_PLAIN {
            let prepared = Prepared { keeps_deadline: false, ..write.prepared };
            self.deadlines.on_write(slot, prepared, now);
        }
        Ok(slot)
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn update<R: RemovalSink<K, V>, C: CapacitySource<R>>(
        &mut self,
        slot: Slot,
        write: &mut Write<K, V>,
        now: Option<Now>,
        source: &mut C,
        removals: &mut R,
    ) -> Outcome<K, V> {
        let (old, new) = match C::IS_PLAIN {
            true => (Charge::PLAIN, Charge::PLAIN),
            false => (self.table.charge(slot), write.prepared.charge),
        };
        let fits = new.weight <= old.weight || self.grow(slot, new.weight, now, source, removals);
        let replaced = write.value.take().map(|value| mem::replace(self.value_mut(slot), value));
        self.stats.inserts += u64::from(replaced.is_some());
        let is_recharged = fits && new != old;
        if is_recharged {
            self.table.set_charge(slot, new);
            self.policy.on_recharge(self.table.meta(slot), old, new);
        }
        if write.key.is_some() {
            self.policy.on_overwrite(&mut self.table, slot, is_recharged);
        } else if is_recharged {
            self.policy.requeue(&mut self.table, slot);
        }
        if !fits {
            return Outcome { stored: Err(self.take(slot, Cause::TooHeavy)), replaced };
        }
        if !C::IS_PLAIN {
            self.deadlines.on_write(slot, write.prepared, now);
        }
        Outcome { stored: Ok(slot), replaced }
    }

    /// Frees the capacity for the entry in `slot` to grow to `weight`, and says whether it may.
    #[inline(never)]
    fn grow<R: RemovalSink<K, V>>(
        &mut self,
        slot: Slot,
        weight: u64,
        now: Option<Now>,
        source: &mut impl CapacitySource<R>,
        removals: &mut R,
    ) -> bool {
        let admits = source.capacity(self.limit).covers(Size::one(weight));
        let growth = self.growth(Some(slot), weight);
        let evict =
            |this: &mut Self| this.evict_until_fits(growth, Some(slot), now, source, removals);
        admits && (self.shortfall(growth) == Size::ZERO || self.sparing(slot, evict) != Fit::No)
    }

    /// By how much the shard grows if an entry of `weight` takes the place of the `cached` one.
    pub(crate) fn growth(&self, cached: Option<Slot>, weight: u64) -> Size {
        Size::one(weight) - cached.map_or(Size::ZERO, |slot| Size::one(self.charge(slot).weight))
    }

    /// Adds an entry that fits the limit to the table. The policy has yet to hear of it.
    #[inline(never)]
    pub(super) fn occupy(&mut self, entry: Entry<K, V>, charge: Charge) -> Slot {
        let len = self.table.len();
        if len == self.table.slots() {
            // The table doubles, but not past the capacity, so that a full cache has no spare slots.
            // One of several shards may pass that, as may a cache with pins, in small steps.
            let capacity = self.config().shard_capacity();
            let may_pass = self.config().shards > 1 || len >= capacity;
            let most = if may_pass { capacity.max(len + len / 16 + 4) } else { capacity };
            let is_miniature = self.config().role == Role::Miniature;
            let step = if is_miniature { len / 16 + 4 } else { len };
            let slots = (len + step).max(4).min(most).min(O::MAX_LEN).max(len + 1);
            self.table.grow_to(slots);
            self.policy.reserve(&self.table, slots);
            if is_miniature {
                self.deadlines.reserve(slots);
            }
        }
        self.table.insert(entry, charge)
    }
}
