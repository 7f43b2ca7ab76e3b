//! Going through a shared cache, a shard at a time.

use alloc::vec::{self, Vec};
use core::fmt;
use core::hash::{BuildHasher, Hash};
use core::iter::FusedIterator;

use super::Cache;
use super::shards::Scan;
use crate::expiry::Nanos;
use crate::{Backend, Count, DefaultBackend, DefaultHashBuilder};

/// Clones of the entries of a shared cache, from [`Cache::iter`].
pub struct Iter<'a, K, V, B: Backend<Count> = DefaultBackend, S = DefaultHashBuilder> {
    pub(super) cache: &'a Cache<K, V, B, S>,
    pub(super) shards: Scan<'a>,
    /// What is left of one shard, with the time at which each entry was due to expire.
    pub(super) copied: vec::IntoIter<(K, V, Nanos)>,
}

impl<K: Hash + Eq + Clone, V: Clone, B: Backend<Count>, S: BuildHasher> Iterator
    for Iter<'_, K, V, B, S>
{
    type Item = (K, V);

    fn next(&mut self) -> Option<(K, V)> {
        let shards = &self.cache.inner.shards;
        loop {
            for (key, value, due) in &mut self.copied {
                if shards.time.for_lookup().is_none_or(|now| !now.has_reached(due)) {
                    return Some((key, value));
                }
                // A hit or an insert may have renewed it since.
                if let Some(value) = self.cache.peek(&key) {
                    return Some((key, value));
                }
            }
            self.copied = vec::IntoIter::default();
            // This is declared before the lock, so that a panic drops the clones after it.
            let mut copied = Vec::new();
            let shard = &shards.lock_at(self.shards.next()?).shard;
            copied.reserve_exact(shard.size().entries as usize);
            copied.extend(shard.slots().map(|slot| {
                let (key, value) = shard.entry(slot).pair();
                (key.clone(), value.clone(), shard.deadlines().get(slot).due)
            }));
            self.copied = copied.into_iter();
        }
    }

    /// Other threads may add entries, so there is no upper bound.
    fn size_hint(&self) -> (usize, Option<usize>) {
        (if self.cache.inner.shards.time.is_needed() { 0 } else { self.copied.len() }, None)
    }
}

impl<K: Hash + Eq + Clone, V: Clone, B: Backend<Count>, S: BuildHasher> FusedIterator
    for Iter<'_, K, V, B, S>
{
}

impl<K: Clone, V: Clone, B: Backend<Count>, S> Clone for Iter<'_, K, V, B, S> {
    fn clone(&self) -> Self {
        Self { cache: self.cache, shards: self.shards.clone(), copied: self.copied.clone() }
    }
}

impl<K, V, B: Backend<Count>, S> fmt::Debug for Iter<'_, K, V, B, S> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Iter").finish_non_exhaustive()
    }
}
