//! How a key is hashed, and what a look-up takes in place of one.

use alloc::borrow::ToOwned;
use core::hash::{BuildHasher, Hash};
use core::marker::PhantomData;
use core::num::NonZeroU32;
use core::ops::Deref;

use equivalent::Equivalent;

/// 2⁶⁴ divided by the golden ratio. A product with it carries every bit up into the top ones.
pub(crate) const GOLDEN_RATIO: u64 = 0x9e37_79b9_7f4a_7c15;

/// All that the cache keeps of a key's hash: 31 bits, above one that is always set.
///
/// A key is hashed once a call and never again. So eviction calls neither `Hash` nor `Eq`, and
/// works even if a key has changed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct KeyHash(NonZeroU32);

impl KeyHash {
    #[inline]
    pub(crate) fn of<Q: Hash + ?Sized>(hasher: &impl BuildHasher, key: &Q) -> Self {
        // The multiplication lets a hasher that fills only the low bits work too.
        Self(NonZeroU32::MIN | (hasher.hash_one(key).wrapping_mul(GOLDEN_RATIO) >> 32) as u32)
    }

    #[inline]
    pub(crate) fn bits(self) -> u32 {
        self.0.get()
    }

    /// Eight of the lowest bits. It is never 0.
    #[inline]
    pub(crate) fn tag(self) -> u8 {
        let tag = (self.bits() >> 1) as u8;
        tag + u8::from(tag == 0)
    }

    /// A number below `bound`. It comes from the top bits, since tags take the bottom ones.
    #[inline]
    pub(crate) fn below(self, bound: usize) -> usize {
        ((u64::from(self.bits()) * bound as u64) >> 32) as usize
    }

    /// A number that is as good as independent of the top and the bottom bits. It decides the key's
    /// shard.
    #[inline]
    pub(crate) fn lot(self) -> u32 {
        self.bits().wrapping_mul(0x85eb_ca6b)
    }

    /// The inverse of `lot`, for an odd number.
    pub(crate) fn with_lot(lot: u32) -> Self {
        Self(NonZeroU32::MIN | lot.wrapping_mul(0xa5cb_9243))
    }

    /// A number below `shards`. It needs no key, so entries can move when their number changes.
    #[inline]
    pub(crate) fn shard(self, shards: usize) -> usize {
        ((u64::from(self.lot()) * shards as u64) >> 32) as usize
    }

    /// A hash for hashbrown, which uses both the top and the bottom bits.
    #[inline]
    pub(crate) fn widened(self) -> u64 {
        u64::from(self.bits()) << 32 | u64::from(self.bits())
    }
}

/// The test by which a look-up knows its key.
pub(crate) trait IsKey<K>: Fn(&K) -> bool + Copy {}

impl<K, F: Fn(&K) -> bool + Copy> IsKey<K> for F {}

pub(crate) fn matching<K, Q: Equivalent<K> + ?Sized>(wanted: &Q) -> impl IsKey<K> {
    move |key: &K| wanted.equivalent(key)
}

/// A key as a caller names it. It is made owned only if that caller starts the load.
pub(crate) trait LoadKey<K> {
    fn is(&self, key: &K) -> bool;

    fn into_key(self) -> K;
}

pub(crate) struct Owned<K>(pub(crate) K);

impl<K: Eq> LoadKey<K> for Owned<K> {
    fn is(&self, key: &K) -> bool {
        self.0 == *key
    }

    fn into_key(self) -> K {
        self.0
    }
}

/// A borrowed key, and how to make it owned.
pub(crate) struct Borrowed<'a, Q: ?Sized, F>(pub(crate) &'a Q, pub(crate) F);

impl<K, Q: Equivalent<K> + ?Sized, F: FnOnce(&Q) -> K> LoadKey<K> for Borrowed<'_, Q, F> {
    fn is(&self, key: &K) -> bool {
        self.0.equivalent(key)
    }

    fn into_key(self) -> K {
        (self.1)(self.0)
    }
}

impl<K, Q> LoadKey<K> for &Q
where
    Q: Equivalent<K> + ToOwned<Owned: Into<K>> + ?Sized,
{
    fn is(&self, key: &K) -> bool {
        Q::equivalent(self, key)
    }

    fn into_key(self) -> K {
        Q::to_owned(self).into()
    }
}

/// What a look-up takes in place of a key of type `K`: the key, a pointer to it, what it borrows as,
/// or anything [`Equivalent`] to it.
///
/// The compiler infers `Q`. Name this trait only to pass such a key on, and do not implement it:
/// implement `Equivalent` instead.
///
/// ```
/// use dlfu::{Cache, Lookup};
///
/// fn visits<Q: ?Sized>(cache: &Cache<String, u32>, path: &(impl Lookup<String, Q> + ?Sized)) -> u32 {
///     cache.peek(path).copied().unwrap_or(0)
/// }
/// assert_eq!(visits(&Cache::new(10), "/home"), 0);
/// ```
#[diagnostic::on_unimplemented(
    message = "`{Self}` cannot stand for a key of type `{K}`",
    note = "pass the key, a borrowed form of it, or a type that implements `Hash` and `dlfu::Equivalent<{K}>`"
)]
pub trait Lookup<K, Q: ?Sized> {
    #[doc(hidden)]
    type Key: Hash + Equivalent<K> + ?Sized;

    #[doc(hidden)]
    fn as_key(&self) -> &Self::Key;
}

impl<K, Q: Hash + Equivalent<K> + ?Sized> Lookup<K, Q> for Q {
    type Key = Q;

    fn as_key(&self) -> &Q {
        self
    }
}

// Under a bound of `K: Borrow<Q>`, as std's maps have, the compiler coerces a `&&K` or an `&Arc<K>`.
// Under `Q: Equivalent<K>` it cannot, so this impl follows the pointers instead.
#[doc(hidden)]
impl<K: Hash + Eq, P: Deref<Target: DerefsTo<K, N>> + ?Sized, N> Lookup<K, Pointer<N>> for P {
    type Key = K;

    fn as_key(&self) -> &K {
        (**self).deref_fully()
    }
}

/// Counts one pointer more than `N`, which starts at `()`. The count keeps the impls from overlapping.
pub struct Pointer<N>(PhantomData<N>);

/// A type that has a `K` behind `N` pointers.
pub trait DerefsTo<K, N> {
    fn deref_fully(&self) -> &K;
}

impl<K> DerefsTo<K, ()> for K {
    fn deref_fully(&self) -> &K {
        self
    }
}

impl<K, P: Deref<Target: DerefsTo<K, N>> + ?Sized, N> DerefsTo<K, Pointer<N>> for P {
    fn deref_fully(&self) -> &K {
        (**self).deref_fully()
    }
}
