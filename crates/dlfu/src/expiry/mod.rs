//! When entries expire. A cache without deadlines keeps nothing here.

mod clock;
mod write_times;

use alloc::boxed::Box;
use alloc::vec::Vec;
use core::mem;
use core::time::Duration;

use pqueue_binheap::HeapOrder;
use pqueue_core::{Order, Slot, allocated, slot_mut};

use crate::config::Config;
use crate::insert_options::Prepared;
pub use clock::{Clock, ManualClock};
pub(crate) use clock::{NEVER, Nanos, Now, Precision, TimeSource, after, nanos, span};
pub(crate) use write_times::LastAttempt;
use write_times::WriteTimes;

/// One search for an expired entry requeues at most this many live ones.
const MAX_REQUEUES: usize = 8;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Deadline {
    /// The end of the time to live.
    pub(crate) life: Nanos,
    /// The end of the time to live or of the time to idle, whichever is sooner.
    pub(crate) due: Nanos,
}

impl Deadline {
    pub(crate) const NONE: Self = Self { life: NEVER, due: NEVER };
}

#[derive(Clone, Copy)]
#[repr(Rust, packed(4))]
struct Timer {
    deadline: Deadline,
    /// The slot is queued this long before it is due.
    early: u32,
}

impl Timer {
    const NONE: Self = Self { deadline: Deadline::NONE, early: 0 };
}

/// The deadlines of a shard's entries, by slot and in order of time.
///
/// A slot that is ever due is queued at that time, or at most `slack` earlier. So a busy entry
/// moves in the queue only once in `slack`, and no expired entry hides behind live ones for longer.
#[derive(Clone)]
pub(crate) struct Deadlines {
    /// No entry is due before this.
    earliest: Nanos,
    time_to_idle: Nanos,
    by_slot: Vec<Timer>,
    time_to_live: Nanos,
    slack: Nanos,
    queue: HeapOrder<Nanos>,
    write_times: Option<Box<WriteTimes>>,
}

impl Deadlines {
    pub(crate) fn new(config: &Config, time: &TimeSource) -> Self {
        Self {
            earliest: NEVER,
            time_to_idle: config.time_to_idle,
            by_slot: Vec::new(),
            time_to_live: config.time_to_live,
            slack: time.slack().min(u32::MAX.into()),
            queue: HeapOrder::default(),
            write_times: None,
        }
    }

    #[inline]
    pub(crate) fn earliest(&self) -> Nanos {
        self.earliest
    }

    #[inline]
    pub(crate) fn get(&self, slot: Slot) -> Deadline {
        self.by_slot.get(slot as usize).map_or(Deadline::NONE, |timer| timer.deadline)
    }

    /// The time that a live entry has left. It is [`Duration::MAX`] if that is for ever.
    pub(crate) fn time_left(&self, slot: Slot, now: Option<Now>) -> Duration {
        let due = self.get(slot).due;
        let left = now.filter(|_| due < NEVER - 1).map(|now| due.saturating_sub(now.at));
        left.map_or(Duration::MAX, Duration::from_nanos)
    }

    /// Whether any entry can have expired.
    #[inline]
    pub(crate) fn may_expire(&self, now: Now) -> bool {
        now.may_have_reached(self.earliest)
    }

    /// Most calls need not read the slot's own deadline, which would be a cache miss.
    #[inline]
    pub(crate) fn is_live(&self, slot: Slot, now: Option<Now>) -> bool {
        !now.is_some_and(|now| self.may_expire(now) && now.has_reached(self.get(slot).due))
    }

    /// Sets the deadline of an entry that has just been written.
    #[inline]
    pub(crate) fn on_write(&mut self, slot: Slot, write: Prepared, now: Option<Now>) {
        let Some(Now { at: now, .. }) = now else { return self.clear(slot) };
        self.set_last_attempt(slot, LastAttempt { at: now, failures: 0 });
        let life = match write.time_to_live {
            _ if write.keeps_deadline => self.get(slot).life,
            Some(_) => after(now, span(write.time_to_live)),
            None => after(now, self.time_to_live),
        };
        self.move_to(slot, Deadline { life, due: life.min(after(now, self.time_to_idle)) }, now);
    }

    /// Starts the time to idle anew.
    #[inline]
    pub(crate) fn on_hit(&mut self, slot: Slot, now: Option<Now>) {
        if let Some((deadline, now)) = self.after_hit(slot, now).zip(now) {
            self.move_to(slot, deadline, now.at);
        }
    }

    /// The deadline after a hit, if the hit moves it.
    #[inline]
    pub(crate) fn after_hit(&self, slot: Slot, now: Option<Now>) -> Option<Deadline> {
        let now = now.filter(|_| self.time_to_idle != NEVER)?;
        let old = self.get(slot);
        let due = old.life.min(after(now.at, self.time_to_idle));
        // Another thread, or an exact reading, may have been ahead of this one.
        (due > old.due).then_some(Deadline { due, ..old })
    }

    /// Changes a deadline, and leaves the queue alone if the slack allows that.
    #[inline]
    fn move_to(&mut self, slot: Slot, deadline: Deadline, now: Nanos) {
        if let Some(timer) = self.by_slot.get_mut(slot as usize).filter(|_| deadline.due != NEVER) {
            let early = deadline.due.checked_sub(timer.deadline.due - Nanos::from(timer.early));
            let allowed = self.slack.min(deadline.due.saturating_sub(now) / 16);
            if let Some(early) = early.filter(|&early| early <= allowed) {
                *timer = Timer { deadline, early: early as u32 };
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

    /// Queues `slot` at exactly its deadline.
    #[inline(never)]
    pub(crate) fn set(&mut self, slot: Slot, deadline: Deadline) {
        match [self.get(slot).due, deadline.due] {
            [NEVER, NEVER] => return,
            [NEVER, due] => self.queue.insert(slot, due),
            [_, NEVER] => _ = self.queue.remove(slot),
            [_, due] => _ = self.queue.update(slot, due),
        }
        *slot_mut(&mut self.by_slot, slot, || Timer::NONE) = Timer { deadline, early: 0 };
        let first = self.queue.first().and_then(|slot| self.queue.priority(slot));
        self.earliest = first.copied().unwrap_or(NEVER);
    }

    /// Returns a slot whose deadline has passed, if a bounded search finds one.
    pub(crate) fn next_expired(&mut self, now: Now) -> Option<Slot> {
        for _ in 0..MAX_REQUEUES {
            let slot = self.queue.first().filter(|_| self.earliest <= now.at)?;
            if self.get(slot).due <= now.at {
                return Some(slot);
            }
            self.set(slot, self.get(slot));
        }
        None
    }

    /// If any entry has a deadline, makes room for just so many.
    pub(crate) fn reserve(&mut self, slots: usize) {
        if self.earliest != NEVER {
            self.by_slot.reserve_exact(slots.saturating_sub(self.by_slot.len()));
            self.queue.reserve(slots);
        }
    }

    /// Follows `len` entries to their new slots, and frees the rest.
    pub(crate) fn renumber(&mut self, new_slots: &[Slot], len: usize) {
        let sorted = self.queue.take_sorted();
        let old = mem::take(&mut self.by_slot);
        (self.earliest, self.queue) = (NEVER, HeapOrder::default());
        self.by_slot.reserve_exact(sorted.len());
        self.queue.reserve(sorted.len());
        for (slot, _) in sorted {
            self.set(new_slots[slot as usize], old[slot as usize].deadline);
        }
        if let Some(times) = &mut self.write_times {
            times.renumber(new_slots, len);
        }
    }

    pub(crate) fn clear_all(&mut self) {
        self.earliest = NEVER;
        self.by_slot = Vec::new();
        self.queue = HeapOrder::default();
        if let Some(times) = &mut self.write_times {
            **times = WriteTimes::new(times.start);
        }
    }

    pub(crate) fn validate(&self, is_occupied: impl Fn(Slot) -> bool) {
        self.queue.validate();
        for (slot, &Timer { deadline, early }) in (0..).zip(&self.by_slot) {
            assert!(is_occupied(slot) || deadline == Deadline::NONE, "a deadline has no entry");
            let queued = self.queue.priority(slot).copied().unwrap_or(NEVER);
            assert_eq!(queued, deadline.due - Nanos::from(early), "a deadline is out of place");
            assert!(self.earliest <= queued && Nanos::from(early) <= self.slack);
        }
    }

    pub(crate) fn allocated_bytes(&self) -> usize {
        allocated(&self.by_slot)
            + self.queue.allocated_bytes()
            + self.write_times.as_deref().map_or(0, |it| size_of_val(it) + it.allocated_bytes())
    }
}

/// The times of writes, which are recorded only once a cache refreshes its entries.
impl Deadlines {
    pub(crate) fn record_writes(&mut self, now: Nanos) {
        self.write_times.get_or_insert_with(|| Box::new(WriteTimes::new(now)));
    }

    pub(crate) fn records_writes_since(&self) -> Option<Nanos> {
        self.write_times.as_ref().map(|times| times.start)
    }

    /// When an entry was written, if that is known and no refresh of it has failed.
    #[inline]
    pub(crate) fn written_at(&self, slot: Slot) -> Option<Nanos> {
        let LastAttempt { at, failures } = self.write_times.as_ref()?.get(slot);
        (failures == 0 && at != NEVER).then_some(at)
    }

    /// An entry of unknown age is taken to be as old as its deadline shows, or else as the recording.
    #[inline]
    pub(crate) fn last_attempt(&self, slot: Slot) -> LastAttempt {
        let Some(times) = &self.write_times else { return LastAttempt::UNKNOWN };
        let mut attempt = times.get(slot);
        if attempt.at == NEVER {
            let life = self.get(slot).life;
            let is_shown = life != NEVER && self.time_to_live != NEVER;
            let shown = if is_shown { life.saturating_sub(self.time_to_live) } else { NEVER };
            attempt.at = shown.min(times.start);
        }
        attempt
    }

    #[inline]
    pub(crate) fn set_last_attempt(&mut self, slot: Slot, attempt: LastAttempt) {
        if let Some(times) = &mut self.write_times {
            times.set(slot, attempt);
        }
    }
}
