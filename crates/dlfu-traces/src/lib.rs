//! Readers of cache traces and service logs, and seeded synthetic workloads.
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

mod batch;
mod error;
mod format;
mod input;
mod joined;
mod options;
mod readers;
mod rows;
mod shifting;
mod source;
mod synthetic;
mod text_file;
mod trace;

pub use batch::{Batch, Operation};
pub use error::Error;
pub use format::Format;
pub use input::lines::MAX_LINE_BYTES;
pub use options::ReadOptions;
pub use readers::{MAX_BLOCKS_PER_LINE, MAX_JSON_DEPTH};
pub use rows::columns::MAX_OP_COUNT;
pub use synthetic::Workload;
pub use text_file::TextFile;
pub use trace::Trace;
