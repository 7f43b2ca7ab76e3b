//! HTTP requests in any format: where a row has them, and what a cache would do with each.
//!
//! Rows with the same columns throughout are read by [`columns`]. All others are read by [`log`],
//! which has a `finder` search each line or record. Both hand their requests to `exchanges`.

pub(crate) mod columns;
mod exchanges;
mod finder;
mod labels;
pub(crate) mod log;
pub(crate) mod names;
mod positions;
mod request_line;
mod shapes;
mod sizes;
mod values;
mod words;
