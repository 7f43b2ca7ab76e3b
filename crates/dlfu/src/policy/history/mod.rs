//! The counts of keys that are not cached. History holds hashes, never keys, so two keys whose
//! hashes collide share a count. That can cost a hit, but never gives a wrong value.

mod ordered;
mod table;

use alloc::boxed::Box;

use pqueue_core::Order;
use pqueue_fifo::FifoOrder;

use crate::Count;
use crate::hash::KeyHash;
use crate::settings::HistoryKind;
use ordered::Ordered;
use pqueue_core::hint::cold_path;
use table::Table;

#[derive(Clone)]
pub(crate) struct History<O> {
    /// Empty for good if there is a queue.
    table: Table,
    queue: Option<Box<Queue<O>>>,
}

#[derive(Clone)]
enum Queue<O> {
    Lowest(Ordered<O>),
    Oldest(Ordered<FifoOrder<Count>>),
}

macro_rules! each_kind {
    (@ $table:expr, $queue:expr, $kind:ident => $call:expr) => {
        match ($table, $queue) {
            ($kind, None) => $call,
            (_, Some(Queue::Lowest($kind))) => $call,
            (_, Some(Queue::Oldest($kind))) => $call,
        }
    };
    (&$history:ident, $($call:tt)*) => {
        each_kind!(@ &$history.table, $history.queue.as_deref(), $($call)*)
    };
    ($history:ident, $($call:tt)*) => {
        each_kind!(@ &mut $history.table, $history.queue.as_deref_mut(), $($call)*)
    };
}

impl<O: Order<Priority = Count>> History<O> {
    pub(crate) fn new(kind: HistoryKind, limit: usize) -> Self {
        let queue = match kind {
            HistoryKind::Table => None,
            HistoryKind::Queue => Some(Box::new(Queue::Lowest(Ordered::new(limit)))),
            HistoryKind::Fifo => Some(Box::new(Queue::Oldest(Ordered::new(limit)))),
        };
        Self { table: Table::new(if queue.is_some() { 0 } else { limit }), queue }
    }

    /// Comes before a count is remembered for any reason but an eviction.
    #[inline]
    pub(crate) fn expect(&mut self, entries: usize) {
        self.table.expect(entries);
    }

    /// Like `put`, for an entry that was evicted from among `entries`.
    #[inline(always)]
    pub(crate) fn put_evicted(&mut self, hash: KeyHash, count: Count, entries: usize) {
        if self.table.is_grown() {
            return self.table.put(hash, count);
        }
        cold_path();
        if self.queue.is_none() {
            self.table.expect_eviction(entries);
        }
        self.put(hash, count);
    }

    #[inline]
    pub(crate) fn prefetch(&self, hash: KeyHash) {
        self.table.prefetch(hash);
    }

    /// A table forgets all if its size changes. With `roughly`, it changes only if it is far off.
    pub(crate) fn set_limit(&mut self, limit: usize, roughly: bool) {
        match self.queue.as_deref_mut() {
            None => self.table.set_limit(limit, roughly),
            Some(Queue::Lowest(queue)) => queue.set_limit(limit),
            Some(Queue::Oldest(queue)) => queue.set_limit(limit),
        }
    }

    pub(crate) fn get(&self, hash: KeyHash) -> Option<Count> {
        each_kind!(&self, kind => kind.get(hash))
    }

    /// Forgets a key. Returns its count or 0, and whether it had one.
    #[inline(always)]
    pub(crate) fn take(&mut self, hash: KeyHash) -> (Count, bool) {
        self.table.try_take(hash).unwrap_or_else(|| self.take_slowly(hash))
    }

    #[inline(never)]
    fn take_slowly(&mut self, hash: KeyHash) -> (Count, bool) {
        each_kind!(self, kind => kind.take(hash))
    }

    /// Remembers the count of a key that is not in history, forgetting another if it must.
    #[inline(never)]
    pub(crate) fn put(&mut self, hash: KeyHash, count: Count) {
        each_kind!(self, kind => kind.put(hash, count));
    }

    /// Adds to the count of a key, and says whether it had one.
    #[inline]
    pub(crate) fn add(&mut self, hash: KeyHash, step: Count) -> bool {
        each_kind!(self, kind => kind.add(hash, step))
    }

    /// Multiplies all counts by a power of two below 1.
    pub(crate) fn scale(&mut self, factor: f64) {
        each_kind!(self, kind => kind.scale(factor));
    }

    pub(crate) fn clear(&mut self) {
        each_kind!(self, kind => kind.clear());
    }

    pub(crate) fn for_each_count(&self, visit: impl FnMut(Count)) {
        each_kind!(&self, kind => kind.counts().for_each(visit));
    }

    pub(crate) fn validate(&self) {
        each_kind!(&self, kind => kind.validate());
    }
}
