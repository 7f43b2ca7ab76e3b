//! Which peers of the `queue` and `dict` suites can run which cases, and with what caveats.

use super::{
    CACHE_CALLS, DIJKSTRA_GRID, DIJKSTRA_RANDOM, FIRST_PULL, INTEGER_WORKLOADS, LONGEST_CALL,
    MERGE, OPS, RUN, TIMERS, TOP_K, TYPED,
};
use crate::case::Id;
use crate::reference_trace::Needs;

pub(crate) const STD: &str = "std-binaryheap";
pub(super) const DARY: &str = "dary_heap";
pub(crate) const RADIX: &str = "radix-heap";
pub(super) const ORX: &str = "orx-priority-queue";
pub(super) const PRIORITY_QUEUE: &str = "priority-queue";
const QUICKHEAP: &str = "quickheap";
const QUICKHEAP_KV: &str = "quickheap-kv";

/// The peers that compile only for a processor with vector instructions: without keys, and with.
pub(crate) const VECTOR_PEERS: [&str; 2] = [QUICKHEAP, QUICKHEAP_KV];

/// The peers that can do a built-in case. All of those are monotone.
pub(crate) fn peers([suite, workload, operation]: [&str; 3]) -> &'static [&'static str] {
    const KEYED: &[&str] = &[STD, DARY, ORX, RADIX, QUICKHEAP_KV];
    match (suite, operation, workload) {
        ("dict", "scale", _) => &[PRIORITY_QUEUE],
        ("dict", RUN, _) => &[PRIORITY_QUEUE, ORX, STD, DARY],
        ("dict", ..) => &[PRIORITY_QUEUE, ORX],
        (_, TYPED, _) if INTEGER_WORKLOADS.contains(&workload) => &[STD, DARY, ORX, RADIX],
        (_, TYPED | LONGEST_CALL, _) | (_, RUN, TIMERS) => &[STD, DARY, ORX],
        (_, RUN, DIJKSTRA_GRID | DIJKSTRA_RANDOM | MERGE | TOP_K) => KEYED,
        (_, "push" | "pull" | "swap", _) => KEYED,
        (_, RUN | "pull-push" | FIRST_PULL, _) => &[STD, DARY, ORX, RADIX, QUICKHEAP, QUICKHEAP_KV],
        _ => &[],
    }
}

/// The peers that can replay recorded calls with those `needs`.
pub(crate) fn replaying_peers(suite: &str, needs: Needs) -> &'static [&'static str] {
    match suite {
        "dict" => &[PRIORITY_QUEUE, ORX],
        _ if needs.peeks || needs.any_priority => &[STD, DARY, ORX],
        _ => &[STD, DARY, ORX, RADIX],
    }
}

/// What a reader must know to compare a row fairly.
pub(crate) fn caveats(id: &Id) -> Vec<&'static str> {
    let (subject, operation) = (id.subject.as_str(), id.operation.as_str());
    let is_dijkstra = operation == RUN && [DIJKSTRA_GRID, DIJKSTRA_RANDOM].contains(&&*id.workload);
    let moves = is_dijkstra || operation == RUN && id.workload == TIMERS;
    let is_replay = [CACHE_CALLS, OPS].contains(&operation);
    let has_no_handles = [STD, DARY, RADIX, QUICKHEAP_KV].contains(&subject);
    let is_peer = has_no_handles || [ORX, PRIORITY_QUEUE].contains(&subject);
    let all = [
        (operation == FIRST_PULL, "the longest of the first pulls, with a reading of the clock"),
        (operation == LONGEST_CALL, "the longest call, with a reading of the clock"),
        (
            is_peer && subject != PRIORITY_QUEUE && id.suite == "dict" || subject == ORX && moves,
            "indexes dense keys and hashes nothing",
        ),
        (subject == QUICKHEAP, "carries no keys"),
        (VECTOR_PEERS.contains(&subject), "compiled for the processor's vector instructions"),
        (has_no_handles && moves, "pushes a second entry and passes over the stale one"),
        (has_no_handles && is_replay, "a move or a removal leaves a stale entry"),
        (
            is_peer && is_replay,
            "not stable: keys that tie trade names beforehand, to follow its order",
        ),
    ];
    all.into_iter().filter_map(|(applies, caveat)| applies.then_some(caveat)).collect()
}
