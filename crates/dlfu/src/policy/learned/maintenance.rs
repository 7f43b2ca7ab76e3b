//! The work that the policy does now and then, as part of an access: it caps ages, follows the size
//! of the cache, settles the guard's accounts, and updates the model. Each takes bounded time, except
//! for the rare choice of another sample for the guard.

use alloc::boxed::Box;

use pqueue_core::{Order, Slot};

use super::grid::{EMPTY, Grid, record};
use super::guard::Guard;
use super::history::SCAN_PERIOD;
use super::model::Model;
use super::state::{AccessState, MAX_AGE, RecentWindow, TIME_CONSTANT, TURNOVER, decay};
use super::{Learned, TINY, UNTRAINED_EVICTIONS};
use crate::Count;
use crate::config::{Reorder, Role};
use crate::policy::SharedModel;
use crate::table::Entries;

/// A cache samples less as it grows older, so that it has always sampled about this many misses.
const SAMPLED_MISSES: f32 = 32_768.0;
/// The histograms of a larger cache are scaled down to those of one of this size.
const SAMPLED_ENTRIES: f32 = 16_384.0;
/// A cache of this many entries prepares its history shortly before it is full.
const LARGE: f32 = 65_536.0;
/// From this many hits for each miss on, the time that a hit takes matters more than the exact order
/// of the entries. So the guard may not make hits move their entries.
const MOSTLY_HITS: f32 = 24.0;
/// A hit leaves an entry alone that was hit within this many ticks. In a shared cache, that keeps hot
/// entries in the caches of all cores. Otherwise it pays only with `MOSTLY_HITS`, where the processor
/// can predict it.
const RECENT: RecentWindow = RecentWindow::of(32);

/// The most entries that a shard has held lately. History and the guard's sample forget when they
/// change their size, so they follow this, and outlast a dip such as the eviction of a batch.
#[derive(Clone, Copy, Default)]
pub(super) struct Peak {
    entries: u32,
    /// For how many turnovers the shard has held far fewer.
    turnovers_below: f32,
}

impl Peak {
    const MEMORY: f32 = 8.0;

    fn follow(&mut self, entries: u32, turnovers: f32) {
        let is_near = entries >= self.entries - self.entries / 4;
        self.turnovers_below = if is_near { 0.0 } else { self.turnovers_below + turnovers };
        if entries > self.entries || self.turnovers_below > Self::MEMORY {
            *self = Self { entries, turnovers_below: 0.0 };
        }
    }
}

impl<O: Order<Priority = Count>> Learned<O> {
    fn peak_population(&self) -> usize {
        self.population.max(self.peak.entries as usize)
    }

    /// The population of all shards together.
    fn total_population(&self) -> f32 {
        self.population as f32 * self.config.shards as f32
    }

    /// What one key counts for in the histograms.
    fn key_weight(&self) -> f32 {
        (SAMPLED_ENTRIES / self.total_population()).min(1.0)
    }

    /// Whether this is a tiny cache of equal entries that has not evicted much.
    pub(super) fn may_stay_untrained(&self) -> bool {
        let is_tiny = self.population <= TINY && self.config.shards == 1;
        is_tiny && self.victims.queues.tiers() <= 1 && self.victims.evictions < UNTRAINED_EVICTIONS
    }

    /// A victim has returned that LRU would probably have kept. Until there is a guard to weigh such
    /// losses against wins, the policy is LRU.
    #[cold]
    pub(super) fn on_unguarded_loss(&mut self) {
        if !self.is_eager {
            self.is_eager = true;
            self.clock.hasten_maintenance();
        }
        self.victims.protect(u32::MAX);
    }

    #[cold]
    pub(super) fn start_learning(&mut self) {
        self.model.get_or_insert_with(Model::new);
        self.set_population(self.population);
    }

    /// Derives the clock's steps, the rate of sampling and the size of history from the population.
    pub(super) fn set_population(&mut self, entries: usize) {
        self.population = entries.clamp(1, pqueue_core::MAX_LEN);
        let longest =
            self.guard.as_ref().map_or(TURNOVER, |it| it.longest_interval(self.clock.now()));
        self.clock.set_steps(
            self.population,
            self.is_eager || self.config.role == Role::Sampled,
            longest,
        );
        // A cache that has seen much loses nothing by sampling only a part of what comes.
        let turnovers = self.model.as_ref().map_or(0.0, |model| model.density.turnovers);
        let misses = (turnovers + 1.0) * self.total_population();
        let sparsest = (self.total_population() / 2_048.0).max(8.0);
        let one_in = 1 << ((misses / SAMPLED_MISSES).clamp(1.0, sparsest) as u64).ilog2();
        self.hit_weight = self.key_weight() * self.clock.sample(one_in) as f32;
        let skips = self.config.is_shared || self.clock.hits_per_miss >= MOSTLY_HITS;
        self.recent = if skips && !self.is_eager { RECENT } else { RecentWindow::CLOSED };
        self.sample_weight = self.key_weight() * one_in as f32;
        let entries = self.peak_population().min(self.config.shard_capacity().max(1));
        let is_short =
            self.model.is_none() && self.config.history.is_none() && self.may_stay_untrained();
        self.history.set_limit(if is_short { entries } else { self.config.history_limit(entries) });
    }

    /// The population is what the shard held when it last had to evict, or what it holds now if that
    /// is more. Until then it is as many entries like those held as would fill the shard.
    pub(super) fn estimate_population(&mut self, table: &impl Entries) {
        if self.len_when_full > 0 {
            return self.set_population(self.len_when_full.max(table.len()));
        }
        let (capacity, weight) = (self.config.shard_capacity(), table.size().weight);
        if !self.config.is_weighted || weight == 0 {
            return self.set_population(capacity);
        }
        let estimate = table.len() as f64 * capacity as f64 / weight as f64;
        // A shard may hold more than an average shard's weight.
        self.set_population((estimate as usize).max(table.len()).min(capacity));
    }

    /// Only now is it known how much the shard may hold.
    #[cold]
    pub(super) fn on_first_eviction(&mut self, table: &impl Entries) {
        self.estimate_population(table);
        self.adjust_sample(table);
    }

    /// Starts the guard, or starts it anew if it follows far too few keys or too many.
    fn adjust_sample(&mut self, table: &impl Entries) {
        let entries = self.inequality.as_equal_entries(self.peak_population(), &self.config);
        let sample = self.sample.adjusted(entries, self.config.shards);
        if sample != self.sample && self.model.is_some() {
            self.sample = sample;
            self.guard = Some(Box::new(Guard::new(table, sample, self.clock.now())));
            self.set_population(self.population);
        }
    }

    fn settle_guard(&mut self, table: &impl Entries, turnovers: f32) {
        let (Some(guard), now) = (&mut self.guard, self.clock.now()) else { return };
        if self.len_when_full > 0 {
            guard.count_evictions(self.clock.latest_misses);
        }
        guard.settle(&self.config, table.size(), turnovers, now);
        self.is_eager = self.config.reorder == Reorder::Eager
            || guard.needs_eager_hits && self.clock.hits_per_miss < MOSTLY_HITS;
        self.victims.protect(guard.protected_age(now));
    }

    #[inline]
    pub(super) fn maintain_if_due(&mut self, table: &mut impl Entries) {
        if self.clock.is_maintenance_due() {
            self.maintain(table);
        }
    }

    #[cold]
    #[inline(never)]
    fn maintain(&mut self, table: &mut impl Entries) {
        self.count_pending_miss();
        let turnovers = self.clock.begin_maintenance();
        self.cap_ages(table, turnovers);
        self.lifetime.maintain(self.clock.now());
        self.history.age_counts(decay(f64::from(turnovers) / TIME_CONSTANT).recip());
        self.settle_guard(table, turnovers);
        self.peak.follow(table.len() as u32, turnovers);
        self.estimate_population(table);
        self.adjust_sample(table);
        if self.total_population() >= LARGE && table.len() >= self.population / 16 * 13 {
            self.history.prepare(self.population);
        }
        if self.config.is_shared {
            self.unshared_turnovers += turnovers;
        } else if let Some(mut model) = self.model.take() {
            self.update_if_due(table, &mut model, turnovers);
            self.model = Some(model);
        }
    }

    /// A state has only 19 bits of time. So that an old time is never mistaken for a recent one, this
    /// visits all entries in 256 turnovers and all of history in `SCAN_PERIOD`.
    fn cap_ages(&mut self, table: &mut impl Entries, turnovers: f32) {
        let now = self.clock.now();
        let slots = table.slot_bound();
        for _ in 0..((slots as f32 * turnovers / 256.0) as u32 + 1).min(slots) {
            self.cursor = if self.cursor + 1 < slots { self.cursor + 1 } else { 0 };
            if self.cursor == 0 {
                self.victims.queues.cap_ages(now);
            }
            let state = table.try_meta(self.cursor).map(|meta| AccessState(meta.state));
            if let Some(state) = state.filter(|state| state.age(now) > MAX_AGE) {
                table.meta_mut(self.cursor).state = state.with_age(MAX_AGE, now).0;
            }
        }
        let weight = self.key_weight();
        let cells = (self.history.cells() as f32 * turnovers / SCAN_PERIOD) as usize + 1;
        self.history.scan(cells, now, |wait, is_forgotten| {
            if let Some(model) = self.model.as_mut().filter(|_| is_forgotten) {
                record(&mut model.histograms.censored, wait, weight);
            }
        });
    }

    /// Lets `turnovers` of the whole cache pass, and updates the hit densities if it is time.
    ///
    /// The keys that still wait for a reuse are evidence too, so a sample of them is counted.
    fn update_if_due(&mut self, table: &impl Entries, model: &mut Model, turnovers: f32) {
        let population = self.total_population();
        if !model.advance(turnovers, population, population * self.key_weight()) {
            return;
        }
        let mut waiting = EMPTY;
        // Shards are alike, so this one stands for all.
        self.record_waiting(table, &mut waiting, self.key_weight() * self.config.shards as f32);
        model.update(&waiting, population * self.key_weight());
        if self.config.inverts_model {
            model.density.invert();
        }
        self.victims.end_round();
    }

    /// Adds a sample of the entries and of history to `grid`, with a `weight` for each key of the shard.
    fn record_waiting(&mut self, table: &impl Entries, grid: &mut Grid, weight: f32) {
        let now = self.clock.now();
        let sample = (self.total_population() as usize / 64).clamp(96, 1_024);
        let stride = (table.slot_bound() as usize / sample) | 1;
        let slots = (self.cursor % stride as Slot..table.slot_bound()).step_by(stride);
        for meta in slots.filter_map(|slot| table.try_meta(slot)) {
            record(grid, AccessState(meta.state).wait(now), weight * stride as f32);
        }
        let (all, cells) = (self.history.cells(), self.history.cells_for(2 * sample));
        let weight = weight * all as f32 / cells.min(all) as f32;
        self.history.scan(cells, now, |wait, _| record(grid, wait, weight));
    }

    /// All keys are about to be lost from view. That they have waited in vain until now is evidence.
    pub(super) fn censor_all(&mut self, table: &impl Entries) {
        if let Some(mut model) = self.model.take() {
            self.record_waiting(table, &mut model.histograms.censored, self.key_weight());
            self.model = Some(model);
        }
    }

    /// Whether this is a shard that has something for the others to learn from.
    pub(crate) fn has_news(&self) -> bool {
        self.unshared_turnovers > 0.0
    }

    /// Adds this shard's histograms to the shared model, and takes that model's hit densities.
    pub(crate) fn share(&mut self, table: &impl Entries, shared: &mut SharedModel) {
        let turnovers = core::mem::take(&mut self.unshared_turnovers) / self.config.shards as f32;
        let Some(mut own) = self.model.take() else { return };
        let shared = shared.get_or_insert_with(Model::new);
        shared.histograms.absorb(&mut own.histograms);
        self.update_if_due(table, shared, turnovers);
        own.density.clone_from(&shared.density);
        self.victims.end_round();
        self.model = Some(own);
    }

    #[cfg(feature = "serde")]
    pub(crate) fn model(&self) -> Option<&Model> {
        self.model.as_deref()
    }

    /// Takes the model of a snapshot. A shard takes only the hit densities, since the histograms
    /// belong in the shared model.
    #[cfg(feature = "serde")]
    pub(crate) fn adopt(&mut self, model: &Model) {
        self.start_learning();
        match &mut self.model {
            Some(own) if self.config.is_shared => own.density.clone_from(&model.density),
            own => *own = Some(Box::new(model.clone())),
        }
        self.victims.end_round();
    }
}
