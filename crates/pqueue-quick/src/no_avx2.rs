//! Stands in for `avx2` on other targets.

use core::ops::Range;

use crate::block::{Block, Item};

/// This has no values, so the code that takes one is never reached.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Avx2 {}

impl Avx2 {
    pub(crate) fn detect() -> Option<Self> {
        None
    }

    pub(crate) fn level(self, _: &[i64], _: i64) -> usize {
        match self {}
    }

    pub(crate) fn partition(
        self,
        _: &mut Block,
        _: Range<usize>,
        _: usize,
        _: &mut Block,
        _: i64,
    ) -> usize {
        match self {}
    }

    pub(crate) fn sort(self, _: &Block, _: &mut [Item]) {
        match self {}
    }
}
