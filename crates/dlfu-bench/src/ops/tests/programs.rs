//! A program drives std's heap and logs its calls in each style. Reading the log gives them back.

use std::collections::BinaryHeap;

use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64;

use super::flagged;
use super::validity::run;
use crate::call_trace::Call;

/// A push, a pull and a pull of an empty queue. `%` stands for the key, and `$` for the priority.
const STYLES: [[&str; 3]; 22] = [
    ["push % $", "pull % $", "pull None"],
    ["push $", "pop $", "pop -> None"],
    ["push Reverse($)", "pop -> Some(Reverse($))", "pop -> None"],
    ["push(%, $)", "pop -> Some((%, $))", "pop -> None"],
    ["heap.push(($, %))", "heap.pop() = Some(($, %))", "heap.pop() = None"],
    ["push (%, $)", "pop (%, $)", "pop (empty)"],
    ["push ('n%', $)", "pop: ('n%', $)", "pop: empty"],
    ["push Job { id: %, deadline: $ }", "pop -> Some(Job { id: %, deadline: $ })", "pop -> None"],
    ["Push { id: JobId(%), due: $ }", "Pop { id: JobId(%), due: $ }", "Pop(None)"],
    ["pushed id: %, deadline: $, len: 3", "popped id: %, deadline: $", "popped nothing"],
    ["deadline=$ id=% op=push", "id=% op=pop deadline=$", "op=pop result=None"],
    ["push\tid=%\tdeadline=$", "pop\tid=%\tdeadline=$", "pop\tid=None"],
    ["pushed job % with priority $", "job % popped with priority $", "popped nothing"],
    ["order pushed order=x job_id=% cost=$", "order popped job_id=% cost=$", "pop result=None"],
    ["op=\"push\" id=% deadline=$", "op=\"pop\" id=% deadline=$", "op=\"pop\" id=None"],
    ["msg=\"push % $\" level=info", "msg=\"pop % $\" level=info", "msg=\"pop None\""],
    ["push job=Job { id: %, score: $ }", "pop job=Some(Job { id: %, score: $ })", "pop job=None"],
    [
        r#"{"op":"push","id":%,"priority":"$"}"#,
        r#"{"priority":"$","id":%,"op":"pop"}"#,
        r#"{"op":"pop","id":null}"#,
    ],
    [
        r#"{"level":"INFO","fields":{"message":"pushed","id":%,"due":"$"},"span":{"id":1,"name":"run"}}"#,
        r#"{"level":"INFO","fields":{"message":"popped","id":%,"due":"$"},"spans":[{"id":1}]}"#,
        r#"{"level":"INFO","fields":{"message":"pop -> None"},"target":"app::queue"}"#,
    ],
    [
        r#"{"event": "enqueue", "job": {"id": "%", "name": "x", "deadline": "$"}}"#,
        r#"{"event": "dequeue", "job": "Some(Job { id: %, deadline: $ })"}"#,
        r#"{"event": "dequeue", "job": null}"#,
    ],
    ["insert % -> $", "extract_min => % ($)", "extract_min => null"],
    ["push,%,$", "pull,%,$", "pull,None,"],
];

const PREFIXES: [&str; 8] = [
    "",
    "[2026-03-03T10:00:00Z DEBUG app::update] ",
    "\x1b[2m2026-03-03T10:00:00.1Z\x1b[0m \x1b[32m INFO\x1b[0m \x1b[1mpoll{\x1b[0mid=3}: app::queue: ",
    "Mar  3 10:00:00 host app[123]: ",
    "2026-03-03 10:00:00,123 [main] INFO  com.example.Scheduler - ",
    "DEBUG:root:",
    "12.5 | INFO | scheduler | ",
    "I0303 10:00:00.123456 77 queue.cc:41] ",
];

const PROSE: [&str; 9] = [
    "listening on 127.0.0.1:80",
    "will update 3 peers",
    "update available",
    "added 3 workers",
    "set timeout 30",
    "cache cleared",
    "failed to push 7 9",
    "top level config loaded",
    "stats pushed=10 popped=9",
];

/// Ways to write the priority `n`, each in the order of the numbers.
const PRIORITIES: [fn(i64) -> String; 4] = [
    |n| n.to_string(),
    |n| format!("{:?}", std::time::Duration::from_micros(250 * n as u64)),
    |n| format!("2026-03-03T{}:00:{:02}.{}+0{}:00", 10 + n % 2, n / 2, n % 2 * 5, n % 2),
    |n| format!("OrderedFloat({n}.5)"),
];

/// Each call's place in a style, its key and its priority. Keys repeat, and so do priorities.
fn program(sign: i64, random: &mut Pcg64) -> Vec<(usize, i64, i64)> {
    let (mut heap, mut calls) = (BinaryHeap::new(), Vec::new());
    while calls.len() < 40 || !heap.is_empty() {
        if calls.len() < 8 || calls.len() < 40 && random.random_bool(0.5) {
            let (key, priority) = (random.random_range(0..6), random.random_range(1..9));
            heap.push((sign * priority, sign * key));
            calls.push((0, key, priority));
        } else {
            calls.push(
                heap.pop().map_or((2, 0, 0), |(priority, key)| (1, sign * key, sign * priority)),
            );
        }
    }
    calls.push((2, 0, 0));
    calls
}

/// Checks that the log of a random program is read as the calls that it made.
fn check(style: [&str; 3], prefix: &str, priority: fn(i64) -> String, random: &mut Pcg64) {
    let sign = if random.random() { 1 } else { -1 };
    let (made, mut log) = (program(sign, random), String::new());
    for &(call, key, n) in &made {
        let line = style[call].replace('%', &key.to_string()).replace('$', &priority(n));
        log += &format!("{prefix}{line}\n");
        if random.random_bool(0.2) {
            log += &format!("{prefix}{}\n", PROSE[random.random_range(0..PROSE.len())]);
        }
    }
    let (call_trace, _) = flagged(&log, "").unwrap_or_else(|error| panic!("{error}\n{log}"));
    assert_eq!(run(&call_trace), [], "{log}");
    let made = Vec::from_iter(made.into_iter().filter(|&(call, ..)| call < 2));
    assert_eq!(call_trace.calls.len(), made.len(), "{log}");
    let mut pushes = Vec::new();
    for (&read, (call, _, priority)) in call_trace.calls.iter().zip(made) {
        match (read, call) {
            (Call::Push(_, float), 0) => pushes.push((-sign * priority, float)),
            other => assert_eq!(other, (Call::Pull, 1), "{log}"),
        }
    }
    for (a, b) in pushes.iter().flat_map(|a| pushes.iter().map(move |b| (a, b))) {
        assert!(a.0 >= b.0 || a.1 < b.1, "{log}");
    }
}

#[test]
fn every_style_behind_every_prefix() {
    let mut random = Pcg64::seed_from_u64(4);
    for (at, style) in STYLES.into_iter().enumerate() {
        for (turn, prefix) in PREFIXES.into_iter().enumerate() {
            check(style, prefix, PRIORITIES[(at + turn) % PRIORITIES.len()], &mut random);
        }
    }
}
