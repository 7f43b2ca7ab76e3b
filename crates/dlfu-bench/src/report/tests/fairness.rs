use super::*;
use crate::report::figure::{Figure, Kind};
use crate::report::means::mean_ratio;
use crate::report::query::Rows;
use crate::report::{every_row, screen};

fn unfinished(row: Row, bound: Option<f64>) -> Row {
    Row { id: row.id, ns_at_least: bound, ..Row::default() }
}

/// The mean of idxlist16, which takes twice the heap's time on a small case and has `large` for
/// a case in which the heap takes 100 ns and the slowest 3,200.
fn mean_with(large: impl Fn(Row) -> Row) -> Figure {
    let mut rows = case(ZIPF, 16, &[("binheap", 10.0), ("idxlist16", 20.0)]);
    rows.extend(case(ZIPF, 1 << 20, &[("binheap", 100.0), ("idxlist", 3_200.0)]));
    rows.push(large(row(ZIPF, 1 << 20, "idxlist16", 1.0)));
    let all = Rows(rows.iter().collect());
    mean_ratio(&all.subject("idxlist16"), &all.subject("binheap"), &all).unwrap()
}

#[test]
fn a_case_that_was_cut_off_counts_at_its_bound() {
    assert_eq!(mean_with(|row| unfinished(row, Some(1_800.0))).to_string(), "≥6.00");
    let note = Some("cut off by the time cap after 9 requests, at 1800 ns each".to_owned());
    let old = mean_with(|row| Row { note: note.clone(), ..unfinished(row, None) });
    assert_eq!(old.to_string(), "≥6.00");
}

#[test]
fn not_finishing_never_improves_a_mean() {
    assert_eq!(mean_with(|row| unfinished(row, None)).to_string(), "≥8.00", "as the slowest");
    for bound in [0.0, 1.0, 150.0] {
        let mean = mean_with(|row| unfinished(row, Some(bound)));
        assert!(mean.value > 1.999 && mean.kind == Kind::AtLeast, "{mean:?}");
    }
}

#[test]
fn a_backend_that_did_not_finish_is_not_picked() {
    let mut rows = case(HOLD, 100_000, &[("binheap", 100.0), ("idxlist16", 10.0)]);
    rows.push(row(HOLD, 200_000, "binheap", 100.0));
    rows.push(unfinished(row(HOLD, 200_000, "idxlist16", 1.0), None));
    assert_has(&screen(&run(rows)), "100,000 or more pick binheap binheap");
}

#[test]
fn a_peer_without_a_figure_drops_no_case_for_the_others() {
    let mut rows = case(ZIPF, 100, &[("dlfu", 10.0), ("lru", 10.0), ("moka", 100.0)]);
    let harder = case(ZIPF, 200, &[("dlfu", 40.0), ("lru", 90.0)]);
    rows.extend(harder.into_iter().map(|row| Row { hit_ratio: Some(0.1), ..row }));
    rows.push(unfinished(row(ZIPF, 200, "moka", 1.0), Some(1_600.0)));
    let text = file(&run(rows), "report.md");
    assert_has(&text, "| dlfu | 30.0 | | lru | 30.0 | | moka | †30.0 | | time per request (ns) |");
    assert_has(
        &text,
        "| dlfu | 20.0 | | lru | 30.0 | | moka | ≥400 | | memory per entry (bytes) |",
    );
    assert_has(&text, "| dlfu | 64.0 | | lru | 64.0 | | moka | †64.0 |");
    assert_has(&text, "A figure marked † is an estimate");
}

#[test]
fn only_the_same_answers_compete() {
    let mut rows = case(HOLD, 256, &[&BACKENDS[..], &QUEUE_PEERS].concat());
    rows.extend(case(ZIPF, 256, &[&BACKENDS[..], &CACHES].concat()));
    let text = every_row(&run(rows));
    let crowned = text.lines().filter(|line| line.ends_with("fastest"));
    let names: Vec<_> = crowned.filter_map(|line| line.split_whitespace().next()).collect();
    assert_eq!(names, ["deque", "deque", "schnellru"]);
}

#[test]
fn a_backend_that_changes_the_hits_is_not_picked_for_the_cache() {
    let mut rows = case(ZIPF, 256, &BACKENDS);
    let text = screen(&run(rows.clone()));
    assert_has(
        &text,
        "At T = 4, pick wheel (0.20 times binheap's time), or for exact evictions deque.",
    );
    rows.iter_mut().find(|row| row.id.subject == "wheel").unwrap().hit_ratio = Some(0.45);
    assert_has(&screen(&run(rows)), "At T = 4, pick deque (0.50 times binheap's time).");
}

#[test]
fn a_case_without_a_bound_takes_that_of_a_smaller_size() {
    let mut rows = case(ZIPF, 30_000, &[("binheap", 100.0), ("cdlist", 4_000.0)]);
    rows.push(row(ZIPF, 1 << 20, "binheap", 400.0));
    rows.push(unfinished(row(ZIPF, 1 << 20, "cdlist", 1.0), None));
    assert_has(&file(&run(rows), "report.md"), "| cdlist | 40.0 | ≥10.0 | ≥40.0 |");
}

#[test]
fn overlapping_spreads_are_a_tie() {
    let times = [
        ("binheap", 101.0),
        ("deque", 100.0),
        ("cdlist", 103.0),
        ("fifo", 1.0),
        ("dary_heap", 99.0),
    ];
    let text = file(&run(case(HOLD, 256, &times)), "report.md");
    assert_has(&text, "| pull-push | 256 | deque=binheap | 100 | – | ≈1.01 | dary\\_heap |");
    assert_has(&text, "| a middling size | pick either |");
    assert_has(&screen(&run(case(HOLD, 256, &times[..4]))), "pick deque or binheap");
}

#[test]
fn inexact_backends_are_ranked_apart_on_the_cases_that_they_can_run() {
    let mut rows = case(HOLD, 256, &BACKENDS);
    let merge = [("binheap", 100.0), ("deque", 800.0), ("cdlist", 400.0)];
    rows.extend(case(["queue", "merge", "run"], 256, &merge));
    assert_has(
        &file(&run(rows), "report.md"),
        "| deque | 2 | 2.00 | | cdlist | 2 | 4.00 | | fifo (inexact) | 1 | 0.05 |",
    );
}
