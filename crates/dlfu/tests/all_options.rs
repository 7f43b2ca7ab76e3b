//! All options together, on both kinds of cache, against a plain map with deadlines.

mod common;

use std::collections::HashMap;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use dlfu::{
    Backend, Builder, Cache, Cause, Clock, Decay, HistoryKind, InsertOptions, ManualClock, Reorder,
    sync,
};
use foldhash::fast::FixedState;
use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed, TestRunner};

common::on_every_backend!(a_cache_follows_the_model, a_shared_cache_follows_the_model);

/// Its serial number and weight. The `Arc` counts how many copies are alive.
type Value = Arc<(usize, u64)>;
type Reports = Arc<Mutex<Vec<(u8, usize, Cause)>>>;
/// Capacity, whether there are weights, decay, history, time to live, time to idle.
type Options = (usize, bool, usize, usize, Option<u64>, Option<u64>);
/// What to do, a key, and a number.
type Step = (u8, u8, u64);

const DECAYS: [Decay; 6] = [
    Decay::self_tuning(),
    Decay::self_tuning(),
    Decay::time_constant(0.0),
    Decay::time_constant(0.05),
    Decay::half_life_in_accesses(9.0),
    Decay::half_life(Duration::from_millis(200)),
];

fn configure<B: Backend<f32>, Kind>(
    builder: Builder<u8, Value, dlfu::DefaultBackend, dlfu::DefaultHashBuilder, Kind>,
    (_, weighted, decay, history, ttl, tti): Options,
    model: &Model,
) -> Builder<u8, Value, B, FixedState, Kind> {
    let reports = Arc::clone(&model.reports);
    let builder = builder
        .backend::<B>()
        .hasher(FixedState::default())
        .decay(DECAYS[decay])
        .history_kind([HistoryKind::Table, HistoryKind::Queue, HistoryKind::Fifo][history % 3])
        .reorder([Reorder::Lazy, Reorder::Eager][history % 2])
        .time_to_live(ttl.map_or(Duration::MAX, Duration::from_secs))
        .time_to_idle(tti.map_or(Duration::MAX, Duration::from_secs))
        .clock(model.clock.clone())
        .listener(move |key, value, cause| reports.lock().unwrap().push((*key, value.0, cause)));
    if weighted { builder.weigher(|_, value| value.1) } else { builder }
}

struct Held {
    value: Value,
    life: u64,
    due: u64,
}

#[derive(Default)]
struct Model {
    /// Every value that came in and has not been reported.
    held: HashMap<usize, (u8, Held)>,
    clock: ManualClock,
    reports: Reports,
}

impl Model {
    fn now(&self) -> u64 {
        self.clock.now().as_secs()
    }

    fn live(&mut self, key: u8) -> Option<&mut Held> {
        let now = self.now();
        self.held
            .values_mut()
            .find(|(held, entry)| *held == key && entry.due > now)
            .map(|(_, entry)| entry)
    }

    /// Strikes off what the listener heard, each once and for a true reason.
    fn hear(&mut self, capacity: usize, allowed: impl Fn(u8, Cause) -> bool) {
        let (now, mut evicted) = (self.now(), false);
        for (key, serial, cause) in std::mem::take(&mut *self.reports.lock().unwrap()) {
            let (_, entry) = self.held.remove(&serial).expect("reported twice");
            assert_eq!(cause == Cause::Expired, entry.due <= now, "{cause:?}");
            assert!(cause == Cause::Expired || allowed(key, cause), "{cause:?}");
            assert!(cause != Cause::TooHeavy || entry.value.1 > capacity as u64 || capacity == 0);
            assert_eq!(Arc::strong_count(&entry.value), 1, "a value that left is still held");
            evicted |= cause == Cause::Evicted;
        }
        assert!(
            !evicted || self.held.values().all(|(_, entry)| entry.due > now),
            "a live entry left before a dead one"
        );
    }
}

macro_rules! follow {
    ($cache:ident, $model:ident, $options:ident, $steps:ident) => {{
        let (mut capacity, weighted, _, _, ttl, tti) = $options;
        let serial_of = |value: &Value| value.0;
        for (serial, (op, key, number)) in $steps.into_iter().enumerate() {
            let now = $model.now();
            let end = |span: Option<u64>| span.map_or(u64::MAX, |span| now + span);
            let value = Arc::new((serial, if weighted { number * number / 12 } else { 1 }));
            let old = $model.live(key).map(|held| held.value.0);
            let own_ttl = (op == 9).then_some(number + 1);
            let life = end(own_ttl.or(ttl));
            if (5..10).contains(&op) || (10..13).contains(&op) && old.is_none() {
                $model.held.insert(serial, (key, Held { value: value.clone(), life, due: life.min(end(tti)) }));
            } else if let (0..5 | 10..13, Some(held)) = (op, $model.live(key)) {
                held.due = held.life.min(end(tti));
            }
            match op {
                0..5 => assert_eq!($cache.get(&key).map(|value| serial_of(&value)), old),
                5..10 => {
                    let options = InsertOptions::new().cost(if op == 8 { number as f64 } else { 1.0 }).unwrap();
                    let options = own_ttl.map_or(options, |ttl| options.time_to_live(Duration::from_secs(ttl)));
                    assert_eq!($cache.insert_with(key, value, options).map(|value| value.0), old);
                }
                10..13 => {
                    assert_eq!($cache.get_or_insert_with(key, || value).0, old.unwrap_or(serial));
                    // An unshared cache lends a value that it cannot keep until it is resized or cleared.
                    $cache.resize(capacity);
                }
                13 => assert_eq!($cache.remove(&key).map(|value| value.0), old),
                14..17 => $model.clock.advance(Duration::from_secs(number / 4)),
                17 => {
                    capacity = usize::from(key) * 2;
                    $cache.resize(capacity);
                }
                18 => $cache.set_decay(DECAYS[number as usize % DECAYS.len()]).unwrap(),
                _ if number > 2 => $cache.retain(|held, _| held % 8 != key % 8),
                _ => $cache.clear(),
            }
            $model.hear(capacity, |left, cause| match cause {
                Cause::Replaced => (5..10).contains(&op) && left == key,
                Cause::TooHeavy => (5..13).contains(&op) && left == key,
                Cause::Removed => op == 19 || op == 13 && left == key,
                _ => (5..13).contains(&op) && left != key || op == 17,
            });
            $cache.validate();
            assert_eq!($cache.len(), $model.held.len());
            assert_eq!($cache.weight(), $model.held.values().map(|(_, held)| held.value.1).sum::<u64>());
            assert!($cache.weight() <= capacity as u64);
            for key in 0..24 {
                assert_eq!($cache.peek(&key).map(|value| serial_of(&value)), $model.live(key).map(|held| held.value.0));
            }
        }
        drop($cache);
        assert!($model.held.values().all(|(_, held)| Arc::strong_count(&held.value) == 1));
    }};
}

fn for_cases(check: impl Fn(Options, Vec<Step>)) {
    let span = || prop::option::weighted(0.4, 1..20_u64);
    let options = (0..40_usize, any::<bool>(), 0..DECAYS.len(), 0..6_usize, span(), span());
    let steps = prop::collection::vec((0..20_u8, 0..24_u8, 0..24_u64), 0..250);
    let config = Config {
        cases: 120,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..Config::default()
    };
    let outcome = TestRunner::new(config).run(&(options, steps), |(options, steps)| {
        check(options, steps);
        Ok(())
    });
    outcome.unwrap();
}

fn a_cache_follows_the_model<B: Backend<f32>>() {
    for_cases(|options, steps| {
        let mut model = Model::default();
        let mut cache =
            configure::<B, _>(Cache::builder(options.0), options, &model).build().unwrap();
        follow!(cache, model, options, steps);
    });
}

fn a_shared_cache_follows_the_model<B: Backend<f32>>() {
    for_cases(|options, steps| {
        let mut model = Model::default();
        let cache = configure::<B, _>(sync::Cache::builder(options.0), options, &model)
            .shards(1 + options.3)
            .build()
            .unwrap();
        follow!(cache, model, options, steps);
    });
}
