//! What the charts show.

use dlfu_sim::BackendKind;
use dlfu_sim::chart::{Chart, Look, Series};

use super::caches::{means, peer_cases, prefer_real_traces};
use super::document::Document;
use super::peers::OURS;
use super::query::{BYTES, HITS, L1, LL, Metric, Rows, TIME};
use super::subjects::{KEYLESS, cache_name, has_few_backends, is_backend, queue_name};
use crate::case::Id;
use crate::plan::{FIXED, TUNED};
use crate::results::Results;
use crate::suites::SIMULATED;

/// The look of a contender, the same in every chart.
fn look(id: &Id) -> Look {
    match (id.subject.parse::<BackendKind>(), id.policy.as_deref()) {
        (Ok(backend), Some(TUNED)) => Look::backend(backend).varied(),
        (Ok(backend), _) => Look::backend(backend),
        // Caches and queues never share a chart, so their peers can share looks.
        (Err(_), policy) => Look::other(match policy.unwrap_or(&id.subject) {
            "quick_cache" | "std-binaryheap" => 0,
            "schnellru" | "priority-queue" => 1,
            "lru" | "orx-priority-queue" => 2,
            "moka" | "dary_heap" => 3,
            "opt" | KEYLESS => 4,
            "arc" => 5,
            "radix-heap" | "micro-moka" => 6,
            _ => 7,
        }),
    }
}

fn against_size(title: &str, rows: &Rows<'_>, metric: Metric, name: fn(&Id) -> String) -> Chart {
    let series = |(name, rows): (String, Rows<'_>)| {
        let point = |size: usize| Some((size as f64, (metric.of)(rows.at(size)?)?));
        let points = rows.sizes().into_iter().filter_map(point).collect();
        Series { name, look: look(rows.id()), points }
    };
    Chart {
        title: format!("{title}: {}", metric.name),
        x_label: "entries".to_owned(),
        y_label: metric.unit.to_owned(),
        log_y: metric.name != HITS.name,
        series: rows.by(name).into_iter().map(series).collect(),
    }
}

/// The general backends and the main peers, in few enough lines to read at a glance.
pub(super) fn main_queues(document: &mut Document, results: &Results) {
    let each = has_few_backends(results);
    let rows = Rows::of(results).operation("queue", "pull-push").with(|id| {
        let name = id.subject.as_str();
        each && is_backend(id)
            || OURS.contains(&name)
            || ["std-binaryheap", "radix-heap", KEYLESS].contains(&name)
    });
    let title = "Pull and push: lower is faster".to_owned();
    document.chart(Chart { title, ..against_size("", &rows, TIME, queue_name) });
}

/// Hit ratio against time per request.
pub(super) fn trade_offs(document: &mut Document, results: &Results) {
    let compared = prefer_real_traces(&peer_cases(results), results);
    let series = |(name, own): (String, Rows<'_>)| {
        let [hits, time, _] = means(&own, &compared);
        let point = time.zip(hits).map(|(time, hits)| (time.value, hits.value));
        Series { name, look: look(own.id()), points: point.into_iter().collect() }
    };
    document.chart(Chart {
        title: "Hit ratio against time: up and left is better".to_owned(),
        x_label: "ns per request".to_owned(),
        y_label: HITS.unit.to_owned(),
        log_y: false,
        series: compared.by(cache_name).into_iter().map(series).collect(),
    });
}

pub(super) fn hit_ratios(document: &mut Document, results: &Results) {
    for (workload, rows) in Rows::of(results).operation("cache", "hit-ratio").by(|id| &id.workload)
    {
        document.chart(against_size(workload, &rows, HITS, cache_name));
    }
}

pub(super) fn costs_by_size(document: &mut Document, results: &Results) {
    let all = Rows::of(results);
    let zipf = all.operation("cache", "request").with(|id| {
        let is_fixed = id.policy.as_deref().is_none_or(|policy| policy == FIXED);
        id.workload == "zipf" && id.subject != SIMULATED && is_fixed
    });
    let charted = [
        ("Queue, pull then push", all.operation("queue", "pull-push")),
        ("Keyed queue, pop then push", all.operation("dict", "pull-push")),
        ("Cache on zipf, T = 4", zipf),
    ];
    for (title, rows) in charted {
        for metric in [TIME, L1, LL, BYTES] {
            let mut chart = against_size(title, &rows, metric, queue_name);
            for series in &mut chart.series {
                // Below one miss in a hundred operations, the count is that of the benchmark's loop.
                let last_noise = series.points.iter().rposition(|point| point.1 < 0.01);
                series.points.drain(..last_noise.map_or(0, |index| index + 1));
            }
            document.chart(chart);
        }
    }
}
