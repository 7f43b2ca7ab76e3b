//! A quickheap with stable handles and stable ties: an exact queue that sorts only what is about to
//! be pulled.
//!
//! ```
//! use pqueue_quick::{PQueue, QuickHeap};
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
//! Choose it when the order must be exact and throughput matters more than memory.
//!
//! # Time
//!
//! Peeking takes O(1) time. Pushing, pulling, moving and removing take O(log N), expected and
//! amortised. Building a queue from an iterator takes O(N), and scaling O(N log N).
//!
//! Large buckets are split and swept a little at a time, so a call handles at most some thousands of
//! items. These calls can still take O(N):
//!
//! - a push that grows the queue's arrays, which `reserve` prevents
//! - a pull that comes to a long run of entries which were all moved or removed
//! - a pull after moves or removals, if very many priorities must be compared one by one, because they
//!   are not of a fast type or have one [`Rank`]
//! - one push or move in 2³², which sorts all entries
//!
//! Pivots are drawn at random, so no pattern of priorities is slow. The seed is fixed, so priorities
//! chosen by someone who knows it can be.
//!
//! # Priorities
//!
//! Any [`PartialOrd`] type will do. These are the fast ones, which the queue maps to 64-bit numbers
//! and compares four at a time if the processor has AVX2:
//!
//! - integers, floats and `Duration`
//! - `Instant`, with the feature `std`
//! - a pair of one of those, apart from a 128-bit integer, and a number of up to 64 bits
//! - `OrderedFloat` and `NotNan`, with the feature `ordered-float`
//! - [`Reverse`] of any of these
//!
//! Every other type is looked up for each comparison, which is slower than a binary heap. To
//! make it fast, implement [`Rank`] for it and use a [`RankedHeap`].
//!
//! # Memory
//!
//! An entry takes its key, its priority and about 30 bytes, of which 16 are its item in a bucket.
//! Moving or removing the entry leaves that item behind, and a sweep begins once half of all items
//! are stale. `reserve` allocates nearly all that the entries need, and `clear` keeps it.
//!
//! The structure is Navarro and Paredes's ("On sorting, heaps, and minimum spanning trees", 2010).
//! Separate buckets and vector instructions are an idea of Breitling, Groot Koerkamp and Williams
//! (arXiv 2604.25681).
//!
//! [`Reverse`]: core::cmp::Reverse
#![no_std]

extern crate alloc;
#[cfg(feature = "std")]
extern crate std;

#[allow(unsafe_code)]
#[cfg_attr(not(all(target_arch = "x86_64", target_feature = "sse2")), path = "no_avx2.rs")]
mod avx2;
mod block;
mod bucket;
mod comparator;
#[allow(unsafe_code)]
mod detect;
mod heap;
mod key;
mod order;
mod pivots;
mod portable;
mod priorities;
mod rank;
mod sampling;
mod sorted;

use pqueue_core::{Backend, DefaultHashBuilder, Keyed, Queue};
pub use pqueue_core::{DictPQueue, Handle, HighestFirst, HighestFirstDict, PQueue};

pub use order::{QuickOrder, RankedOrder};
pub use rank::Rank;

/// A quickheap of keys `K` by priorities `P`.
///
/// Its methods are those of [`PQueue`]. The bare name is a [`Backend`].
pub type QuickHeap<K = (), P = ()> = Queue<K, QuickOrder<P>>;

/// A [`QuickHeap`] by key. Its methods are those of [`DictPQueue`].
pub type QuickHeapDict<K, P, S = DefaultHashBuilder> = Keyed<QuickHeap<K, P>, S>;

/// A [`QuickHeap`] for priorities of your own type, which it orders by their [`Rank`].
pub type RankedHeap<K = (), P = ()> = Queue<K, RankedOrder<P>>;

/// A [`RankedHeap`] by key. Its methods are those of [`DictPQueue`].
pub type RankedHeapDict<K, P, S = DefaultHashBuilder> = Keyed<RankedHeap<K, P>, S>;

impl<P: PartialOrd> Backend<P> for QuickOrder<()> {
    type Order = QuickOrder<P>;
}

impl<P: Rank> Backend<P> for RankedOrder<()> {
    type Order = RankedOrder<P>;
}
