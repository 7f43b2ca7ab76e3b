//! The ways in which a server sets its cache up.

use std::time::Duration;

use foldhash::fast::FixedState;

/// Longer than any case. Were entries to expire, a slower cache would meet more misses.
const LIFETIME: Duration = Duration::from_secs(3_600);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Expiry {
    Never,
    AfterInsert,
    AfterUse,
}

/// One operation of the workload.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Setup {
    pub(crate) operation: &'static str,
    /// What a report calls it.
    pub(crate) title: &'static str,
    pub(super) weighted: bool,
    pub(super) expiry: Expiry,
}

impl Setup {
    const PLAIN: Self =
        Self { operation: "serve", title: "plain", weighted: false, expiry: Expiry::Never };
    const WEIGHER: Self =
        Self { operation: "serve-weigher", title: "weigher", weighted: true, ..Self::PLAIN };
    const TIME_TO_LIVE: Self = Self {
        operation: "serve-ttl",
        title: "time to live",
        expiry: Expiry::AfterInsert,
        ..Self::PLAIN
    };
    const TIME_TO_IDLE: Self = Self {
        operation: "serve-tti",
        title: "time to idle",
        expiry: Expiry::AfterUse,
        ..Self::PLAIN
    };
    pub(crate) const WEIGHER_AND_TIME_TO_LIVE: Self = Self {
        operation: "serve-weigher-ttl",
        title: "weigher and time to live",
        weighted: true,
        ..Self::TIME_TO_LIVE
    };
    /// A full, plain cache, of which every thread asks the same key.
    pub(crate) const HOT_KEY: Self =
        Self { operation: "serve-hot-key", title: "one hot key", ..Self::PLAIN };

    /// Those that replay the whole workload.
    pub(crate) const MAIN: [Self; 5] = [
        Self::PLAIN,
        Self::WEIGHER,
        Self::TIME_TO_LIVE,
        Self::TIME_TO_IDLE,
        Self::WEIGHER_AND_TIME_TO_LIVE,
    ];

    pub(crate) fn all() -> impl Iterator<Item = Self> {
        Self::MAIN.into_iter().chain([Self::HOT_KEY])
    }
}

/// What every cache of a case is built from.
#[derive(Clone)]
pub(super) struct Config {
    pub(super) setup: Setup,
    /// How many entries fit, if they are of the mean length.
    pub(super) entries: usize,
    /// In bytes of values with a weigher, and otherwise in entries.
    pub(super) budget: usize,
    pub(super) lifetime: Duration,
    pub(super) hasher: FixedState,
}

impl Config {
    pub(super) fn new(setup: Setup, entries: usize, mean_length: usize) -> Self {
        Self {
            setup,
            entries,
            budget: if setup.weighted { entries * mean_length } else { entries },
            lifetime: LIFETIME,
            hasher: dlfu_sim::Setup::new(entries).hasher(),
        }
    }

    /// What a value of `length` bytes takes of the budget.
    pub(super) fn weight(&self, length: usize) -> usize {
        if self.setup.weighted { length } else { 1 }
    }
}
