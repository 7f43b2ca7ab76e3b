//! A key and a priority for a max-heap that needs `Ord`.

use std::cmp::Ordering;

/// The lowest priority is the greatest. Each comparison is one instruction, as ours are.
#[derive(Clone, Copy)]
pub(super) struct Ranked<K>(pub(super) K, pub(super) f64);

impl<K> PartialEq for Ranked<K> {
    #[inline]
    fn eq(&self, other: &Self) -> bool {
        self.1 == other.1
    }
}

impl<K> Eq for Ranked<K> {}

impl<K> Ord for Ranked<K> {
    #[inline]
    fn cmp(&self, other: &Self) -> Ordering {
        (self.1 < other.1).cmp(&(self.1 > other.1))
    }
}

impl<K> PartialOrd for Ranked<K> {
    #[inline]
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
    #[inline]
    fn lt(&self, other: &Self) -> bool {
        self.1 > other.1
    }
    #[inline]
    fn le(&self, other: &Self) -> bool {
        self.1 >= other.1
    }
    #[inline]
    fn gt(&self, other: &Self) -> bool {
        self.1 < other.1
    }
    #[inline]
    fn ge(&self, other: &Self) -> bool {
        self.1 <= other.1
    }
}
