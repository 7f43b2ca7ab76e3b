//! A shared cache joined to its loader.
//!
//! The blocking cache runs the same code as the async one. Its loader's futures are always ready, and
//! it blocks where the other would await.

mod blocking;
mod load_many;
mod refresh;

use alloc::borrow::ToOwned;
use alloc::boxed::Box;
use alloc::sync::Arc;
use alloc::vec::Vec;
use core::fmt;
use core::hash::{BuildHasher, Hash};
use core::pin::Pin;
use core::task::{Context, Poll};
use core::time::Duration;

use super::shards::Locked;
use super::singleflight::{Caller, ErrorSharing};
use super::{Cache, plain};
use crate::insert_options::InsertOptions;
use crate::key::{KeyHash, LoadKey};
use crate::load::Timing;
use crate::{Backend, Count, DefaultBackend, DefaultHashBuilder, Equivalent};
pub use blocking::BlockingLoadingCache;
use refresh::Refresher;

type BoxFuture<T> = Pin<Box<dyn Future<Output = T> + Send>>;
type LoadFn<In, Out, E> = Arc<dyn Fn(In) -> BoxFuture<Result<Out, E>> + Send + Sync>;
type LoadManyFn<K, V, E> = LoadFn<Vec<K>, Vec<(K, V)>, E>;

/// A [`Cache`] that loads its missing keys with one async function. It works on any runtime.
///
/// ```
/// use std::time::Duration;
/// use dlfu::sync::{Cache, LoadingCache};
///
/// async fn fetch_name(id: u32) -> std::io::Result<String> {
///     Ok(format!("user {id}"))
/// }
///
/// # #[tokio::main] async fn main() -> Result<(), Box<dyn std::error::Error>> {
/// let cache = Cache::builder(10_000).time_to_live(Duration::from_secs(60)).build()?;
/// let names = LoadingCache::builder(cache, fetch_name)
///     .refresh_after(Duration::from_secs(45), |task| _ = tokio::spawn(task))
///     .build();
/// assert_eq!(names.get(&7).await?, "user 7");
/// # Ok(()) }
/// ```
///
/// The capacity, expiry and listeners are those of the [`cache`](Self::cache), which also serves to
/// insert and to invalidate. A clone is another handle to the same cache and loader.
#[doc(alias = "AsyncLoadingCache")]
pub struct LoadingCache<K, V, E, B: Backend<Count> = DefaultBackend, S = DefaultHashBuilder> {
    cache: Cache<K, V, B, S>,
    loaders: Arc<Loaders<K, V, E, B>>,
}

struct Loaders<K, V, E, B: Backend<Count>> {
    load: LoadFn<K, V, E>,
    load_many: Option<LoadManyFn<K, V, E>>,
    refresher: Option<Refresher<K, V, E, B::Order>>,
    timing: Timing,
    blocks: bool,
}

/// The options of a [`LoadingCache`] or of a [`BlockingLoadingCache`].
#[must_use]
#[derive(Debug)]
pub struct LoadingBuilder<C>(C);

impl<C> LoadingBuilder<C> {
    /// Makes the loading cache.
    pub fn build(self) -> C {
        self.0
    }
}

impl<K, V, E, B: Backend<Count>, S> LoadingBuilder<LoadingCache<K, V, E, B, S>> {
    /// Lets [`get_many`](LoadingCache::get_many) load all its missing keys in one call of `load`.
    ///
    /// `load` gets each key once, and returns the entries that exist, in any order. A key that it
    /// leaves out is not cached. An entry that it was not asked for is ignored, because an
    /// invalidation of that key might have been missed.
    ///
    /// `load` must not get keys through the cache that may be part of a batch themselves.
    #[doc(alias = "loadAll")]
    pub fn load_many<F, Entries>(
        mut self,
        load: impl Fn(Vec<K>) -> F + Send + Sync + 'static,
    ) -> Self
    where
        F: Future<Output = Result<Entries, E>> + Send + 'static,
        Entries: IntoIterator<Item = (K, V)>,
    {
        self.loaders().load_many = Some(Arc::new(move |keys| {
            let entries = load(keys);
            Box::pin(async { Ok(entries.await?.into_iter().collect()) })
        }));
        self
    }

    /// Reloads an entry that is asked for once it is older than `age`. Callers get the old value
    /// meanwhile, so with an age below the time to live, nobody waits for a key that is in steady use.
    ///
    /// The refresh is a task, which the `get` that finds it due hands to `spawn`. A key has at most
    /// one, and an insert or removal of the key wins over it. Only gets through this loading cache
    /// start refreshes. The cache keeps 9 more bytes for each entry.
    ///
    /// If the loader fails or panics, the old value stays until it expires. The next attempt then
    /// comes after a pause of a second, or of `age` if that is shorter, but at least 10 ms. Each
    /// further failure doubles the pause, up to a minute, or up to `age` if that is longer. If the task
    /// is dropped, the next `get` starts another. Nobody waits for a refresh, but one that hangs keeps
    /// its key from being refreshed, so give the loader a timeout.
    ///
    /// # Panics
    /// Panics on a platform without a [clock](crate::Builder::clock), unless the cache was given one.
    #[doc(alias = "refreshAfterWrite", alias = "stale-while-revalidate")]
    pub fn refresh_after(
        mut self,
        age: Duration,
        spawn: impl Fn(Pin<Box<dyn Future<Output = ()> + Send>>) + Send + Sync + 'static,
    ) -> Self
    where
        K: Eq + Clone + Send + 'static,
        V: Clone + Send + 'static,
        E: Send + Sync + 'static,
        B::Order: Send + 'static,
    {
        let refresher = Refresher::new(&self.0.cache.inner, age, spawn);
        self.loaders().refresher = Some(refresher);
        self
    }

    /// Makes the milliseconds of each load the [cost](InsertOptions::cost) of its value, so that slow
    /// values stay longer. The values of a bulk load share its time equally.
    ///
    /// # Panics
    /// Panics on a platform without a [clock](crate::Builder::clock), unless the cache was given one.
    pub fn load_time_as_cost(mut self) -> Self {
        self.0.cache.inner.shards.time.time_loads().unwrap_or_else(|error| panic!("{error}"));
        self.loaders().timing = Timing::AsCost;
        self
    }

    fn loaders(&mut self) -> &mut Loaders<K, V, E, B> {
        Arc::get_mut(&mut self.0.loaders).expect("a builder has the only handle")
    }
}

impl<K, V, E, B: Backend<Count>, S> LoadingCache<K, V, E, B, S> {
    /// Returns a builder of a loading cache that keeps its entries in `cache`, and makes them with
    /// `load`. From now on `cache` [times its loads](crate::Builder::time_loads), if it has a clock.
    pub fn builder<F>(
        cache: Cache<K, V, B, S>,
        load: impl Fn(K) -> F + Send + Sync + 'static,
    ) -> LoadingBuilder<Self>
    where
        F: Future<Output = Result<V, E>> + Send + 'static,
    {
        _ = cache.inner.shards.time.time_loads();
        let (load, timing) = (Arc::new(move |key| Box::pin(load(key)) as _), Timing::AsBuilt);
        let loaders = Loaders { load, load_many: None, refresher: None, timing, blocks: false };
        LoadingBuilder(Self { cache, loaders: Arc::new(loaders) })
    }

    /// Returns the cache that holds the entries, for inserts, invalidation and statistics.
    pub fn cache(&self) -> &Cache<K, V, B, S> {
        &self.cache
    }
}

impl<K, V, E, B, S> LoadingCache<K, V, E, B, S>
where
    K: Hash + Eq,
    V: Clone,
    E: Send + Sync + 'static,
    B: Backend<Count>,
    S: BuildHasher,
{
    /// Returns the value of `key`, and loads it if it is not cached. A hit allocates nothing.
    ///
    /// Of all callers that miss the same key, one runs the loader in its own future, and the others
    /// wait for that. If it panics or is dropped, a waiter takes over. If the key is inserted or
    /// removed meanwhile, the loaded value is not stored, and no later call gets it.
    ///
    /// # Errors
    /// The error of the load goes to all who waited for it, and is not cached.
    ///
    /// # Panics
    /// Panics if the loader asks for its own key. Two loads that ask for each other's key wait for ever.
    pub async fn get<Q>(&self, key: &Q) -> Result<V, Arc<E>>
    where
        Q: Hash + Equivalent<K> + ToOwned<Owned: Into<K>> + ?Sized,
    {
        let hash = KeyHash::of(&self.cache.hasher, key);
        let load = match self.access(hash, |it: &K| key.equivalent(it)) {
            Ok(value) => return Ok(value),
            Err(state) => self.load_missing(state, hash, key),
        };
        load.await
    }

    /// Returns the values of `keys`, in their order. A key may come more than once.
    ///
    /// With [`load_many`](LoadingBuilder::load_many), it loads in one call all missing keys that nobody
    /// else is loading, and only then waits for the others. So batches in any order cannot deadlock.
    /// A key that the loader leaves out is `None`. Without `load_many`, it gets one key after another.
    ///
    /// # Errors
    /// Fails with the first error of a load that it ran or waited for. What was loaded stays cached.
    ///
    /// # Panics
    /// Panics where [`get`](Self::get) does.
    #[doc(alias = "getAll")]
    pub async fn get_many(&self, keys: &[K]) -> Result<Vec<Option<V>>, Arc<E>>
    where
        K: Clone,
    {
        if let Some(load_many) = &self.loaders.load_many {
            return self.get_in_bulk(keys, load_many).await;
        }
        let mut values = Vec::with_capacity(keys.len());
        for key in keys {
            values.push(Some(self.get(key).await?));
        }
        Ok(values)
    }

    /// Starts or joins the load of a key that has just missed in `state`. The box keeps the future
    /// of a hit small.
    #[cold]
    #[inline(never)]
    fn load_missing<'a, Key: LoadKey<K> + Copy>(
        &'a self,
        state: Locked<'a, K, V, B::Order>,
        hash: KeyHash,
        key: Key,
    ) -> Pin<Box<impl Future<Output = Result<V, Arc<E>>>>> {
        let (inner, Loaders { load, timing, blocks, .. }) = (&self.cache.inner, &*self.loaders);
        let caller = Caller::loading(*blocks, ErrorSharing::<Arc<E>>::BY_ARC.accepts);
        let progress = inner.on_miss(state, (hash, key), caller);
        Box::pin(async move {
            let poll = poll_lazily(move || load(key.into_key()));
            Ok(inner.finish_load(progress, &ErrorSharing::BY_ARC, *timing, poll).await?.value)
        })
    }
}

/// Makes a loader's future at its first poll, so that all the loader's code runs as part of the load.
fn poll_lazily<T, E>(
    make: impl FnOnce() -> BoxFuture<Result<T, E>>,
) -> impl FnMut(&mut Context<'_>) -> Poll<Result<(T, InsertOptions), Arc<E>>> {
    let (mut make, mut future) = (Some(make), None);
    move |context| {
        let future = future.get_or_insert_with(|| make.take().expect("the loader has panicked")());
        future.as_mut().poll(context).map_ok(plain).map_err(Arc::new)
    }
}

/// Returns another handle to the same cache and loader. Takes O(1) time.
impl<K, V, E, B: Backend<Count>, S: Clone> Clone for LoadingCache<K, V, E, B, S> {
    fn clone(&self) -> Self {
        Self { cache: self.cache.clone(), loaders: Arc::clone(&self.loaders) }
    }
}

impl<K, V, E, B: Backend<Count>, S> fmt::Debug for LoadingCache<K, V, E, B, S> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("LoadingCache").field("len", &self.cache.len()).finish_non_exhaustive()
    }
}
