//! Chooses the sample of keys, logs the calls on it, and counts what the miniatures miss.
//!
//! Each key has a *lot*, a number that follows from its hash, and the sample is the keys whose lot
//! is low. It is chosen so that a get need not ask whether its cache has a forecaster:
//!
//! - In a shared cache all those keys lie in the first shard, which owns the forecaster and takes
//!   every get slowly. So the forecaster needs no lock of its own.
//! - In an unshared cache the lot is the hash itself, which every get compares with a bound anyway.

use alloc::boxed::Box;
use alloc::vec::Vec;
use core::ops::RangeInclusive;
use core::time::Duration;

use hashbrown::HashTable;
use pqueue_core::allocated;

use super::miniature::{Call, Event, Miniature, NewMiniature};
use super::{Forecast, MIDDLE, MULTIPLES};
use crate::config::{Config, Decay, HistoryKind, Rate, Role};
use crate::expiry::{NEVER, Nanos, Now, TimeSource};
use crate::insert_options::Prepared;
use crate::key::KeyHash;
use crate::size::{Charge, Size};
use crate::stats::Stats;

/// The entries of the middle miniature, as far as time and memory allow.
const ENTRIES: f64 = 1_024.0;
/// A cache with this many entries samples at most this share of its keys, which keeps the miniatures
/// under a tenth of its time.
const LARGE: f64 = 90_000.0;
const SHARE_OF_LARGE: f64 = 1.0 / 200.0;
/// The sample is thinned once the forecaster takes this much memory. One batch adds under 30 kB.
const MAX_BYTES: usize = 365_000;
/// The share of the sample that is kept then.
const THINNING: f64 = 0.9;
/// The bytes of a miniature's entry, and what a weight or cost and a deadline add to that.
const ENTRY_BYTES: f64 = 38.0;
const CHARGE_BYTES: f64 = 12.0;
const DEADLINE_BYTES: f64 = 40.0;
/// Each change disturbs the miniatures, so the sample stays while it is within these multiples of
/// the size that it should have.
const TOLERATED: RangeInclusive<f64> = 0.5..=1.1;
/// The miniatures replay this many calls at a time, one after the other, so that each stays in the
/// processor's cache for a while.
const BATCH: usize = 128;
/// A forecast rests on at least this many gets.
const ENOUGH_GETS: f64 = 2_000.0;
/// Chance does not make the cache's misses differ by this share from what the sample suggests.
const LARGE_GAP: f64 = 0.2;
const LOTS: f64 = (1_u64 << 32) as f64;

#[derive(Clone)]
pub(crate) struct Forecaster {
    /// The highest lot in the sample.
    pub(crate) last_lot: u32,
    /// What is left of `ENTRIES` within `MAX_BYTES`.
    entries: f64,
    /// The cache's options when the miniatures were last adjusted to them.
    config: Config,
    /// What the cache's first shard held then.
    held: Size,
    miniatures: [Box<dyn Miniature>; 5],
    log: Vec<Event>,
    now: Option<Now>,
    habits: Habits,
    counts: Counts,
}

/// All that a reset forgets. The gets and misses are scaled up from the sample to all keys.
#[derive(Clone, Default)]
struct Counts {
    /// The cache's own statistics at the reset.
    start: Stats,
    logged_gets: u64,
    replayed_gets: u64,
    misses: [f64; 5],
    /// The misses of the cache itself, on the sampled keys.
    sampled_misses: f64,
}

/// What the program does after a miss. A miniature that misses where the cache hit must do the same.
#[derive(Clone)]
struct Habits {
    /// The latest misses, by hash. A write of such a key is taken for its fill.
    pending: [Option<KeyHash>; 256],
    /// These three fade, so that they follow the program.
    misses: u32,
    fills: u32,
    other_inserts: u32,
    /// The times to live of the cached keys that have their own.
    times_to_live: HashTable<(KeyHash, f32)>,
}

impl Forecaster {
    pub(crate) fn new(
        new: NewMiniature,
        config: Config,
        time: &TimeSource,
        now: Option<Now>,
    ) -> Box<Self> {
        let share = share_for(ENTRIES, &config, Size::ZERO);
        Box::new(Self {
            last_lot: last_lot_of(share),
            entries: ENTRIES,
            config,
            held: Size::ZERO,
            miniatures: MULTIPLES.map(|multiple| new(scaled(&config, share, multiple), time, now)),
            log: Vec::with_capacity(BATCH),
            now: now.map(Now::as_exact),
            habits: Habits {
                pending: [None; 256],
                misses: 0,
                fills: 0,
                other_inserts: 0,
                times_to_live: HashTable::new(),
            },
            counts: Counts::default(),
        })
    }

    #[inline]
    pub(crate) fn samples(&self, hash: KeyHash) -> bool {
        self.lot(hash) <= self.last_lot
    }

    #[inline]
    pub(crate) fn lot(&self, hash: KeyHash) -> u32 {
        if self.config.is_shared { hash.lot() } else { hash.bits() }
    }

    fn share(&self) -> f64 {
        (f64::from(self.last_lot) + 1.0) / LOTS
    }

    pub(crate) fn on_miss(&mut self, hash: KeyHash) -> Call {
        self.counts.sampled_misses += self.share().recip();
        let habits = &mut self.habits;
        habits.pending[usize::from(hash.tag())] = Some(hash);
        habits.misses += 1;
        habits.fade();
        Call::Get
    }

    /// `has_loaders` says that the program has given the cache a closure to fill a miss with.
    pub(crate) fn on_hit(&self, hash: KeyHash, charge: Charge, has_loaders: bool) -> Call {
        let Habits { misses, fills, other_inserts, times_to_live, .. } = &self.habits;
        // Few misses are filled where most are for keys that do not exist, and few inserts are fills
        // where most data is written through. If both are few, the program does not load on a miss.
        if !has_loaders && 2 * fills < *misses && fills < other_inserts {
            return Call::Get;
        }
        let own = times_to_live.find(hash.widened(), |it| it.0 == hash);
        let time_to_live = own.map(|it| Duration::try_from_secs_f32(it.1).unwrap_or(Duration::MAX));
        Call::GetOrLoad(Prepared { charge, time_to_live, ..Prepared::PLAIN })
    }

    /// A write that is about to be applied. `is_cached` tells of any key whether the cache has it.
    pub(crate) fn on_write(
        &mut self,
        hash: KeyHash,
        prepared: Prepared,
        has_key: bool,
        is_cached: impl Fn(KeyHash) -> bool,
    ) -> Call {
        self.allow_for(prepared);
        let (habits, is_new) = (&mut self.habits, !is_cached(hash));
        if is_new || !prepared.keeps_deadline {
            habits.set_time_to_live(hash, prepared.time_to_live, is_cached);
        }
        let is_fill =
            habits.pending[usize::from(hash.tag())].take_if(|it| *it == hash).is_some() && is_new;
        habits.fills += u32::from(is_fill);
        habits.other_inserts += u32::from(is_new && !is_fill);
        habits.fade();
        match (is_fill, has_key) {
            (true, _) => Call::Fill(prepared),
            (_, true) => Call::Write(prepared),
            _ => Call::Change(prepared),
        }
    }

    /// An entry whose time to live ends at `life` has come in by no call.
    pub(crate) fn on_entry(&self, charge: Charge, life: Nanos) -> Call {
        let left = self.now.filter(|_| life != NEVER).map(|now| life.saturating_sub(now.at));
        let time_to_live = left.map(Duration::from_nanos);
        Call::Fill(Prepared { charge, time_to_live, ..Prepared::PLAIN })
    }

    /// Thins the sample before a weight, a cost or a deadline makes every entry larger.
    fn allow_for(&mut self, entry: Prepared) {
        let expires = entry.time_to_live.is_some()
            || self.config.time_to_live.min(self.config.time_to_idle) != NEVER;
        // Weights are there from the start, so `MAX_BYTES` alone finds how many entries fit.
        let is_free = entry.charge == Charge::PLAIN || self.config.is_weighted && !expires;
        let charge = if is_free { 0.0 } else { CHARGE_BYTES };
        let deadline = if expires { DEADLINE_BYTES } else { 0.0 };
        let entries = ENTRIES * ENTRY_BYTES / (ENTRY_BYTES + charge + deadline);
        if entries < self.entries {
            self.replay();
            self.entries = entries;
            self.set_share(
                self.config,
                share_for(entries, &self.config, self.held).min(self.share()),
            );
        }
    }

    /// Logs a call on a sampled key, and says whether the miniatures have just caught up.
    pub(crate) fn log(&mut self, hash: KeyHash, call: Call, now: Option<Now>) -> bool {
        // `allow_for` may just have dropped the key.
        if !self.samples(hash) {
            return false;
        }
        if let Some(now) = now.filter(|now| self.now.is_none_or(|latest| latest.at < now.at)) {
            self.now = Some(now.as_exact());
        }
        self.counts.logged_gets += u64::from(call.is_get());
        self.log.push(Event { hash: KeyHash::with_lot(self.lot(hash)), call, now: self.now });
        let is_full = self.log.len() == BATCH;
        if is_full {
            self.replay();
        }
        is_full
    }

    fn replay(&mut self) {
        let share = self.share();
        for (miniature, misses) in self.miniatures.iter_mut().zip(&mut self.counts.misses) {
            *misses += f64::from(miniature.replay(&self.log)) / share;
        }
        self.counts.replayed_gets = self.counts.logged_gets;
        self.log.clear();
    }

    /// Fits the sample and the miniatures to a cache with `config`, whose first shard holds `held`.
    /// Returns the lots that have joined the sample, if any.
    pub(crate) fn adjust(&mut self, config: &Config, held: Size) -> Option<RangeInclusive<u32>> {
        self.replay();
        self.held = held;
        let (old, most) = (self.last_lot, 1.0 / config.shards as f64);
        let (present, mut wanted) = (self.share().min(most), share_for(self.entries, config, held));
        if self.bytes() > MAX_BYTES {
            let thinner = THINNING * present;
            self.entries *= (thinner / wanted).min(THINNING);
            wanted = wanted.min(thinner);
        } else if TOLERATED.contains(&(present / wanted)) && wanted < most {
            wanted = present;
        }
        self.set_share(*config, wanted);
        (self.last_lot > old).then(|| old + 1..=self.last_lot)
    }

    fn set_share(&mut self, config: Config, share: f64) {
        let old = (self.last_lot, self.config.capacity, self.config.decay);
        (self.last_lot, self.config) = (last_lot_of(share), config);
        if old != (self.last_lot, config.capacity, config.decay) {
            let share = self.share();
            for (miniature, multiple) in self.miniatures.iter_mut().zip(MULTIPLES) {
                miniature.adjust(&scaled(&config, share, multiple), self.last_lot, self.now);
            }
        }
    }

    /// The cache has been emptied.
    pub(crate) fn clear(&mut self) {
        self.replay();
        self.miniatures.iter_mut().for_each(|miniature| miniature.clear());
    }

    /// Counts anew from `start`, the statistics of the whole cache. The miniatures stay as they are.
    pub(crate) fn reset(&mut self, start: Stats) {
        self.replay();
        self.counts = Counts { start, ..Counts::default() };
    }

    /// `stats` are those of the whole cache.
    pub(crate) fn forecast(&self, stats: Stats) -> Option<Forecast> {
        let Counts { start, logged_gets, replayed_gets, misses, sampled_misses } = self.counts;
        // Another thread may have reset the counts since the statistics were read.
        let gets = stats.gets.saturating_sub(start.gets) as f64;
        let hits = (stats.hits.saturating_sub(start.hits) as f64).min(gets);
        let real = gets - hits;
        // If the cache was nearly empty but for what these gets brought in, the sizes differ only as
        // the gets add up. Otherwise the sample itself must have enough of them.
        let began_empty = (stats.inserts as f64 - real) * self.share() < self.entries / 8.0;
        if gets * if began_empty { 1.0 } else { self.share() } < ENOUGH_GETS {
            return None;
        }
        // The calls that wait in the log are taken to be like the others.
        let misses = misses.map(|it| it * logged_gets as f64 / replayed_gets.max(1) as f64);
        // By chance a sample has a few percent too many keys or too few, which `scale` undoes. A much
        // larger gap comes from busy keys that always miss, and those would miss at any size.
        let gap = if sampled_misses > 0.0 { real / sampled_misses - 1.0 } else { 0.0 };
        let scale = 1.0 + gap * (1.0 - gap * gap / (LARGE_GAP * LARGE_GAP)).max(0.0);
        let at_any_size = real - scale * sampled_misses;
        // The middle miniature shows by how much a miniature differs from a cache on the same keys. A
        // larger one has a part of its misses, and so that part of its error.
        let (middle, error) = (misses[MIDDLE], misses[MIDDLE] - sampled_misses);
        let mut hit_ratios = misses.map(|own| {
            let part = if own < middle { own / middle } else { 1.0 };
            1.0 - (scale * (own - part * error) + at_any_size) / gets
        });
        hit_ratios[MIDDLE] = hits / gets;
        Some(Forecast::new(self.config.capacity, hit_ratios))
    }

    pub(crate) fn bytes(&self) -> usize {
        let miniatures: usize = self.miniatures.iter().map(|miniature| miniature.bytes()).sum();
        size_of::<Self>()
            + allocated(&self.log)
            + self.habits.times_to_live.allocation_size()
            + miniatures
    }
}

impl Habits {
    fn fade(&mut self) {
        if self.misses + self.other_inserts > 4_096 {
            for count in [&mut self.misses, &mut self.fills, &mut self.other_inserts] {
                *count /= 2;
            }
        }
    }

    fn set_time_to_live(
        &mut self,
        hash: KeyHash,
        time: Option<Duration>,
        is_cached: impl Fn(KeyHash) -> bool,
    ) {
        let times = &mut self.times_to_live;
        if let Ok(old) = times.find_entry(hash.widened(), |it| it.0 == hash) {
            old.remove();
        }
        let Some(time) = time else { return };
        if times.len() == times.capacity() {
            times.retain(|it| is_cached(it.0));
            times.reserve(times.len() / 4, |it| it.0.widened());
        }
        times.insert_unique(hash.widened(), (hash, time.as_secs_f32()), |it| it.0.widened());
    }
}

/// The share of the keys that gives the middle miniature so many `entries`, and lies in the first
/// shard. With weights, the entries that this shard has `held` show how many a full cache has.
fn share_for(entries: f64, config: &Config, held: Size) -> f64 {
    let capacity = config.capacity as f64;
    let mut when_full = capacity;
    if config.is_weighted {
        // The first entries may be unlike the rest, so the estimate reaches only so far beyond them.
        let growth = (capacity / held.weight.max(1) as f64).min(8.0 * config.shards as f64);
        when_full = when_full.min(held.entries as f64 * growth);
    }
    // The bound comes in gradually, or an estimate that wavers would change the sample again and again.
    let shortfall = (LARGE / when_full).max(1.0);
    let most = SHARE_OF_LARGE * shortfall * shortfall;
    (entries / when_full).min(most).min(1.0 / config.shards as f64)
}

fn last_lot_of(share: f64) -> u32 {
    (share * LOTS - 1.0) as u32
}

/// The options of the miniature that stands for `multiple` times the capacity, on a `share` of the keys.
fn scaled(config: &Config, share: f64, multiple: f64) -> Config {
    let capacity = (config.capacity as f64 * share * multiple + 0.5) as usize;
    let decay = match config.decay.0 {
        Rate::HalfLifeInAccesses(accesses) => Decay::half_life_in_accesses(accesses * share),
        _ => config.decay,
    };
    // With weights the share is not known yet, and the size of history cannot change later.
    let history = config.history.filter(|&keys| keys == 0 || !config.is_weighted);
    Config {
        capacity,
        decay,
        history: history
            .map(|keys| ((keys as f64 * share) as usize).min(capacity.saturating_mul(3))),
        history_kind: HistoryKind::Table,
        role: Role::Miniature,
        is_shared: false,
        shares_reads: false,
        shards: 1,
        ..*config
    }
}
