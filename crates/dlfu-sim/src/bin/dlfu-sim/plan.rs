//! Which runs the flags ask for, and which suit a trace where they say nothing.

use std::time::Duration;

use dlfu_sim::{Policy, Setup};

use crate::amounts::WarmUp;
use crate::args::Args;
use crate::capacity::{self, Capacity};
use crate::run::Run;
use crate::trace_stats::TraceStats;

/// A trace of more rows is long: it is sampled unless capacities are given, and has fewer policies.
pub(crate) const LONG: u64 = 5_000_000;
/// moka takes ten times as long as the others, so it is a default only up to this many rows.
pub(crate) const SHORT: u64 = 1_000_000;
/// A sample has at least this many keys, and a cache of this many entries.
const LEAST_KEYS: f64 = 100_000.0;
const LEAST_ENTRIES: f64 = 8_000.0;

/// dlfu when it seeks bytes rather than hits.
pub(crate) const FOR_BYTES: &str = "dlfu:cost=size";

/// `stats` is known unless the trace is read only once.
#[derive(Clone, Copy)]
pub(crate) struct Plan<'a> {
    pub(crate) args: &'a Args,
    pub(crate) stats: Option<&'a TraceStats>,
    /// One of the times of `--ttl`.
    pub(crate) ttl: Option<Duration>,
}

impl Plan<'_> {
    pub(crate) fn needs_stats(args: &Args) -> bool {
        args.is_for_people()
            || args.is_timed()
            || args.capacity.is_empty()
            || args.capacity.iter().any(|capacity| matches!(capacity, Capacity::Share(_)))
            || matches!(args.warm_up, Some(WarmUp::Share(_)))
    }

    fn has_at_most(self, rows: u64) -> bool {
        self.stats.is_some_and(|stats| stats.rows() <= rows)
    }

    /// Whether a flag or the trace itself lets entries expire.
    pub(crate) fn expires(self) -> bool {
        self.args.expires() || self.stats.is_some_and(|stats| stats.longest_time_to_live > 0.0)
    }

    /// Whether capacities that name no unit are bytes.
    pub(crate) fn by_size(self) -> bool {
        self.args.size_column.is_some()
    }

    pub(crate) fn chooses_samples(self) -> bool {
        let args = self.args;
        args.sample.is_none()
            && args.capacity.is_empty()
            && !args.is_timed()
            && !self.has_at_most(LONG)
    }

    fn sample(self, capacity: usize, by_size: bool) -> f64 {
        let Some(stats) = self.stats.filter(|_| self.chooses_samples()) else {
            return self.args.sample.unwrap_or(1.0);
        };
        let keys = stats.all_keys as f64;
        let entries = capacity as f64 / stats.footprint(by_size) as f64 * keys;
        rounded_share((LEAST_KEYS / keys).max(LEAST_ENTRIES / entries))
    }

    pub(crate) fn warm_up(self) -> u64 {
        match (self.args.warm_up, self.stats) {
            (Some(WarmUp::Requests(requests)), _) => requests,
            (Some(WarmUp::Share(share)), Some(stats)) => {
                (share * stats.requests as f64).round() as u64
            }
            _ => 0,
        }
    }

    pub(crate) fn setup(self, capacity: usize, by_size: bool) -> Setup {
        let mut setup = Setup::new(capacity);
        setup.by_size = by_size;
        setup.seed = self.args.seed;
        setup.warm_up = self.warm_up();
        setup.sample = self.sample(capacity, by_size);
        setup.time_to_live = self.args.expires().then(|| self.ttl.unwrap_or(Duration::MAX));
        setup.own_times_to_live = self.stats.is_some_and(|stats| stats.has_times_to_live);
        setup
    }

    /// The same run at another capacity.
    pub(crate) fn resized(self, run: &Run, capacity: usize) -> Run {
        let mut setup = self.setup(capacity, run.setup.by_size);
        setup.backend = run.setup.backend;
        Run::new(run.policy.clone(), setup)
    }

    fn policies(self, by_size: bool) -> Vec<Policy> {
        if !self.args.policy.is_empty() {
            return self.args.policy.clone();
        }
        // `opt` ignores a log's own times to live, and would stand above the most that can be hit.
        let misleads = self.args.expires() || self.expires() && self.args.is_for_people();
        let defaults = [
            ("dlfu", true),
            (FOR_BYTES, by_size && self.args.is_for_people() && !self.args.is_timed()),
            ("lru", true),
            ("arc", true),
            ("w-tinylfu", true),
            ("s3-fifo", true),
            ("sieve", self.has_at_most(LONG)),
            ("quick_cache", true),
            ("moka", self.has_at_most(SHORT)),
            ("opt", self.has_at_most(LONG) && !misleads),
        ];
        let suitable = defaults.into_iter().filter(|&(_, suits)| suits);
        // A build without the peers knows no such names.
        suitable
            .flat_map(|(name, _)| name.parse())
            .filter(|it: &Policy| it.takes_sizes() || !by_size)
            .collect()
    }

    /// A run for each policy and backend.
    pub(crate) fn runs_at(self, capacity: usize, by_size: bool) -> Vec<Run> {
        let mut runs = Vec::new();
        for policy in self.policies(by_size) {
            let chosen = self.args.backend.concat().into_iter();
            let mut backends: Vec<_> = chosen.map(|chosen| policy.backend(Some(chosen))).collect();
            backends.dedup();
            for backend in if backends.is_empty() { vec![policy.backend(None)] } else { backends } {
                let mut setup = self.setup(capacity, by_size);
                setup.backend = backend;
                runs.push(Run::new(policy.clone(), setup));
            }
        }
        runs
    }

    pub(crate) fn runs(self) -> Vec<Run> {
        let footprint = self.stats.map_or(0, |stats| stats.footprint(self.by_size()));
        let mut capacities = self.args.capacity.clone();
        if capacities.is_empty() {
            let defaults = capacity::defaults(footprint, !self.has_at_most(LONG));
            capacities.extend(defaults.into_iter().map(Capacity::Plain));
        }
        let at = |capacity: Capacity| match capacity {
            Capacity::Plain(capacity) => self.runs_at(capacity, self.by_size()),
            Capacity::Bytes(capacity) => self.runs_at(capacity, true),
            Capacity::Share(share) => {
                self.runs_at(((share * footprint as f64).round() as usize).max(1), self.by_size())
            }
        };
        capacities.into_iter().flat_map(at).collect()
    }
}

/// To two digits. A sample of most keys saves too little to be worth its error.
pub(crate) fn rounded_share(share: f64) -> f64 {
    if share < 0.7 { format!("{share:.1e}").parse().unwrap_or(share) } else { 1.0 }
}
