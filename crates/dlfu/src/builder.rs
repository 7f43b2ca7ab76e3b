use std::fmt;
use std::marker::PhantomData;

use pqueue_core::{Backend, DefaultHashBuilder, Order};

use crate::clock::Timeline;
use crate::engine::Engine;
use crate::hooks::Hooks;
use crate::timed::Timed;
use crate::{Cache, Clock, ConfigError, Count, Decay, DefaultBackend};

/// Which count history forgets when it is full.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum HistoryKind {
    /// The lowest of the 8 that the key's hash picks. Takes 4 bytes a key and O(1) time. Counts
    /// keep 8 significant bits, and may be forgotten while the cache is still filling.
    #[default]
    Table,
    /// The lowest of all. History is a queue of the cache's backend.
    Queue,
    /// The one that was touched longest ago.
    Fifo,
}

/// When a hit moves its entry in the queue. Both ways evict alike, but for the order among equal
/// counts.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Reorder {
    /// Only when the entry reaches the top with an outdated priority. A hit just adds to a count.
    #[default]
    Lazy,
    /// At once.
    Eager,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Settings {
    pub(crate) capacity: usize,
    /// Whether the capacity is a budget of weight.
    pub(crate) weighted: bool,
    pub(crate) decay: Decay,
    pub(crate) history: Option<usize>,
    /// The size of history where none is given, as a multiple of the capacity.
    pub(crate) history_multiple: usize,
    pub(crate) history_kind: HistoryKind,
    pub(crate) reorder: Reorder,
}

impl Settings {
    pub(crate) fn new(capacity: usize) -> Self {
        Self {
            capacity,
            weighted: false,
            decay: Decay::default(),
            history: None,
            history_multiple: 2,
            history_kind: HistoryKind::default(),
            reorder: Reorder::default(),
        }
    }

    pub(crate) fn history_limit(&self, entries: usize) -> usize {
        self.history.unwrap_or(entries.saturating_mul(self.history_multiple))
    }

    pub(crate) fn checked<O: Order>(self) -> Result<Self, ConfigError> {
        let queued = self.history.filter(|_| self.history_kind == HistoryKind::Queue);
        let entries = if self.weighted { 0 } else { self.capacity };
        let (wanted, limit) = (entries.max(queued.unwrap_or(0)), O::MAX_LEN);
        // Past the limit that all backends share, a capacity just means "as many as possible".
        if wanted > limit && limit < pqueue_core::MAX_LEN {
            return Err(ConfigError::BackendTooSmall { wanted, limit });
        }
        Ok(Self { decay: self.decay.checked()?, ..self })
    }
}

/// The options of a [`Cache`], from [`Cache::builder`].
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
pub struct Builder<K, V, B = DefaultBackend, S = DefaultHashBuilder> {
    settings: Settings,
    hasher: S,
    hooks: Hooks<K, V>,
    timeline: Timeline,
    backend: PhantomData<fn(B)>,
}

impl<K, V> Builder<K, V> {
    pub(crate) fn new(capacity: usize) -> Self {
        let (settings, hasher) = (Settings::new(capacity), DefaultHashBuilder::default());
        Self {
            settings,
            hasher,
            hooks: Hooks::none(),
            timeline: Timeline::system(),
            backend: PhantomData,
        }
    }
}

impl<K, V, B: Backend<Count>, S> Builder<K, V, B, S> {
    /// The kind of queue that orders the entries.
    pub fn backend<T: Backend<Count>>(self) -> Builder<K, V, T, S> {
        let Self { settings, hasher, hooks, timeline, .. } = self;
        Builder { settings, hasher, hooks, timeline, backend: PhantomData }
    }

    /// How keys are hashed. The default is fast and randomly seeded; for keys that an adversary
    /// chooses, take [`std::hash::RandomState`].
    pub fn hasher<T>(self, hasher: T) -> Builder<K, V, B, T> {
        let Self { settings, hooks, timeline, backend, .. } = self;
        Builder { settings, hasher, hooks, timeline, backend }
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

    /// Makes the cache, or says which setting is wrong.
    pub fn build(self) -> Result<Cache<K, V, B, S>, ConfigError> {
        let engine = Engine::new(self.settings.checked::<B::Order>()?);
        Ok(Cache::assemble(Timed::new(engine, self.timeline), self.hooks, self.hasher))
    }
}

impl<K, V, B, S> fmt::Debug for Builder<K, V, B, S> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Builder").field(&self.settings).finish()
    }
}
