//! What the crate asks of the operating system directly, because std is missing or slower.

/// Whether `now` works on this target.
pub(crate) const HAS_CLOCK: bool = cfg!(any(unix, windows, target_os = "wasi"))
    || cfg!(feature = "std") && !cfg!(all(target_family = "wasm", target_os = "unknown"));

/// Reads the monotonic clock, in nanoseconds. The first way that the target has is the one used.
#[inline]
#[allow(unreachable_code)]
pub(crate) fn now() -> u64 {
    #[cfg(all(unix, any(target_os = "linux", not(feature = "std"))))]
    return clock_gettime(libc::CLOCK_MONOTONIC);
    #[cfg(feature = "std")]
    if HAS_CLOCK {
        static START: std::sync::OnceLock<std::time::Instant> = std::sync::OnceLock::new();
        return START.get_or_init(std::time::Instant::now).elapsed().as_nanos() as u64;
    }
    #[cfg(windows)]
    {
        let (mut ticks, mut per_second) = (0, 1);
        QueryPerformanceCounter(&mut ticks);
        QueryPerformanceFrequency(&mut per_second);
        return (ticks as u128 * 1_000_000_000 / per_second as u128) as u64;
    }
    #[cfg(target_os = "wasi")]
    {
        const MONOTONIC: u32 = 1;
        let mut time = 0;
        assert!(clock_time_get(MONOTONIC, 1, &mut time) == 0, "the system's clock cannot be read");
        return time;
    }
    panic!("{}", crate::ConfigError::NoClock)
}

/// Like `now`, but on Linux it returns the time of the latest tick. That is 1 to 10 ms behind, and
/// several times cheaper to read.
#[inline]
pub(crate) fn coarse_now() -> u64 {
    #[cfg(target_os = "linux")]
    return clock_gettime(libc::CLOCK_MONOTONIC_COARSE);
    #[cfg(not(target_os = "linux"))]
    now()
}

#[cfg(all(unix, any(target_os = "linux", not(feature = "std"))))]
#[inline]
fn clock_gettime(clock: libc::clockid_t) -> u64 {
    // SAFETY: a `timespec` is only integers, and it is all that the call writes.
    let (status, time) = unsafe {
        let mut time: libc::timespec = core::mem::zeroed();
        (libc::clock_gettime(clock, &raw mut time), time)
    };
    assert!(status == 0, "the system's clock cannot be read");
    time.tv_sec as u64 * 1_000_000_000 + time.tv_nsec as u64
}

/// Returns a number that no other running thread has.
#[cfg(all(any(unix, windows), not(feature = "std")))]
pub(crate) fn thread_id() -> u64 {
    #[cfg(unix)]
    // SAFETY: the call has no preconditions.
    return unsafe { libc::pthread_self() } as usize as u64;
    #[cfg(windows)]
    GetCurrentThreadId().into()
}

/// Sleeps for a moment, so that a thread which polls lets others run.
#[cfg(all(any(unix, windows), not(feature = "std")))]
pub(crate) fn sleep_briefly() {
    #[cfg(unix)]
    // SAFETY: the call has no preconditions.
    let _ = unsafe { libc::usleep(50) };
    #[cfg(windows)]
    Sleep(1);
}

// SAFETY: the signatures are those of the Windows API, and each call writes only to its argument.
#[cfg(windows)]
#[link(name = "kernel32")]
#[allow(dead_code)]
unsafe extern "system" {
    safe fn QueryPerformanceCounter(ticks: &mut i64) -> i32;
    safe fn QueryPerformanceFrequency(per_second: &mut i64) -> i32;
    safe fn GetCurrentThreadId() -> u32;
    safe fn Sleep(milliseconds: u32);
}

// SAFETY: the signature is that of WASI preview 1, and the call writes only to `time`.
#[cfg(target_os = "wasi")]
#[link(wasm_import_module = "wasi_snapshot_preview1")]
unsafe extern "C" {
    safe fn clock_time_get(clock: u32, precision: u64, time: &mut u64) -> u32;
}

#[cfg(all(test, feature = "std"))]
mod tests {
    use std::time::{Duration, Instant};

    #[test]
    fn both_readings_follow_instant_and_the_coarse_one_is_never_ahead() {
        let before = super::now();
        let start = Instant::now();
        std::thread::sleep(Duration::from_millis(30));
        let slept = start.elapsed().as_nanos() as u64;
        let [coarse, after] = [super::coarse_now(), super::now()];
        assert!(before < coarse && coarse <= after && after - before >= slept);
    }
}
