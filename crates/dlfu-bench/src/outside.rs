//! Queues from another crate, whose benchmark program hands them to the harness.
//!
//! A subject's name says that it is such a queue, so that a report needs only the results file.

use std::process::ExitCode;
use std::sync::OnceLock;

use anyhow::Result;
use pqueue_core::{Backend, Order};

use crate::case::{Case, Id};
use crate::cli;
use crate::suites::Bench;
use crate::suites::queues::{self, Heap, TYPED};

const EXACT: &str = "my:";
const INEXACT: &str = "my-inexact:";

static QUEUES: OnceLock<Vec<Queue>> = OnceLock::new();

pub(crate) struct Queue {
    subject: String,
    takes_integers: bool,
    pub(crate) max_len: usize,
    pub(crate) build: fn(&Case) -> Result<Box<dyn Bench>>,
}

/// Your own queues, to measure beside `QuickHeap` and the other crates.
///
/// This is the whole of a benchmark program, one with `harness = false`:
///
/// ```no_run
/// # use pqueue_binheap::BinHeap as SkipList;
/// fn main() -> std::process::ExitCode {
///     dlfu_bench::Queues::default().backend::<SkipList>("skip-list").bench()
/// }
/// ```
#[derive(Default)]
#[must_use]
pub struct Queues(Vec<Queue>);

impl Queues {
    /// Adds a backend, for the workloads whose priorities are `f64`.
    pub fn backend<B: Backend<f64> + 'static>(mut self, name: &str) -> Self {
        let is_exact = B::Order::compare(&1.0, &1_f64.next_up()).is_lt();
        self.0.push(Queue {
            subject: format!("{}{name}", if is_exact { EXACT } else { INEXACT }),
            takes_integers: false,
            max_len: B::Order::MAX_LEN,
            build: queues::of_backend::<B>,
        });
        self
    }

    /// Adds a queue for the workloads whose priorities are `u32`. It may share its name with a
    /// backend.
    ///
    /// No priority is pushed below one that has been popped, until the queue is cleared. So a
    /// monotone queue, such as a radix heap, can run them all.
    pub fn integers<H: Heap<u32>>(mut self, name: &str) -> Self {
        self.0.push(Queue {
            subject: format!("{EXACT}{name}"),
            takes_integers: true,
            max_len: usize::MAX,
            build: |case| queues::of_integers::<H>(&case.id),
        });
        self
    }

    /// Runs the benchmark. The program takes the flags of `cargo xtask bench`.
    ///
    /// The harness starts the program again for each case, so `main` should do nothing else.
    #[must_use]
    pub fn bench(self) -> ExitCode {
        let is_repeated = |(place, queue): &(usize, &Queue)| {
            let key = (&queue.subject, queue.takes_integers);
            self.0[..*place].iter().any(|other| (&other.subject, other.takes_integers) == key)
        };
        if let Some((_, queue)) = self.0.iter().enumerate().find(is_repeated) {
            eprintln!("error: two queues are called {:?}", queue.subject);
            return ExitCode::FAILURE;
        }
        if self.0.is_empty() || QUEUES.set(self.0).is_err() {
            eprintln!("error: call `bench` once, after `backend` or `integers`");
            return ExitCode::FAILURE;
        }
        cli::bench_outside()
    }
}

/// Whether this program is an outside crate's.
pub(crate) fn is_run() -> bool {
    QUEUES.get().is_some()
}

fn queues(take_integers: bool) -> impl Iterator<Item = &'static Queue> {
    QUEUES.get().into_iter().flatten().filter(move |queue| queue.takes_integers == take_integers)
}

pub(crate) fn backends() -> impl Iterator<Item = &'static str> {
    queues(false).map(|queue| queue.subject.as_str())
}

pub(crate) fn integer_queues() -> impl Iterator<Item = &'static str> {
    queues(true).map(|queue| queue.subject.as_str())
}

pub(crate) fn queue_for(id: &Id) -> Option<&'static Queue> {
    queues(id.operation == TYPED).find(|queue| queue.subject == id.subject)
}

pub(crate) fn is_outside(subject: &str) -> bool {
    is_exact(subject) || subject.starts_with(INEXACT)
}

/// Whether `subject` is an outside queue that tells all priorities apart.
pub(crate) fn is_exact(subject: &str) -> bool {
    subject.starts_with(EXACT)
}
