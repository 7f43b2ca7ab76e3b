//! The instruments that run a case: criterion for time, and callgrind for counts.

mod building;
mod counted;
mod counting;
mod noise;
mod process;
mod sampling;
mod timing;

pub(crate) use building::vector_program;
pub use counted::run_counted;
pub(crate) use counting::{count, counting_program};
pub(crate) use noise::steadiest;
pub(crate) use sampling::work;
pub(crate) use timing::{Status, Timing, time};
