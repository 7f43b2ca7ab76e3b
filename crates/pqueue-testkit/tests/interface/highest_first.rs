//! Any backend puts the highest priority on top, and keeps ties first in, first out.

use std::any::TypeId;
use std::cmp::Reverse;

use pqueue_binheap::BinHeap;
use pqueue_core::{Backend, DictPQueue, Error, HighestFirst, HighestFirstDict, PQueue};
use pqueue_idxlist::IndexList16;
use pqueue_testkit::{check_dict, check_queue};
use pqueue_wheel::Wheel;

use crate::items;

pub(crate) fn check<B: Backend<Reverse<f64>> + 'static>() {
    let mut queue: HighestFirst<u32, f64, B> = items(200).collect();
    let handle = queue.push(200, -3.0);
    assert_eq!(queue.update_priority(handle, |old| old + 10.0), Some(-3.0));
    assert_eq!(queue.try_push(201, f64::NAN), Err(Error::NanPriority));
    queue.scale(0.3);
    queue.validate();

    let mut expected: Vec<_> = items(200).chain([(200, 7.0)]).map(|(k, p)| (k, p * 0.3)).collect();
    if TypeId::of::<B>() != TypeId::of::<pqueue_fifo::Fifo>() {
        expected.sort_by(|a, b| b.1.total_cmp(&a.1));
    }
    assert_eq!(std::iter::from_fn(|| queue.pull()).collect::<Vec<_>>(), expected);
}

for_each_backend!(check);

#[test]
fn a_heap_follows_the_model_by_key() {
    assert!(HighestFirst::<u32, f64, BinHeap>::compare(&2.0, &1.0).is_lt());
    check_dict::<HighestFirstDict<String, f64, BinHeap>>();
}

/// The wheel does not compare priorities, so it has code of its own for `Reverse`.
#[test]
fn a_wheel_follows_the_model_by_handle() {
    type Highest = HighestFirst<u32, f64, Wheel>;
    assert!(Highest::compare(&2.0, &1.0).is_lt() && Highest::compare(&101.0, &100.5).is_eq());
    check_queue::<Highest>();
}

#[test]
fn a_wheel_scales_integers() {
    let mut wheel = HighestFirst::<_, u8, Wheel>::from_iter([('a', 0), ('b', 1), ('c', 255)]);
    wheel.scale(0.5);
    assert!(wheel.drain_sorted().eq([('c', 127), ('b', 0), ('a', 0)]));
}

#[test]
fn priorities_need_only_compare() {
    #[derive(Debug, PartialEq, PartialOrd)]
    struct Name<'a>(&'a str);

    let mut dict = HighestFirstDict::<_, _, BinHeap>::new();
    dict.extend([(1, Name("ash")), (2, Name("oak")), (3, Name("elm"))]);
    assert_eq!(dict.pop_item(), Some((2, Name("oak"))));
}

#[test]
fn the_limit_of_the_backend_holds() {
    let mut queue: HighestFirst<(), u8, IndexList16> = vec![((), 0); 65_535].into_iter().collect();
    assert_eq!(queue.try_push((), 0), Err(Error::Full(65_535)));
}
