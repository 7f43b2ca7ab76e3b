//! A slot beyond the limit is refused before anything changes, whatever the width of `usize`.

use std::panic::{AssertUnwindSafe, catch_unwind};

use pqueue_core::{MAX_LEN, Order, Slot, slot_mut};

/// The first slot that is too large, and the one whose successor wraps in 32 bits.
const BEYOND: [Slot; 2] = [MAX_LEN as Slot, Slot::MAX];

#[track_caller]
fn assert_refused(call: impl FnOnce()) {
    let panic = catch_unwind(AssertUnwindSafe(call)).expect_err("the call must panic");
    let message = panic.downcast_ref::<String>().map(String::as_str);
    let message = message.or(panic.downcast_ref::<&str>().copied()).unwrap();
    assert!(message.contains("is beyond"), "{message}");
}

/// The elements have no size, so this allocates nothing even if the limit is not kept.
#[test]
fn an_array_neither_grows_nor_shrinks() {
    for slot in BEYOND {
        let mut array = vec![(); 3];
        assert_refused(|| *slot_mut(&mut array, slot, || panic!("the array grows")));
        assert_eq!(array.len(), 3);
    }
}

fn check<O: Order<Priority = f64>>() {
    // Should that fail, what follows would fill gigabytes.
    an_array_neither_grows_nor_shrinks();
    for len in [0, 1, 64, 200] {
        let mut order = O::default();
        (0..len).for_each(|slot| order.insert(slot, f64::from(slot)));
        for slot in BEYOND {
            assert_refused(|| order.insert(slot, 0.5));
            assert_refused(|| order.insert_all(vec![(slot, 0.5)]));
            assert_eq!(order.priority(slot), None);
            assert_eq!(order.update(slot, 0.5), None);
            assert_eq!(order.remove(slot), None);
            order.validate();
        }
        order.insert(len, f64::from(len));
        let slots = std::iter::from_fn(|| order.pop_first()).map(|(slot, _)| slot);
        assert!(slots.eq(0..=len));
    }
}

macro_rules! backends {
    ($($name:ident: $order:ty,)*) => {$(
        #[test]
        fn $name() {
            check::<$order>();
        }
    )*};
}

backends! {
    binheap: pqueue_binheap::HeapOrder<f64>,
    cdlist: pqueue_cdlist::CursorOrder<f64>,
    deque: pqueue_deque::DequeOrder<f64>,
    fifo: pqueue_fifo::FifoOrder<f64>,
    idxlist: pqueue_idxlist::IndexOrder<f64, u32>,
    idxlist16: pqueue_idxlist::IndexOrder<f64, u16>,
    scan_vec: pqueue_vector::ScanOrder<f64>,
    sorted_vec: pqueue_vector::SortedOrder<f64>,
    wheel: pqueue_wheel::WheelOrder<f64>,
}
