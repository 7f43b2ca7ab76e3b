//! Two priority queues for a few entries: [`SortedVec`] and [`ScanVec`].
//!
//! ```
//! use pqueue_core::PQueue;
//! use pqueue_vector::{ScanVec, SortedVec};
//!
//! let items = [("b", 2), ("a", 1), ("c", 2)];
//! let (mut sorted, mut unsorted) = (SortedVec::from_iter(items), ScanVec::from_iter(items));
//! assert_eq!(sorted.pull(), Some(("a", 1)));
//! assert_eq!(unsorted.pull(), Some(("a", 1)));
//! ```
//!
//! | | peek | push | pull | move or remove |
//! |---|---|---|---|---|
//! | `SortedVec` | O(1) | O(log N) comparisons, O(N) copying | O(1) | as a push |
//! | `ScanVec` | O(1) | O(1) | O(N) | O(1), but O(N) for the top |
#![no_std]
#![forbid(unsafe_code)]

extern crate alloc;

mod scan;
mod sorted;

use pqueue_core::{Backend, DefaultHashBuilder, Keyed, Queue};
pub use pqueue_core::{DictPQueue, Handle, HighestFirst, HighestFirstDict, PQueue};

pub use scan::ScanOrder;
pub use sorted::SortedOrder;

/// A sorted ring buffer of keys `K` by priorities `P`.
///
/// Its methods are those of [`PQueue`]. The bare name is a [`Backend`].
pub type SortedVec<K = (), P = ()> = Queue<K, SortedOrder<P>>;

/// A [`SortedVec`] by key. Its methods are those of [`DictPQueue`].
pub type SortedVecDict<K, P, S = DefaultHashBuilder> = Keyed<SortedVec<K, P>, S>;

/// An unsorted vector of keys `K` with priorities `P`, searched for the lowest.
///
/// Its methods are those of [`PQueue`]. The bare name is a [`Backend`].
pub type ScanVec<K = (), P = ()> = Queue<K, ScanOrder<P>>;

/// A [`ScanVec`] by key. Its methods are those of [`DictPQueue`].
pub type ScanVecDict<K, P, S = DefaultHashBuilder> = Keyed<ScanVec<K, P>, S>;

impl<P: PartialOrd> Backend<P> for SortedOrder<()> {
    type Order = SortedOrder<P>;
}

impl<P: PartialOrd> Backend<P> for ScanOrder<()> {
    type Order = ScanOrder<P>;
}
