//! Replays a cache trace through eviction policies. Also a command: see `dlfu-sim --help`.
//!
//! ```
//! use dlfu_sim::{Policy, Setup};
//!
//! let policy: Policy = "dlfu:t=4".parse()?;
//! let mut simulator = policy.simulator(&Setup::new(2))?;
//! simulator.feed(&vec![1, 2, 1, 3, 1].into());
//! assert_eq!(simulator.finish().hits, 2);
//! # Ok::<(), dlfu_sim::Error>(())
//! ```
//!
//! Each request is a `get`, and an `insert` on a miss, from a cold start. A trace may also
//! have writes and deletes.
#![forbid(unsafe_code)]

mod backends;
#[doc(hidden)]
pub mod chart;
mod error;
mod online;
mod options;
mod policies;
mod policy;
mod sampling;
mod simulator;
#[doc(hidden)]
pub mod table;

pub use backends::{AnyBackend, BackendKind, BackendVisitor};
pub use error::Error;
pub use policies::DlfuOptions;
pub use policy::Policy;
#[doc(hidden)]
pub use sampling::lot;
pub use simulator::{Outcome, Setup, Simulator};
