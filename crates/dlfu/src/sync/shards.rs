//! The shards behind their locks, and what they share: the pool of room, the alarms and the time.
//!
//! Lock order: a thread holds one shard's lock at a time, unless it has the `turn`, which it takes
//! while it holds none.

use std::ops::{Deref, DerefMut};
use std::sync::atomic::Ordering::{Relaxed, SeqCst};
use std::sync::atomic::{AtomicU32, AtomicU64};

use pqueue_core::Order;

use super::alarms::Alarms;
use super::flights::Flights;
use super::pool::Pool;
use super::primitives::{AtomicUsize, Mutex, MutexGuard, lock, try_lock};
use crate::Count;
use crate::expiry::{NEVER, Nanos, Now, Timeline};
use crate::hash::KeyHash;
use crate::hooks::PinTest;
use crate::limits::Limits;
use crate::policy::Commons;
use crate::settings::Settings;
use crate::shard::{Bid, Shard};

#[repr(C)]
pub(super) struct State<K, V, O> {
    /// The number of shards in use, as of the latest change of it.
    pub(super) layout: u32,
    pub(super) index: u32,
    pub(super) shard: Shard<K, V, O>,
    pub(super) flights: Flights<K, V>,
    /// What this shard's alarm is set to.
    alarm: Nanos,
    /// Whether it has ever been given a heavy entry. Only then does it show its victim.
    pub(super) is_mixed: bool,
}

/// Aligned, so that no two locks share a cache line.
#[repr(C, align(128))]
pub(super) struct Cell<K, V, O> {
    pub(super) state: Mutex<State<K, V, O>>,
    pub(super) board: Board,
}

/// Copies of a shard's figures, for threads that do not hold its lock.
#[derive(Default)]
pub(super) struct Board {
    entries: AtomicU64,
    weight: AtomicU64,
    price: AtomicU32,
    heavy: AtomicU64,
}

impl Board {
    #[inline]
    pub(super) fn held(&self) -> Limits {
        Limits { entries: self.entries.load(Relaxed), weight: self.weight.load(Relaxed) }
    }

    pub(super) fn bid(&self) -> Bid {
        let price = f32::from_bits(self.price.load(Relaxed));
        Bid { entries: self.entries.load(Relaxed) as usize, price, heavy: self.heavy.load(Relaxed) }
    }
}

pub(super) struct Shards<K, V, O> {
    pub(super) cells: Box<[Cell<K, V, O>]>,
    /// How many of the cells are in use. It changes only while all are locked.
    pub(super) layout: AtomicUsize,
    pub(super) timeline: Timeline,
    pub(super) pool: Pool,
    pub(super) alarms: Alarms,
    /// How many boards show a heavy victim.
    pub(super) heavy_victims: AtomicUsize,
    /// Held by the one thread that may lock several shards.
    pub(super) turn: Mutex<()>,
    /// Locked last.
    pub(super) commons: Mutex<Commons>,
    /// How many calls are going through the shards one by one. Entries must not move meanwhile.
    pub(super) tours: AtomicUsize,
}

pub(super) type Locked<'a, K, V, O> = MutexGuard<'a, State<K, V, O>>;

impl<K, V, O: Order<Priority = Count>> Shards<K, V, O> {
    /// `settings` have been checked.
    pub(super) fn new(
        settings: Settings,
        pin_if: Option<&PinTest<K, V>>,
        timeline: Timeline,
    ) -> Self {
        let now = timeline.for_writing();
        let cell = |index: usize| Cell {
            state: Mutex::new(State {
                layout: settings.shards as u32,
                index: index as u32,
                shard: Shard::new(settings, pin_if.cloned(), &timeline, now),
                flights: Flights::new(index),
                alarm: NEVER,
                is_mixed: false,
            }),
            board: Board::default(),
        };
        Self {
            cells: (0..settings.shards).map(cell).collect(),
            layout: AtomicUsize::new(settings.shards),
            pool: Pool::new(Limits::of(settings.capacity, O::MAX_LEN)),
            alarms: Alarms::new(settings.shards),
            heavy_victims: AtomicUsize::new(0),
            turn: Mutex::new(()),
            commons: Mutex::new(None),
            tours: AtomicUsize::new(0),
            timeline,
        }
    }

    /// Locks the shard of `hash`. If that means waiting, `now` is read again.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) fn lock(&self, hash: KeyHash, now: &mut Option<Now>) -> Locked<'_, K, V, O> {
        let layout = self.layout.load(Relaxed);
        let state = try_lock(&self.cells[hash.shard(layout)].state);
        if let Some(state) = state.filter(|state| state.layout as usize == layout) {
            return state;
        }
        let state;
        (state, *now) = self.wait_for(hash, *now);
        state
    }

    #[cold]
    #[inline(never)]
    fn wait_for(&self, hash: KeyHash, mut now: Option<Now>) -> (Locked<'_, K, V, O>, Option<Now>) {
        let mut state = self.lock_patiently(hash);
        if let Some(stale) = now {
            if self.timeline.is_custom() {
                drop(state);
                now = Some(self.timeline.now());
                state = self.lock_patiently(hash);
            } else {
                now = Some(self.timeline.again(stale));
            }
        }
        (state, now)
    }

    /// Locks the shard of `hash`, for a call that needs no time.
    #[inline]
    pub(super) fn lock_patiently(&self, hash: KeyHash) -> Locked<'_, K, V, O> {
        loop {
            let layout = self.layout.load(Relaxed);
            let state = self.lock_at(hash.shard(layout));
            if state.layout as usize == layout {
                return state;
            }
        }
    }

    #[inline]
    pub(super) fn lock_at(&self, index: usize) -> Locked<'_, K, V, O> {
        lock(&self.cells[index].state)
    }

    /// For a call that may change what a shard holds.
    #[inline]
    pub(super) fn changing<'a>(&'a self, state: Locked<'a, K, V, O>) -> Changing<'a, K, V, O> {
        Changing { shards: self, state, keeps_spare: false }
    }

    /// The indices of all shards. No entry moves between them until this is dropped.
    pub(super) fn tour(&self) -> Tour<'_> {
        self.tours.fetch_add(1, SeqCst);
        Tour { tours: &self.tours, indices: 0..self.cells.len() }
    }

    /// What all shards hold.
    pub(super) fn held(&self) -> Limits {
        // Room that moves between shards while they are read can be seen twice.
        let issued = self.pool.issued();
        let add = |sum: Limits, cell: &Cell<K, V, O>| sum + cell.board.held().min(issued - sum);
        self.cells.iter().fold(Limits::ZERO, add)
    }
}

pub(super) struct Tour<'a> {
    tours: &'a AtomicUsize,
    indices: std::ops::Range<usize>,
}

impl Iterator for Tour<'_> {
    type Item = usize;

    fn next(&mut self) -> Option<usize> {
        self.indices.next()
    }
}

impl Drop for Tour<'_> {
    fn drop(&mut self) {
        self.tours.fetch_sub(1, SeqCst);
    }
}

/// A locked shard. On drop, also in a panic, it gives the room that it does not use back to the
/// pool, and shows its new figures.
pub(super) struct Changing<'a, K, V, O: Order<Priority = Count>> {
    shards: &'a Shards<K, V, O>,
    state: Locked<'a, K, V, O>,
    /// Whether it may keep a little of that room. A victim seldom weighs just what a new entry
    /// does, and without this each insert into a full cache would write to the pool.
    pub(super) keeps_spare: bool,
}

impl<K, V, O: Order<Priority = Count>> Changing<'_, K, V, O> {
    #[inline]
    pub(super) fn widen(&mut self, room: Limits) {
        let limits = self.shard.limits();
        self.shard.set_limits(limits + room);
    }

    /// Takes away the room that is not in use.
    pub(super) fn take_spare(&mut self) -> Limits {
        let held = self.shard.held();
        let spare = self.shard.limits() - held;
        self.shard.set_limits(held);
        spare
    }

    /// Shows the shard's bid to the others, and returns it.
    pub(super) fn show_bid(&mut self, afresh: bool) -> Bid {
        let bid = self.shard.bid(afresh);
        let board = &self.shards.cells[self.index as usize].board;
        board.price.store(bid.price.to_bits(), Relaxed);
        match [board.heavy.load(Relaxed) > 0, bid.heavy > 0] {
            [false, true] => _ = self.shards.heavy_victims.fetch_add(1, Relaxed),
            [true, false] => _ = self.shards.heavy_victims.fetch_sub(1, Relaxed),
            _ => {}
        }
        board.heavy.store(bid.heavy, Relaxed);
        bid
    }
}

impl<K, V, O: Order<Priority = Count>> Drop for Changing<'_, K, V, O> {
    #[inline]
    fn drop(&mut self) {
        let held = self.shard.held();
        let spare = self.shard.limits() - held;
        if spare != Limits::ZERO {
            let most = Limits { entries: held.entries / 64, weight: held.weight / 128 };
            let kept = if self.keeps_spare { spare.min(most) } else { Limits::ZERO };
            self.shard.set_limits(held + kept);
            self.shards.pool.give(spare - kept);
        }
        let index = self.index as usize;
        let board = &self.shards.cells[index].board;
        if board.held() != held {
            board.entries.store(held.entries, Relaxed);
            board.weight.store(held.weight, Relaxed);
        }
        if self.is_mixed && self.layout > 1 || board.heavy.load(Relaxed) > 0 {
            self.show_bid(false);
        }
        if self.shard.wants_to_confer() {
            if let Some(mut commons) = try_lock(&self.shards.commons) {
                self.shard.confer(&mut commons);
            }
        }
        let earliest = self.shard.earliest_deadline();
        if std::mem::replace(&mut self.alarm, earliest) != earliest {
            self.shards.alarms.set(index, earliest);
        }
    }
}

impl<K, V, O: Order<Priority = Count>> Deref for Changing<'_, K, V, O> {
    type Target = State<K, V, O>;

    #[inline]
    fn deref(&self) -> &State<K, V, O> {
        &self.state
    }
}

impl<K, V, O: Order<Priority = Count>> DerefMut for Changing<'_, K, V, O> {
    #[inline]
    fn deref_mut(&mut self) -> &mut State<K, V, O> {
        &mut self.state
    }
}
