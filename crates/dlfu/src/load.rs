//! What both caches say of a load, and how they time it.

use core::time::Duration;

use crate::expiry::{Nanos, TimeSource};
use crate::insert_options::InsertOptions;

/// A value from [`load_with`](crate::sync::Cache::load_with), and where it came from.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Loaded<V> {
    /// The value of the key.
    pub value: V,
    /// Whether this call ran its own loader. If not, the value was cached, or another call loaded it.
    #[doc(alias = "is_fresh")]
    pub was_loaded_here: bool,
}

impl<V> Loaded<V> {
    pub(crate) fn here(value: V) -> Self {
        Self { value, was_loaded_here: true }
    }

    pub(crate) fn elsewhere(value: V) -> Self {
        Self { value, was_loaded_here: false }
    }
}

/// What the time of a load is for.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Timing {
    /// It goes into the statistics, if the cache times its loads.
    AsBuilt,
    /// Besides, its milliseconds are the cost of the value.
    AsCost,
}

#[derive(Clone, Copy)]
pub(crate) struct LoadTimer {
    timing: Timing,
    start: Option<Nanos>,
}

impl LoadTimer {
    #[inline]
    pub(crate) fn start(time: &TimeSource, timing: Timing) -> Self {
        let is_timed = timing == Timing::AsCost || time.times_loads();
        Self { timing, start: is_timed.then(|| time.now().at) }
    }

    #[inline]
    pub(crate) fn stop<T, E>(self, time: &TimeSource, result: Result<T, E>) -> Finished<T, E> {
        let nanos = self.start.map_or(0, |start| time.now().at - start);
        let counted = if time.times_loads() { nanos } else { 0 };
        let report = LoadReport { is_counted: true, has_failed: result.is_err(), nanos: counted };
        let cost = (self.timing == Timing::AsCost).then(|| nanos as f64 / 1e6);
        Finished { result, report, cost }
    }

    #[inline]
    pub(crate) fn run<T, E>(
        time: &TimeSource,
        timing: Timing,
        load: impl FnOnce() -> Result<T, E>,
    ) -> Finished<T, E> {
        let timer = Self::start(time, timing);
        timer.stop(time, load())
    }
}

/// What a loader has returned.
pub(crate) struct Finished<T, E> {
    pub(crate) result: Result<T, E>,
    pub(crate) report: LoadReport,
    /// The cost of the whole result, if that is its time.
    pub(crate) cost: Option<f64>,
}

impl<V, E> Finished<(V, InsertOptions), E> {
    /// The value, and the options with which it is to be stored.
    #[inline]
    pub(crate) fn into_entry(self) -> Result<(V, InsertOptions), E> {
        let (value, options) = self.result?;
        Ok((value, options.with_own_cost(self.cost)))
    }
}

/// What a load adds to the statistics.
#[derive(Clone, Copy)]
pub(crate) struct LoadReport {
    pub(crate) is_counted: bool,
    pub(crate) has_failed: bool,
    nanos: Nanos,
}

impl LoadReport {
    pub(crate) const NONE: Self = Self { is_counted: false, has_failed: false, nanos: 0 };
    /// The report of a reservation that was filled.
    pub(crate) const UNTIMED: Self = Self { is_counted: true, ..Self::NONE };

    #[inline]
    pub(crate) fn time(self) -> Option<Duration> {
        (self.nanos > 0).then(|| Duration::from_nanos(self.nanos))
    }
}
