//! The interfaces of the `pqueue-*` priority queues.
//!
//! The lowest priority is the top, and equal priorities leave in the order in which they were
//! pushed or last set. A priority is any [`PartialOrd`] type, plain `f64` included.
//!
//! | To | Use |
//! |---|---|
//! | name entries by handle | [`PQueue`] |
//! | name entries by key | [`DictPQueue`], which [`Keyed`] implements over any `PQueue` |
//! | have the highest priority on top | [`HighestFirst`], [`HighestFirstDict`] |
//! | write a new kind of queue | [`Order`]; [`Queue`] adds the keys, handles and checks |
//! | be generic over kinds of queue | [`Backend`] |
//!
//! ```
//! use pqueue_core::PQueue;
//!
//! /// Works on every backend.
//! fn postpone_top<Q: PQueue<Priority = f64>>(queue: &mut Q, delay: f64) -> Option<f64> {
//!     let top = queue.peek_handle()?;
//!     let due = *queue.peek_entry(top)?.1;
//!     queue.set_priority(top, due + delay)
//! }
//! ```
//!
//! # Highest first, closures and capacity
//!
//! ```
//! use pqueue_binheap::BinHeap;
//! use pqueue_core::{DictPQueue, HighestFirstDict};
//!
//! let mut votes = HighestFirstDict::<_, _, BinHeap>::with_capacity(100);
//! votes.extend([("ash", 3), ("elm", 2), ("oak", 1)]);
//! votes.update_priority("oak", |count| count + 2);
//! votes.shrink_to_fit();
//! // "ash" had its three votes first.
//! assert_eq!(votes.pop_item(), Some(("ash", 3)));
//! assert_eq!(votes.pop_item(), Some(("oak", 3)));
//! ```
//!
//! # Serde
//!
//! With the feature `serde`, of this crate or of a backend's, [`Queue`] and [`Keyed`] implement
//! `Serialize` and `Deserialize`. It needs no `std`.
//!
//! ```
//! # #[cfg(feature = "serde")] {
//! use pqueue_binheap::{BinHeap, BinHeapDict};
//! use pqueue_core::DictPQueue;
//!
//! let jobs = BinHeap::from_iter([("test", 2), ("build", 1), ("lint", 2)]);
//! let json = serde_json::to_string(&jobs).unwrap();
//! assert_eq!(json, r#"[["build",1],["test",2],["lint",2]]"#);
//!
//! let by_name: BinHeapDict<String, u32> = serde_json::from_str(&json).unwrap();
//! assert_eq!(by_name.get("lint"), Some(&2));
//! # }
//! ```
//!
//! - A queue is a sequence of (key, priority) pairs, top first. So ties keep their order, and any
//!   backend reads what another wrote. Handles are not kept.
//! - Writing takes the order from a sorted copy of the priorities, so the backend must be `Clone`.
//! - Reading pushes the pairs one by one, and trusts no stated length. NaN, more entries than the
//!   queue holds and, in a `Keyed`, a repeated key are errors that name the entry.
//! - JSON has no infinity: `serde_json` writes it as `null`, which it does not read back.
#![no_std]

extern crate alloc;

mod descending;
mod dict;
mod error;
mod handle;
#[doc(hidden)]
pub mod hint;
mod keyed;
pub mod list;
mod order;
mod pqueue;
#[allow(unsafe_code)]
mod prefetch;
mod queue;
#[allow(unsafe_code)]
mod reverse;
mod scale;
#[cfg(feature = "serde")]
mod serialize;
mod slab;

pub use descending::{Descending, HighestFirst, HighestFirstDict};
pub use dict::DictPQueue;
pub use error::Error;
pub use handle::{
    Handle, MAX_LEN, Slot, allocated, push_slot, reserve_slots, shrink_slots, slot_mut,
};
pub use keyed::{DefaultHashBuilder, Keyed};
pub use order::{Backend, Order};
pub use pqueue::PQueue;
pub use prefetch::prefetch;
pub use queue::{Iter, Queue};
pub use scale::Scale;
