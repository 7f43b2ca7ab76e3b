//! The flags that say what a log means, where the log itself does not.

use clap::{Args, ValueEnum};

#[derive(Args, Clone, Default)]
pub(crate) struct Options {
    /// With --ops: which priority leaves first, if the log does not show it
    #[arg(long = "ops-order", id = "ops_order", value_name = "ORDER", requires = "ops")]
    pub(super) first: Option<First>,
    /// With --ops: what a push of a queued key does, if the log does not show it
    #[arg(long = "ops-repeated", id = "ops_repeated", value_name = "MEANING", requires = "ops")]
    pub(super) repeated: Option<Repeated>,
    /// With --ops: the field that holds the key, by name or by position from 1
    #[arg(long = "ops-key", id = "ops_key", value_name = "FIELD", requires = "ops")]
    pub(super) key: Option<String>,
    /// With --ops: the field that holds the priority, by name or by position from 1
    #[arg(long = "ops-priority", id = "ops_priority", value_name = "FIELD", requires = "ops")]
    pub(super) priority: Option<String>,
}

#[derive(Clone, Copy, Debug, PartialEq, ValueEnum)]
pub(super) enum First {
    Lowest,
    Highest,
}

#[derive(Clone, Copy, Debug, PartialEq, ValueEnum)]
pub(super) enum Repeated {
    /// It changes the key's priority
    Update,
    /// It adds another entry
    Duplicate,
}
