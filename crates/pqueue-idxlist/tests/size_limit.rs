//! What happens when 16-bit links run out.

use std::panic::{AssertUnwindSafe, catch_unwind};

use pqueue_core::{Error, PQueue};
use pqueue_idxlist::IndexList16;

#[test]
fn a_full_list_refuses_a_push_and_is_unchanged() {
    let mut list: IndexList16<u32, u32> = (0..65_535).map(|n| (n, n)).collect();
    assert_eq!(list.try_push(0, 0), Err(Error::Full(65_535)));
    let panic = catch_unwind(AssertUnwindSafe(|| list.push(0, 0))).unwrap_err();
    assert!(panic.downcast_ref::<String>().unwrap().contains("at most 65535 entries"));
    assert!(catch_unwind(AssertUnwindSafe(|| list.extend([(0, 0)]))).is_err());
    list.validate();

    assert_eq!(list.swap(65_535, 65_535).1, Some((0, 0)));
    assert!(list.drain_sorted().eq((1..=65_535).map(|n| (n, n))));
}
