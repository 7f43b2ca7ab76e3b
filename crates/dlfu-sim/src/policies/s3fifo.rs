use super::lists::Lists;
use crate::Setup;
use crate::online::Online;

const SMALL: u8 = 0;
const MAIN: u8 = 1;
/// Keys that have left the small queue.
const GHOSTS: u8 = 2;
/// The hits in the small queue that earn a place in the main one.
const PROMOTION: u8 = 2;
const MOST_USES: u8 = 3;

/// S3-FIFO, of Yang and others (SOSP 2023), with the settings of libCacheSim 0.3.5.
pub(crate) struct S3Fifo {
    lists: Lists<3>,
    capacity: u64,
    /// The small queue's share. The main queue has the rest.
    small: u64,
    /// What the ghosts may have weighed together.
    ghosts: u64,
    has_evicted: bool,
}

impl S3Fifo {
    pub(crate) fn new(setup: &Setup) -> Self {
        let capacity = setup.capacity as u64;
        Self {
            lists: Lists::new(setup),
            capacity,
            small: capacity / 10,
            ghosts: capacity - capacity.div_ceil(10),
            has_evicted: false,
        }
    }

    fn evict(&mut self) {
        self.has_evicted = true;
        if self.lists.size(MAIN) > self.capacity - self.small || self.lists.oldest(SMALL).is_none()
        {
            while let Some(place) = self.lists.oldest(MAIN) {
                let Some(uses) = self.lists.node(place).uses.checked_sub(1) else {
                    return self.lists.remove(place);
                };
                self.lists.node(place).uses = uses;
                self.lists.move_to(place, MAIN);
            }
        }
        while let Some(place) = self.lists.oldest(SMALL) {
            let node = self.lists.node(place);
            if std::mem::take(&mut node.uses) < PROMOTION {
                let size = node.size;
                if size > self.ghosts {
                    return self.lists.remove(place);
                }
                while size > self.ghosts - self.lists.size(GHOSTS) {
                    self.lists.remove_oldest(GHOSTS);
                }
                return self.lists.move_to(place, GHOSTS);
            }
            self.lists.move_to(place, MAIN);
        }
    }
}

impl Online for S3Fifo {
    #[inline]
    fn get(&mut self, key: u64) -> bool {
        let node = self.lists.find(key).map(|place| self.lists.node(place));
        let cached = node.filter(|node| node.list != GHOSTS);
        cached.map(|node| node.uses = MOST_USES.min(node.uses + 1)).is_some()
    }

    #[inline]
    fn insert(&mut self, key: u64, size: u64, _: f64) {
        let mut list = SMALL;
        if let Some(place) = self.lists.find(key) {
            let old = *self.lists.node(place);
            if old.size == size && self.get(key) {
                return;
            }
            list = old.list.min(MAIN);
            self.lists.remove(place);
        }
        // What is too large for the small queue is refused, but a tiny cache still takes a unit.
        if size > self.small.max(1).min(self.capacity) {
            return;
        }
        while size > self.capacity - self.lists.size(SMALL) - self.lists.size(MAIN) {
            self.evict();
        }
        let is_filling = !self.has_evicted && self.lists.size(SMALL) >= self.small;
        self.lists.push(key, size, if is_filling { MAIN } else { list });
    }

    fn remove(&mut self, key: u64) {
        if let Some(place) =
            self.lists.find(key).filter(|&place| self.lists.node(place).list != GHOSTS)
        {
            self.lists.remove(place);
        }
    }
}
