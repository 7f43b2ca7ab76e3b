//! TinyUFO in its fast form, not its compact one. It has no expiry, and takes no hasher.

use tinyufo::TinyUfo;

use super::setup::Config;
use super::site::{Body, BodyId, Url};
use super::subject::Subject;

struct Ufo {
    cache: TinyUfo<Url, Body>,
    config: Config,
}

pub(super) fn build(config: &Config) -> Box<dyn Subject> {
    Box::new(Ufo { cache: TinyUfo::new(config.budget, config.entries), config: config.clone() })
}

impl Subject for Ufo {
    #[inline(always)]
    fn get(&self, url: &Url) -> Option<BodyId> {
        self.cache.get(url).as_ref().map(BodyId::of)
    }
    #[inline(always)]
    fn insert(&self, url: Url, body: Body) {
        let weight = self.config.weight(body.len()).try_into().expect("a body is under 64 KiB");
        self.cache.put(url, body, weight);
    }
}
