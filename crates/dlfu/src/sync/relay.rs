//! Keeps the hooks from nesting. A listener or a `Drop` may call the cache, and more may leave
//! through that call; those wait until the outermost report of the thread gets to them.

use std::sync::atomic::Ordering::Relaxed;

use super::primitives::{AtomicUsize, Mutex, lock};
use super::scope::{Scope, this_thread};
use crate::departures::{Cause, Departure, Departures};
use crate::hooks::Hooks;

pub(super) struct Relay<K, V> {
    pub(super) hooks: Hooks<K, V>,
    /// The length of `waiting`. A thread sees at least its own part in that.
    threads: AtomicUsize,
    waiting: Mutex<Vec<Waiting<K, V>>>,
}

struct Waiting<K, V> {
    thread: usize,
    departures: Vec<Departure<K, V>>,
}

impl<K, V> Relay<K, V> {
    pub(super) fn new(hooks: Hooks<K, V>) -> Self {
        Self { hooks, threads: AtomicUsize::new(0), waiting: Mutex::new(Vec::new()) }
    }

    /// Whether this thread is in the listener, or dropping what has left.
    #[inline]
    pub(super) fn is_reporting(&self) -> bool {
        Scope::new(self, 0).is_entered()
    }

    /// The caller holds no lock.
    #[inline]
    pub(super) fn report(&self, departures: &mut Departures<K, V>) {
        if !departures.is_empty() && self.hooks.hears() {
            self.deliver(None, departures);
        }
    }

    /// Like `report`, and before them tells of an entry that goes back to the caller. That one
    /// cannot wait.
    #[inline]
    pub(super) fn report_with(
        &self,
        key: &K,
        value: &V,
        cause: Cause,
        others: &mut Departures<K, V>,
    ) {
        match self.hooks.listener {
            Some(_) => self.deliver(Some((key, value, cause)), others),
            None => self.report(others),
        }
    }

    fn deliver(&self, returned: Option<(&K, &V, Cause)>, departures: &mut Departures<K, V>) {
        let tell = || returned.map(|(key, value, cause)| self.hooks.tell(key, value, cause));
        if self.is_reporting() {
            self.postpone(departures);
            tell();
            return;
        }
        Scope::new(self, 0).enter(|| {
            let _in_a_panic = Forget(self);
            tell();
            self.hooks.report(departures);
            while let Some(postponed) = self.take_postponed() {
                postponed.into_iter().for_each(|departure| self.hooks.see_off(departure));
            }
        });
    }

    #[cold]
    fn postpone(&self, departures: &mut Departures<K, V>) {
        if departures.is_empty() {
            return;
        }
        let thread = this_thread();
        let mut waiting = lock(&self.waiting);
        let at = waiting.iter().position(|it| it.thread == thread).unwrap_or_else(|| {
            waiting.push(Waiting { thread, departures: Vec::new() });
            waiting.len() - 1
        });
        departures.drain(|departure| waiting[at].departures.push(departure));
        self.threads.store(waiting.len(), Relaxed);
    }

    #[inline]
    fn take_postponed(&self) -> Option<Vec<Departure<K, V>>> {
        if self.threads.load(Relaxed) == 0 {
            return None;
        }
        let mut waiting = lock(&self.waiting);
        let at = waiting.iter().position(|it| it.thread == this_thread())?;
        self.threads.store(waiting.len() - 1, Relaxed);
        Some(waiting.swap_remove(at).departures)
    }
}

/// Drops, unreported, what a report that panicked has left waiting.
struct Forget<'a, K, V>(&'a Relay<K, V>);

impl<K, V> Drop for Forget<'_, K, V> {
    #[inline]
    fn drop(&mut self) {
        while self.0.take_postponed().is_some() {}
    }
}
