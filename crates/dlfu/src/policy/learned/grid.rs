//! Tables of numbers by age and class. The model works on all classes at once, in vectors.

use core::array::from_fn;
use core::ops::{Add, AddAssign, Div, Index, IndexMut, Mul, Sub};

use super::state::{BUCKETS, CLASSES, Wait, bucket};
use crate::simd::floats;

/// A number for each class. Arithmetic applies to each class by itself.
#[derive(Clone, Copy)]
#[repr(align(16))]
pub(super) struct Row(pub(super) [f32; CLASSES]);

/// A row for each bucket of age.
pub(super) type Grid = [Row; BUCKETS];

/// A number for each bucket of age.
pub(super) type Column = [f32; BUCKETS];

pub(super) const ZERO: Row = Row::all(0.0);
pub(super) const ONE: Row = Row::all(1.0);
pub(super) const EMPTY: Grid = [ZERO; BUCKETS];

/// Adds `weight` to the cell of a wait.
#[cfg_attr(not(debug_assertions), inline(always))]
pub(super) fn record(grid: &mut Grid, wait: Wait, weight: f32) {
    grid[bucket(wait.age)][wait.class] += weight;
}

/// The sums of the `N` classes from `first` on.
pub(super) fn sum_of_columns<const N: usize>(grid: &Grid, first: usize) -> Column {
    from_fn(|at| grid[at].0[first..][..N].iter().sum())
}

pub(super) fn fill_columns<const N: usize>(grid: &mut Grid, first: usize, column: &Column) {
    for (row, &number) in grid.iter_mut().zip(column) {
        row.0[first..][..N].fill(number);
    }
}

impl Row {
    pub(super) const fn all(number: f32) -> Self {
        Self([number; CLASSES])
    }

    #[inline]
    pub(super) fn sum(rows: &[Self]) -> Self {
        rows.iter().fold(ZERO, |sum, &row| sum + row)
    }

    /// The sum over the classes.
    #[inline]
    pub(super) fn total(self) -> f32 {
        let quarter: [f32; 4] =
            from_fn(|at| self[at] + self[at + 4] + self[at + 8] + self[at + 12]);
        quarter.iter().sum()
    }

    #[inline]
    pub(super) fn max(self, other: Self) -> Self {
        Self(floats::max(self.0, other.0))
    }

    #[inline]
    pub(super) fn min(self, other: Self) -> Self {
        Self(floats::min(self.0, other.0))
    }
}

macro_rules! operators {
    ($($trait:ident::$method:ident),*) => {$(
        impl $trait for Row {
            type Output = Self;

            #[inline]
            fn $method(self, other: Self) -> Self {
                Self(floats::$method(self.0, other.0))
            }
        }
    )*};
}

operators!(Add::add, Sub::sub, Mul::mul, Div::div);

impl AddAssign for Row {
    #[inline]
    fn add_assign(&mut self, other: Self) {
        *self = *self + other;
    }
}

impl Index<usize> for Row {
    type Output = f32;

    #[inline]
    fn index(&self, class: usize) -> &f32 {
        &self.0[class]
    }
}

impl IndexMut<usize> for Row {
    #[inline]
    fn index_mut(&mut self, class: usize) -> &mut f32 {
        &mut self.0[class]
    }
}
