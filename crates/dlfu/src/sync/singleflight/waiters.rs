//! The calls that wait for a load, and how they hear that it has ended.

use alloc::collections::BTreeMap;
use alloc::sync::{Arc, Weak};
use alloc::vec::Vec;
use core::any::Any;
use core::future::poll_fn;
use core::mem;
use core::task::{Poll, Waker};
use core::time::Duration;

use crate::sync::primitives::{Mutex, block_on, lock};

/// The error of a load, for all waiters that expect one of its type.
pub(crate) type SharedError = Arc<dyn Any + Send + Sync>;

/// What a waiter is told.
pub(crate) enum Message<V> {
    Loaded(V),
    Failed(SharedError),
    /// The waiter must look at the key again, and may have to load it.
    Retry,
}

/// The messages for one call. Each comes with the index of its key, since a bulk load awaits several.
///
/// A waker may poll or drop its task at once. So none is called, cloned or dropped under a lock.
pub(crate) struct Inbox<V>(Mutex<InboxState<V>>);

struct InboxState<V> {
    messages: Vec<(usize, Message<V>)>,
    /// This is set only while the call is idle, and waits for a message.
    waker: Option<Waker>,
}

impl<V> Inbox<V> {
    pub(crate) fn new() -> Arc<Self> {
        Arc::new(Self(Mutex::new(InboxState { messages: Vec::new(), waker: None })))
    }

    fn has_messages(&self) -> impl Future<Output = ()> {
        poll_fn(|context| {
            let waker = context.waker().clone();
            let mut state = lock(&self.0);
            if !state.messages.is_empty() {
                return Poll::Ready(());
            }
            let replaced = state.waker.replace(waker);
            drop(state);
            drop(replaced);
            Poll::Pending
        })
    }

    /// Waits for messages. If it `blocks` the thread, it returns none after the `timeout`.
    pub(crate) async fn receive(
        &self,
        blocks: bool,
        timeout: Option<Duration>,
    ) -> Vec<(usize, Message<V>)> {
        match blocks {
            true => block_on(self.has_messages(), timeout),
            false => self.has_messages().await,
        }
        mem::take(&mut lock(&self.0).messages)
    }
}

/// Wakers that were taken under a lock. They are called when this is dropped, which must be after it.
pub(crate) struct Wakeups(Vec<Waker>);

impl Wakeups {
    #[inline]
    pub(crate) const fn new() -> Self {
        Self(Vec::new())
    }

    #[cold]
    fn wake(&mut self) {
        self.0.drain(..).for_each(Waker::wake);
    }
}

impl Drop for Wakeups {
    #[inline]
    fn drop(&mut self) {
        if !self.0.is_empty() {
            self.wake();
        }
    }
}

/// The order in which waiters are offered a load that its loader has given up.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Rank {
    /// It might not wait for the next loader, so it always looks again.
    Conditional,
    /// It comes before the tasks, since it may be blocking the thread that would poll them.
    Thread,
    Task,
}

/// Names a waiter. Its number comes from the same series as those of the loads.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Ticket {
    pub(super) rank: Rank,
    pub(super) number: u64,
}

/// Where the messages for one waiter go.
pub(super) struct Recipient<V> {
    /// A waiter leaves the queue of a current load before it drops its inbox. So for such a load,
    /// sending never drops an inbox, and may be done under the shard's lock.
    pub(super) inbox: Weak<Inbox<V>>,
    pub(super) index: usize,
    /// Which errors it shares. It is `None` if it takes neither a value nor an error.
    pub(super) accepts: Option<fn(&SharedError) -> bool>,
}

impl<V> Recipient<V> {
    /// Says whether the waiter was idle, and so will act on the message at once.
    fn send(&self, message: Message<V>, wakeups: &mut Wakeups) -> bool {
        let Some(inbox) = self.inbox.upgrade() else { return false };
        let mut state = lock(&inbox.0);
        state.messages.push((self.index, message));
        state.waker.take().map(|waker| wakeups.0.push(waker)).is_some()
    }
}

/// The waiters of one load. Any that are left when this is dropped look again, so unless it is empty,
/// it must be dropped under no lock.
pub(crate) struct Waiters<V>(BTreeMap<Ticket, Recipient<V>>);

impl<V> Default for Waiters<V> {
    fn default() -> Self {
        Self(BTreeMap::new())
    }
}

/// These run under the shard's lock, for a load that is current.
impl<V> Waiters<V> {
    pub(super) fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub(super) fn has(&self, ticket: Ticket) -> bool {
        self.0.contains_key(&ticket)
    }

    pub(super) fn add(&mut self, ticket: Ticket, recipient: Recipient<V>) {
        self.0.insert(ticket, recipient);
    }

    /// Says whether the waiter was the first.
    pub(super) fn remove(&mut self, ticket: Ticket) -> bool {
        let was_first = self.0.keys().next() == Some(&ticket);
        self.0.remove(&ticket);
        was_first
    }

    /// Has all waiters look again. Only those whose numbers are below `kept_below` also stay here.
    pub(super) fn release(&mut self, kept_below: u64, wakeups: &mut Wakeups) {
        self.0.retain(|ticket, recipient| {
            recipient.send(Message::Retry, wakeups);
            ticket.number < kept_below
        });
    }

    /// Wakes one waiter to take the load over, and leaves it first. Those before it that could not
    /// do so at once are sent away to look again.
    pub(super) fn wake_successor(&mut self, wakeups: &mut Wakeups) {
        while let Some(first) = self.0.first_entry() {
            let is_idle = first.get().send(Message::Retry, wakeups);
            if is_idle && first.key().rank != Rank::Conditional && first.get().accepts.is_some() {
                return;
            }
            first.remove();
        }
    }

    /// Takes out the waiters that accept `error`, if their numbers are below `shared_below`.
    pub(super) fn take_sharing(&mut self, error: &SharedError, shared_below: u64) -> Self {
        let shares = |(ticket, it): &(Ticket, Recipient<V>)| {
            ticket.number < shared_below && it.accepts.is_some_and(|accepts| accepts(error))
        };
        let sharing;
        (sharing, self.0) = mem::take(&mut self.0).into_iter().partition(shares);
        Self(sharing)
    }
}

impl<V> Waiters<V> {
    /// Gives the `result` to the waiters whose numbers are below `served_below`. The others look
    /// again. No lock may be held.
    pub(super) fn finish(&mut self, served_below: u64, result: impl Fn() -> Message<V>) {
        let mut wakeups = Wakeups::new();
        while let Some(first) = self.0.first_entry() {
            let is_served = first.key().number < served_below && first.get().accepts.is_some();
            let message = if is_served { result() } else { Message::Retry };
            first.remove().send(message, &mut wakeups);
        }
    }
}

impl<V> Drop for Waiters<V> {
    fn drop(&mut self) {
        self.finish(0, || Message::Retry);
    }
}
