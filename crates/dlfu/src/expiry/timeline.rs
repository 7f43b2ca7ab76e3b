//! A cache's own time, which never goes back, and is read only where a call needs it.

use alloc::sync::Arc;
use core::panic::{RefUnwindSafe, UnwindSafe};
use core::sync::atomic::AtomicU8;
use core::sync::atomic::Ordering::Relaxed;
use core::time::Duration;

use super::clock::Clock;
use super::lock::Lock;
use super::system;
use crate::error::ConfigError;

/// Nanoseconds on a [`Timeline`]. They last 584 years.
pub(crate) type Nanos = u64;

/// The deadline of an entry that has none.
pub(crate) const NEVER: Nanos = Nanos::MAX;
/// Where time stops: short of the deadlines that stand for ever.
const END_OF_TIME: Nanos = NEVER - 2;
/// By how much a rough reading of the system's clock is distrusted: a hundred ticks or more.
const SLACK: Nanos = 1_000_000_000;
/// A rough reading renews a time to idle only if that is this long, so that it cuts off at most a
/// thousandth of it.
const LONG_IDLE: Duration = Duration::from_secs(10);

pub(crate) fn nanos(duration: Duration) -> Nanos {
    duration.as_nanos().try_into().unwrap_or(Nanos::MAX)
}

/// A span that may be missing. The longest is just short of `NEVER`, which stands for none.
#[inline]
pub(crate) fn span(duration: Option<Duration>) -> Nanos {
    duration.map_or(NEVER, |duration| nanos(duration).min(NEVER - 1))
}

/// `span` after `now`.
#[inline]
pub(crate) fn after(now: Nanos, span: Nanos) -> Nanos {
    if span == NEVER { NEVER } else { now.saturating_add(span).min(NEVER - 1) }
}

/// A reading: the time is `at`, or if it is rough less than `SLACK` later.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Now {
    pub(crate) at: Nanos,
    is_rough: bool,
}

impl Now {
    /// Whether `deadline` can have passed.
    #[inline]
    pub(crate) fn is_near(self, deadline: Nanos) -> bool {
        deadline <= if self.is_rough { self.at + SLACK } else { self.at }
    }

    /// Whether `deadline` has passed. Where a rough reading cannot tell, an exact one is taken.
    #[inline]
    pub(crate) fn has_reached(self, deadline: Nanos) -> bool {
        self.is_near(deadline) && (deadline <= self.at || deadline <= system::exact())
    }
}

/// How well a get must know the time.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Precision {
    None,
    Rough,
    Exact,
}

impl Precision {
    pub(crate) fn for_expiry(to_live: Option<Duration>, to_idle: Option<Duration>) -> Self {
        match (to_live, to_idle) {
            (None, None) => Self::None,
            (_, Some(idle)) if idle < LONG_IDLE => Self::Exact,
            _ => Self::Rough,
        }
    }
}

pub(crate) struct Timeline {
    /// A `Precision`. It only rises.
    precision: AtomicU8,
    /// `None` is the system's clock.
    custom: Option<Arc<Custom<dyn Clock>>>,
}

impl Timeline {
    pub(crate) fn system() -> Self {
        Self { precision: AtomicU8::new(Precision::None as u8), custom: None }
    }

    pub(crate) fn of(clock: impl Clock) -> Self {
        let steps = Lock::default();
        Self { custom: Some(Arc::new(Custom { steps, clock })), ..Self::system() }
    }

    /// Whether a reading runs the user's code.
    #[inline]
    pub(crate) fn is_custom(&self) -> bool {
        self.custom.is_some()
    }

    /// By how much the order of deadlines may be off. A clock of the user's gets the exact order,
    /// since tests rely on it.
    pub(crate) fn slack(&self) -> Nanos {
        if self.is_custom() { 0 } else { SLACK }
    }

    /// From now on calls read the clock, and gets at least this well.
    #[inline]
    pub(crate) fn require(&self, precision: Precision) -> Result<(), ConfigError> {
        if self.precision.load(Relaxed) < precision as u8 {
            if !system::EXISTS && !self.is_custom() {
                return Err(ConfigError::NoClock);
            }
            self.precision.fetch_max(precision as u8, Relaxed);
        }
        Ok(())
    }

    /// An entry is to have a deadline of its own. Panics if there is no clock.
    #[inline]
    pub(crate) fn expect_deadlines(&self) {
        self.require(Precision::Rough).unwrap_or_else(|error| panic!("{error}"));
    }

    /// Whether any call needs the time.
    #[inline]
    pub(crate) fn is_needed(&self) -> bool {
        self.precision.load(Relaxed) != Precision::None as u8
    }

    /// The time for a look-up, if any call needs it.
    #[inline]
    pub(crate) fn for_reading(&self) -> Option<Now> {
        match self.precision.load(Relaxed) {
            0 => None,
            1 if !self.is_custom() => Some(Now { at: system::rough(), is_rough: true }),
            _ => Some(self.now()),
        }
    }

    /// The exact time, if any call needs it.
    #[inline]
    pub(crate) fn for_writing(&self) -> Option<Now> {
        self.is_needed().then(|| self.now())
    }

    pub(crate) fn now(&self) -> Now {
        Now { at: self.custom.as_deref().map_or_else(system::exact, Custom::now), is_rough: false }
    }

    /// A new reading of the system's clock, as good as `stale` was.
    pub(crate) fn again(&self, stale: Now) -> Now {
        Now { at: if stale.is_rough { system::rough() } else { system::exact() }, ..stale }
    }

    /// Runs `work`, and says how long it took.
    pub(crate) fn timing<T>(&self, work: impl FnOnce() -> T) -> (T, Duration) {
        let start = self.now().at;
        let result = work();
        (result, Duration::from_nanos(self.now().at - start))
    }

    #[cfg(feature = "serde")]
    pub(crate) fn wall_time(&self) -> std::time::SystemTime {
        self.custom.as_ref().map_or_else(std::time::SystemTime::now, |it| it.clock.wall_time())
    }
}

impl Clone for Timeline {
    fn clone(&self) -> Self {
        Self { precision: AtomicU8::new(self.precision.load(Relaxed)), custom: self.custom.clone() }
    }
}

// A clock that panics leaves the steps as they were.
impl UnwindSafe for Timeline {}
impl RefUnwindSafe for Timeline {}

struct Custom<C: ?Sized> {
    steps: Lock<Steps>,
    clock: C,
}

#[derive(Clone, Copy, Default)]
struct Steps {
    /// The clock's latest.
    reading: Option<Duration>,
    /// The sum of its steps forward.
    forward: Nanos,
    /// The number of its steps back.
    back: u64,
}

impl Custom<dyn Clock> {
    /// The clock is read unlocked, so another thread's later reading may be recorded first. Only a
    /// reading below one that was recorded before it was taken is a step back.
    fn now(&self) -> Nanos {
        loop {
            let before = *self.steps.lock();
            let reading = self.clock.now();
            let mut steps = self.steps.lock();
            if steps.back != before.back {
                continue;
            }
            if Some(reading) < before.reading {
                steps.back += 1;
                steps.reading = Some(reading);
            } else if let Some(step) = reading.checked_sub(steps.reading.unwrap_or(reading)) {
                steps.forward = steps.forward.saturating_add(nanos(step)).min(END_OF_TIME);
                steps.reading = Some(reading);
            }
            return steps.forward;
        }
    }
}
