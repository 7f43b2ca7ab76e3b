//! A log that could be taken for another workload is refused, with a remedy.

use super::flagged;

#[track_caller]
fn assert_asks(log: &str, remedy: &str) {
    let error = flagged(log, "").unwrap_err();
    assert!(error.contains(remedy), "{error}");
}

#[track_caller]
fn assert_needs(log: &str, flag: &str, value: &str) {
    assert_asks(log, flag);
    flagged(log, &format!("{flag} {value}")).unwrap();
}

#[test]
fn an_unknown_header() {
    let log = "op,time,event_id\npush,900,1\npush,5,2\npop,5,2";
    assert_needs(log, "--ops-priority", "time --ops-key event_id");
    assert_asks("when,what,who\n900,push,1\n900,pop,1", "--ops-priority");
}

#[test]
fn two_queues() {
    assert_asks("push queue=0 id=1 prio=5\npush queue=1 id=2 prio=7", "second queue");
    assert_asks("ready.push(1, 138)\ntimers.push(2, 5)", "second queue");
    assert_asks("heappush(ready, 5)\nheappush(timers, 6)", "second queue");
    assert!(flagged("heappush(h, 5)\nheappop(h)", "").unwrap().1.contains("no keys"));
}

#[test]
fn a_priority_in_doubt() {
    assert_needs("push node=1 f=138 cost=1\npop f=138", "--ops-priority", "f");
    let log = "push id=1 time=9 cost=1\npush id=2 time=5 cost=2\npop time=5";
    assert_needs(log, "--ops-priority", "time");
    assert_needs("insert key=138 value=1\nextract_min", "--ops-priority", "key");
    assert_needs("push 138 [1]\npop", "--ops-priority", "1");
    assert_needs("push job=1 prio=1\npop winner=1", "--ops-order", "highest");
}

#[test]
fn the_summary_names_the_fields() {
    for log in ["push job=1 due=2\npop", "op,job,due\npush,1,2\npop,,"] {
        let (_, reading) = flagged(log, "").unwrap();
        assert!(reading.contains("the key is \"job\" and the priority is \"due\""), "{reading}");
    }
}

#[test]
fn a_second_form_of_an_operation() {
    for line in [
        "pushed id=1 prio=5",
        "WARN push id=2 prio=3 ok=false",
        "INFO polling",
        "poll timeout=30",
        "clear screen=main",
    ] {
        assert_asks(&format!("push id=1 prio=5\npop\n{line}"), "leave out");
    }
    flagged("push a 1\ninsert b 2\npop\ndequeue", "").unwrap();
}

#[test]
fn a_call_by_an_unknown_name() {
    for line in ["requeue id=3 prio=9", "try_pop", "INFO tryPop()", "heapreplace 5"] {
        assert_asks(&format!("push id=1 prio=5\npop\n{line}"), "line 3: this line may be a call");
    }
    flagged("push id=1 prio=5\npop\npopulated 5\nfailed to push id=2 prio=3", "").unwrap();
}

#[test]
fn a_pair_whose_word_is_pulled() {
    assert_needs("push (138, \"t1\")\npop t1", "--ops-key", "2");
}
