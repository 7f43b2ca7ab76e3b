//! One module a policy, or a family of them.

mod arc;
mod belady;
mod counters;
mod dlfu;
mod exact;
mod lists;
mod lru;
#[cfg(feature = "peers")]
mod peers;
mod s3fifo;
mod sieve;
mod tinylfu;

pub use self::dlfu::DlfuOptions;
pub(crate) use arc::Arc;
pub(crate) use belady::Belady;
pub(crate) use counters::{Counter, CounterOptions};
pub(crate) use exact::Exact;
pub(crate) use lru::Lru;
#[cfg(feature = "peers")]
pub(crate) use peers::{Moka, QuickCache};
pub(crate) use s3fifo::S3Fifo;
pub(crate) use sieve::Sieve;
