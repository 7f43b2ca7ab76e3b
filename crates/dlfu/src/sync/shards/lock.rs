//! A shard's lock. It is a mutex, which with `Builder::shared_reads` also lets hits run side by side.
//!
//! A reader-writer lock would not do: each reader writes to it, so all cores fight for one cache line.
//! Here each *stripe* of the threads has a small lock of its own, which guards a log of their hits.
//!
//! 1. A thread that holds the mutex may *open* the shard, as the last thing that it does with it.
//! 2. A reader locks its stripe, and only then checks that the shard is open. If so, it may read the
//!    shard for as long as it holds the stripe. If not, it takes the mutex like any other call.
//! 3. Whoever takes the mutex *closes* the shard before touching it: it clears the flag, and then
//!    locks each stripe once. That waits for the readers that saw the flag, and any later reader sees
//!    it cleared. Then it replays the logs to the policy.

use alloc::boxed::Box;
use core::mem;
use core::sync::atomic::Ordering::{Acquire, Relaxed, Release};

use pqueue_core::{Order, Slot};

use super::{Inspect, Locked, Query, ShardState};
use crate::Count;
use crate::config::Role;
use crate::expiry::{Now, Precision};
use crate::key::IsKey;
use crate::policy::RecentHits;
use crate::sync::primitives::{self, AtomicBool, Mutex, lock, thread_id, try_lock};

/// Closing a shard takes time in proportion to its stripes.
const MAX_STRIPES: usize = 32;
/// With this many hits a stripe's log fills two cache lines.
const LOG_LEN: usize = 28;
/// After this many recent hits a reader takes the mutex, so that the policy's clock keeps moving.
const MAX_RECENT: u32 = 4_096;
/// An opening pays for its closing if it serves this many hits for each stripe.
const WORTHWHILE: usize = 8;
/// After openings that did not pay, a shard stays closed for up to this many hits.
const LONGEST_WAIT: u16 = 1_024;

#[repr(C)]
pub(super) struct ShardLock<K, V, O> {
    /// This changes only under the mutex. It stays `false` if there are no stripes.
    is_open: AtomicBool,
    mutex: Mutex<ShardState<K, V, O>>,
    /// Their number is 0 or a power of two.
    stripes: Box<[Stripe]>,
}

#[repr(align(128))]
struct Stripe(Mutex<HitLog>);

#[derive(Default)]
struct HitLog {
    /// The number of [`RecentHits`].
    recent: u32,
    /// The slots of the other hits.
    len: u32,
    slots: [Slot; LOG_LEN],
}

/// When a shard opens next, and what its readers need to know.
pub(super) struct Opening {
    /// It opens after this many more hits under the mutex. Each closing sets that to `wait`.
    hits_left: u16,
    wait: u16,
    recent_hits: Option<RecentHits>,
}

impl Opening {
    pub(super) const FIRST: Self = Self { hits_left: 0, wait: 0, recent_hits: None };
}

impl<K, V, O: Order<Priority = Count>> ShardLock<K, V, O> {
    pub(super) fn new(state: ShardState<K, V, O>) -> Self {
        let stripes = (2 * primitives::cores()).next_power_of_two().min(MAX_STRIPES);
        let stripes = if state.shard.config().shares_reads { stripes } else { 0 };
        let stripes = (0..stripes).map(|_| Stripe(Mutex::new(HitLog::default()))).collect();
        Self { is_open: AtomicBool::new(false), mutex: Mutex::new(state), stripes }
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) fn lock(&self) -> Locked<'_, K, V, O> {
        let mut state = lock(&self.mutex);
        if self.is_open.load(Relaxed) {
            state = self.close(state, true).expect("it has waited");
        }
        state
    }

    /// Returns `None` if another thread holds the mutex, or is reading.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) fn try_lock(&self) -> Option<Locked<'_, K, V, O>> {
        let state = try_lock(&self.mutex)?;
        if self.is_open.load(Relaxed) { self.close(state, false) } else { Some(state) }
    }

    /// Waits for the mutex, but lets go again if the shard has opened meanwhile. Otherwise, of readers
    /// that queue for it, each would close the shard that the one before had opened.
    pub(super) fn lock_unless_opened(&self) -> Option<Locked<'_, K, V, O>> {
        let was_open = self.is_open.load(Relaxed) && !self.mutex.is_locked();
        let state = lock(&self.mutex);
        match self.is_open.load(Relaxed) {
            true => was_open.then(|| self.close(state, true))?,
            false => Some(state),
        }
    }

    /// Unless it `waits`, it leaves a shard open that has a reader, and returns `None`.
    #[cold]
    #[inline(never)]
    fn close<'a>(
        &self,
        mut state: Locked<'a, K, V, O>,
        waits: bool,
    ) -> Option<Locked<'a, K, V, O>> {
        self.is_open.store(false, Relaxed);
        // Until this loop ends, `state` must not be dereferenced.
        let mut with_hits = 0_u32;
        for (at, Stripe(log)) in self.stripes.iter().enumerate() {
            #[cfg(test)]
            if planted::has(planted::Mistake::ClosesWithoutWaiting) && try_lock(log).is_none() {
                continue;
            }
            let Some(log) = (if waits { Some(lock(log)) } else { try_lock(log) }) else {
                #[cfg(test)]
                if planted::has(planted::Mistake::GivesUpWithoutReopening) {
                    return None;
                }
                self.is_open.store(true, Release);
                return None;
            };
            with_hits |= u32::from(log.recent + log.len > 0) << at;
        }
        let mut served = 0;
        for (_, Stripe(log)) in
            self.stripes.iter().enumerate().filter(|(at, _)| with_hits >> at & 1 == 1)
        {
            let HitLog { recent, len, slots } = mem::take(&mut *lock(log));
            state.shard.replay_hits(&slots[..len as usize], recent);
            served += (recent + len) as usize;
        }
        let has_paid = served >= (WORTHWHILE * self.stripes.len()).min(LOG_LEN);
        let Opening { hits_left, wait, .. } = &mut state.opening;
        *wait = if has_paid { *wait / 4 } else { (2 * *wait + 1).min(LONGEST_WAIT) };
        *hits_left = *wait;
        Some(state)
    }

    /// Releases the mutex after a hit, and opens the shard if it is time.
    #[inline(never)]
    pub(super) fn unlock_after_hit(&self, mut state: Locked<'_, K, V, O>) {
        // A log has no times, which a decay in real time would need.
        let may_open =
            !self.stripes.is_empty() && state.shard.config().decay.precision() == Precision::None;
        if let Some(left) = state.opening.hits_left.checked_sub(1) {
            state.opening.hits_left = left;
        } else if may_open {
            assert!(
                core::ptr::eq(&*state, primitives::data_of(&self.mutex)),
                "the guard is another shard's"
            );
            // A forecaster must hear which keys were hit.
            let may_skip = state.shard.config().role != Role::Sampled;
            state.opening.recent_hits = state.shard.policy().recent_hits().filter(|_| may_skip);
            self.is_open.store(true, Release);
        }
    }

    /// Shows `read` the key's value without taking the mutex, or else hands it back. The key belongs
    /// here if there are `in_use` shards. The policy later hears of an access.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) fn try_read<T, F: FnOnce(&V) -> T>(
        &self,
        Query { hash, is_key, is_access, inspect }: Query<impl IsKey<K>, impl Inspect<K, V, O>>,
        in_use: usize,
        now: Option<Now>,
        read: F,
    ) -> Result<T, F> {
        // This first look only spares the stripe's lock.
        if !self.is_open.load(Relaxed) {
            return Err(read);
        }
        let Stripe(log) = &self.stripes[thread_id() as usize & (self.stripes.len() - 1)];
        let Some(mut log) = try_lock(log) else { return Err(read) };
        let is_open = self.is_open.load(Acquire);
        #[cfg(test)]
        let is_open = is_open || planted::has(planted::Mistake::ReadsWithoutChecking);
        if !is_open {
            return Err(read);
        }
        // SAFETY: The shard was open while this thread held a stripe. So the thread that opened it
        // has done with it, and the next to take the mutex waits in `close` until `log` is dropped,
        // which is after the last use of this reference. Other readers may share the keys and values,
        // since there are stripes only if those are `Sync`. A backend need not be, and none is called.
        let state = unsafe { &*primitives::data_of(&self.mutex) };
        let found = (state.shards_in_use as usize == in_use)
            .then(|| state.shard.get_read_only(hash, is_key, now));
        let Some((slot, entry)) = found.flatten() else { return Err(read) };
        if is_access
            && !log.add(slot, state.opening.recent_hits.is_some_and(|it| it.has(entry.meta)))
        {
            return Err(read);
        }
        inspect(state, slot, now);
        Ok(read(&entry.value))
    }

    pub(super) fn allocated_bytes(&self) -> usize {
        size_of_val(&*self.stripes)
    }
}

impl HitLog {
    /// Says whether there was room.
    #[inline]
    fn add(&mut self, slot: Slot, is_recent: bool) -> bool {
        let Some(next) = self.slots.get_mut(self.len as usize).filter(|_| self.recent < MAX_RECENT)
        else {
            return false;
        };
        if is_recent {
            self.recent += 1;
        } else {
            *next = slot;
            self.len += 1;
        }
        true
    }
}

/// Mistakes that the tests plant, to show that their schedules would find them.
#[cfg(test)]
pub(crate) mod planted {
    use std::cell::Cell;

    #[derive(Clone, Copy, Debug, PartialEq)]
    pub(crate) enum Mistake {
        ReadsWithoutChecking,
        ClosesWithoutWaiting,
        GivesUpWithoutReopening,
    }

    // All of shuttle's threads run on the test's own.
    thread_local!(pub(crate) static MISTAKE: Cell<Option<Mistake>> = const { Cell::new(None) });

    pub(super) fn has(mistake: Mistake) -> bool {
        MISTAKE.get() == Some(mistake)
    }
}
