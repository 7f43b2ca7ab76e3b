//! The policy: what an access adds, and which entry leaves. It knows no hasher, and runs no user
//! code but the comparison of keys, which comes before any change.

mod ageing;
mod charges;
mod figures;
#[cfg(feature = "serde")]
mod restore;
mod shadow;
mod sizing;
mod window;

use std::borrow::Borrow;
use std::hint::cold_path;
use std::mem;

use pqueue_core::{Order, Slot};

use crate::decay::Increment;
use crate::hash::KeyHash;
use crate::history::History;
use crate::settings::Settings;
use crate::store::{Entry, Store};
use crate::tuner::Sampler;
use crate::{Count, Reorder};
pub(crate) use charges::{Charge, Put};
use window::Window;

/// Invariant: every entry waits in `window`, or is filed in `order` under a priority of at most its
/// rank, which without weights and costs is its count. The two are equal unless a lazy hit has come
/// since. So a top entry that is up to date is the lowest.
#[repr(C)]
pub(crate) struct Engine<K, V, O> {
    // What a hit writes comes first: in a shared cache it then has one cache line with the lock.
    increment: Increment,
    /// The sum of the entries' stored counts.
    total: f64,
    pub(crate) tally: Tally,
    pub(crate) store: Store<K, V>,
    order: O,
    history: History<O>,
    /// The latest miss, with the increment that it earned. It reaches history only if no insert
    /// fills it, so that a miss and its insert touch history once.
    last_miss: Option<(KeyHash, Count)>,
    /// If not, no entry has the hash of `last_miss`: every admission ends that miss.
    last_miss_collides: bool,
    eager: bool,
    prefetches: bool,
    /// A hit on a key whose lot is below this takes the slow path: it is sampled, or reordered.
    slow_below: u64,
    window: Window,
    sampler: Option<Box<Sampler>>,
    /// The most entries that may be held.
    limit: usize,
    /// The number of entries for which the time constant, the window and history are sized: the
    /// capacity, or with weights roughly the number held.
    population: usize,
    /// By slot. Empty while all are plain.
    charges: Vec<Charge>,
    /// With weights, their sum and its limit; else 0 and no limit.
    weight: u64,
    budget: u64,
    settings: Settings,
}

#[derive(Default)]
#[repr(C)]
pub(crate) struct Tally {
    hits: u64,
    misses: u64,
    history_hits: u64,
    inserts: u64,
    pub(crate) removes: u64,
    evictions: u64,
    pub(crate) expirations: u64,
}

impl<K, V, O: Order<Priority = Count>> Engine<K, V, O> {
    /// `settings` have been checked.
    pub(crate) fn new(settings: Settings) -> Self {
        let population = if settings.weighted { 1 } else { settings.capacity.max(1) };
        let mut engine = Self {
            store: Store::default(),
            order: O::default(),
            history: History::new(settings.history_kind, settings.history_limit(population)),
            population,
            charges: Vec::new(),
            weight: 0,
            budget: if settings.weighted { settings.capacity as u64 } else { u64::MAX },
            last_miss: None,
            last_miss_collides: false,
            increment: Increment::new(),
            total: 0.0,
            eager: settings.reorder == Reorder::Eager,
            prefetches: false,
            slow_below: 0,
            window: Window::closed(),
            sampler: None,
            limit: settings.capacity.min(O::MAX_LEN),
            tally: Tally::default(),
            settings,
        };
        engine.set_capacity(settings.capacity);
        engine.set_decay(settings.decay);
        engine
    }

    pub(crate) fn settings(&self) -> &Settings {
        &self.settings
    }

    /// A counted look-up.
    ///
    /// With `ANNOUNCE`, a miss is an access, and the insert that fills it is not. A shared cache
    /// cannot pair the two, since other threads' calls come between; there only the insert is one.
    #[inline(always)]
    pub(crate) fn get<const ANNOUNCE: bool, Q: Eq + ?Sized>(
        &mut self,
        hash: KeyHash,
        key: &Q,
    ) -> Option<(Slot, &mut V)>
    where
        K: Borrow<Q>,
    {
        let Some(slot) = self.store.find_hash(hash) else {
            self.miss::<ANNOUNCE>(hash, false);
            return None;
        };
        // One test for all that is rare leaves the common hit a straight line.
        if self.store[slot].key.borrow() != key
            || hash.lot() < self.slow_below
            || self.increment.is_due()
        {
            cold_path();
            return self.get_slowly::<ANNOUNCE, Q>(hash, key);
        }
        self.tally.hits += 1;
        Some((slot, self.add_step(slot)))
    }

    #[inline(never)]
    fn get_slowly<const ANNOUNCE: bool, Q: Eq + ?Sized>(
        &mut self,
        hash: KeyHash,
        key: &Q,
    ) -> Option<(Slot, &mut V)>
    where
        K: Borrow<Q>,
    {
        let Some(slot) = self.store.find(hash, key) else {
            self.miss::<ANNOUNCE>(hash, true);
            return None;
        };
        self.tally.hits += 1;
        Some((slot, self.touch(hash, slot)))
    }

    /// The slot of a key that is about to be inserted. After its miss, that takes no search.
    #[inline(always)]
    pub(crate) fn find_for_insert(&self, hash: KeyHash, key: &K) -> Option<Slot>
    where
        K: Eq,
    {
        match self.last_miss {
            Some((missed, _)) if missed == hash && !self.last_miss_collides => None,
            _ => self.store.find(hash, key),
        }
    }

    /// An access to a cached entry.
    #[inline(always)]
    fn touch(&mut self, hash: KeyHash, slot: Slot) -> &mut V {
        if hash.lot() < self.slow_below || self.increment.is_due() {
            return self.touch_slowly(hash, slot);
        }
        self.add_step(slot)
    }

    #[inline(never)]
    fn touch_slowly(&mut self, hash: KeyHash, slot: Slot) -> &mut V {
        self.sample(hash, slot, true);
        self.rescale_if_due();
        self.add_step(slot);
        if self.eager {
            self.order.update(slot, self.rank(slot, self.store[slot].count));
        }
        &mut self.store[slot].value
    }

    #[inline(always)]
    fn add_step(&mut self, slot: Slot) -> &mut V {
        let entry = &mut self.store[slot];
        let (old, new) = (entry.count, entry.count + self.increment.take_step());
        entry.count = new;
        self.total += f64::from(new - old);
        &mut entry.value
    }

    #[inline(always)]
    fn miss<const ANNOUNCE: bool>(&mut self, hash: KeyHash, collides: bool) {
        self.tally.misses += 1;
        if !ANNOUNCE {
            self.tally.history_hits += u64::from(self.history.get(hash).is_some());
            return;
        }
        self.last_miss_collides = collides;
        self.history.prefetch(hash);
        self.rescale_if_due();
        let step = self.increment.take_step();
        if let Some((unfilled, step)) = self.last_miss.replace((hash, step)) {
            self.remember_miss(unfilled, step);
        }
    }

    #[inline(never)]
    fn remember_miss(&mut self, hash: KeyHash, step: Count) {
        self.history.expect(self.store.len());
        self.tally.history_hits += u64::from(self.history.add(hash, step));
    }

    /// Gives a cached entry a new value, which is an access.
    #[inline]
    pub(crate) fn overwrite(&mut self, slot: Slot, value: V) -> V {
        self.tally.inserts += 1;
        mem::replace(self.touch(self.store[slot].hash, slot), value)
    }

    /// Counts the insert of a key that is not cached. Returns its count from history, and what this
    /// access adds.
    #[inline(always)]
    fn claim_count(&mut self, hash: KeyHash) -> (Count, Count) {
        self.tally.inserts += 1;
        match self.last_miss {
            Some((missed, step)) if missed == hash => {
                self.last_miss = None;
                let (count, known) = self.history.take(hash);
                self.tally.history_hits += u64::from(known);
                (count, step)
            }
            _ => self.claim_unannounced(hash),
        }
    }

    /// An insert that fills no miss is an access of its own.
    #[inline(never)]
    fn claim_unannounced(&mut self, hash: KeyHash) -> (Count, Count) {
        self.flush_miss();
        self.rescale_if_due();
        (self.history.take(hash).0, self.increment.take_step())
    }

    /// Adds a key that is not cached to a cache without charges, and returns its slot. The entry that leaves for it goes to
    /// `evicted`, once all is in order. A cache of capacity 0 gives the value back.
    #[inline]
    pub(crate) fn admit(
        &mut self,
        hash: KeyHash,
        key: K,
        value: V,
        evicted: impl FnOnce(Entry<K, V>),
    ) -> Result<Slot, V> {
        let (brought, step) = self.claim_count(hash);
        let count = brought + step;
        if self.store.len() < self.limit {
            return Ok(self.add(Entry { key, value, count, hash }, brought, Charge::PLAIN));
        }
        let slot = if self.window.is_open() {
            let Some(slot) = self.pop_victim_with_window() else { return Err(value) };
            self.window.push(slot, brought);
            slot
        } else {
            let Some(slot) = self.pop_lowest() else { return Err(value) };
            self.order.insert(slot, count);
            self.prefetch_lowest();
            slot
        };
        let victim = self.store.replace(slot, Entry { key, value, count, hash });
        self.tally.evictions += 1;
        self.total += f64::from(count) - f64::from(victim.count);
        self.history.put_evicted(victim.hash, victim.count, self.limit);
        if hash.lot() < self.slow_below {
            self.sample(hash, slot, false);
        }
        evicted(victim);
        Ok(slot)
    }

    /// An eviction reads the victim's entry, and then the places that its hash names. So this asks
    /// for the entry of a later victim, and for those places of the next.
    #[inline(always)]
    fn prefetch_victims(&self, next: Option<Slot>, later: Option<Slot>) {
        if let Some((next, later)) = next.zip(later) {
            self.store.prefetch_entry(later);
            if let Some(next) = self.store.get(next) {
                self.store.prefetch_index(next.hash);
                self.history.prefetch(next.hash);
            }
        }
    }

    #[inline(always)]
    fn prefetch_lowest(&self) {
        if self.prefetches {
            self.prefetch_victims(self.order.first(), self.order.look_ahead());
        }
    }

    /// Adds an entry for which there is room.
    #[inline(never)]
    fn add(&mut self, entry: Entry<K, V>, brought: Count, charge: Charge) -> Slot {
        if self.store.len() == self.store.slots() {
            self.grow();
        }
        let (count, hash) = (entry.count, entry.hash);
        self.total += f64::from(count);
        if self.window.is_open() {
            self.drain_window_for_one();
        }
        let slot = self.store.insert(entry);
        self.set_charge(slot, charge);
        if self.window.is_open() {
            self.window.push(slot, brought);
        } else {
            self.order.insert(slot, self.rank(slot, count));
        }
        if hash.lot() < self.slow_below {
            self.sample(hash, slot, false);
        }
        slot
    }

    /// Takes the entry with the lowest count out of the order.
    #[inline(always)]
    fn pop_lowest(&mut self) -> Option<Slot> {
        loop {
            let (slot, filed) = self.order.pop_first()?;
            let rank = self.rank(slot, self.store[slot].count);
            if filed >= rank {
                return Some(slot);
            }
            self.order.insert(slot, rank);
        }
    }

    /// Takes out an entry that is neither in the order nor in the window.
    fn release(&mut self, slot: Slot) -> Entry<K, V> {
        self.release_charge(slot);
        let entry = self.store.remove(slot);
        self.total -= f64::from(entry.count);
        entry
    }

    fn detach(&mut self, slot: Slot) -> Entry<K, V> {
        if self.order.remove(slot).is_none() {
            self.window.note_removal();
        }
        self.release(slot)
    }

    /// Takes out an entry. Its count moves to history.
    pub(crate) fn remove(&mut self, slot: Slot) -> Entry<K, V> {
        let entry = self.detach(slot);
        let len = self.store.len();
        self.change_history(|history| {
            history.expect(len);
            history.put(entry.hash, entry.count);
        });
        entry
    }

    /// Whether the latest miss, which is not tallied yet, is a history hit.
    fn last_miss_is_known(&self) -> bool {
        self.last_miss.is_some_and(|(hash, _)| self.history.get(hash).is_some())
    }

    /// For a change that may come while a miss is open, and may forget that key: the miss has been
    /// reported as a history hit, and must stay one.
    fn change_history(&mut self, change: impl FnOnce(&mut History<O>)) {
        let was_known = self.last_miss_is_known();
        change(&mut self.history);
        self.tally.history_hits += u64::from(was_known && !self.last_miss_is_known());
    }

    /// Forgets all entries and all history, and hands the entries over.
    pub(crate) fn take_all(&mut self) -> Store<K, V> {
        self.flush_miss();
        self.order.clear();
        self.window.clear();
        self.history.clear();
        (self.total, self.weight, self.charges) = (0.0, 0, Vec::new());
        mem::take(&mut self.store)
    }

    fn flush_miss(&mut self) {
        if let Some((hash, step)) = self.last_miss.take() {
            self.remember_miss(hash, step);
        }
    }

    pub(crate) fn validate(&self) {
        self.store.validate();
        self.order.validate();
        self.history.validate();
        assert!(self.store.len() <= self.limit, "the cache is over its capacity");
        assert_eq!(self.order.len() + self.window.len(), self.store.len(), "an entry has no place");
        let weights = self.store.iter().map(|(slot, _)| self.charge(slot).weight);
        assert_eq!(weights.sum::<u64>(), self.weight(), "the total weight is wrong");
        assert!(self.weight <= self.budget, "the cache is over its budget");
        for (slot, entry) in self.store.iter() {
            let rank = self.rank(slot, entry.count);
            let filed = self.order.priority(slot).copied().unwrap_or(rank);
            // A rank and its count underflow at different times.
            let is_faded = entry.count < Count::MIN_POSITIVE || filed < Count::MIN_POSITIVE;
            assert!(rank.is_finite(), "a rank is {rank}");
            assert!(
                filed == rank || !self.eager && filed < rank || is_faded,
                "an entry is misfiled"
            );
        }
        let (kept, true_mean) = (self.mean_count(), self.counts().mean);
        assert!((kept - true_mean).abs() <= 1e-3 * (1.0 + true_mean), "the mean count has drifted");
    }
}
