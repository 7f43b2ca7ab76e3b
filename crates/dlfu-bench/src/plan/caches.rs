//! The cases of the `cache` suite on built-in workloads.

use dlfu_traces::Workload;

use super::{
    EAGER, FAMILY, FIXED, Mode, Plan, TUNED, backends, case, on_default_backend, ours_and_peers,
    peers, simulated,
};
use crate::case::Case;
use crate::inputs::STRING_WORKLOAD;
use crate::suites::{CACHE_OPERATIONS, PAUSES, WITH_TIME_TO_IDLE};

/// Time constants at which a call must not cost much more than at 4.
const EXTREME_POLICIES: [&str; 4] = ["dlfu:t=1e-9", "dlfu:t=0.001", "dlfu:t=0.01", "dlfu:t=1e300"];
const FEW: &[usize] = &[16, 1_000, 30_000];
const LARGE: usize = 1_000_000;

fn request(workload: &str, size: usize) -> Case {
    case(["cache", workload, "request"], size)
}

impl Plan<'_> {
    pub(super) fn caches(&mut self) {
        self.zipf();
        if self.mode <= Mode::Default {
            return;
        }
        Workload::ALL.iter().for_each(|&workload| self.other_workload(workload));
        for size in self.sizes([&[], &[1_000], &[1_000, 30_000]]) {
            self.add(request(STRING_WORKLOAD, size), &ours_and_peers());
        }
        self.single_calls();
        if self.mode == Mode::Full && self.sizes.is_empty() {
            self.extremes();
        }
    }

    fn zipf(&mut self) {
        let is_wide = self.mode > Mode::Default;
        let zipf =
            |size| request("zipf", size).counted_if(is_wide && [1_000, 30_000].contains(&size));
        let full = &[16, 100, 1_000, 30_000, 100_000];
        for size in self.sizes([&[1_000, 30_000, 100_000], &[16, 1_000, 30_000, 100_000], full]) {
            self.add(zipf(size), &ours_and_peers());
            if size <= 30_000 || !self.sizes.is_empty() {
                self.add(zipf(size), &backends(Some(FIXED)));
            }
        }
        if is_wide {
            for size in self.sizes([FEW; 3]) {
                self.add(request("zipf", size), &backends(Some(EAGER)));
                if size == 1_000 {
                    self.add(request("zipf", size), &simulated(&FAMILY));
                }
            }
        }
    }

    fn other_workload(&mut self, workload: Workload) {
        use Workload::*;
        let request = |size| request(workload.name(), size);
        match workload {
            Zipf => {}
            Costs | Sizes => {
                for size in self.sizes([&[1_000]; 3]) {
                    self.add(request(size), &simulated(&[TUNED, FIXED, "lru"]));
                }
            }
            // These are about hits, which the backend hardly changes.
            Twice | Spreading | NewLoops | Scans | Moving | Phases | Blend => {
                for size in self.sizes([&[1_000]; 3]) {
                    self.add(request(size), &ours_and_peers());
                }
            }
            _ => {
                for size in self.sizes([&[], FEW, &[1_000, 30_000]]) {
                    self.add(request(size), &backends(Some(FIXED)));
                    if size == 1_000 || !self.sizes.is_empty() {
                        self.add(request(size), &ours_and_peers());
                    }
                    if size == 1_000 && workload == Mixed {
                        self.add(request(size), &simulated(&FAMILY));
                    }
                }
            }
        }
    }

    fn single_calls(&mut self) {
        for operation in CACHE_OPERATIONS {
            for size in self.sizes([&[], &[1_000], &[1_000, 30_000, 1 << 20]]) {
                let call = case(["cache", "uniform", operation], size);
                let counted = size == 1_000 || operation == "half-hit";
                self.add(call.clone().counted_if(counted), &on_default_backend(&[FIXED]));
                if size <= 1_000 || !self.sizes.is_empty() {
                    self.add(call.clone(), &backends(Some(FIXED)));
                }
                if operation != "history-hit" && size <= 30_000 {
                    self.add(call, &ours_and_peers());
                }
            }
        }
    }

    fn extremes(&mut self) {
        self.add(request("zipf", LARGE), &[("binheap", Some(FIXED))]);
        self.add(request("zipf", LARGE), &ours_and_peers());
        self.add(request("zipf", LARGE), &on_default_backend(&EXTREME_POLICIES));
        self.add(request("zipf", 30_000).counted_if(true), &on_default_backend(&EXTREME_POLICIES));
        // At T = 0.1 a rescale comes within the few million requests.
        let paused = [on_default_backend(&["dlfu:t=0.1", FIXED, TUNED]), peers(&["quick_cache"])];
        for operation in PAUSES {
            let contenders = if operation == WITH_TIME_TO_IDLE { &paused[..1] } else { &paused };
            self.add(case(["cache", "uniform", operation], LARGE), &contenders.concat());
        }
    }
}
