//! The cases of the `queue` and `dict` suites.

use dlfu_sim::BackendKind;

use super::{Contender, Mode, Plan, backends, case, peers};
use crate::case::Case;
use crate::inputs::{OpsFile, RealTrace};
use crate::reference_trace::Needs;
use crate::suites::queues::{
    self, CACHE_CALLS, DIJKSTRA_GRID, DIJKSTRA_RANDOM, FIRST_PULL, HOLD_EXPONENTIAL,
    HOLD_TWO_PEAKED, LONGEST_CALL, MERGE, NEARLY_SORTED, OPS, PUSH_ORDERS, RUN, TIMERS, TOP_K,
    TYPED, TYPED_SUBJECTS, TYPED_WORKLOADS,
};

/// Entries that overflow the simulated last-level cache, in any queue with keys.
const LARGE: usize = 1_000_000;

/// A suite, a workload, its sizes by default, and its sizes in the full mode.
const WORKLOADS: [(&str, &str, &[usize], &[usize]); 8] = [
    ("queue", DIJKSTRA_GRID, &[250_000], &[10_000, 250_000]),
    ("queue", DIJKSTRA_RANDOM, &[1_000, 500_000], &[1_000, 30_000, 500_000]),
    ("queue", HOLD_EXPONENTIAL, &[100, 100_000], &[100, 100_000]),
    ("queue", HOLD_TWO_PEAKED, &[1_000, 30_000], &[1_000, 30_000]),
    ("queue", NEARLY_SORTED, &[100, 100_000], &[100, 100_000]),
    ("queue", MERGE, &[8, 1_000], &[8, 1_000]),
    ("queue", TOP_K, &[16, 10_000], &[16, 10_000]),
    ("dict", TIMERS, &[1_000, 100_000], &[1_000, 100_000]),
];

/// Only the exact backends can give a workload's answer.
fn exact_backends_and(names: &[&'static str]) -> Vec<Contender> {
    let exact = BackendKind::ALL.iter().filter(|backend| backend.is_exact());
    exact.map(|backend| (backend.name(), None)).chain(peers(names)).collect()
}

impl Plan<'_> {
    pub(super) fn queues(&mut self) {
        self.single_operations("queue");
        self.single_operations("dict");
        if self.mode == Mode::Quick {
            return;
        }
        for (suite, workload, default, full) in WORKLOADS {
            for size in self.sizes([default, default, full]) {
                let names = [suite, workload, RUN];
                self.add(case(names, size), &exact_backends_and(queues::peers(names)));
            }
        }
        let heaps: Vec<Contender> = TYPED_SUBJECTS.map(|subject| (subject, None)).into();
        for (workload, sizes) in TYPED_WORKLOADS {
            for size in self.sizes([&[], sizes, sizes]) {
                self.add(case(["queue", workload, TYPED], size), &heaps);
            }
        }
        for order in PUSH_ORDERS {
            for size in self.sizes([&[], &[LARGE], &[LARGE]]) {
                self.add(case(["queue", order, LONGEST_CALL], size), &heaps);
            }
            for size in self.sizes([&[], &[], &[30_000, LARGE]]) {
                let names = ["queue", order, FIRST_PULL];
                self.add(case(names, size), &exact_backends_and(queues::peers(names)));
            }
        }
    }

    fn single_operations(&mut self, suite: &str) {
        const FEW: &[usize] = &[16, 1_000, 30_000];
        const ALL: &[usize] = &[16, 1_000, 30_000, LARGE];
        for operation in queues::OPERATIONS {
            let sizes: [&[usize]; 3] = match (suite, operation) {
                ("queue", "pull-push") => [ALL, ALL, &[16, 64, 256, 1_000, 8_192, 30_000, LARGE]],
                (_, "pull-push") => [&[1_000], FEW, FEW],
                _ if self.mode == Mode::Quick => continue,
                ("queue", "push" | "pull" | "change-large") => [&[], FEW, ALL],
                ("queue", _) => [&[], &[], FEW],
                // The keyed interface only adds a table, so it gets fewer sizes.
                (_, "push" | "pull" | "change-large") => [&[], FEW, &[1_000, 30_000]],
                _ => [&[], &[], &[1_000]],
            };
            let names = [suite, "hold", operation];
            for size in self.sizes(sizes) {
                let counted = self.mode > Mode::Default
                    && operation == "pull-push"
                    && (size == 1_000 || suite == "queue" && size == 30_000);
                let contenders = [backends(None), peers(queues::peers(names))].concat();
                self.add(case(names, size).counted_if(counted), &contenders);
            }
        }
    }

    /// The calls of the cache on its queue: on the first trace, in the full mode on the first three.
    pub(super) fn cache_calls(&mut self, traces: &[RealTrace]) {
        if self.mode == Mode::Quick {
            return;
        }
        let needs = Needs { moves: false, peeks: true, any_priority: true };
        let contenders = exact_backends_and(queues::replaying_peers("queue", needs));
        for size in self.sizes([&[5_000]; 3]) {
            if traces.is_empty() {
                self.add(case(["queue", "zipf", CACHE_CALLS], size), &contenders);
            }
            for trace in traces.iter().take(if self.mode == Mode::Full { 3 } else { 1 }) {
                // A cache that holds every key pulls nothing.
                let most = if self.sizes.is_empty() { trace.distinct.div_ceil(3) } else { size };
                let names = ["queue", &trace.name, CACHE_CALLS];
                self.add(case(names, size.min(most)).of_trace(trace), &contenders);
            }
        }
    }

    /// Adds the replay of a user's file, by handle and by key.
    pub(crate) fn ops(&mut self, file: &OpsFile) {
        for suite in ["queue", "dict"] {
            let case = Case {
                requests: Some(file.reference.clone()),
                real_trace: true,
                ..case([suite, &file.name, OPS], file.peak)
            };
            self.add(case, &exact_backends_and(queues::replaying_peers(suite, file.needs)));
        }
    }
}
