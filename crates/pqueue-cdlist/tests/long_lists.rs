//! Nothing recurses along the list.

use pqueue_cdlist::CursorList;
use pqueue_core::PQueue;

#[test]
fn five_million_entries_drop_without_overflowing_the_stack() {
    let mut list = CursorList::new();
    (0..5_000_000_u32).for_each(|n| _ = list.push((), n));
    assert_eq!(list.len(), 5_000_000);
    drop(list);
}

#[test]
fn a_clone_has_its_own_nodes() {
    let mut list: CursorList<char, u8> = [('a', 2), ('b', 1), ('c', 2)].into_iter().collect();
    let mut copy = list.clone();
    list.clear();
    assert!(copy.drain_sorted().eq([('b', 1), ('a', 2), ('c', 2)]));
}
