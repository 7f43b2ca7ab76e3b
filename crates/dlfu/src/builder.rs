use std::fmt;
use std::marker::PhantomData;
use std::time::Duration;

use pqueue_core::{Backend, DefaultHashBuilder};

use crate::clock::Timeline;
use crate::hooks::Hooks;
use crate::settings::Settings;
use crate::timed::Timed;
use crate::{
    Cache, Cause, Clock, ConfigError, Count, Decay, DefaultBackend, HistoryKind, Reorder, sync,
};

/// Marks the [`Builder`] of a [`Cache`].
#[derive(Debug)]
pub enum Unshared {}

/// Marks the [`Builder`] of a [`sync::Cache`].
#[derive(Debug)]
pub enum Shared {}

/// The options of a cache, from [`Cache::builder`] or [`sync::Cache::builder`].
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
        let (settings, hasher) = (Settings::new(capacity), DefaultHashBuilder::default());
        Self {
            settings,
            hasher,
            hooks: Hooks::none(),
            timeline: Timeline::system(),
            shards: None,
            types: PhantomData,
        }
    }
}

impl<K, V, B: Backend<Count>, S, Kind> Builder<K, V, B, S, Kind> {
    /// The kind of queue that orders the entries.
    pub fn backend<T: Backend<Count>>(self) -> Builder<K, V, T, S, Kind> {
        let Self { settings, hasher, hooks, timeline, shards, .. } = self;
        Builder { settings, hasher, hooks, timeline, shards, types: PhantomData }
    }

    /// How keys are hashed. The default is fast and randomly seeded; for keys that an adversary
    /// chooses, take [`std::hash::RandomState`].
    pub fn hasher<T>(self, hasher: T) -> Builder<K, V, B, T, Kind> {
        let Self { settings, hooks, timeline, shards, types, .. } = self;
        Builder { settings, hasher, hooks, timeline, shards, types }
    }

    /// How fast counts are forgotten. Giving a rate turns self-tuning off.
    pub fn decay(mut self, decay: Decay) -> Self {
        self.settings.decay = decay;
        self.settings.history_multiple = if decay == Decay::self_tuning() { 2 } else { 1 };
        self
    }

    /// For how many keys that are not cached a count is kept. By default twice the capacity, or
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
        self.hooks.weigher = Some(Box::new(weigh));
        self.settings.weighted = true;
        self
    }

    /// Where the time comes from. By default, [`std::time::Instant`].
    pub fn clock(mut self, clock: impl Clock) -> Self {
        self.timeline = Timeline::of(clock);
        self
    }

    /// An entry expires this long after its insert. [`Duration::MAX`] is for ever.
    ///
    /// An expired entry is never returned, and gives up its room before a live one is evicted.
    /// There is no background thread: each call reads the clock and clears a few.
    pub fn time_to_live(mut self, time: Duration) -> Self {
        self.settings.time_to_live = Some(time).filter(|&time| time < Duration::MAX);
        self
    }

    /// An entry expires this long after its latest insert or hit.
    pub fn time_to_idle(mut self, time: Duration) -> Self {
        self.settings.time_to_idle = Some(time).filter(|&time| time < Duration::MAX);
        self
    }

    /// Calls `listen` for each entry that leaves, once the change is complete and with no lock
    /// held. It is not called when the cache is dropped. If it panics, the cache stays right, but
    /// other entries that left in the same call go unreported.
    pub fn listener(mut self, listen: impl Fn(&K, &V, Cause) + Send + Sync + 'static) -> Self {
        self.hooks.listener = Some(Box::new(listen));
        self
    }
}

impl<K, V, B: Backend<Count>, S> Builder<K, V, B, S> {
    /// Makes the cache, or says which setting is wrong.
    pub fn build(self) -> Result<Cache<K, V, B, S>, ConfigError> {
        let timed = Timed::new(self.settings.checked::<B::Order>()?, self.timeline);
        Ok(Cache::assemble(timed, self.hooks, self.hasher))
    }
}

impl<K, V, B: Backend<Count>, S> Builder<K, V, B, S, Shared> {
    /// The number of shards, each with a lock of its own: from 1 to 1,024. By default 8 for each
    /// core, but no more than leaves each 256 of the capacity.
    pub fn shards(mut self, shards: usize) -> Self {
        self.shards = Some(shards);
        self
    }

    /// Makes the cache, or says which setting is wrong.
    pub fn build(self) -> Result<sync::Cache<K, V, B, S>, ConfigError> {
        let cores = || std::thread::available_parallelism().map_or(1, usize::from);
        let shards = self.shards.unwrap_or_else(|| (8 * cores()).min(self.settings.capacity / 256));
        let settings =
            Settings { shards: shards.clamp(1, 1_024), ..self.settings.checked::<B::Order>()? };
        Ok(sync::Cache::assemble(settings, self.timeline, self.hooks, self.hasher))
    }
}

impl<K, V, B, S, Kind> fmt::Debug for Builder<K, V, B, S, Kind> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Builder").field(&self.settings).finish()
    }
}
