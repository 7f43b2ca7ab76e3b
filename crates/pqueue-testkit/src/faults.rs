//! Faults that queues are known for, one small input each.

use std::panic::{AssertUnwindSafe, catch_unwind};

use pqueue_core::{Error, Handle, PQueue};

use crate::model::Model;
use crate::ops::EXTREMES;
use crate::watchdog::assert_passes;

/// Checks `Q` on NaN, bad factors, extreme priorities, repeated keys, stale and foreign handles,
/// and forgotten iterators. Panics at the first fault.
pub fn check_faults<Q: PQueue<Key = u32, Priority = f64> + Default>() {
    let checks: [(&str, fn()); 6] = [
        ("on NaN and bad factors", refuses_bad_numbers::<Q>),
        ("on extreme priorities", orders_extremes::<Q>),
        ("on a repeated key", keeps_repeated_keys::<Q>),
        ("on stale handles", handles_go_stale::<Q>),
        ("on another queue's handles", tolerates_foreign_handles::<Q>),
        ("after a forgotten drain", tolerates_a_forgotten_drain::<Q>),
    ];
    checks.into_iter().for_each(|(what, check)| assert_passes(what, move |_| check()));
}

fn filled<Q: PQueue<Key = u32, Priority = f64> + Default>(len: u32) -> (Q, Vec<Handle>) {
    let mut queue = Q::default();
    let handles = (0..len).map(|key| queue.push(key, f64::from(key))).collect();
    (queue, handles)
}

#[track_caller]
fn assert_refused<T>(naming: &str, call: impl FnOnce() -> T) {
    let panic = catch_unwind(AssertUnwindSafe(call)).err().expect("the call must panic");
    let message = panic.downcast_ref::<String>().map_or("", String::as_str);
    assert!(message.contains(naming), "the message {message:?} must name {naming:?}");
}

fn refuses_bad_numbers<Q: PQueue<Key = u32, Priority = f64> + Default>() {
    let (mut queue, handles) = filled::<Q>(3);
    assert_eq!(queue.try_push(9, f64::NAN), Err(Error::NanPriority));
    assert_eq!(queue.try_set_priority(handles[1], f64::NAN), Err(Error::NanPriority));
    assert_refused("NaN", || queue.push(9, f64::NAN));
    assert_refused("NaN", || queue.set_priority(handles[1], f64::NAN));
    assert_refused("NaN", || queue.update_priority(handles[1], |_| f64::NAN));
    assert_refused("closure", || {
        queue.update_priority(handles[1], |old| panic!("the closure fails on {old}"))
    });
    assert_refused("NaN", || queue.swap(9, f64::NAN));
    assert_refused("NaN", || queue.swap_entry(handles[1], 9, f64::NAN));
    assert_refused("NaN", || queue.update_all(|&key, _| if key == 1 { f64::NAN } else { 7.0 }));
    for factor in [0.0, -1.0, f64::NAN, f64::INFINITY] {
        assert!(matches!(queue.try_scale(factor), Err(Error::BadFactor(_))));
        assert_refused(&factor.to_string(), || queue.scale(factor));
    }
    queue.validate();
    assert!(handles.iter().all(|&handle| queue.peek_entry(handle).is_some()));
    assert!(queue.drain_sorted().eq([(0, 0.0), (1, 1.0), (2, 2.0)]), "a refusal changed the queue");
}

fn orders_extremes<Q: PQueue<Key = u32, Priority = f64> + Default>() {
    assert!(EXTREMES.is_sorted_by(|a, b| Q::compare(a, b).is_le()), "the rank inverts `<`");
    assert!(Q::compare(&0.0, &-0.0).is_eq(), "0.0 and -0.0 are equal");
    let (mut queue, mut model) = (Q::default(), Model::new(Q::compare));
    for (key, priority) in (0..).zip(EXTREMES.into_iter().rev().chain(EXTREMES)) {
        queue.push(key, priority);
        model.push(key, priority);
    }
    assert_eq!(std::iter::from_fn(|| queue.pull()).collect::<Vec<_>>(), model.entries);
}

fn keeps_repeated_keys<Q: PQueue<Key = u32, Priority = f64> + Default>() {
    let mut queue = Q::default();
    assert_ne!(queue.push(7, 1.0), queue.push(7, 1.0));
    assert!(queue.drain().eq([(7, 1.0), (7, 1.0)]));
}

fn handles_go_stale<Q: PQueue<Key = u32, Priority = f64> + Default>() {
    let empties: [fn(&mut Q); 4] = [
        |q| _ = q.pull(),
        Q::clear,
        |q| q.drain().for_each(drop),
        |q| {
            q.pull();
            q.shrink_to_fit();
        },
    ];
    for empty in empties {
        let (mut queue, handles) = filled::<Q>(1);
        empty(&mut queue);
        queue.push(8, 8.0);
        assert_eq!(queue.peek_entry(handles[0]), None);
        assert_eq!(queue.set_priority(handles[0], 1.0), None);
        assert_eq!(queue.update_priority(handles[0], |_| panic!("the entry has left")), None);
        assert_eq!(queue.pull_entry(handles[0]), None);
        assert_eq!(queue.pull(), Some((8, 8.0)));
    }
}

fn tolerates_foreign_handles<Q: PQueue<Key = u32, Priority = f64> + Default>() {
    let (mut queue, _) = filled::<Q>(5);
    for handle in filled::<Q>(200).1.into_iter().chain([Handle::new(u32::MAX, u64::MAX)]) {
        let found = queue.peek_entry(handle).is_some();
        assert_eq!(queue.set_priority(handle, 0.5).is_some(), found);
        assert_eq!(queue.pull_entry(handle).is_some(), found);
        queue.validate();
    }
}

fn tolerates_a_forgotten_drain<Q: PQueue<Key = u32, Priority = f64> + Default>() {
    let (mut queue, _) = filled::<Q>(100);
    let mut drain = queue.drain();
    let (taken, _) = drain.next().expect("the queue is not empty");
    std::mem::forget(drain);
    queue.validate();
    queue.push(100, 0.0);
    let keys: Vec<u32> = queue.drain_sorted().map(|(key, _)| key).collect();
    assert!(keys.contains(&100) && !keys.contains(&taken));
}
