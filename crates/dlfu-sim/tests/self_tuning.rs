//! The hits of the default cache. `--nocapture` shows the figures that `docs/policy.md` quotes.

mod common;

use common::{cases, percent, real_trace, synthetic};
use dlfu::{Cache, Decay};
use dlfu_sim::{Policy, Setup};
use dlfu_traces::Batch;

#[test]
fn each_phase_of_a_spliced_trace_is_within_2_points_of_that_phase_alone() {
    const SEEDS: u64 = 6;
    // Each of the six changes between recency, a loop and frequency.
    let workloads = ["wave", "loop", "expo", "wave", "expo", "loop", "wave"];
    let mut losses = [0.0; 7];
    for seed in 0..SEEDS {
        let mut setup = Setup::new(1_000);
        setup.seed = seed;
        let mut spliced = "dlfu".parse::<Policy>().unwrap().simulator(&setup).unwrap();
        for (index, workload) in workloads.into_iter().enumerate() {
            let mut phase = synthetic(workload, 1_000, 100_000, seed);
            phase.keys.iter_mut().for_each(|key| *key = key.wrapping_add((index as u64) << 40));
            let before = spliced.finish().hits;
            spliced.feed(&phase);
            let in_splice = (spliced.finish().hits - before) as f64 / 1_000.0;
            losses[index] += (percent(&phase, "dlfu", 1_000, seed) - in_splice) / SEEDS as f64;
        }
    }
    println!("points lost in {workloads:?}: {losses:.2?}");
    assert!(losses.iter().all(|&loss| loss <= 2.0));
}

#[test]
#[ignore = "needs the real traces"]
fn it_beats_the_best_peer_of_each_case_on_average_and_is_never_far_behind() {
    let cases = cases("peers.csv");
    let mut means = [0.0; 10];
    for case in &cases {
        let runs: [f64; 10] =
            std::array::from_fn(|seed| percent(&case.requests, "dlfu", case.capacity, seed as u64));
        let peers = ["lru", "arc", "lirs", "s3fifo", "w_tinylfu", "quick_cache", "moka"];
        let best = peers.map(|peer| case.number(peer)).into_iter().fold(0.0, f64::max);
        let (ours, low, high) = (
            runs.iter().sum::<f64>() / 10.0,
            runs.into_iter().fold(100.0, f64::min),
            runs.into_iter().fold(0.0, f64::max),
        );
        println!("{case}: {ours:.2} ({low:.2} to {high:.2}), best peer {best:.2}");
        assert!(ours >= best - 1.0 && ours >= case.number("lru") - 0.5, "{case}");
        means.iter_mut().zip(runs).for_each(|(mean, run)| *mean += run / cases.len() as f64);
    }
    let mean = means.iter().sum::<f64>() / 10.0;
    println!("mean {mean:.3}; by seed {means:.2?}");
    assert!(mean >= 51.5);
}

#[test]
#[ignore = "needs the real traces"]
fn it_holds_at_capacities_that_played_no_part_in_choosing_its_settings() {
    let cases = [
        ("OLTP", [2_500, 40_000]),
        ("P3", [8_192, 262_144]),
        ("orm-busy", [150, 2_000]),
        ("web07", [100, 1_200]),
        ("sprite", [100, 1_000]),
        ("multi2", [200, 3_000]),
        ("gli", [250, 1_500]),
        ("cs", [200, 1_000]),
        ("cloudphys", [4_000, 20_000]),
    ];
    let (policies, mut sums) = (["dlfu", "arc", "lru"], [0.0; 3]);
    for (name, capacities) in cases {
        let requests = real_trace(name);
        for capacity in capacities {
            let hits = policies.map(|policy| percent(&requests, policy, capacity, 0));
            println!("{name} at {capacity}: {policies:?} {hits:.2?}");
            sums.iter_mut().zip(hits).for_each(|(sum, hits)| *sum += hits / 18.0);
        }
    }
    println!("means {sums:.2?}");
    assert!(sums[0] > sums[1] && sums[0] > sums[2]);
}

/// The hit ratio if T is moved by `step` whenever the mean count is under 1, and back otherwise.
fn steered_by_mean_count(requests: &Batch, capacity: usize, step: f64) -> f64 {
    let builder = Cache::builder(capacity).hasher(Setup::new(capacity).hasher());
    let mut cache = builder.decay(Decay::time_constant(4.0)).build().unwrap();
    for epoch in requests.keys.chunks(capacity / 2) {
        epoch.iter().for_each(|&key| _ = cache.get_or_insert_with(key, || ()));
        let t = cache.time_constant() * if cache.mean_count() < 1.0 { step } else { step.recip() };
        cache.set_decay(Decay::time_constant(t.clamp(0.25, 64.0))).unwrap();
    }
    100.0 * cache.stats().hit_ratio()
}

#[test]
#[ignore = "needs the real traces"]
fn steering_by_the_mean_count_is_no_better_than_a_fixed_time_constant() {
    let cases = cases("peers.csv");
    let mean = |step| {
        cases
            .iter()
            .map(|case| steered_by_mean_count(&case.requests, case.capacity, step))
            .sum::<f64>()
            / 19.0
    };
    let [longer, shorter, fixed] = [1.1, 1.0 / 1.1, 1.0].map(mean);
    println!("longer T under 1: {longer:.2}; shorter: {shorter:.2}; T = 4: {fixed:.2}");
    assert!(longer.max(shorter) < fixed + 0.5);
}
