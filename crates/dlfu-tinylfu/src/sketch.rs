use std::fmt;

use crate::counters::{Counters, places};

/// Estimates how often each item was added, in far less memory than a map. An item is a hash.
///
/// An estimate is never below the true count, until that reaches the counters' [`cap`](Self::cap).
pub trait Sketch {
    /// Counts one occurrence.
    fn add(&mut self, item: u64);
    /// How often `item` was added, or more.
    fn estimate(&self, item: u64) -> u32;
    /// Halves every counter, rounding down.
    fn halve(&mut self);
    /// Where the counters stop.
    fn cap(&self) -> u32;
}

macro_rules! sketch {
    ($type:ty, |$sketch:ident, $item:ident| $ceiling:expr) => {
        impl Sketch for $type {
            #[inline]
            fn add(&mut self, $item: u64) {
                let $sketch = self;
                let ceiling = $ceiling;
                $sketch.places($item).for_each(|place| $sketch.counters.raise(place, ceiling));
            }

            #[inline]
            fn estimate(&self, item: u64) -> u32 {
                self.places(item).map(|place| self.counters.get(place)).min().unwrap_or(0)
            }

            fn halve(&mut self) {
                self.counters.halve();
            }

            fn cap(&self) -> u32 {
                self.counters.cap()
            }
        }
    };
}

macro_rules! bloom {
    ($(#[$doc:meta])* $name:ident) => {
        $(#[$doc])*
        #[derive(Clone, Debug)]
        pub struct $name {
            counters: Counters,
            hashes: usize,
        }

        impl $name {
            /// `counters` counters that stop at `cap`, of which an item has `hashes`. Each of the
            /// three is taken as at least 1.
            pub fn new(counters: usize, hashes: usize, cap: u32) -> Self {
                Self { counters: Counters::new(counters, cap), hashes: hashes.max(1) }
            }

            #[inline]
            fn places(&self, item: u64) -> impl Iterator<Item = usize> + use<> {
                places(item, self.hashes, self.counters.len())
            }
        }
    };
}

bloom! {
    /// A counting Bloom filter: an item raises several counters of one array.
    ///
    /// ```
    /// use dlfu_tinylfu::{CountingBloom, Sketch};
    ///
    /// let mut sketch = CountingBloom::new(1_000, 4, 15);
    /// (0..20).for_each(|_| sketch.add(7));
    /// assert_eq!((sketch.estimate(7), sketch.estimate(8)), (15, 0));
    /// ```
    CountingBloom
}
sketch!(CountingBloom, |sketch, item| u32::MAX);

bloom! {
    /// A [`CountingBloom`] in which an item raises only the lowest of its counters. The others are
    /// too high already, so estimates stay closer.
    ///
    /// ```
    /// use dlfu_tinylfu::{MinimalIncrement, Sketch};
    ///
    /// let mut sketch = MinimalIncrement::new(1_000, 4, 15);
    /// (0..3).for_each(|_| sketch.add(7));
    /// assert_eq!(sketch.estimate(7), 3);
    /// ```
    MinimalIncrement
}
sketch!(MinimalIncrement, |sketch, item| sketch.estimate(item).saturating_add(1));

/// The count-min sketch of Cormode and Muthukrishnan: an item raises one counter in each row.
///
/// ```
/// use dlfu_tinylfu::CountMin;
///
/// let sketch = CountMin::with_error(0.001, 0.01, u32::MAX)?;
/// assert_eq!((sketch.width(), sketch.depth()), (2_719, 5));
/// # Ok::<(), dlfu_tinylfu::SketchError>(())
/// ```
#[derive(Clone, Debug)]
pub struct CountMin {
    counters: Counters,
    width: usize,
    depth: usize,
}

impl CountMin {
    /// A sketch whose estimate, after N additions, is more than `epsilon` × N too high with a
    /// probability of at most `delta`. It is ⌈e/ε⌉ wide and ⌈ln 1/δ⌉ deep, and its counters stop at
    /// `cap`.
    ///
    /// Fails unless both are between 0 and 1 and need at most 2³¹ counters.
    pub fn with_error(epsilon: f64, delta: f64, cap: u32) -> Result<Self, SketchError> {
        let (width, depth) = ((std::f64::consts::E / epsilon).ceil(), (-delta.ln()).ceil());
        let is_share = |value: f64| value > 0.0 && value < 1.0;
        if !(is_share(epsilon) && is_share(delta) && width * depth <= f64::from(1_u32 << 31)) {
            return Err(SketchError { epsilon, delta });
        }
        let (width, depth) = (width as usize, depth as usize);
        Ok(Self { counters: Counters::new(width * depth, cap), width, depth })
    }

    /// The number of counters in a row.
    pub fn width(&self) -> usize {
        self.width
    }

    /// The number of rows.
    pub fn depth(&self) -> usize {
        self.depth
    }

    #[inline]
    fn places(&self, item: u64) -> impl Iterator<Item = usize> + use<> {
        let width = self.width;
        places(item, self.depth, width).enumerate().map(move |(row, column)| row * width + column)
    }
}
sketch!(CountMin, |sketch, item| u32::MAX);

/// Bounds of error for which no [`CountMin`] can be made.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct SketchError {
    epsilon: f64,
    delta: f64,
}

impl fmt::Display for SketchError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { epsilon, delta } = self;
        write!(
            f,
            "ε = {epsilon} and δ = {delta} must lie between 0 and 1, and need at most 2³¹ counters"
        )
    }
}

impl std::error::Error for SketchError {}
