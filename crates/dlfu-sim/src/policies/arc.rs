use foldhash::fast::FixedState;
use pqueue_core::DictPQueue;
use pqueue_fifo::FifoDict;

use crate::Setup;
use crate::simulator::Online;

/// Keys from least to most recently used.
type List = FifoDict<u64, (), FixedState>;

/// The adaptive replacement cache of Megiddo and Modha (FAST 2003).
pub(crate) struct Arc {
    /// Cached keys that were seen once (their T1), and more often (T2).
    once: List,
    often: List,
    /// Keys that have left those lists (B1 and B2).
    left_once: List,
    left_often: List,
    /// How many entries `once` should have (p).
    target: f64,
    capacity: usize,
}

impl Arc {
    pub(crate) fn new(setup: &Setup) -> Self {
        let [once, often, left_once, left_often] =
            [(); 4].map(|()| List::with_hasher(setup.hasher()));
        Self { once, often, left_once, left_often, target: 0.0, capacity: setup.capacity }
    }

    fn evict(&mut self, for_frequent_key: bool) {
        let len = self.once.len() as f64;
        let over_target = len > self.target || for_frequent_key && len == self.target;
        let (list, ghosts) = match over_target && len > 0.0 || self.often.is_empty() {
            true => (&mut self.once, &mut self.left_once),
            false => (&mut self.often, &mut self.left_often),
        };
        ghosts.extend(list.pop_item());
    }
}

impl Online for Arc {
    fn request(&mut self, key: u64) -> bool {
        if self.often.contains_key(&key) || self.once.remove(&key).is_some() {
            self.often.push_item(key, ());
            return true;
        }
        let (recent, frequent) = (self.left_once.len() as f64, self.left_often.len() as f64);
        if self.left_once.remove(&key).is_some() {
            self.target = (self.target + (frequent / recent).max(1.0)).min(self.capacity as f64);
            self.evict(false);
            self.often.push_item(key, ());
        } else if self.left_often.remove(&key).is_some() {
            self.target = (self.target - (recent / frequent).max(1.0)).max(0.0);
            self.evict(true);
            self.often.push_item(key, ());
        } else if self.capacity > 0 {
            if self.once.len() == self.capacity {
                self.once.pop_item();
            } else if self.once.len() + self.often.len() == self.capacity {
                if self.once.len() + self.left_once.len() == self.capacity {
                    self.left_once.pop_item();
                } else if self.left_once.len() + self.left_often.len() == self.capacity {
                    self.left_often.pop_item();
                }
                self.evict(false);
            }
            self.once.push_item(key, ());
        }
        false
    }
}
