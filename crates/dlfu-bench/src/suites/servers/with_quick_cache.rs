//! quick_cache. It has no expiry, so the value keeps a deadline, and the caller reads the clock.

use std::sync::LazyLock;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;
use std::time::{Duration, Instant};

use foldhash::fast::FixedState;
use quick_cache::sync::{Cache, DefaultLifecycle};
use quick_cache::{UnitWeighter, Weighter};

use super::setup::{Config, Expiry};
use super::site::{Body, BodyId, Url};
use super::subject::Subject;

/// A body as the cache stores it.
trait Value: Clone + Send + Sync + 'static {
    fn new(body: Body, lifetime: Duration) -> Self;
    fn body(&self) -> &Body;
    /// Asked of the clone that a get returns.
    fn is_live(&self) -> bool;
}

impl Value for Body {
    fn new(body: Body, _: Duration) -> Self {
        body
    }
    fn body(&self) -> &Body {
        self
    }
    fn is_live(&self) -> bool {
        true
    }
}

#[derive(Clone)]
struct WithTimeToLive {
    body: Body,
    deadline: Instant,
}

impl Value for WithTimeToLive {
    fn new(body: Body, lifetime: Duration) -> Self {
        Self { body, deadline: Instant::now() + lifetime }
    }
    fn body(&self) -> &Body {
        &self.body
    }
    fn is_live(&self) -> bool {
        Instant::now() < self.deadline
    }
}

/// A body whose deadline a hit renews. Times are in the nanoseconds of [`now`].
///
/// `clone` does the renewing, since it is all that a get shows the stored value to. A deadline
/// behind an `Arc` would cost the peer an allocation and a pointer, and `entry` its write lock.
struct WithTimeToIdle {
    body: Body,
    deadline: AtomicU64,
    lifetime: u64,
}

/// The deadline of a clone that was made too late.
const EXPIRED: u64 = 0;

fn now() -> u64 {
    static START: LazyLock<Instant> = LazyLock::new(Instant::now);
    START.elapsed().as_nanos() as u64
}

impl Clone for WithTimeToIdle {
    #[inline]
    fn clone(&self) -> Self {
        let now = now();
        let mut deadline = EXPIRED;
        if now < self.deadline.load(Relaxed) {
            deadline = now + self.lifetime;
            self.deadline.store(deadline, Relaxed);
        }
        Self { body: self.body.clone(), deadline: deadline.into(), lifetime: self.lifetime }
    }
}

impl Value for WithTimeToIdle {
    fn new(body: Body, lifetime: Duration) -> Self {
        let lifetime = lifetime.as_nanos() as u64;
        Self { body, deadline: (now() + lifetime).into(), lifetime }
    }
    fn body(&self) -> &Body {
        &self.body
    }
    fn is_live(&self) -> bool {
        self.deadline.load(Relaxed) != EXPIRED
    }
}

#[derive(Clone)]
struct ByLength;

impl<V: Value> Weighter<Url, V> for ByLength {
    fn weight(&self, _: &Url, value: &V) -> u64 {
        value.body().len() as u64
    }
}

struct QuickCache<V, W> {
    cache: Cache<Url, V, W, FixedState>,
    lifetime: Duration,
}

impl<V: Value, W: Weighter<Url, V> + Clone + Send + Sync> Subject for QuickCache<V, W> {
    #[inline(always)]
    fn get(&self, url: &Url) -> Option<BodyId> {
        self.cache.get(&**url).filter(V::is_live).map(|value| BodyId::of(value.body()))
    }
    #[inline(always)]
    fn insert(&self, url: Url, body: Body) {
        self.cache.insert(url, V::new(body, self.lifetime));
    }
}

fn boxed<V: Value>(
    config: &Config,
    weighter: impl Weighter<Url, V> + Clone + Send + Sync + 'static,
) -> Box<dyn Subject> {
    let cache = Cache::with(
        config.entries,
        config.budget as u64,
        weighter,
        config.hasher.clone(),
        DefaultLifecycle::default(),
    );
    Box::new(QuickCache { cache, lifetime: config.lifetime })
}

pub(super) fn build(config: &Config) -> Box<dyn Subject> {
    match (config.setup.expiry, config.setup.weighted) {
        (Expiry::Never, false) => boxed::<Body>(config, UnitWeighter),
        (Expiry::Never, true) => boxed::<Body>(config, ByLength),
        (Expiry::AfterInsert, false) => boxed::<WithTimeToLive>(config, UnitWeighter),
        (Expiry::AfterInsert, true) => boxed::<WithTimeToLive>(config, ByLength),
        (Expiry::AfterUse, false) => boxed::<WithTimeToIdle>(config, UnitWeighter),
        (Expiry::AfterUse, true) => boxed::<WithTimeToIdle>(config, ByLength),
    }
}
