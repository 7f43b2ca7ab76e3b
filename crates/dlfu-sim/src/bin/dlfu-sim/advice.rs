//! What the runs come to: how large a cache to take, and what dlfu saves.

use crate::Failure;
use crate::plan::LONG;
use crate::run::Run;
use crate::runner::Runner;
use crate::search::Search;

/// Memory pays while doubling it gains at least this much of the hit ratio.
const GAIN: f64 = 0.01;
/// LRU's capacity for the same hits is found to within this share of it.
const TOLERANCE: f64 = 0.02;
/// Or, where each try takes long, to within this share, and then interpolated.
const COARSE: f64 = 0.2;

/// No advice rests on a sample with a greater error.
const MOST_ERROR: f64 = 0.02;

/// Why a capacity is the one to take.
pub(crate) enum Reason {
    /// It is the least that reaches the target.
    Target,
    /// It is not: the sample is too small to tell.
    Unsure,
    /// More does not pay.
    Knee,
    /// It is the largest that was tried, and more pays up to this, which holds everything.
    StillPays { footprint: u64 },
}

/// What LRU needs for the same hits.
pub(crate) enum Lru {
    Same,
    Capacity(usize),
}

pub(crate) struct Advice {
    /// The recommended run, which is one of `dlfu` if that policy ran.
    pub(crate) run: Run,
    pub(crate) reason: Reason,
    pub(crate) lru: Option<Lru>,
}

/// The first of `curve` from which no larger capacity pays. `end` holds everything.
fn knee<'a>(curve: &[&'a Run], end: (f64, f64)) -> Option<&'a Run> {
    let point = |run: &Run| (run.setup.capacity as f64, run.hit_ratio());
    curve.iter().copied().find(|run| {
        let (capacity, ratio) = point(run);
        let mut larger =
            curve.iter().map(|run| point(run)).chain([end]).filter(|other| other.0 > capacity);
        larger.all(|other| other.1 - ratio < GAIN * (other.0 / capacity).log2().max(1.0))
    })
}

/// `None` if only `opt` has a result.
pub(crate) fn advise(
    runner: Runner<'_>,
    runs: &[Run],
    ceiling: f64,
) -> Result<Option<Advice>, Failure> {
    let choices = || runs.iter().filter(|run| run.outcome.is_ok() && !run.is("opt"));
    let Some(lead) = choices().find(|run| run.is("dlfu")).or(choices().next()) else {
        return Ok(None);
    };
    let by_size = lead.setup.by_size;
    let curve_of = |policy: &str| {
        let mut curve: Vec<&Run> =
            choices().filter(|run| run.is(policy) && run.setup.by_size == by_size).collect();
        curve.sort_by_key(|run| run.setup.capacity);
        curve
    };
    let curve = curve_of(lead.policy.to_string().trim());
    let footprint = runner.stats.footprint(by_size);
    let (run, reason) = match knee(&curve, (footprint as f64, ceiling)) {
        _ if runner.plan.args.target.is_some() => (lead, Reason::Target),
        Some(run) => (run, Reason::Knee),
        None => (curve[curve.len() - 1], Reason::StillPays { footprint }),
    };
    let mut run = [run.clone()];
    if matches!(reason, Reason::Knee) && run[0].setup.capacity as u64 > footprint {
        run = [runner.plan.resized(&run[0], footprint as usize)];
        runner.replay(&mut run)?;
    }
    let [run] = run;
    if run.error() > MOST_ERROR {
        return Ok(Some(Advice { run, reason: Reason::Unsure, lru: None }));
    }
    let lru = if run.is("dlfu") { compare(runner, &run, &curve_of("lru"))? } else { None };
    Ok(Some(Advice { run, reason, lru }))
}

/// `known` are runs of LRU, from the smallest up.
fn compare(runner: Runner<'_>, dlfu: &Run, known: &[&Run]) -> Result<Option<Lru>, Failure> {
    let Some(&first) = known.first() else { return Ok(None) };
    let mut beside = [runner.plan.resized(first, dlfu.setup.capacity)];
    match known.iter().find(|run| run.setup.capacity == dlfu.setup.capacity) {
        Some(&run) => beside = [run.clone()],
        None => runner.replay(&mut beside)?,
    }
    // Equal hits at dlfu's capacity are no tie in memory if LRU has them all at a smaller one.
    let has_them_sooner = runner.plan.args.target.is_some()
        && first.setup.capacity < dlfu.setup.capacity
        && first.hit_ratio() >= beside[0].hit_ratio();
    if !has_them_sooner && dlfu.ties(&beside[0], dlfu.hit_ratio() - beside[0].hit_ratio()) {
        return Ok(Some(Lru::Same));
    }
    if runner.plan.args.target.is_some() {
        return Ok(Some(Lru::Capacity(first.setup.capacity)));
    }
    let is_slow = runner.stats.rows() as f64 * dlfu.setup.sample > LONG as f64;
    let mut search =
        [Search::new(first.clone(), dlfu.hit_ratio(), if is_slow { COARSE } else { TOLERANCE })];
    known.iter().for_each(|run| search[0].learn(run));
    Search::finish_all(&mut search, runner)?;
    Ok(search[0].interpolated().map(Lru::Capacity))
}
