//! The one list of backends. The simulator and the benchmarks both take theirs from here.

use std::any::TypeId;
use std::fmt;
use std::str::FromStr;

use pqueue_core::{Backend, Order};

use crate::Error;

macro_rules! backends {
    ($($name:literal => $backend:ty,)*) => {
        impl BackendKind {
            /// Every backend.
            pub const ALL: &[Self] = &[$(Self($name)),*];

            /// Calls `visitor` with this backend's type.
            pub fn visit<V: BackendVisitor>(self, visitor: V) -> V::Output {
                match self.0 {
                    $($name => visitor.visit::<$backend>(),)*
                    _ => unreachable!("a kind is only made from this list"),
                }
            }
        }

        impl Default for BackendKind {
            /// The library's default.
            fn default() -> Self {
                let types = [$(TypeId::of::<$backend>()),*];
                let default = types.iter().position(|&id| id == TypeId::of::<dlfu::DefaultBackend>());
                Self::ALL[default.expect("the default backend is listed")]
            }
        }
    };
}

backends! {
    "binheap" => pqueue_binheap::BinHeap,
    "cdlist" => pqueue_cdlist::CursorList,
    "idxlist" => pqueue_idxlist::IndexList,
    "idxlist16" => pqueue_idxlist::IndexList16,
    "deque" => pqueue_deque::BucketDeque,
    "sorted-vec" => pqueue_vector::SortedVec,
    "scan-vec" => pqueue_vector::ScanVec,
    "fifo" => pqueue_fifo::Fifo,
    "wheel" => pqueue_wheel::Wheel,
    "quick" => pqueue_quick::QuickHeap,
}

/// A backend that takes every type of priority that the tools use.
pub trait AnyBackend: Backend<f32, Order: Send> + Backend<f64, Order: Send> + 'static {}

impl<B> AnyBackend for B where B: Backend<f32, Order: Send> + Backend<f64, Order: Send> + 'static {}

/// Code that is generic over a backend which is only known at run time.
pub trait BackendVisitor {
    /// What the code returns.
    type Output;

    /// Runs the code for `B`.
    fn visit<B: AnyBackend>(self) -> Self::Output;
}

/// A backend, by name.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct BackendKind(&'static str);

struct Properties;

impl BackendVisitor for Properties {
    type Output = (bool, usize);

    fn visit<B: AnyBackend>(self) -> (bool, usize) {
        let neighbours = <B as Backend<f64>>::Order::compare(&1.0, &1_f64.next_up());
        (neighbours.is_lt(), <B as Backend<f64>>::Order::MAX_LEN)
    }
}

impl BackendKind {
    /// The name that [`FromStr`] takes.
    pub fn name(self) -> &'static str {
        self.0
    }

    /// Whether it tells all priorities apart. All exact backends evict alike.
    pub fn is_exact(self) -> bool {
        self.visit(Properties).0
    }

    /// The most entries that it holds.
    pub fn max_len(self) -> usize {
        self.visit(Properties).1
    }
}

impl FromStr for BackendKind {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self, Error> {
        let found = Self::ALL.iter().find(|kind| kind.0.eq_ignore_ascii_case(name));
        found
            .copied()
            .ok_or_else(|| Error::unknown("backend", name, Self::ALL.iter().map(|kind| kind.0)))
    }
}

impl fmt::Display for BackendKind {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.0)
    }
}
