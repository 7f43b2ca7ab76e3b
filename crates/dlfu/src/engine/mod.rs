//! The policy: what an access adds, and which entry leaves. It knows no hasher, and runs no user
//! code but the comparison of keys, which comes before any change.

mod ageing;
mod figures;

use std::borrow::Borrow;
use std::mem;

use pqueue_core::{Order, Slot};

use crate::builder::Settings;
use crate::decay::Increment;
use crate::hash::KeyHash;
use crate::history::History;
use crate::store::{Entry, Store};
use crate::{Count, Reorder};

/// Invariant: every entry is filed in `order` under a priority of at most its count. The two are
/// equal unless a lazy hit has come since. So a top entry that is up to date is the lowest.
pub(crate) struct Engine<K, V, O> {
    pub(crate) store: Store<K, V>,
    order: O,
    history: History<O>,
    /// The latest miss, with the increment that it earned. It reaches history only if no insert
    /// fills it, so that a miss and its insert touch history once.
    last_miss: Option<(KeyHash, Count)>,
    increment: Increment,
    /// The sum of the entries' stored counts.
    total: f64,
    eager: bool,
    /// The most entries that may be held.
    limit: usize,
    tally: Tally,
    settings: Settings,
}

#[derive(Default)]
struct Tally {
    hits: u64,
    misses: u64,
    history_hits: u64,
    inserts: u64,
    removes: u64,
    evictions: u64,
}

impl<K, V, O: Order<Priority = Count>> Engine<K, V, O> {
    /// `settings` have been checked.
    pub(crate) fn new(settings: Settings) -> Self {
        let mut engine = Self {
            store: Store::default(),
            order: O::default(),
            history: History::new(settings.history_kind, settings.history_limit()),
            last_miss: None,
            increment: Increment::new(),
            total: 0.0,
            eager: settings.reorder == Reorder::Eager,
            limit: settings.capacity.min(O::MAX_LEN),
            tally: Tally::default(),
            settings,
        };
        engine.set_decay(settings.decay);
        engine
    }

    pub(crate) fn settings(&self) -> &Settings {
        &self.settings
    }

    /// A counted look-up.
    #[inline]
    pub(crate) fn get<Q: Eq + ?Sized>(&mut self, hash: KeyHash, key: &Q) -> Option<Slot>
    where
        K: Borrow<Q>,
    {
        let found = self.store.find(hash, key);
        match found {
            Some(slot) => {
                self.tally.hits += 1;
                self.touch(slot);
            }
            None => self.miss(hash),
        }
        found
    }

    /// An access to a cached entry.
    #[inline]
    fn touch(&mut self, slot: Slot) {
        let entry = &mut self.store[slot];
        let (old, new) = (entry.count, entry.count + self.increment.step());
        entry.count = new;
        self.total += f64::from(new - old);
        if self.eager {
            self.refile(slot);
        }
        self.tick();
    }

    #[inline]
    fn miss(&mut self, hash: KeyHash) {
        self.tally.misses += 1;
        if let Some((unfilled, step)) = self.last_miss.replace((hash, self.increment.step())) {
            self.remember_miss(unfilled, step);
        }
        self.tick();
    }

    #[inline(never)]
    fn remember_miss(&mut self, hash: KeyHash, step: Count) {
        self.tally.history_hits += u64::from(self.history.add(hash, step));
    }

    #[inline(never)]
    fn refile(&mut self, slot: Slot) {
        self.order.update(slot, self.store[slot].count);
    }

    /// Gives a cached entry a new value, which is an access.
    #[inline]
    pub(crate) fn overwrite(&mut self, slot: Slot, value: V) -> V {
        self.tally.inserts += 1;
        self.touch(slot);
        mem::replace(&mut self.store[slot].value, value)
    }

    /// Counts the insert of a key that is not cached, and returns the count that it comes in with.
    #[inline]
    fn claim_count(&mut self, hash: KeyHash) -> Count {
        self.tally.inserts += 1;
        match self.last_miss {
            Some((missed, step)) if missed == hash => {
                self.last_miss = None;
                let known = self.history.take(hash);
                self.tally.history_hits += u64::from(known.is_some());
                known.unwrap_or(0.0) + step
            }
            _ => self.claim_unannounced(hash),
        }
    }

    /// An insert that fills no miss is an access of its own.
    fn claim_unannounced(&mut self, hash: KeyHash) -> Count {
        self.flush_miss();
        let before = self.increment.value();
        // The tick may rescale, so it comes first, and the step is read in the new scale.
        let step = (before * self.tick()) as Count;
        self.history.take(hash).unwrap_or(0.0) + step
    }

    /// Adds a key that is not cached, and returns its slot and the entry that left for it. A cache
    /// of capacity 0 gives the value back.
    #[inline]
    pub(crate) fn admit(
        &mut self,
        hash: KeyHash,
        key: K,
        value: V,
    ) -> Result<(Slot, Option<Entry<K, V>>), V> {
        let count = self.claim_count(hash);
        let entry = Entry { key, value, count, hash };
        let (slot, evicted) = if self.store.len() < self.limit {
            (self.add(entry), None)
        } else {
            let Some(slot) = self.pop_lowest() else { return Err(entry.value) };
            let victim = self.store.replace(slot, entry);
            self.tally.evictions += 1;
            self.retire(&victim);
            (slot, Some(victim))
        };
        self.total += f64::from(count);
        self.order.insert(slot, count);
        Ok((slot, evicted))
    }

    #[inline(never)]
    fn add(&mut self, entry: Entry<K, V>) -> Slot {
        if self.store.len() == self.store.slots() {
            // Doubling, but never past the limit, so that a full cache has no spare slots.
            let slots = (self.store.len() * 2).max(4).min(self.limit);
            self.store.grow_to(slots);
            self.order.reserve(slots);
        }
        self.store.insert(entry)
    }

    /// Takes the entry with the lowest count out of the order.
    #[inline]
    fn pop_lowest(&mut self) -> Option<Slot> {
        loop {
            let slot = self.order.first()?;
            let count = self.store[slot].count;
            if self.order.priority(slot).is_none_or(|&filed| filed >= count) {
                return Some(self.order.pop_first()?.0);
            }
            self.order.update(slot, count);
        }
    }

    /// Moves the count of an entry that has left to history.
    #[inline]
    fn retire(&mut self, entry: &Entry<K, V>) {
        self.total -= f64::from(entry.count);
        self.history.put(entry.hash, entry.count);
    }

    pub(crate) fn remove(&mut self, slot: Slot) -> Entry<K, V> {
        self.flush_miss();
        self.tally.removes += 1;
        self.order.remove(slot);
        let entry = self.store.remove(slot);
        self.retire(&entry);
        entry
    }

    /// Forgets all entries and all history, and hands the entries over.
    pub(crate) fn take_all(&mut self) -> Store<K, V> {
        self.flush_miss();
        self.order.clear();
        self.history.clear();
        self.total = 0.0;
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
        assert_eq!(self.order.len(), self.store.len(), "entries and priorities differ in number");
        for (slot, entry) in self.store.iter() {
            let filed = *self.order.priority(slot as Slot).expect("an entry is not filed");
            assert!(filed == entry.count || !self.eager && filed < entry.count, "filed too high");
        }
        let (kept, true_mean) = (self.mean_count(), self.counts().mean);
        assert!((kept - true_mean).abs() <= 1e-3 * (1.0 + true_mean), "the mean count has drifted");
    }
}
