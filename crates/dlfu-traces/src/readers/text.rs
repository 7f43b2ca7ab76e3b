//! A key a line.

use crate::batch::Batch;
use crate::error::Error;
use crate::input::keys::Keys;
use crate::input::lines::{Lines, is_filler};
use crate::source::{BATCH_LEN, Reader, Source};

pub(super) fn open(lines: Lines) -> Reader {
    Reader::new(TextReader { lines, keys: Keys::default() }, "text, a key a line")
}

struct TextReader {
    lines: Lines,
    keys: Keys,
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
