//! What every reader and workload implements.

use crate::batch::Batch;
use crate::error::Error;

/// Small enough that a batch stays in the processor's cache while policies replay it.
pub(crate) const BATCH_LEN: usize = 1 << 15;

/// How many keys are kept to show how a file was read.
pub(crate) const FIRST_KEYS: usize = 3;

/// Where a trace's requests come from.
pub(crate) trait Source: Send {
    /// Adds up to `BATCH_LEN` requests to an empty batch; none only at the end. Sizes are given for
    /// all requests or for none, and so are costs.
    fn fill(&mut self, batch: &mut Batch) -> Result<(), Error>;

    /// The first keys as the file spells them. `None` if it spells them as their numbers.
    fn first_keys(&self) -> Option<Vec<String>> {
        None
    }

    /// What was left out so far, in words.
    fn remarks(&self) -> Vec<String> {
        Vec::new()
    }
}

/// An input that is open for reading.
pub(crate) struct Reader {
    pub(crate) source: Box<dyn Source>,
    /// What the input was taken for, in words.
    pub(crate) description: String,
}

impl Reader {
    pub(crate) fn new(source: impl Source + 'static, description: impl Into<String>) -> Self {
        Self { source: Box::new(source), description: description.into() }
    }
}
