use rayon::prelude::*;

use crate::caches::Policy;
use crate::replay::{Comparison, Distribution, Tally};
use crate::workload::{Kind, Workload};

/// Compares on the first `count` workloads that are short and wanted.
fn compare(policy: Policy, count: usize, is_wanted: fn(&Workload) -> bool) -> Vec<Comparison> {
    let is_short = |it: &Workload| it.phases.iter().map(|it| it.requests).sum::<usize>() < 150_000;
    let workloads = (0..).map(Workload::new).filter(|it| is_short(it) && is_wanted(it));
    let workloads: Vec<_> = workloads.take(count).collect();
    workloads.into_par_iter().map(|workload| Comparison::new(workload, policy)).collect()
}

#[test]
fn the_default_is_never_far_below_lru_and_well_above_it_on_average() {
    let comparisons = compare(Policy::Default, 72, |_| true);
    for calls in [Tally::all, Tally::reads] {
        for it in &comparisons {
            assert!(it.lead(calls) >= -2.0 && it.least_lead(calls) >= -10.0, "{it}");
        }
        assert!(Distribution::new(&comparisons, calls).mean() >= 4.5);
    }
}

#[test]
fn with_an_inverted_model_the_guard_keeps_it_near_lru() {
    let [inverted, default] = [Policy::Inverted, Policy::Default]
        .map(|policy| Distribution::new(&compare(policy, 60, |_| true), Tally::all));
    assert!(
        inverted.percentile(5.0) >= -2.5 && inverted.percentile(0.0) >= -6.0,
        "{:?}",
        inverted.leads
    );
    assert!(inverted.mean() < default.mean() - 2.0, "the model was not inverted");
}

#[test]
fn the_reference_has_the_hits_of_a_cache_with_a_time_constant_of_0() {
    // That cache weighs recency against cost per weight, and treats pins in its own way.
    let comparisons = compare(Policy::Lru, 24, |it| {
        it.kind != Kind::Shared && !it.has_costs && !it.has_weights && it.pins.is_none()
    });
    for it in comparisons {
        assert!(it.lead(Tally::all).abs() < 0.2, "{it}");
    }
}
