//! The caches under test, set up as a workload says.

use std::time::Duration;

use dlfu::{Builder, Cache, Clock, DefaultBackend, InsertOptions, ManualClock, sync};
use dlfu_sim::Setup;
use foldhash::fast::FixedState;

use crate::replay::{Store, Value};
use crate::workload::{Expiry, Kind, Workload};

/// As many shards as a machine of two cores gets.
const SHARDS: usize = 16;

/// Which policy the cache has.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Policy {
    Default,
    /// The default, with a model that values the worst entries highest.
    Inverted,
    /// dlfu's own LRU, against which the reference is checked.
    #[cfg(test)]
    Lru,
}

/// A request takes a millisecond.
fn requests_passed(clock: &ManualClock) -> u64 {
    clock.now().as_millis() as u64
}

/// The weight, and the time until which the entry is pinned.
type Stored = (u64, u64);

enum Either {
    Unshared(Box<Cache<u64, Stored, DefaultBackend, FixedState>>),
    Shared(sync::Cache<u64, Stored, DefaultBackend, FixedState>),
}

macro_rules! either {
    ($either:expr, $cache:ident => $call:expr) => {
        match &mut $either {
            Either::Unshared($cache) => $call,
            Either::Shared($cache) => $call,
        }
    };
}

/// All that it takes to build the cache again after a restart.
struct Settings<'a> {
    workload: &'a Workload,
    policy: Policy,
    capacity: u64,
    time: ManualClock,
}

impl Settings<'_> {
    fn build(&self) -> Either {
        let capacity = self.capacity as usize;
        let unshared = |capacity: usize| {
            self.configure(Cache::builder(capacity)).build().map(Box::new).map(Either::Unshared)
        };
        let cache = match self.workload.kind {
            Kind::Unshared => unshared(capacity),
            Kind::OwnLimit => unshared(usize::MAX),
            Kind::Shared => {
                let builder = self.configure(sync::Cache::builder(capacity));
                builder.shards(SHARDS).build().map(Either::Shared)
            }
        };
        cache.expect("the options are valid")
    }

    fn configure<S, T>(
        &self,
        builder: Builder<u64, Stored, DefaultBackend, S, T>,
    ) -> Builder<u64, Stored, DefaultBackend, FixedState, T> {
        let Self { workload, time, .. } = self;
        // Each process has another hasher.
        let mut setup = Setup::new(0);
        setup.seed = workload.seed + requests_passed(time);
        let mut builder = builder.hasher(setup.hasher()).clock(time.clone());
        if workload.has_weights {
            builder = builder.weigher(|_, value| value.0);
        }
        if workload.pins.is_some() {
            let time = time.clone();
            builder = builder.pin_if(move |_, value| value.1 > requests_passed(&time));
        }
        builder = match workload.expiry {
            Expiry::Never => builder,
            Expiry::TimeToLive(time) => builder.time_to_live(Duration::from_millis(time)),
            Expiry::TimeToIdle(time) => builder.time_to_idle(Duration::from_millis(time)),
        };
        match self.policy {
            Policy::Default => builder,
            Policy::Inverted => builder.__invert_model(),
            #[cfg(test)]
            Policy::Lru => builder.decay(dlfu::Decay::time_constant(0.0)),
        }
    }
}

pub struct Dlfu<'a> {
    cache: Either,
    settings: Settings<'a>,
}

impl<'a> Dlfu<'a> {
    pub fn new(workload: &'a Workload, policy: Policy) -> Self {
        let capacity = workload.phases[0].capacity;
        let settings = Settings { workload, policy, capacity, time: ManualClock::new() };
        Self { cache: settings.build(), settings }
    }

    /// Does what a caller with its own limit does after a write.
    fn keep_limit(&mut self) {
        if let Either::Unshared(cache) = &mut self.cache
            && self.settings.workload.kind == Kind::OwnLimit
        {
            while cache.weight() > self.settings.capacity && cache.pop_victim().is_some() {}
        }
    }
}

fn split(value: Value) -> (Stored, InsertOptions) {
    let options = InsertOptions::new().cost(value.cost).expect("a cost is positive");
    ((value.weight, value.pinned_until), options)
}

impl Store for Dlfu<'_> {
    fn set_time(&mut self, now: u64) {
        self.settings.time.set(Duration::from_millis(now));
    }

    fn get(&mut self, key: u64) -> bool {
        either!(self.cache, cache => cache.get(&key).is_some())
    }

    fn insert(&mut self, key: u64, value: Value) -> bool {
        let (stored, options) = split(value);
        let replaced = match self.settings.workload.has_costs {
            true => either!(self.cache, cache => cache.insert_with(key, stored, options)),
            false => either!(self.cache, cache => cache.insert(key, stored)),
        };
        self.keep_limit();
        replaced.is_some()
    }

    fn remove(&mut self, key: u64) -> bool {
        either!(self.cache, cache => cache.remove(&key).is_some())
    }

    fn load(&mut self, key: u64, value: Value) -> bool {
        let ((stored, options), mut is_hit) = (split(value), true);
        let mut load = || {
            is_hit = false;
            stored
        };
        match (&mut self.cache, self.settings.workload.has_costs) {
            (Either::Unshared(cache), false) => _ = cache.get_or_insert_with(key, load),
            (Either::Shared(cache), false) => _ = cache.get_or_insert_with(key, load),
            // Its loaders cannot give a cost.
            (Either::Unshared(_), true) => return self.get(key) || self.insert(key, value),
            (Either::Shared(cache), true) => {
                let reservation = cache.get_or_reserve(&key).err();
                reservation.map(|reservation| reservation.insert_with(load(), options));
            }
        }
        self.keep_limit();
        is_hit
    }

    fn compute(&mut self, key: u64, value: Value) -> bool {
        let ((stored, options), mut is_hit) = (split(value), false);
        match &mut self.cache {
            Either::Shared(cache) => {
                cache.compute_with(key, options, |old| {
                    is_hit = old.is_some();
                    Some(stored)
                });
            }
            // An entry cannot be given a cost.
            Either::Unshared(cache) if self.settings.workload.has_costs => {
                is_hit = cache.get(&key).is_some();
                cache.insert_with(key, stored, options);
            }
            Either::Unshared(cache) => match cache.entry(key) {
                dlfu::Entry::Occupied(mut entry) => (_, is_hit) = (entry.insert(stored), true),
                dlfu::Entry::Vacant(entry) => _ = entry.insert(stored),
            },
        }
        self.keep_limit();
        is_hit
    }

    fn resize(&mut self, capacity: u64) {
        self.settings.capacity = capacity;
        match self.settings.workload.kind {
            Kind::OwnLimit => self.keep_limit(),
            _ => either!(self.cache, cache => cache.resize(capacity as usize)),
        }
    }

    fn restart(&mut self) {
        let folder = tempfile::tempdir().expect("there is a folder for temporary files");
        let file = folder.path().join("snapshot");
        either!(self.cache, cache => cache.save_to(&file)).expect("the folder is writable");
        self.cache = self.settings.build();
        either!(self.cache, cache => cache.load_from(&file)).expect("the snapshot is whole");
    }
}
