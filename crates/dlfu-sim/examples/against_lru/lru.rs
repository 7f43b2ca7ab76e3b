//! The reference: an exact LRU with weights, expiry and pins. It shares no code with `dlfu`.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet, BinaryHeap};

use foldhash::HashMap;

use crate::replay::{Store, Value};
use crate::workload::{Expiry, Workload};

#[derive(Clone, Copy)]
struct Entry {
    value: Value,
    /// The number of its latest use.
    used: u64,
    deadline: u64,
}

pub struct Lru {
    entries: HashMap<u64, Entry>,
    /// The keys by their latest use, except for those in `pinned`.
    order: BTreeMap<u64, u64>,
    /// The pinned entries that an eviction has passed over: the end of the pin, the use and the key.
    pinned: BinaryHeap<Reverse<[u64; 3]>>,
    /// The deadline and the key of each entry that expires.
    deadlines: BTreeSet<[u64; 2]>,
    expiry: Expiry,
    capacity: u64,
    weight: u64,
    uses: u64,
    now: u64,
}

impl Lru {
    pub fn new(workload: &Workload) -> Self {
        Self {
            entries: HashMap::default(),
            order: BTreeMap::new(),
            pinned: BinaryHeap::new(),
            deadlines: BTreeSet::new(),
            expiry: workload.expiry,
            capacity: workload.phases[0].capacity,
            weight: 0,
            uses: 0,
            now: 0,
        }
    }

    fn take(&mut self, key: u64) -> Option<Entry> {
        let entry = self.entries.remove(&key)?;
        self.order.remove(&entry.used);
        self.deadlines.remove(&[entry.deadline, key]);
        self.weight -= entry.value.weight;
        Some(entry)
    }

    fn put(&mut self, key: u64, value: Value, deadline: u64) {
        self.uses += 1;
        self.entries.insert(key, Entry { value, used: self.uses, deadline });
        self.order.insert(self.uses, key);
        if self.expiry != Expiry::Never {
            self.deadlines.insert([deadline, key]);
        }
        self.weight += value.weight;
    }

    fn next_deadline(&self) -> u64 {
        match self.expiry {
            Expiry::TimeToLive(time) | Expiry::TimeToIdle(time) => self.now + time,
            Expiry::Never => u64::MAX,
        }
    }

    /// Evicts until `weight` more fits, or all that is left is pinned.
    fn evict_for(&mut self, weight: u64) {
        while self.weight + weight > self.capacity
            && let Some((used, key)) = self.order.pop_first()
        {
            match self.entries[&key].value.pinned_until {
                until if until > self.now => self.pinned.push(Reverse([until, used, key])),
                _ => _ = self.take(key),
            }
        }
    }
}

impl Store for Lru {
    fn set_time(&mut self, now: u64) {
        self.now = now;
        while let Some(&[_, key]) = self.deadlines.first().filter(|first| first[0] <= now) {
            self.take(key);
        }
        while let Some(&Reverse([_, used, key])) = self.pinned.peek().filter(|it| it.0[0] <= now) {
            self.pinned.pop();
            if self.entries.get(&key).is_some_and(|entry| entry.used == used) {
                self.order.insert(used, key);
            }
        }
    }

    fn get(&mut self, key: u64) -> bool {
        let Some(entry) = self.take(key) else { return false };
        let is_renewed = matches!(self.expiry, Expiry::TimeToIdle(_));
        self.put(key, entry.value, if is_renewed { self.next_deadline() } else { entry.deadline });
        true
    }

    fn insert(&mut self, key: u64, value: Value) -> bool {
        let was_cached = self.remove(key);
        self.evict_for(value.weight);
        self.put(key, value, self.next_deadline());
        was_cached
    }

    fn remove(&mut self, key: u64) -> bool {
        self.take(key).is_some()
    }

    fn resize(&mut self, capacity: u64) {
        self.capacity = capacity;
        self.evict_for(0);
    }

    /// The reference loses nothing in a restart.
    fn restart(&mut self) {}
}
