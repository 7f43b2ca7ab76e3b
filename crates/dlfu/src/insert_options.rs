//! What a write says about its one entry: as the user gives it, and as a shard takes it.

use core::fmt;
use core::time::Duration;

use crate::expiry::TimeSource;
use crate::size::Charge;

/// The options of one entry, for [`Cache::insert_with`](crate::Cache::insert_with) and the like.
#[derive(Clone, Copy, Debug, PartialEq)]
#[must_use]
pub struct InsertOptions {
    pub(crate) cost: f64,
    pub(crate) time_to_live: Option<Duration>,
    pub(crate) keeps_deadline: bool,
}

impl InsertOptions {
    /// Returns the options of a plain insert.
    pub const fn new() -> Self {
        Self { cost: 1.0, time_to_live: None, keeps_deadline: false }
    }

    /// Sets what the value cost to make, in any unit. The default is 1.
    ///
    /// The cache values an entry in proportion to its cost divided by its weight. It tells such
    /// ratios apart from 2⁻⁶⁴ to 2⁶⁴, and a cost of 0 ranks lowest.
    ///
    /// # Errors
    /// Fails if `cost` is negative or NaN.
    pub fn cost(mut self, cost: f64) -> Result<Self, CostError> {
        self.cost = if cost >= 0.0 { cost } else { return Err(CostError(cost)) };
        Ok(self)
    }

    /// Sets how long this entry lives, in place of the cache's time to live. A time to idle still
    /// applies. [`Duration::MAX`] is for ever.
    pub const fn time_to_live(mut self, time: Duration) -> Self {
        self.time_to_live = Some(time);
        self
    }

    /// Lets the new value expire when the old one would have, if the key is cached. A time to idle
    /// starts anew either way.
    pub const fn keep_deadline(mut self) -> Self {
        self.keeps_deadline = true;
        self
    }
}

impl Default for InsertOptions {
    fn default() -> Self {
        Self::new()
    }
}

/// What the closure of [`update`](crate::sync::Cache::update) wants done with its key.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
#[doc(alias = "Op")]
pub enum Change<V> {
    /// The key stays as it is, with its deadline and its count, and so does any load of it.
    Keep,
    /// The key gets this value, as from `insert`.
    Put(V),
    /// The key is taken out, as by `remove`.
    Remove,
}

/// The error for a cost that is negative or NaN.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct CostError(f64);

impl fmt::Display for CostError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "a cost must be 0 or more, not {}", self.0)
    }
}

impl core::error::Error for CostError {}

/// The options of a write, with the answers of the weigher and of `expire_after` filled in.
#[derive(Clone, Copy)]
pub(crate) struct Prepared {
    pub(crate) charge: Charge,
    /// Without a time of its own, the entry gets the cache's.
    pub(crate) time_to_live: Option<Duration>,
    pub(crate) keeps_deadline: bool,
    /// Whether a second write will give the entry its weight and deadline, as after the closure of
    /// `compute`. With a weigher, nothing is evicted for it until then, since it may prove too heavy.
    pub(crate) is_provisional: bool,
}

impl Prepared {
    pub(crate) const PLAIN: Self = Self {
        charge: Charge::PLAIN,
        time_to_live: None,
        keeps_deadline: false,
        is_provisional: false,
    };

    /// From the first entry with a time to live of its own, every call reads the clock.
    #[inline]
    pub(crate) fn new(weight: u64, options: InsertOptions, time: &TimeSource) -> Self {
        let InsertOptions { cost, time_to_live, keeps_deadline } = options;
        if time_to_live.is_some() {
            time.expect_deadlines();
        }
        Self { charge: Charge::new(weight, cost), time_to_live, keeps_deadline, ..Self::PLAIN }
    }
}
