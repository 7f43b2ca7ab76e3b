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

    /// Gives an entry the deadline of `set_time`, if the policy keeps deadlines of its own.
    fn move_deadline(&mut self, _key: u64, _cost: f64) {}

    /// Whether the cost of an entry is its size, whatever cost the trace gives.
    fn costs_size(&self) -> bool {
        false
    }

    /// The number of entries, if the policy tells.
    fn entries(&self) -> Option<usize> {
        None
    }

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
        let expiry = setup.expires().then(|| Expiry {
            deadlines: BinHeapDict::with_hasher(setup.hasher()),
            time_to_live: setup.time_to_live.map_or(f64::INFINITY, |time| time.as_secs_f64()),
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
    /// Moves to the `time` of a row, and expires what is due by then.
    fn advance(&mut self, time: f64, cache: &mut impl Online) {
        self.now = self.now.max(time);
        while let Some((&key, _)) = self.deadlines.peek_item().filter(|(_, due)| **due <= self.now)
        {
            self.deadlines.pop_item();
            cache.set_time(self.now, self.now);
            cache.expire(key);
        }
    }

    /// The deadline of what a row stores, whose own time to live may be `own`.
    fn deadline(&self, key: u64, operation: Operation, own: Option<f64>) -> f64 {
        let kept = (operation == Operation::Update).then(|| self.deadlines.get(&key)).flatten();
        let life = own.filter(|&own| own > 0.0).unwrap_or(self.time_to_live);
        kept.copied().unwrap_or(self.now + life)
    }

    fn set(&mut self, key: u64, deadline: f64) {
        if deadline.is_finite() {
            self.deadlines.push_item(key, deadline);
        } else {
            self.deadlines.remove_item(&key);
        }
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
                expiry.advance(time, cache);
                let own = batch.times_to_live.get(index).copied();
                let deadline = expiry.deadline(key, operation, own);
                cache.set_time(expiry.now, deadline);
                deadline
            });
            let weight = size.filter(|_| *by_size).unwrap_or(1);
            let own_cost = if cache.costs_size() { size.map(|size| size as f64) } else { cost };
            let own_cost = own_cost.unwrap_or(1.0);
            let mut is_hit = false;
            match operation {
                Operation::Probe => is_hit = cache.get(key),
                Operation::Write | Operation::Update => cache.insert(key, weight, own_cost),
                Operation::Expire => cache.move_deadline(key, own_cost),
                Operation::Delete => cache.remove(key),
                Operation::Uncacheable => {}
                _ => is_hit = cache.request(key, weight, own_cost),
            }
            if *by_size {
                counter.most_entries = counter.most_entries.max(cache.entries());
            }
            counter.record(group, size.unwrap_or(0), cost.unwrap_or(0.0), is_hit);
            if let Some((expiry, deadline)) = expiry.as_mut().zip(deadline) {
                match operation {
                    Operation::Probe | Operation::Uncacheable => {}
                    Operation::Delete => expiry.set(key, f64::INFINITY),
                    _ if is_hit => {}
                    _ => expiry.set(key, deadline),
                }
            }
        }
    }

    fn finish(&mut self) -> Outcome {
        self.counter.outcome()
    }
}
