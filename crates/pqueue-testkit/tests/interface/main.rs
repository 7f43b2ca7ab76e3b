//! What `Queue`, `Keyed` and `Descending` add to every backend. One program, to keep the build short.

/// Defines a test for each backend, which calls `$check` with its bare name.
macro_rules! for_each_backend {
    ($check:ident) => {
        for_each_backend! {
            $check,
            binheap: pqueue_binheap::BinHeap,
            cdlist: pqueue_cdlist::CursorList,
            deque: pqueue_deque::BucketDeque,
            fifo: pqueue_fifo::Fifo,
            idxlist: pqueue_idxlist::IndexList,
            quick: pqueue_quick::QuickHeap,
            scan_vec: pqueue_vector::ScanVec,
            sorted_vec: pqueue_vector::SortedVec,
            wheel: pqueue_wheel::Wheel,
        }
    };
    ($check:ident, $($name:ident: $backend:ty,)*) => {$(
        #[test]
        fn $name() {
            $check::<$backend>();
        }
    )*};
}

#[allow(unsafe_code)]
mod allocator;
mod capacity;
mod closures;
mod highest_first;
mod like_std;
mod released;
#[allow(unreachable_pub)]
mod released_template;
mod round_trip;

/// The queue of the backend `B`.
type QueueOf<B> = pqueue_core::Queue<u32, <B as pqueue_core::Backend<f64>>::Order>;

/// Items with many ties, in no order, whose priorities every backend but `Fifo` tells apart.
fn items(len: u32) -> impl Iterator<Item = (u32, f64)> {
    (0..len).map(|key| (key, f64::from(key * 7 % 11) - 3.0))
}
