use dlfu_tinylfu::{Admitting, Lru, WTinyLfu};
use foldhash::fast::FixedState;

use crate::simulator::Online;

impl Online for Admitting<Lru<u64, ()>, FixedState> {
    fn request(&mut self, key: u64) -> bool {
        self.get(&key).is_some() || matches!(self.insert(key, ()), Ok(Some(())))
    }
}

impl Online for WTinyLfu<u64, (), FixedState> {
    fn request(&mut self, key: u64) -> bool {
        self.get(&key).is_some() || self.insert(key, ()).is_some()
    }
}
