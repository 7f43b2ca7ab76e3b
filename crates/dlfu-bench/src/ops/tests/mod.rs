mod forms;
mod priorities;
mod refusals;
mod validity;

use super::{Limits, load};
use crate::call_trace::CallTrace;

const TEXT: &str = include_str!("../samples/jobs.txt");
const CSV: &str = include_str!("../samples/jobs.csv");
const GZIP: &[u8] = include_bytes!("../samples/jobs.csv.gz");

/// What a file with this content gives. An error is shown without the file's path, which it must
/// start with.
fn outcome(content: impl AsRef<[u8]>, limits: Limits) -> Result<(CallTrace, Vec<String>), String> {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, content).unwrap();
    let path = format!("{}: ", file.path().display());
    load(file.path(), limits)
        .map_err(|error| format!("{error:#}").strip_prefix(&path).unwrap().to_owned())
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
