use super::lists::Lists;
use crate::Setup;
use crate::online::Online;

/// Cached keys that were seen once (their T1), and more often (T2).
const ONCE: u8 = 0;
const OFTEN: u8 = 1;
/// Keys that have left those lists (B1 and B2).
const LEFT_ONCE: u8 = 2;
const LEFT_OFTEN: u8 = 3;

/// The adaptive replacement cache of Megiddo and Modha (FAST 2003).
pub(crate) struct Arc {
    lists: Lists<4>,
    /// How many entries `ONCE` should have (p).
    target: f64,
    capacity: u64,
}

impl Arc {
    pub(crate) fn new(setup: &Setup) -> Self {
        Self { lists: Lists::new(setup), target: 0.0, capacity: setup.capacity as u64 }
    }

    fn evict_if_full(&mut self, for_frequent_key: bool) {
        let [once, often] = [ONCE, OFTEN].map(|list| self.lists.size(list));
        // A removal has freed some capacity.
        if once + often < self.capacity {
            return;
        }
        let over_target =
            once as f64 > self.target || for_frequent_key && once as f64 == self.target;
        let list = if over_target && once > 0 || often == 0 { ONCE } else { OFTEN };
        if let Some(place) = self.lists.oldest(list) {
            self.lists.move_to(place, list + LEFT_ONCE);
        }
    }

    fn admit(&mut self, key: u64) {
        let sizes = [ONCE, OFTEN, LEFT_ONCE, LEFT_OFTEN].map(|list| self.lists.size(list));
        let [once, _, left_once, _] = sizes;
        if once == self.capacity {
            self.lists.remove_oldest(ONCE);
        } else if once + left_once == self.capacity {
            self.lists.remove_oldest(LEFT_ONCE);
        } else if sizes.iter().sum::<u64>() / 2 >= self.capacity {
            self.lists.remove_oldest(LEFT_OFTEN);
        }
        self.evict_if_full(false);
        self.lists.push(key, 1, ONCE);
    }
}

impl Online for Arc {
    fn get(&mut self, key: u64) -> bool {
        let cached = self.lists.find(key).filter(|&place| self.lists.node(place).list <= OFTEN);
        cached.map(|place| self.lists.move_to(place, OFTEN)).is_some()
    }

    fn insert(&mut self, key: u64, size: u64, cost: f64) {
        self.request(key, size, cost);
    }

    fn remove(&mut self, key: u64) {
        if let Some(place) =
            self.lists.find(key).filter(|&place| self.lists.node(place).list <= OFTEN)
        {
            self.lists.remove(place);
        }
    }

    #[inline]
    fn request(&mut self, key: u64, _: u64, _: f64) -> bool {
        let Some(place) = self.lists.find(key) else {
            if self.capacity > 0 {
                self.admit(key);
            }
            return false;
        };
        let list = self.lists.node(place).list;
        if list > OFTEN {
            let [recent, frequent] =
                [LEFT_ONCE, LEFT_OFTEN].map(|list| self.lists.size(list) as f64);
            self.target = match list {
                LEFT_ONCE => (self.target + (frequent / recent).max(1.0)).min(self.capacity as f64),
                _ => (self.target - (recent / frequent).max(1.0)).max(0.0),
            };
            self.evict_if_full(list == LEFT_OFTEN);
        }
        self.lists.move_to(place, OFTEN);
        list <= OFTEN
    }
}
