//! The self-tuning policy of `dlfu` without its economies, to read and to compare with.
//!
//! It has the same classes and constants. But numbers are floats, history is exact, every key is
//! learned from, a hit moves its entry at once, and each eviction compares all lanes.
//!
//! Time is in *turnovers*: in one, the cache misses as often as it has entries.

use std::array::from_fn;
use std::collections::{BTreeMap, HashMap};

use foldhash::fast::FixedState;

use crate::Setup;
use crate::online::Online;

/// A hit takes this share of the time of a miss, or as little as `LEAST_HIT` if hits would take
/// over `ALL_HITS` times as long as misses in all, over the last `PACE_MEMORY` turnovers.
const HIT: f64 = 0.7;
const LEAST_HIT: f64 = 0.01;
const ALL_HITS: f64 = 0.6;
const PACE_MEMORY: f64 = 16.0;

/// In how many turnovers a count falls to 1/e.
const TIME_CONSTANT: f64 = 32.0;
/// A return adds `LEAST_GAIN` to a count without a gap, and 1 after a gap of about `BURST`.
const LEAST_GAIN: f64 = 0.02;
const BURST: f64 = 0.42;

/// Class 0 has not come back. The others have, and are split by count and then by latest gap.
const LEVEL_STARTS: [f64; 5] = [1.3, 2.7, 5.2, 9.0, 13.0];
const GAP_STARTS: [f64; 2] = [0.6, 2.5];
const GAPS: usize = GAP_STARTS.len() + 1;
const CLASSES: usize = 1 + (LEVEL_STARTS.len() + 1) * GAPS;
/// From this level on the gap is not looked at.
const SPLIT_LEVELS: usize = 4;
const BUCKETS: usize = 28;

/// History has this many keys for each entry, and none older than `LIFETIME`.
const HISTORY: usize = 3;
const LIFETIME: f64 = 64.0;

/// The chance of a return in a bucket that is assumed of a new key: `FLOOR`, and a part that grows
/// with the square of the age to `PLATEAU` at `KNEE`.
const FLOOR: f64 = 0.003;
const PLATEAU: f64 = 0.16;
const KNEE: f64 = 1.65;
/// That of each level is `OVER_NEW` times as high, up to `MOST_ASSUMED`; or `OVER_BELOW` times the
/// chance of the level below, if that is more.
const OVER_NEW: [f64; 6] = [2.0, 4.0, 6.0, 8.0, 10.0, 12.0];
const MOST_ASSUMED: f64 = 0.5;
const OVER_BELOW: f64 = 1.7;
/// For how many keys an assumption counts in a cache of 2,048.
const TRUST_NEW: f64 = 65.0;
const TRUST_LEVEL: f64 = 170.0;
const TRUST_GAP: f64 = 120.0;
/// The evidence of a larger cache is scaled down to that of one of this size.
const SAMPLED_ENTRIES: f64 = 16_384.0;

/// Evidence fades to 1/e in `MEMORY`, or in as little as `SHORTEST_MEMORY` in a class that has more
/// than `PLENTY` waits on record.
const MEMORY: f64 = 72.0;
const SHORTEST_MEMORY: f64 = 8.0;
const PLENTY: f64 = 16_000.0;
/// The pause between lessons is `EARLY_PAUSE` of the time so far, from `SHORTEST_PAUSE` up to the
/// time of `SETTLED_PAUSE` misses or half a turnover.
const EARLY_PAUSE: f64 = 0.05;
const SHORTEST_PAUSE: f64 = 0.11;
const SETTLED_PAUSE: f64 = 4_096.0;

/// Each turnover, or each `SHORTEST_LOOK` misses, the rate of returns at each age is compared with
/// its range over the last `RANGE_MEMORY` turnovers. If more than `TOLERATED_SURPRISE` lies outside,
/// evidence fades at once, by `FORGETTING` powers of e for each unit. Rates of a `TRICKLE` hardly count.
const SHORTEST_LOOK: f64 = 512.0;
const RANGE_MEMORY: f64 = 24.0;
const TOLERATED_SURPRISE: f64 = 0.2;
const FORGETTING: f64 = 14.0;
const TRICKLE: f64 = 0.1;

/// In octaves: how far a value may fall from one bucket to the next, and the shallowest dip.
const STEEPEST_FALL: f64 = 6.0;
const LEAST_DIP: f64 = 0.4;
/// Dips are looked for below this bucket.
const LAST_DIP: usize = 24;

/// By bucket of age.
type Row = [f64; BUCKETS];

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
struct Seen {
    time: f64,
    count: f64,
    class: usize,
    /// If it is in history, the number of its eviction.
    eviction: Option<u64>,
}

impl Seen {
    fn returned(self, now: f64) -> Self {
        let gap = now - self.time;
        let count = self.count * (-gap / TIME_CONSTANT).exp() + (gap / BURST + LEAST_GAIN).min(1.0);
        let level = LEVEL_STARTS.partition_point(|&start| start <= count);
        let gaps = if level < SPLIT_LEVELS { &GAP_STARTS[..] } else { &[] };
        let class = 1 + level * GAPS + gaps.partition_point(|&start| start <= gap);
        Self { time: now, count, class, eviction: None }
    }
}

#[derive(Default)]
struct Class {
    /// Its entries by the bits of their times, which sort as the times do. Those that have reached
    /// the age `rise` are the old lane, and the others the young one.
    entries: BTreeMap<u64, u64>,
    rise: Option<f64>,
    /// Binary logarithms of hits per turnover held.
    values: Row,
    /// The waits that ended with a request, and those that ended when the key was forgotten.
    returns: Row,
    losses: Row,
}

impl Class {
    /// The time and key at the heads of both lanes, and at the tail of the old one.
    fn ends(&self, now: f64) -> impl Iterator<Item = (f64, u64)> {
        let border = self.rise.map(|rise| (now - rise).max(0.0).to_bits());
        let old_tail = border.and_then(|border| self.entries.range(..border).next_back());
        let young_head = border.and_then(|border| self.entries.range(border..).next());
        let ends = [self.entries.first_key_value(), old_tail, young_head];
        ends.into_iter().flatten().map(|(&time, &key)| (f64::from_bits(time), key))
    }

    /// The keys that could have returned in each bucket, with those that are still `waiting`.
    fn at_risk(&self, waiting: &Row) -> Row {
        let (mut at_risk, mut later) = ([0.0; BUCKETS], 0.0);
        for at in (0..BUCKETS).rev() {
            // These were seen for about half of the bucket.
            let unfinished = self.losses[at] + waiting[at];
            at_risk[at] = self.returns[at] + (later + unfinished / 2.0).max(0.0);
            later += self.returns[at] + unfinished;
        }
        at_risk
    }

    /// Values each age by the best ratio of hits to time, over all ages until which an entry might
    /// be held. Then finds the deepest dip.
    fn set_values(&mut self, chances: &Row) {
        let mut least = f64::NEG_INFINITY;
        for from in 0..BUCKETS {
            let (mut hits, mut time, mut survival, mut best) = (0.0, 0.0, 1.0, 0.0_f64);
            for at in from..BUCKETS {
                hits += survival * chances[at];
                time += survival * (STARTS[at + 1] - STARTS[at]) * (1.0 - chances[at] / 2.0);
                survival *= 1.0 - chances[at];
                best = best.max(hits / time);
            }
            self.values[from] = best.log2().max(least);
            least = self.values[from] - STEEPEST_FALL;
        }
        let (mut peak, mut deepest) = (f64::NEG_INFINITY, LEAST_DIP);
        self.rise = None;
        for at in (0..LAST_DIP).rev() {
            peak = peak.max(self.values[at]);
            if peak - self.values[at] > deepest {
                (deepest, self.rise) = (peak - self.values[at], Some(STARTS[at + 1]));
            }
        }
    }

    /// Keys that are `waiting` will be counted in full again, so the part of them that fades is
    /// taken off the losses.
    fn fade(&mut self, waiting: &Row, [fast, slow]: [f64; 2]) {
        let waits: f64 = self.returns.iter().chain(&self.losses).sum();
        let kept = (PLENTY / waits.max(1.0)).clamp(fast, slow);
        self.returns = self.returns.map(|returns| returns * kept);
        self.losses = from_fn(|at| self.losses[at] * kept - waiting[at] * (1.0 - kept));
    }
}

/// The chance of a return in each bucket, where `prior` counts for `trust` keys.
fn chances(returns: &Row, at_risk: &Row, prior: &Row, trust: f64) -> Row {
    from_fn(|at| (returns[at] + trust * prior[at]) / (at_risk[at] + trust))
}

/// Two octaves of age: the returns there in this look, and the range of their rate.
#[derive(Clone, Copy)]
struct Band {
    returns: f64,
    lowest: f64,
    highest: f64,
}

pub(crate) struct Exact {
    capacity: usize,
    /// Entries and history.
    keys: HashMap<u64, Seen, FixedState>,
    /// Keys by the number of their eviction.
    history: BTreeMap<u64, u64>,
    evictions: u64,
    classes: [Class; CLASSES],
    now: f64,
    latest_lesson: f64,
    /// The turnovers that the evidence is from.
    lived: f64,
    latest_look: f64,
    bands: [Band; BUCKETS / 4],
    recent_hits: f64,
    recent_misses: f64,
}

impl Exact {
    pub(crate) fn new(setup: &Setup) -> Self {
        let mut new = Self {
            capacity: setup.capacity,
            keys: HashMap::with_hasher(setup.hasher()),
            history: BTreeMap::new(),
            evictions: 0,
            classes: Default::default(),
            now: 0.0,
            latest_lesson: 0.0,
            lived: 0.0,
            latest_look: 0.0,
            bands: [Band { returns: 0.0, lowest: 0.0, highest: 1.0 }; BUCKETS / 4],
            recent_hits: 0.0,
            recent_misses: 0.0,
        };
        new.learn(1.0);
        new
    }

    fn cached(&self, key: u64) -> Option<Seen> {
        self.keys.get(&key).copied().filter(|seen| seen.eviction.is_none())
    }

    fn size(&self) -> f64 {
        self.capacity.max(1) as f64
    }

    /// What each key counts for in the evidence.
    fn key_weight(&self) -> f64 {
        (SAMPLED_ENTRIES / self.size()).min(1.0)
    }

    fn tick(&mut self, is_hit: bool) {
        let hit = ALL_HITS * (self.recent_misses + 1.0) / (self.recent_hits + 1.0);
        let step = if is_hit { hit.clamp(LEAST_HIT, HIT) } else { 1.0 } / self.size();
        // No two entries may have the same time.
        self.now = (self.now + step).max(self.now.next_up());
        let kept = PACE_MEMORY / (PACE_MEMORY + step);
        self.recent_hits = self.recent_hits * kept + f64::from(is_hit);
        self.recent_misses = self.recent_misses * kept + f64::from(!is_hit);

        let settled = (SETTLED_PAUSE / self.size()).max(0.5);
        let pause = (self.lived * EARLY_PAUSE).min(settled).max(SHORTEST_PAUSE);
        let excess = self.surprise() - TOLERATED_SURPRISE;
        if excess > 0.0 || self.now - self.latest_lesson >= pause {
            self.learn((-FORGETTING * excess.max(0.0)).exp());
        }
    }

    /// If a look has ended, the share of its returns that lay outside their range.
    fn surprise(&mut self) -> f64 {
        let turnovers = self.now - self.latest_look;
        if turnovers < (SHORTEST_LOOK / self.size()).max(1.0) {
            return 0.0;
        }
        self.latest_look = self.now;
        let misses = turnovers * self.size();
        let kept = RANGE_MEMORY / (RANGE_MEMORY + turnovers);
        let mut outside = 0.0;
        let mut all = TRICKLE;
        for band in &mut self.bands {
            let rate = std::mem::take(&mut band.returns) / misses;
            let nearest = rate.max(band.lowest).min(band.highest);
            outside += (rate - nearest).abs();
            all += rate.max(nearest);
            band.lowest = rate + (band.lowest - rate).min(0.0) * kept;
            band.highest = rate + (band.highest - rate).max(0.0) * kept;
        }
        outside / all
    }

    /// Keeps only `trust` of the evidence so far.
    fn learn(&mut self, trust: f64) {
        let (now, weight) = (self.now, self.key_weight());
        let mut waiting = [[0.0; BUCKETS]; CLASSES];
        let mut outdated = Vec::new();
        for seen in self.keys.values() {
            match seen.eviction.filter(|_| now - seen.time >= LIFETIME) {
                Some(eviction) => outdated.push(eviction),
                None => waiting[seen.class][bucket(now - seen.time)] += weight,
            }
        }
        outdated.into_iter().for_each(|eviction| self.forget(eviction));
        for (class, waiting) in self.classes.iter_mut().zip(&waiting) {
            class.fade(waiting, [trust; 2]);
        }

        let scale = (self.size() * weight / 2_048.0).sqrt();
        let returns: [Row; CLASSES] = from_fn(|class| self.classes[class].returns);
        let at_risk: [Row; CLASSES] = from_fn(|class| self.classes[class].at_risk(&waiting[class]));
        let assumed = from_fn(|at| FLOOR + PLATEAU * (STARTS[at + 1] / KNEE).min(1.0).powi(2));
        let mut below = chances(&returns[0], &at_risk[0], &assumed, TRUST_NEW * scale);
        self.classes[0].set_values(&below);
        for (level, over_new) in OVER_NEW.into_iter().enumerate() {
            let members = 1 + level * GAPS..1 + (level + 1) * GAPS;
            let sum =
                |rows: &[Row]| from_fn(|at| rows[members.clone()].iter().map(|row| row[at]).sum());
            let prior = from_fn(|at| {
                (over_new * assumed[at]).min(MOST_ASSUMED).max((OVER_BELOW * below[at]).min(0.9))
            });
            below = chances(&sum(&returns), &sum(&at_risk), &prior, TRUST_LEVEL * scale);
            for class in members {
                let own = chances(&returns[class], &at_risk[class], &below, TRUST_GAP * scale);
                self.classes[class].set_values(if level < SPLIT_LEVELS { &own } else { &below });
            }
        }

        let passed = now - self.latest_lesson;
        self.lived = self.lived * trust * trust + passed;
        for (class, waiting) in self.classes.iter_mut().zip(&waiting) {
            class.fade(waiting, [SHORTEST_MEMORY, MEMORY].map(|it| (-passed / it).exp()));
        }
        self.latest_lesson = now;
    }

    fn forget(&mut self, eviction: u64) {
        if let Some(seen) = self.history.remove(&eviction).and_then(|key| self.keys.remove(&key)) {
            self.classes[seen.class].losses[bucket(self.now - seen.time)] += self.key_weight();
        }
    }

    fn evict(&mut self) {
        let now = self.now;
        let ends = self.classes.iter().flat_map(|class| {
            class.ends(now).map(move |(time, key)| (class.values[bucket(now - time)], key))
        });
        let (_, key) = ends.min_by(|a, b| a.0.total_cmp(&b.0)).expect("the cache is full");
        let seen = self.keys.get_mut(&key).expect("every entry is known");
        self.classes[seen.class].entries.remove(&seen.time.to_bits());
        self.evictions += 1;
        seen.eviction = Some(self.evictions);
        self.history.insert(self.evictions, key);
        if self.history.len() > self.capacity.saturating_mul(HISTORY)
            && let Some((&first, _)) = self.history.first_key_value()
        {
            self.forget(first);
        }
    }
}

impl Online for Exact {
    fn get(&mut self, key: u64) -> bool {
        self.cached(key).is_some() && self.request(key, 1, 1.0)
    }

    fn insert(&mut self, key: u64, size: u64, cost: f64) {
        self.request(key, size, cost);
    }

    fn remove(&mut self, key: u64) {
        if let Some(seen) = self.cached(key) {
            self.classes[seen.class].entries.remove(&seen.time.to_bits());
            self.keys.remove(&key);
        }
    }

    fn request(&mut self, key: u64, _: u64, _: f64) -> bool {
        if self.capacity == 0 {
            return false;
        }
        let is_hit = self.cached(key).is_some();
        self.tick(is_hit);
        let seen = match self.keys.remove(&key) {
            Some(seen) => {
                match seen.eviction {
                    Some(eviction) => self.history.remove(&eviction),
                    None => self.classes[seen.class].entries.remove(&seen.time.to_bits()),
                };
                self.classes[seen.class].returns[bucket(self.now - seen.time)] += self.key_weight();
                self.bands[bucket(self.now - seen.time) / 4].returns += 1.0;
                seen.returned(self.now)
            }
            None => Seen { time: self.now, count: 1.0, class: 0, eviction: None },
        };
        if self.keys.len() - self.history.len() == self.capacity {
            self.evict();
        }
        self.classes[seen.class].entries.insert(seen.time.to_bits(), key);
        self.keys.insert(key, seen);
        is_hit
    }
}
