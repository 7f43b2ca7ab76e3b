//! A handle that does not keep its cache alive.

use std::fmt;
use std::sync::{Arc, Weak};

use super::Cache;
use super::core::Core;
use crate::{Backend, Count, DefaultBackend, DefaultHashBuilder};

/// A handle to a [`Cache`] that does not keep it alive, from [`Cache::downgrade`].
pub struct WeakCache<K, V, B: Backend<Count> = DefaultBackend, S = DefaultHashBuilder> {
    core: Weak<Core<K, V, B::Order>>,
    hasher: S,
}

impl<K, V, B: Backend<Count>, S: Clone> Cache<K, V, B, S> {
    /// A handle that does not keep the cache alive: for its own listener, or for a thread or task
    /// that clears what has expired while no calls come. These end when the cache is dropped.
    ///
    /// ```
    /// # use std::{thread, time::Duration};
    /// # let cache: dlfu::sync::Cache<u32, u32> = dlfu::sync::Cache::new(100);
    /// # let minute = Duration::from_millis(1);
    /// let weak = cache.downgrade();
    /// let purge = move || weak.upgrade().map(|cache| cache.purge_expired());
    /// thread::spawn(move || while purge().is_some() { thread::sleep(minute) });
    /// ```
    ///
    /// ```
    /// # use std::time::Duration;
    /// # let runtime = tokio::runtime::Runtime::new().unwrap();
    /// # let _entered = runtime.enter();
    /// # let cache: dlfu::sync::Cache<u32, u32> = dlfu::sync::Cache::new(100);
    /// # let minute = Duration::from_millis(1);
    /// let weak = cache.downgrade();
    /// let purge = move || weak.upgrade().map(|cache| cache.purge_expired());
    /// tokio::spawn(async move { while purge().is_some() { tokio::time::sleep(minute).await } });
    /// ```
    pub fn downgrade(&self) -> WeakCache<K, V, B, S> {
        WeakCache { core: Arc::downgrade(&self.core), hasher: self.hasher.clone() }
    }
}

impl<K, V, B: Backend<Count>, S: Clone> WeakCache<K, V, B, S> {
    /// The cache, unless its last handle and reservation have been dropped.
    pub fn upgrade(&self) -> Option<Cache<K, V, B, S>> {
        Some(Cache { core: self.core.upgrade()?, hasher: self.hasher.clone() })
    }
}

impl<K, V, B: Backend<Count>, S: Clone> Clone for WeakCache<K, V, B, S> {
    fn clone(&self) -> Self {
        Self { core: Weak::clone(&self.core), hasher: self.hasher.clone() }
    }
}

impl<K, V, B: Backend<Count>, S> fmt::Debug for WeakCache<K, V, B, S> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("WeakCache").finish_non_exhaustive()
    }
}
