//! The capacity, which holds as a whole: shards take from it and give back.

use std::sync::atomic::Ordering::SeqCst;

use super::primitives::AtomicU64;

/// Invariant: `used` is the sum of the shards' weights and of all credits. It exceeds `capacity`
/// only while a resize is evicting.
#[repr(align(128))]
pub(super) struct Budget {
    pub(super) capacity: AtomicU64,
    used: AtomicU64,
}

impl Budget {
    pub(super) fn new(capacity: usize) -> Self {
        Self { capacity: AtomicU64::new(capacity as u64), used: AtomicU64::new(0) }
    }

    #[inline]
    pub(super) fn capacity(&self) -> u64 {
        self.capacity.load(SeqCst)
    }

    #[inline]
    pub(super) fn used(&self) -> u64 {
        self.used.load(SeqCst)
    }
}

/// A part of the budget that is taken but not yet filled. What is left of it goes back on drop.
pub(super) struct Credit<'a> {
    budget: &'a Budget,
    pub(super) amount: u64,
}

impl<'a> Credit<'a> {
    #[inline]
    pub(super) fn new(budget: &'a Budget) -> Self {
        Self { budget, amount: 0 }
    }

    /// Takes what is free, until it has `wanted`, and says whether it has. In a full cache this
    /// only reads.
    #[inline]
    pub(super) fn top_up(&mut self, wanted: u64) -> bool {
        let (budget, mut taken) = (self.budget, 0);
        let took = budget.used.fetch_update(SeqCst, SeqCst, |used| {
            taken = wanted.saturating_sub(self.amount).min(budget.capacity().saturating_sub(used));
            (taken > 0).then_some(used + taken)
        });
        match took {
            // A resize has come in between, and may have stopped evicting already.
            Ok(before) if before + taken > budget.capacity() => {
                _ = budget.used.fetch_sub(taken, SeqCst)
            }
            _ => self.amount += taken,
        }
        self.amount >= wanted
    }
}

impl Drop for Credit<'_> {
    #[inline]
    fn drop(&mut self) {
        if self.amount > 0 {
            self.budget.used.fetch_sub(self.amount, SeqCst);
        }
    }
}
