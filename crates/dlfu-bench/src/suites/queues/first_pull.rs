//! The longest of the first pulls after as many pushes as the size says. A queue that sorts lazily
//! pays for its pushes then.
//!
//! It is all done three times, and each pull keeps its best time, so that an interruption by the
//! machine is not taken for a pause of the queue.

use std::time::{Duration, Instant};

use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64Mcg;

use super::subject::Subject;
use crate::suites::bench::{Bench, Measurements};

const PULLS: usize = 48;

/// All that is compiled for each queue.
trait Filled {
    fn push_all(&mut self, first_key: usize, priorities: &[f64]);
    fn pull_one(&mut self) -> Option<(u32, f64)>;
}

impl<S: Subject> Filled for S {
    fn push_all(&mut self, first_key: usize, priorities: &[f64]) {
        (first_key as u32..).zip(priorities).for_each(|(key, &p)| _ = self.push(key, p));
    }

    fn pull_one(&mut self) -> Option<(u32, f64)> {
        self.pull()
    }
}

/// Builds a queue of some priorities, for so many keys.
type Build = fn(&[f64], usize) -> Box<dyn Filled>;

pub(super) fn measure<S: Subject>(size: usize, rising: bool) -> Box<dyn Bench> {
    longest(|priorities, keys| Box::new(S::build(priorities, keys).0), size, rising)
}

/// A queue of `priorities`, pushed one by one, unless that takes too long.
fn pushed(build: Build, priorities: &[f64]) -> Option<Box<dyn Filled>> {
    let (mut queue, start) = (build(&[], priorities.len()), Instant::now());
    for (done, chunk) in (0..).step_by(256).zip(priorities.chunks(256)) {
        queue.push_all(done, chunk);
        if start.elapsed() > Duration::from_micros(100_000 + done as u64) {
            return None;
        }
    }
    Some(queue)
}

fn longest(build: Build, size: usize, rising: bool) -> Box<dyn Bench> {
    let mut rng = Pcg64Mcg::seed_from_u64(1);
    let random: Vec<f64> = (0..size).map(|_| rng.random()).collect();
    let mut sorted = random.clone();
    sorted.sort_unstable_by(f64::total_cmp);
    let priorities = if rising { &sorted } else { &random };
    let (mut best, mut note) = (vec![Duration::MAX; PULLS.min(size)], None);
    for _ in 0..3 {
        let mut queue =
            note.is_none().then(|| pushed(build, priorities)).flatten().unwrap_or_else(|| {
                note = Some("built in bulk, since its pushes are too slow");
                build(priorities, size)
            });
        for (best, &expected) in best.iter_mut().zip(&sorted) {
            let start = Instant::now();
            let answer = queue.pull_one();
            *best = start.elapsed().min(*best);
            assert!(answer.is_some_and(|top| top.1 == expected), "wrong answer: not the top");
        }
    }
    let longest = best.into_iter().max().unwrap_or_default();
    Box::new(Measurements {
        ns_per_op: Some(longest.as_nanos() as f64),
        note,
        ..Measurements::default()
    })
}
