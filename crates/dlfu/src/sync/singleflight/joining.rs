//! What a call does when its key is missing: it starts a load, or waits for one that is running.

use alloc::boxed::Box;
use alloc::sync::Arc;
use alloc::vec::Vec;
use core::time::Duration;

use pqueue_core::Order;

use super::guard::{BorrowedGuard, LoadGuard};
use super::in_flight::{InFlight, Load, LoadId, LoadKind};
use super::waiters::{Inbox, Message, Rank, Recipient, SharedError, Ticket, Wakeups};
use crate::key::{IsKey, KeyHash, LoadKey};
use crate::sync::inner::Inner;
use crate::sync::primitives::{Mutex, thread_id};
use crate::sync::reentrancy::Nesting;
use crate::sync::shards::Locked;
use crate::{Count, os};

/// A thread waits this long for a key that it has reserved itself, and then loads it anew. The cache
/// cannot see that a reservation has moved to another thread, so that one gets this long to fill it.
const OWN_RESERVATION_WAIT: Duration = Duration::from_secs(1);

/// How a call goes about a missing key.
#[derive(Clone, Copy)]
pub(crate) struct Caller {
    /// The load that it would start. `compute` starts none, and only waits for one to end.
    starts: Option<LoadKind>,
    pub(crate) blocks: bool,
    /// Which errors of others' loads it takes for its own.
    accepts: fn(&SharedError) -> bool,
    waits_for_own_reservation: bool,
    /// The activity in which its loader runs, if that is not the load's own.
    activity: Option<u64>,
}

impl Caller {
    const fn new(starts: Option<LoadKind>, blocks: bool) -> Self {
        Self { starts, blocks, accepts: |_| false, waits_for_own_reservation: true, activity: None }
    }

    pub(crate) const fn loading(blocks: bool, accepts: fn(&SharedError) -> bool) -> Self {
        let kind = if blocks { LoadKind::Blocking } else { LoadKind::Async };
        Self { accepts, ..Self::new(Some(kind), blocks) }
    }

    pub(crate) const fn reserving(blocks: bool) -> Self {
        Self::new(Some(LoadKind::Reservation), blocks)
    }

    pub(crate) const fn in_activity(self, activity: u64) -> Self {
        Self { activity: Some(activity), ..self }
    }

    pub(crate) const fn computing(blocks: bool) -> Self {
        Self::new(None, blocks)
    }

    /// A call that blocks, and that its user does not take for a load, waits only where that is
    /// sure to end. `insert` is such a call if its listener loads.
    fn rank(&self, nesting: &Nesting) -> Rank {
        match self.blocks {
            _ if self.starts.is_none() => Rank::Conditional,
            true if nesting.has_listener() => Rank::Conditional,
            true => Rank::Thread,
            false => Rank::Task,
        }
    }
}

impl<K, V, O: Order<Priority = Count>> Inner<K, V, O> {
    /// Whether a caller waits for a load. If not, it goes ahead, and that load goes stale.
    fn waits_for(&self, load: &Load<K, V>, caller: &Caller, nesting: &Nesting) -> bool {
        let is_own = load.thread == thread_id();
        match load.kind {
            // Nobody has a timeout on a refresh, and it may not even have begun.
            LoadKind::Refresh | LoadKind::Compute { .. } | LoadKind::Abandoned => false,
            _ if nesting.has(self.activity(load.activity)) => false,
            _ if !caller.blocks => true,
            kind if caller.rank(nesting) == Rank::Conditional => {
                kind == LoadKind::Blocking && !is_own && !nesting.has_loader()
            }
            // This thread may be the one that would have to go on with the load.
            LoadKind::Blocking | LoadKind::Async => !is_own,
            LoadKind::Reservation => !is_own || caller.waits_for_own_reservation,
            LoadKind::DetachedReservation => true,
        }
    }

    /// Starts the load of a key that has just missed in `state`, unless the caller must wait.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(in crate::sync) fn start_or_join<'a, Key: LoadKey<K>>(
        &'a self,
        mut state: Locked<'a, K, V, O>,
        (hash, key): (KeyHash, Key),
        caller: Caller,
        inbox: impl FnOnce() -> (Arc<Inbox<V>>, usize),
    ) -> Progress<'a, Key, K, V, O> {
        match caller.starts {
            Some(kind) if !state.in_flight.has(hash) => {
                let id = state.in_flight.start(hash, key.into_key(), kind, caller.activity);
                drop(state);
                Progress::Started(LoadGuard::new(self, id))
            }
            _ => self.start_or_join_contended(state, (hash, key), caller, inbox()),
        }
    }

    #[cold]
    #[inline(never)]
    fn start_or_join_contended<'a, Key: LoadKey<K>>(
        &'a self,
        mut state: Locked<'a, K, V, O>,
        (hash, key): (KeyHash, Key),
        caller: Caller,
        inbox: (Arc<Inbox<V>>, usize),
    ) -> Progress<'a, Key, K, V, O> {
        Waiter::new(self, &mut state.in_flight, hash, caller, inbox).start_or_join(state, key)
    }

    /// Like `access`, for a call that has missed once already. It is no access, so that the call
    /// counts as one get.
    pub(in crate::sync) fn look_again(
        &self,
        hash: KeyHash,
        key: &impl LoadKey<K>,
    ) -> Result<V, Locked<'_, K, V, O>>
    where
        V: Clone,
    {
        let mut now = self.shards.time.for_lookup();
        let state = self.shards.lock(hash, &mut now);
        match state.shard.peek(hash, |it: &K| key.is(it), now) {
            Some(slot) => Ok(state.shard.entry(slot).value.clone()),
            None => Err(state),
        }
    }

    /// Returns a waiter if `compute` is to wait for a load of a missing key. The caller unlocks the
    /// shard before it drops that.
    pub(crate) fn join_to_compute(
        &self,
        in_flight: &mut InFlight<K, V>,
        (hash, is_key): (KeyHash, impl IsKey<K>),
        caller: Caller,
    ) -> Option<Box<Waiter<'_, K, V, O>>> {
        if !in_flight.has(hash) {
            return None;
        }
        let nesting = Nesting::here();
        let id = in_flight.find(hash, is_key, |it| self.waits_for(it, &caller, &nesting))?.id;
        let mut waiter = Waiter::new(self, in_flight, hash, caller, (Inbox::new(), 0));
        waiter.join(in_flight, id);
        Some(waiter)
    }
}

/// Where a call stands with one key.
pub(crate) enum Progress<'a, Key, K, V, O: Order<Priority = Count>> {
    /// The mutex is never locked. It keeps a load's future `Sync` where the value is only `Send`.
    Found(Mutex<V>),
    /// A load that it waited for has failed, with an error that it accepts.
    Failed(SharedError),
    Started(BorrowedGuard<'a, K, V, O>),
    Waiting(Key, Box<Waiter<'a, K, V, O>>),
}

/// One call's place among the waiters for one key. It leaves the queue when it is dropped, which
/// takes the shard's lock.
pub(crate) struct Waiter<'a, K, V, O: Order<Priority = Count>> {
    inner: &'a Inner<K, V, O>,
    hash: KeyHash,
    caller: Caller,
    ticket: Ticket,
    inbox: Arc<Inbox<V>>,
    index: usize,
    holds_the_reservation: bool,
    /// Whether the load that it waits for may need a task to be polled.
    pub(crate) awaits_a_task: bool,
}

impl<'a, K, V, O: Order<Priority = Count>> Waiter<'a, K, V, O> {
    fn new(
        inner: &'a Inner<K, V, O>,
        in_flight: &mut InFlight<K, V>,
        hash: KeyHash,
        caller: Caller,
        (inbox, index): (Arc<Inbox<V>>, usize),
    ) -> Box<Self> {
        let ticket =
            Ticket { rank: caller.rank(&Nesting::here()), number: in_flight.next_number() };
        let (holds_the_reservation, awaits_a_task) = (false, false);
        Box::new(Self {
            inner,
            hash,
            caller,
            ticket,
            inbox,
            index,
            holds_the_reservation,
            awaits_a_task,
        })
    }

    fn join(&mut self, in_flight: &mut InFlight<K, V>, id: LoadId) {
        let load = in_flight.get(id).expect("the load has just been found");
        self.holds_the_reservation =
            load.kind == LoadKind::Reservation && load.thread == thread_id();
        self.awaits_a_task = load.kind != LoadKind::Blocking;
        // A load whose key is out may be that of another key with the same hash.
        let takes_result = load.key.is_some() && self.caller.starts.is_some();
        let accepts = takes_result.then_some(self.caller.accepts);
        let inbox = Arc::downgrade(&self.inbox);
        load.waiters().add(self.ticket, Recipient { inbox, index: self.index, accepts });
    }

    /// The key is not in the `locked` shard.
    fn start_or_join<Key: LoadKey<K>>(
        mut self: Box<Self>,
        locked: Locked<'a, K, V, O>,
        key: Key,
    ) -> Progress<'a, Key, K, V, O> {
        // The lock is declared last, so that a panic releases it first.
        let mut wakeups = Wakeups::new();
        let mut state = locked;
        let (inner, hash, caller, nesting) = (self.inner, self.hash, self.caller, Nesting::here());
        let kind = caller.starts.expect("only a load comes here");
        let (in_flight, is_key) = (&mut state.in_flight, |it: &K| key.is(it));
        let waits_for = |load: &Load<K, V>| inner.waits_for(load, &caller, &nesting);
        let is_abandoned = |load: &Load<K, V>| load.kind == LoadKind::Abandoned;

        // While its own weigher runs, a load has no key, and is probably of another.
        let is_own_weigher =
            |it: &Load<K, V>| it.key.is_none() && nesting.has(inner.activity(it.activity));
        let is_overtaken =
            |it: &Load<K, V>| !is_abandoned(it) && !is_own_weigher(it) && !waits_for(it);
        while let Some(load) = in_flight.find(hash, is_key, is_overtaken) {
            let is_recursion = matches!(load.kind, LoadKind::Blocking | LoadKind::Async)
                && nesting.has_since_listener(inner.activity(load.activity));
            assert!(!is_recursion, "a loader asked the cache for its own key");
            let id = load.id;
            in_flight.invalidate_one(id, &mut wakeups);
        }
        if let Some(&mut Load { id, .. }) = in_flight.find(hash, is_key, waits_for) {
            self.join(in_flight, id);
            return Progress::Waiting(key, self);
        }
        let abandoned = in_flight.find(hash, is_key, is_abandoned).map(|load| load.id);
        let id = match abandoned.and_then(|id| in_flight.take_over(id, kind, caller.activity)) {
            Some(id) => id,
            None => in_flight.start(hash, key.into_key(), kind, caller.activity),
        };
        drop(state);
        Progress::Started(LoadGuard::new(inner, id))
    }

    /// Waits until the load has ended or gone stale.
    pub(crate) async fn until_released(self: Box<Self>) {
        self.inbox.receive(self.caller.blocks, None).await;
    }
}

impl<'a, K, V: Clone, O: Order<Priority = Count>> Waiter<'a, K, V, O> {
    pub(crate) fn handle<Key: LoadKey<K>>(
        self: Box<Self>,
        message: Message<V>,
        key: Key,
    ) -> Progress<'a, Key, K, V, O> {
        match message {
            Message::Loaded(value) => Progress::Found(value.into()),
            Message::Failed(error) => Progress::Failed(error),
            Message::Retry => match self.inner.look_again(self.hash, &key) {
                Ok(value) => Progress::Found(value.into()),
                Err(state) => self.start_or_join(state, key),
            },
        }
    }

    /// How long a blocking caller waits before `stop_waiting_for_own_reservation`.
    pub(crate) fn patience(&self) -> Option<Duration> {
        self.holds_the_reservation.then_some(OWN_RESERVATION_WAIT)
    }

    /// If the thread is about to block until a task goes on, the loads that it is running depend on
    /// that task too. From then on they count as async, so that no write waits for them.
    pub(crate) fn prepare_to_wait(&self) {
        if self.caller.blocks && self.awaits_a_task && Nesting::here().has_loader() {
            for index in self.inner.shards.scan() {
                let mut wakeups = Wakeups::new();
                self.inner.shards.lock_at(index).in_flight.make_own_loads_async(&mut wakeups);
            }
        }
    }

    /// Returns the message on which the waiter then acts.
    pub(crate) fn stop_waiting_for_own_reservation(&mut self) -> (usize, Message<V>) {
        self.caller.waits_for_own_reservation = false;
        (self.index, Message::Retry)
    }

    /// Waits for a value, an error or the turn to load. It is still `Waiting` only after a `timeout`.
    pub(crate) async fn wait<Key: LoadKey<K>>(
        mut self: Box<Self>,
        mut key: Key,
        timeout: Option<Duration>,
    ) -> Progress<'a, Key, K, V, O> {
        let start = timeout.filter(|_| os::HAS_CLOCK).map(|_| os::now());
        loop {
            let waited = Duration::from_nanos(start.map_or(0, |start| os::now() - start));
            let left = timeout.map(|timeout| timeout.saturating_sub(waited));
            // A wait with a timeout ends by itself.
            if timeout.is_none() {
                self.prepare_to_wait();
            }
            let mut messages =
                self.inbox.receive(self.caller.blocks, left.or(self.patience())).await;
            if messages.is_empty() {
                if timeout.is_some() {
                    return Progress::Waiting(key, self);
                }
                messages.push(self.stop_waiting_for_own_reservation());
            }
            for (_, message) in messages {
                (key, self) = match self.handle(message, key) {
                    Progress::Waiting(key, waiter) => (key, waiter),
                    settled => return settled,
                };
            }
        }
    }
}

impl<K, V, O: Order<Priority = Count>> Drop for Waiter<'_, K, V, O> {
    fn drop(&mut self) {
        let (mut ended, mut wakeups) = (Vec::new(), Wakeups::new());
        let mut state = self.inner.shards.lock_untimed(self.hash);
        while state.in_flight.leave(self.hash, self.ticket, &mut wakeups, &mut ended) {}
    }
}
