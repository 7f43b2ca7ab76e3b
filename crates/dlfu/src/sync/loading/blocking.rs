//! The loading cache for programs without async.

use alloc::borrow::ToOwned;
use alloc::boxed::Box;
use alloc::sync::Arc;
use alloc::vec::Vec;
use core::fmt;
use core::future::ready;
use core::hash::{BuildHasher, Hash};
use core::time::Duration;

use super::{LoadingBuilder, LoadingCache};
use crate::sync::Cache;
use crate::sync::primitives::poll_once;
use crate::{Backend, Count, DefaultBackend, DefaultHashBuilder, Equivalent};

/// A [`LoadingCache`] whose loader blocks, for programs without async.
///
/// ```
/// use std::time::Duration;
/// use dlfu::sync::{BlockingLoadingCache, Cache};
///
/// let ports = BlockingLoadingCache::builder(Cache::new(100), |text: String| text.parse::<u16>())
///     .refresh_after(Duration::from_secs(45), |task| _ = std::thread::spawn(task))
///     .build();
/// assert_eq!(ports.get("80"), Ok(80));
/// assert!(ports.get("eighty").is_err());
/// ```
pub struct BlockingLoadingCache<K, V, E, B: Backend<Count> = DefaultBackend, S = DefaultHashBuilder>(
    LoadingCache<K, V, E, B, S>,
);

impl<K, V, E, B, S> LoadingBuilder<BlockingLoadingCache<K, V, E, B, S>>
where
    K: Send + 'static,
    V: Send + 'static,
    E: Send + Sync + 'static,
    B: Backend<Count>,
{
    /// Lets [`get_many`](BlockingLoadingCache::get_many) load all its missing keys in one call of
    /// `load`, by the rules of [the async cache](#method.load_many).
    pub fn load_many<Entries: IntoIterator<Item = (K, V)>>(
        self,
        load: impl Fn(Vec<K>) -> Result<Entries, E> + Send + Sync + 'static,
    ) -> Self {
        self.map(|builder| builder.load_many(move |keys| ready(load(keys).map(Vec::from_iter))))
    }

    /// Reloads an entry that is asked for once it is older than `age`, by the rules of
    /// [the async cache](#method.refresh_after). `spawn` should run the task on another thread.
    ///
    /// # Panics
    /// Panics on a platform without a [clock](crate::Builder::clock), unless the cache was given one.
    pub fn refresh_after(
        self,
        age: Duration,
        spawn: impl Fn(Box<dyn FnOnce() + Send>) + Send + Sync + 'static,
    ) -> Self
    where
        K: Eq + Clone,
        V: Clone,
        B::Order: Send + 'static,
    {
        self.map(|builder| {
            builder.refresh_after(age, move |task| spawn(Box::new(|| poll_once(task))))
        })
    }

    /// Makes the milliseconds of each load the [cost](crate::InsertOptions::cost) of its value, so that
    /// slow values stay longer. The values of a bulk load share its time equally.
    ///
    /// # Panics
    /// Panics on a platform without a [clock](crate::Builder::clock), unless the cache was given one.
    pub fn load_time_as_cost(self) -> Self {
        self.map(|builder| builder.load_time_as_cost())
    }

    fn map(
        self,
        set: impl FnOnce(AsyncBuilder<K, V, E, B, S>) -> AsyncBuilder<K, V, E, B, S>,
    ) -> Self {
        Self(BlockingLoadingCache(set(LoadingBuilder(self.0.0)).0))
    }
}

type AsyncBuilder<K, V, E, B, S> = LoadingBuilder<LoadingCache<K, V, E, B, S>>;

impl<K, V, E, B: Backend<Count>, S> BlockingLoadingCache<K, V, E, B, S> {
    /// Returns a builder of a loading cache that keeps its entries in `cache`, and makes them with
    /// `load`. From now on `cache` [times its loads](crate::Builder::time_loads), if it has a clock.
    pub fn builder(
        cache: Cache<K, V, B, S>,
        load: impl Fn(K) -> Result<V, E> + Send + Sync + 'static,
    ) -> LoadingBuilder<Self>
    where
        V: Send + 'static,
        E: Send + 'static,
    {
        let mut builder = LoadingCache::builder(cache, move |key| ready(load(key)));
        builder.loaders().blocks = true;
        LoadingBuilder(Self(builder.0))
    }

    /// Returns the cache that holds the entries, for inserts, invalidation and statistics.
    pub fn cache(&self) -> &Cache<K, V, B, S> {
        self.0.cache()
    }
}

impl<K, V, E, B, S> BlockingLoadingCache<K, V, E, B, S>
where
    K: Hash + Eq,
    V: Clone,
    E: Send + Sync + 'static,
    B: Backend<Count>,
    S: BuildHasher,
{
    /// Like [`LoadingCache::get`], but it blocks while it loads or waits.
    ///
    /// # Errors
    /// The error of the load goes to all who waited for it, and is not cached.
    ///
    /// # Panics
    /// Panics if the loader asks for its own key. Two loads that ask for each other's key wait for ever.
    pub fn get<Q>(&self, key: &Q) -> Result<V, Arc<E>>
    where
        Q: Hash + Equivalent<K> + ToOwned<Owned: Into<K>> + ?Sized,
    {
        poll_once(self.0.get(key))
    }

    /// Like [`LoadingCache::get_many`], but it blocks while it loads or waits.
    ///
    /// # Errors
    /// Fails with the first error of a load that it ran or waited for. What was loaded stays cached.
    ///
    /// # Panics
    /// Panics where [`get`](Self::get) does.
    pub fn get_many(&self, keys: &[K]) -> Result<Vec<Option<V>>, Arc<E>>
    where
        K: Clone,
    {
        poll_once(self.0.get_many(keys))
    }
}

/// Returns another handle to the same cache and loader. Takes O(1) time.
impl<K, V, E, B: Backend<Count>, S: Clone> Clone for BlockingLoadingCache<K, V, E, B, S> {
    fn clone(&self) -> Self {
        Self(self.0.clone())
    }
}

impl<K, V, E, B: Backend<Count>, S> fmt::Debug for BlockingLoadingCache<K, V, E, B, S> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("BlockingLoadingCache").field(&self.0).finish()
    }
}
