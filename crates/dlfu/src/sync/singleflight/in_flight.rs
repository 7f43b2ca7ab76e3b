//! The loads that are running in a shard.

use alloc::boxed::Box;
use alloc::vec::Vec;
use core::mem;

use hashbrown::HashTable;

use super::waiters::{Ticket, Waiters, Wakeups};
use crate::callbacks::EntryFn;
use crate::key::{GOLDEN_RATIO, IsKey, KeyHash};
use crate::sync::primitives::{ThreadId, thread_id};
use crate::sync::shards::MAX_SHARDS;

/// A load that outlasts this many calls of `invalidate_if` goes stale, so that one which hangs does
/// not gather their tests for ever.
const MAX_TESTS: usize = 1_024;

/// Names a load among all that a cache ever runs. Of two loads of a key, the later has the higher number.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct LoadId {
    pub(crate) hash: KeyHash,
    pub(crate) number: u64,
}

impl LoadId {
    /// The hash under which a load lies in the table. Many stale loads may have one key, so those are
    /// spread by their numbers.
    #[inline]
    fn table_hash(self, is_stale: bool) -> u64 {
        match is_stale {
            true => self.number.wrapping_mul(GOLDEN_RATIO).rotate_left(32),
            false => self.hash.widened(),
        }
    }
}

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum LoadKind {
    /// A loader that runs to its end on the thread that began it.
    Blocking,
    /// An async loader, or a blocking one that has waited for an async load or a reservation.
    Async,
    /// A reservation that the thread which made it is taken to hold.
    Reservation,
    DetachedReservation,
    /// A load of a key that was cached when it began.
    Refresh,
    /// `compute` has stored a value, and has yet to weigh it and perhaps to give it its deadline.
    Compute {
        has_deadline: bool,
    },
    /// The loader has given up, and the first waiter has been woken to take over. There is no guard,
    /// so the last waiter to leave ends the load.
    Abandoned,
}

pub(crate) struct Load<K, V> {
    pub(crate) id: LoadId,
    /// This is `None` while the key is out for the weigher. The load then stands for every key that
    /// has its hash.
    pub(super) key: Option<K>,
    pub(super) kind: LoadKind,
    /// Whether the key was written or removed since the load began. The value of a stale load is not
    /// stored, and nobody else joins it. Any other load is *current*.
    pub(super) is_stale: bool,
    /// The thread that began it.
    pub(super) thread: ThreadId,
    /// The number of the activity in which its loader runs. The loads of one bulk load share it.
    pub(super) activity: u64,
    /// A load that no other call touches allocates nothing.
    pub(super) contention: Option<Box<Contention<K, V>>>,
}

/// What other calls have left with a load.
pub(super) struct Contention<K, V> {
    pub(super) waiters: Waiters<V>,
    /// The tests of the calls of `invalidate_if` that have come since the load began.
    pub(super) tests: Vec<EntryFn<K, V, bool>>,
}

impl<K, V> Default for Contention<K, V> {
    fn default() -> Self {
        Self { waiters: Waiters::default(), tests: Vec::new() }
    }
}

impl<K, V> Load<K, V> {
    pub(crate) fn key(&self) -> Option<&K> {
        self.key.as_ref()
    }

    pub(super) fn waiters(&mut self) -> &mut Waiters<V> {
        &mut self.contention.get_or_insert_default().waiters
    }

    /// Whether an `invalidate_if` would have removed this result.
    #[inline]
    pub(super) fn is_rejected(&self, key: &K, value: &V) -> bool {
        self.contention.as_ref().is_some_and(|it| it.tests.iter().any(|test| test(key, value)))
    }

    fn table_hash(&self) -> u64 {
        self.id.table_hash(self.is_stale)
    }
}

pub(crate) struct InFlight<K, V> {
    /// A shard seldom has more than one load, and that one needs no search.
    first: Option<Load<K, V>>,
    others: HashTable<Load<K, V>>,
    /// Each shard starts at its index and steps by the most shards, so no two give the same number.
    latest_number: u64,
}

impl<K, V> InFlight<K, V> {
    pub(crate) fn new(shard: usize) -> Self {
        Self { first: None, others: HashTable::new(), latest_number: shard as u64 }
    }

    #[inline]
    pub(crate) fn next_number(&mut self) -> u64 {
        self.latest_number += MAX_SHARDS as u64;
        self.latest_number
    }

    /// Makes all later numbers higher than `number`, which is another shard's.
    pub(crate) fn skip_past(&mut self, number: u64) {
        let behind = number.saturating_sub(self.latest_number);
        self.latest_number += behind.next_multiple_of(MAX_SHARDS as u64);
    }

    /// Without an `activity`, the loader runs in one of the load's own number.
    #[inline]
    pub(crate) fn start(
        &mut self,
        hash: KeyHash,
        key: K,
        kind: LoadKind,
        activity: Option<u64>,
    ) -> LoadId {
        let id = LoadId { hash, number: self.next_number() };
        let (key, thread, activity) = (Some(key), thread_id(), activity.unwrap_or(id.number));
        self.add(Load { id, key, kind, is_stale: false, thread, activity, contention: None });
        id
    }

    /// Starts a load in place of an `abandoned` one, with its key and its waiters.
    pub(super) fn take_over(
        &mut self,
        abandoned: LoadId,
        kind: LoadKind,
        activity: Option<u64>,
    ) -> Option<LoadId> {
        let Load { key, contention, .. } = self.end(abandoned)?;
        let id = self.start(abandoned.hash, key?, kind, activity);
        self.get(id)?.contention = contention;
        Some(id)
    }

    #[inline]
    pub(crate) fn add(&mut self, load: Load<K, V>) {
        match self.first {
            None => self.first = Some(load),
            Some(_) => _ = self.others.insert_unique(load.table_hash(), load, Load::table_hash),
        }
    }

    #[inline]
    pub(crate) fn is_empty(&self) -> bool {
        self.first.is_none() && self.others.is_empty()
    }

    /// Whether any key with `hash` has a current load.
    #[inline]
    pub(crate) fn has(&self, hash: KeyHash) -> bool {
        let is_it = |load: &Load<K, V>| load.id.hash == hash && !load.is_stale;
        self.first.as_ref().is_some_and(is_it)
            || !self.others.is_empty() && self.others.find(hash.widened(), is_it).is_some()
    }

    /// Finds a current load of a key with `hash`.
    #[inline]
    fn find_current(
        &mut self,
        hash: KeyHash,
        accept: impl Fn(&Load<K, V>) -> bool,
    ) -> Option<&mut Load<K, V>> {
        let accept = |load: &Load<K, V>| load.id.hash == hash && !load.is_stale && accept(load);
        match &mut self.first {
            Some(first) if accept(first) => Some(first),
            _ if self.others.is_empty() => None,
            _ => self.others.find_mut(hash.widened(), accept),
        }
    }

    /// Returns the load, unless it is stale.
    pub(crate) fn get(&mut self, id: LoadId) -> Option<&mut Load<K, V>> {
        self.find_current(id.hash, |load| load.id == id)
    }

    /// Finds a current load of the key that `accept` accepts.
    #[inline]
    pub(super) fn find(
        &mut self,
        hash: KeyHash,
        is_key: impl IsKey<K>,
        accept: impl Fn(&Load<K, V>) -> bool,
    ) -> Option<&mut Load<K, V>> {
        self.find_current(hash, |load| accept(load) && load.key.as_ref().is_none_or(is_key))
    }

    /// Ends a load that no other call has joined or touched, and returns its key.
    #[inline]
    pub(super) fn end_if_undisturbed(&mut self, id: LoadId) -> Option<K> {
        let is_undisturbed = |load: &mut Load<K, V>| {
            load.id == id && !load.is_stale && load.contention.is_none() && load.key.is_some()
        };
        self.first.take_if(is_undisturbed)?.key
    }

    /// The load must be dropped under no lock.
    #[inline]
    pub(super) fn end(&mut self, id: LoadId) -> Option<Load<K, V>> {
        self.first.take_if(|load| load.id == id).or_else(|| self.end_other(id))
    }

    #[inline(never)]
    fn end_other(&mut self, id: LoadId) -> Option<Load<K, V>> {
        let load = [false, true].into_iter().find_map(|is_stale| {
            let found = self.others.find_entry(id.table_hash(is_stale), |load| load.id == id);
            Some(found.ok()?.remove().0)
        });
        // The memory of a burst of loads is given back.
        if self.others.is_empty() && self.others.capacity() > 64 {
            self.others = HashTable::new();
        }
        load
    }

    /// Takes a waiter out of one queue, and says whether it was in any. If that ends an abandoned
    /// load, the load goes into `ended`.
    pub(super) fn leave(
        &mut self,
        hash: KeyHash,
        ticket: Ticket,
        wakeups: &mut Wakeups,
        ended: &mut Vec<Load<K, V>>,
    ) -> bool {
        let has_it =
            |load: &Load<K, V>| load.contention.as_ref().is_some_and(|it| it.waiters.has(ticket));
        let Some(load) = self.find_current(hash, has_it) else { return false };
        if load.waiters().remove(ticket) && load.kind == LoadKind::Abandoned {
            load.waiters().wake_successor(wakeups);
            if load.waiters().is_empty() {
                let id = load.id;
                ended.extend(self.end(id));
            }
        }
        true
    }

    /// Turns this thread's blocking loads into async ones, and has their waiters decide again.
    pub(super) fn make_own_loads_async(&mut self, wakeups: &mut Wakeups) {
        for load in self.first.iter_mut().chain(&mut self.others) {
            if load.kind == LoadKind::Blocking && load.thread == thread_id() && !load.is_stale {
                load.kind = LoadKind::Async;
                load.waiters().release(u64::MAX, wakeups);
            }
        }
    }

    pub(crate) fn take_all(&mut self) -> impl Iterator<Item = Load<K, V>> + use<K, V> {
        self.first.take().into_iter().chain(mem::take(&mut self.others))
    }

    /// Whether the deadline of the key's entry only stands in for one that `compute` has yet to give.
    pub(crate) fn awaits_deadline(&mut self, hash: KeyHash, is_key: impl IsKey<K>) -> bool {
        self.find(hash, is_key, |it| it.kind == LoadKind::Compute { has_deadline: false }).is_some()
    }

    pub(crate) fn allocated_bytes(&self) -> usize {
        self.others.allocation_size()
    }
}

/// Making loads stale.
impl<K, V> InFlight<K, V> {
    /// Makes the key's loads stale and releases their waiters, because it is being written or removed.
    #[inline]
    pub(crate) fn invalidate(
        &mut self,
        hash: KeyHash,
        is_key: impl IsKey<K>,
        wakeups: &mut Wakeups,
    ) {
        if self.has(hash) {
            self.invalidate_matching(hash, is_key, wakeups);
        }
    }

    #[cold]
    #[inline(never)]
    fn invalidate_matching(&mut self, hash: KeyHash, is_key: impl IsKey<K>, wakeups: &mut Wakeups) {
        let is_running = |load: &Load<K, V>| load.kind != LoadKind::Abandoned;
        while let Some(&mut Load { id, .. }) = self.find(hash, is_key, is_running) {
            self.invalidate_one(id, wakeups);
        }
        if let Some(abandoned) = self.find(hash, is_key, |_| true) {
            abandoned.waiters().release(u64::MAX, wakeups);
        }
    }

    /// The waiters that asked before the load began may still get its value, if it comes before
    /// another. Otherwise they would starve where invalidations come faster than loads end.
    #[cold]
    pub(super) fn invalidate_one(&mut self, id: LoadId, wakeups: &mut Wakeups) {
        if let Some(mut load) = self.end(id) {
            if let Some(contention) = &mut load.contention {
                contention.waiters.release(id.number, wakeups);
            }
            self.add(Load { is_stale: true, ..load });
        }
    }

    /// Makes stale the loads that have a value to come, if `is_outdated` says so.
    fn invalidate_where(
        &mut self,
        mut is_outdated: impl FnMut(&mut Load<K, V>) -> bool,
        wakeups: &mut Wakeups,
    ) {
        let outdated: Vec<LoadId> = (self.first.iter_mut().chain(&mut self.others))
            .filter(|it| !it.is_stale)
            .filter(|it| !matches!(it.kind, LoadKind::Compute { .. } | LoadKind::Abandoned))
            .filter_map(|load| is_outdated(load).then_some(load.id))
            .collect();
        outdated.into_iter().for_each(|id| self.invalidate_one(id, wakeups));
    }

    pub(crate) fn invalidate_all(&mut self, wakeups: &mut Wakeups) {
        self.invalidate_where(|_| true, wakeups);
    }

    /// Has each load judged by `test` when its value arrives. A refresh goes stale at once unless its
    /// key `is_kept`, since a removal wins over a refresh.
    pub(crate) fn invalidate_on_arrival(
        &mut self,
        test: &EntryFn<K, V, bool>,
        is_kept: impl Fn(KeyHash, &K) -> bool,
        wakeups: &mut Wakeups,
    ) {
        let is_outdated = |load: &mut Load<K, V>| {
            let tests = &mut load.contention.get_or_insert_default().tests;
            tests.push(test.clone());
            tests.len() > MAX_TESTS
                || load.kind == LoadKind::Refresh
                    && !load.key.as_ref().is_some_and(|key| is_kept(load.id.hash, key))
        };
        self.invalidate_where(is_outdated, wakeups);
    }
}
