//! The threads and tasks that wait for one load, and how it ended.

use alloc::collections::BTreeMap;
use alloc::sync::Arc;
use core::any::Any;
use core::future::poll_fn;
use core::mem;
use core::task::{Poll, Waker};

use crate::sync::primitives::{Mutex, lock};

/// The error of a load, for all waiters that expect one of its type.
pub(super) type SharedError = Arc<dyn Any + Send + Sync>;

#[derive(Clone)]
pub(super) enum LoadResult<V> {
    Loaded(V),
    Failed(SharedError),
    /// The waiters must try again, and one of them will take over.
    Abandoned,
}

/// A waker may poll or drop its task at once, which takes the lock again. So no waker is called,
/// cloned or dropped under it.
pub(crate) struct Waiters<V>(Mutex<State<V>>);

struct State<V> {
    result: Option<LoadResult<V>>,
    /// The wakers by ticket, which is the order in which they came.
    wakers: BTreeMap<u64, Waker>,
    next_ticket: u64,
}

impl<V> Waiters<V> {
    pub(super) fn new() -> Self {
        Self(Mutex::new(State { result: None, wakers: BTreeMap::new(), next_ticket: 0 }))
    }

    /// This is called once.
    pub(super) fn wake_all(&self, result: LoadResult<V>) {
        let mut state = lock(&self.0);
        state.result = Some(result);
        let wakers = mem::take(&mut state.wakers);
        drop(state);
        wakers.into_values().for_each(Waker::wake);
    }

    /// Waits for the load to end. If the future is dropped, it leaves nothing behind.
    pub(crate) async fn ended(&self) {
        let ticket = {
            let mut state = lock(&self.0);
            state.next_ticket += 1;
            state.next_ticket
        };
        scopeguard::defer! {
            let _dropped_unlocked = lock(&self.0).wakers.remove(&ticket);
        }
        poll_fn(|context| {
            let waker = context.waker().clone();
            let mut state = lock(&self.0);
            if state.result.is_some() {
                return Poll::Ready(());
            }
            let replaced = state.wakers.insert(ticket, waker);
            drop(state);
            drop(replaced);
            Poll::Pending
        })
        .await;
    }

    /// Returns `None` while the load runs.
    pub(super) fn result(&self) -> Option<LoadResult<V>>
    where
        V: Clone,
    {
        lock(&self.0).result.clone()
    }

    pub(super) fn has_ended(&self) -> bool {
        lock(&self.0).result.is_some()
    }
}
