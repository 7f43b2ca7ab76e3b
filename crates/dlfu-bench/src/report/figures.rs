//! The charts against size, and every figure in tables.

use dlfu_sim::chart::{Chart, Series};
use dlfu_sim::table::grouped;

use super::document::{Cell, Document};
use super::query::{BYTES, HITS, INSTRUCTIONS, L1, LL, Metric, Rows, TAIL, TIME, figure, look};
use crate::case::Id;
use crate::plan::{FIXED, TUNED};
use crate::results::{Results, Row};
use crate::suites::SIMULATED;

/// What a chart calls a contender.
fn name(id: &Id) -> String {
    match id.policy.as_deref() {
        Some("opt") => "Belady's limit".to_owned(),
        Some(policy) if id.subject == SIMULATED || policy == TUNED => policy.to_owned(),
        _ => id.subject.clone(),
    }
}

fn against_size(title: &str, rows: &Rows<'_>, metric: Metric) -> Chart {
    let series = |(name, rows): (String, Rows<'_>)| {
        let point = |size: usize| Some((size as f64, (metric.of)(rows.at(size)?)?));
        Series {
            name,
            look: look(&rows.0[0].id),
            points: rows.sizes().into_iter().filter_map(point).collect(),
        }
    };
    Chart {
        title: format!("{title}: {}", metric.name),
        x_label: "entries".to_owned(),
        y_label: metric.unit.to_owned(),
        log_y: metric.name != HITS.name,
        series: rows.by(name).into_iter().map(series).collect(),
    }
}

pub(super) fn hit_ratios(document: &mut Document, results: &Results) {
    for (workload, rows) in
        Rows::of(results).operation("cache", "hit-ratio").by(|id| id.workload.clone())
    {
        document.chart(against_size(&workload, &rows, HITS));
    }
}

pub(super) fn costs_by_size(document: &mut Document, results: &Results) {
    let all = Rows::of(results);
    let zipf = all
        .operation("cache", "request")
        .with(|id| id.workload == "zipf" && id.subject != SIMULATED);
    let charted = [
        (
            "Cache on zipf, T = 4",
            zipf.with(|id| id.policy.as_deref().is_none_or(|policy| policy == FIXED)),
        ),
        ("Queue, pull then push", all.operation("queue", "pull-push")),
        ("Keyed queue, pop then push", all.operation("dict", "pull-push")),
    ];
    document.heading(2, "Time, misses and memory against size");
    document.text("Both axes are logarithmic, so a figure of 0 has no point. Solid markers are backends, hollow ones peers.");
    for (title, rows) in charted {
        for metric in [TIME, L1, LL, BYTES] {
            let mut chart = against_size(title, &rows, metric);
            // Below one miss in a hundred operations, the count is that of the benchmark's own loop.
            chart
                .series
                .iter_mut()
                .for_each(|series| series.points.retain(|point| point.1 >= 0.01));
            document.chart(chart);
        }
    }
}

pub(super) fn tables(document: &mut Document, results: &Results) {
    document.heading(2, "All figures");
    document.text(
        "Columns are sizes, in entries. The fastest is bold; ≈ marks a tie, where the spreads overlap. \
         † marks a case that the time cap cut off. A dash was not measured; results.json says why.",
    );
    let section = |id: &Id| match id.threads {
        1 => format!("{}: {}, {}", id.suite, id.operation, id.workload),
        threads => format!("{}: {}, {}, {threads} threads", id.suite, id.operation, id.workload),
    };
    for (title, rows) in Rows::of(results).by(section) {
        document.fold(title);
        // A queue's memory does not depend on the operation, so it stands once.
        let has_memory = matches!(rows.0[0].id.operation.as_str(), "pull-push" | "request");
        for metric in
            [TIME, TAIL, HITS, INSTRUCTIONS, L1, LL].into_iter().chain(has_memory.then_some(BYTES))
        {
            by_size(document, &rows, metric);
        }
    }
}

/// A table of `metric` with a line for each contender and a column for each size.
fn by_size(document: &mut Document, rows: &Rows<'_>, metric: Metric) {
    let has_figure = |rows: &Rows<'_>| rows.0.iter().any(|row| (metric.of)(row).is_some());
    let mut sizes = rows.sizes();
    sizes.retain(|&size| has_figure(&rows.with(|id| id.size == size)));
    let is_time = metric.name == TIME.name;
    let cell = |row: &Row| {
        let fastest = rows.with(|id| id.size == row.id.size).fastest();
        let strong = is_time && fastest.contains(&row);
        let tie = if strong && fastest.len() > 1 { "≈ " } else { "" };
        let cut = is_time && row.note.as_deref().is_some_and(|note| note.contains("cut off"));
        Cell {
            text: format!("{tie}{}{}", figure((metric.of)(row)), if cut { " †" } else { "" }),
            strong,
        }
    };
    let line = |(name, own): (String, Rows<'_>)| {
        let cells = sizes.iter().map(|&size| own.at(size).map_or_else(|| "".into(), cell));
        [name.into()].into_iter().chain(cells).collect()
    };
    let contenders = rows
        .by(Id::contender)
        .into_iter()
        .filter(|(_, own)| has_figure(own) || is_time && !sizes.is_empty());
    let lines = contenders.map(line).collect();
    document.table(
        [metric.unit.to_owned()].into_iter().chain(sizes.iter().map(|&size| grouped(size as u64))),
        lines,
    );
}
