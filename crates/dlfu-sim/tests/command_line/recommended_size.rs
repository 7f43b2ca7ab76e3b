//! The one size with which the output ends, and what is said of it.

use dlfu_sim::lot;

use crate::common::command::{json, sim};

fn ending(args: &[&str], input: &str) -> String {
    let (status, output, errors) = sim(args, input);
    assert_eq!(status, 0, "{errors}");
    output.rsplit("\n\n").next().unwrap().to_owned()
}

/// An access log with a request a second, each for a key and of a size.
fn access(requests: u64, request: impl Fn(u64) -> (u64, u64)) -> String {
    let line = |row: u64| {
        let time = format!("{:02}:{:02}:{:02}", row / 3_600, row / 60 % 60, row % 60);
        let (key, size) = request(row);
        format!("192.0.2.1 - - [03/Mar/2026:{time} +0000] \"GET /{key} HTTP/1.1\" 200 {size}\n")
    };
    (0..requests).map(line).collect()
}

#[test]
fn it_is_about_the_least_size_within_a_point_of_the_most() {
    for workload in ["synthetic:zipf", "synthetic:walk", "synthetic:loop", "synthetic:jump"] {
        let args = [workload, "--scale", "100", "--policy", "lru"];
        let line = json(&args, "").remove(0);
        let size = line["recommended_capacity"].as_u64().unwrap();
        let capacities = format!("{size},{}", size * 85 / 100);
        let tried = json(&[&args[..], &["--capacity", &capacities]].concat(), "");
        assert_eq!(tried[0]["hit_ratio"], line["recommended_hit_ratio"]);
        let short_by = |at: usize| {
            line["most_hit_ratio"].as_f64().unwrap() - tried[at]["hit_ratio"].as_f64().unwrap()
        };
        assert!(short_by(0) <= 0.010_001 && short_by(1) > 0.01, "{line}");
        assert!(
            line["recommended_unit"] == "entries" && line["recommended_memory_bytes"].is_null()
        );
    }
}

#[test]
fn a_log_with_sizes_gets_megabytes_with_the_overhead_and_its_span() {
    let log = access(7_201, |row| (row % 200, 10_000));
    let text = ending(&["-", "--policy", "lru"], &log);
    assert!(text.starts_with("Recommended size: 2.04 MB, where lru hits 97.22 %."), "{text}");
    assert!(text.contains("160 bytes for each of up to 200 entries"), "{text}");
    assert!(text.ends_with("The log spans 2 h.\n"), "{text}");
    let line = json(&["-", "--policy", "lru"], &log).remove(0);
    assert!(line["recommended_memory_bytes"] == 2_032_000 && line["span_seconds"] == 7_200.0);
    assert!(line["capacity_unit"] == "entries" && line["cautions"].is_null());
}

#[test]
fn the_overhead_is_that_of_the_entries_that_are_held_at_once() {
    // Each key comes twice and then expires. Most are small, so that hundreds would fit.
    let log = access(2_000, |row| (row / 2, if row / 2 % 2 == 0 { 10 } else { 5_000 }));
    let text = ending(&["-", "--policy", "dlfu", "--ttl", "4s", "--capacity", "20kB"], &log);
    assert!(text.contains("for each of up to 2 entries"), "{text}");
}

#[test]
fn it_says_when_no_size_helps_or_the_log_is_too_short() {
    let says = |log: String, words: &str| {
        let text = ending(&["-", "--policy", "lru"], &log);
        assert!(text.contains(words), "{text}");
    };
    says(access(2_000, |row| (row, 9)), "no cache would help.");
    says(access(2_000, |row| (row % 1_990, 9)), "no cache would help much");
    says(access(2_000, |row| (lot(row) % 1_500, 9)), "may still be rising");
    says(access(2_000, |row| (row % 9, if row < 9 { 10 } else { 900 })), "may be too little");
    says(access(50, |row| (row % 3, 9)), "50 requests is too short");
}

#[test]
fn cost_by_is_advised_only_where_it_gains_bytes() {
    // Small values that are seldom asked for take the room of large ones that often are.
    let mixed = access(12_000, |row| match lot(row) % 2 {
        0 => (lot(!row) % 50, 1_000),
        _ => (100 + lot(!row) % 400, 100),
    });
    let even = access(3_000, |row| (lot(row) % 100, 1_000));
    for (log, verdict) in [(mixed, "Take plain dlfu for hits, and add .cost_by"), (even, "noise")] {
        let args = ["-", "--capacity", "40kB", "--policy", "dlfu,dlfu:cost=size"];
        let text = ending(&args, &log);
        assert!(text.contains(verdict), "{text}");
    }
    let (args, log) = (["-", "--capacity", "40kB"], access(9, |row| (row % 3, 9)));
    assert!(sim(&args, &log).1.contains("dlfu:cost=size"));
    assert!(json(&args, &log).iter().all(|line| line["policy"] != "dlfu:cost=size"));
}

#[test]
fn a_hit_or_two_in_a_short_log_is_no_lead() {
    let log = "a\na\nb\nc\na\nb\nd\na\ne\nf\na\nb\n";
    let args = ["-", "--capacity", "3", "--policy", "dlfu,lru"];
    assert!(ending(&args, log).contains("a tie"));
}
