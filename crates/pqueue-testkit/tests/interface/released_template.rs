//! The backend that version 0.1.0 generates, unchanged. It stands for those outside this workspace.

extern crate alloc;

use alloc::vec::Vec;

use pqueue_core::{Backend, DefaultHashBuilder, Keyed, Order, Queue, Slot, slot_mut};

/// The structure of a [`ReleasedQueue`]: an array by slot, searched for the lowest.
#[derive(Clone, Debug)]
pub struct ReleasedOrder<P> {
    /// For each slot that is present, its priority and when it came. That breaks ties.
    entries: Vec<Option<(P, u64)>>,
    len: usize,
    inserts: u64,
}

impl<P> Default for ReleasedOrder<P> {
    fn default() -> Self {
        Self { entries: Vec::new(), len: 0, inserts: 0 }
    }
}

impl<P: PartialOrd> Order for ReleasedOrder<P> {
    type Priority = P;

    fn len(&self) -> usize {
        self.len
    }

    fn first(&self) -> Option<Slot> {
        let slots = (0..).zip(&self.entries);
        let present = slots.filter_map(|(slot, entry)| Some((slot, entry.as_ref()?)));
        Some(present.reduce(|best, other| if other.1 < best.1 { other } else { best })?.0)
    }

    fn priority(&self, slot: Slot) -> Option<&P> {
        Some(&self.entries.get(slot as usize)?.as_ref()?.0)
    }

    fn insert(&mut self, slot: Slot, priority: P) {
        *slot_mut(&mut self.entries, slot, || None) = Some((priority, self.inserts));
        self.inserts += 1;
        self.len += 1;
    }

    fn remove(&mut self, slot: Slot) -> Option<P> {
        let (priority, _) = self.entries.get_mut(slot as usize)?.take()?;
        self.len -= 1;
        Some(priority)
    }

    fn validate(&self) {
        assert_eq!(self.entries.iter().flatten().count(), self.len, "the length is wrong");
    }
}

impl<P: PartialOrd> Backend<P> for ReleasedOrder<()> {
    type Order = ReleasedOrder<P>;
}

/// A queue of keys `K` by priorities `P`.
///
/// Its methods are those of [`PQueue`](pqueue_core::PQueue). The bare name is a [`Backend`].
pub type ReleasedQueue<K = (), P = ()> = Queue<K, ReleasedOrder<P>>;

/// A [`ReleasedQueue`] by key. Its methods are those of [`DictPQueue`](pqueue_core::DictPQueue).
pub type ReleasedQueueDict<K, P, S = DefaultHashBuilder> = Keyed<ReleasedQueue<K, P>, S>;
