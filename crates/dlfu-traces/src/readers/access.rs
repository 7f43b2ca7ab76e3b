//! Logs of HTTP requests in lines of text, in the common format or in any other.

use crate::error::Error;
use crate::input::lines::{Lines, MAX_LINE_BYTES, is_filler};
use crate::options::ReadOptions;
use crate::rows::http::log::{HttpLog, SAMPLE_LEN};
use crate::rows::sink::{Parser, Sink};
use crate::source::Reader;

/// `keys` is how many different keys the lines have if they are read as a table.
pub(super) fn is_start(lines: &mut Lines, keys: usize) -> Result<bool, Error> {
    let log = prepare(lines, &ReadOptions::default())?;
    Ok(log.is_likely() && !log.yields_to(keys))
}

pub(super) fn open(mut lines: Lines, options: &ReadOptions) -> Result<Reader, Error> {
    let log = prepare(&mut lines, options)?;
    let (sink, description) = log.sink(options)?;
    Ok(sink.into_reader(AccessLog { lines, log }, format!("an access log, {description}")))
}

fn prepare(lines: &mut Lines, options: &ReadOptions) -> Result<HttpLog, Error> {
    let (mut ahead, mut sample) = (lines.look_ahead(2 * MAX_LINE_BYTES)?, Vec::new());
    // A fault is left for the reader to meet.
    while sample.len() < SAMPLE_LEN
        && let Ok(Some((line, _))) = ahead.next_unchecked()
    {
        sample.extend(is_entry(line).then(|| line.to_vec()));
    }
    Ok(HttpLog::new(&sample, options))
}

#[inline]
fn is_entry(line: &[u8]) -> bool {
    !is_filler(line) && !line.starts_with(b"#")
}

struct AccessLog {
    lines: Lines,
    log: HttpLog,
}

impl Parser for AccessLog {
    #[inline]
    fn step(&mut self, sink: &mut Sink) -> Result<bool, Error> {
        let Some((line, number)) = self.lines.next_unchecked()? else {
            self.log.finish(sink);
            return Ok(false);
        };
        if is_entry(line) {
            let outcome = self.log.read(line, sink);
            sink.omissions.judge(number, outcome)?;
        }
        Ok(true)
    }
}
