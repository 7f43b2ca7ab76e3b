//! What users of lru and hashlink rely on, beyond the model in `all_options`.

use std::panic::{RefUnwindSafe, UnwindSafe};
use std::sync::mpsc;
use std::time::Duration;

use crate::common::{fixed_hasher, request, skewed};
use dlfu::{Cache, CacheWithHasher, Cause, Clock, Decay, Entry, Equivalent, sync};
use foldhash::fast::FixedState;

const DECAYS: [Decay; 3] =
    [Decay::self_tuning(), Decay::time_constant(0.0), Decay::time_constant(4.0)];

fn warmed(decay: Decay) -> CacheWithHasher<u64, u64, FixedState> {
    let mut cache = Cache::builder(300).hasher(fixed_hasher(1)).decay(decay).build().unwrap();
    skewed(2_000, 1).take(20_000).for_each(|key| _ = request(&mut cache, key));
    cache
}

#[test]
fn the_ranking_is_the_reverse_of_the_order_of_leaving() {
    for decay in DECAYS {
        let mut cache = warmed(decay);
        let ranked: Vec<u64> = cache.iter_ranked().rev().map(|(key, _)| *key).collect();
        assert_eq!(ranked.len(), 300);
        assert_eq!(std::iter::from_fn(|| Some(cache.pop_victim()?.0)).collect::<Vec<_>>(), ranked);
    }
}

#[test]
fn the_first_of_the_ranking_are_the_better_half_to_warm_a_cache_with() {
    for decay in DECAYS {
        let cache = warmed(decay);
        let ranked: Vec<u64> = cache.iter_ranked().map(|(key, _)| *key).collect();
        let hits =
            |half: &[u64]| skewed(2_000, 2).take(20_000).filter(|key| half.contains(key)).count();
        assert!(hits(&ranked[..150]) > 2 * hits(&ranked[150..]), "{decay:?}");
    }
}

#[test]
fn at_t_0_the_ranking_is_the_order_of_use_and_push_returns_its_last() {
    let mut cache = Cache::builder(20).hasher(fixed_hasher(1)).decay(DECAYS[1]).build().unwrap();
    let mut recent: Vec<u64> = Vec::new();
    for key in skewed(60, 3).take(2_000) {
        recent.retain(|&held| held != key);
        recent.insert(0, key);
        let victim = (recent.len() > 20).then(|| recent.pop().unwrap());
        if cache.get(&key).is_none() {
            assert_eq!(cache.push(key, key).map(|(key, _)| key), victim);
        }
        assert!(cache.iter_ranked().map(|(key, _)| key).eq(&recent));
    }
}

#[test]
fn with_a_given_decay_push_evicts_the_victim_that_was_shown() {
    let mut cache = warmed(DECAYS[2]);
    for key in skewed(2_000, 4).take(5_000) {
        if cache.get(&key).is_none() {
            let shown = cache.peek_victim().map(|(key, value)| (*key, *value));
            assert_eq!(cache.push(key, key), shown);
        }
    }
}

#[test]
fn a_clone_goes_on_as_the_original_does_and_apart_from_it() {
    for decay in DECAYS {
        let mut cache = warmed(decay);
        let mut copy = cache.clone();
        for key in skewed(2_000, 5).take(10_000) {
            assert_eq!(request(&mut cache, key), request(&mut copy, key));
        }
        assert_eq!(cache.stats(), copy.stats());
        copy.iter_mut().for_each(|(_, value)| *value += 1);
        assert!(
            cache.iter().all(|(key, value)| key == value && copy.peek(key) == Some(&(value + 1)))
        );
    }
}

#[test]
fn an_entry_is_one_access_whatever_follows() {
    let builder = Cache::builder(9).hasher(fixed_hasher(1));
    let mut cache = builder.decay(Decay::time_constant(f64::INFINITY)).build().unwrap();
    *cache.entry(1_u64).or_default() += 5_u64;
    cache.entry(1).and_modify(|value| *value += 1).or_insert(0);
    let Entry::Occupied(mut entry) = cache.entry(1) else { panic!("it is cached") };
    assert_eq!((entry.insert(7), *entry.key(), *entry.get()), (6, 1, 7));
    let Entry::Vacant(entry) = cache.entry(2) else { panic!("it is not cached") };
    assert_eq!(entry.into_key(), 2);
    assert_eq!((cache.count(&1), cache.stats().gets, cache.len()), (Some(3.0), 4, 1));
}

#[test]
fn a_value_that_outgrows_the_cache_is_still_lent_and_then_handed_over() {
    let (sender, left) = mpsc::channel();
    let mut cache = Cache::builder(10)
        .weigher(|_: &u64, weight: &u64| *weight)
        .on_evict(move |key, value, cause| sender.send((key, value, cause)).unwrap())
        .build()
        .unwrap();
    cache.extend([(1, 4), (2, 4)]);
    assert_eq!(*cache.entry(1).and_modify(|weight| *weight = 11).or_insert(0), 11);
    assert_eq!((cache.contains_key(&1), cache.weight()), (false, 4));
    assert_eq!(*cache.entry(3).or_insert(12), 12);
    assert_eq!(cache.push(4, 13), Some((4, 13)));
    let expected = [(1, 11, Cause::TooHeavy), (3, 12, Cause::TooHeavy)];
    assert_eq!(left.try_iter().collect::<Vec<_>>(), expected);
}

#[test]
fn keys_are_found_by_what_is_equivalent_and_by_what_they_borrow_as() {
    #[derive(Hash)]
    struct Query<'a>(&'a str, u32);
    impl Equivalent<(String, u32)> for Query<'_> {
        fn equivalent(&self, key: &(String, u32)) -> bool {
            (self.0, self.1) == (&key.0, key.1)
        }
    }
    fn by_borrow<K, Q>(caches: &mut (Cache<K, u8>, sync::Cache<K, u8>), key: &Q) -> [Option<u8>; 2]
    where
        K: std::hash::Hash + Eq + std::borrow::Borrow<Q>,
        Q: std::hash::Hash + Eq + ?Sized,
    {
        [caches.0.get(key).copied(), caches.1.get(key)]
    }
    let key = ("users".to_owned(), 7);
    let mut caches = (Cache::new(9), sync::Cache::new(9));
    caches.0.insert(key.clone(), 1);
    caches.1.insert(key.clone(), 1);
    assert_eq!(by_borrow(&mut caches, &key), [Some(1); 2]);
    assert!(
        !caches.0.contains_key(&Query("users", 8)) && !caches.1.contains_key(&Query("user", 7))
    );
    assert_eq!(
        [caches.0.remove(&Query("users", 7)), caches.1.remove(&Query("users", 7))],
        [Some(1); 2]
    );
}

#[test]
#[allow(clippy::needless_borrows_for_generic_args, clippy::unnecessary_mut_passed)]
fn a_pointer_to_a_key_finds_it() {
    fn by_generic<K: std::hash::Hash + Eq>(cache: &Cache<K, u64>, key: &K) -> bool {
        cache.contains_key(&key)
    }
    let mut cache: Cache<u64, u64> = Cache::new(9);
    cache.insert(7, 1);
    assert!(by_generic(&cache, &7) && cache.contains_key::<u64>(&7) && cache.contains_key(&mut 7));
    assert_eq!(cache.get(&&&7), Some(&1));
    assert_eq!(cache.remove(&std::sync::Arc::new(7)), Some(1));
}

#[test]
fn without_expiry_no_clock_is_read() {
    struct Absent;
    impl Clock for Absent {
        fn now(&self) -> Duration {
            panic!("there is no clock")
        }
    }
    let mut cache = Cache::builder(9).hasher(fixed_hasher(1)).clock(Absent).build().unwrap();
    let shared = sync::Cache::builder(9).clock(Absent).build().unwrap();
    for key in skewed(50, 1).take(500) {
        request(&mut cache, key);
        shared.compute(key, |_| Some(1_u8));
        shared.get_or_insert_with(key + 1, || 1);
    }
    cache.purge_expired();
    cache.resize(5);
    shared.purge_expired();
    shared.retain(|_, _| true);
    assert_eq!((cache.iter_ranked().len(), shared.iter().count()), (5, 9));
}

/// It passes by compiling.
const _: fn() = || {
    fn is_ordinary<T: Clone + Send + Sync + Unpin + UnwindSafe + RefUnwindSafe>() {}
    fn is_shared<T: Send + Sync>() {}
    is_ordinary::<Cache<String, Vec<u8>>>();
    is_ordinary::<sync::CacheWithHasher<String, Vec<u8>, std::hash::RandomState>>();
    is_shared::<sync::Cache<u8, std::cell::Cell<u8>>>();
    is_shared::<sync::Reservation<u8, std::cell::Cell<u8>>>();
};
