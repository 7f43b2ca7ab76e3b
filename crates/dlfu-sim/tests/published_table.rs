//! The hit ratios that Donovan Baarda published for the algorithm (github.com/dbaarda/DLFUCache):
//! capacity and history 1,024, over 128 times as many requests.

mod common;

const WORKLOADS: [&str; 5] = ["expo", "jump", "wave", "walk", "mixed"];
const PUBLISHED: [(&str, [f64; 5]); 7] = [
    ("0", [32.4, 31.5, 49.8, 46.6, 29.5]),
    ("1", [33.9, 32.7, 50.2, 46.2, 31.4]),
    ("2", [37.1, 34.5, 47.3, 44.5, 33.9]),
    ("4", [42.6, 34.8, 37.7, 32.5, 36.5]),
    ("8", [45.8, 29.6, 27.8, 26.1, 34.4]),
    ("16", [46.9, 20.5, 16.6, 16.9, 30.5]),
    ("inf", [45.5, 5.4, 2.3, 6.4, 23.8]),
];

fn mean_percent(workload: &str, policy: &str) -> f64 {
    let run = |seed| {
        common::percent(&common::synthetic(workload, 1_024, 128 * 1_024, seed), policy, 1_024, seed)
    };
    (0..4).map(run).sum::<f64>() / 4.0
}

#[test]
fn the_workloads_reproduce_it() {
    for (t, row) in PUBLISHED {
        for (workload, published) in WORKLOADS.into_iter().zip(row) {
            // A walk depends on its seed. His LFU may refuse a new entry; ours never does.
            let allowed = match (workload, t) {
                ("walk", "inf") => continue,
                ("walk", _) => 5.0,
                (_, "inf") => 2.0,
                _ => 1.0,
            };
            let ours = mean_percent(workload, &format!("dlfu:t={t}:history=queue:reorder=eager"));
            assert!((ours - published).abs() <= allowed, "{workload} at T = {t}: {ours}");
        }
    }
}

#[test]
fn self_tuning_is_within_a_point_of_the_best_time_constant() {
    for workload in WORKLOADS {
        let fixed = PUBLISHED.map(|(t, _)| mean_percent(workload, &format!("dlfu:t={t}")));
        let (best, tuned) = (fixed.into_iter().fold(0.0, f64::max), mean_percent(workload, "dlfu"));
        println!("{workload}: {tuned:.2} against {best:.2}");
        assert!(tuned >= best - 1.0, "{workload}");
    }
}
