//! Going through a shared cache, a shard at a time.

use std::hash::{BuildHasher, Hash};
use std::iter::FusedIterator;
use std::vec;

use super::Cache;
use super::shards::Tour;
use crate::expiry::Nanos;
use crate::{Backend, Count, DefaultBackend, DefaultHashBuilder};

/// Clones of the entries of a [`Cache`], from [`Cache::iter`].
pub struct Iter<'a, K, V, B: Backend<Count> = DefaultBackend, S = DefaultHashBuilder> {
    cache: &'a Cache<K, V, B, S>,
    shards: Tour<'a>,
    /// What is left of one shard, each entry with when it was due.
    copied: vec::IntoIter<(K, V, Nanos)>,
}

impl<K: Hash + Eq + Clone, V: Clone, B: Backend<Count>, S: BuildHasher> Cache<K, V, B, S> {
    /// Clones of all entries, in any order, without counting accesses.
    ///
    /// It copies one shard at a time and holds no lock between items, so the loop may call the
    /// cache. A key that is cached throughout comes exactly once, with a value that it had meanwhile
    /// and that has not expired; any other comes at most once.
    pub fn iter(&self) -> Iter<'_, K, V, B, S> {
        Iter { cache: self, shards: self.core.shards.tour(), copied: vec::IntoIter::default() }
    }
}

impl<K: Hash + Eq + Clone, V: Clone, B: Backend<Count>, S: BuildHasher> Iterator
    for Iter<'_, K, V, B, S>
{
    type Item = (K, V);

    fn next(&mut self) -> Option<(K, V)> {
        let shards = &self.cache.core.shards;
        loop {
            for (key, value, due) in &mut self.copied {
                if shards.timeline.for_reading().is_none_or(|now| !now.has_reached(due)) {
                    return Some((key, value));
                }
                // A hit or an insert may have renewed it since.
                if let Some(value) = self.cache.peek(&key) {
                    return Some((key, value));
                }
            }
            self.copied = vec::IntoIter::default();
            let mut copied = Vec::new();
            let state = shards.lock_at(self.shards.next()?);
            copied.reserve_exact(state.shard.held().entries as usize);
            copied.extend(
                state.shard.iter_dated().map(|(key, value, due)| (key.clone(), value.clone(), due)),
            );
            self.copied = copied.into_iter();
        }
    }
}

impl<K: Hash + Eq + Clone, V: Clone, B: Backend<Count>, S: BuildHasher> FusedIterator
    for Iter<'_, K, V, B, S>
{
}

impl<'a, K: Hash + Eq + Clone, V: Clone, B: Backend<Count>, S: BuildHasher> IntoIterator
    for &'a Cache<K, V, B, S>
{
    type Item = (K, V);
    type IntoIter = Iter<'a, K, V, B, S>;

    fn into_iter(self) -> Iter<'a, K, V, B, S> {
        self.iter()
    }
}
