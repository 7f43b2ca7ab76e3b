//! A queue of the entries that leave a cache, for a task or a thread that handles them in its own time.

use alloc::collections::{BTreeMap, VecDeque};
use alloc::sync::Arc;
use core::future::poll_fn;
use core::task::{Context, Poll, Waker};
use core::{fmt, mem};

use super::primitives::{Mutex, block_on, lock};
use crate::callbacks::Cause;

/// Receives the entries that leave a cache, so that handling them can take long or be async. It
/// needs no particular runtime.
///
/// No call on the cache ever waits for the receiver, so the queue itself has no bound. Writers keep
/// it short by waiting on its [`BackPressure`] before they insert.
///
/// ```
/// # #[tokio::main] async fn main() -> Result<(), dlfu::ConfigError> {
/// use dlfu::sync::{Cache, Departures};
///
/// let (send, mut departures) = Departures::channel(100);
/// let pages = Cache::builder(1).on_evict(send).build()?;
/// let back_pressure = departures.back_pressure();
/// for page in [1, 2] {
///     back_pressure.wait().await;
///     pages.insert(page, "dirty");
/// }
/// assert_eq!(departures.recv().await, Some((1, "dirty", dlfu::Cause::Evicted)));
/// # Ok(()) }
/// ```
#[doc(alias = "async_eviction_listener")]
pub struct Departures<K, V>(Arc<Mutex<Queue<K, V>>>);

/// Makes writers wait while too many [`Departures`] are queued. Its clones share one queue.
pub struct BackPressure<K, V>(Arc<Mutex<Queue<K, V>>>);

/// A waker, a key or a value runs the user's code, so none is called or dropped under the lock.
struct Queue<K, V> {
    entries: VecDeque<(K, V, Cause)>,
    limit: usize,
    /// Whether either end has been dropped.
    is_closed: bool,
    receiver: Option<Waker>,
    /// The writers that wait, by their tickets. All go on once there is room.
    writers: BTreeMap<u64, Waker>,
    latest_ticket: u64,
}

impl<K, V> Queue<K, V> {
    fn has_room(&self) -> bool {
        self.entries.len() < self.limit || self.is_closed
    }
}

/// Changes a queue, and then wakes whoever can go on.
fn change<K, V, T>(queue: &Mutex<Queue<K, V>>, change: impl FnOnce(&mut Queue<K, V>) -> T) -> T {
    let mut queue = lock(queue);
    let result = change(&mut queue);
    let has_news = !queue.entries.is_empty() || queue.is_closed;
    let receiver = queue.receiver.take_if(|_| has_news);
    let writers = if queue.has_room() { mem::take(&mut queue.writers) } else { BTreeMap::new() };
    drop(queue);
    receiver.into_iter().chain(writers.into_values()).for_each(Waker::wake);
    result
}

struct Sender<K, V>(Arc<Mutex<Queue<K, V>>>);

impl<K, V> Sender<K, V> {
    fn send(&self, entry: (K, V, Cause)) {
        let mut entry = Some(entry);
        change(&self.0, |queue| queue.entries.extend(entry.take_if(|_| !queue.is_closed)));
    }
}

impl<K, V> Drop for Sender<K, V> {
    fn drop(&mut self) {
        change(&self.0, |queue| queue.is_closed = true);
    }
}

impl<K, V> Departures<K, V> {
    /// Returns a closure to give to [`Builder::on_evict`](crate::Builder::on_evict), and its receiver.
    /// The [`BackPressure`] holds writers up while `limit` or more entries are queued. A limit of 0
    /// counts as 1.
    pub fn channel(limit: usize) -> (impl Fn(K, V, Cause) + Send + Sync + 'static, Self)
    where
        K: Send + 'static,
        V: Send + 'static,
    {
        let queue = Arc::new(Mutex::new(Queue {
            entries: VecDeque::new(),
            limit: limit.max(1),
            is_closed: false,
            receiver: None,
            writers: BTreeMap::new(),
            latest_ticket: 0,
        }));
        let sender = Sender(Arc::clone(&queue));
        (move |key, value, cause| sender.send((key, value, cause)), Self(queue))
    }

    /// Awaits the next entry. It returns `None` once the cache has been dropped and the queue is
    /// empty. If this future is dropped, no entry is lost.
    pub async fn recv(&mut self) -> Option<(K, V, Cause)> {
        poll_fn(|context| self.poll_recv(context)).await
    }

    /// Like [`recv`](Self::recv), for implementing a `Stream`.
    pub fn poll_recv(&mut self, context: &mut Context<'_>) -> Poll<Option<(K, V, Cause)>> {
        self.poll_ready(context).map(|()| self.try_recv())
    }

    /// Like [`recv`](Self::recv), for a thread.
    pub fn blocking_recv(&mut self) -> Option<(K, V, Cause)> {
        self.try_recv().or_else(|| {
            block_on(poll_fn(|context| self.poll_ready(context)), None);
            self.try_recv()
        })
    }

    /// Returns the next entry if one is queued.
    pub fn try_recv(&mut self) -> Option<(K, V, Cause)> {
        change(&self.0, |queue| {
            // The memory of a burst is given back.
            if queue.entries.len() <= 1 {
                queue.entries.shrink_to(1_024);
            }
            queue.entries.pop_front()
        })
    }

    /// Returns the handle on which writers wait.
    pub fn back_pressure(&self) -> BackPressure<K, V> {
        BackPressure(Arc::clone(&self.0))
    }

    fn poll_ready(&self, context: &Context<'_>) -> Poll<()> {
        let mut waker = Some(context.waker().clone());
        let mut queue = lock(&self.0);
        if !queue.entries.is_empty() || queue.is_closed {
            return Poll::Ready(());
        }
        mem::swap(&mut queue.receiver, &mut waker);
        Poll::Pending
    }
}

/// The entries that are queued, and all later ones, are dropped. No writer waits any more.
impl<K, V> Drop for Departures<K, V> {
    fn drop(&mut self) {
        change(&self.0, |queue| {
            queue.is_closed = true;
            (mem::take(&mut queue.entries), queue.receiver.take())
        });
    }
}

impl<K, V> BackPressure<K, V> {
    /// Waits until the queue has been shorter than its limit. This reserves no place, so the queue
    /// can pass the limit by what each writer's next call evicts.
    pub async fn wait(&self) {
        let mut ticket = scopeguard::guard(None, |ticket: Option<u64>| {
            ticket.map(|ticket| change(&self.0, |queue| queue.writers.remove(&ticket)));
        });
        poll_fn(|context| {
            let waker = context.waker().clone();
            let mut queue = lock(&self.0);
            if queue.has_room() || ticket.is_some_and(|it| !queue.writers.contains_key(&it)) {
                return Poll::Ready(());
            }
            queue.latest_ticket += 1;
            let ticket = *ticket.get_or_insert(queue.latest_ticket);
            let replaced = queue.writers.insert(ticket, waker);
            drop(queue);
            drop(replaced);
            Poll::Pending
        })
        .await;
    }

    /// Like [`wait`](Self::wait), for a thread.
    pub fn blocking_wait(&self) {
        if !lock(&self.0).has_room() {
            block_on(self.wait(), None);
        }
    }
}

impl<K, V> Clone for BackPressure<K, V> {
    fn clone(&self) -> Self {
        Self(Arc::clone(&self.0))
    }
}

impl<K, V> fmt::Debug for Departures<K, V> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Departures").finish_non_exhaustive()
    }
}

impl<K, V> fmt::Debug for BackPressure<K, V> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("BackPressure").finish_non_exhaustive()
    }
}
