//! The builder's closures, and the entries that wait to be shown to them.
//!
//! User code may panic or call the cache. So it runs before a change begins, in [`prepare`], or after
//! the change is complete, in [`notify`], and never under a lock. The one exception is `pin_if`,
//! which a shard must ask while it looks for a victim.
//!
//! [`prepare`]: Callbacks::prepare
//! [`notify`]: Callbacks::notify

use alloc::boxed::Box;
use alloc::sync::Arc;
use alloc::vec::Vec;
use core::mem::needs_drop;
use core::panic::{RefUnwindSafe, UnwindSafe};
use core::time::Duration;

use crate::expiry::TimeSource;
use crate::insert_options::{InsertOptions, Prepared};
use crate::size::Charge;

/// Why an entry left a cache, as a [listener](crate::Builder::listener) is told.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
#[doc(alias = "RemovalCause")]
pub enum Cause {
    /// It was evicted, for an insert or a smaller capacity.
    Evicted,
    /// Its time to live or to idle ran out.
    Expired,
    /// An insert or `compute` gave its key another value.
    Replaced,
    /// A call such as `remove`, `pop_victim`, `retain`, `drain` or `clear` took it out.
    Removed,
    /// It alone was over the capacity, and so never came in, or left when it was weighed again.
    TooHeavy,
}

pub(crate) type EntryFn<K, V, T> = Arc<dyn Fn(&K, &V) -> T + Send + Sync>;
type Listener<K, V> = Arc<dyn Fn(&K, &V, Cause) + Send + Sync>;
type OnEvict<K, V> = Arc<dyn Fn(K, V, Cause) + Send + Sync>;

#[derive(Clone)]
pub(crate) struct Callbacks<K, V> {
    pub(crate) weigher: Option<EntryFn<K, V, u64>>,
    pub(crate) cost_by: Option<EntryFn<K, V, f64>>,
    pub(crate) expire_after: Option<EntryFn<K, V, Option<Duration>>>,
    /// The cache's own time to live, which caps what `expire_after` returns.
    pub(crate) max_time_to_live: Duration,
    pub(crate) listener: Option<Listener<K, V>>,
    pub(crate) on_evict: Option<OnEvict<K, V>>,
    pub(crate) pin_if: Option<EntryFn<K, V, bool>>,
}

// A cache is consistent wherever a callback can panic.
impl<K, V> UnwindSafe for Callbacks<K, V> {}
impl<K, V> RefUnwindSafe for Callbacks<K, V> {}

impl<K, V> Callbacks<K, V> {
    pub(crate) const fn none() -> Self {
        Self {
            weigher: None,
            cost_by: None,
            expire_after: None,
            max_time_to_live: Duration::MAX,
            listener: None,
            on_evict: None,
            pin_if: None,
        }
    }

    pub(crate) fn is_empty(&self) -> bool {
        let notifies = self.listener.is_some() || self.on_evict.is_some();
        !self.prepare_runs_user_code() && !notifies && self.pin_if.is_none()
    }

    pub(crate) fn prepare_runs_user_code(&self) -> bool {
        self.weigher.is_some() || self.cost_by.is_some() || self.expire_after.is_some()
    }

    pub(crate) fn notify_runs_user_code(&self) -> bool {
        needs_drop::<(K, V)>() || self.listener.is_some() || self.on_evict.is_some()
    }

    /// The first step of a write: asks for the entry's weight, its cost and its time to live.
    #[inline]
    pub(crate) fn prepare(
        &self,
        key: &K,
        value: &V,
        options: InsertOptions,
        time: &TimeSource,
    ) -> Prepared {
        let mut prepared = Prepared::new(self.charge(key, value, options), options, time);
        if let (None, Some(expire_after)) = (options.time_to_live, &self.expire_after) {
            prepared.time_to_live =
                expire_after(key, value).map(|it| it.min(self.max_time_to_live));
        }
        prepared
    }

    /// Like `prepare`, for a value that is cached already and keeps its deadline.
    pub(crate) fn reweigh(&self, key: &K, value: &V, options: InsertOptions) -> Prepared {
        Prepared {
            charge: self.charge(key, value, options),
            keeps_deadline: true,
            ..Prepared::PLAIN
        }
    }

    #[inline]
    fn charge(&self, key: &K, value: &V, options: InsertOptions) -> Charge {
        let weight = self.weigher.as_ref().map_or(0, |weigh| weigh(key, value));
        let cost_by = self.cost_by.as_ref().filter(|_| !options.has_own_cost);
        Charge::new(weight, cost_by.map_or(options.cost, |cost| cost(key, value)))
    }

    /// The last step of a write: reports an entry that has left, and disposes of it.
    #[inline]
    pub(crate) fn notify(&self, Removal { key, value, cause }: Removal<K, V>) {
        self.call_listener(&key, &value, cause);
        self.dispose(key, value, cause);
    }

    /// An entry that goes back to the caller needs only this half of `notify`.
    #[inline]
    pub(crate) fn call_listener(&self, key: &K, value: &V, cause: Cause) {
        if let Some(listen) = &self.listener {
            listen(key, value, cause);
        }
    }

    /// Hands an entry to `on_evict`, or drops it.
    #[inline]
    pub(crate) fn dispose(&self, key: K, value: V, cause: Cause) {
        if let Some(take) = &self.on_evict {
            take(key, value, cause);
        }
    }
}

/// An entry that has left the cache.
pub(crate) struct Removal<K, V> {
    pub(crate) key: K,
    pub(crate) value: V,
    pub(crate) cause: Cause,
}

/// Collects the entries that leave in the middle of a change, so that no `Drop` runs there.
pub(crate) trait RemovalSink<K, V> {
    fn push(&mut self, key: K, value: V, cause: Cause);
}

/// An insert into a cache without options has at most one victim, which only needs dropping.
impl<K, V> RemovalSink<K, V> for Option<(K, V)> {
    fn push(&mut self, key: K, value: V, _: Cause) {
        *self = Some((key, value));
    }
}

/// The removals that wait for `notify`. The first takes no allocation.
pub(crate) struct Removals<K, V> {
    first: Option<(K, V)>,
    first_cause: Cause,
    // A box is tested and moved in fewer instructions than a vector.
    #[allow(clippy::box_collection)]
    rest: Option<Box<Vec<Removal<K, V>>>>,
}

impl<K, V> Removals<K, V> {
    pub(crate) const fn new() -> Self {
        Self { first: None, first_cause: Cause::Evicted, rest: None }
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.first.is_none()
    }

    #[inline(never)]
    fn push_another(&mut self, removal: Removal<K, V>) {
        self.rest.get_or_insert_default().push(removal);
    }

    /// Hands them over in the order in which they left.
    #[inline]
    pub(crate) fn drain(&mut self, mut take: impl FnMut(Removal<K, V>)) {
        if let Some((key, value)) = self.first.take() {
            take(Removal { key, value, cause: self.first_cause });
        }
        if let Some(rest) = self.rest.take() {
            rest.into_iter().for_each(take);
        }
    }
}

impl<K, V> RemovalSink<K, V> for Removals<K, V> {
    #[inline]
    fn push(&mut self, key: K, value: V, cause: Cause) {
        if self.first.is_some() {
            return self.push_another(Removal { key, value, cause });
        }
        self.first = Some((key, value));
        self.first_cause = cause;
    }
}
