//! Whatever a log does, its call trace is valid, and each change is remarked on.

use rand::seq::IndexedRandom;
use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64;

use super::{CSV, Limits, TEXT, flagged, outcome, remarked};
use crate::call_trace::Call::{Peek, Pull, Push, Remove, Set};
use crate::call_trace::CallTrace;

/// Checks the rules of a call trace on a sorted vector, and returns what is left in it.
pub(super) fn run(call_trace: &CallTrace) -> Vec<(u32, f64)> {
    let (mut queue, mut peak, mut keys) = (Vec::<(u32, f64)>::new(), 0, 0);
    for &call in &call_trace.calls {
        let place = |key| queue.iter().position(|entry| entry.0 == key);
        match call {
            Push(key, _) => assert!(place(key).is_none() && key <= keys),
            Set(key, _) | Remove(key) => _ = queue.remove(place(key).unwrap()),
            Pull => _ = queue.remove(0),
            Peek => assert!(!queue.is_empty()),
        }
        if let Push(key, priority) | Set(key, priority) = call {
            assert!(!priority.is_nan());
            queue.insert(queue.partition_point(|entry| entry.1 <= priority), (key, priority));
            (peak, keys) = (peak.max(queue.len()), keys.max(key + 1));
        }
    }
    assert_eq!((call_trace.peak, call_trace.keys), (peak, keys as usize));
    queue
}

#[test]
fn calls_that_do_not_fit_are_mended_or_skipped() {
    let (call_trace, remarks) =
        remarked("peek\nset a 1\nset a 2\nremove b\npull\npull\nremove a\npush a 3");
    assert_eq!(call_trace.calls, [Push(0, 1.0), Set(0, 2.0), Pull, Push(0, 3.0)]);
    let expected = [
        "line 2: a set of a key that is not in the queue is replayed as a push",
        "line 4 and 1 more: a remove of a key that is not in the queue is skipped",
        "line 1 and 1 more: a pull or peek of an empty queue is skipped",
    ];
    assert_eq!(remarks, expected);
}

#[test]
fn random_logs_leave_what_a_naive_queue_holds() {
    let mut random = Pcg64::seed_from_u64(2);
    let flags = "--ops-order lowest --ops-repeated update";
    for _ in 0..100 {
        let mut log: String = (0..8).map(|key| format!("push k{key} 0\n")).collect();
        let mut naive: Vec<(u32, f64)> = (0..8).map(|key| (key, 0.0)).collect();
        for _ in 0..random.random_range(0..200) {
            let (key, priority) = (random.random_range(0..8), f64::from(random.random_range(0..4)));
            let verb = *["push", "set", "remove", "pull", "peek"].choose(&mut random).unwrap();
            log += &match verb {
                "pull" | "peek" => format!("{verb}\n"),
                _ => format!("{verb} k{key} {priority}\n"),
            };
            match verb {
                "peek" => {}
                "pull" => naive = naive.into_iter().skip(1).collect(),
                _ => naive.retain(|entry| entry.0 != key),
            }
            if matches!(verb, "push" | "set") {
                naive.push((key, priority));
                naive.sort_by(|a, b| a.1.total_cmp(&b.1));
            }
        }
        assert_eq!(run(&flagged(&log, flags).unwrap().0), naive, "{log}");
    }
}

#[test]
fn mangled_files_give_an_error_or_a_valid_call_trace() {
    let (mut random, mut accepted) = (Pcg64::seed_from_u64(3), 0);
    for sample in [TEXT, CSV].repeat(300) {
        let mut bytes = sample.as_bytes().to_vec();
        for _ in 0..random.random_range(1..4) {
            let at = random.random_range(0..bytes.len());
            bytes[at] = *b"\"\n\r\t ,;#-.e09\xff\0".choose(&mut random).unwrap();
        }
        if let Ok((call_trace, _)) = outcome(bytes, Limits::DEFAULT) {
            run(&call_trace);
            accepted += 1;
        }
    }
    assert!((50..550).contains(&accepted), "{accepted} of 600 were accepted");
}
