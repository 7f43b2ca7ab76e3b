//! Each queue, by handle, by key and as the backend of a cache.

use dlfu::{Cache, ConfigError};
use pqueue_binheap::{BinHeap, BinHeapDict};
use pqueue_cdlist::{CursorList, CursorListDict};
use pqueue_core::{DictPQueue, Handle, PQueue};
use pqueue_deque::{BucketDeque, BucketDequeDict};
use pqueue_fifo::{Fifo, FifoDict};
use pqueue_idxlist::{IndexList, IndexList16, IndexList16Dict, IndexListDict};
use pqueue_vector::{ScanVec, ScanVecDict, SortedVec, SortedVecDict};
use pqueue_wheel::{Wheel, WheelDict};

pub fn run() {
    by_handle(BinHeap::new());
    by_handle(CursorList::with_capacity(4));
    by_handle(BucketDeque::default());
    by_handle(Fifo::new());
    by_handle(IndexList::new());
    by_handle(IndexList16::new());
    by_handle(ScanVec::new());
    by_handle(SortedVec::new());
    by_handle(Wheel::new());
    by_key(BinHeapDict::new());
    by_key(CursorListDict::with_hasher(std::hash::RandomState::new()));
    by_key(BucketDequeDict::new());
    by_key(FifoDict::new());
    by_key(IndexListDict::new());
    by_key(IndexList16Dict::new());
    by_key(ScanVecDict::new());
    by_key(SortedVecDict::new());
    by_key(WheelDict::new());

    let dict: BinHeapDict<_, _> = [("a", 2), ("b", 1)].into_iter().collect();
    assert_eq!((dict["a"], dict.peek_item()), (2, Some((&"b", &1))));

    let mut cache = Cache::builder(2).backend::<IndexList16>().build().unwrap();
    cache.extend([(1, 1), (2, 2), (3, 3)]);
    assert_eq!(cache.len(), 2);
    let builder = Cache::<i32, i32>::builder(1 << 20).decay(dlfu::Decay::time_constant(4.0));
    match builder.backend::<IndexList16>().build() {
        Err(ConfigError::BackendTooSmall { wanted, limit, .. }) => assert!(wanted > limit),
        _ => panic!("16-bit links cannot order a million entries"),
    }
}

/// The priorities rise and lie far apart, so that `Fifo` and `Wheel` agree with the exact queues.
fn by_handle(mut queue: impl PQueue<Key = char, Priority = f64>) {
    let first: Handle = queue.push('a', 1.0);
    let second = queue.push('b', 2.0);
    queue.push('c', 4.0);
    assert!(queue.try_push('d', f64::NAN).is_err());
    assert_eq!(queue.set_priority(first, 8.0), Some(1.0));
    assert_eq!(queue.pull(), Some(('b', 2.0)));
    assert_eq!(queue.peek_entry(second), None);
    queue.scale(0.5);
    assert_eq!(queue.drain_sorted().collect::<Vec<_>>(), [('c', 2.0), ('a', 4.0)]);
}

fn by_key(mut dict: impl DictPQueue<Key = String, Priority = f64>) {
    dict.push_item("a".to_owned(), 1.0);
    dict.push_item("b".to_owned(), 2.0);
    assert_eq!(dict.set_priority("a", 4.0), Some(1.0));
    assert_eq!(dict.pop_item(), Some(("b".to_owned(), 2.0)));
    assert_eq!((dict.remove("a"), dict.is_empty()), (Some(4.0), true));
}
