//! Changing a key's priority by a closure.

use std::cell::Cell;
use std::hash::{BuildHasher, DefaultHasher};
use std::panic::{AssertUnwindSafe, catch_unwind};

use pqueue_binheap::BinHeapDict;
use pqueue_core::DictPQueue;

struct CountingHasher<'a>(&'a Cell<usize>);

impl BuildHasher for CountingHasher<'_> {
    type Hasher = DefaultHasher;

    fn build_hasher(&self) -> DefaultHasher {
        self.0.set(self.0.get() + 1);
        DefaultHasher::new()
    }
}

#[test]
fn the_key_is_hashed_once() {
    let hashes = Cell::new(0);
    let mut dict = BinHeapDict::with_hasher(CountingHasher(&hashes));
    dict.push_item("key", 1);
    hashes.set(0);
    assert_eq!(dict.update_priority("key", |old| old + 1), Some(1));
    assert_eq!(hashes.get(), 1);
    assert_eq!(dict["key"], 2);
}

#[test]
fn nan_or_a_panic_leaves_the_key_in_its_place_among_ties() {
    let failures: [fn(&f64) -> f64; 2] = [|_| f64::NAN, |_| panic!("the closure fails")];
    for new in failures {
        let mut dict = BinHeapDict::<u32, f64>::from_iter([(0, 1.0), (1, 1.0)]);
        assert!(catch_unwind(AssertUnwindSafe(|| dict.update_priority(&0, new))).is_err());
        assert_eq!(dict.update_priority(&2, new), None);
        dict.validate();
        assert!(dict.drain_sorted().eq([(0, 1.0), (1, 1.0)]));
    }
}
