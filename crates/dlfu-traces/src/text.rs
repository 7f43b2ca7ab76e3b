//! A key a line.

use crate::keys::Keys;
use crate::lines::Lines;
use crate::trace::{BATCH_LEN, Source};
use crate::{Batch, Error};

pub(crate) struct TextReader {
    lines: Lines,
    keys: Keys,
}

impl TextReader {
    pub(crate) fn new(lines: Lines) -> Self {
        Self { lines, keys: Keys::default() }
    }
}

/// Whether a line is blank, the `*` that the LIRS traces use as a marker, or DOS's end of file.
#[inline]
pub(crate) fn is_filler(line: &[u8]) -> bool {
    matches!(line.trim_ascii(), b"" | b"*" | b"\x1a")
}

impl Source for TextReader {
    fn fill(&mut self, batch: &mut Batch) -> Result<(), Error> {
        while batch.keys.len() < BATCH_LEN {
            let Some((line, _)) = self.lines.next()? else { break };
            let line = line.trim_ascii();
            if !is_filler(line) {
                batch.keys.push(self.keys.number(line));
            }
        }
        Ok(())
    }
}
