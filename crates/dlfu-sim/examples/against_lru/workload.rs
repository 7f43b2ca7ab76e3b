//! Draws a service from a seed: how its cache is set up, how it calls that, and for which keys.
//!
//! Times are counted in requests. Sizes and distances are drawn as multiples of the number of entries
//! that the cache holds, so that the same kinds of workload come up at every capacity.

use std::fmt;

use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64Mcg;

use crate::source::{Pattern, Source, chance, log_uniform};

/// The fewest and the most entries that a cache holds.
const ENTRIES: [f64; 2] = [16.0, 20_000.0];
/// A phase has at least this many requests for each entry.
const REQUESTS_PER_ENTRY: f64 = 30.0;
/// It also has at least this many in all, so that a handful of hits is not a point of hit ratio.
const FEWEST_REQUESTS: f64 = 3_000.0;
/// With weights, the budget has this much for each entry of the first phase.
const MEAN_WEIGHT: f64 = 100_000.0;

/// Which cache the service uses.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Kind {
    Unshared,
    Shared,
    /// An unbounded cache, which the caller keeps within a limit with `pop_victim`.
    OwnLimit,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Expiry {
    Never,
    TimeToLive(u64),
    TimeToIdle(u64),
}

/// A share of the keys are pinned for a time after each write, as if they had yet to be saved.
#[derive(Clone, Copy, Debug)]
pub struct Pins {
    pub share: f64,
    pub time: u64,
}

impl Pins {
    /// The time until which a key that is written `now` stays pinned.
    pub fn until(self, key: u64, now: u64) -> u64 {
        if chance(key, 1) < self.share { now + self.time } else { 0 }
    }
}

/// How the service calls the cache for one request.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Style {
    GetThenInsert,
    /// The misses are filled together, after this many requests.
    LateFills(usize),
    Loader,
    InsertAlone,
    RemoveThenInsert,
    Compute,
    /// A key is written, and read after this many more requests of its source.
    WriteThenRead(usize),
    /// The same, but it is taken out with `remove`.
    WriteThenRemove(usize),
    /// Get then insert, but this share of the requests only write their key.
    SomeWrites(f64),
    /// Get then insert, but this share of the requests only remove their key.
    SomeRemoves(f64),
    /// This share of the requests write their key. The others get it, and leave a miss unfilled.
    NoFills(f64),
}

impl Style {
    fn draw(rng: &mut Pcg64Mcg, entries: f64) -> Self {
        let mut distance = |least: f64, most: f64| (entries * log_uniform(rng, least, most)).ceil();
        let [batch, delay] = [distance(0.002, 0.2) as usize + 1, distance(0.02, 2.0) as usize];
        let share = log_uniform(rng, 0.03, 0.5);
        let styles = [
            Self::GetThenInsert,
            Self::LateFills(batch),
            Self::Loader,
            Self::InsertAlone,
            Self::RemoveThenInsert,
            Self::Compute,
            Self::WriteThenRead(delay),
            Self::WriteThenRemove(delay),
            Self::SomeWrites(share),
            Self::SomeRemoves(share),
            Self::NoFills(share),
        ];
        styles[rng.random_range(0..styles.len())]
    }
}

/// A stretch of steady traffic.
#[derive(Clone, Debug)]
pub struct Phase {
    /// The number of entries, or with weights the budget. A change is a resize.
    pub capacity: u64,
    /// About how many entries the cache holds.
    pub entries: f64,
    /// Whether the phase begins with a new cache, loaded from a snapshot of the old one.
    pub restarts: bool,
    pub requests: usize,
    pub sources: Vec<Source>,
}

#[derive(Clone, Debug)]
pub struct Workload {
    pub seed: u64,
    pub kind: Kind,
    pub has_weights: bool,
    pub has_costs: bool,
    pub expiry: Expiry,
    pub pins: Option<Pins>,
    pub phases: Vec<Phase>,
}

impl Workload {
    pub fn new(seed: u64) -> Self {
        let rng = &mut Pcg64Mcg::seed_from_u64(seed);
        let entries = log_uniform(rng, ENTRIES[0], ENTRIES[1]);
        let kind = match rng.random_range(0..10) {
            0..4 => Kind::Unshared,
            4..9 => Kind::Shared,
            _ => Kind::OwnLimit,
        };
        let lifetime = (entries * log_uniform(rng, 0.5, 30.0)) as u64;
        let expiry = match rng.random_range(0..4) {
            0 => Expiry::TimeToLive(lifetime),
            1 => Expiry::TimeToIdle(lifetime),
            _ => Expiry::Never,
        };
        let mut workload = Self {
            seed,
            kind,
            has_weights: rng.random_bool(0.4),
            has_costs: rng.random_bool(0.2),
            expiry,
            pins: None,
            phases: Vec::new(),
        };
        // Most services call their cache in one way. In the others each source has its own.
        let style = Some(Style::draw(rng, entries)).filter(|_| rng.random_bool(0.8));
        for _ in 0..rng.random_range(1..=4) {
            let phase = workload.draw_phase(rng, entries, style);
            workload.phases.push(phase);
        }
        // The pinned entries must always fit.
        let fewest = workload.phases.iter().map(|phase| phase.entries).fold(entries, f64::min);
        let (share, time) = (log_uniform(rng, 0.02, 0.15), fewest * log_uniform(rng, 0.1, 3.0));
        workload.pins = rng.random_bool(0.15).then_some(Pins { share, time: time as u64 });
        workload
    }

    fn draw_phase(&self, rng: &mut Pcg64Mcg, first_entries: f64, style: Option<Style>) -> Phase {
        let previous = self.phases.last();
        let mut entries = previous.map_or(first_entries, |phase| phase.entries);
        let unit = if self.has_weights { MEAN_WEIGHT } else { 1.0 };
        let mut capacity = previous.map_or(entries * unit, |phase| phase.capacity as f64);
        let mut change = |most: f64, is_possible: bool, chance: f64| {
            let old = entries;
            if previous.is_some() && is_possible && rng.random_bool(chance) {
                entries =
                    (old * log_uniform(rng, most.recip(), most)).clamp(ENTRIES[0], ENTRIES[1]);
            }
            entries / old
        };
        capacity *= change(3.0, true, 0.2);
        // The budget stays, and the values become larger or smaller.
        let keeps_sizes = change(100.0, self.has_weights, 0.4) == 1.0;

        let mut sources: Vec<Source> = Vec::new();
        if let Some(previous) = previous.filter(|_| keeps_sizes && rng.random_bool(0.3)) {
            sources.push(previous.sources[0].clone());
        }
        let kept = sources.len();
        for index in kept..rng.random_range(1..=3).max(kept + 1) {
            let style = style.unwrap_or_else(|| Style::draw(rng, entries));
            let id = (4 * self.phases.len() + index) as u64;
            sources.push(Source::draw(rng, id, entries, style, self.has_costs));
        }
        if self.has_weights {
            let new = &mut sources[kept..];
            let shares: f64 = new.iter().map(|source| source.share).sum();
            let mean = new.iter().map(|it| it.share * it.weights.mean).sum::<f64>() / shares;
            new.iter_mut().for_each(|source| source.weights.mean *= capacity / entries / mean);
        }
        let least = (REQUESTS_PER_ENTRY * entries).max(FEWEST_REQUESTS);
        Phase {
            capacity: capacity as u64,
            entries,
            restarts: previous.is_some() && rng.random_bool(0.15),
            requests: (least * rng.random_range(1.0..2.0)) as usize,
            sources,
        }
    }

    /// The requests of each phase.
    pub fn requests(&self) -> Vec<Vec<Request>> {
        let rng = &mut Pcg64Mcg::seed_from_u64(!self.seed);
        let mut now = 0;
        let mut of_phase = |phase: &Phase| -> Vec<Request> {
            let mut sources = phase.sources.clone();
            let shares: f64 = sources.iter().map(|source| source.share).sum();
            let mut request = || {
                let mut left = rng.random_range(0.0..shares);
                let index = sources.iter().position(|source| {
                    left -= source.share;
                    left < 0.0
                });
                let index = index.unwrap_or(0);
                let source = &mut sources[index];
                let key = source.next_key(rng);
                now += match source.pattern {
                    Pattern::Idleness { calls, .. } if source.drawn.is_multiple_of(calls) => {
                        100 * phase.entries as u64
                    }
                    _ => 1,
                };
                // No value takes more than a quarter of the budget.
                let weight = (source.weights.of(key, 2) as u64).clamp(1, phase.capacity / 4);
                Request {
                    time: now,
                    source: index,
                    key,
                    weight: if self.has_weights { weight } else { 1 },
                    cost: source.costs.map_or(1.0, |costs| costs.of(key, 3)),
                    dice: rng.random(),
                }
            };
            (0..phase.requests).map(|_| request()).collect()
        };
        self.phases.iter().map(&mut of_phase).collect()
    }
}

#[derive(Clone, Copy, Debug)]
pub struct Request {
    pub time: u64,
    /// The index of its source in the phase.
    pub source: usize,
    pub key: u64,
    pub weight: u64,
    pub cost: f64,
    /// A number from 0 to 1, for the choices that a style makes.
    pub dice: f64,
}

impl fmt::Display for Style {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match *self {
            Self::GetThenInsert => write!(f, "get then insert"),
            Self::LateFills(batch) => write!(f, "gets, filled in batches of {batch}"),
            Self::Loader => write!(f, "a loader"),
            Self::InsertAlone => write!(f, "insert alone"),
            Self::RemoveThenInsert => write!(f, "remove then insert"),
            Self::Compute => write!(f, "compute or entry"),
            Self::WriteThenRead(delay) => write!(f, "a write, read {delay} later"),
            Self::WriteThenRemove(delay) => write!(f, "a write, removed {delay} later"),
            Self::SomeWrites(share) => write!(f, "gets and {:.0} % writes", 100.0 * share),
            Self::SomeRemoves(share) => write!(f, "gets and {:.0} % removes", 100.0 * share),
            Self::NoFills(share) => write!(f, "unfilled gets and {:.0} % writes", 100.0 * share),
        }
    }
}

impl fmt::Display for Phase {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let restart = if self.restarts { ", after a restart" } else { "" };
        write!(f, "{} requests in about {:.0} entries{restart}", self.requests, self.entries)?;
        let shares: f64 = self.sources.iter().map(|source| source.share).sum();
        self.sources.iter().try_for_each(|source| {
            write!(f, "\n      {:3.0} % {source}", 100.0 * source.share / shares)
        })
    }
}

/// This describes the cache. Each phase describes its own traffic.
impl fmt::Display for Workload {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self.kind {
            Kind::Unshared => "an unshared cache",
            Kind::Shared => "a shared cache",
            Kind::OwnLimit => "an unbounded cache under the caller's own limit",
        })?;
        let options = [(self.has_weights, ", weights"), (self.has_costs, ", costs")];
        options.iter().filter(|option| option.0).try_for_each(|option| f.write_str(option.1))?;
        match self.expiry {
            Expiry::Never => {}
            Expiry::TimeToLive(time) => write!(f, ", a time to live of {time} requests")?,
            Expiry::TimeToIdle(time) => write!(f, ", a time to idle of {time} requests")?,
        }
        self.pins.iter().try_for_each(|Pins { share, time }| {
            write!(f, ", {:.0} % of the keys pinned for {time} requests", 100.0 * share)
        })
    }
}
