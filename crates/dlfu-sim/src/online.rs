//! Replays a trace's operations and expiry on a policy that decides each as it comes.

use dlfu_traces::{Batch, Operation};
use foldhash::fast::FixedState;
use pqueue_binheap::BinHeapDict;
use pqueue_core::DictPQueue;

use crate::sampling::HitCounter;
use crate::{Outcome, Setup, Simulator};

/// A policy may be blind to sizes or costs.
pub(crate) trait Online: Send + Sized + 'static {
    /// Says whether it hit.
    fn get(&mut self, key: u64) -> bool;

    /// Adds or replaces an entry.
    fn insert(&mut self, key: u64, size: u64, cost: f64);

    fn remove(&mut self, key: u64);

    /// Takes out a key whose time has come. Unlike a removal, this is no request for it.
    fn expire(&mut self, key: u64) {
        self.remove(key);
    }

    /// Gives the time of the next calls, and the deadline of what they store, in seconds.
    fn set_time(&mut self, _now: f64, _deadline: f64) {}

    /// A get, and an insert on a miss. Says whether it hit.
    #[inline]
    fn request(&mut self, key: u64, size: u64, cost: f64) -> bool {
        let is_hit = self.get(key);
        if !is_hit {
            self.insert(key, size, cost);
        }
        is_hit
    }

    fn boxed(self, setup: &Setup) -> Box<dyn Simulator> {
        let expiry = setup.time_to_live.map(|time| Expiry {
            deadlines: BinHeapDict::with_hasher(setup.hasher()),
            time_to_live: time.as_secs_f64(),
            now: f64::MIN,
        });
        Box::new(Replay {
            cache: self,
            by_size: setup.by_size,
            expiry,
            counter: HitCounter::new(setup),
        })
    }
}

/// An entry leaves at the moment that it expires, under every policy alike.
struct Expiry {
    /// It may also name keys that have been evicted.
    deadlines: BinHeapDict<u64, f64, FixedState>,
    time_to_live: f64,
    /// It never goes back, though a log's times may.
    now: f64,
}

impl Expiry {
    /// Moves to the `time` of a row, and returns the deadline of what that stores.
    fn advance(&mut self, time: f64, own: Option<f64>, cache: &mut impl Online) -> f64 {
        self.now = self.now.max(time);
        let deadline = self.now + own.filter(|&own| own > 0.0).unwrap_or(self.time_to_live);
        cache.set_time(self.now, deadline);
        while let Some((&key, _)) = self.deadlines.peek_item().filter(|(_, due)| **due <= self.now)
        {
            self.deadlines.pop_item();
            cache.expire(key);
        }
        deadline
    }
}

struct Replay<C> {
    cache: C,
    by_size: bool,
    expiry: Option<Expiry>,
    counter: HitCounter,
}

impl<C: Online> Simulator for Replay<C> {
    fn feed(&mut self, batch: &Batch) {
        let Self { cache, by_size, expiry, counter } = self;
        let is_bare =
            batch.sizes.is_empty() && batch.costs.is_empty() && batch.operations.is_empty();
        if is_bare && expiry.is_none() && counter.counts_everything() {
            let hits = batch.keys.iter().filter(|&&key| cache.request(key, 1, 1.0)).count();
            return counter.add(batch.keys.len(), hits);
        }
        for (index, &key) in batch.keys.iter().enumerate() {
            let operation = batch.operations.get(index).copied().unwrap_or_default();
            let size = batch.sizes.get(index).copied();
            let cost = batch.costs.get(index).copied();
            let Some(group) =
                counter.sample(key, operation.is_request(), size.unwrap_or(0), cost.unwrap_or(0.0))
            else {
                continue;
            };
            let deadline = expiry.as_mut().zip(batch.times.get(index)).map(|(expiry, &time)| {
                expiry.advance(time, batch.times_to_live.get(index).copied(), cache)
            });
            let weight = size.filter(|_| *by_size).unwrap_or(1);
            let mut is_hit = false;
            match operation {
                Operation::Probe => is_hit = cache.get(key),
                Operation::Write => cache.insert(key, weight, cost.unwrap_or(1.0)),
                Operation::Delete => cache.remove(key),
                Operation::Uncacheable => {}
                _ => is_hit = cache.request(key, weight, cost.unwrap_or(1.0)),
            }
            counter.record(group, size.unwrap_or(0), cost.unwrap_or(0.0), is_hit);
            let has_stored =
                operation == Operation::Write || operation == Operation::Read && !is_hit;
            if let Some((expiry, deadline)) = expiry.as_mut().zip(deadline).filter(|_| has_stored) {
                expiry.deadlines.push_item(key, deadline);
            }
        }
    }

    fn finish(&mut self) -> Outcome {
        self.counter.outcome()
    }
}
