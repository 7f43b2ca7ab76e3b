//! What the cache reports of itself.

use dlfu::{Cache, Decay};

fn with_t(
    capacity: usize,
    t: f64,
) -> Cache<char, (), dlfu::DefaultBackend, foldhash::fast::FixedState> {
    let builder = Cache::builder(capacity).hasher(foldhash::fast::FixedState::default());
    builder.decay(Decay::time_constant(t)).build().unwrap()
}

#[test]
fn calls_are_tallied() {
    let mut cache = with_t(2, 4.0);
    assert_eq!(cache.stats().hit_ratio(), 0.0);
    cache.extend([('a', ()), ('b', ()), ('c', ()), ('c', ())]);
    for key in ['c', 'z', 'z', 'a'] {
        cache.get(&key);
    }
    cache.remove(&'b');
    cache.remove(&'b');
    cache.peek(&'c');
    let stats = cache.stats();
    assert_eq!((stats.gets, stats.hits, stats.misses(), stats.history_hits), (4, 1, 3, 2));
    assert_eq!((stats.inserts, stats.removes, stats.evictions), (4, 1, 1));
}

#[test]
fn an_insert_is_an_access_unless_it_fills_a_miss() {
    let mut cache = with_t(9, f64::INFINITY);
    cache.get(&'a');
    cache.get(&'a');
    assert_eq!(cache.count(&'a'), Some(2.0));
    cache.insert('a', ());
    assert_eq!(cache.count(&'a'), Some(2.0));
    cache.insert('a', ());
    cache.remove(&'a');
    assert_eq!(cache.count(&'a'), Some(3.0));
    cache.insert('a', ());
    assert_eq!((cache.count(&'a'), cache.count(&'b')), (Some(4.0), None));
}

#[test]
fn a_count_falls_by_e_in_each_time_constant_across_rescales() {
    let mut cache = with_t(500, 2.0);
    cache.insert('a', ());
    for time_constants in 1..=60 {
        (0..1_000).for_each(|_| _ = cache.insert('b', ()));
        let expected = 1.001_f64.powi(-(1_000 * time_constants + 1));
        assert!((cache.count(&'a').unwrap() / expected - 1.0).abs() < 1e-5);
    }
    assert_eq!(cache.time_constant(), 2.0);
    assert!(cache.increment() < 1.001_f64.powi(60_000));
}

#[test]
fn counts_are_summarised() {
    let mut cache = with_t(9, f64::INFINITY);
    assert_eq!((cache.counts().len, cache.counts().min, cache.mean_count()), (0, 0.0, 0.0));
    cache.extend("abbbbb".chars().map(|key| (key, ())));
    "xyyxyy".chars().for_each(|key| _ = cache.get(&key));
    let (held, history) = (cache.counts(), cache.history_counts());
    assert_eq!((held.len, held.min, held.mean, held.variance), (2, 1.0, 3.0, 4.0));
    assert_eq!((history.len, history.min, history.mean, history.variance), (2, 2.0, 3.0, 1.0));
    assert_eq!(cache.mean_count(), 3.0);
}

#[test]
fn the_setting_in_force_is_visible_until_a_time_constant_is_given() {
    let mut cache = Cache::new(200);
    (0..40_000).for_each(|n| _ = cache.get_or_insert_with(n % 400, || ()));
    assert!(cache.tuning().unwrap().guarded && cache.stats().hit_ratio() > 0.45);
    // Each key comes twice, some way apart, and never again.
    (0..40_000).for_each(|n| _ = cache.get_or_insert_with(1_000 + n / 2 + n % 2 * 80, || ()));
    let tuning = cache.tuning().unwrap();
    assert!(!tuning.guarded && tuning.time_constant == cache.time_constant());

    cache.set_decay(Decay::time_constant(3.0)).unwrap();
    cache.validate();
    assert_eq!((cache.tuning(), cache.time_constant(), cache.len()), (None, 3.0, 200));
}

#[test]
fn a_history_hit_stays_tallied_when_history_forgets_its_key() {
    let forgettings: [fn(&mut Cache<char, (), _, _>); 2] =
        [|cache| (0..10_000).for_each(|_| _ = cache.get(&'a')), |cache| cache.resize(50)];
    for forget in forgettings {
        let mut cache = with_t(2, 1.0);
        cache.insert('a', ());
        cache.get(&'z');
        cache.get(&'z');
        assert_eq!(cache.stats().history_hits, 1);
        forget(&mut cache);
        assert_eq!(cache.stats().history_hits, 1);
    }
}

#[test]
fn a_self_tuning_cache_never_takes_a_history_hit_back() {
    for seed in 0..20 {
        let hasher = foldhash::fast::FixedState::with_seed(seed);
        let mut cache = Cache::builder(40).history(8).hasher(hasher).build().unwrap();
        cache.extend((0..40).map(|key| (key, ())));
        cache.get(&99);
        cache.get(&99);
        assert_eq!(cache.stats().history_hits, 1);
        match seed % 2 {
            0 => while cache.pop_victim().is_some() {},
            _ => (0..1_000_000).for_each(|_| _ = cache.get(&0)),
        }
        assert_eq!(cache.stats().history_hits, 1);
    }
}
