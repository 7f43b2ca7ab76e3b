//! One thing to measure.

use std::fmt;
use std::path::PathBuf;

use serde::{Deserialize, Serialize};

/// What identifies a row of the results.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash, PartialOrd, Ord, Serialize, Deserialize)]
pub(crate) struct Id {
    pub(crate) suite: String,
    pub(crate) subject: String,
    pub(crate) workload: String,
    pub(crate) size: usize,
    pub(crate) operation: String,
    pub(crate) policy: Option<String>,
    pub(crate) threads: usize,
}

impl Id {
    /// The subject, and its policy if that tells more.
    pub(crate) fn contender(&self) -> String {
        match &self.policy {
            Some(policy) if *policy != self.subject => format!("{} {policy}", self.subject),
            _ => self.subject.clone(),
        }
    }
}

impl fmt::Display for Id {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { suite, workload, size, operation, threads, .. } = self;
        write!(
            f,
            "{suite} {operation}, {} at {size}: {}",
            dlfu_sim::table::plain(workload),
            self.contender()
        )?;
        if *threads > 1 { write!(f, ", {threads} threads") } else { Ok(()) }
    }
}

/// A case, as it is passed to the process that measures it.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Case {
    pub(crate) id: Id,
    /// The file of the requests or calls that it replays, if any.
    pub(crate) requests: Option<PathBuf>,
    /// Whether those come from a user's file.
    pub(crate) real_trace: bool,
    /// Whether instructions and misses are counted too.
    pub(crate) counted: bool,
    /// The operations in a batch, if the subject is too slow to be measured in full.
    pub batch: Option<usize>,
}

impl Case {
    /// The environment variable that holds a case as JSON.
    pub const VARIABLE: &str = "DLFU_BENCH_CASE";
    /// The environment variable that names the file for a measuring process's answer.
    pub const OUTPUT_VARIABLE: &str = "DLFU_BENCH_OUTPUT";
}
