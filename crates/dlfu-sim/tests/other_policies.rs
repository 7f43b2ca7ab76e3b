//! The other counters, TinyLFU, and costs. `--nocapture` shows the figures that the docs quote.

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
