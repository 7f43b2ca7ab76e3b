//! One type for both kinds of cache, so that a test of both is written and compiled once.

use dlfu::{DefaultBackend, Stats, sync};
use foldhash::fast::FixedState;

pub(crate) type Unshared = dlfu::Cache<u64, u64, DefaultBackend, FixedState>;
pub(crate) type Shared = sync::Cache<u64, u64, DefaultBackend, FixedState>;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Kind {
    Unshared,
    /// A shared cache that keeps this many shards while it has an entry for each.
    Shards(usize),
}

pub(crate) const KINDS: [Kind; 3] = [Kind::Unshared, Kind::Shards(1), Kind::Shards(4)];

pub(crate) enum Either {
    Unshared(Box<Unshared>),
    Shared(Shared),
}

/// Builds a cache of `$kind`, with the options that `$options` gives to `$builder`.
macro_rules! build {
    ($kind:expr, $capacity:expr, |$builder:ident| $options:expr) => {{
        let hasher = $crate::common::fixed_hasher(1);
        match $kind {
            $crate::either::Kind::Unshared => {
                let $builder = dlfu::Cache::<u64, u64>::builder($capacity).hasher(hasher);
                $crate::either::Either::Unshared(Box::new($options.build().unwrap()))
            }
            $crate::either::Kind::Shards(shards) => {
                let $builder = dlfu::sync::Cache::<u64, u64>::builder($capacity).hasher(hasher);
                let cache = $options.shards(shards).__entries_per_shard(1).build().unwrap();
                assert_eq!(cache.__shards_in_use(), shards);
                $crate::either::Either::Shared(cache)
            }
        }
    }};
}
pub(crate) use build;

/// Makes a call that is spelled alike on both kinds.
macro_rules! call {
    ($either:expr, |$cache:ident| $call:expr) => {
        match $either {
            $crate::either::Either::Unshared($cache) => $call,
            $crate::either::Either::Shared($cache) => $call,
        }
    };
}
pub(crate) use call;

impl Either {
    pub(crate) fn get(&mut self, key: u64) -> bool {
        call!(self, |cache| cache.get(&key).is_some())
    }

    pub(crate) fn insert(&mut self, key: u64, value: u64) -> Option<u64> {
        call!(self, |cache| cache.insert(key, value))
    }

    pub(crate) fn contains(&self, key: u64) -> bool {
        call!(self, |cache| cache.contains_key(&key))
    }

    pub(crate) fn resize(&mut self, capacity: usize) {
        call!(self, |cache| cache.resize(capacity));
    }

    pub(crate) fn len(&self) -> usize {
        call!(self, |cache| cache.len())
    }

    pub(crate) fn stats(&self) -> Stats {
        call!(self, |cache| cache.stats())
    }

    pub(crate) fn validate(&self) {
        call!(self, |cache| cache.validate());
    }

    /// Lists the entries by key.
    pub(crate) fn entries(&self) -> Vec<(u64, u64)> {
        let mut entries = match self {
            Self::Unshared(cache) => cache.iter().map(|(key, value)| (*key, *value)).collect(),
            Self::Shared(cache) => cache.entries(),
        };
        entries.sort_unstable();
        entries
    }
}
