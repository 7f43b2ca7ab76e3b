//! A trace that can be read more than once.

use std::collections::HashSet;
use std::fs::File;
use std::io::{self, Read, Seek};
use std::path::{Path, PathBuf};

use dlfu_sim::table::plain;
use dlfu_traces::{Batch, Trace, Workload};
use foldhash::fast::RandomState;

use crate::Failure;
use crate::args::Args;

pub(crate) struct Input<'a> {
    args: &'a Args,
    pub(crate) path: &'a PathBuf,
    workload: Option<Workload>,
    /// A copy of a stream that cannot be read twice. It has no name, and goes when it is closed.
    copy: Option<File>,
}

/// What a first pass finds.
pub(crate) struct Census {
    pub(crate) requests: u64,
    pub(crate) keys: u64,
    /// The sum of each key's first size.
    pub(crate) bytes: u64,
}

impl<'a> Input<'a> {
    pub(crate) fn new(path: &'a PathBuf, args: &'a Args) -> Result<Self, Failure> {
        let name = path.to_str().and_then(|path| path.strip_prefix("synthetic:"));
        let workload = name.map(str::parse).transpose().map_err(Failure::call)?;
        Ok(Self { args, path, workload, copy: None })
    }

    pub(crate) fn is_stdin(&self) -> bool {
        self.path == Path::new("-")
    }

    pub(crate) fn label(&self) -> String {
        if self.is_stdin() {
            "standard input".to_owned()
        } else {
            plain(&self.path.to_string_lossy())
        }
    }

    fn bad(&self, error: impl std::fmt::Display) -> Failure {
        Failure::file(format!("{}: {error}", self.label()))
    }

    fn bytes(&self) -> io::Result<Box<dyn Read + Send>> {
        Ok(match &self.copy {
            Some(copy) => {
                let mut copy = copy.try_clone()?;
                copy.rewind()?;
                Box::new(copy)
            }
            None if self.is_stdin() => Box::new(io::stdin()),
            None => Box::new(File::open(self.path)?),
        })
    }

    /// Prepares for more than one pass.
    pub(crate) fn make_rereadable(&mut self) -> Result<(), Failure> {
        if self.workload.is_none() && (self.is_stdin() || !self.path.is_file()) {
            let copy = || -> io::Result<File> {
                let (mut bytes, mut copy) = (self.bytes()?, tempfile::tempfile()?);
                io::copy(&mut bytes, &mut copy)?;
                Ok(copy)
            };
            self.copy = Some(copy().map_err(|error| self.bad(error))?);
        }
        Ok(())
    }

    pub(crate) fn open(&self) -> Result<Trace, Failure> {
        let Args { scale, requests, seed, .. } = *self.args;
        if let Some(workload) = self.workload {
            return Ok(Trace::synthetic(workload, scale, requests.unwrap_or(128 * scale), seed));
        }
        let name = if self.is_stdin() {
            "stdin".into()
        } else {
            self.path.file_name().unwrap_or_default().to_string_lossy()
        };
        let bytes = self.bytes().map_err(|error| self.bad(error))?;
        Trace::from_reader(&name, bytes, &self.args.read_options()).map_err(|error| self.bad(error))
    }

    /// Reads the next requests of `trace`, and says whether there were any.
    pub(crate) fn read(&self, trace: &mut Trace, batch: &mut Batch) -> Result<bool, Failure> {
        let more = trace.read(batch).map_err(|error| self.bad(error))?;
        if more && batch.sizes.is_empty() && self.args.needs_sizes() {
            let remedy = "name them with --size-column, or give a capacity in entries";
            return Err(Failure::call(format!(
                "{}: a capacity in bytes needs sizes, and it has none; {remedy}",
                self.label()
            )));
        }
        Ok(more)
    }

    pub(crate) fn census(
        &self,
        mut trace: Trace,
        progress: impl Fn(u64),
    ) -> Result<Census, Failure> {
        let (mut seen, mut batch) =
            (HashSet::with_hasher(RandomState::default()), Batch::default());
        let (mut requests, mut bytes) = (0, 0_u64);
        while self.read(&mut trace, &mut batch)? {
            for (index, &key) in batch.keys.iter().enumerate() {
                if seen.insert(key) {
                    bytes = bytes.saturating_add(batch.sizes.get(index).map_or(0, |&size| size));
                }
            }
            requests += batch.keys.len() as u64;
            progress(batch.keys.len() as u64);
        }
        Ok(Census { requests, keys: seen.len() as u64, bytes })
    }
}
