//! Frequency sketches, the TinyLFU admission test, and two caches that use it. After Einziger,
//! Friedman and Manes, "TinyLFU: A Highly Efficient Cache Admission Policy".
//!
//! ```
//! let mut pages = dlfu_tinylfu::WTinyLfu::new(1_000);
//! pages.insert("/home".to_string(), 200);
//! assert_eq!(pages.get("/home"), Some(&200));
//! ```
//!
//! | type | is |
//! |---|---|
//! | [`Sketch`] | add and estimate: [`CountingBloom`], [`MinimalIncrement`], [`CountMin`] |
//! | [`TinyLfu`] | a sketch kept fresh by halving, behind a doorkeeper |
//! | [`Admitting`] | the admission test in front of any [`Policy`], such as [`Lru`] |
//! | [`WTinyLfu`] | a window LRU in front of a segmented LRU, with the test between them |
#![forbid(unsafe_code)]

mod admitting;
mod counters;
mod lru;
mod segments;
mod sketch;
mod tinylfu;
mod windowed;

pub use admitting::{Admitting, Policy};
pub use lru::Lru;
pub use sketch::{CountMin, CountingBloom, MinimalIncrement, Sketch, SketchError};
pub use tinylfu::TinyLfu;
pub use windowed::WTinyLfu;
