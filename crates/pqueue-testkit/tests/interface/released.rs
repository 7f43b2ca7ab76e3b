//! Code that was written for version 0.1.0 still passes the kit, and gets the newer calls for free.

use std::borrow::Borrow;
use std::hash::Hash;

use pqueue_core::{DictPQueue, Error, Handle, PQueue, Slot};
use pqueue_testkit::{check_dict, check_faults};

use crate::released_template::{ReleasedQueue, ReleasedQueueDict};

pqueue_testkit::conformance!(ReleasedQueue);

#[test]
fn an_order_goes_highest_first_and_through_serde() {
    crate::highest_first::check::<ReleasedQueue>();
    crate::round_trip::check::<ReleasedQueue>();
}

#[test]
fn a_queue_needs_only_the_required_methods() {
    check_faults::<Bare<ReleasedQueue<u32, f64>>>();
}

#[test]
fn a_dict_needs_only_the_required_methods() {
    check_dict::<Bare<ReleasedQueueDict<String, f64>>>();
}

/// Forwards the methods that version 0.1.0 requires, and no others.
#[derive(Default)]
struct Bare<T>(T);

impl PQueue for Bare<ReleasedQueue<u32, f64>> {
    type Key = u32;
    type Priority = f64;

    fn len(&self) -> usize {
        self.0.len()
    }
    fn try_push(&mut self, key: u32, priority: f64) -> Result<Handle, Error> {
        self.0.try_push(key, priority)
    }
    fn peek_handle(&self) -> Option<Handle> {
        self.0.peek_handle()
    }
    fn handle_at(&self, slot: Slot) -> Option<Handle> {
        self.0.handle_at(slot)
    }
    fn peek_entry(&self, entry: Handle) -> Option<(&u32, &f64)> {
        self.0.peek_entry(entry)
    }
    fn pull_entry(&mut self, entry: Handle) -> Option<(u32, f64)> {
        self.0.pull_entry(entry)
    }
    fn try_set_priority(&mut self, entry: Handle, priority: f64) -> Result<Option<f64>, Error> {
        self.0.try_set_priority(entry, priority)
    }
    fn try_update_all(&mut self, new: impl FnMut(&u32, &f64) -> f64) -> Result<(), Error> {
        self.0.try_update_all(new)
    }
    fn iter(&self) -> impl Iterator<Item = (Handle, &u32, &f64)> {
        self.0.iter()
    }
}

impl DictPQueue for Bare<ReleasedQueueDict<String, f64>> {
    type Key = String;
    type Priority = f64;
    type Queue = ReleasedQueue<String, f64>;

    fn queue(&self) -> &Self::Queue {
        self.0.queue()
    }
    fn get<B: Hash + Eq + ?Sized>(&self, key: &B) -> Option<&f64>
    where
        String: Borrow<B>,
    {
        self.0.get(key)
    }
    fn try_push_item(&mut self, key: String, priority: f64) -> Result<Option<f64>, Error> {
        self.0.try_push_item(key, priority)
    }
    fn set_priority<B: Hash + Eq + ?Sized>(&mut self, key: &B, priority: f64) -> Option<f64>
    where
        String: Borrow<B>,
    {
        self.0.set_priority(key, priority)
    }
    fn pop_item(&mut self) -> Option<(String, f64)> {
        self.0.pop_item()
    }
    fn remove_item<B: Hash + Eq + ?Sized>(&mut self, key: &B) -> Option<(String, f64)>
    where
        String: Borrow<B>,
    {
        self.0.remove_item(key)
    }
    fn try_update_all(&mut self, new: impl FnMut(&String, &f64) -> f64) -> Result<(), Error> {
        self.0.try_update_all(new)
    }
    fn retain(&mut self, keep: impl FnMut(&String, &f64) -> bool) {
        self.0.retain(keep);
    }
    fn drain_sorted(&mut self) -> impl Iterator<Item = (String, f64)> {
        self.0.drain_sorted()
    }
}
