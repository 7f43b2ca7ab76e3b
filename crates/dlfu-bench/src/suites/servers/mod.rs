//! The part of the `sync` suite that is what servers run: URLs for keys, bodies for values, and
//! the options of a cache.

mod caches;
mod serving;
mod setup;
mod site;
mod subject;
mod with_dlfu;
#[cfg(feature = "heavy-peers")]
mod with_foyer;
#[cfg(feature = "caches")]
mod with_moka;
#[cfg(feature = "caches")]
mod with_quick_cache;
#[cfg(feature = "heavy-peers")]
mod with_tinyufo;

use anyhow::{Context, Result};

use super::bench::{Bench, Purpose};
use crate::case::Case;
use crate::u64_file;
use serving::Serving;
use setup::Config;
use site::Site;

pub(crate) use caches::{MOKA, QUICK_CACHE, caveat, peers};
pub(crate) use setup::Setup;

/// The largest cache for which the pages and requests fit in a gigabyte.
pub(crate) const MAX_SIZE: usize = 1 << 18;

pub(super) fn build(case: &Case, purpose: Purpose) -> Result<Box<dyn Bench>> {
    let id = &case.id;
    let setup =
        Setup::all().find(|setup| setup.operation == id.operation).context("no such operation")?;
    let numbers = u64_file::read(case.requests.as_ref().context("the case names no requests")?)?;
    let site = Site::new(&numbers);
    let config = Config::new(setup, id.size, site.mean_length());
    let make = |config: &Config| caches::cache(&id.subject, config);
    Ok(Box::new(Serving::new(site, config, id.threads, purpose, make)?))
}
