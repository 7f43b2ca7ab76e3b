//! Where the time comes from. A cache's time never goes back, and is read only if a call needs it.

use alloc::sync::Arc;
use core::ops::DerefMut;
use core::panic::{RefUnwindSafe, UnwindSafe};
use core::sync::atomic::Ordering::Relaxed;
use core::sync::atomic::{AtomicBool, AtomicU8};
use core::time::Duration;
#[cfg(feature = "std")]
use std::time::SystemTime;

use crate::config::ConfigError;
use crate::os;

/// A source of time, for expiry and for decay in real time.
///
/// A cache takes only the forward steps of a clock, so one that steps back does no harm. It
/// reads the clock with no lock held.
pub trait Clock: Send + Sync + 'static {
    /// Returns the time since any fixed moment.
    fn now(&self) -> Duration;

    /// Returns the time of day, by which a cache knows how old a snapshot is.
    #[cfg(feature = "std")]
    fn wall_time(&self) -> SystemTime {
        SystemTime::now()
    }
}

/// A clock that moves only when it is told to. Its clones share one time.
///
/// ```
/// use std::time::Duration;
/// use dlfu::{Cache, ManualClock};
///
/// let (clock, minute) = (ManualClock::new(), Duration::from_secs(60));
/// let mut cache = Cache::builder(100).time_to_live(minute).clock(clock.clone()).build()?;
/// cache.insert("key", "value");
/// clock.advance(minute);
/// assert_eq!(cache.get("key"), None);
/// # Ok::<(), dlfu::ConfigError>(())
/// ```
#[derive(Clone, Debug, Default)]
pub struct ManualClock(Arc<Lock<Duration>>);

impl ManualClock {
    /// Returns a clock at time 0, whose time of day is the Unix epoch.
    pub fn new() -> Self {
        Self::default()
    }

    /// Moves the time forward.
    pub fn advance(&self, step: Duration) {
        let mut now = self.0.lock();
        *now = now.saturating_add(step);
    }

    /// Moves the time to `now`, forward or back.
    pub fn set(&self, now: Duration) {
        *self.0.lock() = now;
    }
}

impl Clock for ManualClock {
    fn now(&self) -> Duration {
        *self.0.lock()
    }

    #[cfg(feature = "std")]
    fn wall_time(&self) -> SystemTime {
        SystemTime::UNIX_EPOCH.checked_add(self.now()).unwrap_or(SystemTime::UNIX_EPOCH)
    }
}

/// A time or a span in nanoseconds, which last for 584 years.
pub(crate) type Nanos = u64;

/// The deadline of an entry that has none.
pub(crate) const NEVER: Nanos = Nanos::MAX;
/// Time stops here, short of the deadlines that stand for ever.
const END_OF_TIME: Nanos = NEVER - 2;
/// A coarse reading is assumed to be less than this far behind, which is a hundred ticks or more.
const SLACK: Nanos = 1_000_000_000;

pub(crate) fn nanos(duration: Duration) -> Nanos {
    duration.as_nanos().try_into().unwrap_or(Nanos::MAX)
}

/// Converts a span that may be missing. The longest is just short of `NEVER`, which stands for none.
#[inline]
pub(crate) fn span(duration: Option<Duration>) -> Nanos {
    duration.map_or(NEVER, |duration| nanos(duration).min(NEVER - 1))
}

/// The time that lies `span` after `now`.
#[inline]
pub(crate) fn after(now: Nanos, span: Nanos) -> Nanos {
    if span == NEVER { NEVER } else { now.saturating_add(span).min(NEVER - 1) }
}

/// A reading of the clock. The true time is `at`, or for a coarse reading less than `SLACK` later.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Now {
    pub(crate) at: Nanos,
    is_coarse: bool,
}

impl Now {
    /// A reading that can be kept for later: it never asks the clock again.
    pub(crate) fn as_exact(self) -> Self {
        Self { is_coarse: false, ..self }
    }

    #[inline]
    pub(crate) fn may_have_reached(self, deadline: Nanos) -> bool {
        deadline <= if self.is_coarse { self.at + SLACK } else { self.at }
    }

    /// Where a coarse reading cannot tell, this takes an exact one.
    #[inline]
    pub(crate) fn has_reached(self, deadline: Nanos) -> bool {
        self.may_have_reached(deadline) && (deadline <= self.at || deadline <= os::now())
    }
}

/// How well a get must know the time.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Precision {
    None,
    Coarse,
    Exact,
}

impl Precision {
    pub(crate) fn for_expiry(to_live: Nanos, to_idle: Nanos) -> Self {
        match (to_live, to_idle) {
            (NEVER, NEVER) => Self::None,
            // A coarse reading would cut more than a thousandth off so short a time to idle.
            _ if to_idle < nanos(Duration::from_secs(10)) => Self::Exact,
            _ => Self::Coarse,
        }
    }
}

/// The clock of a cache, and how well its calls must read it.
pub(crate) struct TimeSource {
    /// A `Precision`, which only rises.
    precision: AtomicU8,
    times_loads: AtomicBool,
    /// Without one, the system's clock is used.
    custom: Option<Arc<Monotonic<dyn Clock>>>,
}

// A clock that panics leaves the recorded steps as they were.
impl UnwindSafe for TimeSource {}
impl RefUnwindSafe for TimeSource {}

impl Clone for TimeSource {
    fn clone(&self) -> Self {
        let precision = AtomicU8::new(self.precision.load(Relaxed));
        Self { precision, times_loads: self.times_loads().into(), custom: self.custom.clone() }
    }
}

impl TimeSource {
    pub(crate) fn system() -> Self {
        let precision = AtomicU8::new(Precision::None as u8);
        Self { precision, times_loads: false.into(), custom: None }
    }

    pub(crate) fn of(clock: impl Clock) -> Self {
        let steps = Lock::default();
        Self { custom: Some(Arc::new(Monotonic { steps, clock })), ..Self::system() }
    }

    /// Whether a reading runs the user's code, and so must be taken with no lock held.
    #[inline]
    pub(crate) fn is_custom(&self) -> bool {
        self.custom.is_some()
    }

    /// By how much the order of deadlines may be off. A user's clock gets the exact order, since
    /// users' tests rely on it.
    pub(crate) fn slack(&self) -> Nanos {
        if self.is_custom() { 0 } else { SLACK }
    }

    /// From now on, calls read the clock at least this well.
    #[inline]
    pub(crate) fn require(&self, precision: Precision) -> Result<(), ConfigError> {
        if self.precision.load(Relaxed) < precision as u8 {
            self.check_clock()?;
            self.precision.fetch_max(precision as u8, Relaxed);
        }
        Ok(())
    }

    fn check_clock(&self) -> Result<(), ConfigError> {
        if os::HAS_CLOCK || self.is_custom() { Ok(()) } else { Err(ConfigError::NoClock) }
    }

    /// From now on, each load reads the clock twice.
    pub(crate) fn time_loads(&self) -> Result<(), ConfigError> {
        self.check_clock().map(|()| self.times_loads.store(true, Relaxed))
    }

    #[inline]
    pub(crate) fn times_loads(&self) -> bool {
        self.times_loads.load(Relaxed)
    }

    /// An entry is about to get a deadline of its own. This panics if there is no clock.
    #[inline]
    pub(crate) fn expect_deadlines(&self) {
        self.require(Precision::Coarse).unwrap_or_else(|error| panic!("{error}"));
    }

    /// Whether any call needs the time.
    #[inline]
    pub(crate) fn is_needed(&self) -> bool {
        self.precision.load(Relaxed) != Precision::None as u8
    }

    /// The time as well as a look-up must know it, if any call needs it.
    #[inline]
    pub(crate) fn for_lookup(&self) -> Option<Now> {
        match self.precision.load(Relaxed) {
            0 => None,
            1 if !self.is_custom() => Some(Now { at: os::coarse_now(), is_coarse: true }),
            _ => Some(self.now()),
        }
    }

    /// The exact time, if any call needs it.
    #[inline]
    pub(crate) fn exact(&self) -> Option<Now> {
        self.is_needed().then(|| self.now())
    }

    pub(crate) fn now(&self) -> Now {
        Now { at: self.custom.as_deref().map_or_else(os::now, Monotonic::now), is_coarse: false }
    }

    /// Renews a reading while a lock is held, which only the system's clock allows.
    pub(crate) fn refresh_locked(&self, stale: Now) -> Now {
        match (self.is_custom(), stale.is_coarse) {
            (true, _) => stale,
            (false, true) => Now { at: os::coarse_now(), ..stale },
            (false, false) => Now { at: os::now(), ..stale },
        }
    }

    /// The time since the Unix epoch.
    #[cfg(feature = "serde")]
    pub(crate) fn wall_time(&self) -> Nanos {
        let time = self.custom.as_ref().map_or_else(SystemTime::now, |it| it.clock.wall_time());
        nanos(time.duration_since(SystemTime::UNIX_EPOCH).unwrap_or_default())
    }
}

/// Makes a user's clock monotonic, by adding up only its forward steps.
struct Monotonic<C: ?Sized> {
    steps: Lock<Steps>,
    clock: C,
}

#[derive(Clone, Copy, Default)]
struct Steps {
    latest_reading: Option<Duration>,
    /// The sum of the steps forward.
    forward: Nanos,
    /// The number of steps back.
    back: u64,
}

impl Monotonic<dyn Clock> {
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
            if Some(reading) < before.latest_reading {
                steps.back += 1;
                steps.latest_reading = Some(reading);
            } else if let Some(step) = reading.checked_sub(steps.latest_reading.unwrap_or(reading))
            {
                steps.forward = steps.forward.saturating_add(nanos(step)).min(END_OF_TIME);
                steps.latest_reading = Some(reading);
            }
            return steps.forward;
        }
    }
}

/// A lock for a few words. No code that can panic runs under it.
#[derive(Debug, Default)]
struct Lock<T>(
    #[cfg(feature = "std")] std::sync::Mutex<T>,
    #[cfg(not(feature = "std"))] spin::mutex::SpinMutex<T>,
);

#[cfg(not(feature = "std"))]
impl<T> RefUnwindSafe for Lock<T> {}

impl<T> Lock<T> {
    fn lock(&self) -> impl DerefMut<Target = T> {
        let guard = self.0.lock();
        #[cfg(feature = "std")]
        let guard = guard.unwrap_or_else(std::sync::PoisonError::into_inner);
        guard
    }
}
