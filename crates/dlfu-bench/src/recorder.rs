//! Records the calls that the cache makes on its queue.

use std::cell::RefCell;

use anyhow::{Context, Result};
use dlfu::Count;
use dlfu_sim::{Policy, Setup};
use pqueue_binheap::BinHeap;
use pqueue_core::{Backend, Order, Slot};

use crate::call_trace::{Call, CallTrace};

/// The recording ends with the request that reaches this many calls.
const MOST_CALLS: usize = 300_000;

#[derive(Default)]
struct Recording {
    call_trace: CallTrace,
    has_ended: bool,
}

thread_local! {
    /// The cache makes its own queue and never exposes it, so the recording is kept here.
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
        RECORDING.with_borrow_mut(|Recording { call_trace, has_ended }| {
            if self.is_recorded && !*has_ended {
                call_trace.calls.push(call);
                call_trace.peak = call_trace.peak.max(self.len());
                if let Call::Push(slot, _) = call {
                    call_trace.keys = call_trace.keys.max(slot as usize + 1);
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
        self.is_recorded |=
            RECORDING.with_borrow(|recording| recording.call_trace.calls.is_empty());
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

    /// Few peers can scale their priorities, so the recording ends at the first rescale.
    fn scale(&mut self, factor: f64) {
        RECORDING.with_borrow_mut(|recording| recording.has_ended = true);
        self.heap.scale(factor);
    }
}

/// The calls of a cache of `size` entries with a fixed T, from a cold start on `requests`.
pub(crate) fn cache_calls(requests: &[u64], policy: &str, size: usize) -> Result<CallTrace> {
    let policy: Policy = policy.parse()?;
    let options = policy.dlfu_options().context("the policy is not dlfu")?;
    let mut cache = options.builder::<u64, (), Recorder>(&Setup::new(size)).build()?;
    for &key in requests {
        if cache.get(&key).is_none() {
            cache.insert(key, ());
        }
        if RECORDING.with_borrow(|r| r.has_ended || r.call_trace.calls.len() >= MOST_CALLS) {
            break;
        }
    }
    Ok(RECORDING.take().call_trace)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_miss_of_a_full_cache_is_a_pull_and_a_push() {
        let call_trace = cache_calls(&(0..100).collect::<Vec<u64>>(), "dlfu:t=4", 10).unwrap();
        let pushes = call_trace.calls.iter().filter(|call| matches!(call, Call::Push(..))).count();
        let pulls = call_trace.calls.iter().filter(|call| **call == Call::Pull).count();
        assert_eq!((pushes, pulls, call_trace.peak, call_trace.keys), (100, 90, 10, 10));
    }

    #[test]
    fn the_recording_ends_at_the_first_rescale() {
        let call_trace = cache_calls(&(0..10_000).collect::<Vec<u64>>(), "dlfu:t=4", 10).unwrap();
        assert!((1_000..10_000).contains(&call_trace.calls.len()), "{}", call_trace.calls.len());
    }
}
