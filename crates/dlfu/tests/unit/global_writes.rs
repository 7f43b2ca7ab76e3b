//! Counts the writes to what all shards share. They are what would limit a cache on many cores.

use std::time::Duration;

use foldhash::fast::FixedState;
use shuttle::scheduler::RandomScheduler;
use shuttle::{Config, MaxSteps, Runner};

use super::Cache;
use super::primitives::GLOBAL_WRITES;
use crate::key::GOLDEN_RATIO;
use crate::{Builder, DefaultBackend, ManualClock, Shared};

type Options = Builder<u64, u64, DefaultBackend, FixedState, Shared>;

const ENTRIES: usize = 16_384;
const REQUESTS: u64 = 120_000;

/// Half of the requests are for a few keys, and the others nearly all miss. Of each eight, one is an
/// insert whether or not the key is cached. 100,000 come each second.
fn assert_few_writes(capacity: usize, options: fn(Options) -> Options, expires: bool) {
    let mut config = Config::new();
    (config.silence_warnings, config.stack_size, config.max_steps) =
        (true, 1 << 20, MaxSteps::None);
    Runner::new(RandomScheduler::new_from_seed(1, 1), config).run(move || {
        let builder = Cache::builder(capacity).shards(16).hasher(FixedState::default());
        let clock = ManualClock::new();
        let cache = options(builder.clock(clock.clone())).build().unwrap();
        let request = |number: u64| {
            clock.advance(Duration::from_micros(10));
            let mixed = number.wrapping_mul(GOLDEN_RATIO);
            let random = (mixed ^ mixed >> 29).wrapping_mul(GOLDEN_RATIO) >> 32;
            let key = random / 16 % if random % 2 == 0 { 2_000 } else { 1_000_000 };
            if random % 16 < 2 || cache.get(&key).is_none() {
                cache.insert(key, 1 + number % 16);
            }
        };
        (0..REQUESTS).for_each(request);
        GLOBAL_WRITES.set(0);
        (REQUESTS..2 * REQUESTS).for_each(request);
        let writes = GLOBAL_WRITES.get() as f64 / REQUESTS as f64;
        println!("{writes:.4} writes a request, {:?}", cache.stats());
        assert!(writes < 0.02);
        assert_eq!(cache.stats().expirations > REQUESTS / 10, expires);
    });
}

#[test]
fn a_full_cache_seldom_writes_to_what_all_shards_share() {
    assert_few_writes(ENTRIES, |options| options, false);
}

#[test]
fn nor_does_one_that_is_filling() {
    assert_few_writes(100 * ENTRIES, |options| options, false);
}

#[test]
fn nor_does_one_with_weights() {
    assert_few_writes(8 * ENTRIES, |options| options.weigher(|_, &weight| weight), false);
}

#[test]
fn nor_does_one_whose_entries_expire() {
    for capacity in [ENTRIES, 100 * ENTRIES] {
        assert_few_writes(
            capacity,
            |options| options.time_to_live(Duration::from_millis(280)),
            true,
        );
    }
}
