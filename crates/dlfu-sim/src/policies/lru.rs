use foldhash::fast::FixedState;
use pqueue_core::DictPQueue;
use pqueue_fifo::FifoDict;

use crate::Setup;
use crate::simulator::Online;

/// Least recently used. It shares no code with `dlfu` at T = 0, so each checks the other.
pub(crate) struct Lru {
    recency: FifoDict<u64, (), FixedState>,
    capacity: usize,
}

impl Lru {
    pub(crate) fn new(setup: &Setup) -> Self {
        Self { recency: FifoDict::with_hasher(setup.hasher()), capacity: setup.capacity }
    }
}

impl Online for Lru {
    #[inline]
    fn request(&mut self, key: u64) -> bool {
        let hit = self.recency.push_item(key, ()).is_some();
        if self.recency.len() > self.capacity {
            self.recency.pop_item();
        }
        hit
    }
}
