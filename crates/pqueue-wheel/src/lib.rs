//! A bucket queue: every operation on one entry takes O(1) time, and the order is coarse.
//!
//! ```
//! use pqueue_core::PQueue;
//! use pqueue_wheel::Wheel;
//!
//! let mut wheel = Wheel::new();
//! wheel.push("far", 200.0);
//! wheel.push("older", 101.0);
//! wheel.push("newer", 100.5);
//! // 101 and 100.5 share a bucket, so they leave in the order in which they came.
//! assert_eq!(wheel.pull(), Some(("older", 101.0)));
//! ```
//!
//! Each octave of priorities has 32 buckets, so priorities that are more than 3.2 % apart leave in
//! order. Choose it when that is exact enough, as it is for the counts of a cache, and not for
//! timestamps, which differ only in their low bits. Priorities are floats or unsigned integers.
//!
//! An entry takes 8 bytes of links, and each octave in use 260 bytes.
#![no_std]
#![forbid(unsafe_code)]

extern crate alloc;

mod bucketed;
mod buckets;
mod order;

use pqueue_core::{Backend, DefaultHashBuilder, Keyed, Queue};
pub use pqueue_core::{DictPQueue, Handle, HighestFirst, HighestFirstDict, PQueue};

pub use bucketed::Bucketed;
pub use order::WheelOrder;

/// A bucket queue of keys `K` by priorities `P`.
///
/// Its methods are those of [`PQueue`]. The bare name is a [`Backend`].
pub type Wheel<K = (), P = ()> = Queue<K, WheelOrder<P>>;

/// A [`Wheel`] by key. Its methods are those of [`DictPQueue`].
pub type WheelDict<K, P, S = DefaultHashBuilder> = Keyed<Wheel<K, P>, S>;

impl<P: Bucketed> Backend<P> for WheelOrder<()> {
    type Order = WheelOrder<P>;
}
