//! Our cache and its peers behind one interface.

use std::hash::Hash;

use anyhow::{Context, Result};
use dlfu_sim::{AnyBackend, BackendKind, BackendVisitor, DlfuOptions, Policy, Setup};
use foldhash::fast::FixedState;
use pqueue_binheap::BinHeap;

use super::cache_calls::CacheCalls;
use super::replay::{Replay, Replayer};
use super::{Bench, CACHE_PEERS, PAUSES, Purpose, cache_peers, pauses};
use crate::case::Case;

/// A type of key that cases use.
pub(super) trait Key: Hash + Eq + Clone + Send + Sync + 'static {
    fn from_number(number: u64) -> Self;
    /// The value that is cached for this key.
    fn value(&self) -> u64;
}

impl Key for u64 {
    fn from_number(number: u64) -> Self {
        number
    }

    #[inline]
    fn value(&self) -> u64 {
        !self
    }
}

impl Key for String {
    fn from_number(number: u64) -> Self {
        format!("/articles/{number}/comments")
    }

    #[inline]
    fn value(&self) -> u64 {
        self.as_bytes()[self.len() - 10].into()
    }
}

/// A cache under test.
pub(super) trait Subject<K>: 'static {
    fn get(&mut self, key: &K) -> Option<u64>;
    fn insert(&mut self, key: K, value: u64);
    fn len(&self) -> usize;

    /// The history hits so far, if the cache counts them.
    fn history_hits(&self) -> Option<u64> {
        None
    }
    fn is_in_history(&self, _: &K) -> bool {
        false
    }
    fn validate(&self) {}
}

impl<K: Key, B: AnyBackend> Subject<K> for dlfu::Cache<K, u64, B, FixedState> {
    #[inline(always)]
    fn get(&mut self, key: &K) -> Option<u64> {
        self.get(key).copied()
    }
    #[inline(always)]
    fn insert(&mut self, key: K, value: u64) {
        self.insert(key, value);
    }
    fn len(&self) -> usize {
        self.len()
    }
    fn history_hits(&self) -> Option<u64> {
        Some(self.stats().history_hits)
    }
    fn is_in_history(&self, key: &K) -> bool {
        !self.contains_key(key) && self.count(key).is_some()
    }
    fn validate(&self) {
        self.validate();
    }
}

/// The case for the caches that `make` makes. If there is a `reference`, their hits must equal its.
pub(super) fn bench<K: Key, C: Subject<K>>(
    case: &Case,
    purpose: Purpose,
    make: impl Fn() -> C + 'static,
    reference: Option<Box<dyn Replayer<K>>>,
) -> Result<Box<dyn Bench>> {
    match case.id.operation.as_str() {
        "request" | "hit-ratio" => {
            Replay::boxed(case, purpose, Box::new(move || Box::new(make())), reference)
        }
        pause if PAUSES.contains(&pause) => Ok(pauses::measure(&case.id, &|| Box::new(make()))),
        _ => CacheCalls::boxed(&case.id, purpose, make),
    }
}

pub(super) fn build(case: &Case, purpose: Purpose) -> Result<Box<dyn Bench>> {
    if CACHE_PEERS.contains(&case.id.subject.as_str()) {
        return cache_peers::build::<u64>(case, purpose);
    }
    case.id.subject.parse::<BackendKind>()?.visit(Ours(case, purpose))
}

/// Only the default backend runs with these keys, which spares the build a copy of all the others.
pub(super) fn build_for_strings(case: &Case, purpose: Purpose) -> Result<Box<dyn Bench>> {
    if CACHE_PEERS.contains(&case.id.subject.as_str()) {
        return cache_peers::build::<String>(case, purpose);
    }
    ours::<String, dlfu::DefaultBackend>(case, purpose, None)
}

fn options(case: &Case) -> Result<DlfuOptions> {
    let policy: Policy = case.id.policy.as_deref().context("the case names no policy")?.parse()?;
    policy.dlfu_options().cloned().context("the policy is not dlfu")
}

fn ours<K: Key, B: AnyBackend>(
    case: &Case,
    purpose: Purpose,
    reference: Option<Box<dyn Replayer<K>>>,
) -> Result<Box<dyn Bench>> {
    let (options, setup) = (options(case)?, Setup::new(case.id.size));
    let make = move || options.builder::<K, u64, B>(&setup).build().expect("the size was checked");
    bench(case, purpose, make, reference)
}

struct Ours<'a>(&'a Case, Purpose);

impl BackendVisitor for Ours<'_> {
    type Output = Result<Box<dyn Bench>>;

    fn visit<B: AnyBackend>(self) -> Self::Output {
        let Self(case, purpose) = self;
        let backend: BackendKind = case.id.subject.parse()?;
        let heap =
            options(case)?.builder::<u64, u64, BinHeap>(&Setup::new(case.id.size)).build()?;
        let must_match = backend.is_exact() && backend.name() != "binheap";
        ours::<u64, B>(case, purpose, must_match.then(|| Box::new(heap) as _))
    }
}
