//! The recommendation, and the comparisons behind it.

use dlfu_sim::BackendKind;
use dlfu_sim::chart::{Chart, Series};

use super::document::{Cell, Document};
use super::query::{BYTES, HITS, Metric, Rows, TIME, figure, geometric_mean, look, mean, spans};
use crate::case::Id;
use crate::inputs::URL_WORKLOAD;
use crate::plan::{FIXED, TUNED};
use crate::results::Results;
use crate::suites::{CACHE_PEERS, SIMULATED};

/// A backend whose hit ratio is on average further than this from the heap's, in points, runs
/// another policy, and is not recommended.
const HIT_TOLERANCE: f64 = 0.5;

fn is_backend(id: &Id) -> bool {
    id.subject.parse::<BackendKind>().is_ok()
}

/// The replays on which caches are compared, and what they are: real traces if there are any.
fn replays(results: &Results) -> (Rows<'_>, &'static str) {
    let all = Rows::of(results).operation("cache", "request");
    match all.with(|id| results.traces.contains(&id.workload)) {
        real if !real.0.is_empty() => (real, "real traces"),
        _ => (all, "built-in workloads"),
    }
}

/// Each contender's rows, on just the cases that all of them finished.
fn on_common_cases<'a>(rows: &Rows<'a>, name: impl Fn(&Id) -> String) -> Vec<(String, Rows<'a>)> {
    let contenders = rows.by(name);
    let is_common = |id: &Id| {
        let finished = |rows: &Rows<'_>| {
            rows.with(|other| other.workload == id.workload)
                .at(id.size)
                .is_some_and(|row| row.ns_per_op.is_some())
        };
        contenders.iter().all(|(_, rows)| finished(rows))
    };
    let common = contenders.iter().map(|(name, rows)| (name.clone(), rows.with(is_common)));
    common.filter(|(_, rows)| !rows.0.is_empty()).collect()
}

fn values(rows: &Rows<'_>, metric: Metric) -> Vec<f64> {
    rows.0.iter().copied().filter_map(metric.of).collect()
}

fn rivals(results: &Results) -> Vec<(String, Rows<'_>)> {
    let is_ours = |id: &Id| {
        id.subject == BackendKind::default().name()
            && matches!(id.policy.as_deref(), Some(TUNED | FIXED))
    };
    let rows =
        replays(results).0.with(|id| is_ours(id) || CACHE_PEERS.contains(&id.subject.as_str()));
    on_common_cases(&rows, |id| match id.policy.as_deref() {
        Some(TUNED) => "dlfu".to_owned(),
        Some(_) => "dlfu, T = 4".to_owned(),
        None => id.subject.clone(),
    })
}

/// The cache beside its peers.
pub(super) fn headline(document: &mut Document, results: &Results) {
    let rivals = rivals(results);
    let Some((_, quick)) = rivals.iter().find(|(name, _)| name == "quick_cache") else { return };
    document.text(format!(
        "Means over {} cases of {}, on one thread with u64 keys and values. Time and memory are geometric means.",
        quick.0.len(),
        replays(results).1
    ));
    let line = |(name, rows): &(String, Rows<'_>)| {
        let figures = [
            geometric_mean(&values(rows, TIME)),
            geometric_mean(&rows.ratios(quick, TIME)),
            geometric_mean(&values(rows, BYTES)),
        ];
        let cells = [name.clone(), figure(mean(&values(rows, HITS)))]
            .into_iter()
            .chain(figures.map(figure));
        cells.map(Cell::from).collect()
    };
    let header =
        ["cache", "hit ratio, %", "ns per request", "time / quick_cache's", "bytes per entry"];
    document.table(header, rivals.iter().map(line).collect());
}

/// The shared cache beside its peers.
pub(super) fn threads(document: &mut Document, results: &Results) {
    let all = Rows::of(results).with(|id| id.suite == "sync" && id.workload != URL_WORKLOAD);
    let mut groups = all.by(|id| (id.operation.clone(), id.threads));
    groups.sort_by(|a, b| a.0.cmp(&b.0));
    let named = groups
        .into_iter()
        .map(|((operation, threads), rows)| (format!("{operation} on {threads}"), rows));
    let line = |(name, rows): (String, Rows<'_>)| {
        let ours = rows.with(is_backend);
        let speed_up = |peer: &str| geometric_mean(&rows.subject(peer).ratios(&ours, TIME));
        let figures = [
            geometric_mean(&values(&ours, TIME)).map(|ns| 1e3 / ns),
            speed_up("quick_cache"),
            speed_up("moka"),
        ];
        [name].into_iter().chain(figures.map(figure)).map(Cell::from).collect()
    };
    let lines = named
        .chain((!all.0.is_empty()).then(|| ("geometric mean".to_owned(), all.clone())))
        .map(line);
    document.table(
        ["sync::Cache, operation on threads", "million per second", "× quick_cache's", "× moka's"],
        lines.collect(),
    );
}

/// The fastest of `rows` at each size, with ties.
fn fastest_by_size(rows: &Rows<'_>) -> String {
    let verdict = |size: usize| {
        let names: Vec<&str> = rows
            .with(|id| id.size == size)
            .fastest()
            .iter()
            .map(|row| row.id.subject.as_str())
            .collect();
        match names[..] {
            [] => None,
            [name] => Some((size, name.to_owned())),
            _ => Some((size, format!("a tie of {}", names.join(", ")))),
        }
    };
    spans(&rows.sizes().into_iter().filter_map(verdict).collect::<Vec<_>>())
}

/// Which backend to pick, for a cache and for a queue.
pub(super) fn backends(document: &mut Document, results: &Results) {
    let all = Rows::of(results).with(is_backend);
    let requests = all.operation("cache", "request").policy(FIXED);
    let heap = requests.subject("binheap");
    let mut standings: Vec<(f64, f64, String, usize)> = Vec::new();
    for (name, rows) in requests.by(|id| id.subject.clone()) {
        let gaps: Vec<f64> = rows
            .beside(&heap)
            .into_iter()
            .filter_map(|(own, heap)| Some(((HITS.of)(own)? - (HITS.of)(heap)?).abs()))
            .collect();
        if let Some((time, gap)) = geometric_mean(&rows.ratios(&heap, TIME)).zip(mean(&gaps)) {
            standings.push((
                time,
                gap,
                name,
                rows.0.iter().filter(|row| row.ns_per_op.is_none()).count(),
            ));
        }
    }
    standings.sort_by(|a, b| a.0.total_cmp(&b.0));
    let fit: Vec<_> = standings.iter().filter(|standing| standing.1 <= HIT_TOLERANCE).collect();
    if let Some((time, gap, best, _)) = fit.first() {
        // Two backends tie if they do in most cases.
        let ties = |other: &&str| {
            let pairs = requests.subject(best).beside(&requests.subject(other));
            2 * pairs.iter().filter(|(a, b)| a.ties_with(b)).count() > pairs.len()
        };
        let names: Vec<&str> = [best.as_str()]
            .into_iter()
            .chain(fit[1..].iter().map(|standing| standing.2.as_str()).filter(ties))
            .collect();
        document.text(format!(
            "For the cache, pick {}{}: {time:.2} times the heap's time per request, with hit ratios {gap:.2} points from the heap's. \
             A backend that is over {HIT_TOLERANCE} points away runs another policy, and is not considered.",
            names.join(" or "),
            if names.len() > 1 { ", which tie" } else { "" }
        ));
    }
    let line = |(time, gap, name, missing): (f64, f64, String, usize)| {
        [name, figure(Some(time)), format!("{gap:.2}"), missing.to_string()].map(Cell::from).into()
    };
    document.table(
        [
            "backend in the cache",
            "time / heap's",
            "mean distance from the heap's hit ratio, points",
            "cases too slow or too large",
        ],
        standings.into_iter().map(line).collect(),
    );

    let queues = all.with(|id| id.suite == "queue");
    let exact = queues.with(|id| id.subject.parse().is_ok_and(BackendKind::is_exact));
    let mixed = fastest_by_size(&exact.operation("queue", "pull-push"));
    if !mixed.is_empty() {
        document.text(format!("For a queue that must be exact, with priorities that land anywhere, the fastest to pull and push by size is: {mixed}."));
    }
    let cycle = queues.operation("queue", "pull-push");
    if let Some(time) =
        geometric_mean(&cycle.subject("wheel").ratios(&cycle.subject("binheap"), TIME))
    {
        document.text(format!("If priorities within 3.2 % may count as equal, wheel takes {time:.2} times the heap's time."));
    }
}

/// Hit ratio against time per request.
pub(super) fn trade_offs(document: &mut Document, results: &Results) {
    let point =
        |rows: &Rows<'_>| geometric_mean(&values(rows, TIME)).zip(mean(&values(rows, HITS)));
    let series = rivals(results).into_iter().map(|(name, rows)| Series {
        name,
        look: look(&rows.0[0].id),
        points: point(&rows).into_iter().collect(),
    });
    document.chart(Chart {
        title: "Hit ratio against time: up and left is better".to_owned(),
        x_label: "ns per request".to_owned(),
        y_label: HITS.unit.to_owned(),
        log_y: false,
        series: series.collect(),
    });
}

/// The policies of `dlfu-sim` beside each other.
pub(super) fn family(document: &mut Document, results: &Results) {
    let is_charged = |id: &Id| matches!(id.workload.as_str(), "costs" | "sizes");
    let all = Rows::of(results).operation("cache", "request").subject(SIMULATED);
    let policy = |id: &Id| id.policy.clone().unwrap_or_default();
    let policies = on_common_cases(&all.with(|id| !is_charged(id)), policy);
    if let Some((_, rows)) = policies.first() {
        document.heading(2, "The other policies");
        document.text(format!(
            "As dlfu-sim runs them, over {} cases. The three other counters run on the heap.",
            rows.0.len()
        ));
    }
    let line = |(name, rows): (String, Rows<'_>)| {
        [name, figure(mean(&values(&rows, HITS))), figure(geometric_mean(&values(&rows, TIME)))]
            .map(Cell::from)
            .into()
    };
    document.table(
        ["policy", "mean hit ratio, %", "ns per request"],
        policies.into_iter().map(line).collect(),
    );
    let lines = all.with(is_charged).0.into_iter().map(|row| {
        let figures =
            [(HITS.of)(row), row.cost_saved_ratio.map(|share| 100.0 * share), row.ns_per_op]
                .map(figure);
        [format!("{} at {}: {}", row.id.workload, row.id.size, policy(&row.id))]
            .into_iter()
            .chain(figures)
            .map(Cell::from)
            .collect()
    });
    document.table(
        ["with costs or sizes", "hit ratio, %", "cost saved, %", "ns per request"],
        lines.collect(),
    );
}
