//! The results for people, for programs, or as a chart.

mod cautions;
mod plot;
mod prose;
mod records;
mod tables;
mod units;

pub(crate) use plot::plot;
pub(crate) use records::{csv, json};
pub(crate) use tables::text;
