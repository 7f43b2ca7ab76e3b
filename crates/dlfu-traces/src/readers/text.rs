//! A key a line.

use crate::error::Error;
use crate::input::lines::{Lines, Preview, is_filler};
use crate::options::ReadOptions;
use crate::rows::omissions::Tolerance;
use crate::rows::sink::{Event, OptionalFields, Parser, Sink};
use crate::source::Reader;

pub(super) fn open(lines: Lines, has_comments: bool, options: &ReadOptions) -> Reader {
    Sink::new(OptionalFields::default(), Tolerance::None, options)
        .into_reader(Text { lines, has_comments }, "text, a key a line")
}

/// Whether lines that look like comments are comments. They are keys if most lines look so.
pub(super) fn has_comments(first: &Preview) -> bool {
    let below_top = first.iter().skip_while(|(_, line)| is_comment(line));
    below_top.clone().filter(|(_, line)| is_comment(line)).count() * 2 < below_top.count()
}

/// A word like `#rust` or `#ff0000` may well be a key.
#[inline]
fn is_comment(line: &[u8]) -> bool {
    line.starts_with(b"#") && (line.contains(&b' ') || !line.iter().any(u8::is_ascii_alphanumeric))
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
