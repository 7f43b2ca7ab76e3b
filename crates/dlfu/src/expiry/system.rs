//! The machine's monotonic clock: the one behind [`std::time::Instant`].

pub(super) use platform::*;

/// Whether there is one.
pub(super) const EXISTS: bool =
    cfg!(feature = "std") && !cfg!(all(target_family = "wasm", target_os = "unknown"));

/// Linux also keeps the time of its latest tick, which is several times cheaper to read.
#[cfg(all(feature = "std", target_os = "linux", target_pointer_width = "64", not(miri)))]
#[allow(unsafe_code)]
mod platform {
    #[inline]
    fn read(clock: libc::clockid_t) -> u64 {
        let mut time = libc::timespec { tv_sec: 0, tv_nsec: 0 };
        // SAFETY: the pointer is to a `timespec`, which is all that the call writes.
        let status = unsafe { libc::clock_gettime(clock, &raw mut time) };
        assert!(status == 0, "the system's clock cannot be read");
        time.tv_sec as u64 * 1_000_000_000 + time.tv_nsec as u64
    }

    #[inline]
    pub(crate) fn exact() -> u64 {
        read(libc::CLOCK_MONOTONIC)
    }

    /// At most a tick, 1 to 10 ms, behind `exact`.
    #[inline]
    pub(crate) fn rough() -> u64 {
        read(libc::CLOCK_MONOTONIC_COARSE)
    }
}

#[cfg(not(all(feature = "std", target_os = "linux", target_pointer_width = "64", not(miri))))]
mod platform {
    pub(crate) fn exact() -> u64 {
        #[cfg(feature = "std")]
        if super::EXISTS {
            use std::time::Instant;
            static START: std::sync::OnceLock<Instant> = std::sync::OnceLock::new();
            return START.get_or_init(Instant::now).elapsed().as_nanos() as u64;
        }
        panic!("{}", crate::error::ConfigError::NoClock)
    }

    pub(crate) use exact as rough;
}

#[cfg(all(test, feature = "std"))]
mod tests {
    use std::time::{Duration, Instant};

    use super::*;

    #[test]
    fn both_readings_follow_instant_and_the_rough_one_is_never_ahead() {
        let before = exact();
        let start = Instant::now();
        std::thread::sleep(Duration::from_millis(30));
        let slept = start.elapsed().as_nanos() as u64;
        let [rough, after] = [rough(), exact()];
        assert!(before < rough && rough <= after && after - before >= slept);
    }
}
