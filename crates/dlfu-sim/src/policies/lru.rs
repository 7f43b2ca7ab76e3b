use super::lists::Lists;
use crate::Setup;
use crate::online::Online;

/// Least recently used. It shares no code with `dlfu` at T = 0, so each checks the other.
pub(crate) struct Lru {
    list: Lists<1>,
    capacity: u64,
}

impl Lru {
    pub(crate) fn new(setup: &Setup) -> Self {
        Self { list: Lists::new(setup), capacity: setup.capacity as u64 }
    }

    #[inline]
    fn admit(&mut self, key: u64, size: u64) {
        if size <= self.capacity {
            while size > self.capacity - self.list.size(0) {
                self.list.remove_oldest(0);
            }
            self.list.push(key, size, 0);
        }
    }
}

impl Online for Lru {
    #[inline]
    fn get(&mut self, key: u64) -> bool {
        self.list.find(key).map(|place| self.list.move_to(place, 0)).is_some()
    }

    fn insert(&mut self, key: u64, size: u64, _: f64) {
        self.remove(key);
        self.admit(key, size);
    }

    fn remove(&mut self, key: u64) {
        if let Some(place) = self.list.find(key) {
            self.list.remove(place);
        }
    }

    #[inline]
    fn request(&mut self, key: u64, size: u64, _: f64) -> bool {
        let is_hit = self.get(key);
        if !is_hit {
            self.admit(key, size);
        }
        is_hit
    }
}
