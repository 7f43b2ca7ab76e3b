mod doubts;
mod forms;
mod messages;
mod priorities;
mod programs;
mod readings;
mod refusals;
mod validity;

use clap::Parser;

use super::{Limits, Options, Replay, load};
use crate::call_trace::CallTrace;

const TEXT: &str = include_str!("../samples/jobs.txt");
const CSV: &str = include_str!("../samples/jobs.csv");
const GZIP: &[u8] = include_bytes!("../samples/jobs.csv.gz");

/// What a file with this content gives: its replay and how it was read, or an error.
fn loaded(
    content: impl AsRef<[u8]>,
    options: &Options,
    limits: Limits,
) -> Result<(Replay, String), String> {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, content).unwrap();
    load(file.path(), options, limits).map_err(|error| format!("{error:#}"))
}

fn outcome(content: impl AsRef<[u8]>, limits: Limits) -> Result<(CallTrace, Vec<String>), String> {
    let (replay, _) = loaded(content, &Options::default(), limits)?;
    Ok((replay.call_trace, replay.remarks.sentences()))
}

/// The calls that a file gives with these flags, and how it was read.
fn flagged(content: &str, flags: &str) -> Result<(CallTrace, String), String> {
    #[derive(Parser)]
    struct Command {
        #[arg(long)]
        ops: bool,
        #[command(flatten)]
        options: Options,
    }
    let command = Command::parse_from(format!("bench --ops {flags}").split_whitespace());
    let (replay, reading) = loaded(content, &command.options, Limits::DEFAULT)?;
    Ok((replay.call_trace, reading))
}

#[track_caller]
fn remarked(content: impl AsRef<[u8]>) -> (CallTrace, Vec<String>) {
    outcome(content, Limits::DEFAULT).unwrap()
}

/// The call trace of a file that gives no cause for remarks.
#[track_caller]
fn call_trace(content: impl AsRef<[u8]>) -> CallTrace {
    let (call_trace, remarks) = remarked(content);
    assert!(remarks.is_empty(), "{remarks:?}");
    call_trace
}

#[track_caller]
fn assert_refused(content: impl AsRef<[u8]>, start: &str) {
    let error = outcome(content, Limits::DEFAULT).unwrap_err();
    assert!(error.starts_with(start), "{error}");
}
