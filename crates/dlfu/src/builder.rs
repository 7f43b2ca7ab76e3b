//! The options as users set them.
//!
//! A new option gets a method here. If it is plain data, it is stored in [`Config`], which every
//! shard and policy can read. If it is a closure, it is stored in [`Callbacks`].

use alloc::sync::Arc;
use core::fmt;
use core::marker::PhantomData;
use core::time::Duration;

use pqueue_core::{Backend, DefaultHashBuilder};

use crate::callbacks::{Callbacks, Cause};
use crate::config::{Config, ConfigError, Decay, HistoryKind, Reorder};
use crate::expiry::{Clock, Precision, TimeSource, span};
use crate::forecast::{NewMiniature, new_miniature};
use crate::{Count, DefaultBackend};

/// Marks the [`Builder`] of a [`Cache`](crate::Cache).
#[derive(Debug)]
pub enum Unshared {}

/// Marks the [`Builder`] of a [`sync::Cache`](crate::sync::Cache).
#[derive(Debug)]
pub enum Shared {}

/// The options of a cache, from [`Cache::builder`](crate::Cache::builder) or
/// [`sync::Cache::builder`](crate::sync::Cache::builder).
///
/// ```
/// use std::time::Duration;
///
/// let pages = dlfu::sync::Cache::builder(64 << 20)
///     .weigher(|path: &String, page: &Vec<u8>| (path.len() + page.len()) as u64)
///     .time_to_live(Duration::from_secs(300))
///     .build()?;
/// # Ok::<(), dlfu::ConfigError>(())
/// ```
#[must_use]
pub struct Builder<K, V, B = DefaultBackend, S = DefaultHashBuilder, Kind = Unshared> {
    pub(crate) config: Config,
    pub(crate) callbacks: Callbacks<K, V>,
    pub(crate) time: TimeSource,
    pub(crate) hasher: S,
    pub(crate) new_miniature: Option<NewMiniature>,
    types: PhantomData<fn(B, Kind)>,
}

impl<K, V, B: Backend<Count>, S, Kind> Builder<K, V, B, S, Kind> {
    /// Replaces the capacity that the builder was made with, for a program that learns it last.
    pub fn capacity(mut self, capacity: usize) -> Self {
        self.config.capacity = capacity;
        self
    }

    /// Makes the capacity a budget of what `weigh` returns, such as bytes.
    ///
    /// An insert evicts as many entries as it must, and a light entry outranks a heavy one that is
    /// used as often. A value that is heavier than the whole capacity is not cached. The capacity
    /// also limits the number of entries, which bounds the memory of those that weigh 0.
    ///
    /// ```
    /// let mut pages = dlfu::Cache::builder(10).weigher(|_, text: &&str| text.len() as u64).build()?;
    /// pages.insert(1, "eight by");
    /// pages.insert(2, "four");
    /// assert_eq!((pages.len(), pages.weight()), (1, 4));
    /// # Ok::<(), dlfu::ConfigError>(())
    /// ```
    #[doc(alias = "Weighter", alias = "with_weighter")]
    pub fn weigher(mut self, weigh: impl Fn(&K, &V) -> u64 + Send + Sync + 'static) -> Self {
        self.callbacks.weigher = Some(Arc::new(weigh));
        self.config.is_weighted = true;
        self
    }

    /// Says what a miss of each entry costs, in any unit. The cache then seeks to save cost, not to
    /// hit often. Without this, every entry costs 1.
    ///
    /// If a miss costs by the byte, as a transfer does, return the entry's weight. A heavy entry is
    /// then worth the room that it takes: more bytes hit, and fewer requests.
    ///
    /// `cost` is asked whenever a [weigher](Self::weigher) would be, unless the write
    /// [gives a cost](crate::InsertOptions::cost) or is a timed load. Such a cost lasts until the
    /// value is changed. A cost that is negative or NaN
    /// counts as 0: the entry is cached, and is among the first to be evicted.
    ///
    /// ```
    /// let mut files = dlfu::Cache::builder(1 << 20)
    ///     .weigher(|_name, body: &Vec<u8>| body.len() as u64)
    ///     .cost_by(|_name, body| body.len() as f64)
    ///     .build()?;
    /// files.insert("film", vec![0; 500_000]);
    /// # Ok::<(), dlfu::ConfigError>(())
    /// ```
    pub fn cost_by(mut self, cost: impl Fn(&K, &V) -> f64 + Send + Sync + 'static) -> Self {
        self.callbacks.cost_by = Some(Arc::new(cost));
        self
    }

    /// Lets each entry expire this long after its insert. [`Duration::MAX`] is for ever.
    ///
    /// An expired entry is never returned, and it leaves before any live one is evicted. There is
    /// no background thread: each call reads the clock and removes a few.
    ///
    /// ```
    /// let (clock, minute) = (dlfu::ManualClock::new(), std::time::Duration::from_secs(60));
    /// let mut tokens = dlfu::Cache::builder(100).time_to_live(minute).clock(clock.clone()).build()?;
    /// tokens.insert("alice", 7);
    /// clock.advance(minute);
    /// assert_eq!(tokens.get("alice"), None);
    /// # Ok::<(), dlfu::ConfigError>(())
    /// ```
    #[doc(alias = "ttl")]
    pub fn time_to_live(mut self, time: Duration) -> Self {
        self.callbacks.max_time_to_live = time;
        self.config.time_to_live = span(Some(time).filter(|&time| time < Duration::MAX));
        self
    }

    /// Lets each entry expire this long after its latest insert or hit.
    ///
    /// On Linux, a hit renews a time of 10 s or more from the system's latest tick, which is
    /// cheaper to read but can be up to 10 ms ago.
    #[doc(alias = "tti")]
    pub fn time_to_idle(mut self, time: Duration) -> Self {
        self.config.time_to_idle = span(Some(time).filter(|&time| time < Duration::MAX));
        self
    }

    /// Gives each value its own time to live as it is stored, or none for `None`.
    ///
    /// The cache's [`time_to_live`](Self::time_to_live) still applies if it is shorter. A time that
    /// is [given with an insert](crate::InsertOptions::time_to_live) overrides both.
    ///
    /// ```
    /// use std::time::Duration;
    ///
    /// let mut records = dlfu::Cache::builder(100)
    ///     .expire_after(|_name, &(_address, seconds)| Some(Duration::from_secs(seconds)))
    ///     .build()?;
    /// records.insert("brief", ([192, 0, 2, 1], 0));
    /// assert_eq!(records.get("brief"), None);
    /// # Ok::<(), dlfu::ConfigError>(())
    /// ```
    #[doc(alias = "Expiry")]
    pub fn expire_after(
        mut self,
        time: impl Fn(&K, &V) -> Option<Duration> + Send + Sync + 'static,
    ) -> Self {
        self.callbacks.expire_after = Some(Arc::new(time));
        self
    }

    /// Hands `take` each entry that the cache would otherwise drop: one that is evicted, has expired
    /// or is too heavy, that a refresh replaces, or that `retain`, `invalidate_if` or `clear` takes
    /// out. It does not get a value that a call returns, or that `compute` or `update` has shown to
    /// its closure.
    ///
    /// It runs after the [`listener`](Self::listener), and by the same rules. So it is not called
    /// when the cache is dropped: `clear` the cache first.
    ///
    /// ```
    /// let (sender, closed) = std::sync::mpsc::channel();
    /// let close = move |name, _file, _cause| sender.send(name).unwrap();
    /// let mut open = dlfu::Cache::builder(1).on_evict(close).build()?;
    /// open.extend([("a", 3), ("b", 4)]);
    /// assert_eq!(closed.try_recv(), Ok("a"));
    /// # Ok::<(), dlfu::ConfigError>(())
    /// ```
    #[doc(alias = "Lifecycle")]
    pub fn on_evict(mut self, take: impl Fn(K, V, Cause) + Send + Sync + 'static) -> Self {
        self.callbacks.on_evict = Some(Arc::new(take));
        self
    }

    /// Calls `listen` for each entry that leaves, once the change is complete and with no lock
    /// held. It is not called when the cache is dropped. If it panics, the cache stays consistent,
    /// but other entries that left in the same call go unreported.
    ///
    /// It may call a shared cache. What leaves through such a call is reported after the listener
    /// has returned, with one exception: a value that `remove` or `insert` gives back to the
    /// listener must be reported before they return it. So a listener that removes a chain of live
    /// entries, one from each report, recurses. It should loop instead.
    ///
    /// ```
    /// let (sender, heard) = std::sync::mpsc::channel();
    /// let report = move |&key: &_, _: &_, cause| sender.send((key, cause)).unwrap();
    /// dlfu::Cache::builder(1).listener(report).build()?.extend([("a", 1), ("b", 2)]);
    /// assert_eq!(heard.try_recv(), Ok(("a", dlfu::Cause::Evicted)));
    /// # Ok::<(), dlfu::ConfigError>(())
    /// ```
    #[doc(alias = "eviction_listener")]
    pub fn listener(mut self, listen: impl Fn(&K, &V, Cause) + Send + Sync + 'static) -> Self {
        self.callbacks.listener = Some(Arc::new(listen));
        self
    }

    /// Keeps an entry from being evicted while `is_pinned` accepts it. The entry can still expire,
    /// be removed or replaced, or grow too heavy for the whole cache.
    ///
    /// `is_pinned` is asked when an entry is next to leave, so its answer may change at any time.
    /// In a shared cache it runs under a shard's lock, and must not call the cache.
    ///
    /// If every entry is pinned, a new one still comes in, and the cache is over its capacity until
    /// later inserts of new keys, or `purge_expired`, find entries that are unpinned.
    ///
    /// An insert asks about a bounded number of entries on average. So if over 99 % stay pinned, the
    /// cache may pass its capacity by up to 1 %. After a time in which all were pinned, it may grow by
    /// another 3 % before it finds the first that is not.
    ///
    /// ```
    /// use std::sync::Arc;
    ///
    /// let in_use = |_: &u32, page: &Arc<[u8; 512]>| Arc::strong_count(page) > 1;
    /// let mut pages = dlfu::Cache::builder(1).pin_if(in_use).build()?;
    /// let first = Arc::clone(pages.get_or_insert_with(1, || Arc::new([0; 512])));
    /// pages.insert(2, Arc::new([0; 512]));
    /// assert_eq!(pages.len(), 2);
    /// drop(first);
    /// pages.insert(3, Arc::new([0; 512]));
    /// assert_eq!(pages.len(), 1);
    /// # Ok::<(), dlfu::ConfigError>(())
    /// ```
    #[doc(alias = "is_pinned")]
    pub fn pin_if(mut self, is_pinned: impl Fn(&K, &V) -> bool + Send + Sync + 'static) -> Self {
        self.callbacks.pin_if = Some(Arc::new(is_pinned));
        self
    }

    /// Sets how keys are hashed. The default is fast and randomly seeded. For keys that an adversary
    /// chooses, take [`std::hash::RandomState`]. [`CacheWithHasher`](crate::CacheWithHasher) names
    /// the type of the cache.
    #[doc(alias = "with_hasher", alias = "build_with_hasher")]
    pub fn hasher<T>(self, hasher: T) -> Builder<K, V, B, T, Kind> {
        let Self { config, callbacks, time, new_miniature, types, .. } = self;
        Builder { config, callbacks, time, hasher, new_miniature, types }
    }

    /// Sets where the time comes from. The default is the clock of [`std::time::Instant`], which
    /// may stand still while the machine sleeps. Give another if that time must count, or a
    /// [`ManualClock`](crate::ManualClock) in a test.
    ///
    /// The clock is read only for expiry, refreshes, a half-life in real time, timed loads and
    /// snapshots. Bare metal and `wasm32-unknown-unknown` have no default. There `build` refuses an
    /// option that needs the time, and a call that needs it panics.
    pub fn clock(mut self, clock: impl Clock) -> Self {
        self.time = TimeSource::of(clock);
        self
    }

    /// Adds the time of each load to [`Stats::load_time`](crate::Stats::load_time). That takes two
    /// readings of the [clock](Self::clock) a load. A `LoadingCache` switches it on by itself.
    pub fn time_loads(mut self) -> Self {
        self.config.times_loads = true;
        self
    }

    /// Lets the cache tell what its hit ratio would be at a quarter to four times its capacity: see
    /// [`Cache::forecast`](crate::Cache::forecast).
    ///
    /// The cache then replays the calls on a sample of its keys in five miniature caches. They take
    /// under 400 kB, and under a tenth of a call's time in a cache of 100,000 entries or more. In a
    /// small cache the sample is most of the keys, and calls take several times as long.
    ///
    /// ```
    /// let mut cache = dlfu::Cache::builder(100).forecast().build()?;
    /// for key in (0..150).cycle().take(10_000) {
    ///     cache.get_or_insert_with(key, || ());
    /// }
    /// let forecast = cache.forecast().unwrap();
    /// assert!(forecast.hit_ratio_at(100) < Some(0.7) && forecast.hit_ratio_at(200) > Some(0.95));
    /// println!("{forecast}");
    /// # Ok::<(), dlfu::ConfigError>(())
    /// ```
    #[doc(alias = "miss_ratio_curve", alias = "mrc")]
    pub fn forecast(mut self) -> Self {
        self.new_miniature = Some(new_miniature);
        self
    }

    /// Sets how fast counts are forgotten. A fixed decay turns self-tuning off.
    ///
    /// ```
    /// let mut lru = dlfu::Cache::builder(2).decay(dlfu::Decay::time_constant(0.0)).build()?;
    /// lru.extend([(1, 'a'), (2, 'b')]);
    /// lru.get(&1);
    /// assert_eq!(lru.push(3, 'c'), Some((2, 'b')));
    /// # Ok::<(), dlfu::ConfigError>(())
    /// ```
    pub fn decay(mut self, decay: Decay) -> Self {
        self.config.decay = decay;
        self
    }

    /// Chooses the priority queue that finds the victim.
    ///
    /// With a fixed [`decay`](Self::decay) the choice matters, because the queue holds every entry.
    /// It decides the speed, and a queue that does not order exactly also costs hits.
    ///
    /// In a self-tuning cache, which is the default, the choice hardly matters. That cache keeps
    /// its entries in lists of its own, and the queue orders only a few ends of those. For the
    /// default queue, vector instructions do that instead. The capacity must still be within the
    /// queue's limit, because `set_decay` may put every entry in it.
    ///
    /// ```
    /// use dlfu::{Cache, Decay};
    /// use pqueue_deque::BucketDeque;
    ///
    /// let cache: Cache<u64, String, BucketDeque> =
    ///     Cache::builder(10_000).backend::<BucketDeque>().decay(Decay::time_constant(4.0)).build()?;
    /// # Ok::<(), dlfu::ConfigError>(())
    /// ```
    pub fn backend<T: Backend<Count>>(self) -> Builder<K, V, T, S, Kind> {
        let Self { config, callbacks, time, hasher, new_miniature, .. } = self;
        Builder { config, callbacks, time, hasher, new_miniature, types: PhantomData }
    }

    /// Sets the size of history: how many keys the cache remembers a count for without caching them.
    /// The default is three keys per entry of a full cache, or one per entry with a fixed decay.
    ///
    /// A self-tuning cache needs history to learn, and to notice that it is falling behind LRU.
    #[doc(alias = "ghost")]
    pub fn history(mut self, keys: usize) -> Self {
        self.config.history = Some(keys);
        self
    }

    /// Sets which count history forgets when it is full.
    pub fn history_kind(mut self, kind: HistoryKind) -> Self {
        self.config.history_kind = kind;
        self
    }

    /// Sets when a hit moves its entry in the queue.
    pub fn reorder(mut self, reorder: Reorder) -> Self {
        self.config.reorder = reorder;
        self
    }

    /// Makes the model value the worst entries highest, to test the guard. Not part of the API.
    #[doc(hidden)]
    pub fn __invert_model(mut self) -> Self {
        self.config.inverts_model = true;
        self
    }

    /// The first step of each cache's `build`.
    pub(crate) fn validated(mut self) -> Result<Self, ConfigError> {
        self.config = self.config.validated::<B::Order>()?;
        self.time.require(self.config.precision())?;
        if self.callbacks.expire_after.is_some() {
            self.time.require(Precision::Coarse)?;
        }
        if self.config.times_loads {
            self.time.time_loads()?;
        }
        Ok(self)
    }
}

impl<K, V, B: Backend<Count>, S> Builder<K, V, B, S, Shared> {
    /// Limits the number of shards, each of which has its own lock. This applies to the shared cache
    /// only. The default is 8 per core, and the limit is clamped to between 1 and 1,024.
    ///
    /// Shards that are too small would cost hits, so the cache uses only as many as leave each a
    /// few hundred entries, and follows as its size changes. Under 1,024 entries it uses one.
    pub fn shards(mut self, shards: usize) -> Self {
        self.config.max_shards = Some(shards.try_into().unwrap_or(u16::MAX));
        self
    }

    /// Lets several threads hit one shard at the same time. This applies to the shared cache only.
    ///
    /// Switch it on where many cores read the same few keys, or where nearly all calls are hits. On
    /// one thread, or with more than a few misses or writes in a hundred calls, it gains nothing and
    /// costs a little. Closures given to [`with`](crate::sync::Cache::with), and the `clone` and `eq`
    /// of one entry, may then run on several threads at once. Every call still sees the latest write.
    /// With a [half-life in real time](Decay::half_life) it has no effect.
    ///
    /// ```
    /// let settings = dlfu::sync::Cache::builder(1_000).shared_reads().build()?;
    /// settings.insert("theme", "dark");
    /// std::thread::scope(|scope| {
    ///     for _ in 0..4 {
    ///         scope.spawn(|| assert_eq!(settings.get("theme"), Some("dark")));
    ///     }
    /// });
    /// # Ok::<(), dlfu::ConfigError>(())
    /// ```
    ///
    /// Keys and values must be `Sync`:
    ///
    /// ```compile_fail
    /// dlfu::sync::Cache::<u64, std::cell::Cell<u64>>::builder(1_000).shared_reads();
    /// ```
    pub fn shared_reads(mut self) -> Self
    where
        K: Sync,
        V: Sync,
    {
        self.config.shares_reads = true;
        self
    }

    /// Lets this crate's tests spread a few entries over several shards. Not part of the API.
    #[doc(hidden)]
    pub fn __entries_per_shard(mut self, entries: u32) -> Self {
        self.config.entries_per_shard = entries.max(1);
        self
    }
}

impl<K, V, Kind> Builder<K, V, DefaultBackend, DefaultHashBuilder, Kind> {
    pub(crate) fn new(capacity: usize) -> Self {
        Self {
            config: Config::new(capacity),
            callbacks: Callbacks::none(),
            time: TimeSource::system(),
            hasher: DefaultHashBuilder::default(),
            new_miniature: None,
            types: PhantomData,
        }
    }
}

impl<K, V, B, S, Kind> fmt::Debug for Builder<K, V, B, S, Kind> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Builder").field(&self.config).finish()
    }
}
