//! Readers of cache traces, and seeded synthetic workloads.
//!
//! ```
//! use dlfu_traces::{ReadOptions, Trace};
//!
//! let log = "7\n/home\n7\n".as_bytes();
//! let requests = Trace::from_reader("log", log, &ReadOptions::default())?.read_all()?;
//! assert_eq!(requests.keys.len(), 3);
//! assert_eq!(requests.keys[0], requests.keys[2]);
//! # Ok::<(), dlfu_traces::Error>(())
//! ```
//!
//! A [`Trace`] streams: it is read one [`Batch`] at a time. Compression is found by content.
#![forbid(unsafe_code)]

mod arc;
mod binary;
mod decompress;
mod encoding;
mod error;
mod fields;
mod format;
mod keys;
mod layout;
mod lines;
mod synthetic;
mod table;
mod text;
mod trace;

pub use arc::MAX_BLOCKS_PER_LINE;
pub use error::Error;
pub use format::Format;
pub use lines::MAX_LINE_BYTES;
pub use synthetic::Workload;
pub use trace::{Batch, ReadOptions, Trace};
