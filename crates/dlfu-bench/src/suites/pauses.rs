//! The longest single request.
//!
//! The same requests are replayed three times, and each short run of them keeps its best time, so
//! that an interruption by the machine is not taken for a pause of the cache.

use std::time::{Duration, Instant};

use super::bench::{Bench, Measurements};
use super::cache_subject::{Key, Replayer};
use crate::case::Id;

/// The first has the cache grow, fill, evict and rescale. The others time only a full cache, from its
/// first eviction on. Two of them begin with the worst case of lazy work: every entry is hit, and then
/// one has to leave.
pub(crate) const OPERATIONS: [&str; 4] =
    ["longest-pause", WHEN_FULL, "longest-pause-after-all-hit", WITH_TIME_TO_IDLE];
const WHEN_FULL: &str = "longest-pause-when-full";
pub(crate) const WITH_TIME_TO_IDLE: &str = "longest-pause-with-time-to-idle";
const RUN: usize = 64;

pub(super) fn measure<K: Key>(id: &Id, make: &dyn Fn() -> Box<dyn Replayer<K>>) -> Box<dyn Bench> {
    let size = id.size as u64;
    let (untimed, timed) = match id.operation.as_str() {
        "longest-pause" => (0..0, 0..4 * size),
        WHEN_FULL => (0..size, size..3 * size),
        _ => (0..size, 0..2 * size),
    };
    let [untimed, keys]: [Vec<K>; 2] =
        [untimed, timed].map(|keys| keys.map(K::from_number).collect());
    let mut best = vec![Duration::MAX; keys.len().div_ceil(RUN)];
    for _ in 0..3 {
        let mut cache = make();
        cache.replay(&untimed);
        for (run, best) in keys.chunks(RUN).zip(&mut best) {
            let start = Instant::now();
            cache.replay(run);
            *best = start.elapsed().min(*best);
        }
    }
    let longest = best.into_iter().max().unwrap_or_default();
    Box::new(Measurements { ns_per_op: Some(longest.as_nanos() as f64), ..Measurements::default() })
}
