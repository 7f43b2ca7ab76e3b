//! Which caches can run which set-up, and how each is built.

use anyhow::Result;

use super::setup::{Config, Expiry, Setup};
use super::subject::Subject;
use super::with_dlfu;
#[cfg(feature = "heavy-peers")]
use super::{with_foyer, with_tinyufo};
#[cfg(feature = "caches")]
use super::{with_moka, with_quick_cache};

pub(crate) const QUICK_CACHE: &str = "quick_cache";
pub(crate) const MOKA: &str = "moka";
const TINYUFO: &str = "TinyUFO";
const FOYER: &str = "foyer-memory";

/// The peers in this build that offer `setup`.
pub(crate) fn peers(setup: Setup) -> &'static [&'static str] {
    if cfg!(feature = "heavy-peers") && setup.expiry == Expiry::Never {
        &[QUICK_CACHE, MOKA, TINYUFO, FOYER]
    } else {
        &[QUICK_CACHE, MOKA]
    }
}

/// What a reader must know to compare a row of `subject` fairly.
pub(crate) fn caveat(subject: &str, operation: &str) -> Option<&'static str> {
    let setup = Setup::all().find(|setup| setup.operation == operation)?;
    match subject {
        QUICK_CACHE if setup.expiry != Expiry::Never => {
            Some("keeps a deadline in the value, and never clears what has expired")
        }
        TINYUFO => Some("hashes with ahash, and keeps no keys"),
        FOYER => Some("with S3-FIFO"),
        _ => None,
    }
}

/// The peer of that name, or else our cache.
pub(super) fn cache(subject: &str, config: &Config) -> Result<Box<dyn Subject>> {
    match subject {
        #[cfg(feature = "caches")]
        QUICK_CACHE => Ok(with_quick_cache::build(config)),
        #[cfg(feature = "caches")]
        MOKA => Ok(with_moka::build(config)),
        #[cfg(feature = "heavy-peers")]
        TINYUFO => Ok(with_tinyufo::build(config)),
        #[cfg(feature = "heavy-peers")]
        FOYER => Ok(with_foyer::build(config)),
        backend => {
            backend.parse::<dlfu_sim::BackendKind>()?;
            with_dlfu::build(config)
        }
    }
}

#[cfg(test)]
mod tests {
    use std::thread::sleep;
    use std::time::{Duration, Instant};

    use super::super::site::Site;
    use super::*;

    fn subjects(setup: Setup) -> impl Iterator<Item = &'static str> {
        peers(setup).iter().copied().chain([dlfu_sim::BackendKind::default().name()])
    }

    #[test]
    fn every_cache_fills_the_same_budget() {
        // Each page twice in a row, so that no policy refuses them all.
        let site = Site::new(&(0..1_500).map(|request| request / 2).collect::<Vec<_>>());
        for setup in Setup::MAIN {
            let config = Config::new(setup, 256, site.mean_length());
            for subject in subjects(setup) {
                let cache = cache(subject, &config).unwrap();
                cache.serve(&site.requests, &site.pages);
                cache.run_maintenance();
                let held = site.pages.iter().filter(|page| cache.get(&page.url).is_some());
                let weight: usize = held.map(|page| config.weight(page.body.len())).sum();
                let filled = weight as f64 / config.budget as f64;
                assert!((0.8..=1.02).contains(&filled), "{subject}, {}: {filled}", setup.title);
            }
        }
    }

    #[test]
    fn every_cache_expires_as_its_setup_says() {
        let setups = Setup::MAIN.into_iter();
        let cases = setups.flat_map(|setup| subjects(setup).map(move |subject| (subject, setup)));
        std::thread::scope(|scope| {
            for (subject, setup) in cases {
                scope.spawn(move || {
                    let survivors = [200, 1_000, 5_000, 25_000]
                        .into_iter()
                        .find_map(|ms| survivors(subject, setup, Duration::from_millis(ms)));
                    let expected = Survivors {
                        used: setup.expiry != Expiry::AfterInsert,
                        unused: setup.expiry == Expiry::Never,
                    };
                    assert_eq!(survivors, Some(expected), "{subject}, {}", setup.title);
                });
            }
        });
    }

    #[derive(Debug, PartialEq)]
    struct Survivors {
        used: bool,
        unused: bool,
    }

    /// Which entries outlast `lifetime`: one that is hit halfway, and one that is not. `None` if
    /// the machine stalled for so long that the answer tells nothing.
    fn survivors(subject: &str, setup: Setup, lifetime: Duration) -> Option<Survivors> {
        let site = Site::new(&[1, 2]);
        let cache = cache(subject, &Config { lifetime, ..Config::new(setup, 256, 1_000) }).unwrap();
        let holds = |page: usize| cache.get(&site.pages[page].url).is_some();
        let start = Instant::now();
        cache.serve(&site.requests, &site.pages);
        sleep(lifetime * 6 / 10);
        holds(0);
        cache.run_maintenance();
        sleep(lifetime * 5 / 10);
        let survivors = Survivors { used: holds(0), unused: holds(1) };
        (start.elapsed() < lifetime * 14 / 10).then_some(survivors)
    }
}
