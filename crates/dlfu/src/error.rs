use std::fmt;
use std::time::Duration;

/// A setting that a cache cannot take.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum ConfigError {
    /// This time constant is negative or NaN.
    TimeConstant(f64),
    /// This half-life is not above 0.
    HalfLifeInAccesses(f64),
    /// This half-life is under a millisecond.
    HalfLife(Duration),
    /// The capacity or the history is beyond what the backend can hold.
    #[non_exhaustive]
    BackendTooSmall {
        /// The number of entries asked for.
        wanted: usize,
        /// The most that the backend holds.
        limit: usize,
    },
}

impl fmt::Display for ConfigError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::TimeConstant(t) => write!(f, "the time constant must be 0 or more, not {t}"),
            Self::HalfLifeInAccesses(n) => {
                write!(f, "the half-life must be above 0 accesses, not {n}")
            }
            Self::HalfLife(time) => write!(f, "the half-life must be at least 1 ms, not {time:?}"),
            Self::BackendTooSmall { wanted, limit } => {
                write!(f, "this backend holds at most {limit} entries, not {wanted}")
            }
        }
    }
}

impl std::error::Error for ConfigError {}
