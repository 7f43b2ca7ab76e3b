use alloc::sync::Arc;
use core::time::Duration;
#[cfg(feature = "std")]
use std::time::SystemTime;

use super::lock::Lock;

/// A source of time, for decay in real time and for expiry.
///
/// A cache takes only the forward steps of a clock, so one that steps back does no harm. It
/// reads the clock with no lock held.
pub trait Clock: Send + Sync + 'static {
    /// The time since any fixed moment.
    fn now(&self) -> Duration;

    /// The time of day, by which a snapshot knows how long it has lain.
    #[cfg(feature = "std")]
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
pub struct ManualClock(Arc<Lock<Duration>>);

impl ManualClock {
    /// A clock at time 0, which is the Unix epoch on the wall.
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
