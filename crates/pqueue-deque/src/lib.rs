//! Sorted, linked buckets of up to 64 entries.
//!
//! ```
//! use pqueue_core::PQueue;
//! use pqueue_deque::BucketDeque;
//!
//! let mut queue: BucketDeque<u32, u32> = (0..1_000).map(|n| (n, n % 7)).collect();
//! assert_eq!(queue.pull(), Some((0, 0)));
//! assert_eq!(queue.pull(), Some((7, 0)));
//! ```
//!
//! A bucket splits when it is full and merges with a neighbour when it is sparse. Peeking and
//! pulling take O(1) time. A push or a move takes O(1 + d / 64), where d is the distance from the
//! previous push or from the entry. Choose it over a plain list whenever d can be large.
#![no_std]
#![forbid(unsafe_code)]

extern crate alloc;

mod bucket;
mod order;

use pqueue_core::{Backend, DefaultHashBuilder, Keyed, Queue};
pub use pqueue_core::{DictPQueue, Handle, HighestFirst, HighestFirstDict, PQueue};

pub use order::DequeOrder;

/// A bucketed deque of keys `K` by priorities `P`.
///
/// Its methods are those of [`PQueue`]. The bare name is a [`Backend`].
pub type BucketDeque<K = (), P = ()> = Queue<K, DequeOrder<P>>;

/// A [`BucketDeque`] by key. Its methods are those of [`DictPQueue`].
pub type BucketDequeDict<K, P, S = DefaultHashBuilder> = Keyed<BucketDeque<K, P>, S>;

impl<P: PartialOrd> Backend<P> for DequeOrder<()> {
    type Order = DequeOrder<P>;
}
