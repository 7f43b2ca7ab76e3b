use std::collections::{BinaryHeap, HashMap};

use dlfu_traces::Batch;
use foldhash::fast::FixedState;

use crate::{Outcome, Setup, Simulator};

const NEVER: usize = usize::MAX;

/// Belady's rule: evict the entry that is wanted again latest. No cache that admits every key gets
/// more hits. It needs the future, so it keeps a number for each request.
pub(crate) struct Belady {
    capacity: usize,
    /// For each request, when its key is next wanted.
    next_use: Vec<usize>,
    last_use: HashMap<u64, usize, FixedState>,
}

impl Belady {
    pub(crate) fn new(setup: &Setup) -> Self {
        let last_use = HashMap::with_hasher(setup.hasher());
        Self { capacity: setup.capacity, next_use: Vec::new(), last_use }
    }
}

impl Simulator for Belady {
    fn feed(&mut self, batch: &Batch) {
        for &key in &batch.keys {
            let now = self.next_use.len();
            if let Some(before) = self.last_use.insert(key, now) {
                self.next_use[before] = now;
            }
            self.next_use.push(NEVER);
        }
    }

    fn finish(&mut self) -> Outcome {
        // An entry is known by the time of its next use. Times that have passed sink to the bottom
        // of the heap, and are swept out now and then.
        let mut will_hit = vec![false; self.next_use.len()];
        let (mut wanted, mut held, mut hits) = (BinaryHeap::new(), 0, 0);
        for (now, &next) in self.next_use.iter().enumerate().filter(|_| self.capacity > 0) {
            if will_hit[now] {
                hits += 1;
            } else if held < self.capacity {
                held += 1;
            } else if let Some(latest) = wanted.pop().filter(|&latest| latest != NEVER) {
                will_hit[latest] = false;
            }
            wanted.push(next);
            if next != NEVER {
                will_hit[next] = true;
            }
            if wanted.len() > 2 * held {
                wanted.retain(|&time| time > now);
            }
        }
        Outcome { requests: self.next_use.len() as u64, hits, ..Outcome::default() }
    }
}
