//! A cache shrinks in short steps, and is whole between them.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, Mutex, OnceLock};
use std::thread;

use dlfu::{DefaultBackend, sync};
use foldhash::fast::FixedState;

use crate::common::{live_bytes, peak_bytes_during};
use crate::either::{Either, KINDS, Kind, build, call};

/// No step evicts more entries than this.
const STEP: usize = 1_500;

fn fill(cache: &mut Either, entries: usize) {
    (0..entries as u64).for_each(|key| _ = cache.insert(key, key));
}

#[test]
fn the_listener_hears_of_each_step_while_any_thread_can_use_the_cache() {
    type Weak = sync::WeakCache<u64, u64, DefaultBackend, FixedState>;
    for (shards, weight) in [(1, 1), (4, 1), (4, 10)] {
        let own: Arc<OnceLock<Weak>> = Arc::default();
        let lens = Arc::new(Mutex::new(Vec::new()));
        let listen = {
            let (own, lens) = (Arc::clone(&own), Arc::clone(&lens));
            move |_: &u64, _: &u64, _| {
                let cache = own.get().unwrap().upgrade().unwrap();
                let mut heard = lens.lock().unwrap();
                heard.push(cache.len());
                let key = 100_000 + heard.len() as u64;
                drop(heard);
                if key % 2_000 == 1 {
                    cache.insert(key, 0);
                    assert!(cache.contains_key(&key));
                    thread::scope(|scope| _ = scope.spawn(|| cache.insert(key + 100_000, 0)));
                }
            }
        };
        let mut cache = build!(Kind::Shards(shards), 10_000 * weight, |builder| {
            let builder = builder.listener(listen);
            if weight > 1 { builder.weigher(move |_, _| weight as u64) } else { builder }
        });
        let Either::Shared(shared) = &cache else { unreachable!() };
        own.set(shared.downgrade()).unwrap();
        fill(&mut cache, 10_000);
        cache.resize(1_000 * weight);
        cache.validate();
        let lens = lens.lock().unwrap();
        assert_eq!((cache.len(), lens.len() as u64), (1_000, cache.stats().inserts - 1_000));
        for (heard, len) in lens.iter().enumerate() {
            assert!(heard + len + STEP >= 10_000, "{len} were left when {heard} were reported");
        }
    }
}

#[test]
fn memory_hardly_rises_before_it_falls() {
    for kind in KINDS {
        let start = live_bytes();
        let mut cache = build!(kind, 20_000, |builder| builder.listener(|_, _, _| {}));
        fill(&mut cache, 21_000);
        let full = live_bytes() - start;
        let peak = peak_bytes_during(|| cache.resize(2_000)) - start;
        let left = live_bytes() - start;
        println!("{kind:?}: {full} bytes, then {peak} at most, and {left} at last");
        assert!(peak < full + full / 6 && left < full / 5);
    }
}

#[test]
fn a_panic_in_any_step_leaves_a_cache_that_works() {
    for kind in KINDS {
        for in_listener in [true, false] {
            for fatal_call in [0, 1_200, 2_400] {
                let calls = Arc::new(AtomicUsize::new(0));
                let count = move || assert_ne!(calls.fetch_add(1, Relaxed), fatal_call);
                let mut cache = build!(kind, 3_000, |builder| match in_listener {
                    true => builder.listener(move |_, _, _| count()),
                    false => builder.pin_if(move |key, _| (count(), *key < 100).1),
                });
                let case = format!("{kind:?}, in the listener: {in_listener}, call {fatal_call}");
                fill(&mut cache, 3_000);
                assert!(catch_unwind(AssertUnwindSafe(|| cache.resize(500))).is_err(), "{case}");
                cache.validate();
                assert_eq!(call!(&cache, |it| it.capacity()), 500, "{case}");
                // After `pin_if` has panicked, the excess may be left to the next insert.
                assert!(cache.len() == 500 || !in_listener, "{case}");
                cache.insert(9_000, 0);
                cache.validate();
                assert_eq!((cache.len(), cache.contains(9_000)), (500, true), "{case}");
                assert!(in_listener || (0..100).all(|key| cache.contains(key)), "{case}");
            }
        }
    }
}
