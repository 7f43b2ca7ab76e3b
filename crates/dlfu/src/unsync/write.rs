//! The steps that the unshared cache's calls share: how a call begins, and how it writes.

use alloc::boxed::Box;

use pqueue_core::Slot;

use super::Cache;
use crate::callbacks::{Cause, Removal, Removals};
use crate::expiry::{Now, TimeSource};
use crate::insert_options::{InsertOptions, Prepared};
use crate::key::{IsKey, KeyHash, matching};
use crate::shard::{EXPIRED_PER_CALL, Outcome, OwnLimit, Shard, Write};
use crate::{Backend, Count};

/// Where `push` takes the entry that leaves for its own: the replaced one, or else the first victim.
type Displaced<'a, K, V> = Option<&'a mut Option<(K, V)>>;

impl<K: Eq, V, B: Backend<Count>, S> Cache<K, V, B, S> {
    /// Stores a value under a key. The listener has heard of the entries in the outcome.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) fn write(
        &mut self,
        hash: KeyHash,
        key: K,
        value: V,
        options: InsertOptions,
        displaced: Displaced<'_, K, V>,
    ) -> Outcome<K, V> {
        if self.is_plain && options == InsertOptions::new() {
            return self.write_plainly(hash, key, value, displaced);
        }
        self.write_with_options(hash, key, value, options, displaced)
    }

    /// A cache without options has nothing to prepare and nobody to notify. With these constants the
    /// compiler drops all that `apply` does for options.
    #[inline(never)]
    fn write_plainly(
        &mut self,
        hash: KeyHash,
        key: K,
        value: V,
        displaced: Displaced<'_, K, V>,
    ) -> Outcome<K, V> {
        let mut victim = None;
        let cached = self.shard.find(hash, matching(&key), None, &mut victim);
        let mut write = Write::new(hash, key, value, Prepared::PLAIN);
        let mut outcome =
            self.shard.apply(cached, &mut write, None, &mut OwnLimit::<true>, &mut victim);
        if let Some(displaced) = displaced {
            *displaced = write.key.zip(outcome.replaced.take()).or(victim);
        }
        outcome
    }

    /// Returns the value that was replaced.
    #[inline]
    pub(super) fn insert_plainly(&mut self, hash: KeyHash, key: K, value: V) -> Option<V> {
        let mut write = Write::new(hash, key, value, Prepared::PLAIN);
        if self.shard.try_replace_victim(&mut write).is_some() {
            return None;
        }
        let (key, value) = write.take_entry();
        self.write_plainly(hash, key, value, None).replaced
    }

    /// Stores a value under a key that has just missed, and lends it out.
    #[inline]
    pub(super) fn fill(
        &mut self,
        hash: KeyHash,
        key: K,
        value: V,
        options: InsertOptions,
    ) -> &mut V {
        let mut write = Write::new(hash, key, value, Prepared::PLAIN);
        if self.is_plain && options == InsertOptions::new() {
            if let Some((slot, _)) = self.shard.try_replace_victim(&mut write) {
                return self.shard.value_mut(slot);
            }
        }
        let (key, value) = write.take_entry();
        let stored = self.write(hash, key, value, options, None).stored;
        let slot = self.hold_if_rejected(stored);
        self.lend(slot)
    }

    #[inline(never)]
    pub(super) fn write_with_options(
        &mut self,
        hash: KeyHash,
        key: K,
        value: V,
        options: InsertOptions,
        displaced: Displaced<'_, K, V>,
    ) -> Outcome<K, V> {
        let prepared = self.callbacks.prepare(&key, &value, options, &self.time);
        if options.time_to_live.is_some() {
            self.note_needs();
        }
        let now = self.begin_call(TimeSource::exact);
        let mut removals = Removals::new();
        let cached = self.shard.find(hash, matching(&key), now, &mut removals);
        self.apply_and_notify(
            cached,
            Write::new(hash, key, value, prepared),
            now,
            &mut removals,
            displaced,
        )
    }
}

impl<K, V, B: Backend<Count>, S> Cache<K, V, B, S> {
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn apply_and_notify(
        &mut self,
        cached: Option<Slot>,
        mut write: Write<K, V>,
        now: Option<Now>,
        removals: &mut Removals<K, V>,
        mut displaced: Displaced<'_, K, V>,
    ) -> Outcome<K, V> {
        let mut outcome =
            self.shard.apply(cached, &mut write, now, &mut OwnLimit::<false>, removals);
        self.is_plain &= !self.shard.has_charges();
        if let Some(old) = &outcome.replaced {
            let key =
                outcome.stored.as_ref().map_or_else(|it| &it.0, |&it| &self.shard.entry(it).key);
            self.callbacks.call_listener(key, old, Cause::Replaced);
            if let Some(displaced) = displaced.take() {
                *displaced = write.key.zip(outcome.replaced.take());
            }
        }
        removals.drain(|removal| match displaced.take_if(|_| removal.cause == Cause::Evicted) {
            Some(displaced) => {
                let Removal { key, value, cause } = removal;
                self.callbacks.call_listener(&key, &value, cause);
                *displaced = Some((key, value));
            }
            None => self.callbacks.notify(removal),
        });
        if let Err((key, value)) = &outcome.stored {
            self.callbacks.call_listener(key, value, Cause::TooHeavy);
        }
        outcome
    }

    /// Applies a write to a key that an access has looked up already.
    pub(super) fn write_at(&mut self, cached: Option<Slot>, write: Write<K, V>) -> Outcome<K, V> {
        self.apply_and_notify(cached, write, self.time.exact(), &mut Removals::new(), None)
    }

    /// Weighs a value that was changed in place.
    pub(super) fn reweigh(&mut self, slot: Slot) -> Result<Slot, (K, V)> {
        if self.callbacks.weigher.is_none() && self.callbacks.cost_by.is_none() {
            return Ok(slot);
        }
        let entry = self.shard.entry(slot);
        let options =
            InsertOptions { cost: self.shard.charge(slot).cost(), ..InsertOptions::new() };
        let prepared = self.callbacks.reweigh(&entry.key, &entry.value, options);
        let write = Write { hash: entry.meta.hash, key: None, value: None, prepared };
        self.write_at(Some(slot), write).stored
    }

    /// Ends a write that lends nothing out.
    #[inline]
    pub(super) fn dispose_if_rejected(&self, stored: Result<Slot, (K, V)>) {
        if let Err((key, value)) = stored {
            self.callbacks.dispose(key, value, Cause::TooHeavy);
        }
    }

    /// Ends a write that must lend the value out. An entry that was too heavy is held for that until
    /// the next call. Returns its slot if it is cached.
    #[inline]
    pub(super) fn hold_if_rejected(&mut self, stored: Result<Slot, (K, V)>) -> Option<Slot> {
        let hold = |entry| {
            self.dispose_of_held();
            self.held = Some(Box::new(entry));
            self.note_needs();
        };
        stored.map_err(hold).ok()
    }

    /// The value in `slot`, or else the one that is held.
    #[inline]
    pub(super) fn lend(&mut self, slot: Option<Slot>) -> &mut V {
        match slot {
            Some(slot) => self.shard.value_mut(slot),
            None => &mut self.held.as_mut().expect(HELD).1,
        }
    }

    #[cold]
    pub(super) fn dispose_of_held(&mut self) {
        if let Some(entry) = self.held.take() {
            self.dispose_if_rejected(Err(*entry));
        }
    }

    /// Must follow any change after which calls need the time, an entry is held, or the forecast
    /// samples more keys.
    #[cold]
    pub(super) fn note_needs(&mut self) {
        let reads_plainly = !self.time.is_needed() && self.held.is_none();
        self.last_slow_hash = if reads_plainly { self.shard.last_sampled() } else { u32::MAX };
        self.is_plain &= reads_plainly;
    }

    /// Begins each call on a key: removes a few expired entries, and returns the time.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) fn begin_call(&mut self, read: impl Fn(&TimeSource) -> Option<Now>) -> Option<Now> {
        if self.held.is_some() {
            self.dispose_of_held();
        }
        let now = read(&self.time)?;
        if !self.shard.has_expired(now) {
            return Some(now);
        }
        self.change(|shard, removals| shard.expire_some(now, EXPIRED_PER_CALL, removals));
        // The listener may have taken long.
        read(&self.time)
    }

    /// Makes a change that stores no value, and then reports the entries that left.
    #[inline]
    pub(super) fn change<T>(
        &mut self,
        change: impl FnOnce(&mut Shard<K, V, B::Order>, &mut Removals<K, V>) -> T,
    ) -> T {
        let mut removals = Removals::new();
        let result = change(&mut self.shard, &mut removals);
        removals.drain(|removal| self.callbacks.notify(removal));
        result
    }

    /// Begins a call that may change a key, and returns the key's slot. This is no access.
    pub(super) fn find(&mut self, hash: KeyHash, is_key: impl IsKey<K>) -> Option<Slot> {
        let now = self.begin_call(TimeSource::for_lookup);
        self.change(|shard, removals| shard.find(hash, is_key, now, removals))
    }

    #[inline]
    pub(super) fn remove_key(
        &mut self,
        hash: KeyHash,
        is_key: impl IsKey<K>,
        is_get: bool,
    ) -> Option<(K, V)> {
        let found = self.find(hash, is_key);
        if is_get {
            self.shard.count_get(hash, found);
        }
        let entry = self.shard.remove_key(hash, found)?;
        Some(self.report_removed(entry))
    }

    /// Tells the listener of an entry that the caller has taken out.
    pub(super) fn report_removed(&self, (key, value): (K, V)) -> (K, V) {
        self.callbacks.call_listener(&key, &value, Cause::Removed);
        (key, value)
    }

    /// A look-up that counts as an access.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) fn access(
        &mut self,
        hash: KeyHash,
        is_key: impl IsKey<K>,
    ) -> Option<(Slot, &mut V)> {
        if hash.bits() <= self.last_slow_hash {
            return self.access_with_options(hash, is_key);
        }
        self.shard.get(hash, is_key, None)
    }

    #[inline(never)]
    fn access_with_options(
        &mut self,
        hash: KeyHash,
        is_key: impl IsKey<K>,
    ) -> Option<(Slot, &mut V)> {
        let now = self.begin_call(TimeSource::for_lookup);
        if now.is_none() {
            self.last_slow_hash = self.shard.last_sampled();
        }
        if now.is_some_and(|now| self.shard.deadlines().may_expire(now)) {
            self.change(|shard, removals| shard.find(hash, is_key, now, removals));
        }
        if self.shard.samples(hash) {
            return self.shard.get_slowly(hash, is_key, now);
        }
        self.shard.get(hash, is_key, now)
    }
}

pub(super) const HELD: &str = "an entry without a slot is held";
