//! A binary heap with stable handles and stable ties.
//!
//! ```
//! use pqueue_binheap::BinHeap;
//! use pqueue_core::PQueue;
//!
//! let mut jobs = BinHeap::new();
//! jobs.push("build", 2.0);
//! let test = jobs.push("test", 3.0);
//! jobs.set_priority(test, 1.0);
//! assert_eq!(jobs.pull(), Some(("test", 1.0)));
//! ```
//!
//! Choose it when the order must be exact, and the slowest call or memory matters more than
//! throughput: `pqueue-quick` is faster on average. Peeking takes O(1) time; pushing, pulling and
//! moving an entry O(log N); building from an iterator O(N). Scaling takes O(N) if it loses no bits,
//! as with a power of two, and O(N log N) otherwise.
#![no_std]

extern crate alloc;

mod order;
#[allow(unsafe_code)]
mod sift;

use pqueue_core::{Backend, DefaultHashBuilder, Keyed, Queue};
pub use pqueue_core::{DictPQueue, Handle, HighestFirst, HighestFirstDict, PQueue};

pub use order::HeapOrder;

/// A binary heap of keys `K` by priorities `P`.
///
/// Its methods are those of [`PQueue`]. The bare name is a [`Backend`].
pub type BinHeap<K = (), P = ()> = Queue<K, HeapOrder<P>>;

/// A [`BinHeap`] by key. Its methods are those of [`DictPQueue`].
pub type BinHeapDict<K, P, S = DefaultHashBuilder> = Keyed<BinHeap<K, P>, S>;

impl<P: PartialOrd> Backend<P> for HeapOrder<()> {
    type Order = HeapOrder<P>;
}
