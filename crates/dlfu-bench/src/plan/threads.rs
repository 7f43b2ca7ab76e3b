//! The cases of the `sync` suite.

use super::{Mode, Plan, TUNED, case, on_default_backend, peers};
use crate::case::Case;
use crate::inputs::{RealTrace, URL_WORKLOAD};
use crate::suites::servers::{self, MOKA, QUICK_CACHE, Setup};
use crate::suites::{LOADING_HITS, SYNC_HITS, SYNC_OPERATIONS};

impl Plan<'_> {
    pub(super) fn threads(&mut self, trace: Option<&RealTrace>) {
        let contenders = [on_default_backend(&[TUNED]), peers(&[QUICK_CACHE, MOKA])].concat();
        let (operations, thread_counts): (&[&str], &[usize]) = match self.mode {
            Mode::Quick => (&SYNC_OPERATIONS[2..], &[1]),
            Mode::Default => (&SYNC_OPERATIONS[2..], &[2]),
            Mode::Narrowed => (&SYNC_OPERATIONS, &[2, 1]),
            Mode::Full => (&SYNC_OPERATIONS, &[8, 2, 1]),
        };
        let real = trace.map(|trace| (trace.name.as_str(), 5_000, Some(trace.file.clone())));
        for (workload, size, requests) in [("zipf", 30_000, None)].into_iter().chain(real) {
            for size in self.sizes([&[size]; 3]) {
                // In the full mode zipf has every operation, so a trace adds only the last.
                let is_brief = self.mode == Mode::Full && requests.is_some();
                let operations = if is_brief { &SYNC_OPERATIONS[2..] } else { operations };
                let has_hits = self.mode > Mode::Default && requests.is_none();
                for &operation in operations.iter().chain(SYNC_HITS.iter().filter(|_| has_hits)) {
                    for &threads in thread_counts {
                        let case = case(["sync", workload, operation], size).on_threads(threads);
                        self.add(Case { requests: requests.clone(), ..case }, &contenders);
                    }
                }
                if has_hits {
                    self.loading_hits(size);
                }
            }
        }
    }

    /// quick_cache has no time to live.
    fn loading_hits(&mut self, size: usize) {
        let contenders = [on_default_backend(&[TUNED]), peers(&[MOKA])].concat();
        for threads in [2, 1] {
            for operation in LOADING_HITS {
                let case = case(["sync", "zipf", operation], size).on_threads(threads);
                self.add(Case { counted: threads == 1, ..case }, &contenders);
            }
        }
    }

    pub(super) fn servers(&mut self) {
        let (setups, thread_counts): (Vec<Setup>, &[usize]) = match self.mode {
            Mode::Quick => (vec![Setup::WEIGHER_AND_TIME_TO_LIVE], &[1]),
            _ => (Setup::all().collect(), &[8, 2, 1]),
        };
        for size in self.sizes([&[], &[30_000], &[30_000]]) {
            for &setup in &setups {
                for &threads in thread_counts {
                    let mut contenders = peers(servers::peers(setup));
                    contenders.retain(|&(peer, _)| match peer {
                        QUICK_CACHE => true,
                        MOKA => self.mode != Mode::Narrowed || threads == 2,
                        _ => self.mode == Mode::Full,
                    });
                    let case = case(["sync", URL_WORKLOAD, setup.operation], size);
                    self.add(
                        case.on_threads(threads),
                        &[on_default_backend(&[TUNED]), contenders].concat(),
                    );
                }
            }
        }
    }
}
