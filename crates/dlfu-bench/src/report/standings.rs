//! Every backend beside the others, so that those that win nothing show too.

use dlfu_sim::table::grouped;

use super::document::Document;
use super::figure::{Figure, Kind, explain_marks, figure, shown};
use super::means::{given_to_all, mean_ratio};
use super::query::{BYTES, L1, LL, Rows, TIME};
use super::queues::{judged, label};
use super::subjects::{HEAP, is_backend, is_exact, is_pause, is_queue, queue_name};
use crate::case::Id;
use crate::plan::FIXED;
use crate::results::{Results, Row};
use crate::suites::queues::{LONGEST_CALL, OPS, STD, TYPED};

/// The size of the first case on the screen, if the run has it.
const USUAL_SIZE: usize = 1_000;

/// One or two sizes of one workload, with the rows of the backends and of std's heap. The second
/// size is the largest that they all finished.
pub(super) fn main_cases(results: &Results) -> Vec<Rows<'_>> {
    let rows = Rows::of(results).with(|id| {
        is_queue(id) && !is_pause(id)
            || id.operation == "request" && id.policy.as_deref() == Some(FIXED)
    });
    let rows = rows.with(|id| is_backend(id) || id.subject == STD).preferring(is_queue);
    let rows =
        rows.preferring(|id| id.operation == OPS).preferring(|id| id.operation == "pull-push");
    let series = rows.by(|id| (&id.suite, &id.workload, &id.operation));
    let subjects = |rows: &Rows<'_>| rows.by(|id| &id.subject).len();
    let Some((_, rows)) = series.iter().rev().max_by_key(|(_, rows)| subjects(rows)) else {
        return Vec::new();
    };
    let cases = rows.cases();
    let first = cases.iter().rposition(|case| case.id().size <= USUAL_SIZE).unwrap_or(0);
    let second = cases[first + 1..].iter().rfind(|case| case.values(TIME).len() == case.0.len());
    [&cases[first]].into_iter().chain(second).cloned().collect()
}

/// The throughput and the cache misses of every backend in the [`main_cases`], from the fastest.
pub(super) fn throughput_table(document: &mut Document, results: &Results) {
    let cases = main_cases(results);
    let Some(first) = cases.first() else { return };
    let rate = |row: &Row| {
        Some(Figure {
            is_ratio: false,
            ..Figure::new(1e3, Kind::Measured).over(Figure::time(row)?)
        })
    };
    let mut order = first.0.clone();
    order.sort_by(|a, b| {
        let [a, b] = [a, b].map(|row| rate(row).map_or(0.0, |rate| rate.value));
        b.total_cmp(&a)
    });
    let line = |row: &&Row| {
        let figures = cases.iter().flat_map(|case| {
            let row = case.subject(&row.id.subject).0.first().copied();
            let [l1, ll] = [L1, LL].map(|metric| figure(row.and_then(metric.of)));
            [shown(row.and_then(rate)), l1, ll]
        });
        [queue_name(&row.id)].into_iter().chain(figures).collect()
    };
    let columns = cases.iter().flat_map(|case| {
        let rate = format!("ops/µs at {}", grouped(case.id().size as u64));
        [rate, "L1 misses".to_owned(), "LL misses".to_owned()]
    });
    let place = if is_queue(first.id()) { "on" } else { "in the cache at T = 4, on" };
    document.text(format!(
        "Throughput {place} {}, and first- and last-level cache misses for each operation.",
        label(first.id())
    ));
    document
        .table(["queue".to_owned()].into_iter().chain(columns), order.iter().map(line).collect());
}

/// Every backend's mean time. The inexact ones are ranked apart, since they cannot run every case.
pub(super) fn means_table(document: &mut Document, results: &Results) {
    let compared = judged(results).with(|id| is_backend(id) || id.subject == STD);
    let exact = given_to_all(&compared.with(|id| is_exact(id) || id.subject == STD));
    let baseline = exact.preferring(|id| id.subject == STD).preferring(|id| id.subject == HEAP);
    let Some(baseline) = baseline.0.first().map(|row| &row.id.subject) else { return };
    let inexact = given_to_all(&compared.with(|id| is_backend(id) && !is_exact(id)));
    let mut lines: Vec<Vec<String>> = Vec::new();
    for group in [exact.with(|id| id.subject != *baseline), inexact] {
        let time = |(name, own): (String, Rows<'_>)| {
            let theirs = compared.subject(baseline);
            Some((name, own.beside(&theirs).len(), mean_ratio(&own, &theirs, &compared)?))
        };
        let mut times: Vec<(String, usize, Figure)> =
            group.by(queue_name).into_iter().filter_map(time).collect();
        times.sort_by(|a, b| a.2.order(&b.2));
        lines.extend(times.into_iter().map(|it| vec![it.0, it.1.to_string(), it.2.to_string()]));
    }
    if lines.is_empty() {
        return;
    }
    let caption = format!(
        "The next table compares every backend with {baseline}, as a geometric mean over the \
         cases that all of them can run. A case is one workload at one size."
    );
    document.paragraph([caption].into_iter().chain(explain_marks(lines.iter().flatten())));
    document.table(["backend", "cases", &format!("time ÷ {baseline}'s")], lines);
}

/// The memory and the longest call of each heap, at the largest size of each workload.
pub(super) fn memory_and_stalls_table(document: &mut Document, results: &Results) {
    let is_shown = |id: &Id| {
        id.operation == LONGEST_CALL || id.operation == TYPED && id.workload.starts_with("events-")
    };
    let rows = Rows::of(results).with(is_shown);
    let series = rows.by(|id| &id.workload);
    let cases: Vec<Rows<'_>> = series.iter().filter_map(|(_, rows)| rows.cases().pop()).collect();
    let subjects = rows.by(|id| id.subject.as_str());
    let line = |case: &Rows<'_>| {
        let id = case.id();
        let (what, metric, scale) = match is_pause(id) {
            true => (format!("longest call (µs), {} order", id.workload), TIME, 1e-3),
            false => (format!("bytes per entry, {}", id.workload), BYTES, 1.0),
        };
        let figures = subjects.iter().map(|(name, _)| {
            figure(case.subject(name).values(metric).first().map(|value| scale * value))
        });
        [what, grouped(id.size as u64)].into_iter().chain(figures).collect()
    };
    if !cases.is_empty() {
        document.text(
            "The next table gives the most memory that each heap held at once, and its longest \
             call while it was filled, turned over and emptied.",
        );
    }
    let names = subjects.iter().map(|(name, _)| *name);
    document
        .table(["measure", "entries"].into_iter().chain(names), cases.iter().map(line).collect());
}
