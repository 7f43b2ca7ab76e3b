//! Hits on real traces, against an independent implementation and against libCacheSim.

mod common;

use common::{cases, percent, replay};
use dlfu_sim::BackendKind;

#[test]
#[ignore = "needs the real traces"]
fn exact_backends_match_the_independent_implementation_and_each_other() {
    for case in cases("exact.csv") {
        let policy = format!("dlfu:t={}:history=queue:reorder=eager", case.fields["t"]);
        let heap = replay(&case.requests, &policy, case.capacity, Some("binheap"), 0);
        assert_eq!(heap.requests as f64, case.number("requests"), "{case}");
        let allowed = if case.number("t") == 0.0 { 0.0 } else { 0.001 * heap.requests as f64 };
        assert!(
            (heap.hits as f64 - case.number("hits")).abs() <= allowed,
            "{case}, {policy}: {heap:?}"
        );

        if case.capacity as u64 * heap.requests <= 1_000_000_000 {
            for backend in BackendKind::ALL.iter().filter(|backend| backend.is_exact()) {
                let outcome =
                    replay(&case.requests, &policy, case.capacity, Some(backend.name()), 0);
                assert_eq!(outcome, heap, "{case}, {policy}, {backend}");
            }
        }
    }
}

#[test]
#[ignore = "needs the real traces"]
fn the_reference_policies_match_libcachesim() {
    for case in cases("peers.csv") {
        for policy in ["lru", "opt", "arc"] {
            let ours = percent(&case.requests, policy, case.capacity, 0);
            assert!((ours - case.number(policy)).abs() <= 0.0051, "{case}, {policy}: {ours}");
        }
    }
}

#[test]
#[ignore = "needs the real traces"]
fn the_wheel_and_the_table_cost_under_half_a_point() {
    let cases = cases("peers.csv");
    let mean = |policy, backend| {
        let ratios = cases.iter().map(|case| {
            replay(&case.requests, policy, case.capacity, Some(backend), 0).hit_ratio()
        });
        100.0 * ratios.sum::<f64>() / cases.len() as f64
    };
    let (fast, exact) =
        (mean("dlfu:t=4", "wheel"), mean("dlfu:t=4:history=queue:reorder=eager", "binheap"));
    println!("wheel and table {fast:.2} %, exact {exact:.2} %");
    assert!(fast >= exact - 0.5);
}
