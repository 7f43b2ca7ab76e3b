//! A recorded list of calls on a queue by key: a user's, or those that the cache makes.

use serde::{Deserialize, Serialize};

/// One call. Keys are dense from 0, priorities are never NaN, and the lowest is the top.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) enum Call {
    /// Adds a key that is not in the queue.
    Push(u32, f64),
    /// Moves a key that is in the queue.
    Set(u32, f64),
    /// Takes out a key that is in the queue.
    Remove(u32),
    /// Takes out the top of a queue that is not empty.
    Pull,
    /// Reads the top of a queue that is not empty.
    Peek,
}

/// Calls that are valid in this order on an exact and stable queue, which starts empty.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct CallTrace {
    pub(crate) calls: Vec<Call>,
    /// Every key is below this.
    pub(crate) keys: usize,
    /// The most entries that the queue holds at once.
    pub(crate) peak: usize,
}
