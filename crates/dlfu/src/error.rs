use core::fmt;
use core::time::Duration;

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
    /// Expiry or a half-life in real time needs a [clock](crate::Builder::clock), and there is no
    /// default one: without the feature `std`, and on `wasm32-unknown-unknown`.
    NoClock,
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
            Self::NoClock => {
                f.write_str("the time is needed, and this platform has none: give Builder::clock")
            }
        }
    }
}

impl core::error::Error for ConfigError {}
