//! The subjects of the `cache` suite: our cache on each backend, or a peer.

use std::time::Duration;

use anyhow::{Context, Result};
use dlfu_sim::{AnyBackend, BackendKind, BackendVisitor, DlfuOptions, Policy, Setup};
use foldhash::fast::FixedState;
use pqueue_binheap::BinHeap;

use super::WITH_TIME_TO_IDLE;
use super::bench::{Bench, Purpose};
use super::cache_operations::bench;
use super::cache_subject::{Key, Replayer, Subject};
use super::{CACHE_PEERS, cache_peers};
use crate::case::Case;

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
    let idles = case.id.operation == WITH_TIME_TO_IDLE;
    let make = move || {
        let builder = options.builder::<K, u64, B>(&setup);
        let builder =
            if idles { builder.time_to_idle(Duration::from_secs(3_600)) } else { builder };
        builder.build().expect("the size was checked")
    };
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
