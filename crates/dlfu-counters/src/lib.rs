//! Three ways to decay a count exponentially, other than the growing increment of the `dlfu` cache.
//!
//! | | a count is | a pass over all counts | suits |
//! |---|---|---|---|
//! | [`Stamped`] | a float and a time | never | counts in a database |
//! | [`Periodic`] | a float | at a set interval | a job that runs now and then |
//! | [`Halving`] | a [`FixedCount`] of 32 bits | once a half-life | integer-only code |
//!
//! Time is in *ticks* of your choosing: accesses, seconds or anything else.
#![forbid(unsafe_code)]

mod fixed;
mod periodic;
mod stamped;

use std::fmt;

pub use fixed::{FixedCount, Halving};
pub use periodic::Periodic;
pub use stamped::{Stamped, TimeConstant};

/// A time constant that is not above 0.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct TimeConstantError(f64);

impl fmt::Display for TimeConstantError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "a time constant must be above 0, not {}", self.0)
    }
}

impl std::error::Error for TimeConstantError {}
