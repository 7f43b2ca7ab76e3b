//! The loads that are running in a shard, and how others wait for them.

use std::borrow::Borrow;
use std::cell::RefCell;
use std::sync::{Arc, PoisonError};
use std::task::{Poll, Waker};

use super::primitives::{Condvar, Mutex, lock, thread_local};
use crate::hash::KeyHash;

/// Names a load among all that are running: the address of its shard, and a number there.
pub(super) type FlightId = (usize, u64);

pub(super) struct Flight<K, V> {
    pub(super) id: FlightId,
    hash: KeyHash,
    pub(super) key: K,
    /// Whether the key was written or removed since the load began. Then its value is not stored,
    /// and nobody else joins it.
    pub(super) outdated: bool,
    /// Made by the first waiter, so that a load which nobody waits for allocates nothing.
    pub(super) signal: Option<Arc<Signal<V>>>,
}

/// A plain list: there are only as many loads as callers, spread over the shards.
pub(super) struct Flights<K, V> {
    running: Vec<Flight<K, V>>,
    started: u64,
}

impl<K, V> Flights<K, V> {
    pub(super) fn new() -> Self {
        Self { running: Vec::new(), started: 0 }
    }

    /// The load of `key` that can still be joined.
    #[inline]
    pub(super) fn current<Q: Eq + ?Sized>(
        &mut self,
        hash: KeyHash,
        key: &Q,
    ) -> Option<&mut Flight<K, V>>
    where
        K: Borrow<Q>,
    {
        self.running
            .iter_mut()
            .find(|flight| flight.hash == hash && !flight.outdated && flight.key.borrow() == key)
    }

    #[inline]
    pub(super) fn outdate<Q: Eq + ?Sized>(&mut self, hash: KeyHash, key: &Q)
    where
        K: Borrow<Q>,
    {
        if let Some(flight) = self.current(hash, key) {
            flight.outdated = true;
        }
    }

    pub(super) fn outdate_all(&mut self) {
        self.running.iter_mut().for_each(|flight| flight.outdated = true);
    }

    #[inline]
    pub(super) fn start(&mut self, hash: KeyHash, key: K) -> FlightId {
        self.started += 1;
        let id = (std::ptr::from_ref(self).addr(), self.started);
        self.running.push(Flight { id, hash, key, outdated: false, signal: None });
        id
    }

    #[inline]
    pub(super) fn get(&self, id: FlightId) -> Option<&Flight<K, V>> {
        self.running.iter().find(|flight| flight.id == id)
    }

    #[inline]
    pub(super) fn end(&mut self, id: FlightId) -> Option<Flight<K, V>> {
        let at = self.running.iter().position(|flight| flight.id == id)?;
        Some(self.running.swap_remove(at))
    }
}

/// How a load ended, for those who wait: threads on the condition variable, tasks by their wakers.
pub(super) struct Signal<V> {
    state: Mutex<Waiting<V>>,
    ended: Condvar,
}

struct Waiting<V> {
    /// Once the load has ended: its value, or `None` if it was given up.
    outcome: Poll<Option<V>>,
    wakers: Vec<Waker>,
}

impl<V> Signal<V> {
    pub(super) fn new() -> Self {
        Self {
            state: Mutex::new(Waiting { outcome: Poll::Pending, wakers: Vec::new() }),
            ended: Condvar::new(),
        }
    }

    pub(super) fn send(&self, value: Option<V>) {
        let wakers = {
            let mut state = lock(&self.state);
            state.outcome = Poll::Ready(value);
            std::mem::take(&mut state.wakers)
        };
        self.ended.notify_all();
        wakers.into_iter().for_each(Waker::wake);
    }
}

impl<V: Clone> Signal<V> {
    pub(super) fn wait(&self) -> Option<V> {
        let mut state = lock(&self.state);
        loop {
            if let Poll::Ready(value) = &state.outcome {
                return value.clone();
            }
            state = self.ended.wait(state).unwrap_or_else(PoisonError::into_inner);
        }
    }

    pub(super) async fn wait_async(&self) -> Option<V> {
        // Where this task's waker is, so that polling again replaces it.
        let mut place: Option<usize> = None;
        std::future::poll_fn(|context| {
            let mut state = lock(&self.state);
            if state.outcome.is_pending() {
                match place {
                    Some(place) => state.wakers[place].clone_from(context.waker()),
                    None => {
                        place = Some(state.wakers.len());
                        state.wakers.push(context.waker().clone());
                    }
                }
            }
            state.outcome.clone()
        })
        .await
    }
}

thread_local! {
    /// The loads whose code this thread is running now, outermost first.
    static INSIDE: RefCell<Vec<FlightId>> = const { RefCell::new(Vec::new()) };
}

/// Runs a loader, or one poll of it.
#[inline]
pub(super) fn inside<T>(id: FlightId, load: impl FnOnce() -> T) -> T {
    struct Leave;

    impl Drop for Leave {
        #[inline]
        fn drop(&mut self) {
            let _ = INSIDE.try_with(|inside| inside.borrow_mut().pop());
        }
    }

    let _ = INSIDE.try_with(|inside| inside.borrow_mut().push(id));
    let _leave = Leave;
    load()
}

/// Whether waiting for this load would be waiting for oneself.
pub(super) fn is_inside(id: FlightId) -> bool {
    INSIDE.try_with(|inside| inside.borrow().contains(&id)).unwrap_or(false)
}
