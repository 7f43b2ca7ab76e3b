//! Which entry leaves next. A policy knows no keys, values or locks: it sees only [`Entries`].
//!
//! There are two. [`FixedDecay`] evicts the lowest decayed count, and [`Learned`] is the default.

mod fixed;
mod history;
mod learned;

use alloc::boxed::Box;
use alloc::vec::Vec;

use pqueue_core::{Order, Slot};

use crate::Count;
use crate::callbacks::Cause;
use crate::config::Config;
use crate::expiry::Nanos;
use crate::key::KeyHash;
use crate::size::Charge;
use crate::stats::{CountSummary, Tuning};
use crate::table::{Entries, Meta};
use fixed::FixedDecay;
use learned::Learned;
pub(crate) use learned::{Model, RecentHits};

/// The model that the shards of a self-tuning cache learn together, once any has learned something.
pub(crate) type SharedModel = Option<Box<Model>>;

/// How an entry has been used, in a form that can move to another policy or into a snapshot.
#[derive(Clone, Copy)]
pub(crate) struct Usage {
    pub(crate) count: f64,
    /// The entry's state in a self-tuning policy, as it would be if the logical clock stood at 0.
    pub(crate) state: Option<u32>,
}

#[derive(Clone)]
#[repr(u8)]
// A box would add a dependent load to every hit.
#[allow(clippy::large_enum_variant)]
pub(crate) enum Policy<O> {
    Fixed(FixedDecay<O>),
    Learned(Learned<O>),
}

/// Declares methods that both policies have. They are an enum and not a trait object, so that the
/// calls on a hit can be inlined.
macro_rules! forward {
    ($($(#[$attribute:meta])*
       fn $name:ident($self:ident: $receiver:ty $(, $argument:ident: $type:ty)*) $(-> $result:ty)?;
    )*) => {$(
        $(#[$attribute])*
        pub(crate) fn $name($self: $receiver $(, $argument: $type)*) $(-> $result)? {
            match $self {
                Self::Fixed(policy) => policy.$name($($argument),*),
                Self::Learned(policy) => policy.$name($($argument),*),
            }
        }
    )*};
}

/// What both policies do.
impl<O: Order<Priority = Count>> Policy<O> {
    forward! {
        /// Tells the real time, by which counts may decay and entries expire.
        #[inline]
        fn advance_to(self: &mut Self, now: Nanos);
        /// Whether the next get touches no entry but its own, as is true of most.
        #[inline]
        fn is_next_get_fast(self: &Self) -> bool;
        /// Stands for `on_hit` while `is_next_get_fast` holds. The `charges` are the table's.
        #[cfg_attr(not(debug_assertions), inline(always))]
        fn on_fast_hit(self: &mut Self, slot: Slot, meta: &mut Meta, charges: &[Charge]);
        /// Stands for `on_miss` likewise, in a table of `entries`.
        #[cfg_attr(not(debug_assertions), inline(always))]
        fn on_fast_miss(self: &mut Self, hash: KeyHash, entries: usize);
        /// A get found the entry in `slot`.
        #[cfg_attr(not(debug_assertions), inline(always))]
        fn on_hit(self: &mut Self, table: &mut impl Entries, slot: Slot);
        /// A get found nothing.
        #[cfg_attr(not(debug_assertions), inline(always))]
        fn on_miss(self: &mut Self, table: &mut impl Entries, hash: KeyHash);
        /// An insert gave the entry in `slot` another value, and perhaps another charge.
        #[inline]
        fn on_overwrite(self: &mut Self, table: &mut impl Entries, slot: Slot, is_recharged: bool);
        /// The entry in `slot` is about to be taken out, though `evict` has not chosen it.
        fn on_remove(self: &mut Self, table: &impl Entries, slot: Slot, cause: Cause);

        /// Begins the insert of a key that is not cached, and returns the state for its `Meta`. Any
        /// number of `evict`s follow, and then `admit` or `reject`.
        #[cfg_attr(not(debug_assertions), inline(always))]
        fn begin_insert(self: &mut Self, table: &mut impl Entries, hash: KeyHash, charge: Charge) -> u32;
        /// Chooses the victim and moves it to history. The caller takes it out of the table.
        /// `is_plain` promises that no entry has a weight or a cost.
        #[cfg_attr(not(debug_assertions), inline(always))]
        fn evict(self: &mut Self, table: &mut impl Entries, is_plain: bool) -> Option<Slot>;
        /// The new entry is now in `slot`.
        #[cfg_attr(not(debug_assertions), inline(always))]
        fn admit(self: &mut Self, table: &impl Entries, slot: Slot, meta: Meta, charge: Charge);
        /// Does `begin_insert`, `evict` and `admit` in one if the key's miss is the pending one, or else
        /// nothing. The table is full, and no entry has a weight or a cost. Returns the victim's slot,
        /// where the caller puts the new entry, and that entry's state.
        #[cfg_attr(not(debug_assertions), inline(always))]
        fn replace_victim(self: &mut Self, table: &mut impl Entries, hash: KeyHash) -> Option<(Slot, u32)>;
        /// The new entry is not cached after all, so its key goes back to history.
        fn reject(self: &mut Self, table: &impl Entries, meta: Meta);

        /// Returns the next victim, and its value in a measure that all shards share. Unless
        /// `is_exact`, this takes bounded time and may name the wrong entry.
        fn peek_victim(self: &mut Self, table: &mut impl Entries, is_exact: bool) -> Option<(Slot, f32)>;
        /// Keeps an entry from being a victim, until `requeue` or perhaps an access. The calls that
        /// move, list or convert all entries need every one queued.
        fn dequeue(self: &mut Self, slot: Slot);
        fn is_queued(self: &Self, slot: Slot) -> bool;
        /// Puts an entry in its place after a `dequeue` or a change of its charge. This is no access.
        fn requeue(self: &mut Self, table: &mut impl Entries, slot: Slot);

        /// The table has grown to hold this many entries.
        fn reserve(self: &mut Self, table: &impl Entries, slots: usize);
        /// The whole cache has another capacity.
        fn set_capacity(self: &mut Self, table: &impl Entries, capacity: usize);
        /// The entries have moved, and `new_slots` has the new slots by the old.
        fn renumber(self: &mut Self, table: &impl Entries, new_slots: &[Slot]);
        /// Forgets all entries and history.
        fn clear(self: &mut Self, table: &impl Entries);
        /// Lists every slot, in the order in which they would leave if their counts were equal.
        fn slots_in_order(self: &mut Self, table: &impl Entries) -> Vec<Slot>;
        fn usage(self: &Self, table: &impl Entries, slot: Slot) -> Usage;
        /// Takes in an entry whose usage was noted a time `ago`. This is no access.
        fn restore(self: &mut Self, table: &mut impl Entries, slot: Slot, usage: Usage, ago: Nanos);

        #[inline]
        fn config(self: &Self) -> &Config;
        fn count_in_history(self: &Self, hash: KeyHash) -> Option<f64>;
        fn history_counts(self: &Self) -> CountSummary;
        fn history_hits(self: &Self) -> u64;
        fn allocated_bytes(self: &Self) -> usize;
        fn time_constant(self: &Self) -> f64;
        /// `dequeued` is the number of entries that are out of the queue on purpose.
        fn validate(self: &Self, table: &impl Entries, dequeued: usize);
    }
}

/// What only one of them does.
impl<O: Order<Priority = Count>> Policy<O> {
    pub(crate) fn new(config: Config, now: Nanos) -> Self {
        if config.decay.is_self_tuning() {
            Self::Learned(Learned::new(config))
        } else {
            Self::Fixed(FixedDecay::new(config, now))
        }
    }

    /// Tells which hits, for now, may be left to `on_recent_hits`.
    pub(crate) fn recent_hits(&self) -> Option<RecentHits> {
        if let Self::Learned(policy) = self { Some(policy.recent_hits()) } else { None }
    }

    pub(crate) fn on_recent_hits(&mut self, table: &mut impl Entries, hits: u32) {
        if let Self::Learned(policy) = self {
            policy.on_recent_hits(table, hits);
        }
    }

    /// A call wants to remove one key, and has `found` its entry or not. If so, `on_remove` follows.
    pub(crate) fn on_remove_call(
        &mut self,
        table: &mut impl Entries,
        hash: KeyHash,
        found: Option<Slot>,
    ) {
        if let Self::Learned(policy) = self {
            policy.on_remove_call(table, hash, found);
        }
    }

    /// An entry's charge has changed. `on_overwrite` or `requeue` follows.
    pub(crate) fn on_recharge(&mut self, meta: Meta, old: Charge, new: Charge) {
        if let Self::Learned(policy) = self {
            policy.on_recharge(meta, old, new);
        }
    }

    /// Whether the victim that `peek_victim` has just named is one that the guard would rather keep.
    pub(crate) fn is_victim_protected(&self) -> bool {
        matches!(self, Self::Learned(policy) if policy.is_victim_protected())
    }

    /// Counts are reported as of the latest `advance_to`. Dividing them by this makes them true now.
    pub(crate) fn pending_decay(&self, now: Nanos) -> f64 {
        if let Self::Fixed(policy) = self { policy.pending_decay(now) } else { 1.0 }
    }

    pub(crate) fn increment(&self) -> f64 {
        if let Self::Fixed(policy) = self { policy.increment() } else { 1.0 }
    }

    pub(crate) fn mean_count(&self, table: &impl Entries) -> f64 {
        match self {
            Self::Fixed(policy) => policy.mean_count(table),
            Self::Learned(_) => self.counts(table).mean,
        }
    }

    pub(crate) fn counts(&self, table: &impl Entries) -> CountSummary {
        CountSummary::of(table.metas().map(|(slot, _)| self.usage(table, slot).count))
    }

    pub(crate) fn tuning(&self) -> Option<Tuning> {
        if let Self::Learned(policy) = self { Some(policy.tuning()) } else { None }
    }

    #[cfg(feature = "serde")]
    pub(crate) fn model(&self) -> Option<&Model> {
        if let Self::Learned(policy) = self { policy.model() } else { None }
    }

    /// Whether this is a shard's policy that has something for the others to learn from.
    pub(crate) fn has_news(&self) -> bool {
        matches!(self, Self::Learned(policy) if policy.has_news())
    }
}
