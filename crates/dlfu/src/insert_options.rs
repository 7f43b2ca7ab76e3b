//! What a write says about its one entry: as the user gives it, and as a shard takes it.

use core::fmt;
use core::time::Duration;

use crate::expiry::TimeSource;
use crate::size::Charge;

/// The options of one entry, for [`Cache::insert_with`](crate::Cache::insert_with) and the like.
#[derive(Clone, Copy, Debug)]
#[must_use]
pub struct InsertOptions {
    pub(crate) cost: f64,
    /// Whether `cost` was given for this write, and so overrides `Builder::cost_by`.
    pub(crate) has_own_cost: bool,
    pub(crate) time_to_live: Option<Duration>,
    pub(crate) keeps_deadline: bool,
}

impl InsertOptions {
    /// Returns the options of a plain insert.
    pub const fn new() -> Self {
        Self { cost: 1.0, has_own_cost: false, time_to_live: None, keeps_deadline: false }
    }

    /// Sets what the value cost to make, in any unit. The default is 1, or what
    /// [`Builder::cost_by`](crate::Builder::cost_by) says.
    ///
    /// The cache values an entry in proportion to its cost divided by its weight. It tells such
    /// ratios apart from 2⁻⁶⁴ to 2⁶⁴, and a cost of 0 ranks lowest.
    ///
    /// # Errors
    /// Fails if `cost` is negative or NaN.
    pub fn cost(self, cost: f64) -> Result<Self, CostError> {
        if cost >= 0.0 { Ok(self.with_own_cost(Some(cost))) } else { Err(CostError(cost)) }
    }

    /// Takes `cost` for the write's own, if there is one.
    #[inline]
    pub(crate) fn with_own_cost(self, cost: Option<f64>) -> Self {
        cost.map_or(self, |cost| Self { cost, has_own_cost: true, ..self })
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

/// A cost of 1 equals the default, even though only the default gives way to `Builder::cost_by`.
impl PartialEq for InsertOptions {
    #[inline]
    fn eq(&self, other: &Self) -> bool {
        (self.cost, self.time_to_live, self.keeps_deadline)
            == (other.cost, other.time_to_live, other.keeps_deadline)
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

/// The options of a write, with the answers of the builder's closures filled in.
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

    pub(crate) fn is_plain(&self) -> bool {
        self.charge == Charge::PLAIN && self.time_to_live.is_none()
    }

    /// From the first entry with a time to live of its own, every call reads the clock.
    #[inline]
    pub(crate) fn new(charge: Charge, options: InsertOptions, time: &TimeSource) -> Self {
        let InsertOptions { time_to_live, keeps_deadline, .. } = options;
        if time_to_live.is_some() {
            time.expect_deadlines();
        }
        Self { charge, time_to_live, keeps_deadline, ..Self::PLAIN }
    }
}
