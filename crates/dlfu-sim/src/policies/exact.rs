//! The self-tuning policy of `dlfu` without its optimisations, to read and to compare with.
//!
//! The policy sorts entries into classes by their decayed count and by the gap before their latest
//! request. For each class it keeps histograms of the ages at which keys were reused. From those it
//! estimates the *hit density* of an entry of any age: the hits to expect for the time that it stays
//! cached. It evicts the entry with the lowest hit density, which is at the end of a class queue.
//!
//! A *guard* compares the hits with those of LRU. As they fall behind, it protects the youngest
//! entries from eviction, until the policy is LRU.
//!
//! The classes and constants are those of `dlfu`. But here numbers are floats, the history is exact,
//! every key is sampled, a hit moves its entry at once, and each eviction compares all class queues.
//! The guard runs a real LRU, and keeps one account for all calls.
//!
//! A logical clock measures time in *turnovers*. In one turnover, the cache evicts as many
//! entries as it holds.

use std::array::from_fn;
use std::collections::{BTreeMap, HashMap};

use foldhash::fast::FixedState;

use crate::Setup;
use crate::online::Online;

/// Each call advances the logical clock by this share of a miss, and an eviction adds the rest. The
/// share falls, as far as `MIN_HIT_STEP`, if the hits of the last `CLOCK_MEMORY` turnovers would
/// otherwise take more than `MAX_HIT_TIME` times as long as their misses.
const HIT_STEP: f64 = 0.7;
const MIN_HIT_STEP: f64 = 0.01;
const MAX_HIT_TIME: f64 = 0.6;
const CLOCK_MEMORY: f64 = 16.0;

/// A count decays to 1/e in this many turnovers.
const TIME_CONSTANT: f64 = 32.0;
/// A reuse adds `MIN_GAIN` to the count if it comes at once, and 1 after a gap of about `BURST`.
const MIN_GAIN: f64 = 0.02;
const BURST: f64 = 0.42;
/// A write belongs to a miss or a removal of its key if it follows within this time.
const LATEST_FILL: f64 = 0.25;

/// The first class holds the keys that were only missed, and the second those that were only written.
/// The others are divided into levels by count, and then by their latest gap.
const MISSED: usize = 0;
const WRITTEN: usize = 1;
const REUSED: usize = 2;
const LEVEL_STARTS: [f64; 5] = [1.3, 2.7, 5.2, 9.0, 13.0];
const GAP_STARTS: [f64; 2] = [0.6, 2.5];
const GAPS: usize = GAP_STARTS.len() + 1;
const CLASSES: usize = REUSED + (LEVEL_STARTS.len() + 1) * GAPS;
/// From this level on the gap is not looked at.
const SPLIT_LEVELS: usize = 4;
const BUCKETS: usize = 28;

/// The history holds this many keys for each entry, and none older than `LIFETIME`.
const HISTORY: usize = 3;
const LIFETIME: f64 = 64.0;

/// The hazard of a bucket of age is the chance that a key which reaches the bucket is reused in it.
/// The prior for a new key is `FLOOR`, plus a part that grows with the square of the age until it
/// reaches `PLATEAU` at `KNEE`.
const FLOOR: f64 = 0.004;
const PLATEAU: f64 = 0.16;
const KNEE: f64 = 1.65;
/// The prior of each level is `OVER_NEW` times that of a new key, up to `MAX_PRIOR`. It is raised
/// to `OVER_BELOW` times the hazard of the level below, if that is more.
const OVER_NEW: [f64; 6] = [2.0, 4.0, 6.0, 8.0, 10.0, 12.0];
const MAX_PRIOR: f64 = 0.5;
const OVER_BELOW: f64 = 1.7;
/// A prior weighs as much as this many observed keys, in a cache of 2,048 entries.
const PRIOR_WEIGHT_NEW: f64 = 65.0;
const PRIOR_WEIGHT_LEVEL: f64 = 170.0;
const PRIOR_WEIGHT_GAP: f64 = 120.0;
/// The reuse histograms of a larger cache are scaled down to those of a cache of this size.
const SAMPLED_ENTRIES: f64 = 16_384.0;

/// The reuse histograms decay to 1/e in `MEMORY` turnovers, or in as few as `MIN_MEMORY` in a class
/// that has more than `ENOUGH_SAMPLES` samples.
const MEMORY: f64 = 72.0;
const MIN_MEMORY: f64 = 8.0;
const ENOUGH_SAMPLES: f64 = 16_000.0;
/// The interval between model updates is `EARLY_INTERVAL` of the time observed so far. It is
/// at most the time of `SETTLED_INTERVAL` misses or half a turnover, whichever is longer, and at least
/// `MIN_INTERVAL` and the time of `FEWEST_MISSES`.
const EARLY_INTERVAL: f64 = 0.05;
const MIN_INTERVAL: f64 = 0.11;
const FEWEST_MISSES: f64 = 120.0;
const SETTLED_INTERVAL: f64 = 4_096.0;

/// The drift detector runs once a turnover, but no sooner than after `MIN_DRIFT_WINDOW` misses. It
/// compares the rate of reuse at each age with its range over the last `RANGE_MEMORY` turnovers. If
/// a share above `DRIFT_THRESHOLD` lies outside, the histograms decay at once, by `FORGETTING`
/// powers of e for each unit of the excess. Rates as low as `NEGLIGIBLE_RATE` hardly count.
const MIN_DRIFT_WINDOW: f64 = 1_024.0;
const RANGE_MEMORY: f64 = 24.0;
const DRIFT_THRESHOLD: f64 = 0.2;
const FORGETTING: f64 = 14.0;
const NEGLIGIBLE_RATE: f64 = 0.1;

/// The hit density may fall by at most `STEEPEST_FALL` octaves from one bucket to the next. A dip
/// in it counts only if it is deeper than `MIN_DIP` octaves.
const STEEPEST_FALL: f64 = 6.0;
const MIN_DIP: f64 = 0.4;
/// Dips are looked for below this bucket.
const LAST_DIP: usize = 24;

/// The guard forgives this share of the misses. Its limits are shares of the misses within LRU's
/// horizon, widened by `NOISE` misses: all entries are protected at `MAX_DEBT`, and wins earn up to
/// `MAX_CREDIT`, of which a new cache gets the share `UNEARNED_CREDIT`, as does one that never loses.
const FORGIVEN: f64 = 0.02;
const MAX_DEBT: f64 = 0.025;
const MAX_CREDIT: f64 = 0.4;
const UNEARNED_CREDIT: f64 = 0.4;
const NOISE: f64 = 6.0;
/// After `PATIENCE` turnovers without a win, at least this share of the horizon is protected.
const PROTECTION_WITHOUT_WINS: f64 = 0.6;
const PATIENCE: f64 = 12.0;
/// The rate of misses is taken over this many turnovers.
const RATE_MEMORY: f64 = 0.5;

/// One number for each bucket of age.
type Histogram = [f64; BUCKETS];

/// The age at which each bucket starts, and the last one ends: two buckets an octave.
const STARTS: [f64; BUCKETS + 1] = {
    let mut starts = [0.0; BUCKETS + 1];
    let mut at = 0;
    while at <= BUCKETS {
        starts[at] = (((2 + at % 2) << (at / 2)) - 2) as f64 / 512.0;
        at += 1;
    }
    starts
};

fn bucket(age: f64) -> usize {
    STARTS[1..BUCKETS].partition_point(|&start| start <= age)
}

/// What is known of a key, as of its latest request.
#[derive(Clone, Copy)]
struct AccessState {
    time: f64,
    count: f64,
    class: usize,
    /// Its place in the history, if it is not cached.
    ghost: Option<u64>,
    /// Whether it is cached or was evicted. Any other key keeps its count, but waits for no reuse.
    is_waiting: bool,
}

impl AccessState {
    fn after_reuse(self, now: f64) -> Self {
        let gap = now - self.time;
        let count = self.count * (-gap / TIME_CONSTANT).exp() + (gap / BURST + MIN_GAIN).min(1.0);
        let level = LEVEL_STARTS.partition_point(|&start| start <= count);
        let gaps = if level < SPLIT_LEVELS { &GAP_STARTS[..] } else { &[] };
        let class = REUSED + level * GAPS + gaps.partition_point(|&start| start <= gap);
        Self { time: now, count, class, ghost: None, is_waiting: true }
    }
}

#[derive(Default)]
struct Class {
    /// The keys of its entries, by the bits of their times, which sort as the times do. Those that
    /// have reached the age `old_from` form the old class queue, and the others the young one.
    entries: BTreeMap<u64, u64>,
    old_from: Option<f64>,
    /// The binary logarithm of the hits to expect for each turnover that an entry stays cached.
    hit_density: Histogram,
    /// The reuse histograms: the ages at which keys were requested again, and the ages at which
    /// they left the history unrequested. The latter are censored, since their next reuse was never
    /// seen.
    reuses: Histogram,
    censored: Histogram,
}

impl Class {
    /// The candidates for eviction, as time and key: the heads of both class queues, and the tail
    /// of the old one. Entries that are younger than `protected_age` stay in the young queue.
    fn ends(&self, now: f64, protected_age: f64) -> impl Iterator<Item = (f64, u64)> {
        let border = self.old_from.map(|age| (now - age.max(protected_age)).max(0.0).to_bits());
        let old_tail = border.and_then(|border| self.entries.range(..border).next_back());
        let young_head = border.and_then(|border| self.entries.range(border..).next());
        let ends = [self.entries.first_key_value(), old_tail, young_head];
        ends.into_iter().flatten().map(|(&time, &key)| (f64::from_bits(time), key))
    }

    /// How many keys could have been reused in each bucket, including those that are still
    /// `waiting`.
    fn at_risk(&self, waiting: &Histogram) -> Histogram {
        let (mut at_risk, mut later) = ([0.0; BUCKETS], 0.0);
        for at in (0..BUCKETS).rev() {
            // These keys were observed for about half of the bucket, on average.
            let unfinished = self.censored[at] + waiting[at];
            at_risk[at] = self.reuses[at] + (later + unfinished / 2.0).max(0.0);
            later += self.reuses[at] + unfinished;
        }
        at_risk
    }

    /// Sets the hit density of each age to the best ratio of hits to time, over all the ages until
    /// which an entry might be kept. Then finds its deepest dip, which divides the two class
    /// queues.
    fn set_hit_density(&mut self, hazards: &Histogram) {
        let mut least = f64::NEG_INFINITY;
        for from in 0..BUCKETS {
            let (mut hits, mut time, mut survival, mut best) = (0.0, 0.0, 1.0, 0.0_f64);
            for at in from..BUCKETS {
                hits += survival * hazards[at];
                time += survival * (STARTS[at + 1] - STARTS[at]) * (1.0 - hazards[at] / 2.0);
                survival *= 1.0 - hazards[at];
                best = best.max(hits / time);
            }
            self.hit_density[from] = best.log2().max(least);
            least = self.hit_density[from] - STEEPEST_FALL;
        }
        let (mut peak, mut deepest) = (f64::NEG_INFINITY, MIN_DIP);
        self.old_from = None;
        for at in (0..LAST_DIP).rev() {
            peak = peak.max(self.hit_density[at]);
            if peak - self.hit_density[at] > deepest {
                (deepest, self.old_from) = (peak - self.hit_density[at], Some(STARTS[at + 1]));
            }
        }
    }

    /// Decays the histograms. Keys that are `waiting` will be counted in full at the next update,
    /// so their decayed part is subtracted from the censored ones.
    fn decay(&mut self, waiting: &Histogram, [fast, slow]: [f64; 2]) {
        let samples: f64 = self.reuses.iter().chain(&self.censored).sum();
        let kept = (ENOUGH_SAMPLES / samples.max(1.0)).clamp(fast, slow);
        self.reuses = self.reuses.map(|reuses| reuses * kept);
        self.censored = from_fn(|at| self.censored[at] * kept - waiting[at] * (1.0 - kept));
    }
}

/// Estimates the hazard of each bucket, with `prior` weighing as much as `weight` keys.
fn hazards(reuses: &Histogram, at_risk: &Histogram, prior: &Histogram, weight: f64) -> Histogram {
    from_fn(|at| (reuses[at] + weight * prior[at]) / (at_risk[at] + weight))
}

/// What the drift detector knows of two octaves of age: the reuses in the current window, and the
/// recent range of their rate.
#[derive(Clone, Copy)]
struct AgeBand {
    reuses: f64,
    lowest: f64,
    highest: f64,
}

/// Runs LRU beside the policy, and keeps account of the hits that the policy is behind.
#[derive(Default)]
struct Guard {
    /// LRU's keys by the bits of their times, and those bits by key.
    order: BTreeMap<u64, u64>,
    times: HashMap<u64, u64, FixedState>,
    /// Below 0, this is a credit.
    debt: f64,
    miss_rate: f64,
    last_call: f64,
    last_win: f64,
    protected_age: f64,
}

impl Guard {
    /// Says whether LRU had the key.
    fn remove(&mut self, key: u64) -> bool {
        self.times.remove(&key).and_then(|time| self.order.remove(&time)).is_some()
    }

    fn insert(&mut self, key: u64, now: f64, capacity: usize) {
        self.times.insert(key, now.to_bits());
        self.order.insert(now.to_bits(), key);
        if let Some((_, &oldest)) =
            self.order.first_key_value().filter(|_| self.order.len() > capacity)
        {
            self.remove(oldest);
        }
    }

    /// Books a call, and protects a share of LRU's horizon, which is the age of its oldest entry.
    fn book(&mut self, is_hit: bool, is_lru_hit: bool, now: f64, has_evicted: bool) {
        let (miss, passed) =
            (f64::from(!is_hit), now - std::mem::replace(&mut self.last_call, now));
        self.miss_rate = (self.miss_rate * RATE_MEMORY + miss) / (RATE_MEMORY + passed);
        let horizon = self.order.keys().next().map_or(0.0, |&time| now - f64::from_bits(time));
        let unit = (self.miss_rate * horizon.min(1.0)).min(self.order.len() as f64);
        let [max_debt, max_credit] = [MAX_DEBT, MAX_CREDIT].map(|share| share * unit + NOISE);

        let debt = self.debt + f64::from(is_lru_hit) - f64::from(is_hit);
        let forgiven = if has_evicted { FORGIVEN * (miss + NOISE * passed) } else { f64::MAX };
        let debt = (debt - forgiven).max(debt.min(-UNEARNED_CREDIT * max_credit));
        self.debt = debt.clamp(-max_credit, max_debt);
        if is_hit && !is_lru_hit {
            self.last_win = now;
        }
        let least = if now - self.last_win > PATIENCE { PROTECTION_WITHOUT_WINS } else { 0.0 };
        self.protected_age = (self.debt / max_debt).max(least) * horizon;
    }
}

#[derive(Clone, Copy, PartialEq)]
enum Call {
    Get,
    /// A get, and an insert if that misses.
    Request,
    Write,
    Remove,
}

pub(crate) struct Exact {
    capacity: usize,
    /// The access state of every key in the cache or in the history.
    keys: HashMap<u64, AccessState, FixedState>,
    /// The keys that are not cached, in the order in which they left.
    history: BTreeMap<u64, u64>,
    ghosts: u64,
    has_evicted: bool,
    guard: Guard,
    classes: [Class; CLASSES],
    now: f64,
    last_update: f64,
    /// The number of turnovers that the reuse histograms cover.
    observed_time: f64,
    last_drift_check: f64,
    bands: [AgeBand; BUCKETS / 4],
    recent_hits: f64,
    recent_misses: f64,
}

impl Exact {
    pub(crate) fn new(setup: &Setup) -> Self {
        let mut new = Self {
            capacity: setup.capacity,
            keys: HashMap::with_hasher(setup.hasher()),
            history: BTreeMap::new(),
            ghosts: 0,
            has_evicted: false,
            guard: Guard::default(),
            classes: Default::default(),
            now: 0.0,
            last_update: 0.0,
            observed_time: 0.0,
            last_drift_check: 0.0,
            bands: [AgeBand { reuses: 0.0, lowest: 0.0, highest: 1.0 }; BUCKETS / 4],
            recent_hits: 0.0,
            recent_misses: 0.0,
        };
        new.update_model(1.0);
        new
    }

    fn cached(&self, key: u64) -> Option<AccessState> {
        self.keys.get(&key).copied().filter(|state| state.ghost.is_none())
    }

    fn size(&self) -> f64 {
        self.capacity.max(1) as f64
    }

    /// The weight of each key in the reuse histograms.
    fn key_weight(&self) -> f64 {
        (SAMPLED_ENTRIES / self.size()).min(1.0)
    }

    /// Lets the time of a call pass, which `is_miss` if an entry has to leave for it.
    fn advance_clock(&mut self, is_miss: bool) {
        let hit = MAX_HIT_TIME * (self.recent_misses + 1.0) / (self.recent_hits + 1.0);
        let step = if is_miss { 1.0 } else { hit.clamp(MIN_HIT_STEP, HIT_STEP) } / self.size();
        // No two entries may have the same time.
        self.now = (self.now + step).max(self.now.next_up());
        let kept = CLOCK_MEMORY / (CLOCK_MEMORY + step);
        self.recent_hits = self.recent_hits * kept + f64::from(!is_miss);
        self.recent_misses = self.recent_misses * kept + f64::from(is_miss);

        let settled = (SETTLED_INTERVAL / self.size()).max(0.5);
        let interval = (self.observed_time * EARLY_INTERVAL)
            .min(settled)
            .max(MIN_INTERVAL)
            .max(FEWEST_MISSES / self.size());
        let excess = self.drift() - DRIFT_THRESHOLD;
        if excess > 0.0 || self.now - self.last_update >= interval {
            self.update_model((-FORGETTING * excess.max(0.0)).exp());
        }
    }

    /// Returns the share of reuses that lay outside their recent range, or 0 if the window has not
    /// ended.
    fn drift(&mut self) -> f64 {
        let turnovers = self.now - self.last_drift_check;
        if turnovers < (MIN_DRIFT_WINDOW / self.size()).max(1.0) {
            return 0.0;
        }
        self.last_drift_check = self.now;
        let misses = turnovers * self.size();
        let kept = RANGE_MEMORY / (RANGE_MEMORY + turnovers);
        let mut outside = 0.0;
        let mut all = NEGLIGIBLE_RATE;
        for band in &mut self.bands {
            let rate = std::mem::take(&mut band.reuses) / misses;
            let nearest = rate.max(band.lowest).min(band.highest);
            outside += (rate - nearest).abs();
            all += rate.max(nearest);
            band.lowest = rate + (band.lowest - rate).min(0.0) * kept;
            band.highest = rate + (band.highest - rate).max(0.0) * kept;
        }
        outside / all
    }

    /// Multiplies the reuse histograms by `kept`, and computes every hit density from them afresh.
    fn update_model(&mut self, kept: f64) {
        let (now, weight) = (self.now, self.key_weight());
        let mut waiting = [[0.0; BUCKETS]; CLASSES];
        let mut outdated = Vec::new();
        for state in self.keys.values() {
            match state.ghost.filter(|_| now - state.time >= LIFETIME) {
                Some(ghost) => outdated.push(ghost),
                None if state.is_waiting => {
                    waiting[state.class][bucket(now - state.time)] += weight
                }
                None => {}
            }
        }
        outdated.into_iter().for_each(|ghost| self.forget(ghost));
        for (class, waiting) in self.classes.iter_mut().zip(&waiting) {
            class.decay(waiting, [kept; 2]);
        }

        let scale = (self.size() * weight / 2_048.0).sqrt();
        let reuses: [Histogram; CLASSES] = from_fn(|class| self.classes[class].reuses);
        let at_risk: [Histogram; CLASSES] =
            from_fn(|class| self.classes[class].at_risk(&waiting[class]));
        let new_key_prior =
            from_fn(|at| FLOOR + PLATEAU * (STARTS[at + 1] / KNEE).min(1.0).powi(2));
        let [mut below, written] = [MISSED, WRITTEN].map(|class| {
            hazards(&reuses[class], &at_risk[class], &new_key_prior, PRIOR_WEIGHT_NEW * scale)
        });
        self.classes[MISSED].set_hit_density(&below);
        self.classes[WRITTEN].set_hit_density(&written);
        for (level, over_new) in OVER_NEW.into_iter().enumerate() {
            let members = REUSED + level * GAPS..REUSED + (level + 1) * GAPS;
            let sum = |rows: &[Histogram]| {
                from_fn(|at| rows[members.clone()].iter().map(|row| row[at]).sum())
            };
            let prior = from_fn(|at| {
                (over_new * new_key_prior[at]).min(MAX_PRIOR).max((OVER_BELOW * below[at]).min(0.9))
            });
            below = hazards(&sum(&reuses), &sum(&at_risk), &prior, PRIOR_WEIGHT_LEVEL * scale);
            for class in members {
                let own =
                    hazards(&reuses[class], &at_risk[class], &below, PRIOR_WEIGHT_GAP * scale);
                let chosen = if level < SPLIT_LEVELS { &own } else { &below };
                self.classes[class].set_hit_density(chosen);
            }
        }

        let passed = now - self.last_update;
        self.observed_time = self.observed_time * kept * kept + passed;
        for (class, waiting) in self.classes.iter_mut().zip(&waiting) {
            class.decay(waiting, [MIN_MEMORY, MEMORY].map(|it| (-passed / it).exp()));
        }
        self.last_update = now;
    }

    fn forget(&mut self, ghost: u64) {
        let state = self.history.remove(&ghost).and_then(|key| self.keys.remove(&key));
        if let Some(state) = state.filter(|state| state.is_waiting) {
            self.classes[state.class].censored[bucket(self.now - state.time)] += self.key_weight();
        }
    }

    /// Takes a key out of the cache or the history.
    fn take(&mut self, key: u64) -> Option<AccessState> {
        let state = self.keys.remove(&key)?;
        match state.ghost {
            Some(ghost) => self.history.remove(&ghost),
            None => self.classes[state.class].entries.remove(&state.time.to_bits()),
        };
        Some(state)
    }

    /// Puts a key in the history.
    fn remember(&mut self, key: u64, state: AccessState, is_waiting: bool) {
        self.ghosts += 1;
        self.keys.insert(key, AccessState { ghost: Some(self.ghosts), is_waiting, ..state });
        self.history.insert(self.ghosts, key);
        if self.history.len() > self.capacity.saturating_mul(HISTORY)
            && let Some((&first, _)) = self.history.first_key_value()
        {
            self.forget(first);
        }
    }

    fn evict(&mut self) {
        let (now, protected_age) = (self.now, self.guard.protected_age);
        let ends = self.classes.iter().flat_map(|class| {
            class.ends(now, protected_age).map(move |(time, key)| match now - time {
                // Protected entries leave last, and the oldest of them first.
                age if age < protected_age => ((true, time), key),
                age => ((false, class.hit_density[bucket(age)]), key),
            })
        });
        let lowest = ends.min_by(|(a, _), (b, _)| a.0.cmp(&b.0).then(a.1.total_cmp(&b.1)));
        let (_, key) = lowest.expect("the cache is full");
        let state = self.take(key).expect("every entry is known");
        self.remember(key, state, true);
        self.has_evicted = true;
    }

    /// Says whether the key was cached.
    fn call(&mut self, call: Call, key: u64) -> bool {
        if self.capacity == 0 {
            return false;
        }
        let (is_hit, is_lru_hit) = (self.cached(key).is_some(), self.guard.remove(key));
        let stores = |is_hit: bool| if call == Call::Get { is_hit } else { call != Call::Remove };
        let is_full = self.keys.len() - self.history.len() == self.capacity;
        let adds = stores(is_hit) && !is_hit;
        self.advance_clock(adds && (is_full || !self.has_evicted));
        let now = self.now;
        if stores(is_lru_hit) {
            self.guard.insert(key, now, self.capacity);
        }
        self.guard.book(is_hit, is_lru_hit, now, self.has_evicted);

        let class = if call == Call::Write { WRITTEN } else { MISSED };
        let state = match self.take(key) {
            Some(state) if state.is_waiting => {
                self.classes[state.class].reuses[bucket(now - state.time)] += self.key_weight();
                self.bands[bucket(now - state.time) / 4].reuses += 1.0;
                state.after_reuse(now)
            }
            // This write fills a miss or puts back what was removed, and is no further use.
            Some(state) if call == Call::Write && now - state.time < LATEST_FILL => {
                AccessState { time: now, ..state }
            }
            Some(state) => state.after_reuse(now),
            None if call == Call::Remove => return false,
            None => AccessState { time: now, count: 1.0, class, ghost: None, is_waiting: true },
        };
        if !stores(is_hit) {
            // A key that LRU has and keeps would hit again, so its next use counts too.
            self.remember(key, state, stores(is_lru_hit));
            return is_hit;
        }
        if adds && is_full {
            self.evict();
        }
        self.classes[state.class].entries.insert(now.to_bits(), key);
        self.keys.insert(key, AccessState { ghost: None, is_waiting: true, ..state });
        is_hit
    }
}

impl Online for Exact {
    fn get(&mut self, key: u64) -> bool {
        self.call(Call::Get, key)
    }

    fn insert(&mut self, key: u64, _: u64, _: f64) {
        self.call(Call::Write, key);
    }

    fn remove(&mut self, key: u64) {
        self.call(Call::Remove, key);
    }

    fn expire(&mut self, key: u64) {
        self.guard.remove(key);
        let Some(state) = self.keys.get_mut(&key).filter(|state| state.is_waiting) else { return };
        // Whether it is cached or was evicted, no wait would have brought it a hit.
        state.is_waiting = false;
        let state = *state;
        self.classes[state.class].censored[BUCKETS - 1] += self.key_weight();
        if state.ghost.is_none() {
            self.take(key);
            self.remember(key, state, false);
        }
    }

    fn request(&mut self, key: u64, _: u64, _: f64) -> bool {
        self.call(Call::Request, key)
    }
}
