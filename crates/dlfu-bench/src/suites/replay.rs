//! The operation `request`: a get, and an insert on a miss, for each key of a workload.
//!
//! The parts of a real trace differ, so every cache is timed on the same one, from a cold start. A
//! built-in workload is steady, so it is timed in slices on a warmed cache. Counting always takes
//! such a slice.

use std::ops::Range;
use std::time::{Duration, Instant};

use anyhow::{Context, Result};
use dlfu_sim::BackendKind;

use super::bench::{Bench, CutOff, Measurements, Purpose, WARM_UP_LIMIT};
use super::cache_subject::{Key, Replayer};
use crate::case::Case;
use crate::memory::net_allocation;
use crate::u64_file;

/// The first, whole pass is given up if it is slower than this a request. The peers and our
/// default backend get longer, since they belong in every comparison.
const SLOWEST: Duration = Duration::from_nanos(1_000);
const SLOWEST_RIVAL: Duration = Duration::from_nanos(5_000);
/// But only once it has taken this much for each request of the whole, so that its bound is of use.
const LEAST_BOUND: Duration = Duration::from_nanos(400);
const SLICE: usize = 20_000;
/// The most requests of a real trace that are timed. Hits are counted on all.
const MOST_TIMED: usize = 1_000_000;

type Make<K> = Box<dyn Fn() -> Box<dyn Replayer<K>>>;

pub(super) struct Replay<K> {
    keys: Vec<K>,
    make: Make<K>,
    cache: Box<dyn Replayer<K>>,
    cold: bool,
    cap: Option<Duration>,
    batch: Range<usize>,
    measurements: Measurements,
}

impl<K: Key> Replay<K> {
    pub(super) fn boxed(
        case: &Case,
        purpose: Purpose,
        make: Make<K>,
        reference: Option<Box<dyn Replayer<K>>>,
    ) -> Result<Box<dyn Bench>> {
        let numbers =
            u64_file::read(case.requests.as_ref().context("the case names no requests")?)?;
        let keys: Vec<K> = numbers.into_iter().map(K::from_number).collect();
        let is_rival = case.id.policy.is_none() || case.id.subject == BackendKind::default().name();
        let (mut measurements, mut start) = (Measurements::default(), 0);
        if case.id.operation == "hit-ratio" {
            measurements.hit_ratio = Some(make().replay(&keys) as f64 / keys.len() as f64);
            return Ok(Box::new(measurements));
        }
        let cache = if purpose == Purpose::Counting {
            start = (keys.len() / 3).min((12 * case.id.size).max(50_000));
            let mut cache = make();
            cache.replay(&keys[..start]);
            cache
        } else {
            let slowest = if is_rival { SLOWEST_RIVAL } else { SLOWEST };
            let (pass, bytes) = net_allocation(|| first_pass(make(), &keys, slowest));
            let (cache, hits) = pass?;
            let expected = reference.map_or(hits, |mut heap| heap.replay(&keys));
            assert!(hits == expected, "wrong answer: {hits} hits, and the heap has {expected}");
            let len = cache.checked_len().unwrap_or(case.id.size);
            assert!(len <= case.id.size, "wrong answer: the cache is over its capacity");
            measurements.hit_ratio = Some(hits as f64 / keys.len() as f64);
            measurements.bytes_per_entry = Some(bytes / len as f64);
            cache
        };
        let cold = case.real_trace && purpose == Purpose::Timing;
        if cold && keys.len() > MOST_TIMED {
            measurements.note = Some("timed on the first million requests");
        }
        let cap = match cold {
            true if is_rival => None,
            true => Some(Duration::from_millis(300)),
            false => Some(Duration::from_millis(20)),
        };
        Ok(Box::new(Self { keys, make, cache, cold, cap, batch: start..start, measurements }))
    }
}

fn first_pass<K>(
    mut cache: Box<dyn Replayer<K>>,
    keys: &[K],
    slowest: Duration,
) -> Result<(Box<dyn Replayer<K>>, u64)> {
    let (start, mut hits, mut done) = (Instant::now(), 0, 0_u32);
    for chunk in keys.chunks(256) {
        hits += cache.replay(chunk);
        done = done.saturating_add(chunk.len() as u32);
        let spent = start.elapsed();
        if spent > (WARM_UP_LIMIT + slowest * done).max(LEAST_BOUND * keys.len() as u32) {
            let when = format!("after {done} requests, at {} ns each", (spent / done).as_nanos());
            return Err(CutOff::unfinished(spent, keys.len(), when).into());
        }
    }
    Ok((cache, hits))
}

impl<K: Key> Bench for Replay<K> {
    fn full_batch(&self) -> usize {
        if self.cold {
            self.keys.len().min(MOST_TIMED)
        } else {
            SLICE.min(self.keys.len().div_ceil(3))
        }
    }

    fn cap(&self) -> Option<Duration> {
        self.cap
    }

    fn prepare(&mut self, ops: usize) -> usize {
        if self.cold {
            self.cache = (self.make)();
        }
        let start =
            if self.cold || self.batch.end + ops > self.keys.len() { 0 } else { self.batch.end };
        self.batch = start..start + ops;
        ops
    }

    fn run(&mut self) {
        std::hint::black_box(self.cache.replay(&self.keys[self.batch.clone()]));
    }

    // `replay` checks each value as it goes.
    fn check(&mut self) {}

    fn finish(self: Box<Self>) -> Measurements {
        self.measurements
    }
}
