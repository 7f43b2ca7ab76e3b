//! Reserved room is used, and spare room comes back.

use std::any::{TypeId, type_name};

use pqueue_binheap::{BinHeap, BinHeapDict, HeapOrder};
use pqueue_core::{Backend, DictPQueue, HighestFirst, Order, PQueue};
use pqueue_idxlist::IndexList16;

use crate::QueueOf;
use crate::allocator::{allocations, bytes_held};

const LEN: u32 = 2_000;

/// All in one octave, so that a wheel needs one page.
fn priority(key: u32) -> f64 {
    1.0 + f64::from(key * 37 % 100) / 100.0
}

fn fill<Q: PQueue<Key = u32, Priority = f64>>(queue: &mut Q, keys: std::ops::Range<u32>) {
    keys.for_each(|key| _ = queue.push(key, priority(key)));
}

fn check<B: Backend<f64> + 'static>() {
    let by_node = usize::from(TypeId::of::<B>() == TypeId::of::<pqueue_cdlist::CursorList>());
    // Which of a quickheap's buckets will fill cannot be known beforehand.
    if TypeId::of::<B>() != TypeId::of::<pqueue_quick::QuickHeap>() {
        check_reserving::<QueueOf<B>>(by_node * LEN as usize);
    }
    check_shrinking::<QueueOf<B>>();
    check_allocated_bytes::<B::Order>();
}

fn check_allocated_bytes<O: Order<Priority = f64>>() {
    let mut order = O::default();
    (0..LEN).for_each(|slot| order.insert(slot, priority(slot)));
    (0..LEN / 2).for_each(|_| _ = order.remove(order.first().unwrap()));
    let share = order.allocated_bytes() as f64 / bytes_held(order) as f64;
    assert!((0.98..=1.02).contains(&share), "{}: {share}", type_name::<O>());
}

for_each_backend!(check);

#[test]
fn highest_first() {
    check_reserving::<HighestFirst<u32, f64, BinHeap>>(0);
    check_shrinking::<HighestFirst<u32, f64, BinHeap>>();
}

/// `nodes` is the number of allocations that `LEN` pushes cannot do without.
fn check_reserving<Q: PQueue<Key = u32, Priority = f64> + Default>(nodes: usize) {
    let mut queue = Q::default();
    let first = queue.push(0, 1.0);
    queue.reserve(LEN as usize);
    assert_eq!(allocations(|| fill(&mut queue, 0..LEN)), nodes, "{}", type_name::<Q>());
    assert_eq!(queue.peek_entry(first), Some((&0, &1.0)));

    let mut queue = Q::default();
    let one_by_one = allocations(|| {
        for key in 0..LEN {
            queue.reserve(1);
            queue.push(key, priority(key));
        }
    });
    assert!(one_by_one < nodes + 50, "the arrays do not double: {one_by_one} allocations");
}

fn check_shrinking<Q: PQueue<Key = u32, Priority = f64> + Default>() {
    let shrunk_to = |len: u32| {
        let mut queue = Q::default();
        fill(&mut queue, 0..len);
        // These span a thousand octaves.
        (len..LEN).for_each(|key| _ = queue.push(key, 2_f64.powi(key as i32 / 2)));
        queue.retain(|&key, _| key < len);
        queue.shrink_to_fit();
        queue.validate();
        assert_eq!(queue.len(), len as usize);
        bytes_held(queue)
    };
    let mut never_large = Q::default();
    fill(&mut never_large, 0..20);
    assert!(shrunk_to(20) <= bytes_held(never_large));
    assert_eq!(shrunk_to(0), 0);

    let mut queue = Q::default();
    fill(&mut queue, 0..LEN);
    let last = queue.push(LEN, 1.0);
    queue.retain(|&key, _| key == LEN);
    queue.shrink_to_fit();
    assert_eq!(queue.pull_entry(last), Some((LEN, 1.0)));
}

#[test]
fn a_heap_never_allocates_to_pull() {
    let mut grown = BinHeap::new();
    fill(&mut grown, 0..LEN);
    let (copy, mut shrunk) = (grown.clone(), grown.clone());
    shrunk.shrink_to_fit();
    for mut queue in [grown, copy, shrunk, crate::items(LEN).collect()] {
        assert_eq!(allocations(|| while queue.pull().is_some() {}), 0);
    }
}

#[test]
fn a_dict_uses_its_room() {
    let mut reserved = BinHeapDict::new();
    reserved.reserve(LEN as usize);
    let hasher = Default::default();
    let with_hasher = BinHeapDict::with_capacity_and_hasher(LEN as usize, hasher);
    for mut dict in [reserved, BinHeapDict::with_capacity(LEN as usize), with_hasher] {
        assert_eq!(allocations(|| dict.extend(crate::items(LEN))), 0);
    }
}

#[test]
fn a_dict_doubles_when_it_reserves_one_by_one() {
    let mut dict = BinHeapDict::new();
    let one_by_one = allocations(|| {
        for (key, priority) in crate::items(LEN) {
            dict.reserve(1);
            dict.push_item(key, priority);
        }
    });
    assert!(one_by_one < 60, "{one_by_one} allocations");
}

#[test]
fn a_dict_gives_its_table_back() {
    let mut dict: BinHeapDict<_, _> = crate::items(LEN).collect();
    dict.retain(|&key, _| key < 20);
    dict.shrink_to_fit();
    dict.validate();
    assert!(bytes_held(dict) <= bytes_held(crate::items(20).collect::<BinHeapDict<_, _>>()));
}

#[test]
fn a_narrow_list_reserves_no_more_than_it_can_hold() {
    let mut queue = IndexList16::new();
    queue.push(0, 0.0);
    queue.reserve(usize::MAX);
    assert_eq!(allocations(|| (1..65_535).for_each(|key| _ = queue.push(key, 0.0))), 0);
    queue.reserve(1);
    assert!(queue.try_push(0, 0.0).is_err());
    assert!(bytes_held(queue) < 4 << 20);
}

/// The heap writes a node's position unchecked, so the array must reach every node's slot.
#[test]
fn a_heap_keeps_the_position_of_a_slot_that_was_inserted_twice() {
    let mut order = HeapOrder::<f64>::default();
    order.insert(999, 1.0);
    order.insert(999, 2.0);
    assert_eq!(order.remove(999), Some(2.0));
    order.shrink_to_fit();
    assert!(bytes_held(order) >= 1_000 * size_of::<u32>() as isize);
}
