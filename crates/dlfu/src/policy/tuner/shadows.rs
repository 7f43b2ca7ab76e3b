//! A small *shadow* cache for each setting sees the same sample of the keys, chosen by hash.

use std::sync::{Arc, Mutex, PoisonError};

use pqueue_wheel::WheelOrder;

use super::referee::{COLLAPSE_AGEING, Epoch, Referee};
use super::settings::{SETTINGS, Tuning};
use super::window::Window;
use crate::Count;
use crate::charge::Charge;
use crate::hash::KeyHash;
use crate::limits::Limits;
use crate::policy::decayed::Decayed;
use crate::settings::Settings;
use crate::table::{Entry, Note, Notes, Table};

/// A shadow has this share of the cache's entries, within the bounds below. The shadows together
/// take five times that share of the cache's time.
const SHARE: usize = 48;
/// Fewer entries are too noisy a model.
const MIN_SIZE: usize = 64;
const MAX_SIZE: usize = 1_024;

/// A cache of hashes under one setting.
struct Shadow {
    table: Table<(), ()>,
    counts: Decayed<WheelOrder<Count>>,
    window: Window,
    limits: Limits,
}

impl Shadow {
    /// A shadow of `size` entries, or of a `budget` that about that many fill.
    fn new(size: usize, budget: Option<usize>, setting: Tuning) -> Self {
        let capacity = budget.unwrap_or(size);
        let settings = Settings { weighted: budget.is_some(), ..Settings::new(capacity) };
        let mut counts = Decayed::new(settings, 0);
        counts.set_population(size);
        let mut window = Window::new(&mut counts, setting);
        window.fresh = 0.0;
        Self { table: Table::default(), counts, window, limits: Limits::of(capacity, usize::MAX) }
    }

    /// A get, and an insert on a miss. Says whether it hit.
    #[inline]
    fn request(&mut self, hash: KeyHash, charge: Charge) -> bool {
        let Self { table, counts, window, limits } = self;
        window.rescale_if_due(counts, table);
        if let Some(slot) = table.look_up(hash) {
            counts.hit(table, slot);
            return true;
        }
        let claim = counts.claim(table, hash);
        let needed = Limits::one(charge.weight);
        while !(*limits - table.held()).covers(needed) {
            let victim = limits.covers(needed).then(|| window.evict(counts, table));
            let Some(Some(victim)) = victim else { return false };
            table.remove(victim);
        }
        if table.len() == table.slots() {
            table.grow_to((2 * table.len()).max(4).min(limits.entries as usize));
            window.reserve(table.slots());
        }
        let slot = table
            .insert(Entry { key: (), value: (), note: Note { word: claim.word(), hash } }, charge);
        window.admitted(counts, table, slot, claim);
        false
    }
}

/// The shadows, and the score that is kept of them.
struct Tuner {
    shadows: [Shadow; SETTINGS.len()],
    size: usize,
    epoch: Epoch,
    referee: Referee,
}

impl Tuner {
    fn new(size: usize, budget: Option<usize>) -> Self {
        let shadows = SETTINGS.map(|setting| Shadow::new(size, budget, setting));
        Self { shadows, size, epoch: Epoch::default(), referee: Referee::default() }
    }

    fn epoch_len(&self) -> usize {
        (self.size / 2).max(MIN_SIZE / 4)
    }

    /// One shadow after another, which the processor's caches and branch predictor like better.
    fn observe(&mut self, samples: &[(KeyHash, Charge)], own_hits: usize) {
        for (shadow, hits) in self.shadows.iter_mut().zip(&mut self.epoch.hits) {
            *hits += samples.iter().filter(|&&(hash, charge)| shadow.request(hash, charge)).count()
                as f64;
        }
        self.epoch.requests += samples.len() as f64;
        self.epoch.own_hits += own_hits as f64;
        if self.epoch.requests >= self.epoch_len() as f64 {
            let ageing = self.referee.judge(std::mem::take(&mut self.epoch), self.size as f64);
            self.shadows
                .iter_mut()
                .zip(ageing)
                .for_each(|(shadow, factor)| shadow.counts.increment.jump(factor));
        }
    }
}

/// What a cache is to do after a batch of samples.
pub(crate) struct Advice {
    pub(crate) setting: Tuning,
    /// The factor by which to age all counts: nearly always 1.
    pub(crate) ageing: f64,
}

/// A cache's end of a tuner: it gathers samples, and hands them over in batches.
pub(crate) struct Sampler {
    tuner: Arc<Mutex<Tuner>>,
    samples: Vec<(KeyHash, Charge)>,
    /// How many of `samples` hit.
    hits: usize,
    batch: usize,
    /// The keys whose [`KeyHash::lot`] is below this are sampled.
    pub(crate) threshold: u64,
    collapses_seen: u64,
    entries: usize,
}

impl Sampler {
    /// For a cache of `entries` entries; or with weights, for one whose `budget` that many fill.
    pub(crate) fn new(entries: usize, budget: Option<usize>, start: Tuning) -> Self {
        let entries = entries.max(1);
        let size = (entries / SHARE).clamp(MIN_SIZE, MAX_SIZE).min(entries);
        let mut tuner = Tuner::new(
            size,
            budget.map(|budget| (budget as u128 * size as u128 / entries as u128) as usize),
        );
        tuner.referee.leader = SETTINGS.iter().position(|setting| *setting == start).unwrap_or(0);
        Self {
            batch: tuner.epoch_len(),
            tuner: Arc::new(Mutex::new(tuner)),
            samples: Vec::new(),
            hits: 0,
            threshold: ((size as u64) << 32) / entries as u64,
            collapses_seen: 0,
            entries,
        }
    }

    /// Another end of the same tuner, for one of `shards` shards. Its batches are shorter, so that
    /// the shadows see the shards' requests nearly in order.
    pub(crate) fn for_shard(&self, shards: usize) -> Self {
        let (tuner, batch) = (Arc::clone(&self.tuner), (self.batch / shards).max(4));
        Self { tuner, batch, samples: Vec::new(), hits: 0, ..*self }
    }

    /// Whether the sample is still of a useful size for a cache of `entries`.
    pub(crate) fn suits(&self, entries: usize) -> bool {
        (self.entries / 4..=self.entries.saturating_mul(4)).contains(&entries)
    }

    /// Takes note of a hit or an admission of a sampled key. A miss that no insert fills is not
    /// sampled: no setting would have cached that key.
    pub(crate) fn record(&mut self, hash: KeyHash, charge: Charge, hit: bool) -> Option<Advice> {
        self.samples.push((hash, charge));
        self.hits += usize::from(hit);
        if self.samples.len() < self.batch {
            return None;
        }
        let mut tuner = self.tuner.lock().unwrap_or_else(PoisonError::into_inner);
        tuner.observe(&self.samples, std::mem::take(&mut self.hits));
        self.samples.clear();
        let Referee { leader, collapses, .. } = tuner.referee;
        let changed = std::mem::replace(&mut self.collapses_seen, collapses) != collapses;
        Some(Advice {
            setting: SETTINGS[leader],
            ageing: if changed { COLLAPSE_AGEING } else { 1.0 },
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn last_setting(keys: impl Iterator<Item = u64>) -> Tuning {
        let (mut sampler, hasher) =
            (Sampler::new(64, None, SETTINGS[0]), foldhash::fast::FixedState::default());
        keys.filter_map(|key| sampler.record(KeyHash::of(&hasher, &key), Charge::PLAIN, true))
            .last()
            .unwrap()
            .setting
    }

    #[test]
    fn a_loop_gets_the_guard_and_a_moving_window_does_not() {
        assert!(last_setting((0..10_000).map(|n| n % 100)).guarded);
        let moving = last_setting((0..10_000).map(|n| n / 3 + n % 3 * 25));
        assert!(!moving.guarded && moving.time_constant <= 4.0);
    }
}
