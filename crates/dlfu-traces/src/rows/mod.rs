//! What a row of text means, whatever its format: its operation, time and key, and whether it may
//! be left out. None of it knows a reader.

pub(crate) mod clock;
pub(crate) mod columns;
pub(crate) mod heading;
pub(crate) mod http;
pub(crate) mod key_check;
pub(crate) mod key_guess;
pub(crate) mod omissions;
pub(crate) mod operations;
pub(crate) mod server;
pub(crate) mod sink;
pub(crate) mod stamps;
