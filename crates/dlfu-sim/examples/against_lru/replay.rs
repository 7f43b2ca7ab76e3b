//! Makes a workload's calls on a cache and on the reference, and compares their hits.

use std::collections::VecDeque;
use std::fmt;
use std::iter::Sum;

use rayon::prelude::*;

use crate::caches::{Dlfu, Policy};
use crate::lru::Lru;
use crate::workload::{Phase, Request, Style, Workload};

/// Of the keys that are written to be read or removed later, this share never are.
const ABANDONED: f64 = 0.1;

#[derive(Clone, Copy)]
pub struct Value {
    pub weight: u64,
    pub cost: f64,
    pub pinned_until: u64,
}

/// Each call on a key says whether it found that.
pub trait Store {
    fn set_time(&mut self, now: u64);
    fn get(&mut self, key: u64) -> bool;
    fn insert(&mut self, key: u64, value: Value) -> bool;
    fn remove(&mut self, key: u64) -> bool;
    fn resize(&mut self, capacity: u64);
    fn restart(&mut self);

    fn load(&mut self, key: u64, value: Value) -> bool {
        self.get(key) || self.insert(key, value)
    }

    fn compute(&mut self, key: u64, value: Value) -> bool {
        self.insert(key, value)
    }
}

/// The costs of some calls, and of those among them that found their key. Without costs, each is 1.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Hits {
    found: f64,
    asked: f64,
}

impl Hits {
    fn add(&mut self, cost: f64, is_hit: bool) {
        self.asked += cost;
        self.found += if is_hit { cost } else { 0.0 };
    }

    pub fn percent(self) -> f64 {
        if self.asked > 0.0 { 100.0 * self.found / self.asked } else { 0.0 }
    }
}

impl Sum for Hits {
    fn sum<I: Iterator<Item = Self>>(all: I) -> Self {
        all.fold(Self::default(), |a, b| Self {
            found: a.found + b.found,
            asked: a.asked + b.asked,
        })
    }
}

/// The hits of one phase. An insert that only puts back what a call has missed or taken is not counted.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Tally {
    /// The calls that want the value.
    reads: Hits,
    /// The calls that only write or invalidate it.
    others: Hits,
}

impl Tally {
    pub fn reads(self) -> Hits {
        self.reads
    }

    pub fn all(self) -> Hits {
        [self.reads, self.others].into_iter().sum()
    }
}

fn replay_phase(
    store: &mut dyn Store,
    workload: &Workload,
    phase: &Phase,
    requests: &[Request],
) -> Tally {
    store.resize(phase.capacity);
    if phase.restarts {
        store.restart();
    }
    let Tally { mut reads, mut others } = Tally::default();
    // For each source, the requests that wait for a second call, and whether the first had hit.
    let mut waiting: Vec<VecDeque<(Request, bool)>> = vec![VecDeque::new(); phase.sources.len()];
    for &request @ Request { time, key, cost, dice, .. } in requests {
        let value_of = |Request { key, weight, cost, .. }: Request| {
            let pinned_until = workload.pins.map_or(0, |pins| pins.until(key, time));
            Value { weight, cost, pinned_until }
        };
        let (value, waiting) = (value_of(request), &mut waiting[request.source]);
        store.set_time(time);
        match phase.sources[request.source].style {
            Style::SomeWrites(share) | Style::NoFills(share) if dice < share => {
                others.add(cost, store.insert(key, value));
            }
            Style::SomeRemoves(share) if dice < share => others.add(cost, store.remove(key)),
            Style::GetThenInsert | Style::SomeWrites(_) | Style::SomeRemoves(_) => {
                reads.add(cost, store.get(key) || store.insert(key, value));
            }
            Style::NoFills(_) => reads.add(cost, store.get(key)),
            Style::Loader => reads.add(cost, store.load(key, value)),
            Style::Compute => reads.add(cost, store.compute(key, value)),
            Style::InsertAlone => others.add(cost, store.insert(key, value)),
            Style::RemoveThenInsert => {
                reads.add(cost, store.remove(key));
                store.insert(key, value);
            }
            Style::LateFills(batch) => {
                let is_hit = store.get(key);
                reads.add(cost, is_hit);
                waiting.push_back((request, is_hit));
                if waiting.len() == batch {
                    for (missed, _) in waiting.drain(..).filter(|(_, is_hit)| !is_hit) {
                        store.insert(missed.key, value_of(missed));
                    }
                }
            }
            style @ (Style::WriteThenRead(delay) | Style::WriteThenRemove(delay)) => {
                others.add(cost, store.insert(key, value));
                waiting.push_back((request, false));
                if waiting.len() > delay
                    && let Some((Request { key, cost, dice: ABANDONED.., .. }, _)) =
                        waiting.pop_front()
                {
                    let removes = matches!(style, Style::WriteThenRemove(_));
                    reads.add(cost, if removes { store.remove(key) } else { store.get(key) });
                }
            }
        }
    }
    Tally { reads, others }
}

/// The hits of a cache and of the reference in each phase of a workload.
pub struct Comparison {
    pub workload: Workload,
    pub ours: Vec<Tally>,
    pub lru: Vec<Tally>,
}

impl Comparison {
    pub fn new(workload: Workload, policy: Policy) -> Self {
        let requests = workload.requests();
        let replay = |store: &mut dyn Store| -> Vec<Tally> {
            let phases = workload.phases.iter().zip(&requests);
            phases
                .map(|(phase, requests)| replay_phase(store, &workload, phase, requests))
                .collect()
        };
        let ours = replay(&mut Dlfu::new(&workload, policy));
        let lru = replay(&mut Lru::new(&workload));
        Self { workload, ours, lru }
    }

    /// Compares on the workload of each seed, on all cores.
    pub fn of_seeds(seeds: std::ops::Range<u64>, policy: Policy) -> Vec<Self> {
        seeds.into_par_iter().map(|seed| Self::new(Workload::new(seed), policy)).collect()
    }

    /// The points by which the cache leads LRU over all phases, in the calls that `select` picks.
    pub fn lead(&self, select: fn(Tally) -> Hits) -> f64 {
        let percent = |all: &[Tally]| all.iter().copied().map(select).sum::<Hits>().percent();
        percent(&self.ours) - percent(&self.lru)
    }

    /// The same for the worst phase.
    pub fn least_lead(&self, select: fn(Tally) -> Hits) -> f64 {
        let phases = self.ours.iter().zip(&self.lru);
        let leads = phases.map(|(&ours, &lru)| select(ours).percent() - select(lru).percent());
        leads.fold(f64::INFINITY, f64::min)
    }
}

impl fmt::Display for Comparison {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { workload, ours, lru } = self;
        write!(f, "Seed {}, {:+.2}: {workload}", workload.seed, self.lead(Tally::all))?;
        workload.phases.iter().zip(ours.iter().zip(lru)).try_for_each(|(phase, (ours, lru))| {
            let [ours, lru] = [ours, lru].map(|tally| tally.all().percent());
            write!(f, "\n    {ours:.1} % against LRU's {lru:.1} %: {phase}")
        })
    }
}

/// How the leads over LRU are distributed among workloads.
pub struct Distribution {
    /// The lowest comes first.
    pub leads: Vec<f64>,
    pub worst_phase: f64,
}

impl Distribution {
    pub fn new(comparisons: &[Comparison], select: fn(Tally) -> Hits) -> Self {
        let mut leads: Vec<f64> = comparisons.iter().map(|it| it.lead(select)).collect();
        leads.sort_by(f64::total_cmp);
        let phases = comparisons.iter().map(|it| it.least_lead(select));
        Self { leads, worst_phase: phases.fold(f64::INFINITY, f64::min) }
    }

    /// The highest lead among the worst `percent` of the workloads. At 0 it is the worst of all.
    pub fn percentile(&self, percent: f64) -> f64 {
        self.leads[((self.leads.len() as f64 * percent / 100.0).ceil() as usize).max(1) - 1]
    }

    pub fn mean(&self) -> f64 {
        self.leads.iter().sum::<f64>() / self.leads.len() as f64
    }
}
