//! The cache as a map.

use crate::common;

use std::collections::HashMap;

use dlfu::{Backend, Cache, Decay, HistoryKind, Reorder};
use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed, TestRunner};

common::on_every_backend!(returns_the_last_value_written);

fn returns_the_last_value_written<B: Backend<f32>>() {
    let fixed = [0.0, 0.01, 0.5, 4.0, f64::INFINITY].map(Decay::time_constant);
    let ts = [&fixed[..], &[Decay::self_tuning(); 4]].concat();
    let kinds = [HistoryKind::Table, HistoryKind::Queue, HistoryKind::Fifo];
    let ops = prop::collection::vec((0..100_u8, 0..40_u8), 0..400);
    let inputs = (0..30_usize, 0..20_usize, 0..ts.len(), 0..kinds.len(), any::<bool>(), ops);
    let config = Config {
        cases: 100,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..Config::default()
    };
    let outcome =
        TestRunner::new(config).run(&inputs, |(capacity, history, t, kind, eager, ops)| {
            let mut cache = Cache::builder(capacity)
                .backend::<B>()
                .hasher(common::fixed_hasher(1))
                .decay(ts[t])
                .history(history)
                .history_kind(kinds[kind])
                .reorder(if eager { Reorder::Eager } else { Reorder::Lazy })
                .build()?;
            let mut map = HashMap::new();
            for (value, (op, key)) in ops.into_iter().enumerate() {
                let (len, was_cached) = (map.len(), map.contains_key(&key));
                match op {
                    0..35 => assert_eq!(cache.get(&key), map.get(&key)),
                    35..70 => assert_eq!(cache.insert(key, value), map.insert(key, value)),
                    70..85 => assert_eq!(
                        cache.get_or_insert_with(key, || value),
                        map.entry(key).or_insert(value)
                    ),
                    85..94 => assert_eq!(cache.remove(&key), map.remove(&key)),
                    94..97 => cache.set_decay(ts[usize::from(key) % ts.len()])?,
                    97..99 => {
                        cache.retain(|held, _| *held > key);
                        map.retain(|held, _| *held > key);
                    }
                    _ => assert_eq!(
                        cache.drain().collect::<HashMap<_, _>>(),
                        std::mem::take(&mut map)
                    ),
                }
                if (35..85).contains(&op) {
                    assert_eq!(cache.contains_key(&key), capacity > 0);
                    assert_eq!(cache.len(), capacity.min(len + usize::from(!was_cached)));
                    map.retain(|key, _| cache.contains_key(key));
                }
                cache.validate();
                assert_eq!(cache.iter().map(|(k, v)| (*k, *v)).collect::<HashMap<_, _>>(), map);
            }
            Ok(())
        });
    outcome.unwrap();
}

#[test]
fn keys_need_not_be_clone_and_are_found_by_borrowed_forms() {
    #[derive(Debug, PartialEq, Eq, Hash)]
    struct Name(String);
    impl std::borrow::Borrow<str> for Name {
        fn borrow(&self) -> &str {
            &self.0
        }
    }
    let mut cache = Cache::builder(2).hasher(std::hash::RandomState::new()).build().unwrap();
    cache.insert(Name("a".into()), 1);
    *cache.get_mut("a").unwrap() += 1;
    assert_eq!(cache.peek("a"), Some(&2));
    assert_eq!(format!("{cache:?}"), r#"{Name("a"): 2}"#);
    assert_eq!(cache.remove("a"), Some(2));
}

#[test]
fn a_failed_load_evicts_nothing() {
    let mut cache = Cache::new(1);
    cache.insert(1, 1);
    assert_eq!(cache.try_get_or_insert_with(2, || Err("down")), Err("down"));
    assert_eq!(cache.try_get_or_insert_with(1, || Err("not called")), Ok(&1));
}

#[test]
fn a_cache_can_cross_threads() {
    let mut cache = Cache::new(1);
    cache.insert(1, 2);
    std::thread::scope(|scope| _ = scope.spawn(|| assert_eq!(cache.peek(&1), Some(&2))));
    assert!(std::thread::spawn(move || cache.into_iter().eq([(1, 2)])).join().unwrap());
}
