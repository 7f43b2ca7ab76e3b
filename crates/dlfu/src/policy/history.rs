//! The parts of history that both policies share.
//!
//! History holds ghost entries: the hashes and counts of keys that are not cached. Two keys whose
//! hashes collide share one. That can cost a hit, but never gives a wrong value.

use alloc::boxed::Box;
use alloc::vec::Vec;

use hashbrown::HashTable;
use pqueue_core::{Order, Slot, allocated};
use pqueue_fifo::FifoOrder;

use crate::Count;
use crate::config::HistoryKind;
use crate::key::KeyHash;
use crate::stats::CountSummary;

/// A miss, with whatever the policy keeps of it.
#[derive(Clone, Copy)]
pub(super) struct Miss<T> {
    pub(super) hash: KeyHash,
    pub(super) data: T,
    /// Whether it may yet count as a history hit. Only the miss of a get does, and only once.
    is_uncounted: bool,
}

/// The latest miss, and the number of misses that found their key in history.
///
/// Most misses are filled by an insert at once. So a miss waits here, and goes to history only if
/// another call comes first. The miss and its insert then touch history once, and are one access.
#[derive(Clone, Default)]
pub(super) struct PendingMiss<T> {
    pub(super) latest: Option<Miss<T>>,
    history_hits: u64,
}

impl<T: Copy> PendingMiss<T> {
    /// Notes a new miss. The one before it has been taken.
    #[inline]
    pub(super) fn set(&mut self, hash: KeyHash, data: T, is_get: bool) {
        self.latest = Some(Miss { hash, data, is_uncounted: is_get });
    }

    /// Takes the miss if an insert of `hash` fills it.
    pub(super) fn take_if_for(&mut self, hash: KeyHash) -> Option<Miss<T>> {
        self.latest.take_if(|miss| miss.hash == hash)
    }

    /// Counts a miss that was taken, once its key has been looked up in history.
    pub(super) fn count(&mut self, miss: Miss<T>, was_in_history: bool) {
        self.history_hits += u64::from(was_in_history & miss.is_uncounted);
    }

    /// Counts a history hit whose miss never waited here.
    pub(super) fn count_unpaired(&mut self) {
        self.history_hits += 1;
    }

    /// This must come before any change that may make history forget the pending key. `stats` may
    /// have reported its history hit already, and a figure must not fall.
    #[inline]
    pub(super) fn count_early(&mut self, is_in_history: impl FnOnce(KeyHash) -> bool) {
        if let Some(miss) = &mut self.latest {
            pqueue_core::hint::cold_path();
            if is_in_history(miss.hash) {
                self.history_hits += u64::from(core::mem::take(&mut miss.is_uncounted));
            }
        }
    }

    pub(super) fn history_hits(&self, is_in_history: impl FnOnce(KeyHash) -> bool) -> u64 {
        let mut settled = self.clone();
        settled.count_early(is_in_history);
        settled.history_hits
    }

    /// Summarises the `stored` counts as if the pending miss had reached history. `before` and
    /// `after` give a key's count without that miss and with it.
    pub(super) fn summarise(
        &self,
        stored: impl Iterator<Item = f64>,
        before: impl FnOnce(KeyHash) -> Option<f64>,
        after: impl FnOnce(KeyHash) -> Option<f64>,
    ) -> CountSummary {
        let hash = self.latest.map(|miss| miss.hash);
        let mut outdated = hash.and_then(before);
        let others = stored.filter(|count| outdated.take_if(|old| old == count).is_none());
        CountSummary::of(others.chain(hash.and_then(after)))
    }
}

/// History of the kinds [`HistoryKind::Queue`] and [`HistoryKind::Fifo`]. Each ghost entry has a
/// count, and a `T` with whatever else the policy keeps.
#[derive(Clone)]
pub(super) struct ExactHistory<T, O> {
    by_slot: Vec<Option<(KeyHash, T)>>,
    vacant: Vec<Slot>,
    index: HashTable<(KeyHash, Slot)>,
    queue: Queue<O>,
    limit: usize,
}

#[derive(Clone)]
enum Queue<O> {
    LowestFirst(O),
    OldestFirst(FifoOrder<Count>),
}

macro_rules! either_queue {
    ($queue:expr, $name:ident => $call:expr) => {
        match $queue {
            Queue::LowestFirst($name) => $call,
            Queue::OldestFirst($name) => $call,
        }
    };
}

impl<T: Copy, O: Order<Priority = Count>> ExactHistory<T, O> {
    /// Returns `None` for [`HistoryKind::Table`], which each policy lays out in its own way.
    pub(super) fn new(kind: HistoryKind) -> Option<Box<Self>> {
        let queue = match kind {
            HistoryKind::Table => return None,
            HistoryKind::Queue => Queue::LowestFirst(O::default()),
            HistoryKind::Fifo => Queue::OldestFirst(FifoOrder::default()),
        };
        let index = HashTable::new();
        Some(Box::new(Self { by_slot: Vec::new(), vacant: Vec::new(), index, queue, limit: 0 }))
    }

    pub(super) fn set_limit(&mut self, limit: usize) {
        let is_backend = matches!(self.queue, Queue::LowestFirst(_));
        self.limit = limit.min(if is_backend { O::MAX_LEN } else { pqueue_core::MAX_LEN });
        while let Some(first) = self.first().filter(|_| self.index.len() > self.limit) {
            self.remove_at(first);
        }
    }

    fn first(&self) -> Option<Slot> {
        either_queue!(&self.queue, queue => queue.first())
    }

    fn find(&self, hash: KeyHash) -> Option<Slot> {
        Some(self.index.find(hash.widened(), |ghost| ghost.0 == hash)?.1)
    }

    /// Every slot in use is below this.
    pub(super) fn slot_bound(&self) -> usize {
        self.by_slot.len()
    }

    pub(super) fn get_at(&self, slot: Slot) -> Option<(Count, T)> {
        let (_, data) = self.by_slot[slot as usize]?;
        Some((*either_queue!(&self.queue, queue => queue.priority(slot))?, data))
    }

    pub(super) fn remove_at(&mut self, slot: Slot) -> Option<(Count, T)> {
        let (hash, data) = self.by_slot[slot as usize].take()?;
        self.index.find_entry(hash.widened(), |ghost| ghost.1 == slot).ok()?.remove();
        self.vacant.push(slot);
        Some((either_queue!(&mut self.queue, queue => queue.remove(slot))?, data))
    }

    pub(super) fn get(&self, hash: KeyHash) -> Option<(Count, T)> {
        self.get_at(self.find(hash)?)
    }

    #[inline(never)]
    pub(super) fn take(&mut self, hash: KeyHash) -> Option<(Count, T)> {
        self.remove_at(self.find(hash)?)
    }

    /// Remembers a key, and returns what is forgotten for it. That is the new data itself if history
    /// is full of higher counts.
    #[inline(never)]
    pub(super) fn put(&mut self, hash: KeyHash, count: Count, data: T) -> Option<T> {
        let mut forgotten = self.take(hash);
        if self.index.len() >= self.limit {
            let is_outranked = |&slot: &Slot| match &self.queue {
                Queue::LowestFirst(it) => {
                    it.priority(slot).is_some_and(|top| O::compare(top, &count).is_le())
                }
                Queue::OldestFirst(_) => true,
            };
            let Some(first) = self.first().filter(is_outranked) else { return Some(data) };
            forgotten = self.remove_at(first);
        }
        let slot = self.vacant.pop().unwrap_or_else(|| {
            self.by_slot.push(None);
            self.by_slot.len() as Slot - 1
        });
        self.by_slot[slot as usize] = Some((hash, data));
        self.index.insert_unique(hash.widened(), (hash, slot), |ghost| ghost.0.widened());
        either_queue!(&mut self.queue, queue => queue.insert(slot, count));
        Some(forgotten?.1)
    }

    pub(super) fn scale(&mut self, factor: f64) {
        either_queue!(&mut self.queue, queue => queue.scale(factor));
    }

    pub(super) fn iter(&self) -> impl Iterator<Item = (Count, T)> {
        (0..self.by_slot.len() as Slot).filter_map(|slot| self.get_at(slot))
    }

    pub(super) fn clear(&mut self) {
        (self.by_slot, self.vacant, self.index) = Default::default();
        either_queue!(&mut self.queue, queue => *queue = Default::default());
    }

    pub(super) fn validate(&self) {
        either_queue!(&self.queue, queue => queue.validate());
        assert_eq!(self.iter().count(), self.index.len(), "history has lost a key");
        assert!(self.index.len() <= self.limit, "history is over its limit");
    }

    pub(super) fn allocated_bytes(&self) -> usize {
        let queue = match &self.queue {
            Queue::LowestFirst(order) => order.allocated_bytes(),
            Queue::OldestFirst(order) => order.allocated_bytes(),
        };
        queue + self.index.allocation_size() + allocated(&self.by_slot) + allocated(&self.vacant)
    }
}
