//! A quickheap with stable handles and stable ties: an exact queue that sorts only what is about to
//! be pulled.
//!
//! ```
//! use pqueue_core::PQueue;
//! use pqueue_quick::QuickHeap;
//!
//! let mut events = QuickHeap::new();
//! events.push("timeout", 30.0);
//! let retry = events.push("retry", 45.0);
//! events.set_priority(retry, 5.0);
//! assert_eq!(events.pull(), Some(("retry", 5.0)));
//! ```
//!
//! A short list of pivots divides the entries into unsorted buckets. A push appends to its bucket.
//! Only the lowest bucket is ever partitioned, as in quicksort, until only a few entries are left
//! to sort. So the queue streams through memory, where a binary heap jumps about.
//!
//! Choose it when the order must be exact and throughput matters more than the slowest call.
//!
//! # Time
//!
//! Peeking takes O(1) time. Pushing, pulling, moving and removing take O(log N), expected and
//! **amortised**: one call can take O(N), as one of the first pulls after N pushes does. Scaling
//! takes O(N log N).
//!
//! Pivots are drawn at random, so no pattern of priorities is slow. The seed is fixed, so priorities
//! chosen by someone who knows it can be.
//!
//! # Priorities
//!
//! Any [`PartialOrd`] type will do. Floats, integers of up to 64 bits, and [`Reverse`] of those are
//! the fast ones: they lie in the buckets, and are compared four at a time if the processor has AVX2.
//! Every other type, such as a tuple, a `Duration` or a newtype, is looked up for each comparison.
//!
//! # Memory
//!
//! An entry has an item of 16 bytes in a bucket. Moving or removing the entry leaves that item
//! behind, and a sweep follows once half of all items are stale: N entries have at most 2 N + 128.
//! The buckets have capacity for at most three times the peak number of items, plus 8,192.
//! Beside that, each entry takes its key, its priority and 16 bytes or so. `reserve` allocates only
//! that part, since it cannot know which buckets will fill.
//!
//! The structure is Navarro and Paredes's ("On sorting, heaps, and minimum spanning trees", 2010).
//! Separate buckets and vector instructions are an idea of Breitling, Groot Koerkamp and Williams
//! (arXiv 2604.25681).
//!
//! [`Reverse`]: core::cmp::Reverse
#![no_std]

extern crate alloc;

#[allow(unsafe_code)]
#[cfg_attr(not(all(target_arch = "x86_64", target_feature = "sse2")), path = "no_avx2.rs")]
mod avx2;
mod bucket;
mod comparator;
mod heap;
#[allow(unsafe_code)]
mod number;
mod order;
mod pivot;
mod portable;
mod priorities;
mod sorted;

use pqueue_core::{Backend, DefaultHashBuilder, Keyed, Queue};

pub use order::QuickOrder;

/// A quickheap of keys `K` by priorities `P`.
///
/// Its methods are those of [`PQueue`](pqueue_core::PQueue). The bare name is a [`Backend`].
pub type QuickHeap<K = (), P = ()> = Queue<K, QuickOrder<P>>;

/// A [`QuickHeap`] by key. Its methods are those of [`DictPQueue`](pqueue_core::DictPQueue).
pub type QuickHeapDict<K, P, S = DefaultHashBuilder> = Keyed<QuickHeap<K, P>, S>;

impl<P: PartialOrd> Backend<P> for QuickOrder<()> {
    type Order = QuickOrder<P>;
}
