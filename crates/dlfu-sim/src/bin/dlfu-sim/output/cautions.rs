//! What a log is too short or too poor to show about the size that is advised.

use dlfu_sim::table::grouped;

use super::units::duration;
use crate::advice::{GAIN, Reason};
use crate::replay::Case;
use crate::trace_stats::TraceStats;

/// A hit ratio of fewer requests is uncertain by over a point and a half.
const FEW_REQUESTS: u64 = 1_000;
/// An entry keeps the size with which it came in, which matters if values grow by this share.
const GROWTH: f64 = 0.1;

pub(super) fn cautions(stats: &TraceStats, case: &Case) -> Vec<String> {
    let mut cautions = Vec::new();
    if stats.requests < FEW_REQUESTS {
        cautions
            .push(format!("a log of {} requests is too short to size a cache by", stats.requests));
    }
    if let Some(choice) = case.choice() {
        let setup = &choice.run.setup;
        let footprint = stats.footprint(setup.by_size);
        // By Good and Turing, this is the chance that the next request is for a new key.
        let novelty = stats.seen_once as f64 / stats.requests as f64;
        if setup.capacity as u64 > footprint / 2 && novelty > GAIN {
            let filled = if setup.capacity as u64 >= footprint { "" } else { " twice over" };
            cautions.push(format!(
                "the log is too short to fill this size{filled}, and in a longer one the hit ratio \
                 may still be rising here"
            ));
        }
        if choice.reason == Reason::NearCeiling
            && setup.by_size
            && stats.growth > GROWTH * footprint as f64
        {
            cautions.push(
                "many values are larger than their first request shows, as after a 206 or a 304, so \
                 this may be too little; check it with a --capacity in bytes"
                    .to_owned(),
            );
        }
        if choice.memory.is_some() && stats.weightless as f64 > GAIN * stats.requests as f64 {
            cautions.push(format!(
                "{} requests have no size in the log, so the cache may need more memory",
                grouped(stats.weightless)
            ));
        }
    }
    let longest = case.ttl.map_or(0.0, |ttl| ttl.as_secs_f64()).max(stats.longest_time_to_live);
    if stats.span().is_some_and(|span| span < longest) {
        cautions.push(format!("the log is too short to show expiry after {}", duration(longest)));
    }
    cautions
}
