use core::cmp::Reverse;
use core::ptr;

/// Wraps a priority that is only borrowed.
#[inline]
pub(crate) fn reverse_ref<P>(priority: &P) -> &Reverse<P> {
    // SAFETY: `Reverse` is `repr(transparent)`, and its one field is public and so has no invariant.
    unsafe { &*ptr::from_ref(priority).cast::<Reverse<P>>() }
}
