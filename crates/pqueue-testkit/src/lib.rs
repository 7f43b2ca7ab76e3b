//! The conformance suite for `pqueue` backends.
//!
//! One line in a test file checks a backend through both interfaces:
//!
//! ```text
//! pqueue_testkit::conformance!(my_crate::MyQueue);
//! ```
//!
//! It runs seeded sequences of every operation against a naive model, with ties, stale handles and
//! extreme priorities, and calls the backend's own [`validate`](pqueue_core::Order::validate)
//! after each step. A failing sequence is shrunk before it is shown, and one that hangs is shown
//! after 15 to 30 seconds. The model ranks priorities by the backend's
//! [`compare`](pqueue_core::Order::compare), which is how an inexact queue declares its rank. Longer
//! runs look for faults that need many entries or many calls.
#![forbid(unsafe_code)]

mod dict_model;
mod faults;
mod large;
mod model;
mod ops;
mod panics;
mod queue_model;
mod watchdog;

pub use dict_model::check_dict;
pub use faults::check_faults;
pub use large::{Counted, check_large, check_logarithmic};
pub use panics::{Fragile, check_panicking_keys, check_panicking_priorities};
pub use queue_model::check_queue;

#[doc(hidden)]
pub use {pqueue_core::Keyed, std::string::String};

/// Defines the conformance tests for a queue type that takes `<K, P>`.
///
/// - `conformance!(MyQueue)` also requires the order to be exact.
/// - `conformance!(MyQueue, logarithmic)` is for a heap, and also limits its comparisons.
/// - `conformance!(MyQueue, coarse)` allows the rank that the queue declares.
/// - `conformance!(MyQueue, coarse, numeric)` is for one whose priorities must be numbers.
#[macro_export]
macro_rules! conformance {
    ($($queue:ident)::+) => {
        $crate::conformance!($($queue)::+, coarse);

        #[test]
        fn ranks_priorities_exactly() {
            $crate::check_exact::<$($queue)::+<u32, f64>>();
        }
    };
    ($($queue:ident)::+, logarithmic) => {
        $crate::conformance!($($queue)::+);

        #[test]
        fn takes_logarithmically_many_comparisons() {
            $crate::check_logarithmic::<$($queue)::+<u32, $crate::Counted>>();
        }
    };
    ($($queue:ident)::+, coarse) => {
        $crate::conformance!($($queue)::+, coarse, numeric);

        #[test]
        fn survives_panicking_priorities() {
            $crate::check_panicking_priorities::<$($queue)::+<u32, $crate::Fragile>>();
        }
    };
    ($($queue:ident)::+, coarse, numeric) => {
        #[test]
        fn follows_the_model_by_handle() {
            $crate::check_queue::<$($queue)::+<u32, f64>>();
        }

        #[test]
        fn follows_the_model_by_key() {
            $crate::check_dict::<$crate::Keyed<$($queue)::+<$crate::String, f64>>>();
        }

        #[test]
        fn follows_the_model_when_large_or_long_lived() {
            $crate::check_large::<$($queue)::+<u32, f64>>();
        }

        #[test]
        fn avoids_the_known_faults() {
            $crate::check_faults::<$($queue)::+<u32, f64>>();
        }

        #[test]
        fn survives_panicking_keys() {
            $crate::check_panicking_keys::<$($queue)::+<$crate::Fragile, f64>>();
        }
    };
}

/// Panics unless `Q` declares the rank of `<` itself, down to neighbouring floats.
pub fn check_exact<Q: pqueue_core::PQueue<Priority = f64>>() {
    for a in ops::EXTREMES {
        for b in ops::EXTREMES.into_iter().chain([next_up(a)]) {
            assert_eq!(Some(Q::compare(&a, &b)), a.partial_cmp(&b), "rank of {a:e} and {b:e}");
        }
    }
}

/// `f64::next_up` of a number, which Rust 1.85 lacks.
fn next_up(number: f64) -> f64 {
    match number {
        f64::INFINITY => number,
        0.0 => f64::from_bits(1),
        ..0.0 => f64::from_bits(number.to_bits() - 1),
        _ => f64::from_bits(number.to_bits() + 1),
    }
}
