//! The reports, on runs that are made up here and on stored ones.

mod fairness;
mod files;
mod one_screen;

use std::path::Path;

use dlfu_sim::BackendKind;

use super::Output;
use crate::case::Id;
use crate::plan::{FIXED, TUNED};
use crate::results::{Results, Row};

fn fixture() -> Results {
    Results::load(&Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/fixtures/results-1.json"))
        .unwrap()
}

fn run(rows: impl IntoIterator<Item = Row>) -> Results {
    Results::new(fixture().machine, Vec::new(), rows.into_iter().collect())
}

/// A row of a suite, workload and operation, with a spread of 1 %.
fn row(names: [&str; 3], size: usize, subject: &str, ns: f64) -> Row {
    let [suite, workload, operation] = names.map(String::from);
    let is_cache = matches!(names[0], "cache" | "sync");
    let (subject, policy) = match subject {
        "dlfu" => ("wheel", Some(TUNED)),
        _ => (subject, (is_cache && subject.parse::<BackendKind>().is_ok()).then_some(FIXED)),
    };
    let (subject, policy) = (subject.to_owned(), policy.map(String::from));
    Row {
        id: Id { suite, subject, workload, size, operation, policy, threads: 1 },
        ns_per_op: Some(ns),
        ns_mad: Some(ns / 100.0),
        hit_ratio: is_cache.then_some(0.5),
        bytes_per_entry: Some(64.0),
        ..Row::default()
    }
}

fn case(names: [&str; 3], size: usize, times: &[(&str, f64)]) -> Vec<Row> {
    times.iter().map(|&(subject, ns)| row(names, size, subject, ns)).collect()
}

const HOLD: [&str; 3] = ["queue", "hold", "pull-push"];
const ZIPF: [&str; 3] = ["cache", "zipf", "request"];
const BACKENDS: [(&str, f64); 5] =
    [("binheap", 100.0), ("deque", 50.0), ("cdlist", 400.0), ("wheel", 20.0), ("fifo", 5.0)];
const QUEUE_PEERS: [(&str, f64); 4] = [
    ("std-binaryheap", 125.0),
    ("radix-heap", 62.5),
    ("quickheap", 10.0),
    ("priority-queue", 200.0),
];
const CACHES: [(&str, f64); 5] =
    [("dlfu", 40.0), ("quick_cache", 32.0), ("lru", 25.0), ("schnellru", 16.0), ("moka", 640.0)];

/// Every kind of row, at each of `sizes`.
fn whole_run(sizes: &[usize]) -> Results {
    let queues = [&BACKENDS[..], &QUEUE_PEERS].concat();
    let mut series = vec![HOLD, ["dict", "hold", "pull-push"], ["dict", "timers", "run"]];
    series.extend(["push", "pull", "first-pull"].map(|operation| ["queue", "hold", operation]));
    series.extend(["OLTP", "P3"].map(|trace| ["queue", trace, "cache-calls"]));
    let uses =
        "dijkstra-grid dijkstra-random hold-exponential hold-two-peaked nearly-sorted merge top-k";
    series.extend(uses.split(' ').map(|workload| ["queue", workload, "run"]));
    let mut rows = Vec::new();
    for &size in sizes {
        rows.extend(series.iter().flat_map(|&names| case(names, size, &queues)));
        for workload in ["zipf", "scan", "OLTP", "P3"] {
            rows.extend(case(
                ["cache", workload, "request"],
                size,
                &[&BACKENDS[..], &CACHES].concat(),
            ));
        }
    }
    for operation in ["read", "ttl-hit", "loading-hit"] {
        rows.extend(case(["sync", "zipf", operation], 30_000, &CACHES[..2]));
    }
    for operation in ["serve", "serve-ttl", "serve-tti", "serve-weigher", "serve-weigher-ttl"] {
        rows.extend(case(["sync", "zipf-urls", operation], 30_000, &CACHES[..2]));
    }
    let mut results = run(rows);
    results.traces = vec!["OLTP".to_owned(), "P3".to_owned()];
    results
}

/// The largest size comes first, so that no table is in order by chance.
fn full_run() -> Results {
    whole_run(&[1_000_000, 16, 256, 1_000, 8_192, 30_000, 100_000, 500_000])
}

fn file(results: &Results, name: &str) -> String {
    let files = Output::new(results, Path::new("out")).unwrap().files;
    files.into_iter().find(|file| file.0.ends_with(name)).unwrap().1
}

/// Asserts that `text` has `part`, whatever the spaces and line breaks.
#[track_caller]
fn assert_has(text: &str, part: &str) {
    let squeezed = text.split_whitespace().collect::<Vec<_>>().join(" ");
    assert!(squeezed.contains(part), "no {part:?} in:\n{text}");
}
