//! Changes to all entries at once, and figures.

use alloc::vec::Vec;

use pqueue_core::{Order, Slot};

use super::Learned;
use super::history::History;
#[cfg(feature = "serde")]
use super::knowledge::Knowledge;
use super::pace::Pace;
use super::victims::Victims;
use super::word::{OLDEST, TIME_CONSTANT, Time, Word};
use crate::Count;
use crate::hash::KeyHash;
use crate::settings::Settings;
use crate::stats::CountSummary;
use crate::table::Notes;
use crate::tuning::Tuning;

/// A smaller cache fits in the processor's own, where prefetching only costs instructions.
const PREFETCH_FROM: usize = 8_192;
/// A cache with fewer slots has no tables until it has to evict.
const LEARN_FROM: usize = 128;

/// A *trail* is a word as it would be if the clock stood at 0.
pub(crate) fn age_of_trail(trail: u32) -> u32 {
    Word(trail).age(Time::of(0)).min(OLDEST)
}

impl<O: Order<Priority = Count>> Learned<O> {
    pub(crate) fn new(settings: Settings) -> Self {
        let mut learned = Self {
            weight: 1.0,
            pace: Pace::default(),
            knowledge: None,
            last_miss: None,
            history_hits: 0,
            victims: Victims::new(),
            history: History::new(settings.history_kind, 0),
            unshared: 0.0,
            hand: 0,
            population: 0,
            settings,
        };
        learned.set_population(settings.share());
        learned
    }

    pub(crate) fn reserve(&mut self, entries: &impl Notes, slots: usize) {
        self.victims.prefetches = slots.saturating_mul(self.settings.shards) >= PREFETCH_FROM;
        self.victims.lanes.reserve(slots);
        if entries.len() > 0 {
            self.fit_population(entries);
        }
        if slots >= LEARN_FROM {
            self.start_learning();
        }
    }

    pub(crate) fn set_capacity(&mut self, entries: &impl Notes, capacity: usize) {
        self.flush_miss(entries);
        self.settings.capacity = capacity;
        self.fit_population(entries);
    }

    /// Follows the entries to their new slots.
    pub(crate) fn renumber(&mut self, entries: &impl Notes, moved: &[Slot]) {
        self.victims.lanes.renumber(moved, entries.len());
        // A cache that is so far from full has little use for history.
        if entries.len() < self.population / 8 {
            self.flush_miss(entries);
            self.history.clear();
        }
    }

    /// A shard takes only the values: the evidence goes to the commons.
    #[cfg(feature = "serde")]
    pub(crate) fn adopt(&mut self, knowledge: &Knowledge) {
        self.start_learning();
        match &mut self.knowledge {
            Some(own) if self.settings.is_shared => own.values.clone_from(&knowledge.values),
            own => *own = Some(Box::new(knowledge.clone())),
        }
        self.victims.end_round();
    }

    pub(crate) fn clear(&mut self, entries: &impl Notes) {
        self.flush_miss(entries);
        self.victims = Victims::new();
        self.history.clear();
    }

    /// Every slot, the oldest first.
    pub(crate) fn slots_in_order(&self, entries: &impl Notes) -> Vec<Slot> {
        let mut slots: Vec<Slot> = self.victims.lanes.iter().map(|(_, slot)| slot).collect();
        slots.sort_by_key(|&slot| {
            core::cmp::Reverse(Word(entries.note(slot).word).age(self.pace.now()))
        });
        slots
    }

    pub(crate) fn trail(&self, entries: &impl Notes, slot: Slot) -> u32 {
        let word = Word(entries.note(slot).word).unmarked();
        word.aged(word.age(self.pace.now()).min(OLDEST), Time::of(0)).0
    }

    /// Takes in an entry with this `trail`, or else with this count. No access.
    pub(crate) fn restore(
        &mut self,
        entries: &mut impl Notes,
        slot: Slot,
        count: f64,
        trail: Option<u32>,
    ) {
        self.flush_miss(entries);
        let now = self.pace.now();
        self.history.take(entries.note(slot).hash, now);
        let word = trail.map_or_else(
            || Word::of_count(count, now),
            |trail| Word(trail).aged(age_of_trail(trail), now).unmarked(),
        );
        entries.note_mut(slot).word = word.0;
        self.admitted(slot, word, entries.worth(slot));
    }
}

impl<O: Order<Priority = Count>> Learned<O> {
    pub(crate) fn tuning(&self) -> Tuning {
        let values = self.knowledge.as_ref().map(|knowledge| &knowledge.values);
        Tuning {
            time_constant: TIME_CONSTANT,
            window: values.map_or(1.0, |values| values.half_life_of_new().min(1.0).into()),
            guarded: values.is_some_and(|values| values.are_returns_late),
        }
    }

    #[cfg(feature = "serde")]
    pub(crate) fn knowledge(&self) -> Option<&Knowledge> {
        self.knowledge.as_deref()
    }

    pub(crate) fn history_hits(&self) -> u64 {
        self.history_hits + u64::from(self.last_miss_is_known())
    }

    pub(crate) fn count_of(&self, entries: &impl Notes, slot: Slot) -> f64 {
        Word(entries.note(slot).word).count(self.pace.now())
    }

    pub(crate) fn count_in_history(&self, hash: KeyHash) -> Option<f64> {
        let mut word = self.history.get(hash, self.pace.now());
        if self.last_miss == Some(hash) && self.history.is_kept() {
            word = Some(
                word.map_or(Word::missed(self.pace.now()), |word| word.returned(self.pace.now())),
            );
        }
        Some(word?.count(self.pace.now()))
    }

    pub(crate) fn history_counts(&self) -> CountSummary {
        let now = self.pace.now();
        let mut summary = CountSummary::default();
        // The latest miss stands in for its key's older word.
        let mut outdated = self.last_miss.and_then(|hash| self.history.get(hash, now));
        for word in self.history.words(now) {
            if outdated.take_if(|outdated| *outdated == word).is_none() {
                summary.add(word.count(now));
            }
        }
        if let Some(count) = self.last_miss.and_then(|hash| self.count_in_history(hash)) {
            summary.add(count);
        }
        summary
    }

    pub(crate) fn validate(&self, entries: &impl Notes, parked: usize) {
        self.victims.lanes.validate(entries.len() - parked);
        for (_, slot) in self.victims.lanes.iter() {
            let age = Word(entries.note(slot).word).age(self.pace.now());
            assert!(age < 3 * OLDEST, "an age is about to go round");
        }
    }
}
