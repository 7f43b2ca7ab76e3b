//! Several files as one trace.

use std::io::Write;

use dlfu_sim::lot;
use flate2::write::GzEncoder;

use crate::common::command::{column, json, sim};

const FLAGS: [&str; 5] = ["--capacity", "3,20", "--policy", "lru,dlfu", "--json"];

/// The outcome of a call on files of these names and contents.
fn call(files: &[(&str, String)], flags: &[&str]) -> (i32, String, String) {
    let folder = tempfile::tempdir().unwrap();
    let write = |(name, text): &(&str, String)| {
        let path = folder.path().join(name);
        let mut file: Box<dyn Write> = Box::new(std::fs::File::create(&path).unwrap());
        if name.ends_with(".gz") {
            file = Box::new(GzEncoder::new(file, Default::default()));
        }
        file.write_all(text.as_bytes()).unwrap();
        path.to_str().unwrap().to_owned()
    };
    let paths: Vec<String> = files.iter().map(write).collect();
    sim(&paths.iter().map(String::as_str).chain(flags.iter().copied()).collect::<Vec<_>>(), "")
}

#[track_caller]
fn assert_merges_to(files: &[(&str, String)], whole: &str) -> String {
    let (status, output, errors) = call(files, &[&FLAGS[..], &["--merge"]].concat());
    assert_eq!(status, 0, "{errors}");
    let merged: Vec<_> = output.lines().map(|line| serde_json::from_str(line).unwrap()).collect();
    let expected = json(&[&["-"], &FLAGS[..4]].concat(), whole);
    for field in ["requests", "hits"] {
        assert_eq!(column(&merged, field), column(&expected, field), "{errors}");
    }
    errors
}

#[track_caller]
fn assert_refused(files: &[(&str, String)], cause: &str) {
    let (status, output, errors) = call(files, &["--merge"]);
    assert!(status == 1 && output.is_empty() && errors.contains(cause), "{errors}");
}

fn key(row: u64) -> String {
    format!("/item/{}", lot(row) % 7 * (lot(!row) % 9))
}

/// Rows of an access log, ten to a second.
fn access(rows: impl Iterator<Item = u64>) -> String {
    let line = |row: u64| {
        let time = format!("{:02}:{:02}:{:02}", row / 36_000, row / 600 % 60, row / 10 % 60);
        format!("192.0.2.1 - - [03/Mar/2026:{time} +0000] \"GET {} HTTP/1.1\" 200 9\n", key(row))
    };
    rows.map(line).collect()
}

fn table(start: u64, rows: std::ops::Range<u64>) -> String {
    rows.fold("time,key\n".to_owned(), |text, row| {
        text + &format!("{},{}\n", start + row, key(row))
    })
}

#[test]
fn rotated_files_in_any_order_are_the_log_that_they_were_cut_from() {
    for seed in 0..8 {
        // The second file is often within one second, so that only its name tells its place.
        let first = 50 + lot(seed) % 200;
        let (second, third) = (first + 1 + seed, 300 + lot(!seed) % 100);
        let mut files = [
            ("access.log.10.gz", access(0..first)),
            ("access.log.9", access(first..second)),
            ("access.log.3.gz", String::new()),
            ("access.log.2", access(second..third).trim_end().to_owned()),
            ("access.log.1", "\0".repeat(9) + &access(third..500)),
            ("access.log", String::new()),
        ];
        files.sort_by_key(|file| lot(seed + file.1.len() as u64));
        assert_merges_to(&files, &access(0..500));
    }
}

#[test]
fn times_decide_whatever_the_names_and_each_file_has_its_own_header() {
    let part = |rows| table(1_772_500_000, rows);
    let files = [("a.csv.2", part(90..200)), ("a.csv", part(0..0)), ("a.csv.1.gz", part(0..90))];
    assert_merges_to(&files, &part(0..200));
    let event = |row| format!("{{\"time\":{row},\"key\":\"{}\"}}\n", key(row));
    let events = |rows: std::ops::Range<u64>| rows.map(event).collect::<String>();
    let files = [("a.json", events(50..99)), ("b.json", "[]".into()), ("c.json", events(0..50))];
    assert_merges_to(&files, &events(0..99));
}

#[test]
fn the_logs_of_several_servers_are_interleaved() {
    // Each second goes to one server, and the first has more than a batch.
    let server = |own| access((0..45_000).filter(|row| (lot(row / 10) % 12).min(2) == own));
    let files = [("a.log", server(2)), ("b.log", server(0)), ("c.log", server(1))];
    assert!(assert_merges_to(&files, &access(0..45_000)).contains("interleaved"));
}

#[test]
fn a_flush_of_redis_reaches_the_keys_of_earlier_files() {
    let line = |row: u64| {
        let command = match (row % 70, lot(row) % 5) {
            (69, _) => "\"FLUSHDB\"".to_owned(),
            (_, 0) => format!("\"SETEX\" \"{}\" \"50\" \"v\"", key(row + 1)),
            _ => format!("\"GET\" \"{}\"", key(row)),
        };
        format!("{}.000000 [0 127.0.0.1:5000] {command}\n", 1_772_500_000 + row)
    };
    let part = |rows: std::ops::Range<u64>| rows.map(line).collect::<String>();
    for [new, middle, old] in [["r.log", "r.log.1.gz", "r.log.2"], ["wed", "tue", "mon"]] {
        let files = [
            (middle, part(65..135).trim_end().to_owned()),
            (new, "OK\n".to_owned() + &part(135..300)),
            (old, part(0..65)),
        ];
        assert_merges_to(&files, &part(0..300));
    }
}

#[test]
fn a_file_may_hold_only_writes() {
    let parts = ["1772500000,a,SET\n1772500001,b,SET\n", "1772500002,a,GET\n1772500003,c,GET\n"];
    let [writes, reads] = parts.map(|rows| format!("time,key,op\n{rows}"));
    assert_merges_to(&[("b.csv", reads), ("a.csv", writes.clone())], &(writes.clone() + parts[1]));
    assert_refused(&[("a.csv", writes.clone()), ("b.csv", writes)], "no read");
}

#[test]
fn files_without_times_go_by_their_rotated_names_or_else_as_given() {
    let keys = |rows: std::ops::Range<u64>| rows.map(|row| key(row) + "\n").collect::<String>();
    let rotated = [("keys", keys(90..150)), ("keys.1", keys(40..90)), ("keys.10", keys(0..40))];
    assert!(assert_merges_to(&rotated, &keys(0..150)).contains("order of their names"));
    let others = [("b", keys(0..40)), ("a", keys(40..150))];
    assert!(assert_merges_to(&others, &keys(0..150)).contains("order given"));
}

#[test]
fn what_has_no_clear_order_is_refused() {
    assert_refused(&[("a", access(0..9)), ("b", "x\ny\nx\n".into())], "has none");
    assert_refused(&[("a.csv", table(0, 0..50)), ("a.csv.1", table(0, 0..50))], "no dates");
    assert_refused(&[("a.csv", table(0, 0..50)), ("a.csv.1", table(80_000, 0..50))], "no dates");
    assert_refused(&[("a", access(0..9)), ("a", access(0..9))], "twice");
    assert_refused(&[("a", String::new()), ("b", String::new())], "no requests");
}

#[test]
fn without_the_flag_files_stay_apart_and_rotated_names_get_a_hint() {
    for (other, hints) in [("a.log.1.gz", true), ("b.log", false)] {
        let (_, output, errors) = call(&[("a.log", access(9..20)), (other, access(0..9))], &FLAGS);
        assert_eq!((output.lines().count(), errors.contains("--merge")), (8, hints));
    }
}
