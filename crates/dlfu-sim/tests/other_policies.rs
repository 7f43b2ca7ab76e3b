//! The other policies and counters, and costs. `--nocapture` shows the figures that the docs quote.

mod common;

use common::{cases, percent, replay, synthetic};

#[test]
fn the_counters_give_the_same_hits_on_every_exact_backend() {
    let requests = synthetic("mixed", 64, 8_000, 1);
    for policy in ["dlfu-stamped:t=4", "dlfu-periodic", "dlfu-fixed"] {
        let heap = replay(&requests, policy, 64, None, 0);
        for backend in dlfu_sim::BackendKind::ALL.iter().filter(|backend| backend.is_exact()) {
            assert_eq!(
                replay(&requests, policy, 64, Some(backend.name()), 0),
                heap,
                "{policy}, {backend}"
            );
        }
    }
}

#[test]
fn knowing_costs_saves_more_of_them() {
    let requests = synthetic("costs", 1_024, 128 * 1_024, 0);
    let saved = ["dlfu", "dlfu:t=4", "lru"]
        .map(|policy| replay(&requests, policy, 1_024, None, 0).cost_saved_ratio().unwrap());
    assert!(saved[0].min(saved[1]) > saved[2] + 0.1, "{saved:?}");
}

#[test]
#[ignore = "needs the real traces"]
fn stamped_and_periodic_counts_stay_close_to_the_growing_increment() {
    let policies =
        ["dlfu:t=4:history=queue:reorder=eager", "dlfu-stamped:t=4", "dlfu-periodic", "dlfu-fixed"];
    let (mut means, mut worst) = ([0.0; 4], [0.0_f64; 4]);
    for case in cases("peers.csv") {
        let hits = policies.map(|policy| {
            100.0 * replay(&case.requests, policy, case.capacity, Some("binheap"), 0).hit_ratio()
        });
        println!("{case}: {hits:.2?}");
        for index in 0..4 {
            means[index] += hits[index] / 19.0;
            worst[index] = worst[index].max((hits[index] - hits[0]).abs());
        }
    }
    println!("{policies:?}: means {means:.2?}, furthest {worst:.2?}");
    assert!(worst[1] <= 0.3 && worst[2] <= 1.0);
}

#[test]
#[ignore = "needs the real traces"]
fn w_tinylfu_is_within_a_point_of_libcachesims() {
    let cases = cases("peers.csv");
    let mean = |policy| {
        cases.iter().map(|case| percent(&case.requests, policy, case.capacity, 0)).sum::<f64>()
            / 19.0
    };
    let [plain, windowed] = ["tinylfu", "w-tinylfu"].map(mean);
    println!("tinylfu {plain:.2}, w-tinylfu {windowed:.2}");
    assert!(windowed >= 45.6);
}

#[test]
#[ignore = "needs the real traces"]
fn s3_fifo_and_arc_are_libcachesims_and_the_peers_are_near_their_figures() {
    let mut moka_leads = Vec::new();
    for case in cases("peers.csv") {
        let mut policies = vec![("s3-fifo", "s3fifo", 0.01), ("arc", "arc", 0.01)];
        if case.requests.keys.len() < 200_000 && cfg!(feature = "peers") {
            policies.push(("quick_cache", "quick_cache", 1.0));
            moka_leads
                .push(percent(&case.requests, "moka", case.capacity, 0) - case.number("moka"));
        }
        for (policy, column, tolerance) in policies {
            let own = percent(&case.requests, policy, case.capacity, 0);
            assert!((own - case.number(column)).abs() <= tolerance, "{policy}, {case}: {own}");
        }
    }
    // Its figures are of one run each, and on a short trace its runs differ by up to 7 points.
    assert!(
        moka_leads.is_empty() || common::mean(moka_leads.clone()).abs() <= 1.0,
        "{moka_leads:?}"
    );
    let requests = common::request_trace(true);
    for (budget, expected) in [(5_000_000, 31.02), (25_000_000, 37.65)] {
        let mut setup = dlfu_sim::Setup::new(budget);
        setup.by_size = true;
        let mut simulator =
            "s3-fifo".parse::<dlfu_sim::Policy>().unwrap().simulator(&setup).unwrap();
        simulator.feed(&requests);
        assert!((100.0 * simulator.finish().hit_ratio() - expected).abs() <= 0.01);
    }
}

/// The hits are those of `Sieve` in the Python package libcachesim 0.3.5.
#[test]
#[ignore = "needs the real traces"]
fn sieve_is_libcachesims() {
    let requests = common::real_trace("cloudphys");
    let hits = [1_000, 10_000].map(|capacity| replay(&requests, "sieve", capacity, None, 0).hits);
    assert_eq!(hits, [19_897, 32_813]);
}

#[test]
fn with_any_operations_and_sizes_no_policy_beats_belady_or_breaks() {
    use dlfu_traces::Operation::{Delete, Read, Write};
    let mut batch = synthetic("zipf", 20, 4_000, 1);
    let draws = || (0..4_000).map(dlfu_sim::lot);
    batch.operations =
        draws().map(|draw| [Read, Read, Read, Write, Delete][draw as usize % 5]).collect();
    batch.sizes = draws().map(|draw| [0, 1, 3, 40, u64::MAX][(draw >> 8) as usize % 5]).collect();
    for name in dlfu_sim::Policy::NAMES {
        let policy: dlfu_sim::Policy = name.parse().unwrap();
        for capacity in [0, 1, 2, 9, 50, 1 << 40, usize::MAX] {
            let hits = |policy| replay(&batch, policy, capacity, None, 0).hits;
            // TinyLFU and moka may refuse an entry, which Belady's rule here never does.
            assert!(
                hits(name) <= hits("opt") || ["tinylfu", "moka"].contains(name),
                "{name} at {capacity}"
            );
            let mut setup = dlfu_sim::Setup::new(capacity);
            setup.by_size = true;
            let simulator = policy.simulator(&setup).map(|mut simulator| simulator.feed(&batch));
            assert_eq!(simulator.is_ok(), policy.takes_sizes());
        }
    }
}
