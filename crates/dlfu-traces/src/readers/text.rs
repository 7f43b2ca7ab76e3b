//! A key a line.

use crate::error::Error;
use crate::input::comments::is_comment;
use crate::input::lines::{Lines, is_filler};
use crate::options::ReadOptions;
use crate::rows::omissions::Tolerance;
use crate::rows::sink::{Event, OptionalFields, Parser, Sink};
use crate::source::Reader;

pub(super) fn open(lines: Lines, has_comments: bool, options: &ReadOptions) -> Reader {
    Sink::new(OptionalFields::default(), Tolerance::None, options)
        .into_reader(Text { lines, has_comments }, "text, a key a line")
}

struct Text {
    lines: Lines,
    has_comments: bool,
}

impl Parser for Text {
    #[inline]
    fn step(&mut self, sink: &mut Sink) -> Result<bool, Error> {
        let Some((line, _)) = self.lines.next()? else { return Ok(false) };
        if self.has_comments && is_comment(line) {
            sink.omissions.comments += 1;
        } else if !is_filler(line) {
            sink.add(line.trim_ascii(), Event::default());
        }
        Ok(true)
    }
}
