//! Which lines of a program's log are operations, and which fields they use.

use super::{assert_refused, call_trace, flagged, remarked};
use crate::call_trace::Call::{Pull, Push, Remove, Set};

#[test]
fn sets_and_removes_in_a_log() {
    for log in [
        "INFO add a 2\nINFO updated a to 1\nINFO cancelled a",
        "INFO added order id=7 due=2\nINFO order updated id=7 due=1\nINFO removed order id=7",
        "{\"Push\":{\"id\":7,\"due\":2}}\n{\"Set\":{\"id\":7,\"due\":1}}\n{\"Remove\":{\"id\":7}}",
        "[\"push\",7,2]\n[\"set\",7,1]\n[\"remove\",7]",
        "100,push,a,2\n101,set,a,1\n102,remove,a",
        "push Id(7) 2\nchange_priority(Id(7), 1)\nremove(Id(7)) -> Some(1)",
    ] {
        assert_eq!(call_trace(log).calls, [Push(0, 2.0), Set(0, 1.0), Remove(0)], "{log}");
    }
}

#[test]
fn other_lines_are_counted() {
    let prose = "removed user id=3\nadd worker 3\npush notification was sent\npoll complete\nupdate version=3";
    let (call_trace, remarks) = remarked(format!("starting\npush id=7 due=2\n{prose}\npop"));
    assert_eq!(call_trace.calls, [Push(0, 2.0), Pull]);
    assert_eq!(remarks, ["line 1 and 5 more: a line that has no operation is skipped"]);
    assert_eq!(remarked("op,key,priority\npush,a,2\nhalf way\npull").0, call_trace);
}

#[test]
fn a_damaged_operation_is_refused() {
    for (line, cause) in [
        ("INFO psuh id=8 due=1", "\"psuh\" is none of the operations"),
        ("INFO ppo", "\"ppo\" is none of the operations"),
        ("op=bump id=7", "\"bump\" is none of the operations"),
        ("INFO push id=8", "\"push\" needs a priority"),
        ("INFO push id=8 due=", "\"push\" needs a priority"),
        ("INFO update id=7 due=soon", "the priority \"soon\" is not"),
        ("INFO push Job { id: 8, due: 1", "a bracket or a quote is not closed"),
        ("{\"level\":\"INFO\",\"fie", "the JSON is cut short"),
        ("INFO removed user id=7", "\"removed\" may or may not be an operation"),
        ("INFO git pull", "\"pull\" may or may not be an operation"),
        ("INFO took id=7 due=2", "nothing is ever pulled"),
    ] {
        assert_refused(format!("INFO push id=7 due=2\n{line}"), &format!("line 2: {cause}"));
    }
}

#[test]
fn a_log_of_two_queues_is_refused() {
    assert_refused("push 7 1 queue=high\npop queue=low", "line 2: \"low\" is a second queue");
}

#[test]
fn flags_pick_the_fields_that_cannot_be_guessed() {
    for (log, flag, field) in [
        ("push id=7 f=2\nremove id=7", "--ops-priority", "f"),
        ("push id=7 due=1 cost=2\nremove id=7", "--ops-priority", "cost"),
        ("push ticket=7 due=2\nremove ticket=7", "--ops-key", "ticket"),
        ("op,ticket,due\npush,7,2\nremove,7,", "--ops-key", "ticket"),
        ("op,key,when\npush,7,2\nremove,7,", "--ops-priority", "when"),
        ("push 2 7 9\nremove 7", "--ops-key", "2 --ops-priority 1"),
    ] {
        assert!(flagged(log, "").unwrap_err().contains(flag), "{log}");
        let (call_trace, _) = flagged(log, &format!("{flag} {field}")).unwrap();
        assert_eq!(call_trace.calls, [Push(0, 2.0), Remove(0)], "{log}");
    }
    assert_refused("push ticket=7 due=2\npop", "line 1: none of \"ticket\" is known as the key");
}
