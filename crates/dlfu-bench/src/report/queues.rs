//! The fastest queue for each workload and size.

use dlfu_sim::table::grouped;

use super::bands::{self, Band};
use super::document::Document;
use super::figure::{Figure, cases, explain_marks, figure, shown};
use super::needs::{PICK_THE_PEER, is_lost};
use super::query::{INSTRUCTIONS, L1, LL, Rows};
use super::subjects::{
    answers, has_few_backends, is_backend, is_exact, is_pause, is_peer, is_queue, is_too_large,
    queue_name,
};
use crate::case::Id;
use crate::results::{Results, Row};
use crate::suites::queues::STD;

/// The cases that fit on a screen.
const MAX_CASES: usize = 20;
/// The one peer that takes any key.
const HASHING_PEER: &str = "priority-queue";

/// What the report calls a workload and its operation.
pub(super) fn label(id: &Id) -> String {
    let name = match (id.workload.as_str(), id.operation.as_str()) {
        (workload, "run" | "ops" | "typed") => workload.to_owned(),
        (trace, "cache-calls") => format!("{trace} calls"),
        ("hold", operation) => operation.to_owned(),
        (workload, operation) => format!("{workload} {operation}"),
    };
    if id.suite == "dict" { name + " by key" } else { name }
}

/// Whether the case is a program's use of a queue, and not one kind of call.
fn is_use(id: &Id) -> bool {
    matches!(id.operation.as_str(), "pull-push" | "run" | "typed" | "cache-calls" | "ops")
}

/// The rows by which queues are judged: the uses, or what else the run has.
pub(super) fn judged(results: &Results) -> Rows<'_> {
    Rows::of(results).with(is_queue).preferring(|id| !is_pause(id)).preferring(is_use)
}

/// The cases of a short table, by size.
pub(super) fn main_cases(results: &Results) -> Vec<Rows<'_>> {
    let all = Rows::of(results).with(is_queue).preferring(|id| !is_pause(id));
    let rows = if all.cases().len() <= MAX_CASES { all } else { judged(results) };
    let first_trace = rows.0.iter().map(|row| &row.id).find(|id| id.operation == "cache-calls");
    // Each workload gets a large size, then a small one, and then a medium one.
    let rank = |case: &Rows<'_>| {
        let id = case.id();
        let series = rows.operation(&id.suite, &id.operation).with(|it| it.workload == id.workload);
        let typical = bands::typical_sizes(&series);
        match (id.suite.as_str(), id.operation.as_str()) {
            (_, "ops") => 0,
            _ if !typical.contains(&id.size) => 5,
            (_, "cache-calls") if first_trace.is_some_and(|it| it.workload != id.workload) => 4,
            ("queue", "pull-push") => 0,
            _ if typical.last() == Some(&id.size) => 1,
            _ if Band::of(id.size) == Band::Small => 2,
            _ => 3,
        }
    };
    let mut cases: Vec<_> = rows.cases().into_iter().enumerate().collect();
    cases.sort_by_cached_key(|(_, case)| rank(case));
    cases.truncate(MAX_CASES);
    cases.sort_by_key(|(place, _)| *place);
    cases.into_iter().map(|(_, case)| case).collect()
}

/// The fastest peer of a case that gives the exact backends' answers.
pub(super) fn best_peer<'a>(case: &Rows<'a>) -> Option<&'a Row> {
    let peers = case.with(|id| is_peer(id) && answers(id).is_some());
    peers.fastest().first().copied().or_else(|| {
        let bounds = peers.0.iter().filter_map(|&row| Some((Figure::time(row)?, row)));
        bounds.min_by(|a, b| a.0.order(&b.0)).map(|(_, row)| row)
    })
}

/// The rows that get a line for `case`, with their names: the fastest, or each of a few backends.
pub(super) fn featured<'a>(case: &Rows<'a>, each: bool) -> Vec<(String, &'a Row)> {
    let exact = case.with(is_exact);
    let fastest = exact.fastest();
    if each {
        let name = |row: &Row| match exact.0.len() > 1 && fastest.contains(&row) {
            true => format!("{} *", row.id.subject),
            false => queue_name(&row.id),
        };
        return case.with(is_backend).0.into_iter().map(|row| (name(row), row)).collect();
    }
    let names: Vec<&str> = fastest.iter().map(|row| row.id.subject.as_str()).collect();
    let name = match names[..] {
        [first, _, _, ..] => format!("{first} and {} more", names.len() - 1),
        _ => names.join("="),
    };
    fastest.first().map(|&row| (name, row)).into_iter().collect()
}

fn line(case: &Rows<'_>, name: String, row: Option<&Row>) -> Vec<String> {
    let (std, peer) = (case.subject(STD).0.first().copied(), best_peer(case));
    let against = |other: Option<&Row>| row.zip(other).and_then(|(a, b)| Figure::ratio(a, b));
    let mut line = vec![
        label(case.id()),
        grouped(case.id().size as u64),
        name,
        match row {
            Some(row) if is_too_large(row) => "too large".to_owned(),
            _ => shown(row.and_then(Figure::time)),
        },
        shown(against(std)),
        shown(against(peer)),
        peer.map_or_else(|| figure(None), |peer| peer.id.subject.clone()),
    ];
    line.extend([INSTRUCTIONS, L1, LL].map(|metric| figure(row.and_then(metric.of))));
    line
}

/// A line for each of `cases`, or for each of a few backends in each.
fn lines(results: &Results, cases: &[Rows<'_>]) -> Vec<Vec<String>> {
    let each = has_few_backends(results);
    let mut lines = Vec::new();
    for case in cases.iter().filter(|case| case.0.iter().any(|row| is_backend(&row.id))) {
        let featured = featured(case, each);
        if featured.is_empty() {
            lines.push(line(case, "none finished".to_owned(), None));
        }
        lines.extend(featured.into_iter().map(|(name, row)| line(case, name, Some(row))));
    }
    lines
}

fn pause_note(cases: &[Rows<'_>]) -> Option<String> {
    let has_pause = cases.iter().any(|case| is_pause(case.id()));
    has_pause.then(|| {
        "The time of first-pull or longest-call is the longest single call, and not a mean.".into()
    })
}

/// Warns of a best peer that has less to do than our backends, because it hashes no keys.
fn hashing_note(cases: &[Rows<'_>]) -> Option<String> {
    let is_unhashed = |peer: &Row| peer.id.suite == "dict" && peer.id.subject != HASHING_PEER;
    cases.iter().filter_map(best_peer).any(is_unhashed).then(|| {
        format!(
            "In rows \"by key\", only ours and {HASHING_PEER} hash keys. The other peers index \
             dense numbers."
        )
    })
}

/// The table of `cases` with short headings, which fit a terminal.
pub(super) fn narrow_table(document: &mut Document, results: &Results, cases: &[Rows<'_>]) {
    let lines = lines(results, cases);
    if lines.is_empty() {
        return;
    }
    let (caption, who) = match has_few_backends(results) {
        true => (
            "Queues, per operation. * marks the fastest exact backend, or those that tie for it.",
            "backend",
        ),
        false => {
            ("The fastest exact backend, per operation. = joins backends that tie.", "fastest")
        }
    };
    let columns = "\"× std\" and \"× peer\" are the time as a multiple of std's BinaryHeap's and of \
        the best peer's. L1 and LL are first- and last-level cache misses.";
    document.paragraph([caption, columns].map(String::from).into_iter().chain(pause_note(cases)));
    let header =
        ["workload", "size", who, "ns", "× std", "× peer", "best peer", "instr", "L1", "LL"];
    document.table(header, lines);
    document.paragraph(hashing_note(cases));
}

/// The table of `cases` for a page, which has the space to spell out its headings.
pub(super) fn table(document: &mut Document, results: &Results, cases: &[Rows<'_>]) {
    let lines = lines(results, cases);
    if lines.is_empty() {
        return;
    }
    let has_tie = lines.iter().any(|line| line[2].contains('='));
    let (caption, who) = match has_few_backends(results) {
        true => (
            "Each row shows one backend on one workload and size. A * marks the fastest exact \
             backend, or those that tie for it.",
            "backend",
        ),
        false => (
            "Each row shows the exact backend that was fastest on one workload and size.",
            "fastest backend",
        ),
    };
    let caption = [
        Some(caption),
        has_tie.then_some("Backends that tie are joined by =."),
        Some(
            "Times and counts are per operation, and the misses are those of a simulated \
             processor's caches.",
        ),
    ];
    document.paragraph(caption.into_iter().flatten().map(String::from).chain(pause_note(cases)));
    let marks = explain_marks(lines.iter().flatten());
    let header = [
        "workload",
        "entries",
        who,
        "time (ns)",
        "time ÷ std's",
        "time ÷ best peer's",
        "best peer",
        "instructions",
        "L1 misses",
        "last-level misses",
    ];
    document.table(header, lines);
    document.paragraph(marks.into_iter().chain(hashing_note(cases)));
}

/// Every case in which a peer is faster than all our exact backends: the peer, and the case in words.
pub(super) fn lost_cases(results: &Results) -> Vec<(String, String)> {
    let loss = |case: &Rows<'_>| {
        let (ours, peer) = (*case.with(is_exact).fastest().first()?, best_peer(case)?);
        let ratio = Figure::ratio(ours, peer).filter(|&ratio| is_lost(ratio))?;
        let place = format!("{} at {} ({ratio})", label(case.id()), grouped(case.id().size as u64));
        Some((peer.id.subject.clone(), place))
    };
    judged(results).cases().iter().filter_map(loss).collect()
}

pub(super) fn losses(document: &mut Document, results: &Results) {
    let mut losses = lost_cases(results);
    losses.sort_by(|a, b| a.0.cmp(&b.0));
    if losses.is_empty() {
        return;
    }
    document.text(format!(
        "A peer is faster than all our exact backends in {} of {}. If yours is among them, \
         {PICK_THE_PEER}. The figure in brackets is our best time divided by the peer's.",
        losses.len(),
        cases(judged(results).cases().len())
    ));
    let line = |group: &[(String, String)]| {
        let places: Vec<&str> = group.iter().map(|loss| loss.1.as_str()).collect();
        vec![group[0].0.clone(), places.join("; ")]
    };
    document
        .table(["peer", "where it wins"], losses.chunk_by(|a, b| a.0 == b.0).map(line).collect());
}
