//! A lack of memory or disk is reported as that.

use std::process::Command;

use crate::common::command::COMMAND;

/// The exit status and standard error of a script, in which `$0` is the command.
fn shell(script: &str) -> (Option<i32>, String) {
    let folder = tempfile::tempdir().unwrap();
    let mut shell = Command::new("sh");
    shell.args(["-c", script, COMMAND]).current_dir(&folder).env("RAYON_NUM_THREADS", "2");
    let output = shell.output().unwrap();
    (output.status.code(), String::from_utf8(output.stderr).unwrap())
}

#[track_caller]
fn assert_fails(script: &str, status: i32, parts: &[&str]) {
    let (found, errors) = shell(script);
    let mentions_all = parts.iter().all(|part| errors.contains(part));
    assert!(found == Some(status) && mentions_all, "{found:?} {errors}");
}

/// A cap on memory that leaves the command so many megabytes beside its own code.
fn cap(megabytes: u64) -> String {
    format!("ulimit -v {}", std::fs::metadata(COMMAND).unwrap().len() / 1_000 + megabytes * 1_000)
}

#[test]
fn the_longest_runs_of_blocks_under_a_cap_on_memory_are_refused_or_counted() {
    let blocks: String =
        (0..3_u64).map(|line| format!("{} 16777216 0 {line}\n", line << 24)).collect();
    let call = "\"$0\" - --format arc --capacity 50% --policy opt";
    let script = format!("ulimit -v 2000000; printf '{blocks}' | {call}");
    assert_fails(&script, 2, &["out of memory", "--sample"]);
}

#[test]
fn a_cache_that_outgrows_memory_is_an_error_and_no_abort() {
    let call = "\"$0\" synthetic:scan --requests 900000000 --capacity 1G --policy lru --json";
    assert_fails(&format!("{}; {call}", cap(60)), 1, &["error: out of memory"]);
}

#[test]
fn a_window_that_does_not_fit_in_memory_is_no_damage() {
    // The start of a zstd frame with a window of 1 GiB, and of an xz block with one of 1.5 GiB.
    let zstd = r"\050\265\057\375\000\240\021\000\000a\n";
    let xz = r"\3757zXZ\000\000\000\377\022\331A\002\000!\001\045\000\000\000;x{A\001\000\001a\n";
    for start in [zstd, xz] {
        let script = format!("{}; printf '{start}' | \"$0\" -", cap(300));
        assert_fails(&script, 1, &["standard input: out of memory"]);
    }
}

#[test]
fn a_full_disk_is_named_with_the_file_that_met_it() {
    let call = "\"$0\" synthetic:zipf --scale 20 --policy lru";
    let cases = [
        (format!("ulimit -f 1; {call}"), "a temporary file"),
        (format!("ulimit -f 1; {call} --json --capacity 1,2,3,4 > results"), "the results"),
        (format!("{call} > /dev/full"), "the results"),
        (format!("ln -s /dev/full plot.svg; {call} --plot plot.svg"), "plot.svg"),
    ];
    for (script, file) in cases {
        assert_fails(&script, 1, &[&format!("out of disk space for {file}")]);
    }
}

#[test]
fn a_flag_sets_how_much_a_file_may_unpack_to() {
    let call = "echo 0 90000 0 0 | \"$0\" - --format arc --policy lru --capacity 1 --json";
    assert_fails(&format!("{call} --unpack-limit 50kB"), 1, &["50000", "--unpack-limit"]);
    assert_eq!(shell(call).0, Some(0));
}
