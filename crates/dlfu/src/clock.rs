use std::sync::{Arc, Mutex, PoisonError};
use std::time::{Duration, Instant, SystemTime};

use crate::InsertOptions;

/// A source of time, for decay in real time and for expiry.
///
/// A cache takes only the forward steps of a clock, so one that steps back does no harm.
pub trait Clock: Send + Sync + 'static {
    /// The time since any fixed moment.
    fn now(&self) -> Duration;

    /// The time of day, by which a snapshot knows how long it has lain.
    fn wall_time(&self) -> SystemTime {
        SystemTime::now()
    }
}

/// A clock that moves only when it is told to. Its clones share one time.
///
/// ```
/// use std::time::Duration;
/// use dlfu::{Cache, Decay, ManualClock};
///
/// let (clock, minute) = (ManualClock::new(), Duration::from_secs(60));
/// let mut cache = Cache::builder(100).decay(Decay::half_life(minute)).clock(clock.clone()).build()?;
/// cache.insert("key", "value");
/// clock.advance(2 * minute);
/// assert_eq!(cache.count("key"), Some(0.25));
/// # Ok::<(), dlfu::ConfigError>(())
/// ```
#[derive(Clone, Debug, Default)]
pub struct ManualClock(Arc<Mutex<Duration>>);

impl ManualClock {
    /// A clock at time 0, which is the Unix epoch on the wall.
    pub fn new() -> Self {
        Self::default()
    }

    /// Moves the time forward.
    pub fn advance(&self, step: Duration) {
        let mut now = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        *now = now.saturating_add(step);
    }

    /// Moves the time to `now`, forward or back.
    pub fn set(&self, now: Duration) {
        *self.0.lock().unwrap_or_else(PoisonError::into_inner) = now;
    }
}

impl Clock for ManualClock {
    fn now(&self) -> Duration {
        *self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn wall_time(&self) -> SystemTime {
        SystemTime::UNIX_EPOCH.checked_add(self.now()).unwrap_or(SystemTime::UNIX_EPOCH)
    }
}

/// Nanoseconds on a [`Timeline`]. They last 584 years.
pub(crate) type Nanos = u64;

/// Where time stops: short of the deadlines that stand for ever.
const END_OF_TIME: Nanos = Nanos::MAX - 2;

pub(crate) fn nanos(duration: Duration) -> Nanos {
    duration.as_nanos().try_into().unwrap_or(Nanos::MAX)
}

/// A cache's own time, which starts at 0 and never goes back.
#[derive(Clone)]
pub(crate) enum Timeline {
    /// From the first reading on, so that a cache that needs no time never reads a clock.
    System(Arc<std::sync::OnceLock<Instant>>),
    Custom(Arc<Custom<dyn Clock>>),
}

pub(crate) struct Custom<C: ?Sized> {
    /// The clock's latest reading, and the sum of its forward steps until then.
    latest: Mutex<(Duration, Nanos)>,
    clock: C,
}

impl Timeline {
    pub(crate) fn system() -> Self {
        Self::System(Arc::default())
    }

    pub(crate) fn of(clock: impl Clock) -> Self {
        Self::Custom(Arc::new(Custom { latest: Mutex::new((clock.now(), 0)), clock }))
    }

    #[cfg(feature = "serde")]
    pub(crate) fn wall_time(&self) -> SystemTime {
        match self {
            Self::System(_) => SystemTime::now(),
            Self::Custom(custom) => custom.clock.wall_time(),
        }
    }

    /// Runs `load`, and gives the time that it took as its value's cost.
    pub(crate) fn timing<V, E>(
        &self,
        load: impl FnOnce() -> Result<V, E>,
    ) -> Result<(V, InsertOptions), E> {
        let (start, value) = (self.now(), load()?);
        Ok((value, InsertOptions::timed(Duration::from_nanos(self.now() - start))))
    }

    pub(crate) fn now(&self) -> Nanos {
        match self {
            Self::System(start) => nanos(start.get_or_init(Instant::now).elapsed()),
            Self::Custom(custom) => {
                let mut latest = custom.latest.lock().unwrap_or_else(PoisonError::into_inner);
                let reading = custom.clock.now();
                *latest = (
                    reading,
                    latest
                        .1
                        .saturating_add(nanos(reading.saturating_sub(latest.0)))
                        .min(END_OF_TIME),
                );
                latest.1
            }
        }
    }
}
