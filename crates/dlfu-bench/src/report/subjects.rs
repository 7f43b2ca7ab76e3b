//! Who is who in a run, and who may be compared with whom.

use dlfu_sim::BackendKind;

use super::query::Rows;
use crate::case::Id;
use crate::outside;
use crate::plan::{FIXED, TUNED};
use crate::results::{Results, Row};
use crate::suites::SIMULATED;

/// The backend that the others are measured against.
pub(super) const HEAP: &str = "binheap";
/// The cache that ours is measured against.
pub(super) const QUICK_CACHE: &str = "quick_cache";
/// A peer that queues bare priorities, and so cannot say whose turn it is.
pub(super) const KEYLESS: &str = "quickheap";

pub(super) fn is_backend(id: &Id) -> bool {
    outside::is_outside(&id.subject)
        || BackendKind::ALL.iter().any(|backend| backend.name() == id.subject)
}

pub(super) fn is_exact(id: &Id) -> bool {
    outside::is_exact(&id.subject)
        || BackendKind::ALL.iter().any(|backend| backend.name() == id.subject && backend.is_exact())
}

pub(super) fn is_peer(id: &Id) -> bool {
    !is_backend(id) && id.subject != SIMULATED
}

pub(super) fn is_queue(id: &Id) -> bool {
    matches!(id.suite.as_str(), "queue" | "dict")
}

/// Whether the time is that of the slowest call, and no mean.
pub(super) fn is_pause(id: &Id) -> bool {
    id.operation == "first-pull" || id.operation.starts_with("longest-")
}

/// Whether the case has more entries than the backend can hold.
pub(super) fn is_too_large(row: &Row) -> bool {
    row.note.as_deref().is_some_and(|note| note.starts_with("not run: it holds"))
}

/// A name that rows share if they give the same answers. Only those compete for "fastest".
pub(super) fn answers(id: &Id) -> Option<&str> {
    match (is_queue(id), id.subject.as_str()) {
        (true, KEYLESS) => None,
        (true, _) => (is_exact(id) || is_peer(id)).then_some("exact"),
        (false, "lru" | "schnellru") => Some("lru"),
        (false, _) => id.policy.as_deref().filter(|_| is_exact(id)),
    }
}

/// Whether the run has so few backends that its reader wants to see each.
pub(super) fn has_few_backends(results: &Results) -> bool {
    Rows::of(results).with(is_backend).by(|id| &id.subject).len() <= 3
}

/// What the report calls a cache.
pub(super) fn cache_name(id: &Id) -> String {
    match id.policy.as_deref() {
        Some("opt") => "Belady's limit".to_owned(),
        Some(policy) if id.subject == SIMULATED || policy == TUNED => policy.to_owned(),
        Some(FIXED) if id.subject == BackendKind::default().name() => "dlfu, T = 4".to_owned(),
        _ => id.subject.clone(),
    }
}

/// What the report calls a queue.
pub(super) fn queue_name(id: &Id) -> String {
    match id.subject.as_str() {
        KEYLESS => format!("{KEYLESS} (no keys)"),
        name if is_backend(id) && !is_exact(id) && !outside::is_outside(name) => {
            format!("{name} (inexact)")
        }
        name => name.to_owned(),
    }
}
