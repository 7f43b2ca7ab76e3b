use alloc::sync::Arc;
use core::fmt;
use core::marker::PhantomData;
use core::time::Duration;

use pqueue_core::{Backend, DefaultHashBuilder};

use crate::decay::Decay;
use crate::departures::Cause;
use crate::error::ConfigError;
use crate::expiry::{Clock, Precision, Timeline};
use crate::hooks::Hooks;
use crate::settings::{HistoryKind, Reorder, Settings};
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
/// use dlfu::{Cache, Decay};
/// use pqueue_deque::BucketDeque;
///
/// let cache: Cache<u64, String, BucketDeque> = Cache::builder(10_000)
///     .backend::<BucketDeque>()
///     .decay(Decay::time_constant(4.0))
///     .history(20_000)
///     .build()?;
/// # Ok::<(), dlfu::ConfigError>(())
/// ```
#[must_use]
pub struct Builder<K, V, B = DefaultBackend, S = DefaultHashBuilder, Kind = Unshared> {
    settings: Settings,
    hasher: S,
    hooks: Hooks<K, V>,
    timeline: Timeline,
    shards: Option<usize>,
    types: PhantomData<fn(B, Kind)>,
}

impl<K, V, Kind> Builder<K, V, DefaultBackend, DefaultHashBuilder, Kind> {
    pub(crate) fn new(capacity: usize) -> Self {
        Self {
            settings: Settings::new(capacity),
            hasher: DefaultHashBuilder::default(),
            hooks: Hooks::none(),
            timeline: Timeline::system(),
            shards: None,
            types: PhantomData,
        }
    }
}

impl<K, V, B: Backend<Count>, S, Kind> Builder<K, V, B, S, Kind> {
    /// The kind of queue that decides which entry leaves.
    ///
    /// With a given decay it holds every entry, by its count. A self-tuning cache keeps its entries
    /// in first-in, first-out lanes, and the backend orders the ends of those: a few at a time, by
    /// what their entries are worth. So there any backend that ranks by priority gives about the same
    /// speed and hits. In both it also orders history of the kind [`HistoryKind::Queue`].
    pub fn backend<T: Backend<Count>>(self) -> Builder<K, V, T, S, Kind> {
        let Self { settings, hasher, hooks, timeline, shards, .. } = self;
        Builder { settings, hasher, hooks, timeline, shards, types: PhantomData }
    }

    /// How keys are hashed. The default is fast and randomly seeded; for keys that an adversary
    /// chooses, take [`std::hash::RandomState`]. [`CacheWithHasher`](crate::CacheWithHasher) names
    /// the cache's type.
    pub fn hasher<T>(self, hasher: T) -> Builder<K, V, B, T, Kind> {
        let Self { settings, hooks, timeline, shards, types, .. } = self;
        Builder { settings, hasher, hooks, timeline, shards, types }
    }

    /// How fast counts are forgotten. Giving a rate turns self-tuning off.
    pub fn decay(mut self, decay: Decay) -> Self {
        self.settings.decay = decay;
        self.settings.history_multiple = if decay == Decay::self_tuning() { 3 } else { 1 };
        self
    }

    /// For how many keys that are not cached a count is kept. By default three times the capacity, or
    /// the capacity if a rate of decay is given.
    pub fn history(mut self, keys: usize) -> Self {
        self.settings.history = Some(keys);
        self
    }

    /// Which count history forgets when it is full.
    pub fn history_kind(mut self, kind: HistoryKind) -> Self {
        self.settings.history_kind = kind;
        self
    }

    /// When a hit moves its entry in the queue.
    pub fn reorder(mut self, reorder: Reorder) -> Self {
        self.settings.reorder = reorder;
        self
    }

    /// Makes the capacity a budget of what `weigh` returns: bytes, for instance.
    ///
    /// An insert evicts as many entries as it must, and light entries outrank heavy ones that are
    /// used as often. History and the time constant follow the number of entries held. That number
    /// never exceeds the capacity either, which bounds the memory of entries that weigh 0.
    ///
    /// ```
    /// let mut pages = dlfu::Cache::builder(10).weigher(|_, text: &&str| text.len() as u64).build()?;
    /// pages.insert(1, "eight by");
    /// pages.insert(2, "four");
    /// assert_eq!((pages.len(), pages.weight()), (1, 4));
    /// # Ok::<(), dlfu::ConfigError>(())
    /// ```
    pub fn weigher(mut self, weigh: impl Fn(&K, &V) -> u64 + Send + Sync + 'static) -> Self {
        self.hooks.weigher = Some(Arc::new(weigh));
        self.settings.weighted = true;
        self
    }

    /// Where the time comes from. By default, the clock of [`std::time::Instant`], which may stand
    /// still while the machine sleeps. Give another if that time must count against deadlines.
    ///
    /// It is read only for expiry, a half-life in real time, timed loads and snapshots. Without the
    /// feature `std` and on `wasm32-unknown-unknown` there is no default: `build` then refuses an
    /// option that needs the time, and a call that needs it panics.
    pub fn clock(mut self, clock: impl Clock) -> Self {
        self.timeline = Timeline::of(clock);
        self
    }

    /// An entry expires this long after its insert. [`Duration::MAX`] is for ever.
    ///
    /// An expired entry is never returned, and gives up its room before a live one is evicted.
    /// There is no background thread: each call reads the clock and clears a few.
    pub fn time_to_live(mut self, time: Duration) -> Self {
        self.hooks.longest_life = time;
        self.settings.time_to_live = Some(time).filter(|&time| time < Duration::MAX);
        self
    }

    /// An entry expires this long after its latest insert or hit. On Linux, a hit renews a time of
    /// 10 s or more from the system's latest tick, which can be up to 10 ms ago.
    pub fn time_to_idle(mut self, time: Duration) -> Self {
        self.settings.time_to_idle = Some(time).filter(|&time| time < Duration::MAX);
        self
    }

    /// Gives each value its own time to live, as it is inserted or loaded. `None` is none. The
    /// cache's [`time_to_live`](Self::time_to_live) still applies if it is shorter. A time that
    /// is [given with an insert](crate::InsertOptions::time_to_live) goes before both.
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
    pub fn expire_after(
        mut self,
        time: impl Fn(&K, &V) -> Option<Duration> + Send + Sync + 'static,
    ) -> Self {
        self.hooks.expire_after = Some(Arc::new(time));
        self
    }

    /// No entry is evicted while `is_pinned` accepts it. It can still expire, be removed or
    /// replaced, or grow too heavy for the whole cache.
    ///
    /// `is_pinned` is asked when an entry is next to leave, so its answer may change at any time.
    /// In a shared cache it runs under a shard's lock, and must not call the cache.
    ///
    /// If all is pinned, a new entry still comes in while the backend has a slot, and the cache is
    /// over its capacity. Inserts of new keys bring it back once something is unpinned. Each asks about only a
    /// few of the entries that were found pinned, so it takes amortised O(1) time however many there
    /// are; `purge_expired` asks about all.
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
    pub fn pin_if(mut self, is_pinned: impl Fn(&K, &V) -> bool + Send + Sync + 'static) -> Self {
        self.hooks.pin_if = Some(Arc::new(is_pinned));
        self
    }

    /// Hands `take` the entries that the cache would otherwise drop: those that are evicted, have
    /// expired or are too heavy, and those that `retain` and `clear` take out. What a call returns,
    /// or `compute` has shown to its closure, is the caller's.
    ///
    /// It runs as the [`listener`](Self::listener) does, and after it. So it is not called when the
    /// cache is dropped: `clear` that first.
    pub fn on_evict(mut self, take: impl Fn(K, V, Cause) + Send + Sync + 'static) -> Self {
        self.hooks.on_evict = Some(Arc::new(take));
        self
    }

    /// Calls `listen` for each entry that leaves, once the change is complete and with no lock
    /// held. It is not called when the cache is dropped. If it panics, the cache stays right, but
    /// other entries that left in the same call go unreported.
    ///
    /// It may call a shared cache. What leaves through such a call is reported after the listener
    /// has returned, with one exception: a value that `remove` or `insert` gives back to the
    /// listener must be reported before they return it. So a listener that removes a chain of live
    /// entries, one from each report, recurses; it should loop instead.
    pub fn listener(mut self, listen: impl Fn(&K, &V, Cause) + Send + Sync + 'static) -> Self {
        self.hooks.listener = Some(Arc::new(listen));
        self
    }
}

/// What a cache is made of.
pub(crate) struct Parts<K, V, S> {
    pub(crate) settings: Settings,
    pub(crate) hasher: S,
    pub(crate) hooks: Hooks<K, V>,
    pub(crate) timeline: Timeline,
    pub(crate) shards: Option<usize>,
}

impl<K, V, B: Backend<Count>, S, Kind> Builder<K, V, B, S, Kind> {
    pub(crate) fn checked(self) -> Result<Parts<K, V, S>, ConfigError> {
        let Self { settings, hasher, hooks, timeline, shards, .. } = self;
        let settings = settings.checked::<B::Order>()?;
        timeline.require(Precision::for_expiry(settings.time_to_live, settings.time_to_idle))?;
        if hooks.expire_after.is_some() {
            timeline.require(Precision::Rough)?;
        }
        timeline.require(settings.decay.precision())?;
        Ok(Parts { settings, hasher, hooks, timeline, shards })
    }
}

impl<K, V, B: Backend<Count>, S> Builder<K, V, B, S, Shared> {
    /// The most shards, each with a lock of its own. By default 8 for each core. 0 is taken as 1,
    /// and more than 1,024 as 1,024.
    ///
    /// Shards that are too small would cost hits, so a full cache uses only as many as leave each a
    /// few hundred entries, and follows as that number changes. It never uses more than its first
    /// capacity warranted.
    pub fn shards(mut self, shards: usize) -> Self {
        self.shards = Some(shards);
        self
    }
}

impl<K, V, B, S, Kind> fmt::Debug for Builder<K, V, B, S, Kind> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Builder").field(&self.settings).finish()
    }
}
