//! The longest single request.
//!
//! The same requests are replayed three times, and each short run of them keeps its best time, so
//! that an interruption by the machine is not taken for a pause of the cache.

use std::time::{Duration, Instant};

use super::bench::{Bench, Measurements};
use super::cache_subject::{Key, Replayer};
use crate::case::Id;

/// The first has the cache grow, fill, evict and rescale. The second is the worst case of lazy
/// work: every entry is hit, and then one has to leave.
pub(crate) const OPERATIONS: [&str; 2] = ["longest-pause", "longest-pause-after-all-hit"];
const RUN: usize = 16;

pub(super) fn measure<K: Key>(id: &Id, make: &dyn Fn() -> Box<dyn Replayer<K>>) -> Box<dyn Bench> {
    let size = id.size as u64;
    let keys: Vec<K> = match id.operation == OPERATIONS[0] {
        true => (0..4 * size).map(K::from_number).collect(),
        false => (0..size).chain(0..2 * size).map(K::from_number).collect(),
    };
    let mut best = vec![Duration::MAX; keys.len().div_ceil(RUN)];
    for _ in 0..3 {
        let mut cache = make();
        for (run, best) in keys.chunks(RUN).zip(&mut best) {
            let start = Instant::now();
            cache.replay(run);
            *best = start.elapsed().min(*best);
        }
    }
    let longest = best.into_iter().max().unwrap_or_default();
    Box::new(Measurements { ns_per_op: Some(longest.as_nanos() as f64), ..Measurements::default() })
}
