//! Reads a user's queue operations, in the forms that `docs/operations.md` describes.
//!
//! `layout` finds the columns, `rows` turns lines into operations, `priority` keeps their exact
//! order, and `model` makes a valid [`CallTrace`] of them.

mod layout;
mod model;
mod names;
mod priority;
mod remarks;
mod rows;
#[cfg(test)]
mod tests;

use std::path::Path;

use anyhow::{Context, Result};
use dlfu_traces::TextFile;

use self::remarks::Remarks;
use self::rows::Limits;
use crate::call_trace::CallTrace;

/// The file's name and its calls. Says on standard error what was not taken as it stands.
pub(crate) fn read(path: &Path) -> Result<(String, CallTrace)> {
    let (call_trace, remarks) = load(path, Limits::DEFAULT)?;
    for remark in remarks {
        eprintln!("warning: {}: {remark}", path.display());
    }
    let name = path.file_name().unwrap_or(path.as_os_str());
    Ok((name.to_string_lossy().into_owned(), call_trace))
}

fn load(path: &Path, limits: Limits) -> Result<(CallTrace, Vec<String>)> {
    let mut remarks = Remarks::default();
    let mut call_trace = || {
        let log = rows::read(TextFile::open(path)?, limits, &mut remarks)?;
        model::replay(log, &mut remarks)
    };
    let call_trace = call_trace().with_context(|| path.display().to_string())?;
    Ok((call_trace, remarks.sentences()))
}
