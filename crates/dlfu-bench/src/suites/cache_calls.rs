//! The calls of a cache, each timed apart, on a full cache with a full history.

use anyhow::{Result, ensure};
use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64Mcg;

use super::caches::{Key, Subject};
use super::{Bench, Facts};
use crate::case::Id;
use crate::measure::net_allocation;

pub(crate) const OPERATIONS: [&str; 4] = ["hit", "history-hit", "miss", "insert"];

pub(super) struct CacheCalls<K, C> {
    cache: C,
    size: usize,
    inserts: bool,
    expects_hits: bool,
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
    pub(super) fn boxed(id: &Id, make: impl Fn() -> C) -> Result<Box<dyn Bench>> {
        let size = id.size as u64;
        let (mut cache, bytes) = net_allocation(|| {
            let mut cache = make();
            // The one key too many makes the first eviction, at which history takes its size.
            for key in (0..=size).map(K::from_number) {
                cache.insert(key.clone(), key.value());
            }
            (size + 1..=2 * size + 1).for_each(|number| _ = cache.get(&K::from_number(number)));
            cache
        });
        let mut rng = Pcg64Mcg::seed_from_u64(1);
        let pool: Vec<u64> = match id.operation.as_str() {
            "hit" => (0..=size).filter(|&n| cache.get(&K::from_number(n)).is_some()).collect(),
            "history-hit" => {
                cache.get(&K::from_number(2 * size));
                (size + 1..=2 * size).filter(|&n| cache.is_in_history(&K::from_number(n))).collect()
            }
            _ => Vec::new(),
        };
        ensure!(pool.is_empty() != id.operation.ends_with("hit"), "wrong answer: nothing was kept");
        Ok(Box::new(Self {
            cache,
            size: id.size,
            inserts: id.operation == "insert",
            expects_hits: id.operation == "hit",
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
        if self.inserts {
            self.batch.iter().for_each(|key| self.cache.insert(key.clone(), key.value()));
        } else {
            self.hits =
                self.batch.iter().filter(|key| self.cache.get(key) == Some(key.value())).count();
        }
    }

    fn check(&mut self) {
        let ops = self.batch.len();
        assert!(
            self.hits == if self.expects_hits { ops } else { 0 },
            "wrong answer: {} hits",
            self.hits
        );
        assert!((1..=self.size).contains(&self.cache.len()), "wrong answer: the length is off");
        if let Some((now, before)) = self.cache.history_hits().zip(self.history_hits_before) {
            // History holds hashes, so a few may collide.
            let expected = if self.expects_hits || self.pool.is_empty() { 0 } else { ops as u64 };
            assert!(
                (now - before).abs_diff(expected) <= 2 + ops as u64 / 50,
                "wrong answer: history"
            );
        }
    }

    fn finish(self: Box<Self>) -> Facts {
        self.cache.validate();
        Facts { bytes_per_entry: Some(self.bytes / self.cache.len() as f64), ..Facts::default() }
    }
}
