//! `dlfu::Cache` and its builder.

use std::hash::{BuildHasherDefault, DefaultHasher};
use std::rc::Rc;
use std::sync::{Arc, Mutex};

use dlfu::{Builder, Cache, Cause, CountSummary, Decay, HistoryKind, InsertOptions, Reorder};
use dlfu::{DefaultBackend, DefaultHashBuilder, IntoIter, Iter, Stats, Tuning, Unshared};

pub fn run() {
    reads_and_writes();
    all_entries_at_once();
    options();
    weights_and_causes();
    figures();
    keys_and_values_need_few_traits();
}

fn reads_and_writes() {
    let mut cache = Cache::new(10);
    assert_eq!(cache.insert(1, 10), None);
    assert_eq!(cache.insert(1, 11), Some(10));
    *cache.get_mut(&1).unwrap() += 1;
    assert_eq!(cache.get(&1), Some(&12));
    assert_eq!(cache.peek(&1), Some(&12));
    assert_eq!(cache.insert_with_cost(2, 20, 2.5), Ok(None));
    assert!(cache.insert_with_cost(2, 21, f64::NAN).is_err());
    assert_eq!(cache.insert_with(2, 22, InsertOptions::new().cost(3.0).unwrap()), Some(20));
    assert_eq!(cache.get_or_insert_with(2, || unreachable!()), &22);
    assert_eq!(cache.try_get_or_insert_with(3, || Err("down")), Err("down"));
    assert!(!cache.contains_key(&3));
    assert_eq!(cache.try_get_or_insert_with::<()>(3, || Ok(30)), Ok(&30));
    assert_eq!(cache.remove(&3), Some(30));
    assert_eq!((cache.len(), cache.weight(), cache.capacity()), (2, 2, 10));
    assert!(format!("{cache:?}").contains("22"));
}

fn all_entries_at_once() {
    let mut cache: Cache<u32, u32> = Cache::new(10);
    cache.extend((0..6).map(|key| (key, key)));
    cache.retain(|key, value| {
        *value *= 10;
        key % 2 == 0
    });
    let entries: Iter<'_, u32, u32> = cache.iter();
    assert_eq!(entries.map(|(_, value)| value).sum::<u32>(), 60);
    assert_eq!((&cache).into_iter().count(), 3);

    // What `drain` returns does not borrow the cache.
    let drained: IntoIter<u32, u32> = cache.drain();
    assert!(cache.is_empty());
    cache.extend(drained);
    cache.resize(2);
    assert_eq!((cache.len(), cache.capacity()), (2, 2));
    cache.clear();
    cache.insert(7, 70);
    assert_eq!(Vec::from_iter(cache), [(7, 70)]);
}

fn options() {
    type Fixed = BuildHasherDefault<DefaultHasher>;
    for kind in [HistoryKind::Table, HistoryKind::Queue, HistoryKind::Fifo] {
        for reorder in [Reorder::Lazy, Reorder::Eager] {
            let builder: Builder<u32, u32, DefaultBackend, DefaultHashBuilder, Unshared> =
                Cache::builder(2).decay(Decay::time_constant(0.0)).history(8);
            let builder = builder.history_kind(kind).reorder(reorder).backend::<DefaultBackend>();
            let mut lru: Cache<_, _, _, Fixed> = builder.hasher(Fixed::default()).build().unwrap();
            lru.extend([(1, 1), (2, 2)]);
            lru.get(&1);
            lru.insert(3, 3);
            assert!(lru.contains_key(&1) && !lru.contains_key(&2));
            lru.validate();
        }
    }
}

fn weights_and_causes() {
    let heard = Arc::new(Mutex::new(Vec::new()));
    let log = Arc::clone(&heard);
    let mut cache = Cache::builder(10)
        .weigher(|_: &u8, text: &String| text.len() as u64)
        .listener(move |key, _, cause| log.lock().unwrap().push((*key, cause)))
        .build()
        .unwrap();
    cache.insert(1, "x".repeat(3));
    cache.insert(1, "x".repeat(4));
    assert_eq!(cache.weight(), 4);
    cache.remove(&1);
    cache.insert(2, "x".repeat(11));
    cache.insert(3, "x".repeat(6));
    cache.resize(5);
    assert_eq!(
        *heard.lock().unwrap(),
        [(1, Cause::Replaced), (1, Cause::Removed), (2, Cause::TooHeavy), (3, Cause::Evicted)]
    );
}

fn figures() {
    let mut cache = Cache::new(4);
    for key in 0..6 {
        cache.insert(key, ());
    }
    cache.get(&5);
    cache.get(&9);
    let stats: Stats = cache.stats();
    let Stats { gets, hits, history_hits, inserts, removes, evictions, expirations, .. } = stats;
    assert_eq!([gets, hits, history_hits, inserts], [2, 1, 0, 6]);
    assert_eq!([removes, evictions, expirations, stats.misses()], [0, 2, 0, 1]);
    assert_eq!(stats.hit_ratio(), 0.5);
    let Tuning { time_constant, window, guarded, .. } = cache.tuning().unwrap();
    let _: (f64, f64, bool) = (time_constant, window, guarded);

    cache.set_decay(Decay::time_constant(4.0)).unwrap();
    assert_eq!((cache.time_constant(), cache.tuning()), (4.0, None));
    let CountSummary { len, min, mean, variance, .. } = cache.counts();
    assert!(len == 4 && min <= mean && variance >= 0.0);
    assert!(cache.count(&5) > Some(0.0) && cache.mean_count() > 0.0 && cache.increment() > 0.0);
    let _: CountSummary = cache.history_counts();
}

fn keys_and_values_need_few_traits() {
    #[derive(Hash, PartialEq, Eq)]
    struct Key<'a>(&'a str, Rc<u8>);
    struct Value<'a>(&'a str);

    let text = String::from("borrowed");
    let mut cache = Cache::new(2);
    cache.insert(Key(&text, Rc::new(1)), Value(&text));
    assert_eq!(cache.get(&Key("borrowed", Rc::new(1))).unwrap().0, text);
}
