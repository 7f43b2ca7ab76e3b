//! The results for a terminal.

use dlfu_sim::table::{aligned, grouped};
use dlfu_sim::{BackendKind, Outcome};

use super::prose;
use super::units::{duration, megabytes};
use crate::args::Args;
use crate::replay::{Case, Report};
use crate::run::Run;

/// The runs of each capacity.
fn by_capacity(case: &Case) -> impl Iterator<Item = &[Run]> {
    case.runs
        .chunk_by(|a, b| (a.setup.capacity, a.setup.by_size) == (b.setup.capacity, b.setup.by_size))
}

fn capacity(run: &Run) -> String {
    grouped(run.setup.capacity as u64) + if run.setup.by_size { " B" } else { "" }
}

fn policies(case: &Case) -> Vec<String> {
    let mut names = Vec::new();
    for name in case.runs.iter().map(|run| run.policy.to_string()) {
        if !names.contains(&name) {
            names.push(name);
        }
    }
    names
}

fn percent(share: Option<f64>) -> String {
    share.map_or("–".to_owned(), |share| format!("{:.2}", 100.0 * share))
}

/// The policies that have the most of a figure, or are too near that to tell.
fn verdict(runs: &[Run], of: impl Fn(&Run) -> Option<f64>, noise: fn(&Run) -> f64) -> String {
    // Belady's is a limit, not a choice.
    let choices: Vec<(&Run, f64)> =
        runs.iter().filter(|run| !run.is("opt")).filter_map(|run| Some((run, of(run)?))).collect();
    let Some(&(top, most)) = choices.iter().max_by(|a, b| a.1.total_cmp(&b.1)) else {
        return String::new();
    };
    let best = choices.iter().filter(|(run, own)| most - own <= noise(run).max(noise(top)));
    let best: Vec<String> = best.map(|(run, _)| run.policy.to_string()).collect();
    match best.len() {
        2.. if best.len() == choices.len() => "a tie".to_owned(),
        4.. => format!("a tie of {}", best.len()),
        _ => best.join(" = "),
    }
}

/// A line for each capacity and a column for each policy. Empty if no run has this figure.
fn grid(
    case: &Case,
    title: &str,
    figure: fn(&Outcome) -> Option<f64>,
    noise: fn(&Run) -> f64,
    shows_samples: bool,
) -> String {
    let of = |run: &Run| figure(run.outcome.as_ref().ok()?);
    if case.runs.iter().find_map(of).is_none() {
        return String::new();
    }
    let names = policies(case);
    let mut rows =
        vec![[vec!["capacity".to_owned()], names.clone(), vec!["best".to_owned()]].concat()];
    rows[0].extend(["sample, %", "±"].into_iter().filter(|_| shows_samples).map(String::from));
    for runs in by_capacity(case) {
        let cell = |name: &String| {
            percent(runs.iter().find(|run| run.policy.to_string() == *name).and_then(of))
        };
        let mut row: Vec<String> =
            [capacity(&runs[0])].into_iter().chain(names.iter().map(cell)).collect();
        row.push(verdict(runs, of, noise));
        if shows_samples {
            row.extend(
                [runs[0].setup.sample, runs.iter().map(Run::error).fold(0.0, f64::max)]
                    .map(Some)
                    .map(percent),
            );
        }
        rows.push(row);
    }
    format!("\n{title}\n{}", aligned(&rows, 0))
}

fn targets(case: &Case, target: f64) -> String {
    let has_bytes =
        case.runs.iter().flat_map(|run| &run.outcome).any(|it| it.byte_hit_ratio.is_some());
    let mut rows = vec![["policy", "capacity", "hit ratio, %"].map(String::from).to_vec()];
    rows[0].extend(has_bytes.then(|| "byte hit ratio, %".to_owned()));
    let mut notes = String::new();
    for run in &case.runs {
        match &run.outcome {
            Ok(outcome) => {
                let error = if outcome.error > 0.0 {
                    format!(" ± {}", percent(Some(outcome.error)))
                } else {
                    String::new()
                };
                let mut row = vec![
                    run.policy.to_string(),
                    capacity(run),
                    percent(Some(run.hit_ratio())) + &error,
                ];
                row.extend(has_bytes.then(|| percent(outcome.byte_hit_ratio)));
                rows.push(row);
            }
            Err(why) => notes += &format!("{} at {}: {why}\n", run.policy, capacity(run)),
        }
    }
    let target = percent(Some(target));
    match rows.len() {
        1 => format!("\nA hit ratio of {target} % cannot be reached.\n"),
        _ => format!(
            "\nthe least capacity for a hit ratio of {target} %\n{}{notes}",
            aligned(&rows, 1)
        ),
    }
}

fn timings(case: &Case) -> String {
    let mut rows = vec![
        ["policy", "backend", "capacity", "hit ratio, %", "ns/request", "±", ""]
            .map(String::from)
            .to_vec(),
    ];
    for runs in by_capacity(case)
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

/// A line for each time to live, with the size to take for it.
fn lifetimes(report: &Report) -> String {
    let heading = ["time to live", "most hit ratio, %", "capacity", "hit ratio, %", "memory"];
    let mut rows = vec![heading.map(String::from).to_vec()];
    for case in &report.cases {
        let choice = case.choice();
        let mut row = vec![
            duration(case.ttl.unwrap_or_default().as_secs_f64()),
            percent(case.ceiling.map(|ceiling| ceiling.hit_ratio())),
            choice.map_or("–".to_owned(), |choice| capacity(&choice.run)),
            percent(choice.map(|choice| choice.run.hit_ratio())),
        ];
        let memory = choice.and_then(|choice| choice.memory.as_ref());
        row.extend(memory.map(|memory| megabytes(memory.total())));
        rows.push(row);
    }
    if rows[1..].iter().all(|row| row.len() < heading.len()) {
        rows[0].pop();
    }
    let mut text = format!("\nthe size for each time to live\n{}", aligned(&rows, 1));
    if report.stats.longest_time_to_live > 0.0 {
        text += "An entry to which the log gives a time to live keeps that one, unless you give --replace-ttls.\n";
    }
    text
}

fn tables(case: &Case, args: &Args) -> String {
    match args.target {
        _ if args.is_timed() => format!("\n{}", timings(case)),
        Some(target) => targets(case, target),
        None => {
            let hits = |outcome: &Outcome| Some(outcome.hit_ratio());
            let bytes = |outcome: &Outcome| outcome.byte_hit_ratio;
            grid(case, "hit ratio, %", hits, Run::uncertainty, case.is_sampled())
                + &grid(case, "byte hit ratio, %", bytes, Run::byte_uncertainty, false)
                + &grid(case, "cost saved, %", Outcome::cost_saved_ratio, Run::uncertainty, false)
        }
    }
}

pub(crate) fn text(reports: &[Report], args: &Args) -> String {
    let section = |report: &Report| {
        let (mut text, compares) = (prose::summary(report), report.cases.len() > 1);
        for case in &report.cases {
            if let Some(ttl) = case.ttl.filter(|_| compares) {
                text += &format!("\nWith a time to live of {}:\n", duration(ttl.as_secs_f64()));
            }
            text += &prose::ceiling(&report.stats, case);
            text += &tables(case, args);
            text += &prose::conclusion(&report.stats, case);
        }
        if compares && !args.is_timed() {
            text += &lifetimes(report);
        }
        text
    };
    reports.iter().map(section).collect::<Vec<_>>().join("\n")
}
