use super::*;

fn ids(mode: Mode, sizes: &[usize], traces: &[RealTrace]) -> Vec<Id> {
    let mut plan = Plan::new(mode, sizes);
    plan.suites(traces);
    plan.cases.into_iter().map(|case| case.id).collect()
}

fn trace(distinct: usize) -> RealTrace {
    let (name, file) = ("real".to_owned(), "real".into());
    RealTrace { name, file, requests: 5 * distinct, distinct, shortened_to: None }
}

#[test]
fn a_filter_chooses_from_all_default_cases_and_more() {
    let traces = [trace(200_000)];
    let narrowed = ids(Mode::Narrowed, &[], &traces);
    assert!(ids(Mode::Default, &[], &traces).iter().all(|id| narrowed.contains(id)));
    for workload in ["zipf-urls", "zipf-strings", "uniform", "mixed", "costs", "blend"] {
        assert!(narrowed.iter().any(|id| id.workload == workload), "{workload}");
    }
    for operation in ["push", "pull", "change-large", "history-hit", "write-25", "serve-ttl"] {
        assert!(narrowed.iter().any(|id| id.operation == operation), "{operation}");
    }
}

#[test]
fn every_cache_peer_meets_a_trace_at_small_middling_and_large_sizes() {
    let full = ids(Mode::Full, &[], &[trace(180_000)]);
    for &peer in CACHE_PEERS {
        let requests = full.iter().filter(|id| id.workload == "real" && id.operation == "request");
        let sizes: Vec<usize> =
            requests.filter(|id| id.subject == peer).map(|id| id.size).collect();
        assert_eq!(sizes, [100, 1_000, 30_000, 100_000], "{peer}");
    }
}

#[test]
fn chosen_sizes_replace_all_others() {
    for mode in [Mode::Quick, Mode::Default, Mode::Narrowed, Mode::Full] {
        let ids = ids(mode, &[77], &[trace(100)]);
        assert!(!ids.is_empty() && ids.iter().all(|id| id.size == 77), "{mode:?}");
    }
}
