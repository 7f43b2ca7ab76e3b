//! The calls that users of std's `BinaryHeap` and of priority-queue look for, against plain pulls.

use pqueue_core::{Backend, DictPQueue, HighestFirst, Keyed, PQueue};

use crate::allocator::allocations;
use crate::{QueueOf, items};

fn pulled<Q: PQueue>(mut queue: Q) -> Vec<(Q::Key, Q::Priority)> {
    std::iter::from_fn(|| queue.pull()).collect()
}

fn by_key(items: impl IntoIterator<Item = (u32, f64)>) -> Vec<(u32, f64)> {
    let mut items = Vec::from_iter(items);
    items.sort_by_key(|item| item.0);
    items
}

fn check<B: Backend<f64, Order: Clone>>() {
    let make = || {
        let mut queue = QueueOf::<B>::from(Vec::from_iter(items(200)));
        // This moves an entry behind its equals.
        queue.update_priority(queue.peek_handle().unwrap(), |&old| old);
        queue
    };
    let sorted = pulled(make());
    assert!(make().iter_sorted().map(|(&key, &it)| (key, it)).eq(sorted.iter().copied()));
    assert_eq!(make().into_sorted_vec(), sorted);
    assert_eq!(by_key(make()), Vec::from_iter(items(200)));
    assert!((&make()).into_iter().eq(make().iter()));

    let (mut appended, mut other, mut pushed) = (make(), make(), make());
    appended.append(&mut other);
    sorted.iter().for_each(|&(key, priority)| _ = pushed.push(key, priority));
    assert_eq!((pulled(appended), other.pop()), (pulled(pushed), None));

    let (mut at_once, mut in_two) = (QueueOf::<B>::new(), QueueOf::<B>::new());
    for (key, priority) in items(60) {
        in_two.push(key, priority);
        if key % 3 == 2 {
            at_once.push(key, priority);
        } else {
            assert_eq!(Some(at_once.push_pop(key, priority)), in_two.pop());
        }
    }
    assert_eq!(at_once.pop_if(|_, _| false), None);
    assert_eq!(at_once.pop_if(|_, _| true), in_two.pull());

    let mut queue = QueueOf::<B>::from([(1, 1.0)]);
    let handle = queue.peek_handle().unwrap();
    *queue.key_mut(handle).unwrap() = 2;
    assert_eq!(queue.pull(), Some((2, 1.0)));
    queue.push(3, 1.0);
    assert_eq!(queue.key_mut(handle), None);

    let mut dict = Keyed::<QueueOf<B>>::from([(1, 4.0), (2, 4.0)]);
    let lowered = [(1, 4.0), (1, 8.0), (2, 2.0), (3, 1.0)].map(|it| dict.push_decrease(it.0, it.1));
    assert_eq!(lowered, [Some(4.0), Some(8.0), Some(4.0), None]);
    assert_eq!([1.0, 8.0].map(|it| dict.push_increase(2, it)), [Some(1.0), Some(2.0)]);
    dict.append(&mut [(1, 16.0), (4, 32.0)].into());
    dict.validate();
    let expected = [(1, 16.0), (2, 8.0), (3, 1.0), (4, 32.0)];
    assert_eq!(by_key((&dict).into_iter().map(|(&key, &it)| (key, it))), expected);
    assert!(dict.iter_sorted().map(|(&key, &it)| (key, it)).eq(dict.clone().into_sorted_iter()));
    assert_eq!(by_key(dict.clone()), by_key(dict.into_sorted_vec()));
}

for_each_backend!(check);

#[test]
fn with_the_highest_first_a_higher_item_comes_straight_back() {
    let mut queue = HighestFirst::<_, _, pqueue_quick::QuickHeap>::from([(1, 5), (2, 7)]);
    assert_eq!([queue.push_pop(3, 9), queue.push_pop(4, 7)], [(3, 9), (2, 7)]);
    assert_eq!(queue.into_sorted_vec(), [(4, 7), (1, 5)]);
}

#[test]
fn the_heaps_keep_their_room_when_they_are_cleared() {
    fn refills<Q: PQueue<Key = u32, Priority = f64> + Default>(len: u32) -> usize {
        let mut queue = Q::default();
        let mut refill = || {
            items(len).for_each(|(key, priority)| _ = queue.push(key, priority));
            queue.clear();
        };
        refill();
        allocations(refill)
    }
    assert_eq!(refills::<pqueue_binheap::BinHeap<_, _>>(2_000), 0);
    assert_eq!([8, 30, 2_000].map(refills::<pqueue_quick::QuickHeap<_, _>>), [0; 3]);
}
