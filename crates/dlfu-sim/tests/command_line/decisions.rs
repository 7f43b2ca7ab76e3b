//! The summary, samples, targets and advice.

use crate::common::command::{column, json, sim};

const ZIPF: [&str; 3] = ["synthetic:zipf", "--scale", "200"];

fn lines_of(keys: impl Iterator<Item = u64>) -> String {
    keys.map(|key| format!("{key}\n")).collect()
}

fn ending(args: &[&str], input: &str) -> Vec<String> {
    let (status, output, errors) = sim(args, input);
    assert_eq!(status, 0, "{errors}");
    output.rsplit("\n\n").next().unwrap().lines().map(String::from).collect()
}

#[test]
fn the_summary_comes_first() {
    let (_, output, _) = sim(&["-"], "a\nb\na\nc\na\n");
    let summary = "stdin: 5 requests, 3 distinct keys, 2 of them seen once.\nThe most that any cache could hit is 40.00 %.";
    assert!(output.starts_with(summary), "{output}");
}

#[test]
fn a_warm_up_fills_the_cache_and_is_not_counted() {
    let trace = lines_of((0..400).map(|request| request % 100));
    for warm_up in ["100", "25%"] {
        let lines =
            json(&["-", "--capacity", "100", "--policy", "lru,opt", "--warm-up", warm_up], &trace);
        assert_eq!([column(&lines, "requests"), column(&lines, "hits")], [[300.0; 2]; 2]);
    }
    assert_eq!(sim(&["-", "--warm-up", "400"], &trace).0, 2);
}

#[test]
fn a_sample_is_within_its_stated_error() {
    let args =
        ["synthetic:expo", "--scale", "20000", "--requests", "400000", "--capacity", "5k,40k"];
    let run = |sample| {
        json(&[&args[..], &["--policy", "lru,s3-fifo,dlfu,opt", "--sample", sample]].concat(), "")
    };
    for (exact, sampled) in run("1").iter().zip(run("10%")) {
        let error = sampled["hit_ratio_error"].as_f64().unwrap();
        let off = sampled["hit_ratio"].as_f64().unwrap() - exact["hit_ratio"].as_f64().unwrap();
        assert!(off != 0.0 && off.abs() <= error && error < 0.04, "{exact} {sampled}");
        assert!(exact["hit_ratio_error"] == 0.0 && exact["capacity"] == sampled["capacity"]);
    }
}

#[test]
fn a_long_trace_is_sampled_only_if_no_capacity_is_given() {
    let long = ["synthetic:zipf", "--scale", "100000", "--requests", "5000001", "--policy", "lru"];
    let sampled = json(&long, "").pop().unwrap();
    let exact = json(&[&long[..], &["--capacity", &sampled["capacity"].to_string()]].concat(), "")
        .remove(0);
    assert!(sampled["sample"].as_f64().unwrap() < 0.5 && exact["sample"] == 1.0);
    assert!(
        (sampled["hit_ratio"].as_f64().unwrap() - exact["hit_ratio"].as_f64().unwrap()).abs()
            < 0.005
    );
}

#[test]
fn a_target_gives_the_least_capacity_that_reaches_it() {
    let found = json(&[&ZIPF[..], &["--target", "50%", "--policy", "lru,opt,dlfu"]].concat(), "");
    assert!(column(&found, "hit_ratio").iter().all(|&ratio| (0.5..0.51).contains(&ratio)));
    for line in &found[..2] {
        let less = (line["capacity"].as_u64().unwrap() - 1).to_string();
        let args = ["--capacity", &less, "--policy", line["policy"].as_str().unwrap()];
        assert!(column(&json(&[&ZIPF[..], &args].concat(), ""), "hit_ratio")[0] < 0.5);
    }
    let beyond = json(&["-", "--target", "51%"], "1\n1\n");
    assert!(
        beyond
            .iter()
            .all(|line| line["hits"].is_null() && line["note"].as_str().unwrap().contains("50.00"))
    );
}

#[test]
fn it_ends_with_where_memory_stops_paying_what_lru_needs_and_the_call() {
    // Every other request is for one of 100 keys, and the rest never come again.
    let trace =
        lines_of((0..40_000).map(|request| if request % 2 == 0 { request % 200 } else { request }));
    let lines = ending(&["-", "--capacity", "50,120,1000", "--policy", "dlfu,lru"], &trace);
    assert!(lines[0].starts_with("More memory stops paying at 120 entries"), "{lines:?}");
    assert!(lines[1].contains("LRU needs 20") && lines[1].ends_with("% less memory."), "{lines:?}");
    assert_eq!(lines[2], "let cache = dlfu::sync::Cache::builder(120).build()?;");
}

#[test]
fn a_flat_stretch_before_a_loop_fits_is_not_where_memory_stops_paying() {
    let trace = lines_of((0..9_000).map(|request| request % 1_000));
    let lines = ending(&["-", "--policy", "lru", "--capacity", "10,100,500"], &trace);
    assert!(lines[0].contains("still pays") && lines[0].contains("1,000 entries"), "{lines:?}");
    let lines = ending(&["-", "--policy", "lru"], &trace);
    assert!(
        lines.len() == 1 && lines[0].starts_with("Recommended size: 1,000 entries"),
        "{lines:?}"
    );
}

#[test]
fn it_says_so_when_dlfu_needs_more() {
    // Each working set is gone before its counts are.
    let trace = lines_of((0..30_000).map(|request| request / 300 * 100 + request % 100));
    let lines = ending(&["-", "--target", "66.6%", "--policy", "dlfu,lru"], &trace);
    assert!(
        lines[1].contains("LRU needs 100 entries") && lines[1].ends_with("% more memory."),
        "{lines:?}"
    );
}

#[test]
fn what_differs_by_less_than_seeds_do_is_a_tie() {
    // Without any order in the requests, no policy can be better than another.
    let trace = lines_of((0..30_000).map(|request| dlfu_sim::lot(request) % 1_000));
    let args = ["-", "--capacity", "500", "--policy", "w-tinylfu,tinylfu,quick_cache,dlfu"];
    let (_, output, _) = sim(&args, &trace);
    let row = output.lines().find(|line| line.trim_start().starts_with("500 ")).unwrap();
    let mut hits = column(&json(&args, &trace), "hits");
    hits.sort_by(f64::total_cmp);
    assert!(hits[2] < hits[3] && (row.contains("tie") || row.contains('=')), "{output}");
}

#[test]
fn no_advice_goes_beyond_all_keys_or_rests_on_a_tiny_sample() {
    let trace = lines_of((0..9_000).map(|request| request % 1_000));
    let lines = ending(&["-", "--capacity", "10,1M", "--policy", "dlfu,lru"], &trace);
    assert!(
        lines[0].contains("stops paying at 1,000 entries") && lines[1].ends_with("a tie."),
        "{lines:?}"
    );
    let lines = ending(&["-", "--capacity", "500", "--sample", "1%"], &trace);
    assert!(lines.len() == 1 && lines[0].contains("too small"), "{lines:?}");
}
