//! What each case does, apart from how it is measured.

mod bench;
mod cache_calls;
mod cache_operations;
#[cfg(feature = "caches")]
mod cache_peers;
mod cache_subject;
#[cfg(feature = "caches")]
mod caches;
#[cfg(feature = "caches")]
mod loading;
mod pauses;
pub(crate) mod queues;
mod replay;
pub(crate) mod servers;
mod simulated;
#[cfg(feature = "caches")]
mod threads;
mod workers;

use anyhow::{Result, bail};

use crate::case::{Case, Id};
use crate::inputs::{STRING_WORKLOAD, URL_WORKLOAD};

pub(crate) use bench::CutOff;
pub use bench::{Bench, Measurements, Purpose};
pub(crate) use cache_calls::OPERATIONS as CACHE_OPERATIONS;
pub(crate) use pauses::{OPERATIONS as PAUSES, WITH_TIME_TO_IDLE};
pub(crate) use simulated::SUBJECT as SIMULATED;

/// The peers of the `cache` suite in this build.
pub(crate) const CACHE_PEERS: &[&str] = match cfg!(feature = "heavy-peers") {
    true => &["lru", "schnellru", "quick_cache", "moka", "micro-moka", "senba"],
    false => &["lru", "schnellru", "quick_cache", "moka"],
};
/// Gets only; one insert in four operations; and a get-or-insert of each key.
pub(crate) const SYNC_OPERATIONS: [&str; 3] = ["read", "write-25", "read-through"];
/// Gets that all hit: of many keys and of one, and both again with `Builder::shared_reads`.
pub(crate) const SYNC_HITS: [&str; 4] =
    ["hit", "hot-key", "hit-shared-reads", "hot-key-shared-reads"];
pub(crate) const SHARED_READS: &str = "-shared-reads";
/// A plain get; a get through a loader; and that again in a cache that would refresh old entries.
pub(crate) const LOADING_HITS: [&str; 3] = [PLAIN_HIT, "loading-hit", REFRESHING_HIT];
pub(crate) const PLAIN_HIT: &str = "ttl-hit";
const REFRESHING_HIT: &str = "refreshing-hit";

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
        _ => build_cache(case, purpose),
    }
}

#[cfg(not(feature = "caches"))]
fn build_cache(_: &Case, _: Purpose) -> Result<Box<dyn Bench>> {
    bail!("this build lacks the feature `caches`")
}

#[cfg(feature = "caches")]
fn build_cache(case: &Case, purpose: Purpose) -> Result<Box<dyn Bench>> {
    match case.id.suite.as_str() {
        "cache" if case.id.subject == SIMULATED => simulated::build(case, purpose),
        "cache" if case.id.workload == STRING_WORKLOAD => caches::build_for_strings(case, purpose),
        "cache" => caches::build(case, purpose),
        "sync" if case.id.workload == URL_WORKLOAD => servers::build(case, purpose),
        "sync" if LOADING_HITS.contains(&case.id.operation.as_str()) => loading::build(case),
        "sync" => threads::build(case),
        other => bail!("there is no suite {other:?}"),
    }
}
