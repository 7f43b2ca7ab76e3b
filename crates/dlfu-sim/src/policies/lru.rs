use dlfu_tinylfu::Policy;
use foldhash::fast::FixedState;
use pqueue_core::DictPQueue;
use pqueue_fifo::FifoDict;

use crate::Setup;
use crate::simulator::Online;

/// Least recently used. It shares no code with `dlfu` at T = 0, so each checks the other.
impl Online for dlfu_tinylfu::Lru<u64, ()> {
    #[inline]
    fn request(&mut self, key: u64) -> bool {
        self.insert(key, ()).is_some()
    }
}

/// Least recently used, within a budget.
pub(crate) struct SizedLru {
    /// The queue ignores priorities, so they can be the sizes.
    sizes: FifoDict<u64, u64, FixedState>,
    budget: u64,
    room: u64,
}

impl SizedLru {
    pub(crate) fn new(setup: &Setup) -> Self {
        let budget = setup.capacity as u64;
        Self { sizes: FifoDict::with_hasher(setup.hasher()), budget, room: budget }
    }
}

impl Online for SizedLru {
    fn request(&mut self, key: u64) -> bool {
        self.request_charged(key, 1, 1.0)
    }

    fn request_charged(&mut self, key: u64, size: u64, _: f64) -> bool {
        if let Some(&kept) = self.sizes.get(&key) {
            self.sizes.set_priority(&key, kept);
            return true;
        }
        if size <= self.budget {
            while size > self.room
                && let Some((_, freed)) = self.sizes.pop_item()
            {
                self.room += freed;
            }
            self.room -= size;
            self.sizes.push_item(key, size);
        }
        false
    }
}
