//! Which queue to pick, in words.

use dlfu_sim::BackendKind;

use super::bands;
use super::document::Document;
use super::figure::{Figure, cases, explain_marks};
use super::means::{given_to_all, leaders, mean_ratio};
use super::query::Rows;
use super::queues::{best_peer, judged, label};
use super::subjects::{HEAP, is_backend, is_exact, is_too_large, queue_name};
use crate::results::Results;

/// "0.50 times binheap's time and 1.20 times the best peer's time", or the part that `rows` tell.
fn multiples(subject: &str, rows: &Rows<'_>) -> Option<String> {
    let own = rows.subject(subject);
    let peers = Rows(rows.cases().iter().filter_map(best_peer).collect());
    let heap = mean_ratio(&own, &rows.subject(HEAP), rows).filter(|_| subject != HEAP);
    match (heap, mean_ratio(&own, &peers, rows)) {
        (Some(heap), Some(peer)) => {
            Some(format!("{heap} times {HEAP}'s time and {peer} times the best peer's"))
        }
        (Some(heap), None) => Some(format!("{heap} times {HEAP}'s time")),
        (None, peer) => Some(format!("{} times the best peer's time", peer?)),
    }
}

/// Recommends `names`, the exact backends that lead over all of `rows`.
fn pick(purpose: &str, names: &[&str], rows: &Rows<'_>) -> Option<String> {
    let multiples = multiples(names.first()?, rows);
    let mut all = BackendKind::ALL.iter().filter(|backend| backend.is_exact());
    let has_all = all.all(|backend| !rows.subject(backend.name()).0.is_empty());
    let mut text = format!(
        "For {purpose}, {}pick {}{}.",
        if has_all { "" } else { "of the backends that ran, " },
        names.join(" or "),
        if names.len() > 1 { ", which tie" } else { "" },
    );
    if let Some(multiples) = multiples {
        let who = if names.len() > 1 { "The first" } else { "It" };
        text += &format!(" {who} takes {multiples}.");
    }
    Some(text)
}

/// The rows of each of the user's files, by handle and by key.
fn files<'a>(rows: &Rows<'a>) -> Vec<Rows<'a>> {
    let files = rows.with(|id| id.operation == "ops").by(|id| (&id.workload, &id.suite));
    files.into_iter().map(|(_, rows)| rows).collect()
}

/// How each backend stands on what it can hold, and on each of the user's files.
fn without_a_choice(rows: &Rows<'_>) -> Vec<String> {
    let rows = Rows(rows.0.iter().copied().filter(|row| !is_too_large(row)).collect());
    let mut sentences = Vec::new();
    for part in [rows.with(|id| id.operation != "ops")].into_iter().chain(files(&rows)) {
        for (subject, own) in part.with(is_backend).by(|id| &id.subject) {
            let place = match own.id().operation.as_str() {
                "ops" => format!("On {}", label(own.id())),
                _ => format!("As a queue {}", bands::range(&own)),
            };
            let name = queue_name(own.id());
            sentences
                .extend(multiples(subject, &part).map(|it| format!("{place}, {name} takes {it}.")));
        }
    }
    sentences
}

/// A sentence for each range of sizes over which the same exact backends lead, and one for each of
/// the user's files.
pub(super) fn advice(results: &Results) -> Vec<String> {
    let rows = judged(results);
    if rows.with(is_exact).by(|id| &id.subject).len() < 2 {
        return without_a_choice(&rows);
    }
    let files = files(&rows);
    let for_file = |rows: &Rows<'_>| pick(&label(rows.id()), &leaders(&rows.with(is_exact)), rows);
    let rows = rows.with(|id| id.operation != "ops");
    let lead = |(_, rows)| (leaders(&Rows::with(&rows, is_exact)), rows);
    let bands: Vec<(Vec<&str>, Rows<'_>)> = bands::split(&rows).into_iter().map(lead).collect();
    let sentence = |run: &[(Vec<&str>, Rows<'_>)]| {
        let rows = Rows(run.iter().flat_map(|(_, rows)| rows.0.clone()).collect());
        pick(&format!("an exact queue {}", bands::range(&rows)), &run[0].0, &rows)
    };
    let by_size = bands.chunk_by(|a, b| a.0 == b.0).filter_map(sentence);
    by_size.chain(files.iter().filter_map(for_file)).collect()
}

/// Backends that were given the same cases, from the fastest.
struct Ranking<'a> {
    cases: usize,
    /// Each backend's mean time, as a multiple of the baseline's.
    times: Vec<(&'a String, Figure)>,
}

impl<'a> Ranking<'a> {
    fn new(backends: &Rows<'a>, baseline: &Rows<'a>, field: &Rows<'a>) -> Option<Self> {
        let time = |(name, own)| Some((name, mean_ratio(&own, baseline, field)?));
        let mut times: Vec<(&String, Figure)> =
            backends.by(|id| &id.subject).into_iter().filter_map(time).collect();
        times.sort_by(|a, b| a.1.order(&b.1));
        (!times.is_empty()).then(|| Self { cases: backends.cases().len(), times })
    }

    fn in_brief(&self) -> String {
        let list: Vec<String> =
            self.times.iter().map(|(name, time)| format!("{name} {time}")).collect();
        format!("over {}: {}.", cases(self.cases), list.join(", "))
    }
}

/// The name of the baseline, and the rankings of the exact and of the inexact backends. The inexact
/// ones are ranked apart, since they cannot run every case.
fn standings(results: &Results) -> Option<(&str, [Option<Ranking<'_>>; 2])> {
    let field = judged(results).with(is_backend);
    let exact = given_to_all(&field.with(is_exact));
    let name = &exact.preferring(|id| id.subject == HEAP).0.first()?.id.subject;
    let groups =
        [exact.with(|id| id.subject != *name), given_to_all(&field.with(|id| !is_exact(id)))];
    Some((name, groups.map(|group| Ranking::new(&group, &field.subject(name), &field))))
}

/// Every backend's mean time in a line or two, so that those that win nothing are on screen too.
pub(super) fn standings_in_brief(results: &Results) -> Option<String> {
    let (baseline, rankings) = standings(results)?;
    match rankings.map(|ranking| ranking.as_ref().map(Ranking::in_brief)) {
        [Some(exact), Some(inexact)] => {
            Some(format!("Time / {baseline}'s {exact} Not exact, {inexact}"))
        }
        [Some(exact), None] => Some(format!("Time / {baseline}'s {exact}")),
        [None, inexact] => Some(format!("Time / {baseline}'s, not exact, {}", inexact?)),
    }
}

/// Every backend's mean time, as a table.
pub(super) fn standings_table(document: &mut Document, results: &Results) {
    let Some((baseline, rankings)) = standings(results) else { return };
    let mut lines = Vec::new();
    for (ranking, suffix) in rankings.iter().zip(["", " (inexact)"]) {
        let Some(Ranking { cases, times }) = ranking else { continue };
        let line = |(name, time): &(&String, Figure)| {
            vec![format!("{name}{suffix}"), cases.to_string(), time.to_string()]
        };
        lines.extend(times.iter().map(line));
    }
    if lines.is_empty() {
        return;
    }
    let caption = format!(
        "The next table compares every backend with {baseline}, as a geometric mean over the \
         cases. A case is one workload at one size."
    );
    document.paragraph([caption].into_iter().chain(explain_marks(lines.iter().flatten())));
    document.table(["backend", "cases", &format!("time ÷ {baseline}'s")], lines);
}
