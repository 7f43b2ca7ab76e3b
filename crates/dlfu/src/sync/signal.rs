//! How a load ended, for the threads and tasks that wait for it.

use std::task::Poll;
use std::time::Instant;

use event_listener::{Event, EventListener};

use super::primitives::{Mutex, lock, wait, wait_until};

pub(super) struct Signal<V> {
    /// Once the load has ended: its value, or `None` if the waiters must try again.
    outcome: Mutex<Poll<Option<V>>>,
    ended: Event,
}

impl<V> Signal<V> {
    pub(super) fn new() -> Self {
        Self { outcome: Mutex::new(Poll::Pending), ended: Event::new() }
    }

    /// Once only.
    pub(super) fn send(&self, value: Option<V>) {
        *lock(&self.outcome) = Poll::Ready(value);
        self.ended.notify(usize::MAX);
    }

    /// `None` if the load has ended already.
    fn listen(&self) -> Option<EventListener> {
        let listener = self.ended.listen();
        lock(&self.outcome).is_pending().then_some(listener)
    }

    pub(super) fn wait(&self) {
        while let Some(listener) = self.listen() {
            wait(listener);
        }
    }

    pub(super) fn wait_until(&self, deadline: Instant) {
        if let Some(listener) = self.listen() {
            wait_until(listener, deadline);
        }
    }

    /// A future that is dropped leaves nothing behind.
    pub(super) async fn wait_async(&self) {
        while let Some(listener) = self.listen() {
            listener.await;
        }
    }

    pub(super) fn value(&self) -> Option<V>
    where
        V: Clone,
    {
        match &*lock(&self.outcome) {
            Poll::Ready(value) => value.clone(),
            Poll::Pending => None,
        }
    }
}
