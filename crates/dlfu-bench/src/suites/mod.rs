//! What each case does, apart from how it is measured.

mod bench;
mod cache_calls;
mod cache_operations;
mod cache_peers;
mod cache_subject;
mod caches;
mod crew;
mod pauses;
mod queue_calls;
mod queues;
mod replay;
pub(crate) mod servers;
mod simulated;
mod threads;

use anyhow::{Result, bail};

use crate::case::{Case, Id};
use crate::inputs::{STRING_WORKLOAD, URL_WORKLOAD};

pub(crate) use bench::CutOff;
pub use bench::{Bench, Facts, Purpose};
pub(crate) use cache_calls::OPERATIONS as CACHE_OPERATIONS;
pub(crate) use cache_peers::PEERS as CACHE_PEERS;
pub(crate) use pauses::OPERATIONS as PAUSES;
pub(crate) use queue_calls::OPERATIONS as QUEUE_OPERATIONS;
pub(crate) use queues::queue_peers;
pub(crate) use simulated::SUBJECT as SIMULATED;
pub(crate) use threads::OPERATIONS as SYNC_OPERATIONS;

/// What a reader must know to compare a row fairly.
pub(crate) fn caveat(id: &Id) -> Option<&'static str> {
    match (id.suite.as_str(), id.subject.as_str(), id.operation.as_str()) {
        (_, _, "hit-ratio") => Some("only hits are measured"),
        (_, _, pause) if PAUSES.contains(&pause) => {
            Some("the time of the slowest run of 16 requests")
        }
        ("dict", queues::ORX, _) => Some("indexes dense keys and hashes nothing"),
        (_, SIMULATED, _) => Some("caches no values"),
        ("sync", subject, operation) => servers::caveat(subject, operation),
        _ => None,
    }
}

/// Builds and warms the structure of a case.
pub fn build(case: &Case, purpose: Purpose) -> Result<Box<dyn Bench>> {
    match case.id.suite.as_str() {
        "queue" | "dict" => queues::build(&case.id),
        "cache" if case.id.subject == SIMULATED => simulated::build(case, purpose),
        "cache" if case.id.workload == STRING_WORKLOAD => caches::build_for_strings(case, purpose),
        "cache" => caches::build(case, purpose),
        "sync" if case.id.workload == URL_WORKLOAD => servers::build(case, purpose),
        "sync" => threads::build(case),
        other => bail!("there is no suite {other:?}"),
    }
}
