use super::lists::Lists;
use crate::Setup;
use crate::online::Online;

/// Cached keys that were seen once (T1), and more often (T2).
const T1: u8 = 0;
const T2: u8 = 1;
/// Ghost entries: keys that were evicted from T1 and from T2.
const B1: u8 = 2;
const B2: u8 = 3;

/// The adaptive replacement cache of Megiddo and Modha (FAST 2003).
pub(crate) struct Arc {
    lists: Lists<4>,
    /// How many entries `T1` should have (p).
    target: f64,
    capacity: u64,
}

impl Arc {
    pub(crate) fn new(setup: &Setup) -> Self {
        Self { lists: Lists::new(setup), target: 0.0, capacity: setup.capacity as u64 }
    }

    fn evict_if_full(&mut self, for_frequent_key: bool) {
        let [t1, t2] = [T1, T2].map(|list| self.lists.size(list));
        // A removal has freed some capacity.
        if t1 + t2 < self.capacity {
            return;
        }
        let over_target = t1 as f64 > self.target || for_frequent_key && t1 as f64 == self.target;
        let list = if over_target && t1 > 0 || t2 == 0 { T1 } else { T2 };
        if let Some(place) = self.lists.oldest(list) {
            self.lists.move_to(place, list + B1);
        }
    }

    fn admit(&mut self, key: u64) {
        let sizes = [T1, T2, B1, B2].map(|list| self.lists.size(list));
        let [t1, _, b1, _] = sizes;
        if t1 == self.capacity {
            self.lists.remove_oldest(T1);
        } else if t1 + b1 == self.capacity {
            self.lists.remove_oldest(B1);
        } else if sizes.iter().sum::<u64>() / 2 >= self.capacity {
            self.lists.remove_oldest(B2);
        }
        self.evict_if_full(false);
        self.lists.push(key, 1, T1);
    }
}

impl Online for Arc {
    fn get(&mut self, key: u64) -> bool {
        let cached = self.lists.find(key).filter(|&place| self.lists.node(place).list <= T2);
        cached.map(|place| self.lists.move_to(place, T2)).is_some()
    }

    fn insert(&mut self, key: u64, size: u64, cost: f64) {
        self.request(key, size, cost);
    }

    fn remove(&mut self, key: u64) {
        if let Some(place) = self.lists.find(key).filter(|&place| self.lists.node(place).list <= T2)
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
        if list > T2 {
            let [recent, frequent] = [B1, B2].map(|list| self.lists.size(list) as f64);
            self.target = match list {
                B1 => (self.target + (frequent / recent).max(1.0)).min(self.capacity as f64),
                _ => (self.target - (recent / frequent).max(1.0)).max(0.0),
            };
            self.evict_if_full(list == B2);
        }
        self.lists.move_to(place, T2);
        list <= T2
    }
}
