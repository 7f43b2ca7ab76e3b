//! Who leaves next. A policy knows no keys, values or locks: it sees entries as [`Notes`].

mod decayed;
mod history;
mod increment;
mod learned;

use alloc::boxed::Box;
use alloc::vec::Vec;

use pqueue_core::{Order, Slot};

use crate::Count;
use crate::decay::{Decay, Rate};
use crate::expiry::Nanos;
use crate::hash::KeyHash;
use crate::settings::Settings;
use crate::stats::CountSummary;
use crate::table::{Note, Notes};
use crate::tuning::Tuning;
use decayed::Decayed;
pub(crate) use learned::Knowledge;
use learned::{Learned, Word};

/// What the shards of a self-tuning cache have learned together, once any has learned something.
pub(crate) type Commons = Option<Box<Knowledge>>;

/// What is known of an entry that moves to another policy.
#[derive(Clone, Copy)]
pub(crate) struct Standing {
    pub(crate) count: f64,
    /// All that a self-tuning policy knew, if it comes from one.
    pub(crate) trail: Option<u32>,
}

impl Standing {
    /// The time since the entry was used, in a unit of the self-tuning policy's, if that is known.
    #[cfg(feature = "serde")]
    pub(crate) fn age(self) -> Option<u32> {
        self.trail.map(learned::age_of_trail)
    }
}

#[derive(Clone)]
#[repr(u8)]
pub(crate) enum Policy<O> {
    Decayed(Decayed<O>),
    Learned(Learned<O>),
}

macro_rules! either {
    ($policy:expr, $it:ident => $call:expr) => {
        match $policy {
            Policy::Decayed($it) => $call,
            Policy::Learned($it) => $call,
        }
    };
}

/// The calls on one entry. An insert is `claim` or `withdraw`, which return the entry's word; any
/// number of `evict`; and then `admitted` or `refused`.
impl<O: Order<Priority = Count>> Policy<O> {
    /// Whether the next hit touches no other entry, as most do not.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(crate) fn is_quick(&self) -> bool {
        either!(self, it => it.is_quick())
    }

    /// Stands for `hit`, if that `is_quick`.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(crate) fn hit_quickly(&mut self, note: &mut Note) {
        either!(self, it => it.hit_quickly(note));
    }

    /// A get found the entry in `slot`.
    #[inline]
    pub(crate) fn hit(&mut self, entries: &mut impl Notes, slot: Slot) {
        either!(self, it => it.hit(entries, slot));
    }

    /// A get found nothing.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(crate) fn miss(&mut self, entries: &mut impl Notes, hash: KeyHash) {
        either!(self, it => it.miss(entries, hash));
    }

    /// An insert gave the entry in `slot` another value, and if `recharged` another charge.
    #[inline]
    pub(crate) fn written(&mut self, entries: &mut impl Notes, slot: Slot, recharged: bool) {
        either!(self, it => it.written(entries, slot, recharged));
    }

    /// A key that is not cached is to come in.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(crate) fn claim(&mut self, entries: &mut impl Notes, hash: KeyHash) -> u32 {
        match self {
            Self::Decayed(it) => it.claim(entries, hash).to_bits(),
            Self::Learned(it) => it.claim(entries, hash).0,
        }
    }

    /// The entry in `slot` is to be taken out and come in anew.
    pub(crate) fn withdraw(&mut self, entries: &mut impl Notes, slot: Slot) -> u32 {
        match self {
            Self::Decayed(it) => it.withdraw(entries, slot).to_bits(),
            Self::Learned(it) => it.withdraw(entries, slot).0,
        }
    }

    /// Chooses the victim, and lets go of it. The caller takes it out of the table.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(crate) fn evict(&mut self, entries: &mut impl Notes) -> Option<Slot> {
        either!(self, it => it.evict(entries))
    }

    /// Like `evict`, outside an insert.
    pub(crate) fn evict_alone(&mut self, entries: &mut impl Notes) -> Option<Slot> {
        match self {
            Self::Decayed(it) => it.evict(entries),
            Self::Learned(it) => it.keeping_tally(|it| it.evict(entries)),
        }
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(crate) fn admitted(&mut self, entries: &impl Notes, slot: Slot, word: u32, worth: f32) {
        match self {
            Self::Decayed(it) => it.admitted(entries, slot, Count::from_bits(word), worth),
            Self::Learned(it) => it.admitted(slot, Word(word), worth),
        }
    }

    pub(crate) fn refused(&mut self, entries: &impl Notes, note: Note) {
        match self {
            Self::Decayed(it) => it.refused(entries, note.hash, Count::from_bits(note.word)),
            Self::Learned(it) => it.refused(entries, note.hash, Word(note.word)),
        }
    }

    /// The entry in `slot` is about to be taken out, though it is no victim.
    pub(crate) fn removed(&mut self, entries: &impl Notes, slot: Slot) {
        either!(self, it => it.removed(entries, slot));
    }

    /// Keeps the entry in `slot` from being a victim, until `refile` or perhaps an access. The calls
    /// that move, list or convert all entries need every one filed.
    pub(crate) fn park(&mut self, slot: Slot) {
        either!(self, it => it.park(slot));
    }

    pub(crate) fn is_parked(&self, slot: Slot) -> bool {
        either!(self, it => it.is_parked(slot))
    }

    /// Files the entry in `slot` anew: it was parked, or has another charge. No access.
    pub(crate) fn refile(&mut self, entries: &mut impl Notes, slot: Slot) {
        either!(self, it => it.refile(entries, slot));
    }

    /// The entry that would leave next, and its worth in a measure that all shards share. It takes
    /// bounded time without `afresh`, and may then be wrong.
    pub(crate) fn next_victim(
        &mut self,
        entries: &mut impl Notes,
        afresh: bool,
    ) -> Option<(Slot, f32)> {
        match self {
            Self::Decayed(it) => it.next_victim(entries, afresh),
            Self::Learned(it) => it.next_victim(entries),
        }
    }

    /// Real time has come to `now`.
    #[inline]
    pub(crate) fn age_to(&mut self, now: Nanos) {
        if let Self::Decayed(it) = self {
            it.age_to(now);
        }
    }

    /// Whether this is a shard's, and `confer` is due.
    #[inline]
    pub(crate) fn wants_to_confer(&self) -> bool {
        matches!(self, Self::Learned(it) if it.wants_to_confer())
    }

    pub(crate) fn confer(&mut self, entries: &impl Notes, commons: &mut Commons) {
        if let Self::Learned(it) = self {
            it.confer(entries, commons);
        }
    }
}

/// Changes to the whole.
impl<O: Order<Priority = Count>> Policy<O> {
    /// `settings` have been checked.
    pub(crate) fn new(settings: Settings, now: Nanos) -> Self {
        match settings.decay.0 {
            Rate::SelfTuning => Self::Learned(Learned::new(settings)),
            _ => Self::Decayed(Decayed::new(settings, now)),
        }
    }

    /// Takes a decay of its own kind, and says whether it was.
    pub(crate) fn set_decay(&mut self, entries: &mut impl Notes, decay: Decay, now: Nanos) -> bool {
        match self {
            Self::Learned(_) => decay.0 == Rate::SelfTuning,
            Self::Decayed(_) if decay.0 == Rate::SelfTuning => false,
            Self::Decayed(it) => {
                it.set_decay(entries, decay, now);
                true
            }
        }
    }

    pub(crate) fn set_capacity(&mut self, entries: &impl Notes, capacity: usize) {
        match self {
            Self::Decayed(it) => it.set_capacity(capacity),
            Self::Learned(it) => it.set_capacity(entries, capacity),
        }
    }

    /// The table has room for this many entries now.
    pub(crate) fn reserve(&mut self, entries: &impl Notes, slots: usize) {
        match self {
            Self::Decayed(it) => it.reserve(slots),
            Self::Learned(it) => it.reserve(entries, slots),
        }
    }

    /// A new capacity has taken its victims.
    pub(crate) fn resized(&mut self, entries: &impl Notes) {
        if let Self::Decayed(it) = self {
            it.follow_population(entries.len());
        }
    }

    /// The entries have moved. `moved` are the new slots by the old.
    pub(crate) fn renumber(&mut self, entries: &impl Notes, moved: &[Slot]) {
        match self {
            Self::Decayed(it) => it.renumber(moved),
            Self::Learned(it) => it.renumber(entries, moved),
        }
    }

    #[cfg(feature = "serde")]
    pub(crate) fn adopt(&mut self, knowledge: &Knowledge) {
        if let Self::Learned(it) = self {
            it.adopt(knowledge);
        }
    }

    /// Forgets all entries and history.
    pub(crate) fn clear(&mut self, entries: &impl Notes) {
        either!(self, it => it.clear(entries));
    }

    /// Every slot, in the order in which they would leave if their counts were equal.
    pub(crate) fn slots_in_order(&mut self, entries: &impl Notes) -> Vec<Slot> {
        match self {
            Self::Decayed(it) => it.slots_in_order(),
            Self::Learned(it) => it.slots_in_order(entries),
        }
    }

    pub(crate) fn standing(&self, entries: &impl Notes, slot: Slot) -> Standing {
        let trail = match self {
            Self::Decayed(_) => None,
            Self::Learned(it) => Some(it.trail(entries, slot)),
        };
        Standing { count: self.count_of(entries, slot), trail }
    }

    /// Takes in an entry that had `standing` a time `ago`. No access.
    pub(crate) fn restore(
        &mut self,
        entries: &mut impl Notes,
        slot: Slot,
        standing: Standing,
        ago: Nanos,
    ) {
        match self {
            Self::Decayed(it) => it.restore(entries, slot, standing.count / it.decay_in(ago)),
            Self::Learned(it) => it.restore(entries, slot, standing.count, standing.trail),
        }
    }
}

/// Figures. Counts are as of the latest `age_to`: see `pending_decay`.
impl<O: Order<Priority = Count>> Policy<O> {
    /// By what the counts must be divided to be true at `now`.
    pub(crate) fn pending_decay(&self, now: Nanos) -> f64 {
        match self {
            Self::Decayed(it) => it.pending_decay(now),
            Self::Learned(_) => 1.0,
        }
    }

    pub(crate) fn history_hits(&self) -> u64 {
        either!(self, it => it.history_hits())
    }

    pub(crate) fn time_constant(&self) -> f64 {
        match self {
            Self::Decayed(it) => it.time_constant(),
            Self::Learned(it) => it.tuning().time_constant,
        }
    }

    pub(crate) fn tuning(&self) -> Option<Tuning> {
        match self {
            Self::Decayed(_) => None,
            Self::Learned(it) => Some(it.tuning()),
        }
    }

    /// What it has learned, if anything.
    #[cfg(feature = "serde")]
    pub(crate) fn knowledge(&self) -> Option<&Knowledge> {
        match self {
            Self::Decayed(_) => None,
            Self::Learned(it) => it.knowledge(),
        }
    }

    pub(crate) fn increment(&self) -> f64 {
        match self {
            Self::Decayed(it) => it.increment(),
            Self::Learned(_) => 1.0,
        }
    }

    pub(crate) fn count_of(&self, entries: &impl Notes, slot: Slot) -> f64 {
        either!(self, it => it.count_of(entries, slot))
    }

    pub(crate) fn count_in_history(&self, hash: KeyHash) -> Option<f64> {
        either!(self, it => it.count_in_history(hash))
    }

    pub(crate) fn mean_count(&self, entries: &impl Notes) -> f64 {
        match self {
            Self::Decayed(it) => it.mean_count(entries),
            Self::Learned(_) => self.counts(entries).mean,
        }
    }

    pub(crate) fn counts(&self, entries: &impl Notes) -> CountSummary {
        let mut summary = CountSummary::default();
        entries.notes().for_each(|(slot, _)| summary.add(self.count_of(entries, slot)));
        summary
    }

    pub(crate) fn history_counts(&self) -> CountSummary {
        either!(self, it => it.history_counts())
    }

    pub(crate) fn validate(&self, entries: &impl Notes, parked: usize) {
        either!(self, it => it.validate(entries, parked));
    }
}
