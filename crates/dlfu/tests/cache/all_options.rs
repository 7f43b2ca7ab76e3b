//! All options together, on both kinds of cache, against a plain map with deadlines.

use crate::common;

use std::cell::Cell;
use std::collections::HashMap;
use std::sync::atomic::AtomicU8;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use dlfu::{
    Backend, Builder, Cache, Cause, Change, Clock, Decay, Entry, HistoryKind, InsertOptions,
    ManualClock, Reorder, sync,
};
use foldhash::fast::FixedState;
use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed, TestRunner};

common::on_every_backend!(a_cache_follows_the_model, a_shared_cache_follows_the_model);

/// Its serial number and weight. The `Arc` counts how many copies are alive.
type Value = Arc<(usize, u64)>;
type Reports = Arc<Mutex<Vec<(u8, usize, Cause)>>>;
/// Capacity, whether there are weights, decay, history, time to live, time to idle, whether there are
/// pins, whether values say when they expire.
type Options = (usize, bool, usize, usize, Option<u64>, Option<u64>, bool, bool);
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
    (_, weighted, decay, history, ttl, tti, pins, dated): Options,
    model: &Model,
) -> Builder<u8, Value, B, FixedState, Kind> {
    let reports = Arc::clone(&model.reports);
    let (inherited, pinned) = (Arc::clone(&model.inherited), Arc::clone(&model.pinned));
    let mut builder = builder
        .backend::<B>()
        .hasher(FixedState::default())
        .decay(DECAYS[decay])
        .history_kind([HistoryKind::Table, HistoryKind::Queue, HistoryKind::Fifo][history % 3])
        .reorder([Reorder::Lazy, Reorder::Eager][history % 2])
        .time_to_live(ttl.map_or(Duration::MAX, Duration::from_secs))
        .time_to_idle(tti.map_or(Duration::MAX, Duration::from_secs))
        .clock(model.clock.clone())
        .on_evict(move |key, value, cause| inherited.lock().unwrap().push((key, value.0, cause)))
        .listener(move |key, value, cause| reports.lock().unwrap().push((*key, value.0, cause)));
    if pins {
        builder = builder.pin_if(move |key, _| is_pinned(&pinned, *key));
    }
    if dated {
        builder = builder.expire_after(|_, value| own_time(value.0).map(Duration::from_secs));
    }
    if weighted { builder.weigher(|_, value| value.1) } else { builder }
}

/// `pinned` has a bit for every eighth key.
fn is_pinned(pinned: &AtomicU8, key: u8) -> bool {
    pinned.load(Relaxed) >> (key % 8) & 1 == 1
}

fn own_time(serial: usize) -> Option<u64> {
    Some(serial as u64 % 7).filter(|&seconds| seconds > 0)
}

fn plain(value: Value) -> Result<(Value, InsertOptions), ()> {
    Ok((value, InsertOptions::new()))
}

/// The several ways, chosen by a number, to make each of the model's calls. They return serials.
trait Calls {
    /// Also returns a victim that it was handed.
    fn write(&mut self, way: u64, key: u8, value: Value) -> (Option<usize>, Option<usize>);
    fn load(&mut self, way: u64, key: u8, value: Value) -> usize;
    fn delete(&mut self, way: u64, key: u8) -> Option<usize>;
    /// Gives a cached key another value, in place if it can. Says whether it was in place.
    fn change(&mut self, key: u8, value: Value) -> bool;
    fn take_victim(&mut self) -> Option<Option<(u8, usize)>>;
    fn list(&mut self) -> Vec<usize>;
    fn shards(&self) -> usize;
}

impl<B: Backend<f32, Order: Clone>> Calls for Cache<u8, Value, B, FixedState> {
    fn write(&mut self, way: u64, key: u8, value: Value) -> (Option<usize>, Option<usize>) {
        let serial = value.0;
        match way % 4 {
            3 => {
                let mut old = None;
                let put = |held: Option<&Value>| (old = held.map(|it| it.0), Change::Put(value)).1;
                assert_eq!(self.update(key, put).unwrap().0, serial);
                (old, None)
            }
            0 => match self.push(key, value) {
                Some((left, old)) if left == key && old.0 != serial => (Some(old.0), None),
                other => (None, other.map(|(_, value)| value.0)),
            },
            1 => match self.entry(key) {
                Entry::Occupied(mut entry) => (Some(entry.insert(value).0), None),
                Entry::Vacant(entry) => {
                    (None, Some(entry.insert(value).0).filter(|&it| it != serial))
                }
            },
            _ => (self.insert(key, value).map(|old| old.0), None),
        }
    }

    fn load(&mut self, way: u64, key: u8, value: Value) -> usize {
        match way % 3 {
            0 => self.entry(key).or_insert(value).0,
            1 => self.load_with(&key, u8::clone, || plain(value)).unwrap().value.0,
            _ => self.get_or_insert_with(key, || value).0,
        }
    }

    fn delete(&mut self, way: u64, key: u8) -> Option<usize> {
        match way % 3 {
            0 => self.remove_entry(&key).map(|(_, old)| old.0),
            1 => {
                let mut old = None;
                self.update(key, |held| (old = held.map(|it| it.0), Change::Remove).1);
                old
            }
            _ => match self.entry(key) {
                Entry::Occupied(entry) => Some(entry.remove().0),
                Entry::Vacant(_) => None,
            },
        }
    }

    fn change(&mut self, key: u8, value: Value) -> bool {
        match value.0 % 2 {
            0 => self.modify(&key, |old| *old = value).unwrap(),
            _ => _ = self.entry(key).and_modify(|old| *old = value),
        }
        true
    }

    fn take_victim(&mut self) -> Option<Option<(u8, usize)>> {
        let shown = self.peek_victim().map(|(key, value)| (*key, value.0));
        assert_eq!(self.pop_victim().map(|(key, value)| (key, value.0)), shown);
        Some(shown)
    }

    fn list(&mut self) -> Vec<usize> {
        *self = self.clone();
        assert_eq!(self.iter_mut().count(), self.iter().count());
        self.iter_ranked().map(|(_, value)| value.0).collect()
    }

    fn shards(&self) -> usize {
        1
    }
}

impl<B: Backend<f32>> Calls for sync::Cache<u8, Value, B, FixedState> {
    fn write(&mut self, way: u64, key: u8, value: Value) -> (Option<usize>, Option<usize>) {
        let mut old = None;
        match way % 2 {
            0 => old = self.insert(key, value).map(|old| old.0),
            _ => {
                let serial = value.0;
                let new = self.compute(key, |held| {
                    old = held.map(|held| held.0);
                    Some(value)
                });
                assert_eq!(new.unwrap().0, serial);
            }
        }
        (old, None)
    }

    fn load(&mut self, way: u64, key: u8, value: Value) -> usize {
        let serial = value.0;
        match way % 4 {
            3 => self.load_with(&key, u8::clone, || plain(value)).unwrap().value.0,
            0 => self.try_load(&key, || Ok::<_, ()>(value)).unwrap().0,
            1 => match self.get_or_reserve(&key) {
                Ok(held) => held.0,
                Err(reservation) => reservation.insert(value).map(|()| serial).unwrap(),
            },
            _ => self.get_or_insert_with(key, || value).0,
        }
    }

    fn delete(&mut self, way: u64, key: u8) -> Option<usize> {
        if way % 2 == 0 {
            return self.remove(&key).map(|old| old.0);
        }
        let mut old = None;
        self.compute(key, |held| {
            old = held.map(|held| held.0);
            None
        });
        old
    }

    fn change(&mut self, key: u8, value: Value) -> bool {
        self.insert_with(key, value, InsertOptions::new().keep_deadline());
        false
    }

    fn take_victim(&mut self) -> Option<Option<(u8, usize)>> {
        None
    }

    fn list(&mut self) -> Vec<usize> {
        self.clone().iter().map(|(_, value)| value.0).collect()
    }

    fn shards(&self) -> usize {
        self.__shards_in_use()
    }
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
    /// What `on_evict` was given.
    inherited: Reports,
    pinned: Arc<AtomicU8>,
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

    /// Whether no live entry could leave, but for that of `spared`.
    fn is_all_pinned(&self, spared: Option<u8>) -> bool {
        let mut live = self.held.values().filter(|(_, entry)| entry.due > self.now());
        live.all(|(key, _)| is_pinned(&self.pinned, *key) || Some(*key) == spared)
    }

    /// Strikes off what the listener heard, each once and for a true reason. All but what was
    /// `returned` must have gone to `on_evict`.
    fn hear(
        &mut self,
        capacity: usize,
        returned: [Option<usize>; 2],
        allowed: impl Fn(u8, Cause) -> bool,
    ) {
        let (now, mut evicted) = (self.now(), false);
        let mut inherited = std::mem::take(&mut *self.inherited.lock().unwrap());
        for (key, serial, cause) in std::mem::take(&mut *self.reports.lock().unwrap()) {
            let before = inherited.len();
            inherited.retain(|&it| it != (key, serial, cause));
            assert_eq!(
                before - inherited.len(),
                usize::from(!returned.contains(&Some(serial))),
                "{cause:?}"
            );
            assert!(cause != Cause::Evicted || !is_pinned(&self.pinned, key), "it was pinned");
            let (_, entry) = self.held.remove(&serial).expect("reported twice");
            assert_eq!(cause == Cause::Expired, entry.due <= now, "{cause:?}");
            assert!(cause == Cause::Expired || allowed(key, cause), "{cause:?}");
            assert!(cause != Cause::TooHeavy || entry.value.1 > capacity as u64 || capacity == 0);
            assert_eq!(Arc::strong_count(&entry.value), 1, "a value that left is still held");
            evicted |= cause == Cause::Evicted;
        }
        assert_eq!(inherited, []);
        assert!(
            !evicted || self.held.values().all(|(_, entry)| entry.due > now),
            "a live entry left before a dead one"
        );
    }
}

/// Takes the steps in the cache and in the model. Returns how many ended with several shards in use.
macro_rules! follow {
    ($cache:ident, $model:ident, $options:ident, $steps:ident) => {{
        let (mut capacity, weighted, _, _, ttl, tti, pins, dated) = $options;
        let serial_of = |value: &Value| value.0;
        let mut sharded_steps = 0;
        for (serial, (op, key, number)) in $steps.into_iter().enumerate() {
            let now = $model.now();
            let end = |span: Option<u64>| span.map_or(u64::MAX, |span| now + span);
            let value = Arc::new((serial, if weighted { number * number / 12 } else { 1 }));
            let old = $model.live(key).map(|held| held.value.0);
            let own_ttl = (op == 9).then_some(number + 1);
            let kept = $model.live(key).map(|held| held.life).filter(|_| matches!(op, 7 | 20));
            let life = kept.unwrap_or(end(own_ttl.or(own_time(serial)
                .filter(|_| dated)
                .into_iter()
                .chain(ttl)
                .min())));
            let stores = match op {
                10..13 => old.is_none(),
                20 => old.is_some(),
                _ => (5..10).contains(&op),
            };
            if stores {
                $model.held.insert(
                    serial,
                    (key, Held { value: value.clone(), life, due: life.min(end(tti)) }),
                );
            } else if let (0..5 | 10..13, Some(held)) = (op, $model.live(key)) {
                held.due = held.life.min(end(tti));
            }
            let was_over = $cache.weight() > capacity as u64 || $cache.len() > capacity;
            let mut returned = [None; 2];
            match op {
                0..5 => assert_eq!($cache.get(&key).map(|value| serial_of(&value)), old),
                5..7 => {
                    returned = $cache.write(number, key, value).into();
                    assert_eq!(returned[0], old);
                }
                7..10 => {
                    let options = InsertOptions::new()
                        .cost(if op == 8 { number as f64 } else { 1.0 })
                        .unwrap();
                    let options = own_ttl
                        .map_or(options, |ttl| options.time_to_live(Duration::from_secs(ttl)));
                    let options = if op == 7 { options.keep_deadline() } else { options };
                    returned[0] = $cache.insert_with(key, value, options).map(|value| value.0);
                    assert_eq!(returned[0], old);
                }
                10..13 => assert_eq!($cache.load(number, key, value), old.unwrap_or(serial)),
                13 => {
                    returned[0] = $cache.delete(number, key);
                    assert_eq!(returned[0], old);
                }
                14..17 => $model.clock.advance(Duration::from_secs(number / 4)),
                17 => {
                    capacity = usize::from(key) * 2;
                    $cache.resize(capacity);
                    $cache.purge_expired();
                }
                18 => $cache.set_decay(DECAYS[number as usize % DECAYS.len()]).unwrap(),
                19 if number > 2 => $cache.retain(|held, _| held % 8 != key % 8),
                19 => $cache.clear(),
                20 if stores => {
                    if $cache.change(key, value) {
                        $model.held.remove(&old.unwrap());
                    }
                    returned[0] = old;
                }
                21 if pins => {
                    $model.pinned.store([0, 0xff, key * 11][number as usize % 3], Relaxed)
                }
                22 => match $cache.take_victim() {
                    Some(Some((key, serial))) => {
                        assert!(!is_pinned(&$model.pinned, key));
                        returned[0] = Some(serial);
                    }
                    Some(None) => assert!($model.is_all_pinned(None)),
                    None => {}
                },
                _ => {
                    let mut listed = $cache.list();
                    let mut live: Vec<_> =
                        (0..24).filter_map(|key| Some($model.live(key)?.value.0)).collect();
                    listed.sort_unstable();
                    live.sort_unstable();
                    assert_eq!(listed, live);
                }
            }
            // An unshared cache lends a value that it cannot keep until it is resized or cleared.
            $cache.resize(capacity);
            $model.hear(capacity, returned, |left, cause| match cause {
                Cause::Replaced | Cause::TooHeavy => stores && left == key,
                Cause::Removed => op == 19 || op == 22 || op == 13 && left == key,
                _ => stores && left != key || op == 17 || op == 13 && was_over,
            });
            $cache.validate();
            sharded_steps += usize::from($cache.shards() > 1);
            assert_eq!($cache.len(), $model.held.len());
            assert_eq!(
                $cache.weight(),
                $model.held.values().map(|(_, held)| held.value.1).sum::<u64>()
            );
            if $cache.weight() > capacity as u64 || $cache.len() > capacity {
                let has_shed = op == 17 || old.is_none() && $model.held.contains_key(&serial);
                assert!(pins && (!has_shed || $model.is_all_pinned(stores.then_some(key))));
            }
            for key in 0..24 {
                assert_eq!(
                    $cache.peek(&key).map(|value| serial_of(&value)),
                    $model.live(key).map(|held| held.value.0)
                );
            }
        }
        drop($cache);
        assert!($model.held.values().all(|(_, held)| Arc::strong_count(&held.value) == 1));
        sharded_steps
    }};
}

const CASES: u32 = 200;

fn for_cases(check: impl Fn(Options, Vec<Step>)) {
    let span = || prop::option::weighted(0.4, 1..20_u64);
    let options = (
        0..40_usize,
        any::<bool>(),
        0..DECAYS.len(),
        0..6_usize,
        span(),
        span(),
        any::<bool>(),
        any::<bool>(),
    );
    let steps = prop::collection::vec((0..24_u8, 0..24_u8, 0..24_u64), 0..250);
    let config = Config {
        cases: CASES,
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

fn a_cache_follows_the_model<B: Backend<f32, Order: Clone>>() {
    for_cases(|options, steps| {
        let mut model = Model::default();
        let mut cache =
            configure::<B, _>(Cache::builder(options.0), options, &model).build().unwrap();
        assert_eq!(follow!(cache, model, options, steps), 0);
    });
}

fn a_shared_cache_follows_the_model<B: Backend<f32>>() {
    let sharded_cases = Cell::new(0);
    for_cases(|options, steps| {
        let mut model = Model::default();
        let mut cache = configure::<B, _>(sync::Cache::builder(options.0), options, &model)
            .shards(1 + options.3)
            .__entries_per_shard(1 + options.0 as u32 % 2)
            .build()
            .unwrap();
        let len = steps.len();
        let is_mostly_sharded = follow!(cache, model, options, steps) > len / 2;
        sharded_cases.set(sharded_cases.get() + u32::from(is_mostly_sharded));
    });
    assert!(sharded_cases.get() > CASES / 2, "only {sharded_cases:?} cases ran on several shards");
}
