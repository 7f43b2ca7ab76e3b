//! Reads a user's queue operations, in the forms that `docs/operations.md` describes.
//!
//! `rows` goes through the lines. It reads tables by their `layout`, and other lines by `message`,
//! which splits them with `term`. `operands` finds each key and `priority`, and `log` collects
//! them while `habits` checks that they are written alike.
//! `reading` then tries each meaning of the log on a `model`, which makes a valid
//! [`CallTrace`] of it.

mod habits;
mod layout;
mod log;
mod message;
mod model;
mod names;
mod number;
mod operands;
mod options;
mod priority;
mod reading;
mod remarks;
mod rows;
mod term;
#[cfg(test)]
mod tests;

use std::path::Path;

use anyhow::{Context, Result};
use dlfu_sim::table::plain;
use dlfu_traces::TextFile;

use self::log::Limits;
use self::model::Replay;
pub(crate) use self::options::Options;
use crate::call_trace::CallTrace;

/// The file's name and its calls. Says on standard error how it was read, and what was not taken
/// as it stands.
pub(crate) fn read(path: &Path, options: &Options) -> Result<(String, CallTrace)> {
    let shown = plain(&path.to_string_lossy());
    let (replay, reading) = load(path, options, Limits::DEFAULT).context(shown.clone())?;
    eprintln!("{shown}: {reading}");
    for remark in replay.remarks.sentences() {
        eprintln!("warning: {shown}: {remark}");
    }
    let name = path.file_name().unwrap_or(path.as_os_str());
    Ok((name.to_string_lossy().into_owned(), replay.call_trace))
}

fn load(path: &Path, options: &Options, limits: Limits) -> Result<(Replay, String)> {
    let read = |options: &Options| rows::read(TextFile::open(path)?, options, limits);
    let log = read(options)?;
    let chosen = reading::choose(&log, options);
    // A pair that does not work as a priority may be a key and a priority. A pipe is read only once.
    if chosen.is_err() && log.is_keyless && log.width == 2 && path.is_file() {
        for (key, pair) in [("1", "(key, priority)"), ("2", "(priority, key)")] {
            let options = Options { key: Some(key.to_owned()), ..options.clone() };
            if let Ok((replay, reading)) =
                read(&options).and_then(|log| reading::choose(&log, &options))
            {
                return Ok((replay, format!("{reading}; a pair is {pair}")));
            }
        }
    }
    chosen
}
