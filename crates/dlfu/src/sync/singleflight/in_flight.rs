//! The loads that are running in a shard.

use alloc::sync::Arc;
use core::mem;

use hashbrown::HashTable;

use super::waiters::Waiters;
use crate::key::{GOLDEN_RATIO, IsKey, KeyHash};
use crate::sync::primitives::{ThreadId, thread_id};
use crate::sync::shards::MAX_SHARDS;

/// Names a load among all that a cache ever runs.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct LoadId {
    pub(crate) hash: KeyHash,
    pub(super) number: u64,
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
    Loader,
    /// A reservation that this thread is taken to hold.
    Reservation(ThreadId),
    /// `compute` has stored a value, and has yet to weigh it and perhaps to give it its deadline.
    Compute {
        has_deadline: bool,
    },
}

pub(crate) struct Load<K, V> {
    pub(crate) id: LoadId,
    /// This is `None` while the key is out for the weigher. The load then stands for every key that
    /// has its hash.
    pub(super) key: Option<K>,
    pub(super) kind: LoadKind,
    /// Whether the key was written or removed since the load began. The value of a stale load is not
    /// stored, and nobody else joins it.
    pub(super) is_stale: bool,
    /// The thread that began it, until a `retain` has waited for it.
    pub(crate) thread: Option<ThreadId>,
    /// The calls of `retain` that have yet to decide on it. If it ends before they do, it is not stored.
    pub(crate) pending_retains: u32,
    /// The first waiter makes this, so that a load which nobody waits for allocates nothing.
    pub(super) waiters: Option<Arc<Waiters<V>>>,
}

impl<K, V> Load<K, V> {
    pub(crate) fn join(&mut self) -> Arc<Waiters<V>> {
        Arc::clone(self.waiters.get_or_insert_with(|| Arc::new(Waiters::new())))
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
    pub(crate) fn start(&mut self, hash: KeyHash, key: K, kind: LoadKind) -> LoadId {
        self.latest_number += MAX_SHARDS as u64;
        let id = LoadId { hash, number: self.latest_number };
        let (key, thread) = (Some(key), Some(thread_id()));
        self.add(Load {
            id,
            key,
            kind,
            is_stale: false,
            thread,
            pending_retains: 0,
            waiters: None,
        });
        id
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

    /// Finds a load of a key with `hash` that is not stale.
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

    /// Finds a load of the key that is not stale, and that `accept` accepts.
    #[inline]
    pub(super) fn find(
        &mut self,
        hash: KeyHash,
        is_key: impl IsKey<K>,
        accept: impl Fn(&Load<K, V>) -> bool,
    ) -> Option<&mut Load<K, V>> {
        self.find_current(hash, |load| load.key.as_ref().is_none_or(is_key) && accept(load))
    }

    /// Ends a load that no other call has joined or touched, and returns its key.
    #[inline]
    pub(super) fn end_if_undisturbed(&mut self, id: LoadId) -> Option<K> {
        let is_undisturbed = |load: &mut Load<K, V>| {
            load.id == id
                && !load.is_stale
                && load.pending_retains == 0
                && load.waiters.is_none()
                && load.key.is_some()
        };
        self.first.take_if(is_undisturbed)?.key
    }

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

    /// Whether the deadline of the key's entry only stands in for one that `compute` has yet to give.
    pub(crate) fn awaits_deadline(&mut self, hash: KeyHash, is_key: impl IsKey<K>) -> bool {
        self.find(hash, is_key, |it| it.kind == LoadKind::Compute { has_deadline: false }).is_some()
    }

    /// Makes the key's loads stale, because the key is being written or removed.
    #[inline]
    pub(crate) fn invalidate(&mut self, hash: KeyHash, is_key: impl IsKey<K>) {
        while let Some(&mut Load { id, .. }) = self.find(hash, is_key, |_| true) {
            self.invalidate_one(id);
        }
    }

    #[cold]
    pub(crate) fn invalidate_one(&mut self, id: LoadId) {
        if let Some(load) = self.end(id) {
            self.add(Load { is_stale: true, ..load });
        }
    }

    pub(crate) fn invalidate_all(&mut self) {
        self.take_all().for_each(|load| self.add(Load { is_stale: true, ..load }));
    }

    /// The loads and reservations that may yet store a value.
    pub(crate) fn unfinished(&mut self) -> impl Iterator<Item = &mut Load<K, V>> {
        self.first
            .iter_mut()
            .chain(&mut self.others)
            .filter(|it| !it.is_stale && !matches!(it.kind, LoadKind::Compute { .. }))
    }

    pub(crate) fn take_all(&mut self) -> impl Iterator<Item = Load<K, V>> + use<K, V> {
        self.first.take().into_iter().chain(mem::take(&mut self.others))
    }
}
