//! The format of the traces published with the ARC algorithm.

use std::ops::Range;

use crate::batch::Batch;
use crate::error::Error;
use crate::input::keys::decimal;
use crate::input::lines::{Lines, excerpt, is_filler};
use crate::source::{BATCH_LEN, Reader, Source};

/// The most blocks that one line of an ARC trace may claim: 2²⁴.
pub const MAX_BLOCKS_PER_LINE: u64 = 1 << 24;

pub(super) fn open(lines: Lines) -> Reader {
    Reader::new(ArcReader { lines, blocks: 0..0 }, "an ARC trace, a run of blocks a line")
}

struct ArcReader {
    lines: Lines,
    /// What is left of the latest line.
    blocks: Range<u64>,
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
