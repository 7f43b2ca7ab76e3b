//! The instruments that run a case: criterion for time, and callgrind for counts.

mod counting;
mod process;
mod timing;

pub(crate) use counting::{count, counting_program};
pub(crate) use timing::{Status, Timing, time, work};
