//! What is done now and then: capping ages, following the size, and lessons. Each takes bounded time.

use alloc::boxed::Box;

use pqueue_core::{Order, Slot};

use super::Learned;
use super::evidence::EMPTY;
use super::knowledge::Knowledge;
use super::word::{OLDEST, TIME_CONSTANT, Word, bucket, decay};
use crate::Count;
use crate::settings::Reorder;
use crate::table::Notes;

/// A cache watches less as it grows older, so that it has always watched about this many misses.
const WATCHED: f32 = 32_768.0;
/// The evidence of a larger cache is scaled down to that of one of this size.
const SAMPLED_ENTRIES: f32 = 16_384.0;

impl<O: Order<Priority = Count>> Learned<O> {
    /// The number of entries of the whole cache.
    fn whole(&self) -> f32 {
        self.population as f32 * self.settings.shards as f32
    }

    /// What each key counts for in the evidence.
    fn key_weight(&self) -> f32 {
        (SAMPLED_ENTRIES / self.whole()).min(1.0)
    }

    #[cold]
    pub(super) fn start_learning(&mut self) {
        self.knowledge.get_or_insert_with(Knowledge::new);
        self.set_population(self.population);
    }

    pub(super) fn set_population(&mut self, entries: usize) {
        self.population = entries.clamp(1, pqueue_core::MAX_LEN);
        self.pace.fit(self.population, self.settings.reorder == Reorder::Eager);
        // A cache that has seen much loses nothing by watching only a part of what comes.
        let lived = self.knowledge.as_ref().map_or(0.0, |knowledge| knowledge.values.lived);
        let most = (self.whole() / 2_048.0).max(8.0);
        let one_in =
            1 << (((lived + 1.0) * self.whole() / WATCHED).clamp(1.0, most) as u64).ilog2();
        self.pace.watch(one_in);
        self.weight = self.key_weight() * one_in as f32;
        self.history.set_limit(self.settings.history_limit(self.population));
    }

    /// With weights, the population is as many entries like those held as would fill the cache.
    pub(super) fn fit_population(&mut self, entries: &impl Notes) {
        let share = self.settings.share();
        if !self.settings.weighted || entries.weight() == 0 {
            return self.set_population(share);
        }
        let fit = entries.len() as f64 * share as f64 / entries.weight() as f64;
        // A shard may hold more than its share.
        self.set_population((fit as usize).max(entries.len()).min(share));
    }

    #[inline(always)]
    pub(super) fn keep_up_if_due(&mut self, entries: &mut impl Notes) {
        if self.pace.is_upkeep_due() {
            self.keep_up(entries);
        }
    }

    #[cold]
    #[inline(never)]
    fn keep_up(&mut self, entries: &mut impl Notes) {
        self.keeping_tally(|this| this.lap(entries));
    }

    fn lap(&mut self, entries: &mut impl Notes) {
        let turnovers = self.pace.lap();
        self.cap_ages(entries, turnovers);
        self.history.decay(decay(f64::from(turnovers) / TIME_CONSTANT).recip());
        self.fit_population(entries);
        if self.settings.is_shared {
            self.unshared += turnovers;
        } else if let Some(mut knowledge) = self.knowledge.take() {
            self.learn(entries, &mut knowledge, turnovers);
            self.knowledge = Some(knowledge);
        }
    }

    /// Goes through all entries in 256 turnovers and all history in 32, so that no time is mistaken
    /// for a later one when the clock has gone round.
    fn cap_ages(&mut self, entries: &mut impl Notes, turnovers: f32) {
        let now = self.pace.now();
        let extent = entries.extent();
        for _ in 0..((extent as f32 * turnovers / 256.0) as u32 + 1).min(extent) {
            self.hand = if self.hand + 1 < extent { self.hand + 1 } else { 0 };
            if self.hand == 0 {
                self.victims.cap_ages(now);
            }
            let word = entries.try_note(self.hand).map(|note| Word(note.word));
            if let Some(word) = word.filter(|word| word.age(now) > OLDEST) {
                entries.note_mut(self.hand).word = word.aged(OLDEST, now).0;
            }
        }
        let share = self.key_weight();
        let places = (self.history.places(0).0 as f32 * turnovers / 32.0) as usize + 1;
        self.history.sweep(places, now, |word, is_forgotten| {
            if let Some(knowledge) = self.knowledge.as_mut().filter(|_| is_forgotten) {
                knowledge.evidence.losses[word.class()][bucket(word.age(now))] += share;
            }
        });
    }

    /// Lets `turnovers` of the whole cache pass, and if it is time, values the classes anew.
    fn learn(&mut self, entries: &impl Notes, knowledge: &mut Knowledge, turnovers: f32) {
        if !knowledge.pass(turnovers, self.whole(), self.whole() * self.key_weight()) {
            return;
        }
        let now = self.pace.now();
        // Shards are alike, so one stands for all.
        let share = self.key_weight() * self.settings.shards as f32;
        let sample = (self.whole() as usize / 64).clamp(96, 1_024);
        let mut waiting = EMPTY;
        let stride = (entries.extent() as usize / sample) | 1;
        for slot in (self.hand % stride as Slot..entries.extent()).step_by(stride) {
            if let Some(word) = entries.try_note(slot).map(|note| Word(note.word)) {
                waiting[word.class()][bucket(word.age(now))] += share * stride as f32;
            }
        }
        let (all, places) = self.history.places(2 * sample);
        let weight = share * all as f32 / places.min(all) as f32;
        self.history
            .sweep(places, now, |word, _| waiting[word.class()][bucket(word.age(now))] += weight);
        knowledge.learn(&waiting, self.whole() * self.key_weight());
        self.victims.end_round();
    }

    /// Whether this is a shard that has something to tell the others.
    #[inline]
    pub(in crate::policy) fn wants_to_confer(&self) -> bool {
        self.unshared > 0.0
    }

    /// Adds what this shard has seen to what all know, and takes their values.
    pub(in crate::policy) fn confer(
        &mut self,
        entries: &impl Notes,
        common: &mut Option<Box<Knowledge>>,
    ) {
        let turnovers = core::mem::take(&mut self.unshared) / self.settings.shards as f32;
        let Some(mut own) = self.knowledge.take() else { return };
        let common = common.get_or_insert_with(Knowledge::new);
        common.evidence.absorb(&mut own.evidence);
        self.learn(entries, common, turnovers);
        own.values.clone_from(&common.values);
        self.victims.end_round();
        self.knowledge = Some(own);
    }
}
