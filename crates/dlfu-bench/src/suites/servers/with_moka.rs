//! moka, which has every option itself. Its housekeeping runs when it wants to.

use foldhash::fast::FixedState;

use super::setup::{Config, Expiry};
use super::site::{Body, BodyId, Url};
use super::subject::Subject;

type Cache = moka::sync::Cache<Url, Body, FixedState>;

pub(super) fn build(config: &Config) -> Box<dyn Subject> {
    let mut builder = moka::sync::Cache::builder().max_capacity(config.budget as u64);
    if config.setup.weighted {
        builder = builder.weigher(|_: &Url, body: &Body| body.len() as u32);
    }
    builder = match config.setup.expiry {
        Expiry::Never => builder,
        Expiry::AfterInsert => builder.time_to_live(config.lifetime),
        Expiry::AfterUse => builder.time_to_idle(config.lifetime),
    };
    Box::new(builder.build_with_hasher(config.hasher.clone()))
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
    fn run_maintenance(&self) {
        self.run_pending_tasks();
    }
}
