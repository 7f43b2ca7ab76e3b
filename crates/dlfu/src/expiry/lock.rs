//! A lock for a few words, which no code that can panic holds.

#[derive(Debug, Default)]
pub(super) struct Lock<T>(
    #[cfg(feature = "std")] std::sync::Mutex<T>,
    #[cfg(not(feature = "std"))] spin::mutex::SpinMutex<T>,
);

impl<T> Lock<T> {
    pub(super) fn lock(&self) -> impl core::ops::DerefMut<Target = T> {
        let guard = self.0.lock();
        #[cfg(feature = "std")]
        let guard = guard.unwrap_or_else(std::sync::PoisonError::into_inner);
        guard
    }
}

#[cfg(not(feature = "std"))]
impl<T> core::panic::RefUnwindSafe for Lock<T> {}
