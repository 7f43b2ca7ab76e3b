//! Time, and when entries expire. It never knows counts.

mod clock;
mod deadlines;
mod lock;
mod system;
mod timeline;

pub use clock::{Clock, ManualClock};
pub(crate) use deadlines::{Deadline, Deadlines};
pub(crate) use timeline::{NEVER, Nanos, Now, Precision, Timeline, nanos};
#[cfg(feature = "serde")]
pub(crate) use timeline::{after, span};
