//! The order and the meaning of a repeated push come from the log, or else from a flag.

use super::{assert_refused, call_trace, flagged, remarked};
use crate::call_trace::Call::{self, Peek, Pull, Push, Remove, Set};

#[track_caller]
fn assert_read(log: &str, flags: &str, calls: &[Call], reading: &str) {
    let (call_trace, sentence) = flagged(log, flags).unwrap();
    assert_eq!(call_trace.calls, calls);
    assert!(sentence.contains(reading), "{sentence}");
}

#[test]
fn the_order() {
    let lowest = [Push(0, 1.0), Push(1, 2.0), Pull];
    let highest = [Push(0, -1.0), Push(1, -2.0), Pull];
    let log = |pull: &str| format!("push a 1\npush b 2\n{pull}");
    assert_read(&log("pull"), "", &lowest, "lowest first, which the log does not confirm");
    assert_read(&log("pull a"), "", &lowest, "lowest first, as the log shows");
    assert_read(&log("pull b"), "", &highest, "highest first, as the log shows");
    assert_read(&log("pull 2"), "", &highest, "highest first, as the log shows");
    assert_read(&log("pop_max"), "", &highest, "highest first");
    assert_read(&log("pull"), "--ops-order highest", &highest, "as --ops-order says");
    assert_read("push Reverse(1)\npush Reverse(2)\npop", "", &lowest, "lowest first");
    assert!(flagged(&log("pull b"), "--ops-order lowest").unwrap_err().starts_with("line 3: "));
}

#[test]
fn keys_that_fit_only_highest_first_need_the_flag() {
    let log = "push a 1\npush b 2\npull\nremove a\n".repeat(3);
    assert!(flagged(&log, "").unwrap_err().contains("pass --ops-order"));
}

#[test]
fn a_repeated_push() {
    let log = |pulls: &str| format!("push a 5\npush a 3\n{pulls}");
    let update = [Push(0, 5.0), Set(0, 3.0), Pull];
    let duplicate = [Push(0, 5.0), Push(1, 3.0), Pull, Pull, Push(2, 1.0)];
    assert_read(&log("pull a\npull None"), "", &update, "changes its priority");
    assert_read(&log("pull"), "--ops-repeated update", &update, "changes its priority");
    assert_read(&log("pull"), "--ops-repeated duplicate", &duplicate[..3], "adds an entry");
    assert_read(&log("pull a\npull a"), "", &duplicate[..4], "adds an entry");
    assert_read(&log("pull\npull\npush b 1"), "", &duplicate, "adds an entry");
    assert_refused(log("pull a 3"), "line 2: the key is already in the queue");
}

#[test]
fn a_tie_that_breaks_another_way_is_followed() {
    let calls = call_trace("push a 1\npush b 1\npeek b\npull b\nset a 2\npush b 3\nremove a").calls;
    assert_eq!(calls[2..], [Peek, Pull, Set(1, 2.0), Push(0, 3.0), Remove(1)]);
}

#[test]
fn a_log_that_no_reading_fits_is_refused() {
    let pushes = "push a 2\npush b 1\npush c 3\n";
    assert_refused(format!("{pushes}pull a"), "line 4: it names an entry that is not at the top");
    assert_refused(format!("{pushes}pull c\npull b"), "line 5: it names an entry that is not at");
    assert_refused(format!("{pushes}pull b\npull z"), "line 5: it names an entry that is not at");
    assert_refused(format!("{pushes}pull\npull None"), "line 5: it finds nothing");
}

#[test]
fn what_only_fills_a_pulls_columns_is_ignored() {
    let (call_trace, remarks) = remarked("push,a,1\npush,b,2\npull,0,0\npull,0,0");
    assert_eq!(call_trace.calls[2..], [Pull, Pull]);
    assert!(remarks[0].starts_with("line 3 and 1 more: what a pull or peek names is ignored"));
    let calls = remarked("op,key,priority\npush,a,1\npull,a,\npull,-1,").0.calls;
    assert_eq!(calls, [Push(0, 1.0), Pull]);
}

#[test]
fn a_clear_removes_every_entry() {
    let calls = call_trace("push 2\npush 1\npush 3\nremove 3\nclear\nclear").calls;
    assert_eq!(calls[3..], [Remove(2), Remove(1), Remove(0)]);
}
