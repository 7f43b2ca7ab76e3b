//! Work that starts from an empty queue and is timed whole, so that every cost is in the figure.

use std::time::Duration;

use crate::suites::bench::{Bench, Facts};

/// The same work, any number of times.
pub(super) trait Job {
    /// What an operation may take before the case is cut off.
    const PATIENCE: Duration = Duration::from_micros(2);

    fn operations(&self) -> usize;
    /// Forgets the last answer.
    fn reset(&mut self);
    fn run(&mut self);
    /// Panics if the answer is wrong.
    fn check(&mut self);
}

pub(super) struct Whole<J>(pub(super) J);

impl<J: Job> Bench for Whole<J> {
    fn full_batch(&self) -> usize {
        self.0.operations()
    }

    fn cap(&self) -> Option<Duration> {
        None
    }

    fn patience(&self) -> Option<Duration> {
        Some(J::PATIENCE)
    }

    fn prepare(&mut self, _: usize) -> usize {
        self.0.reset();
        self.0.operations()
    }

    fn run(&mut self) {
        self.0.run();
    }

    fn check(&mut self) {
        self.0.check();
    }

    fn finish(self: Box<Self>) -> Facts {
        Facts::default()
    }
}
