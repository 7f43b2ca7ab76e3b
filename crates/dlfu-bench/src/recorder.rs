//! Records the calls that the cache makes on its queue.

use std::cell::RefCell;

use anyhow::{Context, Result};
use dlfu::Count;
use dlfu_sim::{Policy, Setup};
use pqueue_binheap::BinHeap;
use pqueue_core::{Backend, Order, Slot};

use crate::script::{Call, Script};

/// The recording ends with the request that reaches this many calls.
const MOST_CALLS: usize = 300_000;

#[derive(Default)]
struct Recording {
    script: Script,
    has_ended: bool,
}

thread_local! {
    /// The cache makes its own queue and never lends it, so the calls are passed out here.
    static RECORDING: RefCell<Recording> = RefCell::default();
}

#[derive(Default)]
struct Recorder {
    heap: <BinHeap as Backend<Count>>::Order,
    /// The first queue to be pushed on holds the entries. History may have another.
    is_recorded: bool,
}

impl Backend<Count> for Recorder {
    type Order = Self;
}

impl Recorder {
    fn record(&self, call: Call) {
        RECORDING.with_borrow_mut(|Recording { script, has_ended }| {
            if self.is_recorded && !*has_ended {
                script.calls.push(call);
                script.peak = script.peak.max(self.len());
                if let Call::Push(slot, _) = call {
                    script.keys = script.keys.max(slot as usize + 1);
                }
            }
        });
    }
}

impl Order for Recorder {
    type Priority = Count;

    fn len(&self) -> usize {
        self.heap.len()
    }

    fn first(&self) -> Option<Slot> {
        self.heap.first().inspect(|_| self.record(Call::Peek))
    }

    fn priority(&self, slot: Slot) -> Option<&Count> {
        self.heap.priority(slot)
    }

    fn insert(&mut self, slot: Slot, priority: Count) {
        self.is_recorded |= RECORDING.with_borrow(|recording| recording.script.calls.is_empty());
        self.heap.insert(slot, priority);
        self.record(Call::Push(slot, priority.into()));
    }

    fn remove(&mut self, slot: Slot) -> Option<Count> {
        self.heap.remove(slot).inspect(|_| self.record(Call::Remove(slot)))
    }

    fn pop_first(&mut self) -> Option<(Slot, Count)> {
        self.heap.pop_first().inspect(|_| self.record(Call::Pull))
    }

    fn update(&mut self, slot: Slot, priority: Count) -> Option<Count> {
        self.heap.update(slot, priority).inspect(|_| self.record(Call::Set(slot, priority.into())))
    }

    /// Few peers can do this, so the recording ends at the first.
    fn scale(&mut self, factor: f64) {
        RECORDING.with_borrow_mut(|recording| recording.has_ended = true);
        self.heap.scale(factor);
    }
}

/// The calls of a cache of `size` entries with a fixed T, from a cold start on `requests`.
pub(crate) fn cache_calls(requests: &[u64], policy: &str, size: usize) -> Result<Script> {
    let policy: Policy = policy.parse()?;
    let options = policy.dlfu_options().context("the policy is not dlfu")?;
    let mut cache = options.builder::<u64, (), Recorder>(&Setup::new(size)).build()?;
    for &key in requests {
        if cache.get(&key).is_none() {
            cache.insert(key, ());
        }
        if RECORDING.with_borrow(|r| r.has_ended || r.script.calls.len() >= MOST_CALLS) {
            break;
        }
    }
    Ok(RECORDING.take().script)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_miss_of_a_full_cache_is_a_pull_and_a_push() {
        let script = cache_calls(&(0..100).collect::<Vec<u64>>(), "dlfu:t=4", 10).unwrap();
        let pushes = script.calls.iter().filter(|call| matches!(call, Call::Push(..))).count();
        let pulls = script.calls.iter().filter(|call| **call == Call::Pull).count();
        assert_eq!((pushes, pulls, script.peak, script.keys), (100, 90, 10, 10));
    }

    #[test]
    fn the_recording_ends_at_the_first_rescale() {
        let script = cache_calls(&(0..10_000).collect::<Vec<u64>>(), "dlfu:t=4", 10).unwrap();
        assert!((1_000..10_000).contains(&script.calls.len()), "{}", script.calls.len());
    }
}
