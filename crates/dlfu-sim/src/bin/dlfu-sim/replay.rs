//! Replays one trace as often as its report takes.

use std::time::Duration;

use dlfu_sim::table::grouped;
use dlfu_sim::{Outcome, Policy};

use crate::Failure;
use crate::advice::{self, Advice, Choice};
use crate::input::Input;
use crate::plan::Plan;
use crate::run::{Run, Simulators};
use crate::runner::Runner;
use crate::search::Search;
use crate::timing;
use crate::trace_stats::TraceStats;

/// The summary counts up to `SUMMARY_KEYS` keys exactly. Far fewer are enough to warn that all keys
/// differ.
const SUMMARY_KEYS: usize = 850_000;
const SANITY_KEYS: usize = 8_192;
/// A capacity for `--target` is found to within this share of it, if seeds or samples blur it anyway.
const TOLERANCE: f64 = 0.005;

/// The time that each default policy takes, as a multiple of LRU's, from the last to be left out.
const COSTS: [(&str, f64); 4] =
    [("s3-fifo", 2.0), ("quick_cache", 1.7), ("arc", 2.5), ("w-tinylfu", 5.0)];
/// How long they may take together on a long trace, in exact runs of LRU.
const BUDGET: f64 = 9.0;

pub(crate) struct Report {
    pub(crate) name: String,
    pub(crate) path: String,
    /// If the trace was read only once, its figures on keys are too rough to show.
    pub(crate) stats: TraceStats,
    pub(crate) cases: Vec<Case>,
}

/// The results for one time of `--ttl`, or for none.
pub(crate) struct Case {
    pub(crate) ttl: Option<Duration>,
    /// The outcome of a cache that never evicts. `None` if the trace was read only once.
    pub(crate) ceiling: Option<Outcome>,
    pub(crate) runs: Vec<Run>,
    pub(crate) advice: Option<Advice>,
}

impl Case {
    pub(crate) fn choice(&self) -> Option<&Choice> {
        match &self.advice {
            Some(Advice::Take(choice)) => Some(choice),
            _ => None,
        }
    }

    pub(crate) fn is_sampled(&self) -> bool {
        self.runs.iter().any(|run| run.setup.sample < 1.0)
    }
}

pub(crate) fn replay(mut input: Input<'_>) -> Result<Report, Failure> {
    let replay = if Plan::needs_stats(input.args) { in_passes } else { in_one_pass };
    let (stats, cases) = replay(&mut input)?;
    Ok(Report { path: input.path(), name: input.name, stats, cases })
}

fn in_one_pass(input: &mut Input<'_>) -> Result<(TraceStats, Vec<Case>), Failure> {
    let args = input.args;
    let plan = Plan { args, stats: None, ttl: None };
    let case = |ttl| Case { ttl, ceiling: None, runs: Plan { ttl, ..plan }.runs(), advice: None };
    let mut cases: Vec<Case> = args.lifetimes().into_iter().map(case).collect();
    let mut simulators = Vec::new();
    let stats = input.first_pass(false, SANITY_KEYS, |batch| {
        // Only the first batch shows whether the trace has times to live.
        for Case { runs, .. } in &mut cases[simulators.len()..] {
            runs.iter_mut()
                .for_each(|run| run.setup.own_times_to_live = !batch.times_to_live.is_empty());
            simulators.push(Simulators::new(runs)?);
        }
        simulators.iter_mut().for_each(|simulators| simulators.feed(batch));
        Ok(())
    })?;
    check_warm_up(input, plan, &stats)?;
    simulators
        .into_iter()
        .zip(&mut cases)
        .for_each(|(simulators, case)| simulators.finish(&mut case.runs));
    Ok((stats, cases))
}

fn in_passes(input: &mut Input<'_>) -> Result<(TraceStats, Vec<Case>), Failure> {
    let args = input.args;
    let max_keys = if args.sample == Some(1.0) { usize::MAX } else { SUMMARY_KEYS };
    let stats = input.first_pass(true, max_keys, |_| Ok(()))?;
    let plan = Plan { args, stats: Some(&stats), ttl: None };
    check_warm_up(input, plan, &stats)?;
    let runner = |ttl| Runner { input, plan: Plan { ttl, ..plan }, stats: &stats };
    Ok((stats, args.lifetimes().into_iter().map(runner).map(case).collect::<Result<_, _>>()?))
}

fn case(runner: Runner<'_>) -> Result<Case, Failure> {
    let Runner { input, plan, .. } = runner;
    let (args, ceiling) = (plan.args, ceiling(runner)?);
    let mut runs = plan.runs();
    match args.target {
        _ if args.is_timed() => runs.iter_mut().try_for_each(|run| timing::time(input, run))?,
        Some(target) => runs = find_capacities(runner, target, &ceiling)?,
        None if plan.chooses_samples() && args.policy.is_empty() => {
            runs = within_budget(runner, runs)?
        }
        None => runner.replay_precisely(&mut runs)?,
    }
    let mut advice = None;
    if !args.is_timed() {
        if args.is_for_people() {
            runner.vary_seeds(&mut runs)?;
        }
        advice = advice::advise(runner, &runs, ceiling.hit_ratio())?;
    }
    Ok(Case { ttl: plan.ttl, ceiling: Some(ceiling), runs, advice })
}

/// Replays `dlfu` and `lru`, which shows how large the samples must be, and then as many other
/// policies as that leaves time for.
fn within_budget(runner: Runner<'_>, mut runs: Vec<Run>) -> Result<Vec<Run>, Failure> {
    let mut first: Vec<Run> = runs.extract_if(.., |run| run.is("dlfu") || run.is("lru")).collect();
    runner.replay_precisely(&mut first)?;
    let samples = || first.iter().filter(|run| run.is("dlfu")).map(|run| run.setup);
    let mut left = BUDGET / samples().map(|setup| setup.sample).sum::<f64>();
    let mut dropped = Vec::new();
    for (policy, cost) in COSTS {
        left -= cost;
        if left < 0.0 && runs.extract_if(.., |run| run.is(policy)).count() > 0 {
            dropped.push(policy);
        }
    }
    if !dropped.is_empty() {
        runner
            .input
            .say(format!("left out to save time: {}; --policy runs them", dropped.join(", ")));
    }
    for run in &mut runs {
        run.setup.sample =
            samples().find(|it| it.capacity == run.setup.capacity).map_or(1.0, |it| it.sample);
    }
    runner.replay(&mut runs)?;
    first.append(&mut runs);
    first.sort_by_key(|run| run.setup.capacity);
    Ok(first)
}

fn check_warm_up(input: &Input<'_>, plan: Plan<'_>, stats: &TraceStats) -> Result<(), Failure> {
    match plan.warm_up() < stats.requests {
        true => Ok(()),
        false => Err(input.wrong_call(format!(
            "--warm-up takes all of its {} requests",
            grouped(stats.requests)
        ))),
    }
}

fn ceiling(runner: Runner<'_>) -> Result<Outcome, Failure> {
    let Runner { plan, stats, .. } = runner;
    let mut setup = plan.setup(usize::MAX, false);
    if stats.is_bare
        && setup.warm_up == 0
        && setup.time_to_live.is_none()
        && !setup.own_times_to_live
    {
        let mut outcome = Outcome::default();
        outcome.requests = stats.requests;
        outcome.hits = stats.requests - stats.keys;
        return Ok(outcome);
    }
    setup.sample = stats.share;
    let mut runs = [Run::new("lru".parse::<Policy>().map_err(Failure::call)?, setup)];
    runner.replay(&mut runs)?;
    Ok(runs[0].outcome.clone().unwrap_or_default())
}

/// For each policy, finds the run at the least capacity that reaches `target`.
fn find_capacities(
    runner: Runner<'_>,
    target: f64,
    ceiling: &Outcome,
) -> Result<Vec<Run>, Failure> {
    let by_size = runner.plan.by_size();
    let mut runs = runner.plan.runs_at(runner.stats.footprint(by_size) as usize, by_size);
    if ceiling.hit_ratio() < target {
        let most = 100.0 * ceiling.hit_ratio();
        runs.iter_mut()
            .for_each(|run| run.outcome = Err(format!("no cache can hit more than {most:.2} %")));
        return Ok(runs);
    }
    let search = |run: Run| {
        let is_noiseless = !run.policy.is_seeded() && !by_size && !runner.plan.chooses_samples();
        Search::new(run, target, if is_noiseless { 0.0 } else { TOLERANCE })
    };
    let mut searches: Vec<Search> = runs.into_iter().map(search).collect();
    Search::finish_all(&mut searches, runner)?;
    Ok(searches.into_iter().map(Search::answer).collect())
}
