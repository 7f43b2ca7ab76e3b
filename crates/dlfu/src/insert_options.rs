use core::fmt;
use core::time::Duration;

use crate::expiry::Timeline;

/// What an insert may say about its one entry.
#[derive(Clone, Copy, Debug, PartialEq)]
#[must_use]
pub struct InsertOptions {
    pub(crate) cost: f64,
    pub(crate) time_to_live: Option<Duration>,
    pub(crate) keeps_deadline: bool,
}

impl InsertOptions {
    /// Those of a plain insert.
    pub const fn new() -> Self {
        Self { cost: 1.0, time_to_live: None, keeps_deadline: false }
    }

    /// What the value cost to make, in any unit; by default 1. Fails if it is negative or NaN.
    ///
    /// An entry's rank is its decayed count × cost / weight. Ratios of cost to weight are told
    /// apart from 2⁻⁶⁴ to 2⁶⁴, and a cost of 0 ranks lowest.
    pub fn cost(mut self, cost: f64) -> Result<Self, CostError> {
        self.cost = if cost >= 0.0 { cost } else { return Err(CostError(cost)) };
        Ok(self)
    }

    /// How long this entry lives, in place of the cache's time to live. A time to idle still
    /// applies. [`Duration::MAX`] is for ever.
    pub const fn time_to_live(mut self, time: Duration) -> Self {
        self.time_to_live = Some(time);
        self
    }

    /// If the key is cached, the new value expires when the old one would have. If not, this
    /// changes nothing. A time to idle starts anew either way.
    pub const fn keep_deadline(mut self) -> Self {
        self.keeps_deadline = true;
        self
    }

    /// Runs `load`, and gives the milliseconds that it took as its value's cost.
    pub(crate) fn timing<V, E>(
        timeline: &Timeline,
        load: impl FnOnce() -> Result<V, E>,
    ) -> Result<(V, Self), E> {
        let (value, time) = timeline.timing(load);
        Ok((value?, Self { cost: time.as_secs_f64() * 1e3, ..Self::new() }))
    }
}

impl Default for InsertOptions {
    fn default() -> Self {
        Self::new()
    }
}

/// A cost that is negative or NaN.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct CostError(f64);

impl fmt::Display for CostError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "a cost must be 0 or more, not {}", self.0)
    }
}

impl core::error::Error for CostError {}
