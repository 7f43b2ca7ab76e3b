//! One module a policy.

mod arc;
mod belady;
mod dlfu;
mod lru;

pub use self::dlfu::DlfuOptions;
pub(crate) use arc::Arc;
pub(crate) use belady::Belady;
pub(crate) use lru::Lru;
