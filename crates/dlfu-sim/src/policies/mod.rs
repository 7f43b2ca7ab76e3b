//! One module a policy, or a family of them.

mod arc;
mod belady;
mod counters;
mod dlfu;
mod exact;
mod lru;
mod tinylfu;

pub use self::dlfu::DlfuOptions;
pub(crate) use arc::Arc;
pub(crate) use belady::Belady;
pub(crate) use counters::{Counter, CounterOptions};
pub(crate) use exact::Exact;
pub(crate) use lru::SizedLru;
