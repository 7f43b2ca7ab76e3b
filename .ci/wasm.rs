//! The module that `.ci/wasm` runs. The host calls `start`, and then one `check_` function.

use std::time::Duration;

use dlfu::{ConfigError, Decay, ManualClock};

const MINUTE: Duration = Duration::from_secs(60);

#[link(wasm_import_module = "host")]
unsafe extern "C" {
    safe fn report(text: *const u8, length: usize);
}

#[unsafe(no_mangle)]
extern "C" fn start() {
    std::panic::set_hook(Box::new(|panic| {
        let text = panic.to_string();
        report(text.as_ptr(), text.len());
    }));
}

/// The same checks for either cache, whose calls differ in `&mut` and in what they lend.
macro_rules! checks {
    ($cache:ty, $without_a_clock:ident, $with_a_clock:ident) => {
        #[unsafe(no_mangle)]
        #[allow(unused_mut)]
        extern "C" fn $without_a_clock() {
            let fixed = <$cache>::builder(500).decay(Decay::time_constant(4.0));
            let weighed = <$cache>::builder(500).weigher(|key, _| u64::from(key % 3 + 1));
            for builder in [<$cache>::builder(500), fixed, weighed.listener(|_, _, _| ())] {
                let mut cache = builder.build().unwrap();
                assert_eq!(cache.insert(1, 2), None);
                assert_eq!(cache.get(&1).map(|value| value.to_owned()), Some(2));
                // Enough to evict, to fill the history and to tune.
                for request in 0..30_000_u32 {
                    let key = request.wrapping_mul(0x9e37_79b9) >> (20 + request % 8);
                    assert_eq!(cache.get_or_insert_with(key, || 2 * key).to_owned(), 2 * key);
                }
                let stats = cache.stats();
                assert_eq!(stats.hits + stats.misses(), 30_001);
                assert!(stats.hits > 5_000 && stats.evictions > 0 && cache.weight() <= 500);
                cache.retain(|key, _| key % 2 == 0);
                assert!(!cache.is_empty() && !cache.contains_key(&1));
                cache.resize(20);
                assert!(cache.weight() <= 20);
                cache.resize(2_000);
                cache.insert_with_cost(1, 2, 5.0).unwrap();
                assert_eq!(cache.remove(&1), Some(2));
                cache.purge_expired();
                cache.validate();
                cache.clear();
                assert!(cache.is_empty());
            }
        }

        #[unsafe(no_mangle)]
        #[allow(unused_mut)]
        extern "C" fn $with_a_clock() {
            let builder = || <$cache>::builder(10).time_to_live(MINUTE);
            assert!(matches!(builder().build(), Err(ConfigError::NoClock)));
            let clock = ManualClock::new();
            let mut cache = builder().clock(clock.clone()).build().unwrap();
            cache.insert(1, 2);
            cache.get_or_insert_timed(3, || 6);
            assert!(cache.get(&1).is_some());
            clock.advance(2 * MINUTE);
            assert!(cache.get(&1).is_none());
        }
    };
}

checks!(dlfu::Cache<u32, u32>, check_cache, check_cache_with_a_clock);
#[cfg(feature = "std")]
checks!(dlfu::sync::Cache<u32, u32>, check_sync_cache, check_sync_cache_with_a_clock);
