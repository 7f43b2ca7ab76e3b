//! The calls of a cache, each timed apart, on a full cache with a full history.

use std::time::Instant;

use anyhow::{Context, Result, ensure};
use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64Mcg;

use super::bench::{Bench, CutOff, Measurements, Purpose, WARM_UP_LIMIT};
use super::cache_subject::{Key, Replayer, Subject};
use crate::case::Id;
use crate::memory::net_allocation;

/// `half-hit` is a get, and an insert on a miss, over twice as many keys as fit: a request at one
/// hit ratio, whatever the size.
pub(crate) const OPERATIONS: [&str; 5] = ["hit", "history-hit", "miss", "insert", "half-hit"];

#[derive(Clone, Copy, PartialEq)]
enum Operation {
    Hit,
    HistoryHit,
    Miss,
    Insert,
    HalfHit,
}

pub(super) struct CacheCalls<K, C> {
    cache: C,
    size: usize,
    operation: Operation,
    /// The numbers of the keys to draw from. If there are none, every key is new.
    pool: Vec<u64>,
    next_new: u64,
    batch: Vec<K>,
    hits: usize,
    history_hits_before: Option<u64>,
    bytes: f64,
    rng: Pcg64Mcg,
}

impl<K: Key, C: Subject<K>> CacheCalls<K, C> {
    pub(super) fn boxed(id: &Id, purpose: Purpose, make: impl Fn() -> C) -> Result<Box<dyn Bench>> {
        use Operation::*;
        let known = OPERATIONS.iter().position(|name| *name == id.operation);
        let operation =
            [Hit, HistoryHit, Miss, Insert, HalfHit][known.context("no such operation")?];
        let (size, mut rng) = (id.size as u64, Pcg64Mcg::seed_from_u64(1));
        let (mut cache, bytes) = net_allocation(|| {
            let mut cache = make();
            // The one key too many makes the first eviction, at which history takes its size.
            for key in (0..=size).map(K::from_number) {
                cache.insert(key.clone(), key.value());
            }
            // This lets a cache that defers its evictions catch up.
            cache.len();
            if operation != HalfHit {
                (size + 1..=2 * size + 1).for_each(|n| _ = cache.get(&K::from_number(n)));
            }
            cache
        });
        let pool: Vec<u64> = match operation {
            Hit => (0..=size).filter(|&n| cache.get(&K::from_number(n)).is_some()).collect(),
            HistoryHit => {
                cache.get(&K::from_number(2 * size));
                (size + 1..=2 * size).filter(|&n| cache.is_in_history(&K::from_number(n))).collect()
            }
            HalfHit => (0..2 * size).collect(),
            Miss | Insert => Vec::new(),
        };
        ensure!(pool.is_empty() != id.operation.ends_with("hit"), "wrong answer: nothing was kept");
        if operation == HalfHit {
            // Into the steady state, in which some of the entries that reach the top have been hit.
            let keys: Vec<K> =
                (0..2 * size).map(|_| K::from_number(rng.random_range(0..2 * size))).collect();
            let start = Instant::now();
            for chunk in keys.chunks(256) {
                cache.replay(chunk);
                if purpose == Purpose::Timing
                    && start.elapsed() > WARM_UP_LIMIT * (1 + id.size as u32 / 200_000)
                {
                    let when = "while warming up".to_owned();
                    return Err(CutOff::unfinished(start.elapsed(), keys.len(), when).into());
                }
            }
        }
        Ok(Box::new(Self {
            cache,
            size: id.size,
            operation,
            pool,
            next_new: rng.random_range(1 << 40..1 << 41),
            batch: Vec::new(),
            hits: 0,
            history_hits_before: None,
            bytes,
            rng,
        }))
    }
}

impl<K: Key, C: Subject<K>> Bench for CacheCalls<K, C> {
    fn full_batch(&self) -> usize {
        4_096
    }

    fn prepare(&mut self, ops: usize) -> usize {
        self.batch.clear();
        for _ in 0..ops {
            self.next_new += 1;
            self.batch.push(K::from_number(match self.pool.len() {
                0 => self.next_new,
                len => self.pool[self.rng.random_range(0..len)],
            }));
        }
        self.history_hits_before = self.cache.history_hits();
        ops
    }

    fn run(&mut self) {
        let (cache, keys) = (&mut self.cache, self.batch.iter());
        match self.operation {
            Operation::Insert => keys.for_each(|key| cache.insert(key.clone(), key.value())),
            Operation::HalfHit => self.hits = cache.replay(&self.batch) as usize,
            _ => self.hits = keys.filter(|key| cache.get(key) == Some(key.value())).count(),
        }
    }

    fn check(&mut self) {
        let ops = self.batch.len();
        assert!((1..=self.size).contains(&self.cache.len()), "wrong answer: the length is off");
        let (hits, history_hits) = match self.operation {
            Operation::HalfHit => return,
            Operation::Hit => (ops, 0),
            Operation::HistoryHit => (0, ops as u64),
            Operation::Miss | Operation::Insert => (0, 0),
        };
        assert!(self.hits == hits, "wrong answer: {} hits of {ops}", self.hits);
        if let Some((now, before)) = self.cache.history_hits().zip(self.history_hits_before) {
            // History holds hashes, so a few may collide.
            let is_close = (now - before).abs_diff(history_hits) <= 2 + ops as u64 / 50;
            assert!(is_close, "wrong answer: {} history hits of {ops}", now - before);
        }
    }

    fn finish(self: Box<Self>) -> Measurements {
        self.cache.validate();
        Measurements {
            bytes_per_entry: Some(self.bytes / self.cache.len() as f64),
            ..Measurements::default()
        }
    }
}
