//! Merges as many sorted runs as the size says. An operation is an item.

use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64Mcg;

use super::subject::Subject;
use super::whole::{Job, JobBench};
use crate::suites::bench::Bench;

const LEAST_ITEMS: usize = 65_536;
const SHORTEST_RUN: usize = 8;

/// `runs` holds runs of `length` items, end to end.
fn merge<S: Subject>(runs: &[f64], length: usize, merged: &mut Vec<f64>) {
    let mut rests: Vec<_> = runs.chunks(length).map(|run| run[1..].iter()).collect();
    let mut queue = S::empty(rests.len());
    for (run, &head) in (0..).zip(runs.iter().step_by(length)) {
        queue.push(run, head);
    }
    while let Some((run, item)) = if S::PEEKS { queue.peek() } else { queue.pull() } {
        merged.push(item);
        match (rests[run as usize].next(), S::PEEKS) {
            (Some(&next), true) => _ = queue.replace(run, next),
            (Some(&next), false) => _ = queue.push(run, next),
            (None, true) => _ = queue.pull(),
            (None, false) => {}
        }
    }
}

type Merger = fn(&[f64], usize, &mut Vec<f64>);

struct Merge {
    merge: Merger,
    runs: Vec<f64>,
    length: usize,
    merged: Vec<f64>,
    sorted: Vec<f64>,
}

pub(super) fn boxed<S: Subject>(ways: usize) -> Box<dyn Bench> {
    Box::new(JobBench(Merge::new(merge::<S>, ways)))
}

impl Merge {
    fn new(merge: Merger, ways: usize) -> Self {
        let mut rng = Pcg64Mcg::seed_from_u64(1);
        let length = LEAST_ITEMS.div_ceil(ways).max(SHORTEST_RUN);
        let mut runs: Vec<f64> = (0..ways * length).map(|_| rng.random()).collect();
        runs.chunks_mut(length).for_each(|run| run.sort_unstable_by(f64::total_cmp));
        let mut sorted = runs.clone();
        sorted.sort_unstable_by(f64::total_cmp);
        Self { merge, merged: Vec::with_capacity(runs.len()), runs, length, sorted }
    }
}

impl Job for Merge {
    fn operations(&self) -> usize {
        self.runs.len()
    }

    fn reset(&mut self) {
        self.merged.clear();
    }

    fn run(&mut self) {
        (self.merge)(&self.runs, self.length, &mut self.merged);
    }

    fn check(&mut self) {
        assert!(self.merged == self.sorted, "wrong answer: the merge is not the sorted runs");
    }
}
