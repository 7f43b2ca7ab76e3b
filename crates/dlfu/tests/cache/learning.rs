//! What the self-tuning policy learns, in both caches.

use std::sync::OnceLock;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;

use crate::common::{fixed_hasher, request, share, skewed, without_loads};
use dlfu::{Backend, Cache, Decay, HistoryKind, Reorder, sync};
use foldhash::fast::FixedState;
use pqueue_core::{Order, Slot};

trait Subject {
    fn hits(&mut self, key: u64) -> bool;
    fn put(&mut self, key: u64);
    fn set_capacity(&mut self, capacity: usize);

    fn request(&mut self, key: u64) -> bool {
        let hit = self.hits(key);
        if !hit {
            self.put(key);
        }
        hit
    }
}

macro_rules! subject {
    ($cache:ty) => {
        impl Subject for $cache {
            fn hits(&mut self, key: u64) -> bool {
                self.get(&key).is_some()
            }
            fn put(&mut self, key: u64) {
                self.insert(key, key);
            }
            fn set_capacity(&mut self, capacity: usize) {
                self.resize(capacity);
            }
        }
    };
}

subject!(Cache<u64, u64, dlfu::DefaultBackend, FixedState>);
subject!(sync::Cache<u64, u64, dlfu::DefaultBackend, FixedState>);

/// Runs `workload` on both kinds of cache with three seeds, and returns the lowest result.
fn worst(capacity: usize, workload: impl Fn(&mut dyn Subject) -> f64) -> f64 {
    let both = (1..4).flat_map(|seed| {
        let hasher = fixed_hasher(seed << 20);
        let mut one = Cache::builder(capacity).hasher(hasher.clone()).build().unwrap();
        let mut many = sync::Cache::builder(capacity).shards(16).hasher(hasher).build().unwrap();
        let results = [workload(&mut one), workload(&mut many)];
        println!("{results:.3?}");
        one.validate();
        many.validate();
        assert_eq!(many.__shards_in_use(), (capacity / 512).min(16));
        results
    });
    both.fold(f64::MAX, f64::min)
}

#[test]
fn a_loop_hits_as_well_when_its_misses_are_filled_in_batches() {
    let hits = worst(512, |cache| {
        share((0..2_000).flat_map(|batch| {
            let keys = (0..100).map(|n| (batch * 100 + n) % 1_011);
            let found: Vec<_> = keys.map(|key| (key, cache.hits(key))).collect();
            found.iter().filter(|(_, hit)| !hit).for_each(|&(key, _)| cache.put(key));
            found.into_iter().map(|(_, hit)| hit)
        }))
    });
    assert!(hits > 0.46);
}

fn write_then_read(cache: &mut dyn Subject) -> f64 {
    const FIRST: u64 = 1 << 32;
    (FIRST..FIRST + 1_000).for_each(|key| cache.put(key));
    share((FIRST..FIRST + 200_000).map(|key| {
        cache.put(key + 1_000);
        cache.hits(key)
    }))
}

fn long_loop(cache: &mut dyn Subject) {
    (0..400_000).for_each(|n| _ = cache.request(n % 15_000));
}

#[test]
fn what_is_written_is_kept_until_it_is_read() {
    assert!(worst(10_000, write_then_read) > 0.95);
}

#[test]
fn so_it_is_after_a_long_loop() {
    assert!(worst(10_000, |cache| (long_loop(cache), write_then_read(cache)).1) > 0.9);
}

#[test]
fn batches_that_warm_a_full_cache_are_learned_to_be_worth_keeping() {
    for batch in [500, 5_000] {
        let hits = worst(10_000, |cache| {
            long_loop(cache);
            let mut warm_and_read = |round: u64| {
                let keys = (round + 1) << 32..((round + 1) << 32) + batch;
                keys.clone().for_each(|key| cache.put(key));
                share(keys.map(|key| cache.hits(key)))
            };
            (0..10).for_each(|round| _ = warm_and_read(round));
            (10..40).map(warm_and_read).sum::<f64>() / 30.0
        });
        assert!(hits > 0.9, "batches of {batch}");
    }
}

#[test]
fn history_and_what_was_learned_survive_small_resizes() {
    let run = |step: usize| {
        worst(2_000, |cache| {
            share((0..200_000).map(|n| {
                if n % 2_000 == 0 {
                    cache.set_capacity(2_000 + step * (n / 2_000 % 2));
                }
                cache.request(n as u64 % 3_000)
            }))
        })
    };
    assert!(run(1) > run(0) - 0.01);
}

#[test]
fn every_kind_of_history_and_of_reordering_learns_a_loop() {
    for kind in [HistoryKind::Table, HistoryKind::Queue, HistoryKind::Fifo] {
        for reorder in [Reorder::Lazy, Reorder::Eager] {
            let builder = Cache::builder(500).hasher(fixed_hasher(1)).history_kind(kind);
            let mut cache = builder.history(1_000).reorder(reorder).build().unwrap();
            assert!(share((0..100_000).map(|n| request(&mut cache, n % 1_000))) > 0.44);
            assert!((400..=1_001).contains(&cache.history_counts().len));
        }
    }
}

#[test]
fn an_entry_that_is_never_touched_stays_old_while_the_clock_goes_round() {
    let mut cache = Cache::builder(8).hasher(fixed_hasher(1)).build().unwrap();
    (0..8).for_each(|key| _ = request(&mut cache, key));
    let mut latest = 1.0;
    // Calls that evict nothing move the clock, which goes round in 820,000 of them.
    for n in 0..1_000_000 {
        request(&mut cache, 1 + n % 7);
        cache.get(&(100 + n));
        let count = cache.count(&0).unwrap();
        assert!(count <= latest || count < 0.02, "it has grown young");
        latest = count;
    }
    cache.validate();
    cache.insert(9, 9);
    assert!(!cache.contains_key(&0));
}

#[test]
fn a_cache_that_only_ever_hits_knows_its_hot_keys_when_a_scan_comes() {
    let mut cache = Cache::builder(40).hasher(fixed_hasher(1)).build().unwrap();
    (0..40).for_each(|key| _ = request(&mut cache, key));
    for _ in 0..50 {
        assert!((0..100_000).all(|n| request(&mut cache, n % 10)));
        cache.validate();
    }
    for key in 100..130 {
        request(&mut cache, key);
        assert!(request(&mut cache, key % 10));
    }
    assert!((10..40).filter(|key| cache.contains_key(key)).count() < 20);
}

#[test]
fn time_passes_in_a_cache_of_ten_million() {
    const SIZE: u32 = 10_000_000;
    let mut cache = Cache::new(SIZE as usize);
    for key in 0..SIZE + SIZE / 20 {
        cache.insert(key, ());
        if key % 100 == 0 {
            cache.get(&(key / 100 % 1_000));
        }
    }
    assert!(cache.len() == SIZE as usize && (0..1_000).all(|key| cache.contains_key(&key)));
    let [hot, new] = [0, SIZE + SIZE / 20 - 1].map(|key| cache.count(&key).unwrap());
    assert!(hot > 1.5 && new > 0.99 && cache.counts().min < 0.99);
}

#[test]
fn after_every_entry_was_hit_a_new_one_still_displaces_just_one() {
    let mut cache = Cache::new(20_000);
    (0..20_000).chain(0..20_000).chain(20_000..20_100).for_each(|key| _ = request(&mut cache, key));
    cache.validate();
    assert_eq!((cache.len(), cache.stats().evictions), (20_000, 100));
}

#[test]
fn pins_are_passed_over_in_a_run_of_hit_entries_that_is_too_long_to_move() {
    for seed in 0..8 {
        let builder = Cache::builder(6_000).hasher(fixed_hasher(seed));
        let mut cache = builder.pin_if(|key, _| key % 2 == 0).build().unwrap();
        (0..6_000).chain(0..5_000).chain(6_000..6_500).for_each(|key| _ = request(&mut cache, key));
        cache.validate();
        assert!(cache.len() == 6_000 && (0..6_500).step_by(2).all(|key| cache.contains_key(&key)));
    }
}

/// `push` takes the general path through the cache, and `insert` after a miss the short one.
#[test]
fn the_short_path_of_an_insert_evicts_as_the_general_one_does() {
    let decays = [Decay::self_tuning(), Decay::time_constant(4.0)];
    for (capacity, decay) in
        [1, 16, 200, 3_000].into_iter().flat_map(|it| decays.map(|decay| (it, decay)))
    {
        let make =
            || Cache::builder(capacity).decay(decay).hasher(fixed_hasher(1)).build().unwrap();
        let [mut short, mut loading, mut general] = [make(), make(), make()];
        for key in skewed(20 * capacity as u64, 1).take(60_000) {
            loading.get_or_insert_with(key, || ());
            if short.get(&key).is_none() {
                short.insert(key, ());
            }
            if general.get(&key).is_none() {
                let victim = general.push(key, ());
                assert!(victim.is_none_or(|(key, ())| !short.contains_key(&key)));
            }
        }
        assert_eq!([short.stats(), without_loads(loading.stats())], [general.stats(); 2]);
        assert!(general.iter().all(|(key, ())| loading.count(key) == general.count(key)));
    }
}

/// An `expire_after` that gives no deadline sends each write along the general path.
#[test]
fn the_short_paths_of_a_shared_cache_evict_as_the_general_one_does() {
    let builder = || sync::Cache::builder(4_000).shards(4).hasher(fixed_hasher(1));
    let [short, loading] = [builder(), builder()].map(|builder| builder.build().unwrap());
    let general = builder().expire_after(|_, _| None).build().unwrap();
    for (at, key) in skewed(80_000, 1).take(100_000).enumerate() {
        for cache in [&short, &general] {
            if cache.get(&key).is_none() {
                cache.insert(key, ());
            }
        }
        loading.get_or_insert_with(key, || ());
        if at % 7 == 0 {
            [&short, &loading, &general].iter().for_each(|cache| _ = cache.insert(key / 2, ()));
        }
    }
    assert_eq!([short.stats(), without_loads(loading.stats())], [general.stats(); 2]);
}

#[test]
fn counts_survive_a_change_from_and_to_self_tuning() {
    let mut cache = Cache::builder(300).hasher(fixed_hasher(1)).build().unwrap();
    skewed(3_000, 1).take(20_000).for_each(|key| _ = request(&mut cache, key));
    let before: Vec<_> = cache.iter().map(|(key, _)| (*key, cache.count(key).unwrap())).collect();
    for decay in [Decay::time_constant(4.0), Decay::self_tuning()] {
        cache.set_decay(decay).unwrap();
        cache.validate();
        assert_eq!(cache.tuning().is_some(), decay == Decay::self_tuning());
        assert!(
            before
                .iter()
                .all(|(key, count)| (cache.count(key).unwrap() / count - 1.0).abs() < 1e-3)
        );
    }
}

/// The heap, for a few slots, with a count of the slots that it has given out.
#[derive(Default)]
struct Watched(pqueue_binheap::HeapOrder<f32>);

static TAKEN: AtomicUsize = AtomicUsize::new(0);

impl Order for Watched {
    type Priority = f32;
    const MAX_LEN: usize = 8;

    fn len(&self) -> usize {
        self.0.len()
    }
    fn first(&self) -> Option<Slot> {
        self.0.first()
    }
    fn priority(&self, slot: Slot) -> Option<&f32> {
        self.0.priority(slot)
    }
    fn insert(&mut self, slot: Slot, priority: f32) {
        assert!((slot as usize) < Self::MAX_LEN);
        self.0.insert(slot, priority);
    }
    fn remove(&mut self, slot: Slot) -> Option<f32> {
        TAKEN.fetch_add(1, Relaxed);
        self.0.remove(slot)
    }
}

impl Backend<f32> for Watched {
    type Order = Self;
}

#[test]
fn a_named_backend_is_used_and_its_limit_kept() {
    let mut cache = Cache::builder(8).backend::<Watched>().build().unwrap();
    skewed(100, 1).take(20_000).for_each(|key| _ = request(&mut cache, key));
    cache.validate();
    assert!(TAKEN.load(Relaxed) > 100 && cache.stats().hit_ratio() > 0.2);
}

#[test]
fn an_entry_that_is_being_weighed_counts_towards_the_backends_limit() {
    static CACHE: OnceLock<sync::Cache<u64, u64, Watched>> = OnceLock::new();
    let weigh = |&key: &u64, _: &u64| {
        if key == 7 {
            CACHE.get().unwrap().insert(8, 0);
        }
        1
    };
    let builder = sync::Cache::builder(100).backend::<Watched>().decay(Decay::time_constant(4.0));
    let cache = CACHE.get_or_init(|| builder.shards(1).weigher(weigh).build().unwrap());
    (0..7).for_each(|key| _ = cache.insert(key, 0));
    cache.compute(7, |_| Some(0));
    assert_eq!(cache.len(), 8);
    cache.validate();
}
