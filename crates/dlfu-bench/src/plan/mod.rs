//! Which cases each mode runs. The lists are chosen to fit the mode's time.

mod caches;
mod queues;
#[cfg(test)]
mod tests;
mod threads;
mod traces;

use std::collections::HashSet;

use dlfu_sim::BackendKind;

use crate::case::{Case, Id};
use crate::inputs::RealTrace;
use crate::outside;
use crate::suites::{CACHE_PEERS, SIMULATED};

/// The policy under which the backends are compared.
pub(crate) const FIXED: &str = "dlfu:t=4";
/// The cache as it comes.
pub(crate) const TUNED: &str = "dlfu";
pub(crate) const EAGER: &str = "dlfu:t=4:reorder=eager";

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

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Mode {
    Quick,
    Default,
    /// The default mode under a filter, which leaves time for more cases of what it selects.
    Narrowed,
    Full,
}

impl Mode {
    /// How many requests of a trace are replayed.
    pub(crate) fn trace_limit(self) -> usize {
        match self {
            Self::Quick => 50_000,
            Self::Default | Self::Narrowed => 1_000_000,
            Self::Full => 5_000_000,
        }
    }

    /// The largest size that the mode has the time to measure twice.
    pub(crate) fn timed_twice_up_to(self) -> usize {
        match self {
            Self::Quick => 0,
            Self::Default => 100_000,
            Self::Narrowed | Self::Full => usize::MAX,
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

fn peers(names: &[&'static str]) -> Vec<Contender> {
    names.iter().map(|&peer| (peer, None)).collect()
}

/// The cache as it comes, beside its peers.
fn ours_and_peers() -> Vec<Contender> {
    [on_default_backend(&[TUNED, FIXED]), peers(CACHE_PEERS)].concat()
}

/// A case on one thread, as yet without a subject.
fn case(names: [&str; 3], size: usize) -> Case {
    let [suite, workload, operation] = names.map(String::from);
    Case {
        id: Id { suite, workload, size, operation, threads: 1, ..Id::default() },
        ..Case::default()
    }
}

impl Case {
    fn counted_if(self, counted: bool) -> Self {
        Self { counted, ..self }
    }

    fn on_threads(self, threads: usize) -> Self {
        Self { id: Id { threads, ..self.id }, ..self }
    }

    fn of_trace(self, trace: &RealTrace) -> Self {
        Self { requests: Some(trace.file.clone()), real_trace: true, ..self }
    }
}

/// The cases of `--check`.
pub(crate) fn checked_cases() -> Vec<Case> {
    let mut plan = Plan::new(Mode::Quick, &[]);
    let request = |workload, size| case(["cache", workload, "request"], size);
    for suite in ["queue", "dict"] {
        plan.add(case([suite, "hold", "pull-push"], 1_000), &[("binheap", None), ("quick", None)]);
    }
    plan.add(request("zipf", 1_000), &[("binheap", Some(FIXED))]);
    for (workload, size) in [("zipf", 1_000), ("zipf", 30_000), ("mixed", 1_000)] {
        plan.add(request(workload, size), &on_default_backend(&[FIXED]));
    }
    plan.add(request("zipf", 30_000), &on_default_backend(&[TUNED]));
    plan.cases
}

impl<'a> Plan<'a> {
    pub(crate) fn new(mode: Mode, sizes: &'a [usize]) -> Self {
        Self { mode, sizes, cases: Vec::new() }
    }

    /// Adds the mode's cases of every suite.
    pub(crate) fn suites(&mut self, traces: &[RealTrace]) {
        self.queues();
        self.cache_calls(traces);
        if !cfg!(feature = "caches") {
            return;
        }
        self.caches();
        traces.iter().enumerate().for_each(|(index, trace)| self.trace(trace, index == 0));
        self.threads(traces.first());
        self.servers();
    }

    /// Drops the cases that no outside queue runs.
    pub(crate) fn keep_outside_cases(&mut self) {
        let without_subject = |case: &Case| Id { subject: String::new(), ..case.id.clone() };
        let outside = self.cases.iter().filter(|case| outside::is_outside(&case.id.subject));
        let kept: HashSet<Id> = outside.map(without_subject).collect();
        self.cases.retain(|case| kept.contains(&without_subject(case)));
    }

    /// The sizes of the default mode, of that under a filter, or of the full one. A mode that has
    /// none does not run the case, whatever sizes the user chose.
    fn sizes(&self, [default, narrowed, full]: [&[usize]; 3]) -> Vec<usize> {
        let own = match self.mode {
            Mode::Quick => &[256],
            Mode::Default => default,
            Mode::Narrowed => narrowed,
            Mode::Full => full,
        };
        if own.is_empty() || self.sizes.is_empty() { own } else { self.sizes }.to_vec()
    }

    /// Adds `case` for each contender, next to each other, so that they meet the same noise.
    fn add(&mut self, case: Case, contenders: &[Contender]) {
        for &(subject, policy) in contenders {
            let mut case = case.clone();
            (case.id.subject, case.id.policy) = (subject.into(), policy.map(String::from));
            case.counted |= self.mode == Mode::Quick;
            match self.cases.iter_mut().find(|known| known.id == case.id) {
                Some(known) => known.counted |= case.counted,
                None => self.cases.push(case),
            }
        }
    }
}
