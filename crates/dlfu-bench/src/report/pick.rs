//! Which queue to pick, in words.

use dlfu_sim::BackendKind;

use super::bands;
use super::figure::{Figure, cases};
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

/// The exact backends that lead over all of `rows`, in a sentence.
fn pick(purpose: &str, names: &[&str], rows: &Rows<'_>) -> Option<String> {
    let multiples = multiples(names.first()?, rows);
    let mut all = BackendKind::ALL.iter().filter(|backend| backend.is_exact());
    let has_all = all.all(|backend| !rows.subject(backend.name()).0.is_empty());
    Some(format!(
        "For {purpose}, {}pick {}{}{}.",
        if has_all { "" } else { "of the backends that ran, " },
        names.join(" or "),
        if names.len() > 1 { ", which tie" } else { "" },
        multiples.map_or(String::new(), |multiples| format!(": {multiples}"))
    ))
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

/// The mean time of each of `backends` as a multiple of that of `base`, from the fastest.
fn ranking(backends: &Rows<'_>, base: &Rows<'_>, field: &Rows<'_>) -> Option<String> {
    let standing = |(name, own)| Some((name, mean_ratio(&own, base, field)?));
    let mut standings: Vec<(&String, Figure)> =
        backends.by(|id| &id.subject).into_iter().filter_map(standing).collect();
    standings.sort_by(|a, b| a.1.order(&b.1));
    let list: Vec<String> = standings.iter().map(|(name, time)| format!("{name} {time}")).collect();
    let count = cases(backends.cases().len());
    (!list.is_empty()).then(|| format!("over {count}: {}.", list.join(", ")))
}

/// Every backend's mean time, so that those that win nothing are seen too. The inexact ones stand
/// apart, since they cannot run every case.
pub(super) fn standings(results: &Results) -> Option<String> {
    let field = judged(results).with(is_backend);
    let exact = given_to_all(&field.with(is_exact));
    let yardstick = &exact.preferring(|id| id.subject == HEAP).0.first()?.id.subject;
    let base = field.subject(yardstick);
    let others = ranking(&exact.with(|id| id.subject != *yardstick), &base, &field);
    let inexact = ranking(&given_to_all(&field.with(|id| !is_exact(id))), &base, &field);
    match (others, inexact) {
        (Some(others), Some(inexact)) => {
            Some(format!("Time / {yardstick}'s {others} Not exact, {inexact}"))
        }
        (Some(others), None) => Some(format!("Time / {yardstick}'s {others}")),
        (None, inexact) => Some(format!("Time / {yardstick}'s, not exact, {}", inexact?)),
    }
}
