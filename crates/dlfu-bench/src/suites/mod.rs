//! What each case does, apart from how it is measured.

mod cache_calls;
mod cache_peers;
mod caches;
mod pauses;
mod queue_calls;
mod queues;
mod replay;
mod simulated;
mod threads;

use std::fmt;
use std::time::Duration;

use anyhow::{Result, bail};
use dlfu_traces::Workload;

use crate::case::{Case, Id};

pub(crate) use cache_calls::OPERATIONS as CACHE_OPERATIONS;
pub(crate) use cache_peers::PEERS as CACHE_PEERS;
pub(crate) use pauses::OPERATIONS as PAUSES;
pub(crate) use queue_calls::OPERATIONS as QUEUE_OPERATIONS;
pub(crate) use queues::queue_peers;
pub(crate) use simulated::SUBJECT as SIMULATED;
pub(crate) use threads::OPERATIONS as SYNC_OPERATIONS;

/// A warmed structure, and a batch of work on it. Only `run` is measured.
pub trait Bench {
    /// The number of operations in a batch that no cap cuts short.
    fn full_batch(&self) -> usize;

    /// Makes the inputs for about `ops` operations, and returns their exact number.
    fn prepare(&mut self, ops: usize) -> usize;

    /// Does the prepared operations.
    fn run(&mut self);

    /// Panics if `run` gave a wrong answer. Brings the structure back to its size.
    fn check(&mut self);

    /// How long one batch may take, if it can be cut short.
    fn cap(&self) -> Option<Duration> {
        Some(Duration::from_millis(12))
    }

    /// Checks the whole structure, and says what else was found out.
    fn finish(self: Box<Self>) -> Facts;
}

/// What a case finds out without criterion.
#[derive(Debug, Default)]
pub struct Facts {
    pub(crate) bytes_per_entry: Option<f64>,
    pub(crate) hit_ratio: Option<f64>,
    pub(crate) ns_per_op: Option<f64>,
    pub(crate) cost_saved_ratio: Option<f64>,
}

/// A case that found out all while it was built has no batch.
impl Bench for Facts {
    fn full_batch(&self) -> usize {
        0
    }
    fn prepare(&mut self, _: usize) -> usize {
        0
    }
    fn run(&mut self) {}
    fn check(&mut self) {}
    fn finish(self: Box<Self>) -> Facts {
        *self
    }
}

/// Zipf, with keys like URLs.
pub(crate) const STRING_WORKLOAD: &str = "zipf-strings";

/// Why a case is built.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Purpose {
    /// For criterion.
    Timing,
    /// For callgrind, under which no clock can be trusted.
    Counting,
}

/// The error of a case that would take too long.
#[derive(Debug)]
pub(crate) struct CutOff(pub(crate) String);

impl fmt::Display for CutOff {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "cut off by the time cap {}", self.0)
    }
}

impl std::error::Error for CutOff {}

/// What a reader must know to compare a row fairly.
pub(crate) fn caveat(id: &Id) -> Option<&'static str> {
    match (id.suite.as_str(), id.subject.as_str(), id.operation.as_str()) {
        (_, _, "hit-ratio") => Some("only hits are measured"),
        (_, _, pause) if PAUSES.contains(&pause) => {
            Some("the time of the slowest run of 16 requests")
        }
        ("dict", queues::ORX, _) => Some("indexes dense keys and hashes nothing"),
        (_, SIMULATED, _) => Some("caches no values"),
        _ => None,
    }
}

/// The built-in workload behind a name.
pub(crate) fn synthetic_workload(name: &str) -> Option<Workload> {
    if name == STRING_WORKLOAD { Some(Workload::Zipf) } else { name.parse().ok() }
}

/// Builds and warms the structure of a case.
pub fn build(case: &Case, purpose: Purpose) -> Result<Box<dyn Bench>> {
    match case.id.suite.as_str() {
        "queue" | "dict" => queues::build(&case.id),
        "cache" if case.id.subject == SIMULATED => simulated::build(case, purpose),
        "cache" if case.id.workload == STRING_WORKLOAD => caches::build_for_strings(case, purpose),
        "cache" => caches::build(case, purpose),
        "sync" => threads::build(case),
        other => bail!("there is no suite {other:?}"),
    }
}
