//! The method of the cache that must not hide one of a program's own traits.

use core::hash::{BuildHasher, Hash};
use core::ops::{Deref, DerefMut};
use core::ptr;

use super::Cache;
use crate::key::{KeyHash, Lookup, matching};
use crate::{Backend, Count};

/// What a [`Cache`] dereferences to. Call its methods as `cache.take(key)`, and not by the path
/// `Cache::take`.
///
/// Programs have given the cache a `take` through traits of their own. A method of `Cache` would be
/// called in place of theirs, and so break them, but one that is reached through `Deref` is not.
#[repr(transparent)]
pub struct ExtraMethods<K, V, B: Backend<Count>, S>(Cache<K, V, B, S>);

impl<K: Hash + Eq, V, B: Backend<Count>, S: BuildHasher> ExtraMethods<K, V, B, S> {
    /// Like [`remove`](Cache::remove), and it counts as a hit or a miss in the [`stats`](Cache::stats).
    /// It suits a value that one user at a time borrows and puts back, such as a prepared statement.
    ///
    /// ```
    /// let mut statements = dlfu::Cache::new(100);
    /// statements.insert("SELECT 1", 7);
    /// assert_eq!([statements.take("SELECT 1"), statements.take("SELECT 1")], [Some(7), None]);
    /// ```
    pub fn take<Q: ?Sized>(&mut self, key: &(impl Lookup<K, Q> + ?Sized)) -> Option<V> {
        let (cache, key) = (&mut self.0, key.as_key());
        Some(cache.remove_key(KeyHash::of(&cache.hasher, key), matching(key), true)?.1)
    }
}

impl<K, V, B: Backend<Count>, S> Deref for Cache<K, V, B, S> {
    type Target = ExtraMethods<K, V, B, S>;

    fn deref(&self) -> &Self::Target {
        // SAFETY: the target is a transparent wrapper of the cache, with no invariant of its own.
        unsafe { &*ptr::from_ref(self).cast() }
    }
}

impl<K, V, B: Backend<Count>, S> DerefMut for Cache<K, V, B, S> {
    fn deref_mut(&mut self) -> &mut Self::Target {
        // SAFETY: as above.
        unsafe { &mut *ptr::from_mut(self).cast() }
    }
}
