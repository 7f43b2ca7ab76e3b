//! Which cases each mode runs. The lists are chosen to fit the mode's time.

use std::time::Duration;

use dlfu_sim::BackendKind;
use dlfu_traces::Workload;

use crate::case::{Case, Id};
use crate::inputs::{RealTrace, STRING_WORKLOAD, URL_WORKLOAD};
use crate::suites::servers::{self, Setup};
use crate::suites::{
    CACHE_OPERATIONS, CACHE_PEERS, PAUSES, QUEUE_OPERATIONS, SIMULATED, SYNC_OPERATIONS,
    queue_peers,
};

/// The policy under which the backends are compared.
pub(crate) const FIXED: &str = "dlfu:t=4";
/// The cache as it comes.
pub(crate) const TUNED: &str = "dlfu";
pub(crate) const EAGER: &str = "dlfu:t=4:reorder=eager";
/// Time constants at which a call must not cost much more than at 4.
const EXTREME_POLICIES: [&str; 4] = ["dlfu:t=1e-9", "dlfu:t=0.001", "dlfu:t=0.01", "dlfu:t=1e300"];

const SHIFTING: [Workload; 7] = [
    Workload::Twice,
    Workload::Spreading,
    Workload::NewLoops,
    Workload::Scans,
    Workload::Moving,
    Workload::Phases,
    Workload::Blend,
];

/// The rest of the family, and what it is measured against.
const FAMILY: [&str; 10] = [
    TUNED,
    FIXED,
    "dlfu:half-life-ms=3000",
    "dlfu-stamped",
    "dlfu-periodic",
    "dlfu-fixed",
    "tinylfu",
    "w-tinylfu",
    "arc",
    "lru",
];
/// A trace with this many distinct keys gets a chart of hit ratio against capacity.
const CHARTED_FROM: usize = 2_000;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Mode {
    Quick,
    Default,
    Full,
}

impl Mode {
    /// How many requests of a trace are replayed.
    pub(crate) fn trace_limit(self) -> usize {
        self.pick(50_000, 1_000_000, 5_000_000)
    }

    fn pick<T>(self, quick: T, default: T, full: T) -> T {
        match self {
            Self::Quick => quick,
            Self::Default => default,
            Self::Full => full,
        }
    }
}

pub(crate) struct Plan<'a> {
    mode: Mode,
    /// If there are any, they replace the mode's own sizes.
    sizes: &'a [usize],
    pub(crate) cases: Vec<Case>,
}

/// A subject, and its policy if it has one.
type Contender = (&'static str, Option<&'static str>);

fn backends(policy: Option<&'static str>) -> Vec<Contender> {
    BackendKind::ALL.iter().map(|backend| (backend.name(), policy)).collect()
}

fn on_default_backend(policies: &[&'static str]) -> Vec<Contender> {
    policies.iter().map(|&policy| (BackendKind::default().name(), Some(policy))).collect()
}

fn simulated(policies: &[&'static str]) -> Vec<Contender> {
    policies.iter().map(|&policy| (SIMULATED, Some(policy))).collect()
}

/// The cache as it comes, beside its peers.
fn rivals() -> Vec<Contender> {
    [on_default_backend(&[TUNED, FIXED]), CACHE_PEERS.map(|peer| (peer, None)).to_vec()].concat()
}

/// The cases of `--check`.
pub(crate) fn checked_cases() -> Vec<Case> {
    let mut plan = Plan { mode: Mode::Quick, sizes: &[], cases: Vec::new() };
    for suite in ["queue", "dict"] {
        plan.add([suite, "hold", "pull-push"], 1_000, &[("binheap", None)], true);
    }
    plan.add(["cache", "zipf", "request"], 1_000, &[("binheap", Some(FIXED))], true);
    for (workload, size) in [("zipf", 1_000), ("zipf", 30_000), ("mixed", 1_000)] {
        plan.add(["cache", workload, "request"], size, &on_default_backend(&[FIXED]), true);
    }
    plan.add(["cache", "zipf", "request"], 30_000, &on_default_backend(&[TUNED]), true);
    plan.cases
}

impl<'a> Plan<'a> {
    pub(crate) fn new(mode: Mode, sizes: &'a [usize], traces: &[RealTrace]) -> Self {
        let mut plan = Self { mode, sizes, cases: Vec::new() };
        plan.queues("queue");
        plan.queues("dict");
        plan.workloads();
        plan.cache_calls();
        traces.iter().for_each(|trace| plan.trace(trace));
        plan.threads("zipf", &plan.sizes(&[30_000], &[30_000]));
        if let Some(trace) = traces.first() {
            let start = plan.cases.len();
            plan.threads(&trace.name, &plan.sizes(&[5_000], &[5_000]));
            plan.cases[start..]
                .iter_mut()
                .for_each(|case| case.requests = Some(trace.file.clone()));
        }
        plan.servers();
        plan
    }

    fn servers(&mut self) {
        let all: Vec<Setup> = Setup::all().collect();
        let setups = self.mode.pick(&[Setup::WEIGHER_AND_TIME_TO_LIVE][..], &all, &all);
        for size in self.sizes(&[30_000], &[30_000]) {
            for &setup in setups {
                // One thread comes last, since a case is added as one of one thread.
                for &threads in self.mode.pick(&[1][..], &[8, 2, 1], &[8, 2, 1]) {
                    let fits = |peer: &&&str| match **peer {
                        servers::QUICK_CACHE => true,
                        servers::MOKA => self.mode != Mode::Default || threads == 2,
                        _ => self.mode == Mode::Full,
                    };
                    let mut contenders = on_default_backend(&[TUNED]);
                    let peers = servers::peers(setup).iter().filter(fits);
                    contenders.extend(peers.map(|&peer| (peer, None)));
                    let start = self.cases.len();
                    self.add(["sync", URL_WORKLOAD, setup.operation], size, &contenders, false);
                    self.cases[start..].iter_mut().for_each(|case| case.id.threads = threads);
                }
            }
        }
    }

    fn threads(&mut self, workload: &str, sizes: &[usize]) {
        let contenders =
            [on_default_backend(&[TUNED]), vec![("quick_cache", None), ("moka", None)]].concat();
        for &size in sizes {
            for &operation in
                self.mode.pick(&SYNC_OPERATIONS[2..], &SYNC_OPERATIONS, &SYNC_OPERATIONS)
            {
                // One thread comes last, since a case is added as one of one thread.
                for &threads in self.mode.pick(&[1][..], &[2, 1], &[8, 2, 1]) {
                    let start = self.cases.len();
                    self.add(["sync", workload, operation], size, &contenders, false);
                    self.cases[start..].iter_mut().for_each(|case| case.id.threads = threads);
                }
            }
        }
    }

    fn sizes(&self, default: &[usize], full: &[usize]) -> Vec<usize> {
        match self.sizes {
            [] => self.mode.pick(&[256][..], default, full).to_vec(),
            chosen => chosen.to_vec(),
        }
    }

    /// Adds a case for each contender, next to each other, so that they meet the same noise.
    fn add(&mut self, names: [&str; 3], size: usize, contenders: &[Contender], counted: bool) {
        let [suite, workload, operation] = names.map(String::from);
        for &(subject, policy) in contenders {
            let id = Id {
                suite: suite.clone(),
                subject: subject.into(),
                workload: workload.clone(),
                size,
                operation: operation.clone(),
                policy: policy.map(String::from),
                threads: 1,
            };
            let (sampling, counted) =
                (Duration::from_millis(40), counted || self.mode == Mode::Quick);
            if self.cases.iter().all(|case| case.id != id) {
                self.cases.push(Case {
                    id,
                    requests: None,
                    real_trace: false,
                    sampling,
                    counted,
                    batch: None,
                });
            }
        }
    }

    fn queues(&mut self, suite: &str) {
        let main = ["push", "pull", "pull-push", "change-large"];
        for &operation in self.mode.pick(&["pull-push"][..], &main, &QUEUE_OPERATIONS) {
            let mut contenders = backends(None);
            contenders.extend(queue_peers(suite, operation).iter().map(|&peer| (peer, None)));
            let mut sizes = self.sizes(
                &[16, 1_000, 30_000],
                &[16, 64, 256, 1_000, 8_192, 30_000, 500_000, 1 << 20],
            );
            // The keyed interface only adds a table, so it gets fewer of the mode's own sizes.
            if suite == "dict" && self.sizes.is_empty() && self.mode == Mode::Full {
                sizes.retain(|size| ![64, 256, 8_192].contains(size));
            }
            for size in sizes {
                let counted = operation == "pull-push"
                    && (size <= 30_000 || suite == "queue" && size <= 500_000);
                let mut contenders = contenders.clone();
                if size == 500_000 && self.sizes.is_empty() && !counted {
                    // This size is there to compare the heap with its peers.
                    contenders.retain(|(name, _)| {
                        *name == "binheap" || name.parse::<BackendKind>().is_err()
                    });
                }
                self.add([suite, "hold", operation], size, &contenders, counted);
            }
        }
    }

    fn workloads(&mut self) {
        for workload in self.mode.pick(&[Workload::Zipf][..], Workload::ALL, Workload::ALL) {
            if matches!(workload, Workload::Costs | Workload::Sizes) {
                for size in self.sizes(&[1_000], &[1_000]) {
                    self.add(
                        ["cache", workload.name(), "request"],
                        size,
                        &simulated(&[TUNED, FIXED, "lru"]),
                        false,
                    );
                }
                continue;
            }
            let (names, is_zipf) =
                (["cache", workload.name(), "request"], *workload == Workload::Zipf);
            if SHIFTING.contains(workload) {
                // These are about hits, which the backend hardly changes.
                for size in self.sizes(&[1_000], &[1_000, 30_000]) {
                    self.add(names, size, &rivals(), false);
                }
                continue;
            }
            let full: &[usize] = if is_zipf {
                &[10, 16, 100, 256, 1_000, 8_192, 30_000]
            } else {
                &[16, 1_000, 30_000]
            };
            for size in self.sizes(&[16, 1_000, 30_000], full) {
                let counted = is_zipf && size <= 30_000;
                self.add(names, size, &backends(Some(FIXED)), counted);
                if is_zipf || size == 1_000 || !self.sizes.is_empty() {
                    self.add(names, size, &rivals(), counted);
                }
                if size == 1_000 && (is_zipf || *workload == Workload::Mixed) {
                    self.add(names, size, &simulated(&FAMILY), false);
                }
                if is_zipf && self.mode > Mode::Quick {
                    self.add(names, size, &backends(Some(EAGER)), false);
                }
            }
        }
        if self.mode > Mode::Quick {
            for size in self.sizes(&[1_000], &[1_000, 30_000]) {
                self.add(["cache", STRING_WORKLOAD, "request"], size, &rivals(), size <= 1_000);
            }
        }
        if self.mode == Mode::Full && self.sizes.is_empty() {
            let (names, size) = (["cache", "zipf", "request"], 1_000_000);
            self.add(names, size, &backends(Some(FIXED)), false);
            self.add(names, size, &rivals(), false);
            self.add(names, size, &on_default_backend(&EXTREME_POLICIES), false);
            self.add(names, 30_000, &on_default_backend(&EXTREME_POLICIES), true);
            // At T = 0.1 a rescale comes within the few million requests.
            let paused =
                [on_default_backend(&["dlfu:t=0.1", FIXED, TUNED]), vec![("quick_cache", None)]]
                    .concat();
            for operation in PAUSES {
                self.add(["cache", "uniform", operation], size, &paused, false);
            }
        }
    }

    fn cache_calls(&mut self) {
        for &operation in self.mode.pick(&[][..], &CACHE_OPERATIONS, &CACHE_OPERATIONS) {
            for size in self.sizes(&[1_000], &[16, 1_000, 30_000, 1 << 20]) {
                let names = ["cache", "uniform", operation];
                self.add(
                    names,
                    size,
                    &on_default_backend(&[FIXED]),
                    size == 1_000 || operation == "half-hit",
                );
                self.add(names, size, &backends(Some(FIXED)), false);
                if operation != "history-hit" && size <= 30_000 {
                    self.add(names, size, &rivals(), size == 1_000);
                }
            }
        }
    }

    fn trace(&mut self, trace: &RealTrace) {
        let mut sizes = self.sizes(&[1_000, 30_000], &[1_000, 5_000, 30_000, 131_072]);
        if self.sizes.is_empty() {
            // A cache that holds most of the keys tells little.
            sizes.retain(|size| size * 5 <= trace.distinct * 2);
            if sizes.is_empty() {
                sizes.push(trace.distinct.div_ceil(3));
            }
        }
        let (names, start) = (["cache", &trace.name, "request"], self.cases.len());
        for (index, size) in sizes.into_iter().enumerate() {
            // Long traces are slow to replay, so most contenders meet them at one size only.
            let is_main = index == 0 || !self.sizes.is_empty();
            self.add(names, size, &rivals(), index == 0 && self.mode != Mode::Full || index == 1);
            if is_main {
                self.add(
                    names,
                    size,
                    &backends(Some(FIXED)),
                    index == 0 && self.mode != Mode::Full,
                );
            }
            if is_main && self.mode == Mode::Full && trace.requests <= 1_000_000 {
                self.add(names, size, &simulated(&FAMILY), false);
            }
        }
        if self.mode == Mode::Full && self.sizes.is_empty() && trace.distinct >= CHARTED_FROM {
            // Of the peers, one LRU stands for both, and moka is too slow for so many passes.
            let peers = [
                ("quick_cache", None),
                ("schnellru", None),
                (SIMULATED, Some("arc")),
                (SIMULATED, Some("opt")),
            ];
            let contenders = [on_default_backend(&[TUNED]), peers.to_vec()].concat();
            for size in (1..=7).rev().map(|halvings| trace.distinct >> halvings) {
                self.add(["cache", &trace.name, "hit-ratio"], size, &contenders, false);
            }
        }
        for case in &mut self.cases[start..] {
            (case.requests, case.real_trace) = (Some(trace.file.clone()), true);
        }
    }
}
