//! Times, and times to live.

use crate::{access, assert_mentions, assert_refused, read};

const MOMENT: f64 = 1_772_532_000.0;

#[test]
fn each_form_of_a_time_gives_the_same_seconds() {
    let forms = [
        ("1772532000.0", "as seconds"),
        ("1772532000000", "as milliseconds"),
        ("1772532000000000", "as microseconds"),
        ("1772532000000000000", "as nanoseconds"),
        ("2026-03-03T10:00:00Z", ""),
        ("2026-03-03 11:00:00.000+01:00", ""),
        ("2026-03-03 10:00:00", ""),
        ("03/Mar/2026:05:00:00 -0500", ""),
    ];
    for (time, unit) in forms {
        let reading = read(format!("ts,key\n{time},a\n"), "--times");
        assert_eq!(reading.batch.times, [MOMENT], "{time}");
        assert_mentions(&reading.description, &[unit]);
    }
    assert_eq!(read(access("\"GET / HTTP/1.1\" 200 1"), "--times").batch.times, [MOMENT]);
}

#[test]
fn times_of_day_pass_midnight() {
    let times = read("time,key\n23:59:59,a\n00:00:01,a\n23:59:58,a\n", "--times").batch.times;
    assert_eq!(times, [86_399.0, 86_401.0, 86_398.0]);
}

#[test]
fn a_date_and_a_time_in_two_columns_are_one_moment() {
    let table = "date,time,key\n2026-03-03,10:00:00,a\n2026-03-05,10:00:00,a\n";
    assert_eq!(read(table, "--times").batch.times, [MOMENT, MOMENT + 172_800.0]);
}

#[test]
fn times_to_live_come_only_with_times() {
    let table = "at,key,TTL,life_ms\n1,a,60,500\n2,a,,-1\n";
    assert!(read(table, "").batch.times_to_live.is_empty());
    assert_eq!(read(table, "--time-column at").batch.times_to_live, [60.0, 0.0]);
    assert_eq!(
        read(table, "--time-column at --ttl-column life_ms").batch.times_to_live,
        [0.5, 0.0]
    );
}

#[test]
fn missing_or_doubtful_times_are_refused() {
    assert_refused("a\nb\n", "--times", &["no times", "--ttl"]);
    assert_refused("at,key\n1,a\n", "--times", &["--time-column", "\"at\""]);
    assert_refused("time,key\n01/02/2026 10:00,a\n", "--times", &["line 2", "--time-column"]);
}

#[test]
fn logged_times_refuse_nothing() {
    let times = |log: &str| read(log, "--logged-times").batch.times;
    let table = "time,key\nsoon,a\n1772532000,a\n1772532001,a\n,a\n1772532002,a\n";
    assert_eq!(times(table), [0.0, 0.0, 1.0, 1.0, 2.0].map(|time| MOMENT + time));
    assert_eq!(times("time,key\n0.9,a\n0.1,a\n0.5,a\n0.2,a\n"), []);
    assert_eq!(times("key\na\n"), []);
    assert_eq!(times("GET /a 200\n"), []);
    assert_refused("GET /a 200\n", "--times", &["no times", "--ttl"]);
}

#[test]
fn times_without_a_year_pass_its_end() {
    let log = "Dec 31 23:59:59 web shop: GET /a 200\nJan  1 00:00:01 web shop: GET /a 200\n";
    let times = read(log, "--times").batch.times;
    assert_eq!(times[1] - times[0], 2.0);
}
