//! The shared cache beside its peers.

use super::document::Document;
use super::figure::{Figure, Kind, cases, explain_marks, shown};
use super::means::{mean_ratio, mean_time};
use super::query::Rows;
use super::subjects::{QUICK_CACHE, is_backend, is_peer};
use crate::inputs::URL_WORKLOAD;
use crate::results::Results;
use crate::suites::{LOADING_HITS, PLAIN_HIT, SHARED_READS};

/// The rows of the suite that are of the loading cache, or else all the others.
fn of_suite(results: &Results, are_loading: bool) -> Rows<'_> {
    let is_loading = |operation: &str| LOADING_HITS.contains(&operation);
    Rows::of(results).with(|id| id.suite == "sync" && is_loading(&id.operation) == are_loading)
}

/// The means are of the cache as it comes, if the run has that.
fn without_shared_reads<'a>(rows: &Rows<'a>) -> Rows<'a> {
    rows.preferring(|id| !id.operation.ends_with(SHARED_READS))
}

/// Our time as a multiple of each peer's, in a sentence.
pub(super) fn verdict(results: &Results) -> Option<String> {
    let rows = without_shared_reads(&of_suite(results, false));
    let ours = rows.with(is_backend);
    let peers = rows.with(is_peer).preferring(|id| [QUICK_CACHE, "moka"].contains(&&*id.subject));
    let part = |(name, theirs): (&String, Rows<'_>)| {
        let ratio = mean_ratio(&ours, &theirs, &rows)?;
        Some(format!("{ratio} times {name}'s time over {}", cases(ours.beside(&theirs).len())))
    };
    let parts: Vec<String> = peers.by(|id| &id.subject).into_iter().filter_map(part).collect();
    (!parts.is_empty()).then(|| format!("Shared by threads, dlfu takes {}.", parts.join(", and ")))
}

/// A line for each operation and number of threads, with `u64` keys.
pub(super) fn table(document: &mut Document, results: &Results) {
    let all = of_suite(results, false).with(|id| id.workload != URL_WORKLOAD);
    if all.with(is_backend).0.is_empty() {
        return;
    }
    let mut groups = all.by(|id| (&id.operation, id.threads));
    groups.sort_by_key(|group| group.0);
    let line = |operation: &str, threads: String, rows: &Rows<'_>| {
        let ours = rows.with(is_backend);
        let rate = |time| Figure { is_ratio: false, ..Figure::new(1e3, Kind::Measured).over(time) };
        let speed_up = |peer: &str| mean_ratio(&rows.subject(peer), &ours, rows);
        let figures = [mean_time(&ours, rows).map(rate), speed_up(QUICK_CACHE), speed_up("moka")];
        [operation.to_owned(), threads].into_iter().chain(figures.map(shown)).collect()
    };
    let mut lines: Vec<Vec<String>> = groups
        .iter()
        .map(|((operation, threads), rows)| line(operation, threads.to_string(), rows))
        .collect();
    lines.push(line("geometric mean", String::new(), &without_shared_reads(&all)));
    let caption = "The threads share one sync::Cache with u64 keys. In read, every call is a get. \
        In write-25, one call in four is an insert. In read-through, every call is a get that \
        loads the value on a miss. In hit, every get hits, and in hot-key all are for one key. Rows \
        that end in shared-reads have that option on, and the mean leaves them out. The rate counts \
        the calls of all threads together, so a ratio above 1 means that dlfu is faster.";
    document
        .paragraph([caption.to_owned()].into_iter().chain(explain_marks(lines.iter().flatten())));
    let header =
        ["operation", "threads", "rate (million calls/s)", "rate ÷ quick_cache's", "rate ÷ moka's"];
    document.table(header, lines);
}

/// The hits of the loading cache, beside plain gets and moka's.
pub(super) fn loading_table(document: &mut Document, results: &Results) {
    let all = of_suite(results, true);
    if all.with(is_backend).0.is_empty() {
        return;
    }
    let mut groups = all.by(|id| id.threads);
    groups.sort_by_key(|group| group.0);
    let mut lines: Vec<Vec<String>> = Vec::new();
    for (threads, rows) in &groups {
        let plain = mean_time(&rows.operation("sync", PLAIN_HIT).with(is_backend), rows);
        for (operation, rows) in rows.by(|id| &id.operation) {
            let [ours, moka] =
                [rows.with(is_backend), rows.subject("moka")].map(|own| mean_time(&own, &rows));
            let over_plain = ours.zip(plain).filter(|_| operation != PLAIN_HIT);
            let figures = [ours, over_plain.map(|(ours, plain)| ours.over(plain)), moka].map(shown);
            lines.push(
                [operation.clone(), threads.to_string()].into_iter().chain(figures).collect(),
            );
        }
    }
    let caption = "Every call hits, in a cache with a time to live. In ttl-hit it is a plain get. \
        In loading-hit it is the async get of a LoadingCache, or try_get_with on moka's async \
        cache. In refreshing-hit the LoadingCache also checks whether a refresh is due, which moka \
        cannot do.";
    document
        .paragraph([caption.to_owned()].into_iter().chain(explain_marks(lines.iter().flatten())));
    let header = ["operation", "threads", "time (ns)", "time ÷ ttl-hit's", "moka's time (ns)"];
    document.table(header, lines);
}
