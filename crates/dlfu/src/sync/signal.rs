//! How a load ended, for the threads and tasks that wait for it.

use std::any::Any;
use std::future::poll_fn;
use std::pin::Pin;
use std::sync::Arc;
use std::task::{Context, Wake, Waker};
use std::time::Duration;

use event_listener::{Event, EventListener};

use super::primitives::{Mutex, lock, wait};

/// The error of a load, for all who wait for one of its type.
pub(super) type Failure = Arc<dyn Any + Send + Sync>;

#[derive(Clone)]
pub(super) enum Outcome<V> {
    Loaded(V),
    Failed(Failure),
    /// The waiters must try again.
    Abandoned,
}

pub(super) struct Signal<V> {
    outcome: Mutex<Option<Outcome<V>>>,
    ended: Event,
    woken: Arc<Mutex<Vec<Waker>>>,
}

/// Stands in for a task's waker. An event wakes under its own lock, and a waker may poll or drop its
/// task at once, which would take that lock again. So this only sets the waker aside.
struct StandIn {
    waker: Mutex<Option<Waker>>,
    woken: Arc<Mutex<Vec<Waker>>>,
}

impl Wake for StandIn {
    fn wake(self: Arc<Self>) {
        let waker = self.waker.lock().take();
        self.woken.lock().extend(waker);
    }
}

impl<V> Signal<V> {
    pub(super) fn new() -> Self {
        Self { outcome: Mutex::new(None), ended: Event::new(), woken: Arc::default() }
    }

    /// Once only.
    pub(super) fn send(&self, outcome: Outcome<V>) {
        *lock(&self.outcome) = Some(outcome);
        self.ended.notify(usize::MAX);
        let woken = std::mem::take(&mut *self.woken.lock());
        woken.into_iter().for_each(Waker::wake);
    }

    /// `None` if the load has ended already.
    fn listen(&self) -> Option<EventListener> {
        let listener = self.ended.listen();
        (!self.has_ended()).then_some(listener)
    }

    pub(super) fn wait(&self) {
        while let Some(listener) = self.listen() {
            wait(listener, None);
        }
    }

    pub(super) fn wait_for(&self, most: Duration) {
        if let Some(listener) = self.listen() {
            wait(listener, Some(most));
        }
    }

    /// A future that is dropped leaves nothing behind.
    pub(super) async fn wait_async(&self) {
        let stand_in =
            Arc::new(StandIn { waker: Mutex::new(None), woken: Arc::clone(&self.woken) });
        let waker = Waker::from(Arc::clone(&stand_in));
        while let Some(mut listener) = self.listen() {
            poll_fn(|context| {
                let own = context.waker().clone();
                let _dropped_unlocked = stand_in.waker.lock().replace(own);
                Pin::new(&mut listener).poll(&mut Context::from_waker(&waker))
            })
            .await;
        }
    }

    /// `None` while the load runs.
    pub(super) fn outcome(&self) -> Option<Outcome<V>>
    where
        V: Clone,
    {
        lock(&self.outcome).clone()
    }

    pub(super) fn has_ended(&self) -> bool {
        lock(&self.outcome).is_some()
    }
}
