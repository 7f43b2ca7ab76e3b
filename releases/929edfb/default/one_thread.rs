//! `dlfu::Cache`: entries, victims, pins and clones.

use std::hash::RandomState;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use dlfu::{Cache, CacheWithHasher, Cause, Decay, Entry, InsertOptions, IterMut, IterRanked};
use dlfu::{ManualClock, OccupiedEntry, VacantEntry};

pub fn run() {
    entries();
    an_entry_borrows_only_until_its_last_use();
    changes_in_place();
    victims();
    pins_and_owned_evictions();
    deadlines();
}

fn entries() {
    let mut cache: Cache<&str, usize> = Cache::new(10);
    *cache.entry("a").or_insert(1) += 1;
    assert_eq!(*cache.entry("a").and_modify(|value| *value *= 2).or_default(), 4);
    assert_eq!(*cache.entry("b").or_insert_with(|| 5), 5);
    assert_eq!(*cache.entry("ccc").or_insert_with_key(|key| key.len()), 3);
    assert_eq!(cache.entry("d").key(), &"d");

    // `Entry` can be matched without a wildcard.
    let mut entry: OccupiedEntry<'_, &str, usize> = match cache.entry("a") {
        Entry::Occupied(entry) => entry,
        Entry::Vacant(_) => unreachable!(),
    };
    *entry.get_mut() += 1;
    assert_eq!(entry.insert(6), 5);
    assert_eq!((entry.key(), entry.get()), (&"a", &6));
    *entry.into_mut() += 1;
    let Entry::Occupied(entry) = cache.entry("a") else { unreachable!() };
    assert_eq!(entry.remove_entry(), ("a", 7));
    let Entry::Occupied(entry) = cache.entry("b") else { unreachable!() };
    assert_eq!(entry.remove(), 5);

    let Entry::Vacant(entry) = cache.entry("e") else { unreachable!() };
    let entry: VacantEntry<'_, &str, usize> = entry;
    assert_eq!(entry.key(), &"e");
    assert_eq!(entry.into_key(), "e");
    let Entry::Vacant(entry) = cache.entry("e") else { unreachable!() };
    assert_eq!(entry.insert(8), &mut 8);
}

/// None of this would build if an entry or an iterator had a `Drop` that may use the cache.
fn an_entry_borrows_only_until_its_last_use() {
    let mut cache: Cache<String, String> = Cache::new(10);
    let key = || "key".to_owned();
    if let Entry::Vacant(entry) = cache.entry(key()) {
        let value = entry.key().clone();
        cache.insert(key(), value);
    }
    if let Entry::Occupied(mut entry) = cache.entry(key()) {
        let old = entry.insert("new".to_owned());
        cache.insert("old".to_owned(), old);
    }
    let mut entries = cache.iter_mut();
    entries.next().unwrap().1.clear();
    let mut entries = cache.iter();
    assert!(entries.next().is_some());
    let mut ranked = cache.iter_ranked();
    assert!(ranked.next().is_some());
    cache.clear();
}

fn changes_in_place() {
    let builder = Cache::builder(100).weigher(|_, text: &String| text.len() as u64);
    let mut cache: CacheWithHasher<u8, String, RandomState> =
        builder.hasher(RandomState::new()).build().unwrap();
    cache.insert(1, "a".to_owned());
    assert_eq!(cache.modify(&1, |text| text.push_str("bc")), Some(()));
    assert_eq!((cache.modify(&2, |text| text.len()), cache.weight()), (None, 3));
    let mut copy = cache.clone();
    let entries: IterMut<'_, u8, String> = cache.iter_mut();
    entries.for_each(|(_, text)| text.make_ascii_uppercase());
    assert_eq!(cache.remove_entry(&1), Some((1, "ABC".to_owned())));
    assert_eq!(copy.remove(&1).unwrap(), "abc");
}

fn victims() {
    let mut lru = Cache::builder(3).decay(Decay::time_constant(0.0)).build().unwrap();
    assert!((1..=3).all(|key| lru.push(key, 10 * key).is_none()));
    assert_eq!(lru.push(4, 40), Some((1, 10)));
    let ranked: IterRanked<'_, i32, i32> = lru.iter_ranked();
    assert_eq!(ranked.len(), 3);
    assert_eq!(ranked.rev().map(|(key, _)| *key).collect::<Vec<_>>(), [2, 3, 4]);
    assert_eq!(lru.peek_victim(), Some((&2, &20)));
    assert_eq!(lru.pop_victim(), Some((2, 20)));
}

fn pins_and_owned_evictions() {
    let taken = Arc::new(Mutex::new(Vec::new()));
    let log = Arc::clone(&taken);
    let mut cache = Cache::builder(4)
        .pin_if(|key, _| *key == 0)
        .on_evict(move |_: u32, value: Box<u32>, cause| log.lock().unwrap().push((value, cause)))
        .build()
        .unwrap();
    cache.extend((0..20).map(|key| (key, Box::new(key))));
    assert!(cache.contains_key(&0));
    let taken = taken.lock().unwrap();
    assert!(taken.len() == 16 && taken.iter().all(|(_, cause)| *cause == Cause::Evicted));
}

fn deadlines() {
    const KEEP: InsertOptions = InsertOptions::new().keep_deadline();
    let clock = ManualClock::new();
    let builder = Cache::builder(10).expire_after(|_, seconds| Some(Duration::from_secs(*seconds)));
    let mut cache = builder.clock(clock.clone()).build().unwrap();
    cache.extend([('a', 10), ('b', 100)]);
    cache.insert_with('a', 100, KEEP);
    clock.advance(Duration::from_secs(50));
    assert_eq!((cache.peek(&'a'), cache.peek(&'b')), (None, Some(&100)));
}
