//! The order of priorities is that of the numbers as they are written.

use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64;

use super::{assert_refused, remarked};
use crate::call_trace::Call;

fn read<T: ToString>(priorities: &[T]) -> (Vec<f64>, Vec<String>) {
    let lines =
        priorities.iter().zip(0..).map(|(p, key)| format!("push {key} {}\n", p.to_string()));
    let (call_trace, remarks) = remarked(lines.collect::<String>());
    let priority = |call| match call {
        Call::Push(_, priority) => priority,
        other => panic!("{other:?} is no push"),
    };
    (call_trace.calls.into_iter().map(priority).collect(), remarks)
}

#[test]
fn numbers_that_floats_tell_apart_keep_their_values() {
    let (floats, remarks) =
        read(&["-inf", "\u{2212}2", "-0", "0.0", ".1", "+1E-1", "100", "1e2", "1e300", "Infinity"]);
    let infinity = f64::INFINITY;
    assert_eq!(floats, [-infinity, -2.0, 0.0, 0.0, 0.1, 0.1, 100.0, 100.0, 1e300, infinity]);
    assert!(floats[2].is_sign_positive() && remarks.is_empty());
}

#[test]
fn numbers_that_floats_merge_become_ranks() {
    for [low, high] in [
        ["1772532000000000001", "1772532000000000002"],
        ["1772532000.000000001", "1772532000.000000002"],
        ["-9007199254740993", "-9007199254740992"],
        ["1e999", "inf"],
        ["0", "1e-999"],
    ] {
        let (floats, remarks) = read(&[high, high, low]);
        assert_eq!(floats, [1.0, 1.0, 0.0]);
        assert!(remarks[0].starts_with("line 3: all priorities are replaced by their ranks"));
    }
}

#[test]
fn any_integers_keep_their_order() {
    let mut random = Pcg64::seed_from_u64(1);
    for _ in 0..100 {
        let base = 1_i128 << random.random_range(0..100);
        let mut draw = || base * random.random_range(-2..=2) + random.random_range(-3..=3);
        let integers: [i128; 12] = std::array::from_fn(|_| draw());
        let (floats, _) = read(&integers);
        for (a, b) in (0..12).flat_map(|a| (0..12).map(move |b| (a, b))) {
            assert_eq!(floats[a].total_cmp(&floats[b]), integers[a].cmp(&integers[b]));
        }
    }
}

#[test]
fn digits_beyond_the_limit_are_remarked_on() {
    let (floats, remarks) = read(&[format!("1{:050}", 0), format!("1{:050}", 1)]);
    assert_eq!(floats, [1e50, 1e50]);
    assert_eq!(remarks, ["line 2: only the first 38 digits of a priority are compared"]);
}

#[test]
fn a_comma_marks_decimals_only_where_that_is_certain() {
    assert_eq!(read(&["1,250", "2,5"]).0, [1.25, 2.5]);
    assert_eq!(read(&["0,250"]).0, [0.25]);
    assert_refused("push a 900\npush b 1,250", "line 2: the comma in \"1,250\" may mark");
    assert_refused("push a 1.250\npush b 2,5", "line 2: with \"2,5\", priorities have both");
}

#[test]
fn between_semicolons_a_point_may_mark_thousands() {
    assert_refused("push;a;900\npush;b;1.250", "line 2: the point in \"1.250\" may mark");
    for table in
        ["push;a;1.250\npush;b;2.500", "push;a;1.250\npush;b;9.0", "push,a,1.250\npush,b,9"]
    {
        assert_eq!(remarked(table).0.calls[0], Call::Push(0, 1.25));
    }
}

#[test]
fn durations_are_nanoseconds() {
    let (floats, _) =
        read(&["7ns", "2\u{b5}s", "2\u{3bc}s", "3us", "1.5ms", "2 s", "1m30s", "1m 30s", "1h"]);
    assert_eq!(floats, [7.0, 2e3, 2e3, 3e3, 1.5e6, 2e9, 9e10, 9e10, 3.6e12]);
    assert_refused("push a 1ms\npush b 2", "line 2: the priority is of another kind");
}

#[test]
fn times_are_nanoseconds_since_the_earliest() {
    let times = [
        "2026-03-03T10:00:01Z",
        "2026-03-03T11:00:00+01:00",
        "2026-03-03 10:00:00.000000005 UTC",
        "2026-03-03 05:00:02 -05:00",
    ];
    assert_eq!(read(&times).0, [1e9, 0.0, 5.0, 2e9]);
    assert_eq!(read(&["2026-03-03 10:00:01", "2026-03-03T10:00:00"]).0, [1e9, 0.0]);
}

#[test]
fn tuples_are_ranked_part_by_part() {
    assert_eq!(read(&["(5, 10)", "(5, 7)", "(4, 99)", "(5, 7)"]).0, [2.0, 1.0, 0.0, 1.0]);
    assert_eq!(read(&["(1s, \"b\")", "(1s, \"a\")", "(2ms, \"c\")"]).0, [2.0, 1.0, 0.0]);
    assert_eq!(read(&["(Reverse(5), 1)", "(Reverse(5), 2)", "(Reverse(4), 0)"]).0, [2.0, 1.0, 0.0]);
    // In std's heap the 6 leaves first, and then the 5 with the 1.
    assert_eq!(
        read(&["(5, Reverse(1))", "(5, Reverse(2))", "(6, Reverse(3))"]).0,
        [-1.0, 0.0, -2.0]
    );
}

#[test]
fn wrappers_are_taken_off() {
    assert_eq!(read(&["Reverse(OrderedFloat(1.5))", "Some(Reverse(NotNan(2)))"]).0, [1.5, 2.0]);
}

#[test]
fn what_is_no_number_is_refused() {
    assert_refused("push a 1\nset a -NaN", "line 2: a priority must not be NaN");
    assert_refused("push a 1e99999999999", "line 1: the exponent");
    for text in ["high", "0x10", "1,234.5", "1_000", "10:00:00", "--1"] {
        assert_refused(format!("push a {text}"), &format!("line 1: the priority {text:?} is not"));
    }
}
