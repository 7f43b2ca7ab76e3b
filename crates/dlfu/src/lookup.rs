//! What a look-up takes in place of a key.
//!
//! Under a bound of `K: Borrow<Q>`, the compiler sees that most keys borrow only as themselves, and
//! so coerces a `&&K` or an `&Arc<K>`. Under `Q: Equivalent<K>` it cannot, so these traits do.
//! They cannot be named outside the crate.

use core::hash::Hash;
use core::marker::PhantomData;
use core::ops::Deref;

use equivalent::Equivalent;

/// `Q` is inferred, and tells the two ways apart.
#[diagnostic::on_unimplemented(
    message = "`{Self}` cannot stand for a key of type `{K}`",
    note = "it must implement `Hash` and `dlfu::Equivalent<{K}>`, as all that the key borrows as does"
)]
pub trait Lookup<K, Q: ?Sized> {
    type Key: Hash + Equivalent<K> + ?Sized;

    fn as_key(&self) -> &Self::Key;
}

impl<K, Q: Hash + Equivalent<K> + ?Sized> Lookup<K, Q> for Q {
    type Key = Q;

    #[inline(always)]
    fn as_key(&self) -> &Q {
        self
    }
}

impl<K: Hash + Eq, P: Deref<Target: Reaches<K, N>> + ?Sized, N> Lookup<K, Behind<N>> for P {
    type Key = K;

    #[inline(always)]
    fn as_key(&self) -> &K {
        (**self).reach()
    }
}

/// One pointer more than `N`, which starts at `()`.
pub struct Behind<N>(PhantomData<N>);

/// Has a `K` behind `N` pointers.
pub trait Reaches<K, N> {
    fn reach(&self) -> &K;
}

impl<K> Reaches<K, ()> for K {
    #[inline(always)]
    fn reach(&self) -> &K {
        self
    }
}

impl<K, P: Deref<Target: Reaches<K, N>> + ?Sized, N> Reaches<K, Behind<N>> for P {
    #[inline(always)]
    fn reach(&self) -> &K {
        (**self).reach()
    }
}
