//! Measures a cache's time to live, or to idle, on the logical clock.
//!
//! A victim that comes back later than that would have expired anyway. Its return must not teach the
//! model that such entries are worth keeping.

use super::state::{AccessState, Time};
use crate::config::Config;
use crate::expiry::{self, NEVER, Nanos};

#[derive(Clone)]
pub(super) struct Lifetime {
    /// The ticks that the last period took, or the present one if that has taken more.
    pub(super) ticks: u32,
    /// The ticks that the present period has taken. This stays right when the time wraps around.
    elapsed: u32,
    /// The periods are one lifetime of real time each. The first has no start.
    start: Option<AccessState>,
    end: Nanos,
}

impl Lifetime {
    pub(super) fn new() -> Self {
        Self { ticks: u32::MAX, elapsed: 0, start: None, end: 0 }
    }

    #[inline]
    pub(super) fn has_period_ended(&self, real_time: Nanos) -> bool {
        real_time >= self.end
    }

    #[cold]
    pub(super) fn begin_period(&mut self, config: &Config, real_time: Nanos, now: Time) {
        self.maintain(now);
        if self.start.is_some() {
            self.ticks = self.elapsed;
        }
        let span = config.time_to_live.min(config.time_to_idle);
        self.end = expiry::after(real_time, span);
        self.start = (self.end != NEVER).then(|| AccessState::missed(now));
        self.elapsed = 0;
    }

    pub(super) fn maintain(&mut self, now: Time) {
        self.elapsed = self.elapsed.max(self.start.map_or(0, |start| start.age(now)));
        self.ticks = self.ticks.max(self.elapsed);
    }
}
