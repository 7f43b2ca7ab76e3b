//! The hits of the default cache. `--nocapture` shows the figures that `docs/policy.md` quotes.

mod common;

use std::hash::BuildHasher;
use std::sync::LazyLock;
use std::time::Duration;

use common::{Case, cases, hasher, mean, percent, real_trace, request_trace, sweep, synthetic};
use dlfu::{Cache, Decay, sync};
use dlfu_sim::{Policy, Setup};
use dlfu_traces::{Batch, Operation};
use foldhash::fast::FixedState;
use rayon::prelude::*;

/// The traces and workloads that did not count when the policy's constants were chosen.
const HELD_OUT: [&str; 7] = ["web07", "cloudphys", "multi2", "cs", "spreading", "blend", "jump"];
const SHIFTING: [&str; 7] =
    ["twice", "spreading", "new-loops", "scans", "moving", "phases", "blend"];

/// A case of `sweep.csv` with our hit ratio.
struct Swept {
    case: Case,
    ours: f64,
}

static SWEPT: LazyLock<Vec<Swept>> = LazyLock::new(|| {
    let run = |case: Case| {
        // Short traces vary most by seed, and cost least.
        let seeds = if case.requests.keys.len() < 500_000 { 5 } else { 1 };
        let ours =
            mean((0..seeds).map(|seed| percent(&case.requests, "dlfu", case.capacity, seed)));
        Swept { case, ours }
    };
    sweep().into_iter().map(run).collect()
});

impl Swept {
    fn best_peer(&self) -> f64 {
        let peers = ["lru", "arc", "lirs", "s3fifo", "w_tinylfu", "merlin"];
        // Some were not run in the smallest caches.
        peers.iter().filter_map(|&peer| self.case.fields[peer].parse().ok()).fold(0.0, f64::max)
    }

    fn is_held_out(&self) -> bool {
        HELD_OUT.contains(&self.case.fields["trace"].as_str())
    }
}

/// The mean lead over the best peer of each case of a kind: in all, and where held out.
fn leads(kind: &str) -> [f64; 2] {
    let lead = |label: &str, is_wanted: fn(&Swept) -> bool| {
        let rows: Vec<_> =
            SWEPT.iter().filter(|row| row.case.fields["kind"] == kind && is_wanted(row)).collect();
        let ours = mean(rows.iter().map(|row| row.ours));
        let best = mean(rows.iter().map(|row| row.best_peer()));
        let peers = ["merlin", "s3fifo", "lru", "opt"].map(|peer| {
            format!("{peer} {:.2}", mean(rows.iter().map(|row| row.case.number(peer))))
        });
        println!(
            "{} {kind} cases, {label}: dlfu {ours:.2}, lead {:+.2}, best peer {best:.2}, {}",
            rows.len(),
            ours - best,
            peers.join(", ")
        );
        ours - best
    };
    lead("tuned on", |row| !row.is_held_out());
    [lead("all", |_| true), lead("held out", Swept::is_held_out)]
}

#[test]
#[ignore = "needs the real traces"]
fn on_services_it_leads_the_best_peer_of_each_case_on_average() {
    let [all, held_out] = leads("service");
    assert!(all >= 0.55 && held_out >= 0.1);
}

#[test]
#[ignore = "needs the real traces"]
fn on_short_loops_it_matches_the_best_peer_of_each_case_on_average() {
    let [all, held_out] = leads("loop");
    assert!(all >= 0.0 && held_out >= 0.0);
}

#[test]
#[ignore = "needs the real traces"]
fn on_no_real_case_is_it_a_point_below_lru() {
    for row @ Swept { case, ours } in SWEPT.iter() {
        let [over_lru, over_best] = [ours - case.number("lru"), ours - row.best_peer()];
        println!("{case}: {ours:.2}, against LRU {over_lru:+.2}, the best peer {over_best:+.2}");
    }
    for Swept { case, ours } in SWEPT.iter() {
        assert!(*ours >= case.number("lru") - 1.0, "{case}");
    }
}

#[test]
#[ignore = "needs the real traces"]
fn without_gets_it_is_on_no_real_case_a_point_below_lru() {
    type Shared = sync::Cache<u64, bool, dlfu::DefaultBackend, FixedState>;
    type Style = fn(&Shared, u64) -> bool;
    let styles: [(&str, Style); 3] = [
        ("remove then insert", |cache, key| {
            cache.remove(&key).is_some() | cache.insert(key, true).is_some()
        }),
        ("insert", |cache, key| cache.insert(key, true).is_some()),
        ("compute", |cache, key| cache.compute(key, |old| Some(old.is_some())) == Some(true)),
    ];
    for (name, style) in styles {
        let lead = |Swept { case, .. }: &Swept| {
            let builder = sync::Cache::builder(case.capacity).shards(16).hasher(hasher(0));
            let (cache, keys) = (builder.build().unwrap(), &case.requests.keys);
            let hits = keys.iter().filter(|&&key| style(&cache, key)).count();
            100.0 * hits as f64 / keys.len() as f64 - case.number("lru")
        };
        let leads: Vec<f64> = SWEPT.par_iter().map(lead).collect();
        let worst = leads.iter().copied().fold(f64::INFINITY, f64::min);
        println!("{name} alone: lead over LRU {:+.2}, at worst {worst:+.2}", mean(leads));
        assert!(worst >= -1.0, "{name}");
    }
}

#[test]
#[ignore = "needs the real traces"]
fn with_sizes_it_beats_gdsf() {
    let requests = request_trace(true);
    let results = [(5_000_000, 36.5), (25_000_000, 42.0)].map(|(budget, target)| {
        let ours = mean((0..3).map(|seed| {
            let mut setup = Setup::new(budget);
            (setup.by_size, setup.seed) = (true, seed);
            let mut cache = "dlfu".parse::<Policy>().unwrap().simulator(&setup).unwrap();
            cache.feed(&requests);
            100.0 * cache.finish().hit_ratio()
        }));
        println!("request in {budget} bytes: {ours:.2}");
        ours >= target
    });
    assert_eq!(results, [true; 2]);
}

#[test]
#[ignore = "needs the real traces"]
fn with_its_size_for_a_cost_it_hits_about_as_many_bytes_as_the_best_peer() {
    let requests = request_trace(true);
    let policies = ["dlfu", "dlfu:cost=size", "lru", "s3-fifo", "sieve", "quick_cache", "moka"];
    let [by_hits, by_size, peers @ ..] = policies.map(|policy| {
        let outcomes = [1, 5, 25, 100].map(|megabytes| {
            let mut setup = Setup::new(megabytes * 1_000_000);
            setup.by_size = true;
            let mut cache = policy.parse::<Policy>().unwrap().simulator(&setup).unwrap();
            cache.feed(&requests);
            cache.finish()
        });
        let hits = mean(outcomes.map(|outcome| 100.0 * outcome.hit_ratio()));
        let bytes = mean(outcomes.map(|outcome| 100.0 * outcome.byte_hit_ratio.unwrap()));
        println!("request, {policy}: {hits:.1} % of requests and {bytes:.1} % of bytes");
        bytes
    });
    assert!(by_size > by_hits + 1.0 && peers.iter().all(|&peer| by_size > peer - 0.5));
}

#[test]
fn on_shifting_workloads_it_has_most_of_beladys_hits_and_is_never_a_point_below_lru() {
    let mut worst = f64::INFINITY;
    let rows = SHIFTING.map(|workload| {
        let runs = [(250, 0), (250, 1), (1_000, 2), (1_000, 3)].map(|(capacity, seed)| {
            let requests = synthetic(workload, capacity, 200 * capacity, seed);
            ["dlfu", "lru", "arc", "opt"]
                .map(|policy| percent(&requests, policy, capacity as usize, seed))
        });
        let means: [f64; 4] = std::array::from_fn(|policy| mean(runs.map(|run| run[policy])));
        let least = runs.iter().map(|run| run[0] - run[1]).fold(f64::INFINITY, f64::min);
        println!("{workload}: dlfu, lru, arc, opt {means:.2?}; least lead over LRU {least:+.2}");
        worst = worst.min(least);
        (HELD_OUT.contains(&workload), means)
    });
    let share = |label: &str, held_out: &[bool]| {
        let rows = rows.iter().filter(|row| held_out.contains(&row.0));
        let [ours, limit] = [0, 3].map(|policy| mean(rows.clone().map(|row| row.1[policy])));
        println!("shifting, {label}: {:.1} % of Belady's hits", 100.0 * ours / limit);
        ours / limit
    };
    share("tuned on", &[false]);
    let [all, held_out] = [share("all", &[false, true]), share("held out", &[true])];
    assert!(all >= 0.85 && held_out >= 0.82 && worst >= -1.0);
}

#[test]
fn each_phase_of_a_spliced_trace_is_within_2_points_of_that_phase_alone() {
    const SEEDS: u64 = 6;
    // Each of the six changes between recency, a loop and frequency.
    let workloads = ["wave", "loop", "expo", "wave", "expo", "loop", "wave"];
    let (mut losses, mut leads) = ([0.0; 7], [0.0; 7]);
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
            leads[index] += (in_splice - percent(&phase, "lru", 1_000, seed)) / SEEDS as f64;
        }
    }
    println!("points lost in {workloads:?}: {losses:.2?}; leads over LRU {leads:.2?}");
    assert!(losses.iter().all(|&loss| loss <= 2.0));
}

#[test]
fn when_a_working_set_that_fits_is_replaced_it_is_within_2_points_of_lru() {
    // Keys drawn evenly from 900, which are all new every 10,000 requests.
    let key = |time: u64| time / 10_000 * 900 + hasher(1).hash_one([time; 2]) % 900;
    let requests: Batch = (0..120_000).map(key).collect::<Vec<_>>().into();
    let [ours, exact, lru] =
        ["dlfu", "dlfu-exact", "lru"].map(|policy| percent(&requests, policy, 1_000, 0));
    println!("replaced working set: {ours:.2}, dlfu-exact {exact:.2}, LRU {lru:.2}");
    assert!(ours >= lru - 2.0);
}

#[test]
#[ignore = "needs the real traces"]
fn at_the_capacities_of_the_other_peers_it_matches_the_best_of_each_case_on_average() {
    let rows = cases("peers.csv").into_iter().map(|case| {
        let ours = percent(&case.requests, "dlfu", case.capacity, 0);
        let peers = ["lru", "arc", "lirs", "s3fifo", "w_tinylfu", "quick_cache", "moka"];
        let best = peers.map(|peer| case.number(peer)).into_iter().fold(0.0, f64::max);
        println!("{case}: {ours:.2}, best peer {best:.2}");
        assert!(ours >= best - 3.5 && ours >= case.number("lru") - 0.5, "{case}");
        (ours, best)
    });
    let (ours, best): (Vec<_>, Vec<_>) = rows.unzip();
    let [ours, best] = [ours, best].map(mean);
    println!("peers.csv: dlfu {ours:.2}, best peer {best:.2}");
    assert!(ours >= best + 0.2);
}

#[test]
#[ignore = "needs the real traces"]
fn sharding_costs_little_on_average_and_about_a_point_at_worst() {
    let mut losses = Vec::new();
    for Swept { case, ours } in SWEPT.iter().filter(|row| row.case.capacity >= 1_024) {
        // As many shards as a machine of 8 cores gets.
        let builder = sync::Cache::builder(case.capacity).shards(64);
        let cache = builder.hasher(hasher(0)).build().unwrap();
        case.requests.keys.iter().for_each(|&key| cache.get_or_insert_with(key, || ()));
        let loss = ours - 100.0 * cache.stats().hit_ratio();
        println!("{case}: sharding costs {loss:+.2}");
        losses.push(loss);
    }
    let worst = losses.iter().copied().fold(0.0, f64::max);
    println!(
        "sharding, {} cases: mean {:+.2}, worst {worst:+.2}",
        losses.len(),
        mean(losses.clone())
    );
    assert!(worst <= 1.5 && mean(losses) <= 0.3);
}

#[test]
#[ignore = "needs the real traces"]
fn resizing_by_one_now_and_then_costs_under_a_point() {
    let requests = real_trace("OLTP");
    let [steady, resized] = [false, true].map(|resizes| {
        let mut single = Cache::builder(5_000).hasher(hasher(0)).build().unwrap();
        let shared = sync::Cache::builder(5_000).shards(16).hasher(hasher(0)).build().unwrap();
        for (index, keys) in requests.keys.chunks(5_000).enumerate() {
            if resizes {
                single.resize(5_000 + index % 2);
                shared.resize(5_000 + index % 2);
            }
            for &key in keys {
                single.get_or_insert_with(key, || ());
                shared.get_or_insert_with(key, || ());
            }
        }
        [single.stats(), shared.stats()].map(|stats| 100.0 * stats.hit_ratio())
    });
    println!("single and shared: resized {resized:.2?}, steady {steady:.2?}");
    assert!(resized[0] > steady[0] - 1.0 && resized[1] > steady[1] - 1.0);
}

#[test]
fn on_synthetic_workloads_it_stays_near_the_exact_policy() {
    let losses = SHIFTING.map(|workload| {
        mean((0..2).map(|seed| {
            let requests = synthetic(workload, 500, 60_000, seed);
            percent(&requests, "dlfu-exact", 500, seed) - percent(&requests, "dlfu", 500, seed)
        }))
    });
    println!("behind dlfu-exact on {SHIFTING:?}: {losses:.2?}, mean {:.2}", mean(losses));
    assert!(mean(losses).abs() <= 1.0 && losses.iter().all(|loss| loss.abs() <= 2.5));
}

#[test]
fn with_writes_removals_and_expiry_it_stays_near_the_exact_policy() {
    use Operation::{Delete, Probe, Read, Write};
    let mixes: [&[Operation]; 4] = [&[Write], &[Read, Read, Delete], &[Probe, Write], &[Read]];
    for (mix, life) in mixes.into_iter().zip([None, None, None, Some(3_000)]) {
        let mut requests = synthetic("blend", 500, 60_000, 0);
        let calls = 0..requests.keys.len();
        // Writes alone are not requests, so every tenth call asks.
        let operation = |call: usize| if call % 10 == 9 { Read } else { mix[call % mix.len()] };
        requests.operations = calls.clone().map(operation).collect();
        requests.times = calls.map(|call| call as f64).collect();
        let [ours, exact, lru] = ["dlfu", "dlfu-exact", "lru"].map(|policy| {
            let mut setup = Setup::new(500);
            setup.time_to_live = life.map(Duration::from_secs);
            let mut cache = policy.parse::<Policy>().unwrap().simulator(&setup).unwrap();
            cache.feed(&requests);
            100.0 * cache.finish().hit_ratio()
        });
        println!("{mix:?}, life {life:?}: {ours:.2}, dlfu-exact {exact:.2}, LRU {lru:.2}");
        assert!((ours - exact).abs() <= 2.5 && ours.min(exact) > lru);
    }
}

#[test]
#[ignore = "needs the real traces"]
fn on_the_short_real_traces_it_stays_near_the_exact_policy() {
    let mut losses = Vec::new();
    for Swept { case, ours } in SWEPT.iter().filter(|row| row.case.requests.keys.len() < 200_000) {
        let exact = percent(&case.requests, "dlfu-exact", case.capacity, 0);
        println!("{case}: {ours:.2}, dlfu-exact {exact:.2}");
        losses.push(exact - ours);
    }
    println!("behind dlfu-exact, {} cases: mean {:.2}", losses.len(), mean(losses.clone()));
    assert!(losses.iter().all(|loss| (-4.5..=2.0).contains(loss)));
    assert!(mean(losses).abs() <= 0.6);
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

#[test]
#[ignore = "needs the real traces"]
fn a_forecast_is_near_real_caches_of_its_sizes() {
    let errors = |case: &Case| {
        let keys = &case.requests.keys[..case.requests.keys.len().min(2_000_000)];
        let run = |capacity, forecasts: bool| {
            let builder = Cache::builder(capacity).hasher(hasher(forecasts.into()));
            let mut cache = if forecasts { builder.forecast() } else { builder }.build().unwrap();
            keys.iter().for_each(|&key| _ = cache.get_or_insert_with(key, || 0_u64));
            cache
        };
        let forecast = run(case.capacity, true).forecast().unwrap();
        [case.capacity / 4, case.capacity / 2, case.capacity * 2, case.capacity * 4].map(|other| {
            let real = run(other, false).stats().hit_ratio();
            100.0 * (forecast.hit_ratio_at(other).unwrap() - real).abs()
        })
    };
    // A smaller cache samples all its keys.
    let mut cases = cases("peers.csv");
    cases.retain(|case| case.capacity > 1_024);
    let errors: Vec<f64> = cases.par_iter().flat_map(errors).collect();
    let (worst, mean) = (errors.iter().copied().fold(0.0, f64::max), mean(errors));
    println!(
        "error of {} forecasts: {mean:.2} points on average, {worst:.2} at worst",
        cases.len()
    );
    assert!(mean <= 0.5 && worst <= 3.0);
}
