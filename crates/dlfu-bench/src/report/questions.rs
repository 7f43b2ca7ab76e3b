//! The questions that the report answers from its data.

use std::cmp::Ordering;

use dlfu_sim::table::grouped;

use super::document::Document;
use super::figure::{Figure, compare_times, figure, shown};
use super::means::mean_ratio;
use super::query::{L1, Rows, TIME};
use crate::plan::{EAGER, FIXED};
use crate::results::Results;

const UNMEASURED: &str = "This run has too few cases to tell.";
/// The list counts as O(1) while it takes at most this many times as long as the FIFO, which is
/// O(1) and meets the same memory effects as the cache grows.
const MAX_RATIO_TO_FIFO: f64 = 3.0;

pub(super) fn add(document: &mut Document, results: &Results) {
    let all = Rows::of(results);
    document.heading(2, "Questions");
    cursor_list(document, &all);
    heap_or_list(document, &all);
    links_and_buckets(document, &all);
    lazy_reordering(document, &all);
    vectors(document, &all);
}

/// Who is faster at each size: `ours`, `theirs`, or neither.
fn winners(ours: (&str, &Rows<'_>), theirs: (&str, &Rows<'_>)) -> Vec<(usize, String)> {
    let verdict = |size: usize| {
        let winner = match compare_times(ours.1.at(size)?, theirs.1.at(size)?)? {
            Ordering::Less => ours.0,
            Ordering::Equal => "a tie",
            Ordering::Greater => theirs.0,
        };
        Some((size, winner.to_owned()))
    };
    ours.1.sizes().into_iter().filter_map(verdict).collect()
}

/// Verdicts at ascending sizes, in words that show where the verdict flips.
fn spans(verdicts: &[(usize, String)]) -> String {
    let span = |run: &[(usize, String)]| match run {
        [(size, verdict)] => format!("{verdict} at {}", grouped(*size as u64)),
        _ => format!(
            "{} from {} to {}",
            run[0].1,
            grouped(run[0].0 as u64),
            grouped(run[run.len() - 1].0 as u64)
        ),
    };
    verdicts.chunk_by(|a, b| a.1 == b.1).map(span).collect::<Vec<_>>().join("; ")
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
            Some((ns, fifo)) if ns <= MAX_RATIO_TO_FIFO * fifo => (size, "flat".to_owned()),
            _ => (size, "growing".to_owned()),
        };
        let verdicts: Vec<_> = sizes.iter().map(verdict).collect();
        let times: Vec<_> =
            sizes.iter().map(|&size| shown(pointers.at(size).and_then(Figure::time))).collect();
        lines.push(vec![workload.clone(), list(&times), spans(&verdicts)]);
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
            "Flat means at most {MAX_RATIO_TO_FIFO} times the time with the FIFO backend, which is O(1)."
        ));
    }
    document.table(["workload", "ns per request, by size", "cost"], lines);
}

fn heap_or_list(document: &mut Document, all: &Rows<'_>) {
    document
        .heading(3, "Does the heap beat the pointer list at every operation below 10,000 entries?");
    let (mut exceptions, mut lines) = (Vec::new(), Vec::new());
    for (operation, rows) in
        all.with(|id| id.suite == "queue" && id.workload == "hold").by(|id| id.operation.clone())
    {
        let verdicts =
            winners(("heap", &rows.subject("binheap")), ("list", &rows.subject("cdlist")));
        if verdicts.iter().any(|(size, winner)| *size < 10_000 && winner != "heap") {
            exceptions.push(operation.clone());
        }
        if verdicts.iter().any(|(size, _)| *size < 10_000) {
            lines.push(vec![operation, spans(&verdicts)]);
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
            let mut line: Vec<String> =
                vec![format!("{case}, {}", grouped(size as u64)), figure(Some(pointers))];
            for ((subject, _), verdicts) in rivals.iter().zip(&mut verdicts) {
                line.push(figure(misses(subject, size)));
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
        if let Some(ratio) = mean_ratio(&lazy, &eager, &rows) {
            let faster = spans(&winners(("lazy", &lazy), ("eager", &eager)));
            lines.push(vec![subject, ratio.to_string(), faster]);
        }
    }
    document.text(if lines.is_empty() { UNMEASURED } else { "Its time per request on zipf as a multiple of eager reordering's, as a geometric mean over the sizes." });
    document.table(["backend", "time / eager's", "the faster, by size"], lines);
}

fn vectors(document: &mut Document, all: &Rows<'_>) {
    document.heading(3, "Below what size do the vectors beat the heap?");
    let mut lines = Vec::new();
    let cases = all.with(|id| {
        id.suite == "queue" && id.workload == "hold"
            || id.workload == "zipf" && id.policy.as_deref() == Some(FIXED)
    });
    for (case, rows) in cases.by(|id| format!("{} {}", id.suite, id.operation)) {
        let compare_times = |vector: &str| {
            spans(&winners(("vector", &rows.subject(vector)), ("heap", &rows.subject("binheap"))))
        };
        let verdicts = ["sorted-vec", "scan-vec"].map(compare_times);
        if verdicts.iter().any(|verdict| !verdict.is_empty()) {
            lines.push([case].into_iter().chain(verdicts).collect());
        }
    }
    document.text(if lines.is_empty() { UNMEASURED } else { "The faster, by size:" });
    document.table(["case", "sorted-vec", "scan-vec"], lines);
}
