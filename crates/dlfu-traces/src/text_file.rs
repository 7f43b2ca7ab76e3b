use std::fmt;
use std::fs::File;
use std::path::Path;

use crate::error::Error;
use crate::input::decompress::decompress;
use crate::input::encoding::{as_text, is_binary};
use crate::input::fields::Fields;
use crate::input::lines::{Lines, MAX_LINE_BYTES};

/// The lines and fields of a text file that is not a trace, read as those of traces are.
///
/// The file may be compressed, may be UTF-16, and may have any line ending. Other text is handed
/// over as the bytes that it is.
pub struct TextFile {
    lines: Lines,
    line: Vec<u8>,
    delimiter: u8,
    fields: Fields,
}

impl TextFile {
    /// Opens a file, and finds its compression and encoding by its content.
    pub fn open(path: impl AsRef<Path>) -> Result<Self, Error> {
        let (input, _) = decompress(Box::new(File::open(path)?))?;
        let lines = Lines::new(as_text(input)?.0);
        Ok(Self { lines, line: Vec::new(), delimiter: b',', fields: Fields::new(b',') })
    }

    /// Moves to the next line. Returns its number, from 1, and its text, without the spaces round it.
    ///
    /// Binary data and a line of more than [`MAX_LINE_BYTES`] are errors. After an error, discard
    /// what was read.
    pub fn next_line(&mut self) -> Result<Option<(u64, &[u8])>, Error> {
        let Some((line, number)) = self.lines.next_unchecked()? else { return Ok(None) };
        if is_binary(line) {
            return Err(Error::line(number, "binary data; the file is damaged, or is not text"));
        }
        line.clone_into(&mut self.line);
        Ok(Some((number, &self.line)))
    }

    /// The fields of the present line, trimmed, and unquoted as in CSV.
    ///
    /// A space as `delimiter` stands for any run of spaces and tabs. With any other, a quoted field
    /// may run over several lines, which are then passed.
    pub fn fields(&mut self, delimiter: u8) -> Result<Vec<&[u8]>, Error> {
        if delimiter != self.delimiter {
            (self.delimiter, self.fields) = (delimiter, Fields::new(delimiter));
        }
        if delimiter == b' ' {
            space_unquoted_tabs(&mut self.line);
        }
        let start = self.lines.number();
        while !self.fields.split(&self.line) {
            if self.fields.size() > MAX_LINE_BYTES {
                let problem =
                    format!("a quote is not closed within {MAX_LINE_BYTES} bytes (1 MiB)");
                return Err(Error::line(start, problem));
            }
            if delimiter == b' ' || self.next_line()?.is_none() {
                return Err(Error::line(start, "a quote is not closed"));
            }
        }
        Ok(self.fields.iter().collect())
    }
}

/// A line with quotes is split at one byte only.
fn space_unquoted_tabs(line: &mut [u8]) {
    let mut quoted = false;
    for byte in line {
        quoted ^= *byte == b'"';
        if *byte == b'\t' && !quoted {
            *byte = b' ';
        }
    }
}

impl fmt::Debug for TextFile {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "TextFile(at line {})", self.lines.number())
    }
}
