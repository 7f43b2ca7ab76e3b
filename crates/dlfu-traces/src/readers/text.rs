//! A key a line.

use crate::error::Error;
use crate::input::lines::{Lines, is_filler};
use crate::options::ReadOptions;
use crate::rows::omissions::Tolerance;
use crate::rows::sink::{Event, OptionalFields, Parser, Sink};
use crate::source::Reader;

pub(super) fn open(lines: Lines, options: &ReadOptions) -> Reader {
    Sink::new(OptionalFields::default(), Tolerance::None, options)
        .into_reader(Text(lines), "text, a key a line")
}

struct Text(Lines);

impl Parser for Text {
    #[inline]
    fn step(&mut self, sink: &mut Sink) -> Result<bool, Error> {
        let Some((line, _)) = self.0.next()? else { return Ok(false) };
        if !is_filler(line) {
            sink.add(line.trim_ascii(), Event::default());
        }
        Ok(true)
    }
}
