//! The loads that are running in a shard.

use std::mem;
use std::sync::Arc;
use std::thread::ThreadId;

use hashbrown::HashTable;

use super::signal::Signal;
use crate::hash::KeyHash;

/// Names a load among all that a cache ever runs.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct FlightId {
    pub(super) hash: KeyHash,
    pub(super) number: u64,
}

impl FlightId {
    /// Where a flight lies in the table. Many outdated ones may have one key, so they lie by number.
    #[inline]
    fn place(self, outdated: bool) -> u64 {
        if outdated {
            self.number.wrapping_mul(0x9e37_79b9_7f4a_7c15).rotate_left(32)
        } else {
            self.hash.widened()
        }
    }
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Kind {
    Load,
    /// A reservation that this thread is taken to hold.
    Reserved(ThreadId),
    /// No load: `compute` has stored a value, and has yet to weigh it and perhaps to date it.
    Guard {
        is_dated: bool,
    },
}

pub(super) struct Flight<K, V> {
    pub(super) id: FlightId,
    /// `None` while the loader has it out to be weighed. Then the flight stands for every key of
    /// its hash.
    pub(super) key: Option<K>,
    /// Whether the key was written or removed since the load began. Then its value is not stored,
    /// and nobody else joins it.
    pub(super) outdated: bool,
    /// The thread that began it, until a `retain` has waited for it.
    pub(super) thread: Option<usize>,
    pub(super) kind: Kind,
    /// How many calls of `retain` have yet to decide on it. If it ends before, it is not stored.
    pub(super) doubts: u32,
    /// Made by the first waiter, so that a load which nobody waits for allocates nothing.
    pub(super) signal: Option<Arc<Signal<V>>>,
}

impl<K, V> Flight<K, V> {
    pub(super) fn join(&mut self) -> Arc<Signal<V>> {
        Arc::clone(self.signal.get_or_insert_with(|| Arc::new(Signal::new())))
    }

    #[inline]
    fn place(&self) -> u64 {
        self.id.place(self.outdated)
    }

    #[inline]
    fn is_current(&self, hash: KeyHash, is_key: impl Fn(&K) -> bool) -> bool {
        self.id.hash == hash && !self.outdated && self.key.as_ref().is_none_or(is_key)
    }
}

pub(super) struct Flights<K, V> {
    running: HashTable<Flight<K, V>>,
    /// The number of the latest. Each shard starts at its index, and steps by `STRIDE`.
    number: u64,
}

impl<K, V> Flights<K, V> {
    /// At least the most shards.
    const STRIDE: u64 = 1_024;

    pub(super) fn new(shard: usize) -> Self {
        Self { running: HashTable::new(), number: shard as u64 }
    }

    /// A load of the key that can still be joined, and that `is_usable`.
    #[inline]
    pub(super) fn current(
        &mut self,
        hash: KeyHash,
        is_key: impl Fn(&K) -> bool,
        is_usable: impl Fn(&Flight<K, V>) -> bool,
    ) -> Option<&mut Flight<K, V>> {
        if self.running.is_empty() {
            return None;
        }
        self.running.find_mut(hash.widened(), |it| it.is_current(hash, &is_key) && is_usable(it))
    }

    /// Whether the deadline of the key's entry only stands in for one that `compute` has yet to give.
    pub(super) fn is_undated(&mut self, hash: KeyHash, is_key: impl Fn(&K) -> bool) -> bool {
        self.current(hash, is_key, |it| it.kind == Kind::Guard { is_dated: false }).is_some()
    }

    #[inline]
    pub(super) fn outdate(&mut self, hash: KeyHash, is_key: impl Fn(&K) -> bool) {
        while let Some(flight) = self.current(hash, &is_key, |_| true) {
            let id = flight.id;
            self.outdate_one(id);
        }
    }

    #[cold]
    pub(super) fn outdate_one(&mut self, id: FlightId) {
        if let Some(flight) = self.end(id) {
            self.add(Flight { outdated: true, ..flight });
        }
    }

    pub(super) fn doubt(&mut self, id: FlightId) {
        if let Some(flight) = self.get(id) {
            flight.thread = None;
            flight.doubts += 1;
        }
    }

    /// Undoes a `doubt`.
    pub(super) fn trust(&mut self, id: FlightId) {
        if let Some(flight) = self.get(id) {
            flight.doubts -= 1;
        }
    }

    pub(super) fn outdate_all(&mut self) {
        self.take_all().for_each(|flight| self.add(Flight { outdated: true, ..flight }));
    }

    #[inline]
    pub(super) fn start(&mut self, hash: KeyHash, key: K, thread: usize, kind: Kind) -> FlightId {
        self.number += Self::STRIDE;
        let id = FlightId { hash, number: self.number };
        self.add(Flight {
            id,
            key: Some(key),
            outdated: false,
            thread: Some(thread),
            kind,
            doubts: 0,
            signal: None,
        });
        id
    }

    #[inline]
    pub(super) fn add(&mut self, flight: Flight<K, V>) {
        self.running.insert_unique(flight.place(), flight, Flight::place);
    }

    /// The flight, unless it is outdated.
    #[inline]
    pub(super) fn get(&mut self, id: FlightId) -> Option<&mut Flight<K, V>> {
        self.running.find_mut(id.place(false), |flight| flight.id == id && !flight.outdated)
    }

    #[inline]
    pub(super) fn end(&mut self, id: FlightId) -> Option<Flight<K, V>> {
        let flight = [false, true].into_iter().find_map(|outdated| {
            let found = self.running.find_entry(id.place(outdated), |flight| flight.id == id);
            Some(found.ok()?.remove().0)
        });
        // After a burst of loads.
        if self.running.is_empty() && self.running.capacity() > 64 {
            self.running = HashTable::new();
        }
        flight
    }

    /// The loads and reservations that may yet store a value.
    pub(super) fn loads(&mut self) -> impl Iterator<Item = &mut Flight<K, V>> {
        self.running.iter_mut().filter(|it| !it.outdated && !matches!(it.kind, Kind::Guard { .. }))
    }

    pub(super) fn take_all(&mut self) -> impl Iterator<Item = Flight<K, V>> + use<K, V> {
        mem::take(&mut self.running).into_iter()
    }
}
