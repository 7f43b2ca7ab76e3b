//! The entries' deadlines, by slot and in order. Empty in a cache that has none.

use alloc::vec::Vec;
use core::mem;
use core::time::Duration;

use pqueue_binheap::HeapOrder;
use pqueue_core::{Order, Slot, slot_mut};

use super::timeline::{NEVER, Nanos, Now, after, span};

/// How many deadlines one search for an expired entry may file anew.
const REFILINGS: usize = 8;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Deadline {
    /// The end of the time to live.
    pub(crate) life: Nanos,
    /// That or the end of the time to idle, whichever is sooner.
    pub(crate) due: Nanos,
}

impl Deadline {
    pub(crate) const NONE: Self = Self { life: NEVER, due: NEVER };
}

#[derive(Clone, Copy)]
#[repr(Rust, packed(4))]
struct Filed {
    deadline: Deadline,
    /// How long before it is due the slot is filed.
    early: u32,
}

impl Filed {
    const NONE: Self = Self { deadline: Deadline::NONE, early: 0 };
}

/// Invariant: a slot that is ever due is filed in `order` at that time, or at most `slack` earlier.
/// So a busy entry or slot moves in the order only once in `slack`, and no expired entry hides
/// behind live ones for longer than that.
#[derive(Clone)]
pub(crate) struct Deadlines {
    /// No entry is due before this.
    earliest: Nanos,
    time_to_idle: Nanos,
    by_slot: Vec<Filed>,
    time_to_live: Nanos,
    slack: Nanos,
    order: HeapOrder<Nanos>,
}

impl Deadlines {
    pub(crate) fn new(to_live: Option<Duration>, to_idle: Option<Duration>, slack: Nanos) -> Self {
        Self {
            earliest: NEVER,
            time_to_idle: span(to_idle),
            by_slot: Vec::new(),
            time_to_live: span(to_live),
            slack: slack.min(u32::MAX.into()),
            order: HeapOrder::default(),
        }
    }

    #[inline]
    pub(crate) fn earliest(&self) -> Nanos {
        self.earliest
    }

    #[inline]
    pub(crate) fn get(&self, slot: Slot) -> Deadline {
        self.by_slot.get(slot as usize).map_or(Deadline::NONE, |filed| filed.deadline)
    }

    /// Reads no deadline but the earliest, unless that is near.
    #[inline]
    pub(crate) fn has_passed(&self, slot: Slot, now: Now) -> bool {
        now.is_near(self.earliest) && now.has_reached(self.get(slot).due)
    }

    /// Without a time, every entry is.
    #[inline]
    pub(crate) fn is_live(&self, slot: Slot, now: Option<Now>) -> bool {
        now.is_none_or(|now| !self.has_passed(slot, now))
    }

    /// The deadline of an entry that is written at `now`, with a time to live of its own or not.
    #[inline]
    pub(crate) fn starting(&self, now: Nanos, own: Option<Duration>) -> Deadline {
        let life = after(now, if own.is_some() { span(own) } else { self.time_to_live });
        Deadline { life, due: life.min(after(now, self.time_to_idle)) }
    }

    /// Gives a slot that is written its deadline. Without a time there is none.
    #[inline]
    pub(crate) fn start(&mut self, slot: Slot, now: Option<Now>, own: Option<Duration>) {
        match now {
            Some(now) => self.move_to(slot, self.starting(now.at, own), now.at),
            None => self.clear(slot),
        }
    }

    /// Starts the time to idle anew.
    #[inline]
    pub(crate) fn touch(&mut self, slot: Slot, now: Option<Now>) {
        if let Some(now) = now.filter(|_| self.time_to_idle != NEVER) {
            let old = self.get(slot);
            let due = old.life.min(after(now.at, self.time_to_idle));
            // Another thread, or an exact reading, may have been ahead of this one.
            if due > old.due {
                self.move_to(slot, Deadline { due, ..old }, now.at);
            }
        }
    }

    #[inline]
    fn move_to(&mut self, slot: Slot, deadline: Deadline, now: Nanos) {
        if let Some(filed) = self.by_slot.get_mut(slot as usize).filter(|_| deadline.due != NEVER) {
            let early = deadline.due.checked_sub(filed.deadline.due - Nanos::from(filed.early));
            let allowed = self.slack.min(deadline.due.saturating_sub(now) / 16);
            if let Some(early) = early.filter(|&early| early <= allowed) {
                *filed = Filed { deadline, early: early as u32 };
                return;
            }
        }
        self.set(slot, deadline);
    }

    #[inline]
    pub(crate) fn clear(&mut self, slot: Slot) {
        if self.earliest != NEVER {
            self.set(slot, Deadline::NONE);
        }
    }

    /// Files `slot` at exactly its deadline.
    #[inline(never)]
    pub(crate) fn set(&mut self, slot: Slot, deadline: Deadline) {
        match [self.get(slot).due, deadline.due] {
            [NEVER, NEVER] => return,
            [NEVER, due] => self.order.insert(slot, due),
            [_, NEVER] => _ = self.order.remove(slot),
            [_, due] => _ = self.order.update(slot, due),
        }
        *slot_mut(&mut self.by_slot, slot, || Filed::NONE) = Filed { deadline, early: 0 };
        let first = self.order.first().and_then(|slot| self.order.priority(slot));
        self.earliest = first.copied().unwrap_or(NEVER);
    }

    /// A slot whose deadline has passed, if a bounded search finds one.
    pub(crate) fn next_expired(&mut self, now: Now) -> Option<Slot> {
        for _ in 0..REFILINGS {
            let slot = self.order.first().filter(|_| self.earliest <= now.at)?;
            if self.get(slot).due <= now.at {
                return Some(slot);
            }
            self.set(slot, self.get(slot));
        }
        None
    }

    /// Follows the entries to their new slots, and frees the rest.
    pub(crate) fn renumber(&mut self, moved: &[Slot]) {
        let sorted = self.order.take_sorted();
        let old = mem::take(&mut self.by_slot);
        self.forget_all();
        self.by_slot.reserve_exact(sorted.len());
        self.order.reserve(sorted.len());
        for (slot, _) in sorted {
            self.set(moved[slot as usize], old[slot as usize].deadline);
        }
    }

    pub(crate) fn forget_all(&mut self) {
        self.earliest = NEVER;
        self.by_slot = Vec::new();
        self.order = HeapOrder::default();
    }

    pub(crate) fn validate(&self, is_occupied: impl Fn(Slot) -> bool) {
        self.order.validate();
        for (slot, &Filed { deadline, early }) in (0..).zip(&self.by_slot) {
            assert!(is_occupied(slot) || deadline == Deadline::NONE, "a deadline has no entry");
            let filed = self.order.priority(slot).copied().unwrap_or(NEVER);
            assert_eq!(filed, deadline.due - Nanos::from(early), "a deadline is misfiled");
            assert!(self.earliest <= filed && Nanos::from(early) <= self.slack);
        }
    }
}
