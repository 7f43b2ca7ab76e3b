//! The cases of the `queue` and `dict` suites.

use dlfu_sim::BackendKind;

use super::{Contender, Mode, Plan, case, peers};
use crate::case::Case;
use crate::inputs::{OpsFile, RealTrace};
use crate::outside;
use crate::reference_trace::Needs;
use crate::suites::queues::{
    self, CACHE_CALLS, DIJKSTRA_GRID, DIJKSTRA_RANDOM, FIRST_PULL, HOLD_EXPONENTIAL,
    HOLD_TWO_PEAKED, INTEGER_WORKLOADS, LONGEST_CALL, MERGE, NEARLY_SORTED, OPS, PUSH_ORDERS, RUN,
    TIMERS, TOP_K, TYPED, TYPED_BACKENDS,
};

/// Entries that overflow the simulated last-level cache, in any queue with keys.
const LARGE: usize = 1_000_000;

/// A suite, a workload, its sizes by default, and its sizes in the full mode.
const WORKLOADS: [(&str, &str, &[usize], &[usize]); 9] = [
    ("queue", DIJKSTRA_GRID, &[10_000], &[10_000, 250_000]),
    ("queue", DIJKSTRA_RANDOM, &[1_000, 30_000], &[1_000, 30_000, 500_000]),
    ("queue", HOLD_EXPONENTIAL, &[100, 100_000], &[100, 100_000]),
    ("queue", HOLD_TWO_PEAKED, &[1_000, 30_000], &[1_000, 30_000]),
    ("queue", NEARLY_SORTED, &[100, 100_000], &[100, 100_000]),
    ("queue", MERGE, &[8, 1_000], &[8, 1_000]),
    ("queue", TOP_K, &[16, 10_000], &[16, 10_000]),
    ("queue", TIMERS, &[1_000, 100_000], &[1_000, 100_000]),
    ("dict", TIMERS, &[1_000], &[1_000, 100_000]),
];

/// A typed workload, its sizes by default, and its sizes under a filter or in the full mode.
const TYPED_WORKLOADS: [(&str, &[usize], &[usize]); 9] = [
    ("events-u32", &[30, 100_000], &[30, 1_000, 100_000]),
    ("events-pair", &[1_000], &[30, 1_000, 100_000]),
    ("events-duration", &[], &[30, 1_000, 100_000]),
    ("events-instant", &[30, 1_000], &[30, 1_000, 100_000]),
    ("dijkstra-u32", &[], &[10_000, 250_000]),
    ("a-star", &[40_000], &[40_000, 250_000]),
    ("short-lived", &[8], &[8, 30]),
    ("cleared", &[], &[8, 30]),
    ("from-vec", &[1_000], &[1_000, 100_000]),
];

/// Those of our backends that `admits`, then the outside backends, and then the peers `names`.
fn contenders(
    admits: fn(BackendKind) -> bool,
    must_be_exact: bool,
    names: &[&'static str],
) -> Vec<Contender> {
    let ours = BackendKind::ALL.iter().filter(|&&it| admits(it)).map(|backend| backend.name());
    let outside = outside::backends().filter(|name| !must_be_exact || outside::is_exact(name));
    ours.chain(outside).map(|name| (name, None)).chain(peers(names)).collect()
}

/// Only the exact backends can give a workload's answer.
fn exact_backends_and(names: &[&'static str]) -> Vec<Contender> {
    contenders(BackendKind::is_exact, true, names)
}

impl Plan<'_> {
    pub(super) fn queues(&mut self) {
        self.single_operations("queue");
        self.single_operations("dict");
        self.typed_workloads();
        if self.mode == Mode::Quick {
            return;
        }
        for (suite, workload, default, full) in WORKLOADS {
            for size in self.sizes([default, full, full]) {
                let names = [suite, workload, RUN];
                self.add(case(names, size), &exact_backends_and(queues::peers(names)));
            }
        }
        for order in PUSH_ORDERS {
            let default: &[usize] = if order == PUSH_ORDERS[0] { &[100_000] } else { &[] };
            for size in self.sizes([default, &[100_000, LARGE], &[100_000, LARGE]]) {
                let names = ["queue", order, LONGEST_CALL];
                let is_heap = |backend: BackendKind| TYPED_BACKENDS.contains(&backend.name());
                self.add(case(names, size), &contenders(is_heap, true, queues::peers(names)));
            }
            for size in self.sizes([&[], &[], &[30_000, LARGE]]) {
                let names = ["queue", order, FIRST_PULL];
                self.add(case(names, size), &exact_backends_and(queues::peers(names)));
            }
        }
    }

    fn typed_workloads(&mut self) {
        for (workload, default, full) in TYPED_WORKLOADS {
            let names = ["queue", workload, TYPED];
            let outside: Vec<&str> = outside::integer_queues()
                .filter(|_| INTEGER_WORKLOADS.contains(&workload))
                .collect();
            // An outside queue of integers has no other cases.
            if self.mode == Mode::Quick && (outside.is_empty() || workload != "events-u32") {
                continue;
            }
            let subjects = [&TYPED_BACKENDS[..], &outside, queues::peers(names)].concat();
            for size in self.sizes([default, full, full]) {
                self.add(case(names, size), &peers(&subjects));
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
                let all = contenders(|_| true, false, queues::peers(names));
                self.add(case(names, size).counted_if(counted), &all);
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
