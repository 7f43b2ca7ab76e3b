use core::hash::{BuildHasher, Hash, Hasher};
use core::num::NonZeroU32;

use equivalent::Equivalent;

/// 2⁶⁴ divided by the golden ratio. A product with it carries every bit up into the top ones.
const SPREAD: u64 = 0x9e37_79b9_7f4a_7c15;

/// All that the cache keeps of a key's hash: 31 bits, above one that is always set. A key is hashed
/// once a call and never again, so eviction runs no user code and does not care whether the key has
/// changed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct KeyHash(NonZeroU32);

impl KeyHash {
    #[inline]
    pub(crate) fn of<Q: Hash + ?Sized>(hasher: &impl BuildHasher, key: &Q) -> Self {
        // The multiplication lets a hasher that fills only the low bits work too.
        Self::from_bits((hasher.hash_one(key).wrapping_mul(SPREAD) >> 32) as u32)
    }

    #[inline]
    pub(crate) fn from_bits(bits: u32) -> Self {
        Self(NonZeroU32::MIN | bits)
    }

    /// Never 0.
    #[inline]
    pub(crate) fn tag(self) -> u8 {
        self.bits() as u8
    }

    #[inline]
    pub(crate) fn bits(self) -> u32 {
        self.0.get()
    }

    /// A number below `bound`, from the top bits. Tags take the bottom ones.
    #[inline]
    pub(crate) fn below(self, bound: usize) -> usize {
        ((u64::from(self.bits()) * bound as u64) >> 32) as usize
    }

    /// A number below `shards` that is as good as independent of the top and the bottom bits.
    /// It needs no key, so entries can move when the number of shards changes.
    #[inline(always)]
    pub(crate) fn shard(self, shards: usize) -> usize {
        ((u64::from(self.bits().wrapping_mul(0x85eb_ca6b)) * shards as u64) >> 32) as usize
    }

    /// A hash that is good in both its top and its bottom bits.
    #[inline]
    pub(crate) fn widened(self) -> u64 {
        u64::from(self.bits()) << 32 | u64::from(self.bits())
    }
}

/// The test by which a look-up knows its key.
#[inline(always)]
pub(crate) fn matching<K, Q: Equivalent<K> + ?Sized>(wanted: &Q) -> impl Fn(&K) -> bool + Copy {
    move |key| wanted.equivalent(key)
}

impl Hash for KeyHash {
    #[inline]
    fn hash<H: Hasher>(&self, state: &mut H) {
        state.write_u64(self.widened());
    }
}

/// Hashes a [`KeyHash`] to itself.
#[derive(Clone, Copy, Default)]
pub(crate) struct PassThrough(u64);

impl Hasher for PassThrough {
    fn write(&mut self, _: &[u8]) {
        unreachable!("only a KeyHash is hashed");
    }

    #[inline]
    fn write_u64(&mut self, hash: u64) {
        self.0 = hash;
    }

    #[inline]
    fn finish(&self) -> u64 {
        self.0
    }
}
