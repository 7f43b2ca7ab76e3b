//! The format of the traces published with the ARC algorithm.

use std::ops::Range;

use crate::keys::decimal;
use crate::lines::{Lines, excerpt};
use crate::text::is_filler;
use crate::trace::{BATCH_LEN, Source};
use crate::{Batch, Error};

/// The most blocks that one line of an ARC trace may claim: 2²⁴.
pub const MAX_BLOCKS_PER_LINE: u64 = 1 << 24;

pub(crate) struct ArcReader {
    lines: Lines,
    /// What is left of the latest line.
    blocks: Range<u64>,
}

impl ArcReader {
    pub(crate) fn new(lines: Lines) -> Self {
        Self { lines, blocks: 0..0 }
    }
}

fn parse(line: &[u8], number: u64) -> Result<Range<u64>, Error> {
    let mut fields = line.split(u8::is_ascii_whitespace).filter(|f| !f.is_empty()).map(decimal);
    let [Some(Some(first)), Some(Some(count)), Some(_), Some(_), None] =
        [(); 5].map(|()| fields.next())
    else {
        let expected = "four numbers: first block, number of blocks, unused, request number";
        return Err(Error::line(
            number,
            format!(
                "an ARC line is {expected}; found {}. Use --skip-lines or --format if it is not ARC",
                excerpt(line)
            ),
        ));
    };
    if count > MAX_BLOCKS_PER_LINE {
        let problem = format!("{count} blocks are over the limit of {MAX_BLOCKS_PER_LINE} a line");
        return Err(Error::line(number, problem));
    }
    let end = first.checked_add(count);
    Ok(first..end.ok_or_else(|| Error::line(number, "the blocks run past the limit of 64 bits"))?)
}

impl Source for ArcReader {
    fn fill(&mut self, batch: &mut Batch) -> Result<(), Error> {
        loop {
            batch.keys.extend(self.blocks.by_ref().take(BATCH_LEN - batch.keys.len()));
            if batch.keys.len() == BATCH_LEN {
                return Ok(());
            }
            let Some((line, number)) = self.lines.next()? else { return Ok(()) };
            if !is_filler(line) {
                self.blocks = parse(line, number)?;
            }
        }
    }
}
