//! Which queue to pick, in words.

use super::bands;
use super::figure::{Figure, cases};
use super::means::{given_to_all, leaders, mean_ratio};
use super::query::Rows;
use super::queues::{best_peer, judged};
use super::subjects::{HEAP, is_backend, is_exact, queue_name};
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

/// A sentence for each range of sizes over which the same exact backends lead.
pub(super) fn advice(results: &Results) -> Vec<String> {
    let rows = judged(results);
    if rows.with(is_exact).by(|id| &id.subject).len() < 2 {
        // There is nothing to pick from.
        let sentence = |(subject, own): (&String, Rows<'_>)| {
            let (name, range) = (queue_name(own.id()), bands::range(&own));
            Some(format!("As a queue {range}, {name} takes {}.", multiples(subject, &rows)?))
        };
        return rows
            .with(is_backend)
            .by(|id| &id.subject)
            .into_iter()
            .filter_map(sentence)
            .collect();
    }
    let lead = |(_, rows)| (leaders(&Rows::with(&rows, is_exact)), rows);
    let bands: Vec<(Vec<&str>, Rows<'_>)> = bands::split(&rows).into_iter().map(lead).collect();
    let sentence = |run: &[(Vec<&str>, Rows<'_>)]| {
        let rows = Rows(run.iter().flat_map(|(_, rows)| rows.0.clone()).collect());
        let names = &run[0].0;
        let multiples = multiples(names.first()?, &rows);
        Some(format!(
            "For an exact queue {}, pick {}{}{}.",
            bands::range(&rows),
            names.join(" or "),
            if names.len() > 1 { ", which tie" } else { "" },
            multiples.map_or(String::new(), |multiples| format!(": {multiples}"))
        ))
    };
    bands.chunk_by(|a, b| a.0 == b.0).filter_map(sentence).collect()
}

/// Every backend's mean time, so that those that win nothing are seen too.
pub(super) fn standings(results: &Results) -> Option<String> {
    let rows = given_to_all(&judged(results).with(is_backend));
    let yardstick = &rows.preferring(|id| id.subject == HEAP).0.first()?.id.subject;
    let base = rows.subject(yardstick);
    let others = rows.with(|id| id.subject != *yardstick).by(|id| &id.subject);
    let standing = |(_, own): &(_, Rows<'_>)| {
        Some((!is_exact(own.id()), mean_ratio(own, &base, &rows)?, queue_name(own.id())))
    };
    let mut standings: Vec<(bool, Figure, String)> = others.iter().filter_map(standing).collect();
    standings.sort_by(|a, b| a.0.cmp(&b.0).then(a.1.order(&b.1)));
    let list: Vec<String> =
        standings.iter().map(|(_, time, name)| format!("{name} {time}")).collect();
    (!list.is_empty()).then(|| {
        let (count, list) = (cases(base.0.len()), list.join(", "));
        format!("Time / {yardstick}'s, over {count} given to every backend: {list}.")
    })
}
