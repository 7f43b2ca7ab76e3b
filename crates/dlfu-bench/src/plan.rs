//! Which cases each mode runs. The lists are chosen to fit the mode's time.

use std::time::Duration;

use dlfu_sim::BackendKind;
use dlfu_traces::Workload;

use crate::case::{Case, Id};
use crate::inputs::RealTrace;
use crate::suites::{CACHE_OPERATIONS, QUEUE_OPERATIONS, queue_peers};

/// The policy under which the backends are compared.
pub(crate) const FIXED: &str = "dlfu:t=4";
pub(crate) const EAGER: &str = "dlfu:t=4:reorder=eager";
/// Time constants at which a call must not cost much more than at 4.
const EXTREME_POLICIES: [&str; 4] = ["dlfu:t=1e-9", "dlfu:t=0.001", "dlfu:t=0.01", "dlfu:t=1e300"];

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

impl<'a> Plan<'a> {
    pub(crate) fn new(mode: Mode, sizes: &'a [usize], traces: &[RealTrace]) -> Self {
        let mut plan = Self { mode, sizes, cases: Vec::new() };
        plan.queues("queue");
        plan.queues("dict");
        plan.workloads();
        plan.cache_calls();
        traces.iter().for_each(|trace| plan.trace(trace));
        plan
    }

    fn sizes(&self, default: &[usize], full: &[usize]) -> Vec<usize> {
        match self.sizes {
            [] => self.mode.pick(&[256][..], default, full).to_vec(),
            chosen => chosen.to_vec(),
        }
    }

    /// Adds a case for each contender, next to each other, so that they meet the same noise.
    fn add(
        &mut self,
        names: [&str; 3],
        size: usize,
        contenders: &[Contender],
        counted: bool,
    ) -> &mut [Case] {
        let ([suite, workload, operation], start) = (names.map(String::from), self.cases.len());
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
        &mut self.cases[start..]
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
                self.add([suite, "hold", operation], size, &contenders, counted);
            }
        }
    }

    fn workloads(&mut self) {
        for workload in self.mode.pick(&[Workload::Zipf][..], Workload::ALL, Workload::ALL) {
            let (names, is_zipf) =
                (["cache", workload.name(), "request"], *workload == Workload::Zipf);
            let full: &[usize] =
                if is_zipf { &[16, 64, 256, 1_000, 8_192, 30_000] } else { &[16, 1_000, 30_000] };
            for size in self.sizes(&[16, 1_000, 30_000], full) {
                self.add(names, size, &backends(Some(FIXED)), is_zipf && size <= 30_000);
                if is_zipf && self.mode > Mode::Quick {
                    self.add(names, size, &backends(Some(EAGER)), false);
                }
            }
        }
        if self.mode == Mode::Full && self.sizes.is_empty() {
            let names = ["cache", "zipf", "request"];
            self.add(names, 1_000_000, &backends(Some(FIXED)), false);
            self.add(names, 1_000_000, &on_default_backend(&EXTREME_POLICIES), false);
        }
    }

    fn cache_calls(&mut self) {
        for operation in self.mode.pick(&[][..], &CACHE_OPERATIONS, &CACHE_OPERATIONS) {
            for size in self.sizes(&[1_000], &[16, 1_000, 30_000, 1 << 20]) {
                self.add(["cache", "uniform", operation], size, &backends(Some(FIXED)), false);
            }
        }
    }

    fn trace(&mut self, trace: &RealTrace) {
        let mut sizes = self.sizes(&[1_000, 30_000], &[250, 1_000, 8_192, 30_000, 131_072]);
        if self.sizes.is_empty() {
            // A cache that holds nearly every key tells nothing.
            sizes.retain(|size| size * 4 <= trace.distinct * 3);
            if sizes.is_empty() {
                sizes.push(trace.distinct.div_ceil(4));
            }
        }
        for (index, size) in sizes.into_iter().enumerate() {
            for case in self.add(
                ["cache", &trace.name, "request"],
                size,
                &backends(Some(FIXED)),
                index == 0,
            ) {
                (case.requests, case.real_trace) = (Some(trace.file.clone()), true);
            }
        }
    }
}
