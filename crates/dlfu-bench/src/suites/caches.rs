//! Our cache and its peers behind one interface.

use std::hash::Hash;

use anyhow::{Context, Result};
use dlfu_sim::{AnyBackend, BackendKind, BackendVisitor, DlfuOptions, Policy, Setup};
use foldhash::fast::FixedState;
use pqueue_binheap::BinHeap;

use super::cache_calls::CacheCalls;
use super::replay::{Replay, Replayer};
use super::{Bench, Purpose};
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
    #[inline]
    fn get(&mut self, key: &K) -> Option<u64> {
        self.get(key).copied()
    }
    #[inline]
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
fn bench<K: Key, C: Subject<K>>(
    case: &Case,
    purpose: Purpose,
    make: impl Fn() -> C + 'static,
    reference: Option<Box<dyn Replayer<K>>>,
) -> Result<Box<dyn Bench>> {
    match case.id.operation.as_str() {
        "request" => Replay::boxed(case, purpose, Box::new(move || Box::new(make())), reference),
        _ => CacheCalls::boxed(&case.id, make),
    }
}

pub(super) fn build(case: &Case, purpose: Purpose) -> Result<Box<dyn Bench>> {
    let policy: Policy = case.id.policy.as_deref().context("the case names no policy")?.parse()?;
    let options = policy.dlfu_options().context("the policy is not dlfu")?.clone();
    let backend: BackendKind = case.id.subject.parse()?;
    backend.visit(Ours { case, purpose, options, backend, key: std::marker::PhantomData::<u64> })
}

struct Ours<'a, K> {
    case: &'a Case,
    purpose: Purpose,
    options: DlfuOptions,
    backend: BackendKind,
    key: std::marker::PhantomData<K>,
}

impl<K: Key> BackendVisitor for Ours<'_, K> {
    type Output = Result<Box<dyn Bench>>;

    fn visit<B: AnyBackend>(self) -> Self::Output {
        let Self { case, purpose, options, backend, .. } = self;
        let setup = Setup::new(case.id.size);
        let reference: Option<Box<dyn Replayer<K>>> =
            match backend.is_exact() && backend.name() != "binheap" {
                true => Some(Box::new(options.builder::<K, u64, BinHeap>(&setup).build()?)),
                false => None,
            };
        let make = move || {
            options.builder::<K, u64, B>(&setup).build().expect("the plan checked the size")
        };
        bench(case, purpose, make, reference)
    }
}
