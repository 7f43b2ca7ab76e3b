//! What every reader and workload implements.

use crate::batch::Batch;
use crate::error::Error;

/// Small enough that a batch stays in the processor's cache while policies replay it.
pub(crate) const BATCH_LEN: usize = 1 << 15;

/// Where a trace's requests come from.
pub(crate) trait Source: Send {
    /// Adds up to `BATCH_LEN` requests to an empty batch; none only at the end. Sizes are given for
    /// all requests or for none, and so are costs.
    fn fill(&mut self, batch: &mut Batch) -> Result<(), Error>;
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
