//! foyer-memory. It has no expiry.

use foldhash::fast::FixedState;
use foyer_memory::{CacheBuilder, S3FifoConfig};

use super::setup::Config;
use super::site::{Body, BodyId, Url};
use super::subject::Subject;

type Cache = foyer_memory::Cache<Url, Body, FixedState>;

pub(super) fn build(config: &Config) -> Box<dyn Subject> {
    // With S3-FIFO a hit shares its shard's lock. With the default, LRU, it needs it alone.
    let mut builder = CacheBuilder::new(config.budget)
        .with_eviction_config(S3FifoConfig::default())
        .with_hash_builder(config.hasher.clone());
    if config.setup.weighted {
        builder = builder.with_weighter(|_: &Url, body: &Body| body.len());
    }
    let cache: Cache = builder.build();
    Box::new(cache)
}

impl Subject for Cache {
    // The entry that a get returns is a counted reference already, so the body is not cloned.
    #[inline(always)]
    fn get(&self, url: &Url) -> Option<BodyId> {
        Self::get(self, &**url).map(|entry| BodyId::of(entry.value()))
    }
    #[inline(always)]
    fn insert(&self, url: Url, body: Body) {
        Self::insert(self, url, body);
    }
}
