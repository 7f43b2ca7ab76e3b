//! The longest call in the life of a queue that has reserved its room: it is filled, each entry is
//! replaced once, and it is emptied.
//!
//! It is all done three times, and each call keeps its best time, so that an interruption by the
//! machine is not taken for a pause of the queue.

use std::time::Instant;

use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64Mcg;

use super::subject::Subject;
use crate::suites::bench::{Bench, Measurements};

pub(super) fn measure<S: Subject>(size: usize, rising: bool) -> Box<dyn Bench> {
    // The first `size` calls and the last are pushes and pulls, and between those they take turns.
    let is_push = |call: usize| call < size || call < 3 * size && (call - size) % 2 == 1;
    let mut best = vec![u32::MAX; 4 * size];
    for _ in 0..3 {
        let (mut queue, mut rng, mut floor) = (S::empty(size), Pcg64Mcg::seed_from_u64(1), 0.0);
        queue.reserve(size);
        for (call, best) in best.iter_mut().enumerate() {
            let priority = if rising { call as f64 } else { floor + rng.random::<f64>() };
            let start = Instant::now();
            let top = if is_push(call) { (queue.push(0, priority), None).1 } else { queue.pull() };
            *best = start.elapsed().as_nanos().min((*best).into()) as u32;
            if !is_push(call) {
                floor = top.map(|top| top.1).filter(|&top| top >= floor).expect("wrong answer");
            }
        }
    }
    let ns_per_op = best.into_iter().max().map(f64::from);
    Box::new(Measurements { ns_per_op, ..Measurements::default() })
}
