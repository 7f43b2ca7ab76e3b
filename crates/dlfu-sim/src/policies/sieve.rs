use super::lists::{Lists, Place};
use crate::Setup;
use crate::online::Online;

/// SIEVE, of Zhang and others (NSDI 2024). A hand goes from the oldest entry to the newest, and
/// evicts the first that was not used since it last came by.
pub(crate) struct Sieve {
    list: Lists<1>,
    hand: Option<Place>,
    capacity: u64,
}

impl Sieve {
    pub(crate) fn new(setup: &Setup) -> Self {
        Self { list: Lists::new(setup), hand: None, capacity: setup.capacity as u64 }
    }

    fn take_out(&mut self, place: Place) {
        if self.hand == Some(place) {
            self.hand = self.list.after(place);
        }
        self.list.remove(place);
    }

    fn evict(&mut self) {
        while let Some(place) = self.hand.or(self.list.oldest(0)) {
            self.hand = self.list.after(place);
            if std::mem::take(&mut self.list.node(place).uses) == 0 {
                return self.list.remove(place);
            }
        }
    }
}

impl Online for Sieve {
    #[inline]
    fn get(&mut self, key: u64) -> bool {
        self.list.find(key).map(|place| self.list.node(place).uses = 1).is_some()
    }

    #[inline]
    fn insert(&mut self, key: u64, size: u64, _: f64) {
        let old = self.list.find(key);
        if let Some(place) = old {
            if self.list.node(place).size == size {
                return self.list.node(place).uses = 1;
            }
            self.take_out(place);
        }
        if size <= self.capacity {
            while size > self.capacity - self.list.size(0) {
                self.evict();
            }
            let place = self.list.push(key, size, 0);
            self.list.node(place).uses = old.is_some().into();
        }
    }

    fn remove(&mut self, key: u64) {
        if let Some(place) = self.list.find(key) {
            self.take_out(place);
        }
    }
}
