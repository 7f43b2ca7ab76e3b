//! Who leaves next. A policy knows no keys, values, locks or shards: it sees entries as [`Notes`].

mod decayed;
mod history;
mod increment;
mod tuner;

use pqueue_core::{Order, Slot};

use crate::Count;
use crate::decay::{Decay, Rate};
use crate::expiry::Nanos;
use crate::hash::KeyHash;
use crate::settings::Settings;
use crate::stats::CountSummary;
use crate::table::{Note, Notes};
pub(crate) use decayed::Claim;
use decayed::Decayed;
pub(crate) use tuner::SETTINGS;
pub use tuner::Tuning;
use tuner::{Sampler, Tuner};

/// What the policies of one cache have in common. The first to need it fills it in.
#[derive(Default)]
pub(crate) struct Commons(Option<Sampler>);

#[repr(C)]
pub(crate) struct Policy<O> {
    counts: Decayed<O>,
    tuner: Option<Tuner>,
}

/// The calls on one entry. An insert is `claim` or `withdraw`, any number of `evict`, and then
/// `admitted` or `refused`.
impl<O: Order<Priority = Count>> Policy<O> {
    #[inline(always)]
    fn before_access(&mut self, entries: &mut impl Notes) {
        if let Some(tuner) = &mut self.tuner {
            tuner.window.rescale_if_due(&mut self.counts, entries);
        }
    }

    #[inline(always)]
    fn sample(&mut self, entries: &mut impl Notes, slot: Slot, hit: bool) {
        if let Some(tuner) = &mut self.tuner
            && entries.note(slot).hash.lot() < tuner.threshold
        {
            tuner.sample(&mut self.counts, entries, slot, hit);
        }
    }

    /// Counts a hit that touches nothing but the entry's note, as most do. If it returns `false`,
    /// `hit` is due.
    #[inline(always)]
    pub(crate) fn hit_quickly(&mut self, note: &mut Note) -> bool {
        let is_sampled = self.tuner.as_ref().is_some_and(|it| note.hash.lot() < it.threshold);
        let is_quick = !is_sampled && self.counts.is_quick();
        if is_quick {
            self.counts.add_step(&mut note.word);
        }
        is_quick
    }

    /// A get found the entry in `slot`.
    #[inline]
    pub(crate) fn hit(&mut self, entries: &mut impl Notes, slot: Slot) {
        self.sample(entries, slot, true);
        self.before_access(entries);
        self.counts.hit(entries, slot);
    }

    /// A get found nothing.
    #[inline(always)]
    pub(crate) fn miss(&mut self, entries: &mut impl Notes, hash: KeyHash) {
        self.before_access(entries);
        self.counts.miss(entries, hash);
    }

    /// An insert gave the entry in `slot` another value, and if `recharged` another charge.
    #[inline]
    pub(crate) fn written(&mut self, entries: &mut impl Notes, slot: Slot, recharged: bool) {
        if recharged {
            self.counts.refile(entries, slot);
        }
        self.hit(entries, slot);
    }

    /// A key that is not cached is to come in.
    #[inline(always)]
    pub(crate) fn claim(&mut self, entries: &mut impl Notes, hash: KeyHash) -> Claim {
        self.before_access(entries);
        self.counts.claim(entries, hash)
    }

    /// The entry in `slot` is to be taken out and come in anew.
    pub(crate) fn withdraw(&mut self, entries: &mut impl Notes, slot: Slot) -> Claim {
        self.before_access(entries);
        self.leave_window(slot);
        self.counts.withdraw(entries, slot)
    }

    /// Chooses the victim, and lets go of it. The caller takes it out of the table.
    #[inline(always)]
    pub(crate) fn evict(&mut self, entries: &mut impl Notes) -> Option<Slot> {
        let Some(tuner) = &mut self.tuner else { return self.counts.evict(entries) };
        if self.counts.settings.weighted {
            tuner.fit_sample(&self.counts);
        }
        tuner.window.evict(&mut self.counts, entries)
    }

    #[inline(always)]
    pub(crate) fn admitted(
        &mut self,
        entries: &mut impl Notes,
        slot: Slot,
        claim: Claim,
        worth: f32,
    ) {
        let Some(tuner) = &mut self.tuner else {
            return self.counts.admitted(entries, slot, claim, worth);
        };
        tuner.window.admitted(&mut self.counts, entries, slot, claim);
        self.sample(entries, slot, false);
    }

    pub(crate) fn refused(&mut self, entries: &impl Notes, hash: KeyHash, claim: Claim) {
        self.counts.refused(entries, hash, claim);
    }

    /// The entry in `slot` is about to be taken out, though it is no victim.
    pub(crate) fn removed(&mut self, entries: &impl Notes, slot: Slot) {
        self.leave_window(slot);
        self.counts.removed(entries, slot);
    }

    fn leave_window(&mut self, slot: Slot) {
        if let Some(tuner) = &mut self.tuner
            && self.counts.order.priority(slot).is_none()
        {
            tuner.window.note_removal();
        }
    }

    /// What the next victim is worth, in a measure that holds for all shards of a cache.
    pub(crate) fn price(&mut self, entries: &mut impl Notes) -> f32 {
        self.counts.lowest_rank(entries).unwrap_or(0.0)
    }

    /// Real time has come to `now`.
    #[inline]
    pub(crate) fn age_to(&mut self, now: Nanos) {
        self.counts.age_to(now);
    }
}

/// Changes to the whole.
impl<O: Order<Priority = Count>> Policy<O> {
    /// `settings` have been checked.
    pub(crate) fn new(settings: Settings, now: Nanos, commons: &mut Commons) -> Self {
        let mut counts = Decayed::new(settings, now);
        let tuner = (settings.decay.0 == Rate::SelfTuning)
            .then(|| Tuner::new(&mut counts, SETTINGS[0], &mut commons.0));
        Self { counts, tuner }
    }

    fn empty_window(&mut self, entries: &mut impl Notes) {
        if let Some(tuner) = &mut self.tuner {
            tuner.window.empty(&mut self.counts, entries);
        }
    }

    /// In a self-tuning cache, puts `setting` in force with fresh shadows.
    pub(crate) fn retune(&mut self, entries: &mut impl Notes, to: Tuning, commons: &mut Commons) {
        self.empty_window(entries);
        if let Some(tuner) = &mut self.tuner {
            *tuner = Tuner::new(&mut self.counts, to, &mut commons.0);
        }
    }

    /// `decay` has been checked.
    pub(crate) fn set_decay(
        &mut self,
        entries: &mut impl Notes,
        decay: Decay,
        now: Nanos,
        commons: &mut Commons,
    ) {
        if decay.0 == Rate::SelfTuning && self.tuner.is_some() {
            return;
        }
        self.empty_window(entries);
        self.counts.set_decay(entries, decay, now);
        self.tuner = (decay.0 == Rate::SelfTuning)
            .then(|| Tuner::new(&mut self.counts, SETTINGS[0], &mut commons.0));
    }

    pub(crate) fn set_capacity(
        &mut self,
        entries: &mut impl Notes,
        to: usize,
        commons: &mut Commons,
    ) {
        self.counts.set_capacity(to);
        if let Some(setting) = self.tuning() {
            self.retune(entries, setting, commons);
        }
    }

    /// The table has room for this many entries now.
    pub(crate) fn reserve(&mut self, slots: usize) {
        self.counts.reserve(slots);
        if let Some(tuner) = &mut self.tuner {
            tuner.window.reserve(slots);
        }
    }

    /// A smaller capacity has taken its victims.
    pub(crate) fn shrunk(&mut self, entries: &impl Notes) {
        if self.counts.settings.weighted {
            self.counts.follow_population(entries.len());
        }
    }

    /// Lets `compact` move the entries, and follows them: it returns the new slots by the old.
    pub(crate) fn renumber<N: Notes>(
        &mut self,
        entries: &mut N,
        compact: impl FnOnce(&mut N) -> Vec<Slot>,
    ) -> Vec<Slot> {
        self.empty_window(entries);
        let moved = compact(entries);
        self.counts.renumber(&moved);
        if let Some(tuner) = &mut self.tuner {
            tuner.window.clear();
            // A cache that is so far from full has little use for history.
            if entries.len() < self.counts.population / 8 {
                self.counts.forget_history();
            }
        }
        moved
    }

    /// Forgets all entries and history.
    pub(crate) fn clear(&mut self, entries: &impl Notes) {
        self.counts.clear(entries);
        if let Some(tuner) = &mut self.tuner {
            tuner.window.clear();
        }
    }

    /// Every slot, in the order in which they would leave if their counts were equal.
    pub(crate) fn slots_in_order(&mut self, entries: &impl Notes) -> Vec<Slot> {
        let mut slots = self.counts.slots_in_order();
        let waiting = entries.notes().filter(|it| self.counts.order.priority(it.0).is_none());
        slots.extend(waiting.map(|(slot, _)| slot));
        slots
    }

    /// Takes in an entry that had `count` a time `ago`. No access.
    pub(crate) fn restore(&mut self, entries: &mut impl Notes, slot: Slot, count: f64, ago: Nanos) {
        self.before_access(entries);
        self.counts.restore(entries, slot, count / self.counts.decay_in(ago));
    }
}

/// Figures. Counts are as of the latest `age_to`: see `pending_decay`.
impl<O: Order<Priority = Count>> Policy<O> {
    /// By what the counts must be divided to be true at `now`.
    pub(crate) fn pending_decay(&self, now: Nanos) -> f64 {
        self.counts.pending_decay(now)
    }

    pub(crate) fn history_hits(&self) -> u64 {
        self.counts.history_hits()
    }

    pub(crate) fn time_constant(&self) -> f64 {
        self.counts.time_constant()
    }

    pub(crate) fn tuning(&self) -> Option<Tuning> {
        Some(self.tuner.as_ref()?.window.setting)
    }

    pub(crate) fn increment(&self) -> f64 {
        self.counts.increment.value()
    }

    pub(crate) fn count_of(&self, entries: &impl Notes, slot: Slot) -> f64 {
        self.counts.count_of(entries, slot)
    }

    pub(crate) fn count_in_history(&self, hash: KeyHash) -> Option<f64> {
        self.counts.count_in_history(hash)
    }

    pub(crate) fn mean_count(&self, entries: &impl Notes) -> f64 {
        self.counts.mean_count(entries)
    }

    pub(crate) fn history_counts(&self) -> CountSummary {
        self.counts.history_counts()
    }

    pub(crate) fn validate(&self, entries: &impl Notes) {
        self.counts.validate(entries, self.tuner.as_ref().map_or(0, |tuner| tuner.window.len()));
    }
}
