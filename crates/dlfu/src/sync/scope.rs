//! Which pieces of user code this thread is inside of, on behalf of which cache.

use std::cell::{Cell, RefCell};

use super::primitives::thread_local;

/// A load, or the reporting of departures.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Scope {
    /// The address of a part of the cache. Never 0.
    owner: usize,
    number: u64,
}

thread_local! {
    // Apart from the others, since it needs no destructor and so is cheap to reach.
    static OUTERMOST: Cell<Scope> = const { Cell::new(Scope::NONE) };
    static INNER: RefCell<Vec<Scope>> = const { RefCell::new(Vec::new()) };
}

/// A number that no other running thread has.
#[inline]
pub(super) fn this_thread() -> usize {
    OUTERMOST.with(|outermost| std::ptr::from_ref(outermost).addr())
}

impl Scope {
    const NONE: Self = Self { owner: 0, number: 0 };

    #[inline]
    pub(super) fn new<T>(owner: &T, number: u64) -> Self {
        Self { owner: std::ptr::from_ref(owner).addr(), number }
    }

    #[inline]
    pub(super) fn is_entered(self) -> bool {
        let outermost = OUTERMOST.with(Cell::get);
        outermost.owner != 0
            && (outermost == self
                || INNER.try_with(|inner| inner.borrow().contains(&self)).unwrap_or(false))
    }

    /// Runs `code` inside this scope.
    #[inline]
    pub(super) fn enter<T>(self, code: impl FnOnce() -> T) -> T {
        let is_outermost = OUTERMOST.with(Cell::get).owner == 0;
        if is_outermost {
            OUTERMOST.with(|outermost| outermost.set(self));
        } else {
            _ = INNER.try_with(|inner| inner.borrow_mut().push(self));
        }
        let _leave = Leave { is_outermost };
        code()
    }
}

struct Leave {
    is_outermost: bool,
}

impl Drop for Leave {
    #[inline]
    fn drop(&mut self) {
        if self.is_outermost {
            OUTERMOST.with(|outermost| outermost.set(Scope::NONE));
        } else {
            _ = INNER.try_with(|inner| inner.borrow_mut().pop());
        }
    }
}
