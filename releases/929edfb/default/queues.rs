//! The quickheap, queues with the highest priority first, and the new calls of the queues.

use pqueue_binheap::BinHeap;
use pqueue_core::{DictPQueue, HighestFirst, HighestFirstDict, PQueue};
use pqueue_quick::{QuickHeap, QuickHeapDict};

pub fn run() {
    let mut queue = QuickHeap::new();
    queue.reserve(2);
    let first = queue.push('a', 1.0);
    queue.push('b', 2.0);
    assert_eq!(queue.update_priority(first, |old| old + 2.0), Some(1.0));
    assert!(queue.try_update_priority(first, |_| f64::NAN).is_err());
    assert_eq!(queue.pull(), Some(('b', 2.0)));
    queue.shrink_to_fit();

    let mut dict = QuickHeapDict::with_capacity(2);
    dict.push_item("a".to_owned(), 1);
    assert_eq!(dict.update_priority("a", |old| old + 1), Some(1));

    let mut queue: HighestFirst<char, u8, BinHeap> = [('a', 1), ('b', 2)].into_iter().collect();
    assert_eq!(queue.pull(), Some(('b', 2)));
    let mut dict: HighestFirstDict<char, u8, BinHeap> = [('a', 1), ('b', 2)].into_iter().collect();
    assert_eq!(dict.pop_item(), Some(('b', 2)));

    let mut cache = dlfu::Cache::builder(2).backend::<QuickHeap>().build().unwrap();
    cache.extend([(1, 1), (2, 2), (3, 3)]);
    assert_eq!(cache.len(), 2);
}
