//! The questions that the report answers from its data.

use std::cmp::Ordering;

use dlfu_sim::table::grouped;

use super::document::{Cell, Document};
use super::query::{L1, Rows, TIME, figure, geometric_mean, race, spans};
use crate::plan::{EAGER, FIXED};
use crate::results::Results;

const UNMEASURED: &str = "This run has too few cases to tell.";
/// The list counts as O(1) while it takes at most this many times as long as the FIFO, which is
/// O(1) and meets the same memory effects as the cache grows.
const FLAT: f64 = 3.0;

pub(super) fn add(document: &mut Document, results: &Results) {
    let all = Rows::of(results);
    document.heading(2, "Questions");
    cursor_list(document, &all);
    heap_or_list(document, &all);
    links_and_buckets(document, &all);
    lazy_reordering(document, &all);
    vectors(document, &all);
    heap_and_peers(document, &all);
}

/// Who is faster at each size: `ours`, `theirs`, or neither.
fn winners(ours: (&str, &Rows<'_>), theirs: (&str, &Rows<'_>)) -> Vec<(usize, String)> {
    let verdict = |size: usize| {
        let winner = match race(ours.1.at(size)?, theirs.1.at(size)?)? {
            Ordering::Less => ours.0,
            Ordering::Equal => "a tie",
            Ordering::Greater => theirs.0,
        };
        Some((size, winner.to_owned()))
    };
    ours.1.sizes().into_iter().filter_map(verdict).collect()
}

fn list(names: &[String]) -> String {
    names.join(", ")
}

fn cursor_list(document: &mut Document, all: &Rows<'_>) {
    document.heading(3, "Does the cursor list ever reach O(1) inside the cache?");
    let (mut flat, mut growing, mut lines) = (Vec::new(), Vec::new(), Vec::new());
    let requests = all.operation("cache", "request").policy(FIXED);
    for (workload, rows) in requests.by(|id| id.workload.clone()) {
        let (pointers, fifo) = (rows.subject("cdlist"), rows.subject("fifo"));
        let (sizes, time) = (pointers.sizes(), |size: usize| pointers.at(size)?.ns_per_op);
        if fifo.0.is_empty() || sizes.last().is_none_or(|largest| *largest < 10 * sizes[0]) {
            continue;
        }
        let verdict = |&size: &usize| match time(size).zip(fifo.at(size).and_then(TIME.of)) {
            Some((ns, fifo)) if ns <= FLAT * fifo => (size, "flat".to_owned()),
            _ => (size, "growing".to_owned()),
        };
        let verdicts: Vec<_> = sizes.iter().map(verdict).collect();
        let times: Vec<_> = sizes
            .iter()
            .map(|&size| time(size).map_or("cut off".to_owned(), |ns| figure(Some(ns))))
            .collect();
        lines.push(vec![workload.clone().into(), list(&times).into(), spans(&verdicts).into()]);
        if verdicts.iter().all(|verdict| verdict.1 == "flat") { &mut flat } else { &mut growing }
            .push(workload);
    }
    document.text(match (&flat[..], &growing[..]) {
        ([], []) => UNMEASURED.to_owned(),
        ([], _) => "No: its time grows with the size on every workload.".to_owned(),
        (_, []) => format!("Yes, on every workload measured: {}.", list(&flat)),
        _ => {
            format!("Only on {}. Its time grows with the size on {}.", list(&flat), list(&growing))
        }
    });
    if !lines.is_empty() {
        document.text(format!(
            "Flat means at most {FLAT} times the time with the FIFO backend, which is O(1)."
        ));
    }
    document.table(["workload", "ns per request, by size", "cost"], lines);
}

fn heap_or_list(document: &mut Document, all: &Rows<'_>) {
    document
        .heading(3, "Does the heap beat the pointer list at every operation below 10,000 entries?");
    let (mut exceptions, mut lines) = (Vec::new(), Vec::new());
    for (operation, rows) in all.with(|id| id.suite == "queue").by(|id| id.operation.clone()) {
        let verdicts =
            winners(("heap", &rows.subject("binheap")), ("list", &rows.subject("cdlist")));
        if verdicts.iter().any(|(size, winner)| *size < 10_000 && winner != "heap") {
            exceptions.push(operation.clone());
        }
        if verdicts.iter().any(|(size, _)| *size < 10_000) {
            lines.push(vec![operation.into(), spans(&verdicts).into()]);
        }
    }
    document.text(match (lines.is_empty(), exceptions.is_empty()) {
        (true, _) => UNMEASURED.to_owned(),
        (false, true) => "Yes, at every operation and size measured.".to_owned(),
        (false, false) => {
            format!("No. At some size the list wins or ties at: {}.", list(&exceptions))
        }
    });
    document.table(["operation", "the faster, by size"], lines);
}

fn links_and_buckets(document: &mut Document, all: &Rows<'_>) {
    document.heading(3, "What do u16 and u32 links and buckets save in misses?");
    let rivals = [("idxlist", "u32 links"), ("idxlist16", "u16 links"), ("deque", "buckets")];
    let cases = [
        ("queue", all.operation("queue", "pull-push")),
        ("cache", all.operation("cache", "request").policy(FIXED).with(|id| id.workload == "zipf")),
    ];
    let mut lines = Vec::new();
    for (case, rows) in cases {
        let misses = |subject: &str, size: usize| (L1.of)(rows.subject(subject).at(size)?);
        let mut verdicts: [Vec<(usize, String)>; 3] = Default::default();
        for size in rows.sizes() {
            let Some(pointers) = misses("cdlist", size) else { continue };
            let mut line: Vec<Cell> = vec![
                format!("{case}, {}", grouped(size as u64)).into(),
                figure(Some(pointers)).into(),
            ];
            for ((subject, _), verdicts) in rivals.iter().zip(&mut verdicts) {
                line.push(figure(misses(subject, size)).into());
                verdicts.extend(misses(subject, size).map(|ours| match pointers - ours {
                    // Less than one miss an operation is not worth a percentage.
                    ..1.0 => (size, "nothing to speak of".to_owned()),
                    saved => (size, format!("{:.0} %", 100.0 * saved / pointers)),
                }));
            }
            lines.push(line);
        }
        for ((_, name), verdicts) in
            rivals.iter().zip(verdicts).filter(|(_, verdicts)| !verdicts.is_empty())
        {
            document.text(format!("In the {case}, {name} save {}.", spans(&verdicts)));
        }
    }
    document.text(match lines.is_empty() {
        true => UNMEASURED,
        false => "Those are shares of the pointer list's L1 misses per operation, below. The queue has f64 priorities, \
                  with which both link widths make nodes of 16 bytes; the cache has f32.",
    });
    document.table(["case, entries", "pointers", "u32 links", "u16 links", "buckets"], lines);
}

fn lazy_reordering(document: &mut Document, all: &Rows<'_>) {
    document.heading(3, "What does lazy reordering save?");
    let zipf = all.operation("cache", "request").with(|id| id.workload == "zipf");
    let mut lines = Vec::new();
    for (subject, rows) in zipf.by(|id| id.subject.clone()) {
        let (lazy, eager) = (rows.policy(FIXED), rows.policy(EAGER));
        if let Some(ratio) = geometric_mean(&lazy.ratios(&eager, TIME)) {
            let faster = spans(&winners(("lazy", &lazy), ("eager", &eager)));
            lines.push(vec![
                subject.into(),
                format!("{:.0} %", 100.0 * (1.0 - ratio)).into(),
                faster.into(),
            ]);
        }
    }
    document.text(if lines.is_empty() { UNMEASURED } else { "The share of eager reordering's time per request on zipf, as a geometric mean over the sizes." });
    document.table(["backend", "time saved", "the faster, by size"], lines);
}

fn vectors(document: &mut Document, all: &Rows<'_>) {
    document.heading(3, "Below what size do the vectors beat the heap?");
    let mut lines = Vec::new();
    let cases = all.with(|id| {
        id.suite == "queue" || id.workload == "zipf" && id.policy.as_deref() == Some(FIXED)
    });
    for (case, rows) in cases.by(|id| format!("{} {}", id.suite, id.operation)) {
        let race = |vector: &str| {
            spans(&winners(("vector", &rows.subject(vector)), ("heap", &rows.subject("binheap"))))
        };
        let verdicts = ["sorted-vec", "scan-vec"].map(race);
        if verdicts.iter().any(|verdict| !verdict.is_empty()) {
            lines.push([case].into_iter().chain(verdicts).map(Cell::from).collect());
        }
    }
    document.text(if lines.is_empty() { UNMEASURED } else { "The faster, by size:" });
    document.table(["case", "sorted-vec", "scan-vec"], lines);
}

fn heap_and_peers(document: &mut Document, all: &Rows<'_>) {
    const SIZES: [usize; 3] = [1_000, 30_000, 500_000];
    let mut lines = Vec::new();
    let rows = all.with(|id| id.workload == "hold" && SIZES.contains(&id.size));
    let peers = rows.with(|id| id.subject.parse::<dlfu_sim::BackendKind>().is_err());
    for (case, theirs) in
        peers.by(|id| format!("{} {}, against {}", id.suite, id.operation, id.subject))
    {
        let ours = rows.subject("binheap");
        let at =
            |size: usize| ours.with(|id| id.size == size).ratios(&theirs, TIME).first().copied();
        let ratios = SIZES.map(at).into_iter().chain([geometric_mean(&ours.ratios(&theirs, TIME))]);
        lines.push(
            [case.into()].into_iter().chain(ratios.map(|ratio| figure(ratio).into())).collect(),
        );
    }
    if !lines.is_empty() {
        document.heading(3, "What do the heap's handles and stable ties cost?");
        document
            .text("The time of binheap as a multiple of each peer's. No peer keeps ties stable.");
        document.table(["case", "1,000", "30,000", "500,000", "geometric mean"], lines);
    }
}
