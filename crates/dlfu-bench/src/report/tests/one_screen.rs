use super::*;
use crate::report::{every_row, on_screen, screen};

fn narrowed(keep: impl Fn(&Id) -> bool) -> Results {
    let mut results = full_run();
    results.rows.retain(|row| keep(&row.id));
    results
}

#[test]
fn a_full_run_fits_shows_every_backend_and_ends_with_the_answer() {
    let text = screen(&full_run());
    assert!(text.lines().count() <= 40, "{text}");
    assert!(text.lines().all(|line| line.chars().count() <= 100), "{text}");
    assert_has(&text, "zipf 1,000,000 40.0/50.0 – – – 32.0/50.0 25.0/50.0 16.0/50.0 640/50.0");
    assert_has(&text, "deque 20.0 – – 20.0 – – binheap 10.0 – – 10.0 – – std-binaryheap 8.00");
    assert_has(&text, "cdlist 2.50");
    let answer = text.rsplit("\n\n").next().unwrap();
    assert_has(answer, "a middling size pick deque deque, 0.40 × std radix-heap, 0.50 × std");
}

#[test]
fn the_backends_are_on_screen_whatever_the_run_was_narrowed_to() {
    for (results, title) in [
        (narrowed(|id| id.workload == "merge"), "Throughput on merge"),
        (narrowed(|id| id.suite == "dict"), "Throughput on pull-push by key"),
        (narrowed(|id| id.suite == "cache"), "Throughput in the cache at T = 4, on zipf"),
    ] {
        assert_has(&screen(&results), title);
        assert_has(&screen(&results), "cdlist 2.50");
    }
}

#[test]
fn each_need_is_judged_by_its_own_measure_and_a_peer_that_wins_is_picked() {
    let heaps = |names, size, [quick, binheap, std]: [f64; 3]| {
        case(names, size, &[("quick", quick), ("binheap", binheap), ("std-binaryheap", std)])
    };
    let mut events = heaps(["queue", "events-u32", "typed"], 100_000, [25.0, 120.0, 100.0]);
    events.iter_mut().zip([40.0, 30.0, 10.0]).for_each(|(row, it)| row.bytes_per_entry = Some(it));
    let rows = [
        heaps(HOLD, 16, [30.0, 40.0, 20.0]),
        heaps(HOLD, 1_000, [50.0, 60.0, 50.0]),
        heaps(HOLD, 100_000, [100.0, 120.0, 100.0]),
        heaps(["queue", "timers", "run"], 1_000, [20.0, 10.0, 40.0]),
        heaps(["queue", "random", "longest-call"], 100_000, [9_000.0, 500.0, 700.0]),
        events,
    ];
    let results = run(rows.concat());
    for line in [
        "up to 100 entries pick the peer quick, 1.50 × std",
        "some peer wins 1 of the 5 single cases",
        "a middling size pick either quick, ≈1.00 × std",
        "100,000 or more pick quick quick, 0.50 × std",
        "deadlines with cancelling pick binheap binheap, 0.25 × std",
        "no stalls pick binheap binheap, 0.50 µs std-binaryheap, 0.70 µs",
        "little memory pick the peer binheap, 30.0 bytes std-binaryheap, 10.0 bytes",
    ] {
        assert_has(&screen(&results), line);
    }
    let report = file(&results, "report.md");
    assert_has(&report, "| std-binaryheap | pull-push at 16 (1.50) |");
    assert_has(&report, "| bytes per entry, events-u32 | 100,000 | 40.0 | 30.0 | 10.0 |");
}

#[test]
fn a_queue_from_another_crate_competes_as_a_backend() {
    let times =
        [("quick", 20.0), ("my:fast", 10.0), ("my-inexact:rough", 1.0), ("dary_heap", 40.0)];
    let text = screen(&run(case(HOLD, 256, &times)));
    assert_has(&text, "256 my-inexact:rough 1.00");
    assert_has(&text, "a middling size pick my:fast my:fast, 10.0 ns dary_heap, 40.0 ns");

    // Only quick runs both cases.
    let mut rows = case(HOLD, 256, &[("quick", 20.0), ("my:list", 40.0)]);
    rows.extend(case(["queue", "events-u32", "typed"], 256, &[("quick", 20.0), ("my:radix", 5.0)]));
    assert_has(&screen(&run(rows)), "a middling size pick my:radix");
}

const SELF_TUNING: &str = "The backend hardly matters to the default, self-tuning cache";

#[test]
fn the_screen_and_the_report_say_when_the_backend_matters_in_the_figures_of_the_run() {
    let mut results = full_run();
    for row in results.rows.iter_mut().filter(|row| row.id.policy.as_deref() == Some(FIXED)) {
        match row.id.subject.as_str() {
            "wheel" => row.hit_ratio = Some(0.498),
            "fifo" => row.hit_ratio = Some(0.43),
            _ => {}
        }
    }
    for text in [screen(&results), file(&results, "report.md")] {
        assert_has(&text, SELF_TUNING);
        assert_has(
            &text,
            "it holds every entry, so it matters for speed. At T = 4, pick wheel (0.20",
        );
        assert_has(&text, "changes the hit ratio: wheel by 0.20 and fifo by 7.00 points.");
    }
}

#[test]
fn a_run_gives_no_figure_for_backends_that_it_did_not_compare_in_the_cache() {
    let text = screen(&run(case(ZIPF, 256, &CACHES)));
    assert_has(&text, SELF_TUNING);
    assert_has(&text, "matters for speed. Only an inexact backend changes the hit ratio.");
    assert!(!screen(&narrowed(|id| id.suite == "queue")).contains("self-tuning"));
}

#[test]
fn counting_the_rows_on_screen_fills_every_count() {
    let few = narrowed(|id| ["binheap", "cdlist", "lru"].contains(&id.subject.as_str()));
    for (mut results, most) in [(full_run(), 38), (few, 56)] {
        let wanted = on_screen(&results);
        assert!(wanted.len() <= most && wanted.iter().all(|id| id.suite != "sync"));
        for row in results.rows.iter_mut().filter(|row| wanted.contains(&row.id)) {
            row.instructions_per_op = Some(777.0);
            (row.l1_misses_per_op, row.ll_misses_per_op) = (Some(7.0), Some(0.7));
        }
        assert_eq!(on_screen(&results), wanted);
        let text = screen(&results);
        let tables = text.split("\n\n").take(2);
        let is_header = |line: &&str| line.starts_with("workload") || line.starts_with("queue");
        let lines = tables.flat_map(|it| it.lines().skip_while(move |it| !is_header(it)).skip(1));
        assert!(lines.inspect(|line| assert_has(line, "7.00 0.70")).count() >= 12, "{text}");
        let report = file(&results, "report.md");
        assert!(report.contains("| 777 | 7.00 | 0.70 |") && !report.contains("| – | – | – |\n"));
    }
}

#[test]
fn a_backend_that_was_asked_for_shows_even_if_it_loses() {
    let text = screen(&narrowed(|id| ["binheap", "cdlist"].contains(&id.subject.as_str())));
    assert_has(&text, "pull-push 1,000 binheap * 100");
    assert_has(&text, "pull-push 1,000 cdlist 400");
    assert_has(&text, "cdlist: zipf 1,000 400/50.0");
}

#[test]
fn a_lone_inexact_backend_shows_and_is_not_picked() {
    let text = screen(&run(case(HOLD, 256, &[("fifo", 5.0), ("std-binaryheap", 50.0)])));
    assert_has(&text, "pull-push 256 fifo (inexact) 5.00 0.10 0.10 std-binaryheap");
    assert!(!text.contains("pick"), "{text}");
}

#[test]
fn a_narrowed_run_shows_what_was_asked_for() {
    assert_has(&screen(&narrowed(|id| id.operation == "push")), "push 8,192 deque 50.0");
    let pauses = screen(&narrowed(|id| id.operation == "first-pull"));
    assert_has(&pauses, "first-pull 16 deque");
    assert_has(&pauses, "the longest single call");
    assert_has(&screen(&narrowed(|id| id.workload == "scan")), "scan 1,000 40.0/50.0");
    assert_has(&screen(&narrowed(|id| id.suite == "sync")), "read 1 25.0 0.80");
    assert_has(&screen(&narrowed(|id| id.workload == "zipf-urls")), "time to live 1.25");
    assert_has(&screen(&narrowed(|id| id.subject == "moka")), "zipf request moka 16 1 640");
}

#[test]
fn a_file_of_operations_is_never_crowded_out_and_its_name_is_tamed() {
    let mut results = full_run();
    let name = format!("\u{1b}[2Jmine{}", "x".repeat(200));
    results.rows.extend(case(["queue", &name, "ops"], 77, &BACKENDS));
    let text = screen(&results);
    assert_has(&text, "… 77 deque 50.0");
    assert!(text.lines().all(|line| line.chars().count() <= 100), "{text}");
    assert!(!text.contains('\u{1b}') && !every_row(&results).contains('\u{1b}'));
}

#[test]
fn each_file_of_operations_gets_its_own_answer() {
    let mut rows = case(["queue", "a.log", "ops"], 50, &[("binheap", 10.0), ("deque", 20.0)]);
    rows.extend(case(["queue", "b.log", "ops"], 60, &[("binheap", 90.0), ("deque", 20.0)]));
    let text = screen(&run(rows));
    assert_has(&text, "a.log pick binheap");
    assert_has(&text, "b.log pick deque");
}

#[test]
fn a_lone_backend_gets_an_answer_for_each_file() {
    let mut rows = case(["queue", "a.log", "ops"], 50, &[("quick", 10.0), ("dary_heap", 20.0)]);
    rows.extend(case(["dict", "b.log", "ops"], 60, &[("quick", 60.0), ("dary_heap", 20.0)]));
    let text = screen(&run(rows));
    assert_has(&text, "a.log pick quick quick, 10.0 ns dary_heap, 20.0 ns");
    assert_has(&text, "b.log by key pick the peer quick, 60.0 ns dary_heap, 20.0 ns");
}

#[test]
fn a_lone_backend_is_not_said_to_take_a_size_that_it_cannot_hold() {
    let subjects = [("idxlist16", 100.0), ("std-binaryheap", 50.0)];
    let mut rows = case(HOLD, 70_000, &subjects);
    (rows[0].ns_per_op, rows[0].note) =
        (None, Some("not run: it holds at most 65535 entries".into()));
    rows.extend(case(HOLD, 100, &subjects));
    let text = screen(&run(rows));
    assert_has(&text, "100 entries pick the peer idxlist16, 2.00 × std");
    assert!(!text.contains("a middling size"), "{text}");
}

#[test]
fn peers_alone_say_which_rows_are_by_key() {
    let mut rows = case(["queue", "a.log", "ops"], 50, &[("dary_heap", 10.0)]);
    rows.extend(case(["dict", "a.log", "ops"], 50, &[("dary_heap", 20.0)]));
    let text = screen(&run(rows));
    assert_has(&text, "a.log ops dary_heap 50 1 10.0");
    assert_has(&text, "a.log ops by key dary_heap 50 1 20.0");
}

#[test]
fn a_backend_that_ran_nothing_gets_no_figure() {
    let mut rows = case(HOLD, 70_000, &[("idxlist16", 1.0), ("std-binaryheap", 50.0)]);
    (rows[0].ns_per_op, rows[0].note) =
        (None, Some("not run: it holds at most 65535 entries".into()));
    let text = screen(&run(rows));
    assert_has(&text, "idxlist16 too large");
    assert!(!text.contains("a middling size"), "{text}");
}

#[test]
fn a_peer_that_hashes_nothing_is_pointed_out() {
    let says = |peer| {
        let rows = case(["dict", "timers", "run"], 100, &[("binheap", 9.0), (peer, 5.0)]);
        screen(&run(rows)).contains("index dense numbers")
    };
    assert!(says("orx-priority-queue") && !says("priority-queue"));
}

#[test]
fn verbose_has_every_row_by_size() {
    let results = narrowed(|id| id.workload == "merge");
    let text = every_row(&results);
    let size = |line: &str| line.split_whitespace().nth(1)?.replace(',', "").parse().ok();
    let sizes: Vec<usize> = text.lines().filter_map(size).collect();
    assert!(sizes.len() == results.rows.len() && sizes.is_sorted(), "{text}");
}
