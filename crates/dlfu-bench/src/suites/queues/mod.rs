//! The `queue` and `dict` suites: picks the queue and the work for a case.

mod calls;
mod checksum;
mod dijkstra;
mod first_pull;
mod graph;
mod hold;
mod longest_call;
mod merge;
mod ours;
mod peer_support;
mod peers;
mod replay;
mod stale;
mod subject;
#[cfg(test)]
mod tests;
mod timers;
mod top_k;
mod typed;
mod whole;
#[cfg(all(feature = "vector-peers", any(target_feature = "avx2", target_arch = "aarch64")))]
mod with_quickheap;

use anyhow::{Context, Result, bail};
use dlfu_sim::{AnyBackend, BackendKind, BackendVisitor};
use pqueue_core::{Backend, Queue};

use super::bench::Bench;
use crate::case::{Case, Id};
use crate::outside;
use crate::reference_trace::ReferenceTrace;
use calls::QueueCalls;
use graph::Graph;
use hold::Steps;
use ours::{ByHandle, ByKey};
use peer_support::{DARY, ORX, PRIORITY_QUEUE};
use peers::{DaryHeap, OrxHeap, OrxIndexed, PriorityQueue, RadixHeap, StdHeap};
use stale::WithStale;
use subject::Subject;

pub(crate) use calls::OPERATIONS;
pub(crate) use peer_support::{RADIX, STD, VECTOR_PEERS, caveats, peers, replaying_peers};
pub use typed::Heap;
pub(crate) use typed::{INTEGER_WORKLOADS, TYPED_BACKENDS, of_integers};

/// The operation of a built-in workload.
pub(crate) const RUN: &str = "run";
/// The operation that replays the calls of the cache on its queue.
pub(crate) const CACHE_CALLS: &str = "cache-calls";
/// The operation that replays a user's file.
pub(crate) const OPS: &str = "ops";
pub(crate) const FIRST_PULL: &str = "first-pull";
pub(crate) const LONGEST_CALL: &str = "longest-call";
/// The operation of the workloads whose priorities are not floats.
pub(crate) const TYPED: &str = "typed";

pub(crate) const DIJKSTRA_GRID: &str = "dijkstra-grid";
pub(crate) const DIJKSTRA_RANDOM: &str = "dijkstra-random";
pub(crate) const HOLD_EXPONENTIAL: &str = "hold-exponential";
pub(crate) const HOLD_TWO_PEAKED: &str = "hold-two-peaked";
pub(crate) const NEARLY_SORTED: &str = "nearly-sorted";
pub(crate) const MERGE: &str = "merge";
pub(crate) const TOP_K: &str = "top-k";
pub(crate) const TIMERS: &str = "timers";
/// The workloads of `FIRST_PULL` and `LONGEST_CALL`: the order of the pushes.
pub(crate) const PUSH_ORDERS: [&str; 2] = ["random", "rising"];

pub(super) fn build(case: &Case) -> Result<Box<dyn Bench>> {
    let id = &case.id;
    match (outside::queue_for(id), id.operation.as_str()) {
        (Some(queue), _) => (queue.build)(case),
        (None, TYPED) => typed::build(id),
        (None, _) => choose(id, reference_of(case)?),
    }
}

/// Builds a case for the backend `B`, whatever its subject is called.
pub(crate) fn of_backend<B: Backend<f64> + 'static>(case: &Case) -> Result<Box<dyn Bench>> {
    ours::<B>(&case.id, reference_of(case)?)
}

fn reference_of(case: &Case) -> Result<Option<ReferenceTrace>> {
    let read = || ReferenceTrace::read(case.requests.as_ref().context("no calls are named")?);
    [CACHE_CALLS, OPS].contains(&case.id.operation.as_str()).then(read).transpose()
}

fn choose(id: &Id, reference: Option<ReferenceTrace>) -> Result<Box<dyn Bench>> {
    let moves = [DIJKSTRA_GRID, DIJKSTRA_RANDOM, TIMERS].contains(&id.workload.as_str());
    let moves = reference.as_ref().map_or(moves, |reference| reference.needs().moves);
    Ok(match (id.suite.as_str(), id.subject.as_str(), reference) {
        (_, STD, Some(reference)) if moves => replay::boxed::<WithStale<StdHeap>>(reference),
        (_, DARY, Some(reference)) if moves => replay::boxed::<WithStale<DaryHeap>>(reference),
        (_, RADIX, Some(reference)) if moves => replay::boxed::<WithStale<RadixHeap>>(reference),
        (_, STD, None) if id.workload == TIMERS => timers::boxed::<WithStale<StdHeap>>(id.size),
        (_, DARY, None) if id.workload == TIMERS => timers::boxed::<WithStale<DaryHeap>>(id.size),
        (_, STD, reference) => by_handle::<StdHeap>(id, reference)?,
        (_, DARY, reference) => by_handle::<DaryHeap>(id, reference)?,
        (_, RADIX, reference) => by_handle::<RadixHeap>(id, reference)?,
        ("queue", ORX, reference) if moves => by_handle::<OrxIndexed>(id, reference)?,
        ("queue", ORX, reference) => by_handle::<OrxHeap>(id, reference)?,
        (_, ORX, reference) => by_key::<OrxIndexed>(id, reference),
        (_, PRIORITY_QUEUE, reference) => by_key::<PriorityQueue>(id, reference),
        #[cfg(all(
            feature = "vector-peers",
            any(target_feature = "avx2", target_arch = "aarch64")
        ))]
        (_, peer, reference) if VECTOR_PEERS.contains(&peer) => match peer == VECTOR_PEERS[0] {
            true => by_handle::<with_quickheap::Bare>(id, reference)?,
            false => by_handle::<with_quickheap::WithKeys>(id, reference)?,
        },
        (_, backend, reference) => backend.parse::<BackendKind>()?.visit(Ours(id, reference))?,
    })
}

fn by_handle<S: Subject>(id: &Id, reference: Option<ReferenceTrace>) -> Result<Box<dyn Bench>> {
    Ok(match (reference, id.operation.as_str(), id.workload.as_str()) {
        (Some(reference), ..) => replay::boxed::<S>(reference),
        (_, RUN, DIJKSTRA_GRID) => dijkstra::boxed::<S>(Graph::grid, id.size),
        (_, RUN, DIJKSTRA_RANDOM) => dijkstra::boxed::<S>(Graph::random, id.size),
        (_, RUN, HOLD_EXPONENTIAL) => hold::boxed::<S>(Steps::Exponential, id.size),
        (_, RUN, HOLD_TWO_PEAKED) => hold::boxed::<S>(Steps::TwoPeaked, id.size),
        (_, RUN, NEARLY_SORTED) => hold::boxed::<S>(Steps::NearlySorted, id.size),
        (_, RUN, MERGE) => merge::boxed::<S>(id.size),
        (_, RUN, TOP_K) => top_k::boxed::<S>(id.size),
        (_, RUN, TIMERS) if S::MOVES => timers::boxed::<S>(id.size),
        (_, RUN, other) => bail!("there is no workload {other:?}"),
        (_, FIRST_PULL, order) => first_pull::measure::<S>(id.size, order == PUSH_ORDERS[1]),
        (_, LONGEST_CALL, order) => longest_call::measure::<S>(id.size, order == PUSH_ORDERS[1]),
        _ => QueueCalls::<S>::boxed(id),
    })
}

fn by_key<S: Subject<Handle = u32>>(id: &Id, reference: Option<ReferenceTrace>) -> Box<dyn Bench> {
    match reference {
        Some(reference) => replay::boxed::<S>(reference),
        None if id.workload == TIMERS => timers::boxed::<S>(id.size),
        None => QueueCalls::<S>::boxed(id),
    }
}

fn ours<B: Backend<f64> + 'static>(
    id: &Id,
    reference: Option<ReferenceTrace>,
) -> Result<Box<dyn Bench>> {
    match id.suite.as_str() {
        "queue" => by_handle::<ByHandle<Queue<u32, B::Order>>>(id, reference),
        _ => Ok(by_key::<ByKey<Queue<u32, B::Order>>>(id, reference)),
    }
}

struct Ours<'a>(&'a Id, Option<ReferenceTrace>);

impl BackendVisitor for Ours<'_> {
    type Output = Result<Box<dyn Bench>>;

    fn visit<B: AnyBackend>(self) -> Self::Output {
        ours::<B>(self.0, self.1)
    }
}
