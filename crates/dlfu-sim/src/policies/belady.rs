use std::collections::{BinaryHeap, HashMap};

use dlfu_traces::{Batch, Operation};
use foldhash::fast::FixedState;

use crate::sampling::{Group, HitCounter};
use crate::{Outcome, Setup, Simulator};

const NEVER: usize = usize::MAX;

/// Belady's rule: evict the entry that is wanted again latest. No cache that admits every key gets
/// more hits. It needs the future, so it keeps a number for each request. Nothing expires.
pub(crate) struct Belady {
    capacity: usize,
    /// For each row, when the entry that it leaves is next read.
    next_use: Vec<usize>,
    rows: Vec<(Operation, Group)>,
    sizes: Vec<u64>,
    last_use: HashMap<u64, usize, FixedState>,
    counter: HitCounter,
}

impl Belady {
    pub(crate) fn new(setup: &Setup) -> Self {
        Self {
            capacity: setup.capacity,
            next_use: Vec::new(),
            rows: Vec::new(),
            sizes: Vec::new(),
            last_use: HashMap::with_hasher(setup.hasher()),
            counter: HitCounter::new(setup),
        }
    }
}

impl Simulator for Belady {
    fn feed(&mut self, batch: &Batch) {
        for (index, &key) in batch.keys.iter().enumerate() {
            let operation = batch.operations.get(index).copied().unwrap_or_default();
            let size = batch.sizes.get(index).copied();
            let Some(group) =
                self.counter.sample(key, operation.is_request(), size.unwrap_or(0), 0.0)
            else {
                continue;
            };
            let now = self.next_use.len();
            // A value that is next written or deleted is never read again.
            if !matches!(operation, Operation::Uncacheable | Operation::Expire)
                && let Some(before) = self.last_use.insert(key, now)
                && operation.is_request()
            {
                self.next_use[before] = now;
            }
            self.next_use.push(NEVER);
            self.rows.push((operation, group));
            self.sizes.extend(size);
        }
    }

    fn finish(&mut self) -> Outcome {
        // An entry is known by the time of its next use. Times that have passed sink to the bottom
        // of the heap, and are swept out now and then.
        let mut will_hit = vec![false; self.next_use.len()];
        let mut wanted = BinaryHeap::new();
        let mut held = 0;
        let mut counter = self.counter.clone();
        for (now, (&next, &(operation, group))) in self.next_use.iter().zip(&self.rows).enumerate()
        {
            counter.record(group, self.sizes.get(now).map_or(0, |&size| size), 0.0, will_hit[now]);
            if !will_hit[now] {
                let stores =
                    matches!(operation, Operation::Read | Operation::Write | Operation::Update);
                if self.capacity == 0 || !stores {
                    continue;
                } else if held < self.capacity {
                    held += 1;
                } else if let Some(latest) = wanted.pop().filter(|&latest| latest != NEVER) {
                    will_hit[latest] = false;
                }
            }
            wanted.push(next);
            if next != NEVER {
                will_hit[next] = true;
            }
            if wanted.len() > 2 * held {
                wanted.retain(|&time| time > now);
            }
        }
        counter.outcome()
    }
}
