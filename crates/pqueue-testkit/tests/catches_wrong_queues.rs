//! The kit must fail each of these deliberately wrong queues, and pass the right one.

use pqueue_core::{Error, Handle, Keyed, Order, PQueue, Queue, Slot};
use pqueue_testkit::{check_dict, check_faults, check_queue};

const RIGHT: u8 = 0;
const NEWEST_TIE_FIRST: u8 = 1;
const UPDATE_KEEPS_PLACE_AMONG_TIES: u8 = 2;
const SIGNED_ZEROS_DIFFER: u8 = 3;
const LOSES_ENTRIES_PAST_64: u8 = 4;
const BREAKS_ITS_OWN_INVARIANT: u8 = 5;

#[derive(Default)]
struct Naive<const FAULT: u8>(Vec<(Slot, f64)>);

impl<const FAULT: u8> Order for Naive<FAULT> {
    type Priority = f64;

    fn len(&self) -> usize {
        self.0.len()
    }

    fn first(&self) -> Option<Slot> {
        Some(self.0.first()?.0)
    }

    fn priority(&self, slot: Slot) -> Option<&f64> {
        Some(&self.0.iter().find(|entry| entry.0 == slot)?.1)
    }

    fn insert(&mut self, slot: Slot, priority: f64) {
        let at = self.0.partition_point(|(_, held)| match FAULT {
            NEWEST_TIE_FIRST => *held < priority,
            SIGNED_ZEROS_DIFFER => held.total_cmp(&priority).is_le(),
            _ => *held <= priority,
        });
        self.0.insert(at, (slot, priority));
        if FAULT == LOSES_ENTRIES_PAST_64 {
            self.0.truncate(64);
        }
    }

    fn remove(&mut self, slot: Slot) -> Option<f64> {
        let at = self.0.iter().position(|entry| entry.0 == slot)?;
        Some(self.0.remove(at).1)
    }

    fn update(&mut self, slot: Slot, priority: f64) -> Option<f64> {
        let old = *self.priority(slot)?;
        if FAULT != UPDATE_KEEPS_PLACE_AMONG_TIES || old != priority {
            self.remove(slot);
            self.insert(slot, priority);
        }
        Some(old)
    }

    fn validate(&self) {
        assert!(FAULT != BREAKS_ITS_OWN_INVARIANT || self.0.len() != 20);
    }
}

macro_rules! caught {
    ($($name:ident: $check:expr,)*) => {$(
        #[test]
        #[should_panic(expected = "departs from the model")]
        fn $name() {
            $check();
        }
    )*};
}

caught! {
    unstable_ties: check_queue::<Queue<u32, Naive<NEWEST_TIE_FIRST>>>,
    unstable_ties_by_key: check_dict::<Keyed<Queue<String, Naive<NEWEST_TIE_FIRST>>>>,
    an_update_that_keeps_its_place: check_queue::<Queue<u32, Naive<UPDATE_KEEPS_PLACE_AMONG_TIES>>>,
    signed_zeros: check_queue::<Queue<u32, Naive<SIGNED_ZEROS_DIFFER>>>,
    lost_entries: check_queue::<Queue<u32, Naive<LOSES_ENTRIES_PAST_64>>>,
    a_broken_invariant: check_queue::<Queue<u32, Naive<BREAKS_ITS_OWN_INVARIANT>>>,
}

#[test]
fn the_right_queue_passes() {
    check_queue::<Queue<u32, Naive<RIGHT>>>();
    check_dict::<Keyed<Queue<String, Naive<RIGHT>>>>();
    check_faults::<Queue<u32, Naive<RIGHT>>>();
}

/// Takes any handle for the entry that now has its slot.
#[derive(Default)]
struct Credulous(Queue<u32, Naive<RIGHT>>);

impl PQueue for Credulous {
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
        self.0.peek_entry(self.handle_at(entry.slot())?)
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

#[test]
#[should_panic(expected = "Some((8, 8.0))")]
fn stale_handles() {
    check_faults::<Credulous>();
}
