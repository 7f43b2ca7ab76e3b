//! The counts of keys that are not cached. History holds hashes, never keys, so two keys whose
//! hashes collide share a count. That can cost a hit, but never gives a wrong value.

mod ordered;
mod table;

use pqueue_core::Order;
use pqueue_fifo::FifoOrder;

use crate::Count;
use crate::hash::KeyHash;
use crate::settings::HistoryKind;
use ordered::Ordered;
use table::Table;

pub(crate) enum History<O> {
    Table(Table),
    Queue(Box<Ordered<O>>),
    Fifo(Box<Ordered<FifoOrder<Count>>>),
}

macro_rules! each_kind {
    ($history:expr, $kind:ident => $call:expr) => {
        match $history {
            History::Table($kind) => $call,
            History::Queue($kind) => $call,
            History::Fifo($kind) => $call,
        }
    };
}

impl<O: Order<Priority = Count>> History<O> {
    pub(crate) fn new(kind: HistoryKind, limit: usize) -> Self {
        match kind {
            HistoryKind::Table => Self::Table(Table::new(limit)),
            HistoryKind::Queue => Self::Queue(Box::new(Ordered::new(limit))),
            HistoryKind::Fifo => Self::Fifo(Box::new(Ordered::new(limit))),
        }
    }

    /// Comes before a count is remembered for any reason but an eviction.
    #[inline]
    pub(crate) fn expect(&mut self, entries: usize) {
        if let Self::Table(table) = self {
            table.expect(entries);
        }
    }

    /// Like `put`, for an entry that was evicted from among `entries`.
    #[inline(always)]
    pub(crate) fn put_evicted(&mut self, hash: KeyHash, count: Count, entries: usize) {
        match self {
            Self::Table(table) => {
                table.expect_eviction(entries);
                table.put(hash, count);
            }
            _ => self.put(hash, count),
        }
    }

    #[inline]
    pub(crate) fn prefetch(&self, hash: KeyHash) {
        if let Self::Table(table) = self {
            table.prefetch(hash);
        }
    }

    /// A table forgets all if its size changes. With `roughly`, it changes only if it is far off.
    pub(crate) fn set_limit(&mut self, limit: usize, roughly: bool) {
        match self {
            Self::Table(table) => table.set_limit(limit, roughly),
            Self::Queue(queue) => queue.set_limit(limit),
            Self::Fifo(fifo) => fifo.set_limit(limit),
        }
    }

    pub(crate) fn get(&self, hash: KeyHash) -> Option<Count> {
        each_kind!(self, kind => kind.get(hash))
    }

    /// Forgets a key. Returns its count or 0, and whether it had one.
    #[inline(always)]
    pub(crate) fn take(&mut self, hash: KeyHash) -> (Count, bool) {
        match self {
            Self::Table(table) => table.take(hash),
            _ => self.take_slowly(hash),
        }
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
        each_kind!(self, kind => kind.counts().for_each(visit));
    }

    pub(crate) fn validate(&self) {
        each_kind!(self, kind => kind.validate());
    }
}
