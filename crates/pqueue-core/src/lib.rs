//! The interfaces of the `pqueue-*` priority queues.
//!
//! The lowest priority is the top, and equal priorities leave in the order in which they were
//! pushed or last set. A priority is any [`PartialOrd`] type, plain `f64` included.
//!
//! | To | Use |
//! |---|---|
//! | name entries by handle | [`PQueue`] |
//! | name entries by key | [`DictPQueue`], which [`Keyed`] implements over any `PQueue` |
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
#![no_std]

extern crate alloc;

mod dict;
mod error;
mod handle;
mod keyed;
pub mod list;
mod order;
mod pqueue;
#[allow(unsafe_code)]
mod prefetch;
mod queue;
mod scale;

pub use dict::DictPQueue;
pub use error::Error;
pub use handle::{Handle, MAX_LEN, Slot, reserve_slots, slot_mut};
pub use keyed::{DefaultHashBuilder, Keyed};
pub use order::{Backend, Order};
pub use pqueue::PQueue;
pub use prefetch::prefetch;
pub use queue::Queue;
pub use scale::Scale;
