//! Every workload accepts the right queues, and fails a wrong one.

use std::panic::{AssertUnwindSafe, catch_unwind};

use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64Mcg;

use super::*;
use crate::call_trace::{Call, CallTrace};

const WORKLOADS: [&str; 8] = [
    DIJKSTRA_GRID,
    DIJKSTRA_RANDOM,
    HOLD_EXPONENTIAL,
    HOLD_TWO_PEAKED,
    NEARLY_SORTED,
    MERGE,
    TOP_K,
    TIMERS,
];

/// A scanned vector. Its top is the entry with `SKIP` lower ones, so it is right only for 0.
struct Scan<const SKIP: usize, const KEYED: bool = true>(Vec<(u32, f64)>);

impl<const SKIP: usize, const KEYED: bool> Subject for Scan<SKIP, KEYED> {
    type Handle = u32;

    const NO_HANDLE: u32 = 0;
    const KEYED: bool = KEYED;
    const MOVES: bool = true;

    fn empty(_: usize) -> Self {
        Self(Vec::new())
    }
    fn items(&mut self) -> Vec<(u32, f64)> {
        self.0.clone()
    }
    fn push(&mut self, key: u32, priority: f64) -> u32 {
        self.0.push((if KEYED { key } else { 0 }, priority));
        key
    }
    fn peek(&mut self) -> Option<(u32, f64)> {
        self.0.sort_by(|a, b| a.1.total_cmp(&b.1));
        self.0.get(SKIP).or(self.0.last()).copied()
    }
    fn pull(&mut self) -> Option<(u32, f64)> {
        self.peek()?;
        Some(self.0.remove(SKIP.min(self.0.len() - 1)))
    }
    fn change(&mut self, key: u32, priority: f64) -> Option<f64> {
        self.remove(key).inspect(|_| _ = self.push(key, priority))
    }
    fn remove(&mut self, key: u32) -> Option<f64> {
        let at = self.0.iter().position(|item| item.0 == key)?;
        Some(self.0.remove(at).1)
    }
    fn scale(&mut self, factor: f64) {
        self.0.iter_mut().for_each(|item| item.1 *= factor);
    }
}

fn id([suite, workload, operation]: [&str; 3], subject: &str, size: usize) -> Id {
    let [suite, workload, operation, subject] =
        [suite, workload, operation, subject].map(String::from);
    Id { suite, workload, operation, subject, size, ..Id::default() }
}

/// Runs a batch, and returns the complaint if it fails.
fn complaint(build: impl FnOnce() -> Result<Box<dyn Bench>>) -> Option<String> {
    let outcome = catch_unwind(AssertUnwindSafe(|| {
        let mut bench = build().unwrap();
        bench.prepare(bench.full_batch());
        bench.run();
        bench.check();
        bench.finish();
    }));
    let panic = outcome.err()?;
    panic.downcast_ref::<&str>().map(|text| text.to_string()).or(panic.downcast_ref().cloned())
}

fn assert_wrong(name: &str, build: impl FnOnce() -> Result<Box<dyn Bench>>) {
    let complaint = complaint(build);
    assert!(
        complaint.as_ref().is_some_and(|c| c.starts_with("wrong answer")),
        "{name}: {complaint:?}"
    );
}

/// Calls of every kind on 20 keys, with priorities that never fall and often tie.
fn reference_with_ties(peeks: bool) -> ReferenceTrace {
    let (mut rng, mut calls) = (Pcg64Mcg::seed_from_u64(1), Vec::new());
    let (mut queue, mut floor) = (Scan::<0>::empty(20), 0.0);
    for _ in 0..2_000 {
        let (key, priority) = (rng.random_range(0..20), floor + f64::from(rng.random_range(0..3)));
        let is_held = queue.0.iter().any(|item| item.0 == key);
        let call = match rng.random_range(0..4) {
            _ if !is_held => Call::Push(key, priority),
            0 => Call::Set(key, priority),
            1 => Call::Remove(key),
            2 if peeks => Call::Peek,
            _ => Call::Pull,
        };
        match call {
            Call::Push(..) => _ = queue.push(key, priority),
            Call::Set(..) => _ = queue.change(key, priority),
            Call::Remove(_) => _ = queue.remove(key),
            Call::Pull => floor = queue.pull().unwrap().1,
            Call::Peek => {}
        }
        calls.push(call);
    }
    ReferenceTrace::new(&CallTrace { calls, keys: 20, peak: 20 }).unwrap()
}

#[test]
fn a_queue_that_pulls_the_second_lowest_fails_everything() {
    let single = OPERATIONS.map(|operation| ["queue", "hold", operation]);
    let pauses = |order| [FIRST_PULL, LONGEST_CALL].map(|operation| ["queue", order, operation]);
    let first = PUSH_ORDERS.into_iter().flat_map(pauses);
    for names in
        WORKLOADS.map(|workload| ["queue", workload, RUN]).into_iter().chain(single).chain(first)
    {
        assert_wrong(&names.join(" "), || by_handle::<Scan<1>>(&id(names, "", 20), None));
    }
    assert_wrong(OPS, || Ok(replay::boxed::<Scan<1>>(reference_with_ties(true))));
}

#[test]
fn a_queue_without_keys_is_checked_too() {
    for names in [["queue", "hold", "pull-push"], ["queue", HOLD_EXPONENTIAL, RUN]] {
        let id = id(names, "", 20);
        assert_eq!(complaint(|| by_handle::<Scan<0, false>>(&id, None)), None);
        assert_wrong(names[1], || by_handle::<Scan<1, false>>(&id, None));
    }
}

#[test]
fn the_heap_and_every_peer_pass_every_workload() {
    let others =
        [["dict", TIMERS, RUN], ["queue", "hold", "swap"], ["queue", "random", FIRST_PULL]];
    for names in WORKLOADS.map(|workload| ["queue", workload, RUN]).into_iter().chain(others) {
        let plain = peers(names).iter().filter(|peer| !VECTOR_PEERS.contains(peer));
        for subject in plain.chain(&["binheap"]) {
            for size in [1, 20] {
                let id = id(names, subject, size);
                assert_eq!(complaint(|| choose(&id, None)), None, "{id}");
            }
        }
    }
}

#[test]
fn peers_that_break_ties_their_own_way_replay_a_reference_trace() {
    for (suite, peeks) in [("queue", false), ("queue", true), ("dict", true)] {
        let reference = reference_with_ties(peeks);
        let peers = replaying_peers(suite, reference.needs());
        assert_eq!(peers.contains(&RADIX), !peeks);
        for subject in peers.iter().chain(&["binheap"]) {
            let id = id([suite, "file", OPS], subject, 20);
            assert_eq!(complaint(|| choose(&id, Some(reference.clone()))), None, "{id}");
        }
    }
}
