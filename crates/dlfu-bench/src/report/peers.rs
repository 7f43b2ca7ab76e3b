//! The two general backends against each peer queue.

use dlfu_sim::table::grouped;

use super::bands;
use super::document::Document;
use super::figure::{cases, listed, shown};
use super::means::mean_ratio;
use super::query::Rows;
use super::queues::{judged, label};
use super::subjects::{HEAP, KEYLESS, is_peer, queue_name};
use crate::results::Results;

pub(super) const OURS: [&str; 2] = ["quick", HEAP];

/// The comparisons that get a line of their own: a suite, a workload and an operation, their sizes,
/// and the peers.
const SINGLED_OUT: [([&str; 3], &[usize], &[&str]); 3] = [
    (
        ["queue", "hold", "pull-push"],
        &[1_000, 30_000, 1_000_000],
        &["std-binaryheap", "radix-heap", KEYLESS],
    ),
    (["queue", "dijkstra-random", "run"], &[500_000], &["std-binaryheap"]),
    (["dict", "timers", "run"], &[100_000], &["priority-queue"]),
];

pub(super) fn table(document: &mut Document, results: &Results) {
    let rows = judged(results);
    let ours: Vec<_> = OURS.iter().filter(|name| !rows.subject(name).0.is_empty()).collect();
    let mut lines = Vec::new();
    let mut add = |title: String, theirs: &Rows<'_>| {
        let ratios = ours.iter().map(|name| mean_ratio(&rows.subject(name), theirs, &rows));
        let ratios: Vec<_> = ratios.collect();
        if ratios.iter().any(Option::is_some) {
            let labels = [queue_name(theirs.id()), title];
            lines.push(labels.into_iter().chain(ratios.into_iter().map(shown)).collect());
        }
    };
    for ([suite, workload, operation], sizes, peers) in SINGLED_OUT {
        let chosen = rows.operation(suite, operation);
        let chosen = chosen.with(|id| id.workload == workload && sizes.contains(&id.size));
        // A mean over fewer sizes would pass for the one over all.
        for theirs in peers.iter().map(|peer| chosen.subject(peer)).filter(|it| it.sizes() == sizes)
        {
            let sizes: Vec<String> = sizes.iter().map(|&size| grouped(size as u64)).collect();
            add(format!("{} at {} entries", label(theirs.id()), listed(&sizes)), &theirs);
        }
    }
    for (_, theirs) in rows.with(is_peer).by(|id| &id.subject) {
        add(format!("{} {}", cases(theirs.0.len()), bands::range(&theirs)), &theirs);
    }
    if !lines.is_empty() {
        document.text(
            "The next table divides our time by each peer's, as a geometric mean over the cases \
             that the peer can run, so a figure below 1 means that ours is faster. Our backends \
             also keep equal priorities in order of arrival, which no peer does.",
        );
        let ratios = ours.iter().map(|name| format!("{name}'s time ÷ peer's"));
        document.table(["peer", "cases"].map(String::from).into_iter().chain(ratios), lines);
    }
}
