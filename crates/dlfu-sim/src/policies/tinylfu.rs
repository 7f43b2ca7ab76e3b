use dlfu_tinylfu::{Admitting, Lru, WTinyLfu};
use foldhash::fast::FixedState;

use crate::online::Online;

impl Online for Admitting<Lru<u64, ()>, FixedState> {
    fn get(&mut self, key: u64) -> bool {
        Self::get(self, &key).is_some()
    }

    fn insert(&mut self, key: u64, _: u64, _: f64) {
        let _may_be_refused = Self::insert(self, key, ());
    }

    fn remove(&mut self, key: u64) {
        self.policy_mut().remove(&key);
    }
}

impl Online for WTinyLfu<u64, (), FixedState> {
    fn get(&mut self, key: u64) -> bool {
        Self::get(self, &key).is_some()
    }

    fn insert(&mut self, key: u64, _: u64, _: f64) {
        Self::insert(self, key, ());
    }

    fn remove(&mut self, key: u64) {
        Self::remove(self, &key);
    }
}
