//! The two queues of the crate `quickheap`, which take floats by their bits.

use std::iter;

use super::subject::Subject;

pub(super) type Bare = quickheap::SimdQuickHeap<u64>;
pub(super) type WithKeys = quickheap::KvSimdQuickHeap<u64>;

impl Subject for Bare {
    type Handle = ();

    const NO_HANDLE: () = ();
    const KEYED: bool = false;
    const PEEKS: bool = false;

    fn empty(_: usize) -> Self {
        Self::default()
    }
    fn items(&mut self) -> Vec<(u32, f64)> {
        iter::from_fn(|| self.pull()).collect()
    }
    #[inline]
    fn push(&mut self, _: u32, priority: f64) {
        Bare::push(self, priority.to_bits());
    }
    #[inline]
    fn pull(&mut self) -> Option<(u32, f64)> {
        self.pop().map(|bits| (0, f64::from_bits(bits)))
    }
}

impl Subject for WithKeys {
    type Handle = ();

    const NO_HANDLE: () = ();
    const PEEKS: bool = false;

    fn empty(_: usize) -> Self {
        Self::default()
    }
    fn items(&mut self) -> Vec<(u32, f64)> {
        iter::from_fn(|| self.pull()).collect()
    }
    #[inline]
    fn push(&mut self, key: u32, priority: f64) {
        WithKeys::push(self, priority.to_bits(), key.into());
    }
    #[inline]
    fn pull(&mut self) -> Option<(u32, f64)> {
        self.pop().map(|(bits, key)| (key as u32, f64::from_bits(bits)))
    }
}
