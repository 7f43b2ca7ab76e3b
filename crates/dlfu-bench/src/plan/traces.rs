//! The cases of the `cache` suite on a user's trace.

use super::{
    FAMILY, FIXED, Mode, Plan, TUNED, backends, case, on_default_backend, ours_and_peers, peers,
    simulated,
};
use crate::inputs::RealTrace;

/// A trace with this many distinct keys gets a chart of hit ratio against capacity.
const CHARTED_FROM: usize = 2_000;
/// Traces are slow to replay, so the backends and the other policies meet them at one size only:
/// the nearest to this.
const MAIN_SIZE: usize = 1_000;
/// They meet only traces of at most this many requests, but the backends always meet the first.
const SHORT: usize = 1_000_000;

impl Plan<'_> {
    fn trace_sizes(&self, trace: &RealTrace) -> Vec<usize> {
        let default = &[1_000, 30_000, 100_000];
        // One middling size, the larger if the trace has the keys for it.
        let middling = if trace.distinct >= 50_000 { 30_000 } else { 5_000 };
        let mut sizes = self.sizes([default, default, &[100, 1_000, middling, 100_000]]);
        if self.sizes.is_empty() {
            // A cache that holds most of the keys tells little.
            sizes.retain(|size| size * 5 <= trace.distinct * 3);
            if sizes.is_empty() {
                sizes.push(trace.distinct.div_ceil(3));
            }
        }
        sizes
    }

    pub(super) fn trace(&mut self, trace: &RealTrace, is_first: bool) {
        let has_backends = is_first || trace.requests <= SHORT;
        let sizes = self.trace_sizes(trace);
        let main = sizes.iter().copied().min_by_key(|size| size.abs_diff(MAIN_SIZE));
        for size in sizes {
            let request = case(["cache", &trace.name, "request"], size).of_trace(trace);
            self.add(request.clone(), &ours_and_peers());
            if Some(size) == main && has_backends || !self.sizes.is_empty() {
                self.add(request.clone(), &backends(Some(FIXED)));
                if self.mode == Mode::Full && trace.requests <= SHORT {
                    self.add(request, &simulated(&FAMILY));
                }
            }
        }
        if self.mode == Mode::Full && self.sizes.is_empty() && trace.distinct >= CHARTED_FROM {
            self.chart(trace);
        }
    }

    fn chart(&mut self, trace: &RealTrace) {
        // Of the peers, one LRU stands for both, and moka is too slow for so many passes.
        let others = [peers(&["quick_cache", "schnellru"]), simulated(&["arc", "opt"])];
        let contenders = [on_default_backend(&[TUNED]), others.concat()].concat();
        for size in (1..=7).rev().map(|halvings| trace.distinct >> halvings) {
            self.add(case(["cache", &trace.name, "hit-ratio"], size).of_trace(trace), &contenders);
        }
    }
}
