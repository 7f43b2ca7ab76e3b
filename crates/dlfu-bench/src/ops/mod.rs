//! Reads a user's queue operations, in the forms that `docs/operations.md` describes.
//!
//! `layout` finds the columns, `rows` turns lines into operations, `priority` keeps their exact
//! order, and `model` makes a valid [`Script`] of them.

mod layout;
mod model;
mod priority;
mod remarks;
mod rows;
#[cfg(test)]
mod tests;
mod words;

use std::path::Path;

use anyhow::{Context, Result};
use dlfu_traces::TextFile;

use self::remarks::Remarks;
use self::rows::Limits;
use crate::script::Script;

/// The file's name and its calls. Says on standard error what was not taken as it stands.
pub(crate) fn read(path: &Path) -> Result<(String, Script)> {
    let (script, remarks) = load(path, Limits::STATED)?;
    for remark in remarks {
        eprintln!("warning: {}: {remark}", path.display());
    }
    let name = path.file_name().unwrap_or(path.as_os_str());
    Ok((name.to_string_lossy().into_owned(), script))
}

fn load(path: &Path, limits: Limits) -> Result<(Script, Vec<String>)> {
    let mut remarks = Remarks::default();
    let mut script = || {
        let log = rows::read(TextFile::open(path)?, limits, &mut remarks)?;
        model::replay(log, &mut remarks)
    };
    let script = script().with_context(|| path.display().to_string())?;
    Ok((script, remarks.sentences()))
}
