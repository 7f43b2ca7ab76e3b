//! A load that its caller ends when it likes.

use std::convert::Infallible;
use std::fmt;
use std::hash::{BuildHasher, Hash};
use std::sync::Arc;

use super::Cache;
use super::claim::{Borrowed, Claim};
use super::core::Core;
use super::duty::Duty;
use crate::hash::KeyHash;
use crate::insert_options::InsertOptions;
use crate::{Backend, Count, DefaultBackend, Equivalent};

type OwnedDuty<K, V, O> = Duty<K, V, O, Arc<Core<K, V, O>>>;

/// A missing key that its holder is to fill, from [`Cache::get_or_reserve`].
///
/// Loaders, `compute` and other reservations of the key wait until it is filled. If this is
/// dropped, one of them takes over. It keeps the cache alive.
#[must_use = "dropping a reservation gives it up"]
pub struct Reservation<K, V, B: Backend<Count> = DefaultBackend>(OwnedDuty<K, V, B::Order>);

impl<K: Hash + Eq, V: Clone, B: Backend<Count>, S: BuildHasher> Cache<K, V, B, S> {
    /// The value of `key`, or else a reservation of it. If it is reserved or being loaded already,
    /// this waits.
    ///
    /// ```
    /// let rows: dlfu::sync::Cache<String, u32> = dlfu::sync::Cache::new(100);
    /// if let Err(reservation) = rows.get_or_reserve("users") {
    ///     assert_eq!(reservation.insert(7), Ok(()));
    /// }
    /// assert_eq!(rows.get("users"), Some(7));
    /// ```
    ///
    /// # Panics
    /// A blocking call that has waited a second for a key which its own thread reserved panics: see
    /// [`Reservation::detach`].
    pub fn get_or_reserve<Q>(&self, key: &Q) -> Result<V, Reservation<K, V, B>>
    where
        Q: Hash + Equivalent<K> + ToOwned<Owned: Into<K>> + ?Sized,
    {
        let hash = KeyHash::of(&self.hasher, key);
        self.reserve(self.core.claim(hash, Borrowed { key, reserves: true }, |_| None))
    }

    /// Like [`get_or_reserve`](Self::get_or_reserve), on any async runtime.
    ///
    /// An async call cannot tell its own task's reservation from that of a future beside it, which
    /// may yet fill it. So a task that awaits a key while it holds that key's reservation waits for
    /// ever. [`try_load_async`](Self::try_load_async) can tell, and panics.
    ///
    /// The reservation counts as that of the thread which polled this. If it is held for a second or
    /// more while other tasks there may block on the key, [`detach`](Reservation::detach) it.
    pub async fn get_or_reserve_async<Q>(&self, key: &Q) -> Result<V, Reservation<K, V, B>>
    where
        Q: Hash + Equivalent<K> + ToOwned<Owned: Into<K>> + ?Sized,
    {
        let hash = KeyHash::of(&self.hasher, key);
        self.reserve(self.core.claim_async(hash, Borrowed { key, reserves: true }, |_| None).await)
    }

    fn reserve(&self, claim: Claim<V, Infallible>) -> Result<V, Reservation<K, V, B>> {
        match claim {
            Claim::Settled(Ok(value)) => Ok(value),
            Claim::Load(id) => Err(Reservation(Duty::new(Arc::clone(&self.core), id))),
        }
    }
}

impl<K: Eq, V: Clone, B: Backend<Count>> Reservation<K, V, B> {
    /// Hands `value` to all who wait, and stores it as [`Cache::insert`] does.
    ///
    /// If the key has been inserted or removed since it was reserved, or [`Cache::retain`] has
    /// rejected anything, `value` may be stale: then it is returned, and not stored.
    pub fn insert(self, value: V) -> Result<(), V> {
        self.insert_with(value, InsertOptions::new())
    }

    /// Like [`insert`](Self::insert), with any options for this entry.
    pub fn insert_with(self, value: V, options: InsertOptions) -> Result<(), V> {
        if self.0.finish(&value, options) { Ok(()) } else { Err(value) }
    }

    /// Says that another thread will fill this. The one that reserved the key may then wait for it
    /// as long as any other. No thread is then kept from waiting for a key that it holds.
    pub fn detach(self) -> Self {
        self.0.detach();
        self
    }
}

impl<K, V, B: Backend<Count>> fmt::Debug for Reservation<K, V, B> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Reservation").finish_non_exhaustive()
    }
}
