//! What the runs come to: how large a cache to take, and what dlfu saves.

use dlfu_sim::Policy;

use crate::Failure;
use crate::plan::{FOR_BYTES, LONG};
use crate::run::Run;
use crate::runner::Runner;
use crate::search::Search;

/// A gain of less than this much of the hit ratio is not worth more memory.
pub(crate) const GAIN: f64 = 0.01;
/// A capacity is found to within this share of it.
const TOLERANCE: f64 = 0.02;
/// Or, where each try takes long, to within this share, and then interpolated.
const COARSE: f64 = 0.2;

/// No advice rests on a sample with a greater error.
const MOST_ERROR: f64 = 0.02;

/// What an entry of a `sync::Cache` with a weigher takes beside the bytes of its `String` key and
/// `Vec<u8>` value, with what the allocator adds to those; and the same with a time to live.
const OVERHEAD: u64 = 160;
const EXPIRING_OVERHEAD: u64 = 210;

/// Why a capacity is the one to take.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Reason {
    /// It is the least that comes within `GAIN` of a cache that never evicts.
    NearCeiling,
    /// It is the least that reaches the target.
    Target,
    /// Of the capacities that were given, it is the least from which more does not pay.
    Knee,
    /// It is the largest that was given, and more pays up to this, which holds everything.
    StillPays { footprint: u64 },
}

/// What LRU needs for the same hits.
pub(crate) enum Lru {
    Same,
    Capacity(usize),
}

/// What a full cache takes.
pub(crate) struct Memory {
    pub(crate) entries: u64,
    /// The sum of their sizes in the log.
    pub(crate) content: u64,
    /// For each entry.
    pub(crate) overhead: u64,
}

impl Memory {
    pub(crate) fn total(&self) -> u64 {
        self.content.saturating_add(self.entries.saturating_mul(self.overhead))
    }
}

pub(crate) struct Choice {
    /// A run of `dlfu`, if that policy ran.
    pub(crate) run: Run,
    pub(crate) reason: Reason,
    /// Known if the log has sizes.
    pub(crate) memory: Option<Memory>,
    pub(crate) lru: Option<Lru>,
    /// The same cache when it seeks bytes.
    pub(crate) for_bytes: Option<Run>,
}

pub(crate) enum Advice {
    Take(Box<Choice>),
    /// Not even a cache that never evicts would gain `GAIN`.
    NoSizeHelps,
    /// The sample is too small to tell.
    Unsure,
}

/// The first of `curve` from which no larger capacity pays. `end` holds everything.
fn knee(curve: &[Run], end: (f64, f64)) -> Option<&Run> {
    let point = |run: &Run| (run.setup.capacity as f64, run.hit_ratio());
    curve.iter().find(|run| {
        let (capacity, ratio) = point(run);
        let mut larger = curve.iter().map(point).chain([end]).filter(|other| other.0 > capacity);
        larger.all(|other| other.1 - ratio < GAIN * (other.0 / capacity).log2().max(1.0))
    })
}

/// The runs of `policy` that have a result, from the smallest up.
fn curve(runs: &[Run], policy: &str, by_size: bool) -> Vec<Run> {
    let suits = |run: &&Run| run.outcome.is_ok() && run.is(policy) && run.setup.by_size == by_size;
    let mut curve: Vec<Run> = runs.iter().filter(suits).cloned().collect();
    curve.sort_by_key(|run| run.setup.capacity);
    curve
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
    let args = runner.plan.args;
    let (run, reason) = if args.target.is_some() {
        (lead.clone(), Reason::Target)
    } else if ceiling < GAIN {
        return Ok(Some(Advice::NoSizeHelps));
    } else if args.capacity.is_empty() {
        (near_ceiling(runner, runs, lead, ceiling)?, Reason::NearCeiling)
    } else {
        among_given(runner, runs, lead, ceiling)?
    };
    if run.error() > MOST_ERROR {
        return Ok(Some(Advice::Unsure));
    }
    let memory = memory(runner, &run);
    let mut choice = Choice { run, reason, memory, lru: None, for_bytes: None };
    if args.is_for_people() && choice.run.is("dlfu") {
        choice.lru = compare(runner, runs, &choice.run)?;
        let is_wanted = args.policy.is_empty() || runs.iter().any(|run| run.is(FOR_BYTES));
        if choice.run.setup.by_size && is_wanted {
            choice.for_bytes = beside(runner, runs, &choice.run, FOR_BYTES)?;
        }
    }
    Ok(Some(Advice::Take(Box::new(choice))))
}

fn tolerance(runner: Runner<'_>, run: &Run) -> f64 {
    let is_slow = runner.stats.rows() as f64 * run.setup.sample > LONG as f64;
    if is_slow { COARSE } else { TOLERANCE }
}

/// Searches in bytes if the log has sizes, and rounds up to two digits.
fn near_ceiling(
    runner: Runner<'_>,
    runs: &[Run],
    lead: &Run,
    ceiling: f64,
) -> Result<Run, Failure> {
    let by_size = lead.setup.by_size || runner.stats.has_sizes() && lead.policy.takes_sizes();
    let footprint = usize::try_from(runner.stats.footprint(by_size)).unwrap_or(usize::MAX);
    let mut whole = Run::new(lead.policy.clone(), runner.plan.setup(footprint, by_size));
    whole.setup.backend = lead.setup.backend;
    let mut search = [Search::new(whole.clone(), ceiling - GAIN, tolerance(runner, &whole))];
    curve(runs, lead.policy.to_string().trim(), by_size)
        .iter()
        .for_each(|run| search[0].learn(run));
    Search::finish_all(&mut search, runner)?;
    let least = search[0].interpolated().unwrap_or(footprint).max(1);
    let [search] = search;
    let found = search.answer();
    // The interpolation may fall short, and a larger cache may hit less.
    for least in [least, found.setup.capacity.max(1)] {
        let step = 10_usize.pow(least.ilog10().saturating_sub(1));
        let capacity = least.div_ceil(step).saturating_mul(step);
        let rounded = runner.measure(runner.plan.resized(&whole, capacity))?;
        if rounded.hit_ratio() >= found.hit_ratio().min(ceiling - GAIN) {
            return Ok(rounded);
        }
    }
    runner.measure(found)
}

fn among_given(
    runner: Runner<'_>,
    runs: &[Run],
    lead: &Run,
    ceiling: f64,
) -> Result<(Run, Reason), Failure> {
    let curve = curve(runs, lead.policy.to_string().trim(), lead.setup.by_size);
    let footprint = runner.stats.footprint(lead.setup.by_size);
    Ok(match knee(&curve, (footprint as f64, ceiling)) {
        Some(run) if run.setup.capacity as u64 > footprint => {
            (runner.measure(runner.plan.resized(run, footprint as usize))?, Reason::Knee)
        }
        Some(run) => (run.clone(), Reason::Knee),
        None => (curve[curve.len() - 1].clone(), Reason::StillPays { footprint }),
    })
}

fn memory(runner: Runner<'_>, run: &Run) -> Option<Memory> {
    let (stats, capacity) = (runner.stats, run.setup.capacity as u64);
    let overhead = if runner.plan.expires() { EXPIRING_OVERHEAD } else { OVERHEAD };
    if run.setup.by_size {
        let counted = run.outcome.as_ref().ok().and_then(|outcome| outcome.most_entries);
        let entries = counted.unwrap_or_else(|| stats.most_entries(capacity));
        return Some(Memory { entries, content: capacity, overhead });
    }
    let content = (capacity as f64 * stats.mean_size()) as u64;
    stats.has_sizes().then_some(Memory { entries: capacity, content, overhead })
}

/// The run of `policy` at the capacity of `own`, which is replayed unless it is among `runs`.
fn beside(
    runner: Runner<'_>,
    runs: &[Run],
    own: &Run,
    policy: &str,
) -> Result<Option<Run>, Failure> {
    let mut known = curve(runs, policy, own.setup.by_size).into_iter();
    if let Some(run) = known.find(|run| run.setup.capacity == own.setup.capacity) {
        return Ok(Some(run));
    }
    let policy = policy.parse::<Policy>().ok();
    policy.map(|policy| runner.measure(Run::new(policy, own.setup))).transpose()
}

fn compare(runner: Runner<'_>, runs: &[Run], dlfu: &Run) -> Result<Option<Lru>, Failure> {
    if !runs.iter().any(|run| run.is("lru") && run.outcome.is_ok()) {
        return Ok(None);
    }
    let Some(beside) = beside(runner, runs, dlfu, "lru")? else { return Ok(None) };
    let known = curve(runs, "lru", dlfu.setup.by_size);
    let at_target = known.first().filter(|_| runner.plan.args.target.is_some());
    // Equal hits at dlfu's capacity are no tie in memory if LRU has them all at a smaller one.
    let has_them_sooner = at_target.is_some_and(|lru| {
        lru.setup.capacity < dlfu.setup.capacity && lru.hit_ratio() >= beside.hit_ratio()
    });
    if !has_them_sooner && !dlfu.leads_in_hits(&beside) && !beside.leads_in_hits(dlfu) {
        return Ok(Some(Lru::Same));
    }
    if let Some(lru) = at_target {
        return Ok(Some(Lru::Capacity(lru.setup.capacity)));
    }
    let mut search = [Search::new(beside.clone(), dlfu.hit_ratio(), tolerance(runner, dlfu))];
    known.iter().chain([&beside]).for_each(|run| search[0].learn(run));
    Search::finish_all(&mut search, runner)?;
    Ok(search[0].interpolated().map(Lru::Capacity))
}
