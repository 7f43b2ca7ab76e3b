//! A forecast, beside real caches of the sizes that it speaks of.

use std::collections::VecDeque;
use std::time::Duration;

use dlfu::{Decay, Forecast, ManualClock};

use crate::common::{fixed_hasher, peak_bytes_during, skewed};
use crate::either::{Either, KINDS, Kind, build, call};

const BOTH: [Kind; 2] = [Kind::Unshared, Kind::Shards(4)];
const ENTRIES: usize = 3_000;
const REQUESTS: usize = 100_000;

#[derive(Clone, Copy, Debug, PartialEq)]
enum Options {
    Plain,
    Lru,
    Weights,
    TimeToLive,
    OwnTimesAndWeights,
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Program {
    FillsMisses,
    /// Half of the keys do not exist, and some are removed.
    FillsSomeAndRemoves,
    /// Each fill comes some calls after its miss.
    FillsLate,
    /// It writes keys before it reads them, and a miss loads nothing.
    NeverFills,
}

struct Trial {
    cache: Either,
    clock: ManualClock,
}

fn forecast(cache: &Either) -> Option<Forecast> {
    call!(cache, |cache| cache.forecast())
}

impl Options {
    fn has_weights(self) -> bool {
        matches!(self, Self::Weights | Self::OwnTimesAndWeights)
    }

    fn capacity(self, entries: usize) -> usize {
        entries * if self.has_weights() { 50 } else { 1 }
    }
}

impl Trial {
    fn new(kind: Kind, capacity: usize, options: Options, forecasts: bool) -> Self {
        let clock = ManualClock::new();
        let cache = build!(kind, capacity, |builder| {
            let builder = builder.clock(clock.clone());
            let builder = if forecasts { builder.forecast() } else { builder };
            let weigh = |key: &u64, _: &u64| 1 + key * 37 % 100;
            match options {
                Options::Plain => builder,
                Options::Lru => builder.decay(Decay::time_constant(0.0)),
                Options::Weights => builder.weigher(weigh),
                Options::TimeToLive => builder.time_to_live(Duration::from_secs(15)),
                Options::OwnTimesAndWeights => builder
                    .weigher(weigh)
                    .expire_after(|key, _| Some(Duration::from_secs(1 << (key % 3 * 3)))),
            }
        });
        Self { cache, clock }
    }

    /// Returns the hit ratio of these requests alone.
    fn run(&mut self, program: Program, requests: usize, seed: u64) -> f64 {
        let (cache, mut hits, mut loading) = (&mut self.cache, 0, VecDeque::new());
        for (at, key) in skewed(30_000, seed).take(requests).enumerate() {
            self.clock.advance(Duration::from_millis(1));
            let key = match program {
                Program::NeverFills => {
                    cache.insert(at as u64, 0);
                    (at as u64).saturating_sub(key)
                }
                _ => key,
            };
            let is_hit = cache.get(key);
            hits += usize::from(is_hit);
            match program {
                Program::FillsSomeAndRemoves if at % 16 == 0 => {
                    call!(&mut *cache, |cache| cache.remove(&key));
                }
                Program::FillsSomeAndRemoves if key % 2 == 0 => {}
                Program::NeverFills => {}
                _ if is_hit => {}
                _ => loading.push_back(key),
            }
            if loading.len() > if program == Program::FillsLate { 8 } else { 0 } {
                cache.insert(loading.pop_front().unwrap(), 0);
            }
        }
        hits as f64 / requests as f64
    }
}

fn assert_near_real_caches(kind: Kind, options: Options, program: Program) {
    let capacity = options.capacity(ENTRIES);
    let mut trial = Trial::new(kind, capacity, options, true);
    let own = trial.run(program, REQUESTS, 1);
    trial.cache.validate();
    let forecast = forecast(&trial.cache).unwrap();
    assert_eq!(forecast.hit_ratio_at(capacity), Some(own));
    for other in [capacity / 4, capacity * 3] {
        let real = Trial::new(kind, other, options, false).run(program, REQUESTS, 1);
        let error = forecast.hit_ratio_at(other).unwrap() - real;
        assert!(
            error.abs() < 0.03,
            "{kind:?} {options:?} {program:?}: {real} at {other}\n{forecast}"
        );
    }
}

#[test]
fn it_is_near_real_caches_with_each_option() {
    use Options::*;
    for (at, options) in
        [Plain, Lru, Weights, TimeToLive, OwnTimesAndWeights].into_iter().enumerate()
    {
        assert_near_real_caches(BOTH[at % 2], options, Program::FillsMisses);
    }
}

#[test]
fn it_is_near_real_caches_whatever_follows_a_miss() {
    use Program::*;
    for (at, program) in [FillsSomeAndRemoves, FillsLate, NeverFills].into_iter().enumerate() {
        assert_near_real_caches(BOTH[at % 2], Options::Plain, program);
    }
}

#[test]
fn it_changes_nothing_in_the_cache() {
    for (kind, options) in
        KINDS.into_iter().zip([Options::Plain, Options::Lru, Options::TimeToLive])
    {
        let [with, without] = [true, false].map(|forecasts| {
            let mut trial = Trial::new(kind, 500, options, forecasts);
            trial.run(Program::FillsSomeAndRemoves, 20_000, 1);
            (trial.cache.stats(), trial.cache.entries())
        });
        assert_eq!(with, without, "{kind:?}");
    }
}

#[test]
fn it_follows_a_resize() {
    for (kind, [before, after]) in BOTH.into_iter().zip([[20_000, 2_000], [300, 4_000]]) {
        let resized = |capacity, forecasts| {
            let mut trial = Trial::new(kind, before, Options::Plain, forecasts);
            trial.run(Program::FillsMisses, REQUESTS / 2, 1);
            trial.cache.resize(capacity);
            assert_eq!(forecast(&trial.cache), None);
            (trial.run(Program::FillsMisses, REQUESTS, 2), trial)
        };
        let (own, trial) = resized(after, true);
        let forecast = forecast(&trial.cache).unwrap();
        assert_eq!(forecast.hit_ratio_at(after), Some(own));
        for other in [after / 4, after * 4] {
            let real = resized(other, false).0;
            assert!(
                (forecast.hit_ratio_at(other).unwrap() - real).abs() < 0.03,
                "{real}\n{forecast}"
            );
        }
    }
}

#[test]
fn it_follows_a_change_in_the_number_of_shards() {
    // The shards are merged once the weights show how few entries there are, and split again later.
    let builder = dlfu::sync::Cache::builder(400_000).hasher(fixed_hasher(1)).shards(8);
    let cache = builder.weigher(|_, _| 1_000).forecast().build().unwrap();
    for (entries, shards) in [(400, 1), (5_000, 8)] {
        cache.resize(1_000 * entries);
        for key in skewed(u64::MAX, 1).take(30 * entries) {
            cache.get_or_insert_with(
                key.wrapping_mul(0x9e37_79b9_7f4a_7c15) % (4 * entries as u64 + 1),
                || (),
            );
        }
        let forecast = cache.forecast().unwrap();
        assert_eq!(cache.__shards_in_use(), shards);
        assert!(forecast.hit_ratio_at(4_000 * entries) > Some(0.8), "{forecast}");
        assert!(forecast.hit_ratio_at(2_000 * entries) < Some(0.6), "{forecast}");
    }
}

#[test]
fn a_reset_forgets_earlier_gets_and_a_clear_empties_every_size() {
    // These sample every key, and so are exact.
    for kind in [Kind::Unshared, Kind::Shards(1)] {
        let mut cache = build!(kind, 100, |builder| builder.forecast());
        let cycle = |cache: &mut Either, clears: bool| {
            for key in (0..150).cycle().take(15_000) {
                call!(&mut *cache, |cache| _ = cache.get_or_insert_with(key, || 0));
                if clears && key == 149 {
                    call!(&mut *cache, |cache| cache.clear());
                }
            }
            let ratio = forecast(cache).unwrap().hit_ratio_at(400).unwrap();
            call!(&mut *cache, |cache| cache.reset_forecast());
            assert_eq!(forecast(cache), None);
            ratio
        };
        assert!((0.95..1.0).contains(&cycle(&mut cache, false)));
        assert_eq!(cycle(&mut cache, false), 1.0);
        assert!(cycle(&mut cache, true) < 0.02);
    }
}

#[test]
fn it_takes_under_400_kb() {
    for options in [Options::Plain, Options::Lru, Options::OwnTimesAndWeights] {
        let [with, without] = [true, false].map(|forecasts| {
            peak_bytes_during(|| {
                let mut trial =
                    Trial::new(Kind::Unshared, options.capacity(1_000), options, forecasts);
                trial.run(Program::NeverFills, 30_000, 1);
            })
        });
        assert!(with - without < 400_000, "{options:?}: {with} and {without}");
    }
}

#[test]
fn its_answers_agree_with_each_other_at_every_capacity() {
    for capacity in [0, 1, 3, 10, 1_000] {
        let mut trial = Trial::new(Kind::Unshared, capacity, Options::Plain, true);
        trial.run(Program::FillsMisses, 5_000, 1);
        let forecast = forecast(&trial.cache).unwrap();
        let mut previous = 0.0;
        for other in capacity / 4..=capacity * 4 {
            let ratio = forecast.hit_ratio_at(other).unwrap();
            assert!((previous..=1.0).contains(&ratio), "at {other}\n{forecast}");
            assert!(forecast.capacity_for(ratio).unwrap() <= other);
            previous = ratio;
        }
        assert_eq!(forecast.hit_ratio_at(capacity * 4 + 1), None);
        assert_eq!([1.0, f64::NAN].map(|ratio| forecast.capacity_for(ratio)), [None; 2]);
    }
}

#[test]
fn it_prints_as_a_table() {
    let mut cache =
        dlfu::Cache::builder(100).decay(Decay::time_constant(0.0)).forecast().build().unwrap();
    (0..80).cycle().take(80 * 32).for_each(|key| _ = cache.get_or_insert_with(key, || ()));
    cache.reset_forecast();
    (0..80).cycle().take(80 * 32).for_each(|key| _ = cache.get_or_insert_with(key, || ()));
    let table = "\
capacity  hit ratio
      25      0.0 %
      50      0.0 %
     100    100.0 %  (now)
     200    100.0 %
     400    100.0 %";
    assert_eq!(cache.forecast().unwrap().to_string(), table);
    assert_eq!(dlfu::Cache::<u8, u8>::new(1).forecast(), None);
}

#[test]
fn a_cache_or_a_miniature_that_is_resized_to_nothing_goes_on_working() {
    for (kind, forecasts) in KINDS.into_iter().flat_map(|kind| [(kind, false), (kind, true)]) {
        for capacity in [0, 1] {
            let mut trial = Trial::new(kind, 10, Options::Plain, forecasts);
            trial.run(Program::FillsMisses, 500, 1);
            trial.cache.resize(capacity);
            trial.run(Program::FillsMisses, 500, 2);
            assert_eq!(trial.cache.len(), capacity);
        }
    }
}

#[test]
fn it_hears_of_the_hits_of_shared_reads() {
    let builder = dlfu::sync::Cache::builder(2_000).hasher(fixed_hasher(1));
    let cache = builder.shared_reads().forecast().build().unwrap();
    skewed(1_500, 1).take(REQUESTS).for_each(|key| cache.get_or_insert_with(key, || ()));
    let mut small = Trial::new(Kind::Unshared, 500, Options::Plain, false).cache;
    skewed(1_500, 1)
        .take(REQUESTS)
        .for_each(|key| _ = small.get(key) || small.insert(key, 0).is_some());
    let forecast = cache.forecast().unwrap();
    assert!(
        (forecast.hit_ratio_at(500).unwrap() - small.stats().hit_ratio()).abs() < 0.03,
        "{forecast}"
    );
}

#[test]
fn busy_keys_that_always_miss_do_so_at_every_size() {
    for absent in 0..4 {
        let mut cache = build!(Kind::Unshared, 4_000, |builder| builder.forecast());
        for key in skewed(8_000, 1).take(REQUESTS / 2) {
            cache.get(u64::MAX - absent);
            _ = cache.get(key) || cache.insert(key, 0).is_some();
        }
        let forecast = forecast(&cache).unwrap();
        assert!((0.41..0.44).contains(&forecast.hit_ratio_at(16_000).unwrap()), "{forecast}");
    }
}

#[test]
fn a_cache_that_is_far_too_large_says_so_soon() {
    for capacity in [10_000_000, usize::MAX] {
        let mut trial = Trial::new(Kind::Unshared, capacity, Options::Plain, true);
        let own = trial.run(Program::FillsMisses, 5_000, 1);
        assert!(
            (forecast(&trial.cache).unwrap().hit_ratio_at(capacity / 4).unwrap() - own).abs()
                < 1e-9
        );
    }
}
