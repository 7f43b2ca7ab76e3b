use alloc::vec::Vec;

/// The most entries that any queue holds: 2³¹.
pub const MAX_LEN: usize = 1 << 31;

/// A small number that names an entry while it is present. Another entry may get it afterwards.
pub type Slot = u32;

/// Names one entry of one queue, until that entry leaves.
///
/// A stale handle finds nothing, also after its slot is reused or the queue is cleared. In another
/// queue it finds nothing or an arbitrary entry, which is a logic error but always safe. In a clone
/// of the queue it names the entry's copy.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Handle {
    slot: Slot,
    stamp: u64,
}

impl Handle {
    /// Makes a handle, for implementers of [`PQueue`](crate::PQueue). `stamp` must differ from
    /// that of every earlier entry in `slot`.
    #[inline]
    pub const fn new(slot: Slot, stamp: u64) -> Self {
        Self { slot, stamp }
    }

    /// Where the entry is. No other entry has this slot while the handle is valid.
    #[inline]
    pub const fn slot(self) -> Slot {
        self.slot
    }

    /// What tells the entry from others that had its slot.
    #[inline]
    pub const fn stamp(self) -> u64 {
        self.stamp
    }
}

/// Lengthens an array that is indexed by slot to `slots` elements, with no spare capacity. For
/// [`Order::reserve`](crate::Order::reserve).
pub fn reserve_slots<T>(array: &mut Vec<T>, slots: usize, vacant: impl FnMut() -> T) {
    if slots > array.len() {
        array.reserve_exact(slots - array.len());
        array.resize_with(slots, vacant);
    }
}

/// Cuts the vacant elements off the end of an array that is indexed by slot, and frees its spare
/// capacity. For [`Order::shrink_to_fit`](crate::Order::shrink_to_fit).
pub fn shrink_slots<T>(array: &mut Vec<T>, mut is_vacant: impl FnMut(&T) -> bool) {
    array.truncate(array.iter().rposition(|element| !is_vacant(element)).map_or(0, |at| at + 1));
    array.shrink_to_fit();
}

/// The bytes that an array holds on the heap. For
/// [`Order::allocated_bytes`](crate::Order::allocated_bytes).
pub fn allocated<T>(array: &Vec<T>) -> usize {
    array.capacity() * size_of::<T>()
}

/// The element for `slot` of an array that is indexed by slot. The array grows if it must, and never
/// shrinks.
///
/// Panics, and leaves the array as it was, if it would have to grow for a slot of [`MAX_LEN`] or
/// more.
#[inline]
pub fn slot_mut<T>(array: &mut Vec<T>, slot: Slot, vacant: impl FnMut() -> T) -> &mut T {
    #[cold]
    #[inline(never)]
    fn grow<T>(array: &mut Vec<T>, slot: usize, vacant: impl FnMut() -> T) -> &mut T {
        // Where `usize` has 32 bits the new length could wrap to 0, which would cut off elements
        // that a backend's `unsafe` code counts on.
        assert!(slot < MAX_LEN, "slot {slot} is beyond the limit of {MAX_LEN} slots");
        array.resize_with(slot + 1, vacant);
        &mut array[slot]
    }
    let slot = slot as usize;
    if slot < array.len() { &mut array[slot] } else { grow(array, slot, vacant) }
}

/// Appends to an array that is indexed by slot. A large array grows by a quarter, and so wastes less
/// than one that doubles.
#[doc(hidden)]
#[inline]
pub fn push_slot<T>(array: &mut Vec<T>, element: T) {
    #[inline(never)]
    fn grow<T>(array: &mut Vec<T>) {
        let len = array.len();
        array.reserve_exact(if len < 16_384 { len.max(8) } else { len / 4 });
    }
    if array.len() == array.capacity() {
        grow(array);
    }
    array.push(element);
}
