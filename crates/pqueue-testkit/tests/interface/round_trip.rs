//! Queues through serde.

use pqueue_binheap::{BinHeap, BinHeapDict};
use pqueue_core::{Backend, DictPQueue, HighestFirstDict, PQueue};
use pqueue_idxlist::{IndexList16, IndexList16Dict};
use serde::Deserialize;
use serde::de::value::{Error, SeqDeserializer};

use crate::allocator::bytes_held;
use crate::{QueueOf, items};

pub(crate) fn check<B: Backend<f64, Order: Clone>>() {
    let mut queue = QueueOf::<B>::new();
    let handles: Vec<_> = items(100).map(|(key, priority)| queue.push(key, priority)).collect();
    // After this, the order among ties is not that of the slots.
    for &handle in handles.iter().rev().step_by(3) {
        queue.update_priority(handle, |&same| same);
    }
    let json = serde_json::to_string(&queue).unwrap();
    let mut copy: QueueOf<B> = serde_json::from_str(&json).unwrap();
    copy.validate();
    assert_eq!(copy.len(), 100);
    while let Some(item) = queue.pull() {
        assert_eq!(copy.pull(), Some(item));
    }
}

for_each_backend!(check);

#[test]
fn a_dict_is_written_top_first_with_plain_priorities() {
    type Dict = HighestFirstDict<char, u8, BinHeap>;
    let json = serde_json::to_string(&Dict::from_iter([('a', 1), ('c', 2), ('b', 2)])).unwrap();
    assert_eq!(json, r#"[["c",2],["b",2],["a",1]]"#);
    let mut copy: Dict = serde_json::from_str(&json).unwrap();
    copy.validate();
    assert!(copy.drain_sorted().eq([('c', 2), ('b', 2), ('a', 1)]));
}

#[test]
fn pairs_may_come_in_any_order() {
    let mut queue: BinHeap<u32, f64> = serde_json::from_str("[[1,5],[1,2],[0,5]]").unwrap();
    assert!(queue.drain_sorted().eq([(1, 2.0), (1, 5.0), (0, 5.0)]));
}

#[test]
fn a_repeated_key_is_an_error_in_a_dict() {
    let error = serde_json::from_str::<BinHeapDict<u32, f64>>("[[1,5],[0,5],[1,2]]").unwrap_err();
    assert!(error.to_string().starts_with("entry 3: an earlier entry has the same key"), "{error}");
}

#[test]
fn another_shape_is_an_error() {
    let error = serde_json::from_str::<BinHeap<u32, f64>>("{}").unwrap_err();
    assert!(error.to_string().contains("a sequence of (key, priority) pairs"), "{error}");
}

/// Reads pairs that JSON cannot carry, from a sequence that claims a vast length.
fn read<'de, Q: Deserialize<'de>>(pairs: impl IntoIterator<Item = [f64; 2]>) -> Result<Q, String> {
    struct Boastful<I>(I);

    impl<I: Iterator> Iterator for Boastful<I> {
        type Item = I::Item;

        fn next(&mut self) -> Option<I::Item> {
            self.0.next()
        }

        fn size_hint(&self) -> (usize, Option<usize>) {
            (1 << 30, Some(1 << 30))
        }
    }

    let pairs = Boastful(pairs.into_iter().map(Vec::from));
    Q::deserialize(SeqDeserializer::<_, Error>::new(pairs)).map_err(|error| error.to_string())
}

#[test]
fn nan_is_an_error() {
    let error = read::<BinHeap<f64, f64>>([[0.0, 1.0], [1.0, f64::NAN]]).unwrap_err();
    assert_eq!(error, "entry 2: a priority must not be NaN");
}

#[test]
fn a_stated_length_reserves_nothing() {
    let queue = read::<BinHeap<f64, f64>>([[0.0, 1.0]]).unwrap();
    assert_eq!(queue.len(), 1);
    assert!(bytes_held(queue) < 1_000);
}

#[test]
fn too_many_entries_are_an_error() {
    let json = serde_json::to_string(&Vec::from_iter((0..70_000).map(|key| (key, 0)))).unwrap();
    let by_handle = serde_json::from_str::<IndexList16<u32, u8>>(&json).map(drop);
    let by_key = serde_json::from_str::<IndexList16Dict<u32, u8>>(&json).map(drop);
    for error in [by_handle, by_key].map(|outcome| outcome.unwrap_err().to_string()) {
        assert!(error.starts_with("entry 65536: the queue is full"), "{error}");
    }
}
