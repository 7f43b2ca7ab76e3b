//! The traits that the new types have.

use std::cell::Cell;
use std::fmt::Debug;
use std::iter::FusedIterator;
use std::panic::{RefUnwindSafe, UnwindSafe};

use dlfu::{Cache, ConfigError, Entry, IterMut, IterRanked, OccupiedEntry, VacantEntry, sync};

/// Does not build unless each of the types has the bounds.
macro_rules! have {
    ($($type:ty),+: $($bounds:tt)+) => {{
        fn check<T: $($bounds)+>() {}
        $(check::<$type>();)+
    }};
}

pub fn run() {
    have!(Cache<String, u8>, sync::Cache<String, u8>, sync::WeakCache<String, u8>:
        Clone + Debug + Send + Sync + Unpin);
    have!(sync::Cache<u8, std::sync::Mutex<u8>>, sync::WeakCache<u8, Cell<u8>>:
        Clone + Send + Sync);
    have!(Entry<'static, String, u8>, OccupiedEntry<'static, String, u8>,
        VacantEntry<'static, String, u8>, sync::Reservation<String, u8>:
        Debug + Send + Sync + Unpin);
    have!(IterMut<'static, String, u8>, sync::Iter<'static, String, u8>:
        FusedIterator + Send + Sync + Unpin);
    have!(IterMut<'static, String, u8>: RefUnwindSafe);
    have!(IterRanked<'static, String, u8>:
        DoubleEndedIterator + ExactSizeIterator + FusedIterator + Send + Sync + UnwindSafe);
    have!(Cache<String, u8>, sync::Cache<String, u8>, sync::WeakCache<String, u8>,
        dlfu::Builder<String, u8>, sync::Iter<'static, String, u8>: UnwindSafe + RefUnwindSafe);
    have!(Entry<'static, String, u8>: RefUnwindSafe);
    assert!(!ConfigError::NoClock.to_string().is_empty());
}
