//! Runs every capacity, policy and backend on one trace.

use std::time::{Duration, Instant};

use dlfu_sim::{Outcome, Policy, Setup, Simulator};
use dlfu_traces::{Batch, Trace};
use indicatif::ProgressBar;
use rayon::prelude::*;

use crate::args::Args;
use crate::capacity::{self, Capacity};
use crate::input::{Census, Input};
use crate::{Failure, remark};

/// `opt` is among the default policies up to this many requests: 180 MB for each capacity.
const OPT_LIMIT: u64 = 20_000_000;
/// A timed backend is cut off after this long, plus `PATIENCE_PER_REQUEST`.
const PATIENCE: Duration = Duration::from_secs(5);
const PATIENCE_PER_REQUEST: Duration = Duration::from_micros(3);

pub(crate) struct Run {
    pub(crate) policy: Policy,
    pub(crate) setup: Setup,
    /// Or why there is none.
    pub(crate) outcome: Result<Outcome, String>,
    /// Nanoseconds per request: the median of the passes, and half their range.
    pub(crate) timing: Option<(f64, f64)>,
}

pub(crate) struct Report {
    pub(crate) name: String,
    pub(crate) path: String,
    pub(crate) runs: Vec<Run>,
}

pub(crate) fn is_timed(args: &Args) -> bool {
    args.backend.concat().len() > 1
}

fn plan(args: &Args, census: Option<&Census>) -> Vec<Run> {
    let by_size = args.size_column.is_some();
    let footprint = census.map_or(0, |census| if by_size { census.bytes } else { census.keys });
    let mut capacities = args.capacity.clone();
    if capacities.is_empty() {
        capacities.extend(capacity::defaults(footprint).into_iter().map(Capacity::Plain));
    }
    let mut runs = Vec::new();
    for capacity in capacities {
        let mut setup = Setup::new(match capacity {
            Capacity::Plain(capacity) | Capacity::Bytes(capacity) => capacity,
            Capacity::Share(share) => ((share * footprint as f64).round() as usize).max(1),
        });
        (setup.by_size, setup.seed) =
            (by_size || matches!(capacity, Capacity::Bytes(_)), args.seed);
        let is_short = census.is_some_and(|census| census.requests <= OPT_LIMIT);
        let wanted = if setup.by_size { 2 } else { 4 + usize::from(is_short) };
        let defaults = ["dlfu", "lru", "arc", "w-tinylfu", "opt"]
            .into_iter()
            .take(wanted)
            .flat_map(str::parse);
        for policy in if args.policy.is_empty() { defaults.collect() } else { args.policy.clone() }
        {
            let mut backends: Vec<_> = args
                .backend
                .concat()
                .into_iter()
                .map(|chosen| policy.backend(Some(chosen)))
                .collect();
            backends.dedup();
            for backend in if backends.is_empty() { vec![policy.backend(None)] } else { backends } {
                setup.backend = backend;
                runs.push(Run {
                    policy: policy.clone(),
                    setup,
                    outcome: Ok(Outcome::default()),
                    timing: None,
                });
            }
        }
    }
    runs
}

pub(crate) fn replay(
    mut input: Input<'_>,
    args: &Args,
    bar: &ProgressBar,
) -> Result<Report, Failure> {
    let needs_census = args.capacity.is_empty()
        || args.capacity.iter().any(|capacity| matches!(capacity, Capacity::Share(_)));
    if needs_census || is_timed(args) {
        input.make_rereadable()?;
    }
    let (mut trace, mut census) = (input.open()?, None);
    let name = trace.name().to_owned();
    bar.suspend(|| remark(&format!("{}: read as {}", input.label(), trace.description())));
    if needs_census {
        census = Some(input.census(trace, |requests| bar.inc(requests))?);
        trace = input.open()?;
    }
    let mut runs = plan(args, census.as_ref());
    if is_timed(args) {
        runs.iter_mut().try_for_each(|run| time(&input, run, bar))?;
    } else {
        together(&input, trace, &mut runs, bar)?;
    }
    Ok(Report { name, path: input.path.to_string_lossy().into_owned(), runs })
}

/// One pass feeds all runs, in parallel, while the next batch is read.
fn together(
    input: &Input<'_>,
    mut trace: Trace,
    runs: &mut [Run],
    bar: &ProgressBar,
) -> Result<(), Failure> {
    let simulators = runs.iter().map(|run| run.policy.simulator(&run.setup).map_err(Failure::call));
    let mut simulators: Vec<Box<dyn Simulator>> = simulators.collect::<Result<_, _>>()?;
    let (mut batch, mut next) = (Batch::default(), Batch::default());
    let mut more = input.read(&mut trace, &mut batch)?;
    while more {
        let feed = || simulators.par_iter_mut().for_each(|simulator| simulator.feed(&batch));
        more = rayon::join(feed, || input.read(&mut trace, &mut next)).1?;
        bar.inc(batch.keys.len() as u64);
        std::mem::swap(&mut batch, &mut next);
    }
    runs.par_iter_mut()
        .zip(simulators)
        .for_each(|(run, mut simulator)| run.outcome = Ok(simulator.finish()));
    Ok(())
}

/// Up to five passes, as many as fit in a few seconds. Reading is not timed.
fn time(input: &Input<'_>, run: &mut Run, bar: &ProgressBar) -> Result<(), Failure> {
    let (mut paces, start) = (Vec::new(), Instant::now());
    while paces.len() < 5 && (paces.len() < 2 || start.elapsed() < Duration::from_secs(2)) {
        let simulator =
            run.policy.simulator(&run.setup).map_err(|error| format!("not run: {error}"));
        match simulator
            .map_or_else(|why| Ok(Err(why)), |simulator| timed_pass(input, simulator, bar))?
        {
            Ok((outcome, spent)) => {
                run.outcome = Ok(outcome);
                paces.push(spent.as_nanos() as f64 / outcome.requests as f64);
            }
            Err(_) if !paces.is_empty() => break,
            Err(why) => {
                run.outcome = Err(why);
                return Ok(());
            }
        }
    }
    paces.sort_by(f64::total_cmp);
    run.timing = Some((paces[(paces.len() - 1) / 2], (paces[paces.len() - 1] - paces[0]) / 2.0));
    Ok(())
}

fn timed_pass(
    input: &Input<'_>,
    mut simulator: Box<dyn Simulator>,
    bar: &ProgressBar,
) -> Result<Result<(Outcome, Duration), String>, Failure> {
    let (mut trace, mut batch, mut part) = (input.open()?, Batch::default(), Batch::default());
    let (mut spent, mut allowed) = (Duration::ZERO, PATIENCE);
    while input.read(&mut trace, &mut batch)? {
        for from in (0..batch.keys.len()).step_by(2_048) {
            part.clear();
            part.append_part(&batch, from..batch.keys.len().min(from + 2_048));
            let start = Instant::now();
            simulator.feed(&part);
            spent += start.elapsed();
            allowed += PATIENCE_PER_REQUEST * part.keys.len() as u32;
            if spent > allowed {
                return Ok(Err(format!("cut off after {} s", spent.as_secs())));
            }
        }
        bar.inc(batch.keys.len() as u64);
    }
    let (start, outcome) = (Instant::now(), simulator.finish());
    Ok(Ok((outcome, spent + start.elapsed())))
}
