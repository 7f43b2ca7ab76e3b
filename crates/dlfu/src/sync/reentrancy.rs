//! User code may call the cache that is running it. This module notices that, so that a loader
//! cannot wait for itself and listeners do not nest.

use alloc::vec::Vec;
use core::sync::atomic::Ordering::Relaxed;

use super::primitives::{AtomicUsize, Mutex, ThreadId, lock, thread_id};
use crate::callbacks::{Callbacks, Cause, Removal, Removals};

/// A piece of user code that a cache runs: one load, or its notifications.
#[derive(Clone, Copy, PartialEq)]
pub(super) struct Activity {
    /// The address of a part of the cache.
    owner: usize,
    number: u64,
}

/// The number of a cache's notifications. Any other is that of a load.
const NOTIFYING: u64 = 0;

impl Activity {
    pub(super) fn new<T>(owner: &T, number: u64) -> Self {
        Self { owner: core::ptr::from_ref(owner).addr(), number }
    }

    /// Whether this thread is inside the activity.
    #[inline]
    pub(super) fn is_running(self) -> bool {
        stack::contains(self)
    }

    #[inline]
    pub(super) fn run<T>(self, code: impl FnOnce() -> T) -> T {
        let _guard = stack::push(self);
        code()
    }
}

/// The activities of all caches that a thread is inside of, from the outermost on.
pub(super) struct Nesting(Vec<Activity>);

impl Nesting {
    pub(super) fn here() -> Self {
        Self(stack::all())
    }

    pub(super) fn has(&self, activity: Activity) -> bool {
        self.0.contains(&activity)
    }

    pub(super) fn has_listener(&self) -> bool {
        self.0.iter().any(|it| it.number == NOTIFYING)
    }

    pub(super) fn has_loader(&self) -> bool {
        self.0.iter().any(|it| it.number != NOTIFYING)
    }

    /// Whether the thread has come here from `activity` by loads alone.
    pub(super) fn has_since_listener(&self, activity: Activity) -> bool {
        self.0.iter().rev().take_while(|it| it.number != NOTIFYING).any(|it| *it == activity)
    }
}

/// The activities that this thread is inside of.
#[cfg(feature = "std")]
mod stack {
    use std::cell::{Cell, RefCell};

    use super::Activity;
    use crate::sync::primitives::thread_local;

    thread_local! {
        // This is kept apart because it needs no destructor, which makes it cheap to reach.
        static OUTERMOST: Cell<Option<Activity>> = const { Cell::new(None) };
        static NESTED: RefCell<Vec<Activity>> = const { RefCell::new(Vec::new()) };
    }

    #[inline]
    pub(super) fn contains(activity: Activity) -> bool {
        let is_nested = || NESTED.try_with(|all| all.borrow().contains(&activity)).unwrap_or(false);
        OUTERMOST.with(Cell::get).is_some_and(|outermost| outermost == activity || is_nested())
    }

    pub(super) fn all() -> Vec<Activity> {
        let mut all = Vec::from_iter(OUTERMOST.with(Cell::get));
        _ = NESTED.try_with(|nested| all.extend(&*nested.borrow()));
        all
    }

    /// Returns a guard that takes the activity off again.
    #[inline]
    pub(super) fn push(activity: Activity) -> impl Drop {
        let is_outermost = OUTERMOST.with(Cell::get).is_none();
        match is_outermost {
            true => OUTERMOST.with(|outermost| outermost.set(Some(activity))),
            false => _ = NESTED.try_with(|all| all.borrow_mut().push(activity)),
        }
        scopeguard::guard(is_outermost, |is_outermost| match is_outermost {
            true => OUTERMOST.with(|outermost| outermost.set(None)),
            false => _ = NESTED.try_with(|all| all.borrow_mut().pop()),
        })
    }
}

/// Without std there are no thread-local variables, so all threads share one list.
#[cfg(not(feature = "std"))]
mod stack {
    use super::{Activity, Mutex, ThreadId, Vec, lock, thread_id};

    static RUNNING: Mutex<Vec<(ThreadId, Activity)>> = Mutex::new(Vec::new());

    #[inline]
    pub(super) fn contains(activity: Activity) -> bool {
        lock(&RUNNING).contains(&(thread_id(), activity))
    }

    pub(super) fn all() -> Vec<Activity> {
        let thread = thread_id();
        lock(&RUNNING).iter().filter(|it| it.0 == thread).map(|it| it.1).collect()
    }

    pub(super) fn push(activity: Activity) -> impl Drop {
        lock(&RUNNING).push((thread_id(), activity));
        scopeguard::guard(thread_id(), |thread| {
            let mut running = lock(&RUNNING);
            running.iter().rposition(|it| it.0 == thread).map(|at| running.remove(at));
        })
    }
}

/// Reports removals one after another on each thread.
///
/// A listener or a `Drop` may call the cache, and more entries may leave through that call. Those
/// are postponed until the thread's outermost `notify` gets to them, so the stack stays shallow.
pub(super) struct Notifier<K, V> {
    pub(super) callbacks: Callbacks<K, V>,
    postponed: Mutex<Vec<Postponed<K, V>>>,
    /// The length of `postponed`, which saves locking it. A thread sees at least its own part.
    threads: AtomicUsize,
}

struct Postponed<K, V> {
    thread: ThreadId,
    removals: Vec<Removal<K, V>>,
}

impl<K, V> Notifier<K, V> {
    pub(super) fn new(callbacks: Callbacks<K, V>) -> Self {
        Self { callbacks, postponed: Mutex::new(Vec::new()), threads: AtomicUsize::new(0) }
    }

    /// Whether this thread is in the listener, or is dropping an entry that has left.
    pub(super) fn is_notifying(&self) -> bool {
        Activity::new(self, NOTIFYING).is_running()
    }

    /// The caller holds no lock. An entry that is `returned` to the user is reported first, and cannot
    /// be postponed.
    #[inline]
    pub(super) fn notify(&self, returned: Option<(&K, &V, Cause)>, removals: &mut Removals<K, V>) {
        let returned = returned.filter(|_| self.callbacks.listener.is_some());
        if returned.is_some() || !removals.is_empty() && self.callbacks.notify_runs_user_code() {
            self.deliver(returned, removals);
        }
    }

    fn deliver(&self, returned: Option<(&K, &V, Cause)>, removals: &mut Removals<K, V>) {
        let report_returned = || {
            returned
                .inspect(|(key, value, cause)| self.callbacks.call_listener(key, value, *cause));
        };
        if self.is_notifying() {
            self.postpone(removals);
            return Activity::new(self, NOTIFYING).run(report_returned);
        }
        Activity::new(self, NOTIFYING).run(|| {
            // If the listener panics, what it has left waiting is dropped unreported.
            scopeguard::defer!(while self.take_postponed().is_some() {});
            report_returned();
            removals.drain(|removal| self.callbacks.notify(removal));
            while let Some(postponed) = self.take_postponed() {
                postponed.into_iter().for_each(|removal| self.callbacks.notify(removal));
            }
        });
    }

    #[cold]
    fn postpone(&self, removals: &mut Removals<K, V>) {
        if removals.is_empty() {
            return;
        }
        let thread = thread_id();
        let mut postponed = lock(&self.postponed);
        let at = postponed.iter().position(|it| it.thread == thread).unwrap_or_else(|| {
            postponed.push(Postponed { thread, removals: Vec::new() });
            postponed.len() - 1
        });
        removals.drain(|removal| postponed[at].removals.push(removal));
        self.threads.store(postponed.len(), Relaxed);
    }

    #[inline]
    fn take_postponed(&self) -> Option<Vec<Removal<K, V>>> {
        if self.threads.load(Relaxed) == 0 {
            return None;
        }
        let mut postponed = lock(&self.postponed);
        let at = postponed.iter().position(|it| it.thread == thread_id())?;
        self.threads.store(postponed.len() - 1, Relaxed);
        Some(postponed.swap_remove(at).removals)
    }
}
