//! A sorted, doubly linked list of separately allocated nodes, with an insert cursor.
//!
//! ```
//! use pqueue_cdlist::CursorList;
//! use pqueue_core::PQueue;
//!
//! let mut timers = CursorList::new();
//! timers.push("late", 30);
//! timers.push("soon", 10);
//! assert_eq!(timers.pull(), Some(("soon", 10)));
//! ```
//!
//! Peeking and pulling take O(1) time. A push takes O(1) at either end, and otherwise O(d), where
//! d is its distance from the previous push; moving an entry takes O(d) from that entry. So choose
//! it only when priorities arrive nearly in order: at random, d is a third of the length.
#![no_std]

extern crate alloc;

#[allow(unsafe_code)]
mod list;

use pqueue_core::{Backend, DefaultHashBuilder, Keyed, Queue};
pub use pqueue_core::{DictPQueue, Handle, HighestFirst, HighestFirstDict, PQueue};

pub use list::CursorOrder;

/// A sorted pointer list of keys `K` by priorities `P`.
///
/// Its methods are those of [`PQueue`]. The bare name is a [`Backend`].
pub type CursorList<K = (), P = ()> = Queue<K, CursorOrder<P>>;

/// A [`CursorList`] by key. Its methods are those of [`DictPQueue`].
pub type CursorListDict<K, P, S = DefaultHashBuilder> = Keyed<CursorList<K, P>, S>;

impl<P: PartialOrd> Backend<P> for CursorOrder<()> {
    type Order = CursorOrder<P>;
}
