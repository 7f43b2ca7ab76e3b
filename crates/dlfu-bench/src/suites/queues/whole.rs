//! Work that starts from an empty queue and is timed whole, so that every cost is in the figure.

use std::time::Duration;

use crate::suites::bench::{Bench, Measurements};

/// The same work, any number of times.
pub(super) trait Job {
    /// What an operation may take before the case is cut off.
    const WARM_UP_LIMIT: Duration = Duration::from_micros(2);

    fn operations(&self) -> usize;
    /// Forgets the last answer.
    fn reset(&mut self);
    fn run(&mut self);
    /// Panics if the answer is wrong.
    fn check(&mut self);

    /// Does what is done only once, after the timing.
    fn finish(&mut self) -> Measurements {
        Measurements::default()
    }
}

pub(super) struct JobBench<J>(pub(super) J);

impl<J: Job> Bench for JobBench<J> {
    fn full_batch(&self) -> usize {
        self.0.operations()
    }

    fn cap(&self) -> Option<Duration> {
        None
    }

    fn time_limit(&self) -> Option<Duration> {
        Some(J::WARM_UP_LIMIT)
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

    fn finish(mut self: Box<Self>) -> Measurements {
        self.0.finish()
    }
}
