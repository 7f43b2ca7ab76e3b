//! A sorted, doubly linked list in an array, with an insert cursor and 16-bit or 32-bit links.
//!
//! ```
//! use pqueue_core::PQueue;
//! use pqueue_idxlist::IndexList16;
//!
//! let mut timers = IndexList16::new();
//! timers.push("late", 30.0_f32);
//! timers.push("soon", 10.0);
//! assert_eq!(timers.pull(), Some(("soon", 10.0)));
//! ```
//!
//! Links and priority lie together, apart from the keys, so a search touches only what it
//! compares: 8 bytes a node with 16-bit links and `f32`, 12 with 32-bit links. With 8-byte
//! priorities, alignment makes both 16.
//!
//! Peeking and pulling take O(1) time. A push takes O(1) at either end, and otherwise O(d), where
//! d is its distance from the previous push; moving an entry takes O(d) from that entry. Choose it
//! when priorities arrive nearly in order.
#![no_std]

extern crate alloc;

mod link;
mod list;
#[allow(unsafe_code)]
mod node;

use pqueue_core::{Backend, DefaultHashBuilder, Keyed, Queue};
pub use pqueue_core::{DictPQueue, Handle, HighestFirst, HighestFirstDict, PQueue};

pub use link::Link;
pub use list::IndexOrder;

/// A sorted list of keys `K` by priorities `P`, with 32-bit links.
///
/// Its methods are those of [`PQueue`]. The bare name is a [`Backend`].
pub type IndexList<K = (), P = ()> = Queue<K, IndexOrder<P, u32>>;

/// A [`IndexList`] by key. Its methods are those of [`DictPQueue`].
pub type IndexListDict<K, P, S = DefaultHashBuilder> = Keyed<IndexList<K, P>, S>;

/// An [`IndexList`] with 16-bit links. It holds at most 65,535 entries.
///
/// Its methods are those of [`PQueue`]. The bare name is a [`Backend`].
pub type IndexList16<K = (), P = ()> = Queue<K, IndexOrder<P, u16>>;

/// A [`IndexList16`] by key. Its methods are those of [`DictPQueue`].
pub type IndexList16Dict<K, P, S = DefaultHashBuilder> = Keyed<IndexList16<K, P>, S>;

impl<P: PartialOrd, L: Link> Backend<P> for IndexOrder<(), L> {
    type Order = IndexOrder<P, L>;
}
