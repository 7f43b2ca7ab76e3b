//! The results for people, for programs, or as a chart.

mod plot;
mod prose;
mod records;
mod tables;

pub(crate) use plot::plot;
pub(crate) use records::{csv, json};
pub(crate) use tables::text;
