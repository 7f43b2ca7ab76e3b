//! Picks the operation of a `cache` case, for any cache.

use anyhow::Result;

use super::bench::{Bench, Purpose};
use super::cache_calls::CacheCalls;
use super::cache_subject::{Key, Replayer, Subject};
use super::pauses;
use super::replay::Replay;
use crate::case::Case;

/// The case for the caches that `make` makes. If there is a `reference`, their hits must equal its.
pub(super) fn bench<K: Key, C: Subject<K>>(
    case: &Case,
    purpose: Purpose,
    make: impl Fn() -> C + 'static,
    reference: Option<Box<dyn Replayer<K>>>,
) -> Result<Box<dyn Bench>> {
    match case.id.operation.as_str() {
        "request" | "hit-ratio" => {
            Replay::boxed(case, purpose, Box::new(move || Box::new(make())), reference)
        }
        pause if pauses::OPERATIONS.contains(&pause) => {
            Ok(pauses::measure(&case.id, &|| Box::new(make())))
        }
        _ => CacheCalls::boxed(&case.id, purpose, make),
    }
}
