//! The calls that load a missing key, once for all who want it.

use std::convert::Infallible;
use std::future::poll_fn;
use std::hash::{BuildHasher, Hash};
use std::pin::pin;
use std::sync::Arc;
use std::task::{Context, Poll};

use super::Cache;
use super::claim::{Accept, Borrowed, Claim, Owned, Wanted};
use super::duty::Duty;
use super::signal::{Failure, Outcome};
use crate::hash::KeyHash;
use crate::insert_options::InsertOptions;
use crate::{Backend, Count, Equivalent};

/// How a call deals with errors.
struct Errors<E> {
    /// What it makes of the error of a load that it waited for.
    accept: Accept<E>,
    /// What its waiters get of its own.
    share: fn(&E) -> Option<Failure>,
}

impl<E> Errors<E> {
    const PRIVATE: Self = Self { accept: |_| None, share: |_| None };

    fn outcome<V>(&self, error: &E) -> Outcome<V> {
        (self.share)(error).map_or(Outcome::Abandoned, Outcome::Failed)
    }
}

impl<E: Send + Sync + 'static> Errors<Arc<E>> {
    const SHARED: Self =
        Self { accept: |error| error.downcast().ok(), share: |error| Some(Arc::<E>::clone(error)) };
}

impl<K: Hash + Eq, V: Clone, B: Backend<Count>, S: BuildHasher> Cache<K, V, B, S> {
    /// The value of `key`, which `load` makes if it is not cached.
    ///
    /// Of all callers that want one missing key, one loads and the others wait for its value. No
    /// lock is held meanwhile, so `load` may use the cache. If it panics, a waiter takes over. If
    /// the key is inserted or removed meanwhile, the loaded value is returned but not stored.
    ///
    /// # Panics
    /// If `load` asks for its own key. Two loads that each ask for the other's key wait for ever.
    #[inline]
    pub fn get_or_insert_with(&self, key: K, load: impl FnOnce() -> V) -> V {
        let Ok(value) = self.try_get_or_insert_with(key, || Ok::<V, Infallible>(load()));
        value
    }

    /// Like [`get_or_insert_with`](Self::get_or_insert_with). If `load` fails, only its caller gets
    /// the error, and a waiter takes over. [`try_load`](Self::try_load) shares it.
    #[inline]
    pub fn try_get_or_insert_with<E>(
        &self,
        key: K,
        load: impl FnOnce() -> Result<V, E>,
    ) -> Result<V, E> {
        let hash = KeyHash::of(&self.hasher, &key);
        self.get_or_load(hash, Owned(key), Errors::PRIVATE, || Ok((load()?, InsertOptions::new())))
    }

    /// Like [`get_or_insert_with`](Self::get_or_insert_with). The milliseconds that `load` takes
    /// are the entry's [cost](InsertOptions::cost).
    pub fn get_or_insert_timed(&self, key: K, load: impl FnOnce() -> V) -> V {
        let Ok(value) = self.try_get_or_insert_timed(key, || Ok::<V, Infallible>(load()));
        value
    }

    /// Like [`get_or_insert_timed`](Self::get_or_insert_timed), for a `load` that can fail.
    pub fn try_get_or_insert_timed<E>(
        &self,
        key: K,
        load: impl FnOnce() -> Result<V, E>,
    ) -> Result<V, E> {
        let hash = KeyHash::of(&self.hasher, &key);
        let load = || InsertOptions::timing(&self.core.shards.timeline, load);
        self.get_or_load(hash, Owned(key), Errors::PRIVATE, load)
    }

    /// Like [`get_or_insert_with`](Self::get_or_insert_with), by a borrowed key, and with one error
    /// for all who waited. The error is not cached: the next call loads again.
    ///
    /// A waiter with another type of error, or from a call that shares none, takes over the load.
    /// The key is made owned only by the caller who loads, under a shard's lock.
    ///
    /// ```
    /// let ports: dlfu::sync::Cache<String, u16> = dlfu::sync::Cache::new(100);
    /// assert!(ports.try_load("http", || "eighty".parse()).is_err());
    /// assert_eq!(ports.try_load("http", || "80".parse()), Ok(80));
    /// ```
    #[inline]
    pub fn try_load<Q, E>(&self, key: &Q, load: impl FnOnce() -> Result<V, E>) -> Result<V, Arc<E>>
    where
        Q: Hash + Equivalent<K> + ToOwned<Owned: Into<K>> + ?Sized,
        E: Send + Sync + 'static,
    {
        let hash = KeyHash::of(&self.hasher, key);
        let load = || Ok((load().map_err(Arc::new)?, InsertOptions::new()));
        self.get_or_load(hash, Borrowed { key, reserves: false }, Errors::SHARED, load)
    }

    /// Like [`get_or_insert_with`](Self::get_or_insert_with), on any async runtime. `load` is polled
    /// only if this call is the one to load. If this future is dropped, a waiter takes over.
    pub async fn get_or_insert_async(&self, key: K, load: impl Future<Output = V>) -> V {
        // Each future that `load` is moved into would take its size again.
        let mut load = pin!(load);
        let poll = |context: &mut Context<'_>| load.as_mut().poll(context).map(Ok::<V, Infallible>);
        let hash = KeyHash::of(&self.hasher, &key);
        let Ok(value) = self.get_or_poll(hash, Owned(key), Errors::PRIVATE, poll).await;
        value
    }

    /// Like [`get_or_insert_async`](Self::get_or_insert_async), for a `load` that can fail.
    pub async fn try_get_or_insert_async<E>(
        &self,
        key: K,
        load: impl Future<Output = Result<V, E>>,
    ) -> Result<V, E> {
        let mut load = pin!(load);
        let hash = KeyHash::of(&self.hasher, &key);
        self.get_or_poll(hash, Owned(key), Errors::PRIVATE, |context| load.as_mut().poll(context))
            .await
    }

    /// Like [`try_load`](Self::try_load), on any async runtime. `load` is polled only if this call is
    /// the one to load. If this future is dropped, a waiter takes over.
    pub async fn try_load_async<Q, E>(
        &self,
        key: &Q,
        load: impl Future<Output = Result<V, E>>,
    ) -> Result<V, Arc<E>>
    where
        Q: Hash + Equivalent<K> + ToOwned<Owned: Into<K>> + ?Sized,
        E: Send + Sync + 'static,
    {
        let mut load = pin!(load);
        let poll = |context: &mut Context<'_>| load.as_mut().poll(context).map_err(Arc::new);
        let hash = KeyHash::of(&self.hasher, key);
        self.get_or_poll(hash, Borrowed { key, reserves: false }, Errors::SHARED, poll).await
    }

    async fn get_or_poll<E>(
        &self,
        hash: KeyHash,
        wanted: impl Wanted<K>,
        errors: Errors<E>,
        mut poll: impl FnMut(&mut Context<'_>) -> Poll<Result<V, E>>,
    ) -> Result<V, E> {
        let id = match self.core.claim_async(hash, wanted, errors.accept).await {
            Claim::Settled(outcome) => return outcome,
            Claim::Load(id) => id,
        };
        let mut duty = Duty::new(&*self.core, id);
        let scope = self.core.scope(id);
        let loaded = poll_fn(|context| scope.enter(|| poll(context))).await;
        let value = loaded.inspect_err(|error| duty.give_up(errors.outcome(error)))?;
        duty.finish(&value, InsertOptions::new());
        Ok(value)
    }

    #[inline]
    fn get_or_load<E>(
        &self,
        hash: KeyHash,
        wanted: impl Wanted<K>,
        errors: Errors<E>,
        load: impl FnOnce() -> Result<(V, InsertOptions), E>,
    ) -> Result<V, E> {
        let id = match self.core.claim(hash, wanted, errors.accept) {
            Claim::Settled(outcome) => return outcome,
            Claim::Load(id) => id,
        };
        let mut duty = Duty::new(&*self.core, id);
        let loaded = self.core.scope(id).enter(load);
        let (value, options) = loaded.inspect_err(|error| duty.give_up(errors.outcome(error)))?;
        duty.finish(&value, options);
        Ok(value)
    }
}
