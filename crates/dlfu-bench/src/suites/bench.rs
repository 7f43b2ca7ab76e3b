//! The interface between the suites and the code that measures them.

use std::fmt;
use std::time::Duration;

/// A warmed structure, and a batch of work on it. Only `run` is measured.
pub trait Bench {
    /// The number of operations in a batch that no cap cuts short.
    fn full_batch(&self) -> usize;

    /// The operations in which a steady structure renews its entries. A structure that puts work
    /// off is warmed with that many, and measured over no fewer.
    fn turnover(&self) -> usize {
        0
    }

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

    /// If a batch cannot be cut short, what an operation may take before the case is given up.
    fn time_limit(&self) -> Option<Duration> {
        None
    }

    /// Checks the whole structure, and returns the figures that the case measured itself.
    fn finish(self: Box<Self>) -> Measurements;
}

/// The figures that a case measures itself, without criterion.
#[derive(Debug, Default)]
pub struct Measurements {
    pub(crate) bytes_per_entry: Option<f64>,
    pub(crate) hit_ratio: Option<f64>,
    pub(crate) ns_per_op: Option<f64>,
    pub(crate) ns_p999: Option<f64>,
    pub(crate) cost_saved_ratio: Option<f64>,
    pub(crate) note: Option<&'static str>,
}

/// A case that measured everything while it was built has no batch to run.
impl Bench for Measurements {
    fn full_batch(&self) -> usize {
        0
    }
    fn prepare(&mut self, _: usize) -> usize {
        0
    }
    fn run(&mut self) {}
    fn check(&mut self) {}
    fn finish(self: Box<Self>) -> Measurements {
        *self
    }
}

/// Why a case is built.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Purpose {
    /// For criterion.
    Timing,
    /// For callgrind, under which no clock can be trusted.
    Counting,
}

/// How long any case may take to warm up. Longer inputs add to it.
pub(super) const WARM_UP_LIMIT: Duration = Duration::from_millis(400);

/// The error of a case that would take too long.
#[derive(Debug)]
pub(crate) struct CutOff {
    pub(crate) when: String,
    /// The least that an operation takes, if anything was measured.
    pub(crate) ns_at_least: Option<f64>,
}

impl CutOff {
    /// Work of `ops` operations was unfinished after `spent`. The bound takes the rest to be free.
    pub(crate) fn unfinished(spent: Duration, ops: usize, when: String) -> Self {
        Self { when, ns_at_least: Some(spent.as_nanos() as f64 / ops as f64) }
    }
}

impl fmt::Display for CutOff {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "cut off by the time cap {}", self.when)
    }
}

impl std::error::Error for CutOff {}
