//! Other crates' caches. Each has its default settings and the hasher that ours has.

use std::num::NonZeroUsize;

use anyhow::{Context, Result};
use dlfu_sim::Setup;
use foldhash::fast::FixedState;
use quick_cache::UnitWeighter;
use quick_cache::unsync::DefaultLifecycle;
use schnellru::{ByLength, LruMap};

use super::bench::{Bench, Purpose};
use super::cache_operations::bench;
use super::cache_subject::{Key, Subject};
use crate::case::Case;

pub(super) fn build<K: Key>(case: &Case, purpose: Purpose) -> Result<Box<dyn Bench>> {
    let size = NonZeroUsize::new(case.id.size).context("the size is 0")?;
    let (entries, hasher) = (size.get() as u64, Setup::new(size.get()).hasher());
    match case.id.subject.as_str() {
        "lru" => bench(
            case,
            purpose,
            move || lru::LruCache::<K, _, _>::with_hasher(size, hasher.clone()),
            None,
        ),
        "schnellru" => {
            let limit = ByLength::new(entries.try_into()?);
            bench(
                case,
                purpose,
                move || LruMap::<K, _, _, _>::with_hasher(limit, hasher.clone()),
                None,
            )
        }
        "quick_cache" => {
            let make = move || {
                QuickCache::<K>::with(
                    entries,
                    UnitWeighter,
                    hasher.clone(),
                    DefaultLifecycle::default(),
                )
            };
            bench(case, purpose, make, None)
        }
        #[cfg(feature = "heavy-peers")]
        "micro-moka" => {
            let builder =
                move || micro_moka::unsync::Cache::<K, u64>::builder().max_capacity(entries);
            bench(case, purpose, move || builder().build_with_hasher(hasher.clone()), None)
        }
        #[cfg(feature = "heavy-peers")]
        "senba" => {
            bench(case, purpose, move || Senba::<K>::with_hasher(size.get(), hasher.clone()), None)
        }
        _ => bench(case, purpose, move || moka::<K>(entries, hasher.clone()), None),
    }
}

pub(super) fn moka<K: Key>(
    entries: u64,
    hasher: FixedState,
) -> moka::sync::Cache<K, u64, FixedState> {
    moka::sync::Cache::builder().max_capacity(entries).build_with_hasher(hasher)
}

type QuickCache<K> = quick_cache::unsync::Cache<K, u64, UnitWeighter, FixedState>;
#[cfg(feature = "heavy-peers")]
type Senba<K> = senba::Cache<K, u64, <K as Key>::SenbaSlot, FixedState>;

/// For a cache whose `get` lends the value.
macro_rules! subject {
    ($cache:ty, $insert:ident, $len:ident) => {
        impl<K: Key> Subject<K> for $cache {
            #[inline(always)]
            fn get(&mut self, key: &K) -> Option<u64> {
                <$cache>::get(self, key).map(|value| *value)
            }
            #[inline(always)]
            fn insert(&mut self, key: K, value: u64) {
                <$cache>::$insert(self, key, value);
            }
            fn len(&self) -> usize {
                <$cache>::$len(self) as usize
            }
        }
    };
}

subject!(lru::LruCache<K, u64, FixedState>, put, len);
subject!(LruMap<K, u64, ByLength, FixedState>, insert, len);
subject!(QuickCache<K>, insert, len);
#[cfg(feature = "heavy-peers")]
subject!(micro_moka::unsync::Cache<K, u64, FixedState>, insert, entry_count);
#[cfg(feature = "heavy-peers")]
subject!(Senba<K>, insert, len);

// Its housekeeping is left to run when it wants to, as in a real program. That favours it: in
// between it holds more than its capacity.
impl<K: Key> Subject<K> for moka::sync::Cache<K, u64, FixedState> {
    #[inline(always)]
    fn get(&mut self, key: &K) -> Option<u64> {
        Self::get(self, key)
    }
    #[inline(always)]
    fn insert(&mut self, key: K, value: u64) {
        Self::insert(self, key, value);
    }
    fn len(&self) -> usize {
        self.run_pending_tasks();
        self.entry_count() as usize
    }
}
