//! Readers beside writers in a cache with `shared_reads`, under thousands of seeded schedules of
//! shuttle's. Each mistake that can be planted in the lock must make one of them fail.

use std::panic::catch_unwind;
use std::sync::Arc;
use std::sync::atomic::Ordering::SeqCst;
use std::sync::atomic::{AtomicU32, AtomicU64};
use std::time::Duration;

use foldhash::fast::FixedState;
use shuttle::thread;

use super::Cache;
use super::schedules::run;
use super::shards::lock::planted::{MISTAKE, Mistake};
use crate::DefaultBackend;

struct World {
    cache: Cache<u32, u32, DefaultBackend, FixedState>,
    /// The number of threads that are looking at the value of key 0, and the most there have been.
    readers: AtomicU32,
    most_readers: AtomicU32,
    /// The latest value of key 0 whose write has returned.
    written: AtomicU32,
    hits: AtomicU64,
}

/// Lets the other threads run in the middle of a hit.
fn read(world: &World) {
    let at_least = world.written.load(SeqCst);
    let value = world.cache.with(&0, |&value| {
        world.most_readers.fetch_max(world.readers.fetch_add(1, SeqCst) + 1, SeqCst);
        thread::sleep(Duration::ZERO);
        world.readers.fetch_sub(1, SeqCst);
        value
    });
    assert!(value.unwrap() >= at_least, "a read has missed a write");
    world.hits.fetch_add(1, SeqCst);
}

fn write(world: &World) {
    let written = world.cache.compute(0, |old| {
        for _ in 0..2 {
            assert_eq!(world.readers.load(SeqCst), 0, "a reader is beside a writer");
            thread::sleep(Duration::ZERO);
        }
        Some(old.unwrap() + 1)
    });
    world.written.fetch_max(written.unwrap(), SeqCst);
}

/// Returns the most threads that were in a hit at once.
fn explore(threads: &'static [&'static [fn(&World)]]) -> u32 {
    thread_local!(static MOST: std::cell::Cell<u32> = const { std::cell::Cell::new(0) });
    run(move || {
        let builder = Cache::builder(4).shards(4).__entries_per_shard(2).shared_reads();
        let world = Arc::new(World {
            cache: builder.hasher(FixedState::default()).build().unwrap(),
            readers: 0.into(),
            most_readers: 0.into(),
            written: 0.into(),
            hits: 0.into(),
        });
        world.cache.insert(0, 0);
        read(&world);
        let spawn = |calls: &'static &[fn(&World)]| {
            let world = Arc::clone(&world);
            thread::spawn(move || calls.iter().for_each(|call| call(&world)))
        };
        let threads: Vec<_> = threads.iter().map(spawn).collect();
        threads.into_iter().for_each(|thread| thread.join().unwrap());
        world.cache.validate();
        assert_eq!(world.cache.stats().hits, world.hits.load(SeqCst));
        MOST.set(MOST.get().max(world.most_readers.load(SeqCst)));
    });
    MOST.get()
}

const READS_AND_WRITES: &[&[fn(&World)]] = &[&[read, read, read], &[read, read], &[write, write]];

#[test]
fn readers_run_beside_each_other_but_never_beside_a_writer() {
    assert_eq!(explore(READS_AND_WRITES), 2);
}

#[test]
fn readers_follow_their_key_to_another_shard() {
    fn grow(world: &World) {
        world.cache.resize(8);
        assert_eq!(world.cache.__shards_in_use(), 4);
    }
    assert_eq!(explore(&[&[read, read, read], &[read, read], &[grow, write]]), 2);
}

#[test]
fn the_schedules_find_each_planted_mistake() {
    use Mistake::*;
    for mistake in [ReadsWithoutChecking, ClosesWithoutWaiting, GivesUpWithoutReopening] {
        // Shuttle's own state does not outlive a failure, so each gets a thread.
        let found = std::thread::spawn(move || {
            MISTAKE.set(Some(mistake));
            catch_unwind(|| explore(READS_AND_WRITES)).is_err()
        });
        assert!(found.join().unwrap(), "{mistake:?}");
    }
}
