//! The results as a table, JSON, CSV or a chart.

use std::error::Error;

use dlfu_sim::BackendKind;
use dlfu_sim::chart::{Chart, Look, Series};
use dlfu_sim::table::{aligned, grouped, plain};
use serde::Serialize;

use crate::replay::{Report, Run};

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
}

fn unit(run: &Run) -> &'static str {
    if run.setup.by_size { "bytes" } else { "entries" }
}

fn lines(reports: &[Report]) -> impl Iterator<Item = Line> {
    let line = |report: &Report, run: &Run| {
        let outcome = run.outcome.as_ref().ok();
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
        }
    };
    reports.iter().flat_map(move |report| report.runs.iter().map(move |run| line(report, run)))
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

/// The runs of each capacity.
fn by_capacity(report: &Report) -> impl Iterator<Item = &[Run]> {
    report
        .runs
        .chunk_by(|a, b| (a.setup.capacity, a.setup.by_size) == (b.setup.capacity, b.setup.by_size))
}

fn capacity(run: &Run) -> String {
    grouped(run.setup.capacity as u64) + if run.setup.by_size { " B" } else { "" }
}

fn policies(report: &Report) -> Vec<String> {
    let mut names = Vec::new();
    for name in report.runs.iter().map(|run| run.policy.to_string()) {
        if !names.contains(&name) {
            names.push(name);
        }
    }
    names
}

/// A line for each capacity and a column for each policy. `None` if no run has this figure.
fn grid(
    report: &Report,
    title: &str,
    figure: fn(&dlfu_sim::Outcome) -> Option<f64>,
) -> Option<String> {
    let (names, of) = (policies(report), |run: &Run| figure(run.outcome.as_ref().ok()?));
    report.runs.iter().find_map(of)?;
    let mut rows = vec![[vec![title.to_owned()], names.clone(), vec!["best".to_owned()]].concat()];
    for runs in by_capacity(report) {
        let value =
            |name: &String| runs.iter().find(|run| run.policy.to_string() == *name).and_then(of);
        // Belady's is a limit, not a choice.
        let choices = || names.iter().filter(|name| !name.eq_ignore_ascii_case("opt"));
        let most = choices().filter_map(value).fold(0.0, f64::max);
        let best: Vec<&str> =
            choices().filter(|name| value(name) == Some(most)).map(String::as_str).collect();
        let cells = names.iter().map(|name| {
            value(name).map_or("–".to_owned(), |share| format!("{:.2}", 100.0 * share))
        });
        let verdict = if best.len() > 1 && best.len() == choices().count() {
            "a tie".to_owned()
        } else {
            best.join(" = ")
        };
        rows.push([capacity(&runs[0])].into_iter().chain(cells).chain([verdict]).collect());
    }
    Some(aligned(&rows, 0))
}

fn timings(report: &Report) -> String {
    let mut rows = vec![
        ["policy", "backend", "capacity", "hit ratio, %", "ns/request", "±", ""]
            .map(String::from)
            .to_vec(),
    ];
    for runs in by_capacity(report)
        .flat_map(|runs| runs.chunk_by(|a, b| a.policy.to_string() == b.policy.to_string()))
    {
        let best = runs.iter().filter_map(|run| run.timing).min_by(|a, b| a.0.total_cmp(&b.0));
        let is_best = |run: &Run| {
            run.timing.zip(best).is_some_and(|(own, best)| own.0 - best.0 <= own.1 + best.1)
        };
        let verdict =
            if runs.iter().filter(|run| is_best(run)).count() > 1 { "tie" } else { "fastest" };
        for run in runs {
            let figures = [
                run.outcome.as_ref().ok().map(|o| 100.0 * o.hit_ratio()),
                run.timing.map(|t| t.0),
                run.timing.map(|t| t.1),
            ];
            let mut row = vec![
                run.policy.to_string(),
                run.setup.backend.map_or("", BackendKind::name).to_owned(),
                capacity(run),
            ];
            row.extend(
                figures
                    .map(|figure| figure.map_or("–".to_owned(), |figure| format!("{figure:.2}"))),
            );
            row.extend(
                run.outcome
                    .clone()
                    .err()
                    .or((runs.len() > 1 && is_best(run)).then(|| verdict.to_owned())),
            );
            rows.push(row);
        }
    }
    aligned(&rows, 2)
}

pub(crate) fn table(reports: &[Report], timed: bool) -> String {
    let section = |report: &Report| {
        let requests = report
            .runs
            .iter()
            .find_map(|run| run.outcome.as_ref().ok())
            .map(|outcome| outcome.requests);
        let heading = plain(&report.name)
            + &requests.map_or(String::new(), |n| format!(": {} requests", grouped(n)));
        if timed {
            return format!("{heading}\n{}", timings(report));
        }
        let hits =
            grid(report, "capacity", |outcome| Some(outcome.hit_ratio())).unwrap_or_default();
        let costs = grid(report, "capacity", dlfu_sim::Outcome::cost_saved_ratio);
        format!(
            "{heading}; hit ratio, %\n{hits}{}",
            costs.map_or(String::new(), |costs| format!("cost saved, %\n{costs}"))
        )
    };
    reports.iter().map(section).collect::<Vec<_>>().join("\n")
}

pub(crate) fn plot(reports: &[Report]) -> Result<String, Box<dyn Error>> {
    let mut named: Vec<(String, Vec<(f64, f64)>)> = Vec::new();
    let all = || reports.iter().flat_map(|report| &report.runs);
    let mut units: Vec<&str> = all().map(unit).collect();
    units.sort_unstable();
    units.dedup();
    for (line, run) in lines(reports).zip(all()) {
        let parts = [
            (reports.len() > 1).then_some(line.trace.as_str()),
            Some(&line.policy),
            line.backend.filter(|_| run.timing.is_some()),
            (units.len() > 1).then_some(line.capacity_unit),
        ];
        let name = parts.into_iter().flatten().collect::<Vec<_>>().join(", ");
        let point = line.hit_ratio.map(|ratio| (line.capacity as f64, 100.0 * ratio));
        match named.iter_mut().find(|series| series.0 == name) {
            Some(series) => series.1.extend(point),
            None => named.extend(point.map(|point| (name, vec![point]))),
        }
    }
    let series = named.into_iter().enumerate().map(|(index, (name, mut points))| {
        points.sort_by(|a, b| a.0.total_cmp(&b.0));
        Series { name, look: Look::other(index), points }
    });
    let title = if let [report] = reports {
        report.name.clone()
    } else {
        "Hit ratio against capacity".to_owned()
    };
    let (x_label, y_label) =
        (format!("capacity, {}", units.join(" or ")), "hit ratio, %".to_owned());
    Chart { title, x_label, y_label, log_y: false, series: series.collect() }.to_svg()
}
