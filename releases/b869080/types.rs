//! The traits that the public types have, the constants, and the errors.

use std::error::Error;
use std::fmt::Debug;
use std::hash::{BuildHasher, Hash};
use std::iter::FusedIterator;
use std::panic::{RefUnwindSafe, UnwindSafe};
use std::time::Duration;

use dlfu::{Builder, Cache, Cause, Clock, ConfigError, CostError, Count, CountSummary, Decay};
use dlfu::{DefaultHashBuilder, HistoryKind, InsertOptions, IntoIter, Iter, ManualClock, Reorder};
use dlfu::{Shared, Stats, Tuning, Unshared, sync};

/// Does not build unless each of the types has the bounds.
macro_rules! have {
    ($($type:ty),+: $($bounds:tt)+) => {{
        fn check<T: $($bounds)+>() {}
        $(check::<$type>();)+
    }};
}

const DECAYS: [Decay; 4] = [
    Decay::self_tuning(),
    Decay::time_constant(Decay::LRU_THRESHOLD),
    Decay::half_life_in_accesses(100.0),
    Decay::half_life(Duration::from_secs(1)),
];
const OPTIONS: InsertOptions = InsertOptions::new().time_to_live(Duration::from_secs(1));

pub fn run() {
    have!(Cache<String, u8>, sync::Cache<String, u8>, Builder<String, u8>:
        Send + Sync + Unpin + Debug);
    have!(Cache<u8, std::cell::Cell<u8>>: Send);
    have!(sync::Cache<u8, std::cell::Cell<u8>>: Send + Sync);
    have!(Iter<'static, String, u8>, IntoIter<String, u8>: FusedIterator + Send + Sync + Unpin);
    have!(Iter<'static, String, u8>, IntoIter<String, u8>: UnwindSafe + RefUnwindSafe);
    have!(Cause, ConfigError, CostError, CountSummary, Decay, HistoryKind, InsertOptions, Reorder,
        Stats, Tuning: Copy + Debug + PartialEq + Send + Sync + Unpin + UnwindSafe + RefUnwindSafe);
    have!(CountSummary, Decay, HistoryKind, InsertOptions, Reorder, Stats: Default);
    have!(HistoryKind, Reorder, Stats: Eq);
    have!(Cause: Eq + Hash);
    have!(ConfigError, CostError: Error);
    have!(Shared, Unshared: Debug);
    have!(ManualClock: Clock + Clone + Debug + Default + UnwindSafe + RefUnwindSafe);
    have!(DefaultHashBuilder: BuildHasher + Clone + Default + Send + Sync);
    let _: Count = 1.0_f32;
    let _: Box<dyn Clock> = Box::new(ManualClock::default());

    assert_eq!(DECAYS[0], Decay::default());
    assert!(DECAYS.iter().all(|&decay| refusal(decay).is_none()));
    assert_eq!(refusal(Decay::time_constant(-1.0)), Some(ConfigError::TimeConstant(-1.0)));
    assert_eq!(
        refusal(Decay::half_life_in_accesses(-1.0)),
        Some(ConfigError::HalfLifeInAccesses(-1.0))
    );
    assert_eq!(
        refusal(Decay::half_life(Duration::ZERO)),
        Some(ConfigError::HalfLife(Duration::ZERO))
    );
    let error: Box<dyn Error + Send + Sync> = OPTIONS.cost(-1.0).unwrap_err().into();
    assert!(!error.to_string().is_empty());
}

fn refusal(decay: Decay) -> Option<ConfigError> {
    Cache::<u8, u8>::builder(10).decay(decay).build().err()
}
