//! The results as JSON or CSV.

use std::error::Error;

use dlfu_sim::BackendKind;
use serde::Serialize;

use super::cautions::cautions;
use crate::replay::{Case, Report};
use crate::run::Run;

/// A line of `--json` or `--csv`. Fields may be added at the end; none is renamed or removed.
#[derive(Serialize)]
struct Line {
    trace: String,
    policy: String,
    backend: Option<&'static str>,
    capacity: usize,
    requests: Option<u64>,
    hits: Option<u64>,
    hit_ratio: Option<f64>,
    capacity_unit: &'static str,
    cost_saved_ratio: Option<f64>,
    ns_per_request: Option<f64>,
    ns_spread: Option<f64>,
    seed: u64,
    path: String,
    note: Option<String>,
    byte_hit_ratio: Option<f64>,
    warm_up: u64,
    sample: f64,
    hit_ratio_error: Option<f64>,
    distinct_keys: Option<u64>,
    keys_seen_once: Option<u64>,
    most_hit_ratio: Option<f64>,
    ttl_seconds: Option<f64>,
    span_seconds: Option<f64>,
    recommended_capacity: Option<usize>,
    recommended_unit: Option<&'static str>,
    recommended_hit_ratio: Option<f64>,
    recommended_memory_bytes: Option<u64>,
    cautions: Option<String>,
}

pub(super) fn unit(run: &Run) -> &'static str {
    if run.setup.by_size { "bytes" } else { "entries" }
}

pub(super) fn all_runs(reports: &[Report]) -> impl Iterator<Item = (&Report, &Case, &Run)> {
    let cases =
        reports.iter().flat_map(|report| report.cases.iter().map(move |case| (report, case)));
    cases.flat_map(|(report, case)| case.runs.iter().map(move |run| (report, case, run)))
}

fn lines(reports: &[Report]) -> impl Iterator<Item = Line> {
    let line = |report: &Report, case: &Case, run: &Run| {
        let outcome = run.outcome.as_ref().ok();
        let (stats, choice) = (&report.stats, case.choice());
        let cautions = case.advice.as_ref().map(|_| cautions(stats, case).join("; "));
        Line {
            trace: report.name.clone(),
            policy: run.policy.to_string(),
            backend: run.setup.backend.map(BackendKind::name),
            capacity: run.setup.capacity,
            requests: outcome.map(|outcome| outcome.requests),
            hits: outcome.map(|outcome| outcome.hits),
            hit_ratio: outcome.map(|outcome| outcome.hit_ratio()),
            capacity_unit: unit(run),
            cost_saved_ratio: outcome.and_then(|outcome| outcome.cost_saved_ratio()),
            ns_per_request: run.timing.map(|timing| timing.0),
            ns_spread: run.timing.map(|timing| timing.1),
            seed: run.setup.seed,
            path: report.path.clone(),
            note: run.outcome.clone().err(),
            byte_hit_ratio: outcome.and_then(|outcome| outcome.byte_hit_ratio),
            warm_up: run.setup.warm_up,
            sample: run.setup.sample,
            hit_ratio_error: outcome.map(|outcome| outcome.error),
            distinct_keys: case.ceiling.and(Some(stats.keys)),
            keys_seen_once: case.ceiling.and(Some(stats.seen_once)),
            most_hit_ratio: case.ceiling.map(|ceiling| ceiling.hit_ratio()),
            ttl_seconds: case.ttl.map(|ttl| ttl.as_secs_f64()),
            span_seconds: stats.span(),
            recommended_capacity: choice.map(|choice| choice.run.setup.capacity),
            recommended_unit: choice.map(|choice| unit(&choice.run)),
            recommended_hit_ratio: choice.map(|choice| choice.run.hit_ratio()),
            recommended_memory_bytes: choice
                .and_then(|choice| Some(choice.memory.as_ref()?.total())),
            cautions: cautions.filter(|text| !text.is_empty()),
        }
    };
    all_runs(reports).map(move |(report, case, run)| line(report, case, run))
}

pub(crate) fn json(reports: &[Report]) -> Result<String, Box<dyn Error>> {
    lines(reports).map(|line| Ok(serde_json::to_string(&line)? + "\n")).collect()
}

pub(crate) fn csv(reports: &[Report]) -> Result<String, Box<dyn Error>> {
    let mut writer = csv::Writer::from_writer(Vec::new());
    for mut line in lines(reports) {
        for text in [&mut line.trace, &mut line.path] {
            // A spreadsheet would run this as a formula.
            if text.trim_start().starts_with(['=', '+', '-', '@']) || text.starts_with(['\t', '\r'])
            {
                text.insert(0, '\'');
            }
        }
        writer.serialize(line)?;
    }
    Ok(String::from_utf8(writer.into_inner()?)?)
}
