//! Threads that serve a site from one warmed cache.

use std::slice;
use std::time::{Duration, Instant};

use anyhow::Result;

use super::setup::{Config, Setup};
use super::site::{LONGEST_BODY, Request, Site};
use super::subject::Subject;
use crate::memory::net_allocation;
use crate::suites::bench::{Bench, Measurements, Purpose};
use crate::suites::workers::Workers;

/// How long a batch would take one thread. Batches are equal in time and not in requests, so that
/// a fast cache and a slow one pay as much for starting threads, and are preempted as often.
const BATCH_TIME: Duration = Duration::from_millis(40);
/// A cache's speed is estimated from this many requests, and no batch has fewer.
const PROBE: usize = 4_096;
/// The fewest calls that are timed one by one. A hundred lie above the 99.9th percentile.
const TIMED_CALLS: usize = 100_000;

pub(super) struct Serving {
    cache: Box<dyn Subject>,
    config: Config,
    site: Site,
    workers: Workers,
    batch: usize,
    requests: usize,
    hits: usize,
    bytes_per_entry: f64,
}

impl Serving {
    pub(super) fn new(
        mut site: Site,
        config: Config,
        threads: usize,
        purpose: Purpose,
        make: impl FnOnce(&Config) -> Result<Box<dyn Subject>>,
    ) -> Result<Self> {
        let warm_up = match purpose {
            // All of them, or a slow cache would be timed on pages that a fast one had seen before.
            Purpose::Timing => site.requests.len(),
            Purpose::Counting => site.requests.len().min((12 * config.entries).max(20_000)),
        };
        let (cache, bytes) = net_allocation(|| {
            make(&config).inspect(|cache| {
                cache.serve(&site.requests[..warm_up], &site.pages);
                cache.run_maintenance();
            })
        });
        let cache = cache?;
        let bytes_per_entry = bytes / site.pages_held().max(1) as f64;
        if config.setup == Setup::HOT_KEY {
            site.narrow_to_hottest();
        }
        let mut batch = PROBE;
        if purpose == Purpose::Timing {
            batch = batch.max(requests_in_batch_time(&*cache, &site, warm_up));
        }
        let workers = Workers::new(threads, warm_up + PROBE);
        Ok(Self { cache, config, site, workers, batch, requests: 0, hits: 0, bytes_per_entry })
    }

    /// Further batches, in which the clock is read around each request.
    fn time_each_call(&mut self) -> Vec<Duration> {
        let time = |request: &Request| {
            let start = Instant::now();
            self.cache.serve(slice::from_ref(request), &self.site.pages);
            start.elapsed()
        };
        let mut times = Vec::new();
        while times.len() < TIMED_CALLS {
            self.workers.advance(self.batch);
            let time_all = |slice: &[Request]| slice.iter().map(time).collect::<Vec<_>>();
            times.extend(self.workers.run(&self.site.requests, time_all).into_iter().flatten());
        }
        times
    }

    /// Panics if the cache holds clearly more than the others may.
    fn check_budget(&self) {
        self.cache.run_maintenance();
        let held = self.site.pages.iter().filter(|page| self.cache.get(&page.url).is_some());
        let weight: usize = held.map(|page| self.config.weight(page.body.len())).sum();
        // Peers round their shards up, and let racing inserts overshoot.
        let budget = self.config.budget;
        let slack = budget / 20 + 16 * self.config.weight(LONGEST_BODY);
        assert!(weight <= budget + slack, "wrong answer: {weight} held in a budget of {budget}");
    }
}

/// Serves [`PROBE`] requests from `offset` on, to estimate the cache's speed.
fn requests_in_batch_time(cache: &dyn Subject, site: &Site, offset: usize) -> usize {
    const PARTS: usize = 4;
    let mut workers = Workers::new(1, offset);
    let time_part = |_| {
        workers.advance(PROBE / PARTS);
        let start = Instant::now();
        workers.run(&site.requests, |slice| cache.serve(slice, &site.pages));
        start.elapsed()
    };
    // The best part, since an interruption would shorten every batch.
    let best = (0..PARTS).map(time_part).min().unwrap_or_default().max(Duration::from_micros(1));
    (BATCH_TIME.div_duration_f64(best) * (PROBE / PARTS) as f64) as usize
}

/// The least of `times` that 99.9 % of them do not exceed.
fn percentile_999(times: &mut [Duration]) -> Duration {
    *times.select_nth_unstable((times.len() * 999).div_ceil(1_000) - 1).1
}

impl Bench for Serving {
    fn full_batch(&self) -> usize {
        self.batch
    }

    fn cap(&self) -> Option<Duration> {
        None
    }

    fn prepare(&mut self, _: usize) -> usize {
        let requests = self.workers.advance(self.batch);
        self.requests += requests;
        requests
    }

    fn run(&mut self) {
        let serve = |slice: &[Request]| self.cache.serve(slice, &self.site.pages);
        self.hits += self.workers.run(&self.site.requests, serve).into_iter().sum::<usize>();
    }

    // `serve` checks each value as it goes.
    fn check(&mut self) {}

    fn finish(mut self: Box<Self>) -> Measurements {
        let tail = percentile_999(&mut self.time_each_call());
        self.check_budget();
        Measurements {
            hit_ratio: Some(self.hits as f64 / self.requests as f64),
            bytes_per_entry: Some(self.bytes_per_entry),
            ns_p999: Some(tail.as_nanos() as f64),
            ..Measurements::default()
        }
    }
}

#[cfg(test)]
mod tests {
    use std::collections::HashMap;
    use std::sync::Mutex;

    use super::super::site::{Body, BodyId, Url};
    use super::*;

    /// A map that evicts nothing.
    #[derive(Default)]
    struct NeverEvicts {
        entries: Mutex<HashMap<Url, Body>>,
        copies_bodies: bool,
    }

    impl Subject for NeverEvicts {
        fn get(&self, url: &Url) -> Option<BodyId> {
            self.entries.lock().unwrap().get(url).map(BodyId::of)
        }
        fn insert(&self, url: Url, body: Body) {
            let body = if self.copies_bodies { Body::from(&*body) } else { body };
            self.entries.lock().unwrap().insert(url, body);
        }
    }

    /// 100 pages, twice over, for a cache of `entries` on two threads.
    fn serving(cache: NeverEvicts, setup: Setup, entries: usize) -> Serving {
        let site = Site::new(&(0..200).map(|request| request % 100).collect::<Vec<_>>());
        let config = Config::new(setup, entries, site.mean_length());
        Serving::new(site, config, 2, Purpose::Counting, |_| Ok(Box::new(cache))).unwrap()
    }

    #[test]
    #[should_panic = "another value"]
    fn a_wrong_value_fails_the_case() {
        serving(NeverEvicts { copies_bodies: true, ..NeverEvicts::default() }, Setup::MAIN[0], 100);
    }

    #[test]
    #[should_panic = "100 held in a budget of 50"]
    fn a_cache_over_its_budget_fails_the_case() {
        serving(NeverEvicts::default(), Setup::MAIN[0], 50).check_budget();
    }

    #[test]
    fn the_hot_key_is_one_page_and_always_hits() {
        let mut serving = serving(NeverEvicts::default(), Setup::HOT_KEY, 100);
        let requests = &serving.site.requests;
        assert!(requests.iter().all(|request| request.url == requests[0].url));
        let requests = serving.prepare(serving.full_batch());
        serving.run();
        assert_eq!(serving.hits, requests);
    }

    #[test]
    fn the_percentile_leaves_out_one_call_in_a_thousand() {
        let mut times: Vec<_> = (1..=2_000).rev().map(Duration::from_nanos).collect();
        assert_eq!(percentile_999(&mut times), Duration::from_nanos(1_998));
    }
}
