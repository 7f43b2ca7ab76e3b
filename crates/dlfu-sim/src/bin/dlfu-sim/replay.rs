//! Replays one trace as often as its report takes.

use dlfu_sim::table::grouped;
use dlfu_sim::{Outcome, Policy};

use crate::Failure;
use crate::advice::{self, Advice};
use crate::census::Census;
use crate::input::Input;
use crate::plan::Plan;
use crate::run::{Field, Run};
use crate::search::Search;
use crate::stage::Stage;
use crate::timing;

/// How many keys are counted exactly: for the summary, and just to see whether all differ.
const SUMMARY_KEYS: usize = 850_000;
const GLANCE_KEYS: usize = 8_192;
/// A capacity for `--target` is found to within this share of it, if seeds or samples blur it anyway.
const TOLERANCE: f64 = 0.005;

/// The time that each default policy takes, as a multiple of LRU's, from the last to be left out.
const COSTS: [(&str, f64); 4] =
    [("s3-fifo", 2.0), ("quick_cache", 1.7), ("arc", 2.5), ("w-tinylfu", 5.0)];
/// How long they may take together on a long trace, in exact runs of LRU.
const BUDGET: f64 = 9.0;

pub(crate) struct Summary {
    pub(crate) census: Census,
    /// That of a cache which never evicts.
    pub(crate) ceiling: Outcome,
}

pub(crate) struct Report {
    pub(crate) name: String,
    pub(crate) path: String,
    /// `None` if the trace was read only once.
    pub(crate) summary: Option<Summary>,
    pub(crate) runs: Vec<Run>,
    pub(crate) advice: Option<Advice>,
}

pub(crate) fn replay(mut input: Input<'_>) -> Result<Report, Failure> {
    let args = input.args;
    let path = input.path.to_string_lossy().into_owned();
    if !Plan::needs_census(args) {
        let plan = Plan { args, census: None };
        let mut runs = plan.runs();
        let mut field = Field::new(&runs)?;
        let census = input.first_pass(false, GLANCE_KEYS, |batch| field.feed(batch))?;
        check_warm_up(&input, plan, &census)?;
        field.finish(&mut runs);
        return Ok(Report { name: input.name, path, summary: None, runs, advice: None });
    }
    let most_keys = if args.sample == Some(1.0) { usize::MAX } else { SUMMARY_KEYS };
    let census = input.first_pass(true, most_keys, |_| ())?;
    let plan = Plan { args, census: Some(&census) };
    check_warm_up(&input, plan, &census)?;
    let stage = Stage { input: &input, plan, census: &census };
    let summary = Summary { census, ceiling: ceiling(stage)? };
    let mut runs = plan.runs();
    match args.target {
        _ if args.is_timed() => runs.iter_mut().try_for_each(|run| timing::time(&input, run))?,
        Some(target) => runs = reach(stage, target, &summary.ceiling)?,
        None if plan.chooses_samples() && args.policy.is_empty() => {
            runs = within_budget(stage, runs)?
        }
        None => stage.replay_closely(&mut runs)?,
    }
    let mut advice = None;
    if args.is_for_people() && !args.is_timed() {
        stage.vary_seeds(&mut runs)?;
        advice = advice::advise(stage, &runs, summary.ceiling.hit_ratio())?;
    }
    Ok(Report { name: input.name, path, summary: Some(summary), runs, advice })
}

/// Replays `dlfu` and `lru`, which shows how large the samples must be, and then as many other
/// policies as that leaves time for.
fn within_budget(stage: Stage<'_>, mut runs: Vec<Run>) -> Result<Vec<Run>, Failure> {
    let mut first: Vec<Run> = runs.extract_if(.., |run| run.is("dlfu") || run.is("lru")).collect();
    stage.replay_closely(&mut first)?;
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
        stage
            .input
            .say(format!("left out to save time: {}; --policy runs them", dropped.join(", ")));
    }
    for run in &mut runs {
        run.setup.sample =
            samples().find(|it| it.capacity == run.setup.capacity).map_or(1.0, |it| it.sample);
    }
    stage.replay(&mut runs)?;
    first.append(&mut runs);
    first.sort_by_key(|run| run.setup.capacity);
    Ok(first)
}

fn check_warm_up(input: &Input<'_>, plan: Plan<'_>, census: &Census) -> Result<(), Failure> {
    match plan.warm_up() < census.requests {
        true => Ok(()),
        false => Err(input.wrong_call(format!(
            "--warm-up takes all of its {} requests",
            grouped(census.requests)
        ))),
    }
}

fn ceiling(stage: Stage<'_>) -> Result<Outcome, Failure> {
    let Stage { plan, census, .. } = stage;
    let mut setup = plan.setup(usize::MAX, false);
    if census.is_bare && setup.warm_up == 0 && setup.time_to_live.is_none() {
        let mut outcome = Outcome::default();
        outcome.requests = census.requests;
        outcome.hits = census.requests - census.keys;
        return Ok(outcome);
    }
    setup.sample = census.share;
    let mut runs = [Run::new("lru".parse::<Policy>().map_err(Failure::call)?, setup)];
    stage.replay(&mut runs)?;
    Ok(runs[0].outcome.clone().unwrap_or_default())
}

/// For each policy, the run at the least capacity that reaches `target`.
fn reach(stage: Stage<'_>, target: f64, ceiling: &Outcome) -> Result<Vec<Run>, Failure> {
    let by_size = stage.plan.by_size();
    let mut runs = stage.plan.runs_at(stage.census.footprint(by_size) as usize, by_size);
    if ceiling.hit_ratio() < target {
        let most = 100.0 * ceiling.hit_ratio();
        runs.iter_mut()
            .for_each(|run| run.outcome = Err(format!("no cache can hit more than {most:.2} %")));
        return Ok(runs);
    }
    let search = |run: Run| {
        let is_sharp = !run.policy.is_seeded() && !by_size && !stage.plan.chooses_samples();
        Search::new(run, target, if is_sharp { 0.0 } else { TOLERANCE })
    };
    let mut searches: Vec<Search> = runs.into_iter().map(search).collect();
    Search::finish_all(&mut searches, stage)?;
    Ok(searches.into_iter().map(Search::answer).collect())
}
