//! A first-in, first-out queue behind the priority queue interfaces.
//!
//! ```
//! use pqueue_core::PQueue;
//! use pqueue_fifo::Fifo;
//!
//! let mut queue = Fifo::new();
//! queue.push("first", 9.0);
//! queue.push("second", 1.0);
//! assert_eq!(queue.pull(), Some(("first", 9.0)));
//! ```
//!
//! It keeps priorities but ranks them all alike, so the top is the entry that was pushed or set
//! longest ago. Every operation on one entry takes O(1) time. Choose it when only age matters.
#![no_std]
#![forbid(unsafe_code)]

extern crate alloc;

mod order;

use pqueue_core::{Backend, DefaultHashBuilder, Keyed, Queue};
pub use pqueue_core::{DictPQueue, Handle, HighestFirst, HighestFirstDict, PQueue};

pub use order::FifoOrder;

/// A first-in, first-out queue of keys `K` that carry priorities `P`.
///
/// Its methods are those of [`PQueue`]. The bare name is a [`Backend`].
pub type Fifo<K = (), P = ()> = Queue<K, FifoOrder<P>>;

/// A [`Fifo`] by key. Its methods are those of [`DictPQueue`].
pub type FifoDict<K, P, S = DefaultHashBuilder> = Keyed<Fifo<K, P>, S>;

impl<P: PartialOrd> Backend<P> for FifoOrder<()> {
    type Order = FifoOrder<P>;
}
