//! The command, as a user calls it.

mod common;
#[path = "command_line/decisions.rs"]
mod decisions;
#[cfg(target_os = "linux")]
#[path = "command_line/limits.rs"]
mod limits;
#[path = "command_line/merging.rs"]
mod merging;
#[path = "command_line/recommended_size.rs"]
mod recommended_size;
#[path = "command_line/service_logs.rs"]
mod service_logs;

use std::process::Command;

use common::command::{COMMAND, column, json, sim};
use serde_json::Value;

#[test]
fn json_has_the_promised_fields() {
    let lines = json(
        &["-", "--capacity", "2", "--policy", "dlfu:T=4,lru", "--backend", "deque"],
        "a\nb\na\nc\n",
    );
    let expected = serde_json::json!({"trace": "stdin", "policy": "dlfu:T=4", "backend": "deque", "capacity": 2, "requests": 4, "hits": 1, "hit_ratio": 0.25});
    assert!(expected.as_object().unwrap().iter().all(|(field, value)| lines[0][field] == *value));
    assert_eq!((lines.len(), &lines[1]["backend"]), (2, &Value::Null));
}

#[test]
fn with_no_flag_it_picks_capacities_and_policies_even_from_a_pipe() {
    let (status, table, errors) =
        sim(&["-"], &(0..9_000).map(|n| format!("{}\n", n % 1_000)).collect::<String>());
    let told = r#"standard input: read as text, a key a line; first keys "0", "1", "2""#;
    assert_eq!((status, errors.trim()), (0, told));
    assert!(
        ["9,000 requests", "dlfu", "lru", "opt", " 500 "].iter().all(|part| table.contains(part)),
        "{table}"
    );
}

#[test]
fn every_policy_repeats_itself_and_stays_under_belady() {
    let policies = dlfu_sim::Policy::NAMES.join(",") + ",dlfu:half-life=500,dlfu:half-life-ms=500";
    let args = ["synthetic:mixed", "--scale", "100", "--capacity", "1,100", "--policy", &policies];
    let lines = json(&args, "");
    assert_eq!(lines, json(&args, ""));
    assert_ne!(
        column(&lines, "hits"),
        column(&json(&[&args[..], &["--seed", "1"]].concat(), ""), "hits")
    );
    let hits = column(&lines[lines.len() / 2..], "hits");
    assert!(hits.iter().all(|&own| own > hits[2] / 3.0 && own <= hits[2]), "{hits:?}");
}

#[test]
fn capacities_are_entries_shares_or_bytes() {
    let text =
        (0..400).fold("key,size\n".to_owned(), |text, n| text + &format!("{},100\n", n % 200));
    let lines = json(&["-", "--policy", "lru", "--capacity", "10k,1%,20kB,19.9kB"], &text);
    assert_eq!(column(&lines, "capacity"), [10_000.0, 2.0, 20_000.0, 19_900.0]);
    assert_eq!(column(&lines, "hits"), [200.0, 0.0, 200.0, 0.0]);
}

#[test]
fn all_backends_are_timed_and_one_that_is_too_small_says_so() {
    let lines =
        json(&["-", "--policy", "dlfu", "--capacity", "70000", "--backend", "all"], "1\n1\n");
    assert_eq!(lines.len(), dlfu_sim::BackendKind::ALL.len());
    for line in lines {
        assert_eq!(line["backend"] == "idxlist16", line["note"].is_string());
        assert_eq!(line["note"].is_null(), line["ns_per_request"].is_f64());
    }
}

#[test]
fn a_wrong_call_is_status_2_and_a_bad_file_1_with_no_result() {
    let calls: [(&[&str], &str, i32); 9] = [
        (&["-", "--capacity", "0"], "1", 2),
        (&["-", "--capacity", "1GB"], "1", 2),
        (&["-", "--policy", "dlfu:t=-1"], "1", 2),
        (&["-", "--policy", "lru:t=1"], "1", 2),
        (&["-", "--backend", "idxlist16", "--capacity", "1M"], "1", 2),
        (&["synthetic:nothing"], "", 2),
        (&["no such file"], "", 1),
        (&["-"], "", 1),
        (&["-", "--format", "u32be", "--capacity", "1"], "1234567", 1),
    ];
    for (args, input, expected) in calls {
        let (status, output, errors) = sim(args, input);
        assert_eq!((status, output.as_str()), (expected, ""), "{args:?}");
        assert!(errors.contains("error: "));
    }
}

#[test]
fn a_bad_trace_does_not_cost_the_results_of_the_others() {
    let (status, output, _) = sim(&["no such file", "-", "--capacity", "1"], "1\n1\n");
    assert!(status == 1 && output.contains("50.00"));
}

#[cfg(unix)]
#[test]
fn a_name_stays_text_in_csv_and_svg() {
    let folder = tempfile::tempdir().unwrap();
    for name in ["<b>=1+1|x", "=1+1,\"x"] {
        let (trace, plot) = (folder.path().join(name), folder.path().join("plot.svg"));
        std::fs::write(&trace, "1\n1\n").unwrap();
        let (_, csv, _) =
            sim(&[trace.to_str().unwrap(), "--csv", "--plot", plot.to_str().unwrap()], "");
        let first = csv::Reader::from_reader(csv.as_bytes()).records().next().unwrap().unwrap();
        assert!(first[0].ends_with(name) && !first[0].starts_with('='));
        let svg = std::fs::read_to_string(plot).unwrap();
        assert!(svg.contains("=1+1") && !svg.contains("<b>"));
    }
}

#[test]
fn a_reader_that_has_gone_is_a_quiet_exit() {
    let (reader, writer) = std::io::pipe().unwrap();
    drop(reader);
    let output = Command::new(COMMAND)
        .args(["synthetic:scan", "--requests", "9"])
        .stdout(writer)
        .output()
        .unwrap();
    assert!(
        output.status.success() && output.stderr.iter().filter(|&&byte| byte == b'\n').count() == 1
    );
}

fn shared(path: &str) -> String {
    common::shared("traces").join(path).to_str().unwrap().to_owned()
}

#[test]
#[ignore = "needs the real traces"]
fn the_three_forms_of_one_trace_give_the_same_hits() {
    let hits = |path, more: &[&str]| {
        column(
            &json(&[&[shared(path).as_str(), "--capacity", "1k,10%"], more].concat(), ""),
            "hits",
        )
    };
    let text = hits("cloudphys.txt", &[]);
    assert_eq!(text, hits("other-forms/cloudphys.csv", &["--key-column", "lbn"]));
    assert_eq!(text, hits("other-forms/cloudphys.oracleGeneral.bin", &[]));
}

#[test]
#[ignore = "needs the real traces"]
fn with_sizes_lru_matches_libcachesim_and_dlfu_is_near_its_gdsf() {
    let columns = [
        "--key-column",
        "2",
        "--size-column",
        "3",
        "--capacity",
        "5MB,25MB",
        "--policy",
        "lru,dlfu,dlfu:t=4",
    ];
    let ratios = column(
        &json(&[&[shared("other-forms/request.txt.xz").as_str()], &columns[..]].concat(), ""),
        "hit_ratio",
    );
    println!("{ratios:.4?}");
    for (ratios, (lru, gdsf)) in ratios.chunks(3).zip([(0.2675, 0.3568), (0.3393, 0.4173)]) {
        assert!((ratios[0] - lru).abs() < 0.0001 && ratios[1].min(ratios[2]) >= gdsf - 0.005);
    }
}
