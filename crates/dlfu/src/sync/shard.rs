//! One lock's worth of a shared cache.

use std::ops::{Deref, DerefMut};
use std::sync::atomic::Ordering::Relaxed;

use pqueue_core::Order;

use super::budget::Credit;
use super::flights::Flights;
use super::primitives::{AtomicU64, ShardGuard, ShardMutex, lock_shard};
use crate::Count;
use crate::deadlines::NEVER;
use crate::timed::Timed;

#[repr(C)]
pub(super) struct State<K, V, O> {
    pub(super) timed: Timed<K, V, O>,
    pub(super) flights: Flights<K, V>,
}

/// Aligned, so that no two locks share a cache line.
#[repr(C, align(128))]
pub(super) struct Shard<K, V, O> {
    state: ShardMutex<State<K, V, O>>,
    /// Copies that other threads read without the lock, to choose a shard that should make room.
    pub(super) weight: AtomicU64,
    pub(super) earliest_deadline: AtomicU64,
}

impl<K, V, O: Order<Priority = Count>> Shard<K, V, O> {
    pub(super) fn new(timed: Timed<K, V, O>) -> Self {
        let state = ShardMutex::new(State { timed, flights: Flights::new() });
        Self { state, weight: AtomicU64::new(0), earliest_deadline: AtomicU64::new(NEVER) }
    }

    /// Locks for a call that changes neither the weight nor a deadline, or before `Change::new`.
    #[inline]
    pub(super) fn lock(&self) -> ShardGuard<'_, State<K, V, O>> {
        lock_shard(&self.state)
    }
}

/// A locked shard that may grow by its credit. On drop, also in a panic, the credit gains or loses
/// what the shard lost or gained.
pub(super) struct Change<'a, 'b, K, V, O: Order<Priority = Count>> {
    shard: &'a Shard<K, V, O>,
    state: ShardGuard<'a, State<K, V, O>>,
    pub(super) credit: &'b mut Credit<'a>,
    weight_before: u64,
}

impl<'a, 'b, K, V, O: Order<Priority = Count>> Change<'a, 'b, K, V, O> {
    #[inline]
    pub(super) fn new(
        shard: &'a Shard<K, V, O>,
        state: ShardGuard<'a, State<K, V, O>>,
        credit: &'b mut Credit<'a>,
    ) -> Self {
        Self { weight_before: state.timed.engine.weight(), shard, state, credit }
    }

    /// The most that the shard may hold.
    #[inline]
    pub(super) fn allowance(&self) -> u64 {
        self.weight_before + self.credit.amount
    }
}

impl<K, V, O: Order<Priority = Count>> Deref for Change<'_, '_, K, V, O> {
    type Target = State<K, V, O>;

    #[inline]
    fn deref(&self) -> &State<K, V, O> {
        &self.state
    }
}

impl<K, V, O: Order<Priority = Count>> DerefMut for Change<'_, '_, K, V, O> {
    #[inline]
    fn deref_mut(&mut self) -> &mut State<K, V, O> {
        &mut self.state
    }
}

impl<K, V, O: Order<Priority = Count>> Drop for Change<'_, '_, K, V, O> {
    #[inline]
    fn drop(&mut self) {
        let weight = self.state.timed.engine.weight();
        self.credit.amount = self.allowance() - weight;
        if weight != self.weight_before {
            self.shard.weight.store(weight, Relaxed);
        }
        if !self.state.timed.is_timeless() {
            self.shard.earliest_deadline.store(self.state.timed.deadlines.earliest(), Relaxed);
        }
    }
}
