use core::fmt;

/// Why a queue refused a call. The queue is unchanged.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Error {
    /// The priority does not compare with itself, as is the case for NaN.
    NanPriority,
    /// The queue holds this many entries, which is all that its links can name.
    Full(usize),
    /// This factor is not positive and finite.
    BadFactor(f64),
}

impl Error {
    #[inline]
    pub(crate) fn check_priority<P: PartialOrd>(priority: &P) -> Result<(), Self> {
        if priority.partial_cmp(priority).is_some() { Ok(()) } else { Err(Self::NanPriority) }
    }

    pub(crate) fn check_factor(factor: f64) -> Result<(), Self> {
        if factor > 0.0 && factor.is_finite() { Ok(()) } else { Err(Self::BadFactor(factor)) }
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::NanPriority => f.write_str("a priority must not be NaN"),
            Self::Full(limit) => write!(f, "the queue is full: it holds at most {limit} entries"),
            Self::BadFactor(m) => write!(f, "a scale factor must be positive and finite, not {m}"),
        }
    }
}

impl core::error::Error for Error {}

/// Turns the result of a `try_` method into that of its twin.
#[inline]
#[track_caller]
pub(crate) fn or_panic<T>(result: Result<T, Error>) -> T {
    #[cold]
    #[track_caller]
    fn refuse(error: Error) -> ! {
        panic!("{error}")
    }
    match result {
        Ok(value) => value,
        Err(error) => refuse(error),
    }
}
