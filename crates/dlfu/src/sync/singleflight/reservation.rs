//! A load whose guard the user holds.

use core::fmt;

use super::guard::OwnedGuard;
use super::in_flight::LoadKind;
use crate::insert_options::InsertOptions;
use crate::load::LoadReport;
use crate::{Backend, Count, DefaultBackend};

/// A missing key that its holder is to fill, from [`Cache::get_or_reserve`](crate::sync::Cache::get_or_reserve).
///
/// Loads and other reservations of the key wait until it is filled, or until the key is written or
/// removed. If the reservation is dropped, one of them takes over. It keeps the cache alive.
#[must_use = "dropping a reservation gives it up"]
#[doc(alias = "PlaceholderGuard")]
pub struct Reservation<K, V, B: Backend<Count> = DefaultBackend>(
    pub(crate) OwnedGuard<K, V, B::Order>,
);

impl<K: Eq, V: Clone, B: Backend<Count>> Reservation<K, V, B> {
    /// Hands `value` to all who wait, and stores it as [`Cache::insert`](crate::sync::Cache::insert) does.
    ///
    /// # Errors
    /// If the key has been written or removed since it was reserved, or a `clear`, a `retain` or a
    /// matching `invalidate_if` has come, `value` may be stale. It is then returned, and not stored.
    pub fn insert(self, value: V) -> Result<(), V> {
        self.insert_with(value, InsertOptions::new())
    }

    /// Like [`insert`](Self::insert), with any options for this entry.
    ///
    /// # Errors
    /// Returns a value that may be stale, as `insert` does.
    pub fn insert_with(self, value: V, options: InsertOptions) -> Result<(), V> {
        if self.0.store(&value, options, LoadReport::UNTIMED) { Ok(()) } else { Err(value) }
    }

    /// Says that another thread will fill this. The thread that reserved the key then waits for it as
    /// any other does, and nothing stops a thread from waiting for a key that it holds.
    pub fn detach(self) -> Self {
        let id = self.0.id;
        if let Some(load) = self.0.inner.shards.lock_untimed(id.hash).in_flight.get(id) {
            load.kind = LoadKind::DetachedReservation;
        }
        self
    }
}

impl<K, V, B: Backend<Count>> fmt::Debug for Reservation<K, V, B> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Reservation").finish_non_exhaustive()
    }
}
