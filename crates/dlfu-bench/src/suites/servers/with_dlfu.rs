//! Our shared cache, as it comes.

use anyhow::Result;
use foldhash::fast::FixedState;

use super::setup::{Config, Expiry};
use super::site::{Body, BodyId, Url};
use super::subject::Subject;

type Cache = dlfu::sync::Cache<Url, Body, dlfu::DefaultBackend, FixedState>;

pub(super) fn build(config: &Config) -> Result<Box<dyn Subject>> {
    let mut builder = dlfu::sync::Cache::builder(config.budget).hasher(config.hasher.clone());
    if config.setup.weighted {
        builder = builder.weigher(|_: &Url, body: &Body| body.len() as u64);
    }
    builder = match config.setup.expiry {
        Expiry::Never => builder,
        Expiry::AfterInsert => builder.time_to_live(config.lifetime),
        Expiry::AfterUse => builder.time_to_idle(config.lifetime),
    };
    Ok(Box::new(builder.build()?))
}

impl Subject for Cache {
    #[inline(always)]
    fn get(&self, url: &Url) -> Option<BodyId> {
        Self::get(self, &**url).as_ref().map(BodyId::of)
    }
    #[inline(always)]
    fn insert(&self, url: Url, body: Body) {
        Self::insert(self, url, body);
    }
}
