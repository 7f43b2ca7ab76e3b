use std::fmt;
use std::marker::PhantomData;

use pqueue_core::{Backend, DefaultHashBuilder, Order};

use crate::{Cache, ConfigError, Count, Decay, DefaultBackend};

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
            decay: Decay::default(),
            history: None,
            history_multiple: 2,
            history_kind: HistoryKind::default(),
            reorder: Reorder::default(),
        }
    }

    pub(crate) fn history_limit(&self) -> usize {
        self.history.unwrap_or(self.capacity.saturating_mul(self.history_multiple))
    }

    pub(crate) fn checked<O: Order>(self) -> Result<Self, ConfigError> {
        let queued = self.history.filter(|_| self.history_kind == HistoryKind::Queue);
        let (wanted, limit) = (self.capacity.max(queued.unwrap_or(0)), O::MAX_LEN);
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
    entries: PhantomData<fn(K, V)>,
    backend: PhantomData<fn(B)>,
}

impl<K, V> Builder<K, V> {
    pub(crate) fn new(capacity: usize) -> Self {
        let (settings, hasher) = (Settings::new(capacity), DefaultHashBuilder::default());
        Self { settings, hasher, entries: PhantomData, backend: PhantomData }
    }
}

impl<K, V, B: Backend<Count>, S> Builder<K, V, B, S> {
    /// The kind of queue that orders the entries.
    pub fn backend<T: Backend<Count>>(self) -> Builder<K, V, T, S> {
        let Self { settings, hasher, entries, .. } = self;
        Builder { settings, hasher, entries, backend: PhantomData }
    }

    /// How keys are hashed. The default is fast and randomly seeded; for keys that an adversary
    /// chooses, take [`std::hash::RandomState`].
    pub fn hasher<T>(self, hasher: T) -> Builder<K, V, B, T> {
        let Self { settings, entries, backend, .. } = self;
        Builder { settings, hasher, entries, backend }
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

    /// Makes the cache, or says which setting is wrong.
    pub fn build(self) -> Result<Cache<K, V, B, S>, ConfigError> {
        Ok(Cache::assemble(self.settings.checked::<B::Order>()?, self.hasher))
    }
}

impl<K, V, B, S> fmt::Debug for Builder<K, V, B, S> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Builder").field(&self.settings).finish()
    }
}
