//! The `queue` and `dict` suites: picks the queue and the work for a case.

mod calls;
mod dijkstra;
mod first_pull;
mod graph;
mod hold;
mod merge;
mod ours;
mod peers;
mod ranked;
mod replay;
mod roster;
mod stale;
mod subject;
mod tally;
#[cfg(test)]
mod tests;
mod timers;
mod top_k;
mod whole;
#[cfg(all(feature = "vector-peers", any(target_feature = "avx2", target_arch = "aarch64")))]
mod with_quickheap;

use anyhow::{Context, Result, bail};
use dlfu_sim::{AnyBackend, BackendKind, BackendVisitor};
use pqueue_core::{Backend, Queue};

use super::bench::Bench;
use crate::case::{Case, Id};
use crate::tape::Tape;
use calls::QueueCalls;
use graph::Graph;
use hold::Steps;
use ours::{ByHandle, ByKey};
use peers::{DaryHeap, OrxHeap, OrxIndexed, PriorityQueue, RadixHeap, StdHeap};
use roster::{DARY, ORX, PRIORITY_QUEUE, RADIX, STD};
use stale::WithStale;
use subject::Subject;

pub(crate) use calls::OPERATIONS;
pub(crate) use roster::{VECTOR_PEERS, caveats, peers, replaying_peers};

/// The operation of a built-in workload.
pub(crate) const RUN: &str = "run";
/// The operation that replays the calls of the cache on its queue.
pub(crate) const CACHE_CALLS: &str = "cache-calls";
/// The operation that replays a user's file.
pub(crate) const OPS: &str = "ops";
pub(crate) const FIRST_PULL: &str = "first-pull";

pub(crate) const DIJKSTRA_GRID: &str = "dijkstra-grid";
pub(crate) const DIJKSTRA_RANDOM: &str = "dijkstra-random";
pub(crate) const HOLD_EXPONENTIAL: &str = "hold-exponential";
pub(crate) const HOLD_TWO_PEAKED: &str = "hold-two-peaked";
pub(crate) const NEARLY_SORTED: &str = "nearly-sorted";
pub(crate) const MERGE: &str = "merge";
pub(crate) const TOP_K: &str = "top-k";
pub(crate) const TIMERS: &str = "timers";
/// The workloads of `FIRST_PULL`: the order of the pushes.
pub(crate) const PUSH_ORDERS: [&str; 2] = ["random", "rising"];

pub(super) fn build(case: &Case) -> Result<Box<dyn Bench>> {
    let id = &case.id;
    let tape = match id.operation.as_str() {
        CACHE_CALLS | OPS => {
            Some(Tape::read(case.requests.as_ref().context("no calls are named")?)?)
        }
        _ => None,
    };
    choose(id, tape)
}

fn choose(id: &Id, tape: Option<Tape>) -> Result<Box<dyn Bench>> {
    let is_dijkstra = [DIJKSTRA_GRID, DIJKSTRA_RANDOM].contains(&id.workload.as_str());
    let moves = tape.as_ref().map_or(is_dijkstra, |tape| tape.needs().moves);
    Ok(match (id.suite.as_str(), id.subject.as_str(), tape) {
        (_, STD, Some(tape)) if moves => replay::boxed::<WithStale<StdHeap>>(tape),
        (_, DARY, Some(tape)) if moves => replay::boxed::<WithStale<DaryHeap>>(tape),
        (_, RADIX, Some(tape)) if moves => replay::boxed::<WithStale<RadixHeap>>(tape),
        ("dict", STD, _) => timers::boxed::<WithStale<StdHeap>>(id.size),
        ("dict", DARY, _) => timers::boxed::<WithStale<DaryHeap>>(id.size),
        (_, STD, tape) => by_handle::<StdHeap>(id, tape)?,
        (_, DARY, tape) => by_handle::<DaryHeap>(id, tape)?,
        (_, RADIX, tape) => by_handle::<RadixHeap>(id, tape)?,
        ("queue", ORX, tape) if moves => by_handle::<OrxIndexed>(id, tape)?,
        ("queue", ORX, tape) => by_handle::<OrxHeap>(id, tape)?,
        (_, ORX, tape) => by_key::<OrxIndexed>(id, tape),
        (_, PRIORITY_QUEUE, tape) => by_key::<PriorityQueue>(id, tape),
        #[cfg(all(
            feature = "vector-peers",
            any(target_feature = "avx2", target_arch = "aarch64")
        ))]
        (_, peer, tape) if VECTOR_PEERS.contains(&peer) => match peer == VECTOR_PEERS[0] {
            true => by_handle::<with_quickheap::Bare>(id, tape)?,
            false => by_handle::<with_quickheap::WithKeys>(id, tape)?,
        },
        (_, backend, tape) => backend.parse::<BackendKind>()?.visit(Ours(id, tape))?,
    })
}

fn by_handle<S: Subject>(id: &Id, tape: Option<Tape>) -> Result<Box<dyn Bench>> {
    Ok(match (tape, id.operation.as_str(), id.workload.as_str()) {
        (Some(tape), ..) => replay::boxed::<S>(tape),
        (_, RUN, DIJKSTRA_GRID) => dijkstra::boxed::<S>(Graph::grid, id.size),
        (_, RUN, DIJKSTRA_RANDOM) => dijkstra::boxed::<S>(Graph::random, id.size),
        (_, RUN, HOLD_EXPONENTIAL) => hold::boxed::<S>(Steps::Exponential, id.size),
        (_, RUN, HOLD_TWO_PEAKED) => hold::boxed::<S>(Steps::TwoPeaked, id.size),
        (_, RUN, NEARLY_SORTED) => hold::boxed::<S>(Steps::NearlySorted, id.size),
        (_, RUN, MERGE) => merge::boxed::<S>(id.size),
        (_, RUN, TOP_K) => top_k::boxed::<S>(id.size),
        (_, RUN, other) => bail!("there is no workload {other:?}"),
        (_, FIRST_PULL, order) => first_pull::measure::<S>(id.size, order == PUSH_ORDERS[1]),
        _ => QueueCalls::<S>::boxed(id),
    })
}

fn by_key<S: Subject<Name = u32>>(id: &Id, tape: Option<Tape>) -> Box<dyn Bench> {
    match tape {
        Some(tape) => replay::boxed::<S>(tape),
        None if id.workload == TIMERS => timers::boxed::<S>(id.size),
        None => QueueCalls::<S>::boxed(id),
    }
}

struct Ours<'a>(&'a Id, Option<Tape>);

impl BackendVisitor for Ours<'_> {
    type Output = Result<Box<dyn Bench>>;

    fn visit<B: AnyBackend>(self) -> Self::Output {
        type Of<B> = Queue<u32, <B as Backend<f64>>::Order>;
        let Self(id, tape) = self;
        match id.suite.as_str() {
            "queue" => by_handle::<ByHandle<Of<B>>>(id, tape),
            _ => Ok(by_key::<ByKey<Of<B>>>(id, tape)),
        }
    }
}
