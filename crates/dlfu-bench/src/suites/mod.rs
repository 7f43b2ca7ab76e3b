//! What each case does, apart from how it is measured.

mod bench;
mod cache_calls;
mod cache_operations;
mod cache_peers;
mod cache_subject;
mod caches;
mod loading;
mod pauses;
pub(crate) mod queues;
mod replay;
pub(crate) mod servers;
mod simulated;
mod threads;
mod workers;

use anyhow::{Result, bail};

use crate::case::{Case, Id};
use crate::inputs::{STRING_WORKLOAD, URL_WORKLOAD};

pub(crate) use bench::CutOff;
pub use bench::{Bench, Measurements, Purpose};
pub(crate) use cache_calls::OPERATIONS as CACHE_OPERATIONS;
pub(crate) use cache_peers::PEERS as CACHE_PEERS;
pub(crate) use loading::{OPERATIONS as LOADING_HITS, PLAIN_HIT};
pub(crate) use pauses::{OPERATIONS as PAUSES, WITH_TIME_TO_IDLE};
pub(crate) use simulated::SUBJECT as SIMULATED;
pub(crate) use threads::{HITS as SYNC_HITS, OPERATIONS as SYNC_OPERATIONS, SHARED_READS};

/// What a reader must know to compare a row fairly.
pub(crate) fn caveats(id: &Id) -> Vec<&'static str> {
    match (id.suite.as_str(), id.subject.as_str(), id.operation.as_str()) {
        ("queue" | "dict", ..) => queues::caveats(id),
        (_, _, "hit-ratio") => vec!["only hits are measured"],
        (_, _, pause) if PAUSES.contains(&pause) => {
            vec!["the time of the slowest run of 64 requests"]
        }
        (_, SIMULATED, _) => vec!["caches no values"],
        ("sync", subject, operation) => servers::caveat(subject, operation).into_iter().collect(),
        _ => Vec::new(),
    }
}

/// Builds and warms the structure of a case.
pub fn build(case: &Case, purpose: Purpose) -> Result<Box<dyn Bench>> {
    match case.id.suite.as_str() {
        "queue" | "dict" => queues::build(case),
        "cache" if case.id.subject == SIMULATED => simulated::build(case, purpose),
        "cache" if case.id.workload == STRING_WORKLOAD => caches::build_for_strings(case, purpose),
        "cache" => caches::build(case, purpose),
        "sync" if case.id.workload == URL_WORKLOAD => servers::build(case, purpose),
        "sync" if LOADING_HITS.contains(&case.id.operation.as_str()) => loading::build(case),
        "sync" => threads::build(case),
        other => bail!("there is no suite {other:?}"),
    }
}
