use core::time::Duration;

use pqueue_core::Order;

use crate::decay::Decay;
use crate::error::ConfigError;
use crate::limits::Limits;

/// Which count history forgets when it is full.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum HistoryKind {
    /// The lowest of the 8 that the key's hash picks. Takes 4 bytes a key and O(1) time. Counts
    /// keep 8 significant bits, and may be forgotten while the cache is still filling. A
    /// self-tuning cache keeps 4 bits, and forgets the one of the 8 that came first.
    #[default]
    Table,
    /// The lowest of all. History is a queue of the cache's backend.
    Queue,
    /// The one that was touched longest ago.
    Fifo,
}

/// When a hit moves its entry in the queue. Both ways evict alike, but for the order among equal
/// counts. In a self-tuning cache it is when a hit moves its entry to another lane, and eager is
/// slower but a little nearer to LRU where that is best.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Reorder {
    /// Only when the entry reaches the top with an outdated priority. A hit just adds to a count.
    #[default]
    Lazy,
    /// At once.
    Eager,
}

/// The options of a whole cache.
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
    pub(crate) time_to_live: Option<Duration>,
    pub(crate) time_to_idle: Option<Duration>,
    /// Whether threads share the cache.
    pub(crate) is_shared: bool,
    /// Over how many shards the entries are spread.
    pub(crate) shards: usize,
}

impl Settings {
    pub(crate) fn new(capacity: usize) -> Self {
        Self {
            capacity,
            weighted: false,
            decay: Decay::default(),
            history: None,
            history_multiple: 3,
            history_kind: HistoryKind::default(),
            reorder: Reorder::default(),
            time_to_live: None,
            time_to_idle: None,
            is_shared: false,
            shards: 1,
        }
    }

    /// The weight that users see: without a weigher, the number of entries.
    pub(crate) fn weight_of(&self, held: Limits) -> u64 {
        if self.weighted { held.weight } else { held.entries }
    }

    /// A shard's share of the capacity.
    pub(crate) fn share(&self) -> usize {
        self.capacity.div_ceil(self.shards)
    }

    /// The size of history in a shard that holds `entries`.
    pub(crate) fn history_limit(&self, entries: usize) -> usize {
        let given = self.history.map(|keys| keys.div_ceil(self.shards));
        given.unwrap_or(entries.saturating_mul(self.history_multiple))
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
