//! A trace that is parsed once, and can be replayed more often.

use std::fmt::Display;
use std::io;
use std::path::PathBuf;

use dlfu_sim::table::plain;
use dlfu_traces::{Batch, Trace, Workload};
use indicatif::ProgressBar;

use crate::args::Args;
use crate::merge::{self, Merge};
use crate::spool::Spool;
use crate::trace_stats::{StatsCounter, TraceStats};
use crate::warnings::SanityCheck;
use crate::{Failure, remark};

/// How much of a key is shown.
const SHOWN_CHARS: usize = 60;

pub(crate) struct Input<'a> {
    pub(crate) args: &'a Args,
    /// Several only with `--merge`.
    paths: &'a [PathBuf],
    /// Known after the first pass.
    pub(crate) name: String,
    bar: &'a ProgressBar,
    workload: Option<Workload>,
    spool: Option<Spool>,
}

enum Source {
    One(Trace),
    Several(Merge),
}

impl Source {
    fn read(&mut self, batch: &mut Batch) -> Result<bool, String> {
        match self {
            Self::One(trace) => trace.read(batch).map_err(|error| error.to_string()),
            Self::Several(merge) => merge.read(batch),
        }
    }

    /// How it is read, and its first keys.
    fn description(&self) -> (&str, Vec<String>) {
        match self {
            Self::One(trace) => (trace.description(), trace.first_keys()),
            Self::Several(merge) => (&merge.description, merge.first_keys.clone()),
        }
    }

    /// Its name, and what was left out.
    fn finish(self) -> (String, Vec<String>) {
        match self {
            Self::One(trace) => (trace.name().to_owned(), trace.remarks()),
            Self::Several(merge) => (merge.name, merge.remarks),
        }
    }
}

/// Lets `feed` have each batch while the next is read.
fn overlap(
    mut read: impl FnMut(&mut Batch) -> Result<bool, Failure> + Send,
    mut feed: impl FnMut(&Batch) -> Result<(), Failure> + Send,
) -> Result<(), Failure> {
    let [mut batch, mut next] = [Batch::default(), Batch::default()];
    let mut has_more = read(&mut batch)?;
    while has_more {
        let (fed, next_read) = rayon::join(|| feed(&batch), || read(&mut next));
        has_more = fed.and(next_read)?;
        std::mem::swap(&mut batch, &mut next);
    }
    Ok(())
}

impl<'a> Input<'a> {
    pub(crate) fn new(
        paths: &'a [PathBuf],
        args: &'a Args,
        bar: &'a ProgressBar,
    ) -> Result<Self, Failure> {
        let name = paths.iter().find_map(|path| path.to_str()?.strip_prefix("synthetic:"));
        if name.is_some() && paths.len() > 1 {
            return Err(Failure::call("--merge takes files, and no synthetic workload"));
        }
        let workload = name.map(str::parse).transpose().map_err(Failure::call)?;
        if workload.is_some() && args.expires() {
            return Err(Failure::call("a synthetic workload has no times, so nothing can expire"));
        }
        Ok(Self { args, paths, name: String::new(), bar, workload, spool: None })
    }

    /// The paths as they were typed.
    pub(crate) fn path(&self) -> String {
        self.paths.iter().map(|path| path.to_string_lossy()).collect::<Vec<_>>().join(" ")
    }

    fn labelled(&self, text: impl Display) -> String {
        plain(&match self.paths {
            [path] => format!("{}: {text}", merge::label(path)),
            paths => format!("{} files: {text}", paths.len()),
        })
    }

    pub(crate) fn say(&self, text: impl Display) {
        self.bar.suspend(|| remark(&self.labelled(text)));
    }

    fn bad(&self, error: impl Display) -> Failure {
        Failure::file(self.labelled(error))
    }

    pub(crate) fn wrong_call(&self, error: impl Display) -> Failure {
        Failure::call(self.labelled(error))
    }

    fn no_spool(&self, error: io::Error) -> Failure {
        let problem = Failure::unwritten("a temporary file", &error).message;
        self.bad(format!(
            "{problem}; TMPDIR chooses the folder, and --json with --capacity needs none"
        ))
    }

    fn open(&self) -> Result<Source, Failure> {
        let args = self.args;
        if let Some(workload) = self.workload {
            args.file_flags()
                .for_each(|flag| self.say(format!("warning: {flag} is only for files")));
            let scale = args.scale.unwrap_or(1_024);
            return Ok(Source::One(Trace::synthetic(
                workload,
                scale,
                args.requests.unwrap_or(128 * scale),
                args.seed,
            )));
        }
        for flag in args.workload_flags() {
            self.say(format!(
                "warning: {flag} is only for synthetic workloads; the whole file is read"
            ));
        }
        let options = args.read_options();
        let source = match self.paths {
            [path] => {
                Source::One(merge::open(path, path, &options).map_err(|error| self.bad(error))?)
            }
            paths => Source::Several(Merge::new(paths, &options).map_err(|error| self.bad(error))?),
        };
        if source.description().0.starts_with("binary") {
            args.text_flags()
                .for_each(|flag| self.say(format!("warning: {flag} is only for text")));
        }
        Ok(source)
    }

    /// Says how the trace is read, and checks by its `first` batch that it has what the flags need.
    fn describe_and_check(&self, source: &Source, first: &Batch) -> Result<(), Failure> {
        let shown = |key: &String| {
            let cut = key.char_indices().nth(SHOWN_CHARS).map(|(at, _)| format!("{}…", &key[..at]));
            format!("{:?}", cut.as_ref().unwrap_or(key))
        };
        let (description, keys) = source.description();
        let keys: Vec<String> = keys.iter().map(shown).collect();
        let lead = if keys.is_empty() { "" } else { "; first keys " };
        self.say(format!("read as {description}{lead}{}", keys.join(", ")));
        if first.sizes.is_empty() && self.args.needs_sizes() {
            let remedy = "name them with --size-column, or give a capacity in entries";
            return Err(self.wrong_call(format!(
                "a capacity in bytes needs sizes, and it has none; {remedy}"
            )));
        }
        if self.args.expires() && self.args.ttl.is_empty() && first.times_to_live.is_empty() {
            return Err(self.wrong_call("it has no times to live; give --ttl or --ttl-column"));
        }
        Ok(())
    }

    /// Parses the trace for `feed`, and counts up to `max_keys` exactly. If it is `kept`, `pass` may
    /// follow.
    pub(crate) fn first_pass(
        &mut self,
        kept: bool,
        max_keys: usize,
        mut feed: impl FnMut(&Batch) -> Result<(), Failure> + Send,
    ) -> Result<TraceStats, Failure> {
        let mut source = self.open()?;
        let mut spool = kept.then(Spool::new).transpose().map_err(|error| self.no_spool(error))?;
        let mut counter = StatsCounter::new(max_keys);
        let mut sanity = SanityCheck::default();
        let mut is_first = true;
        let read = |batch: &mut Batch| {
            let has_more = source.read(batch).map_err(|error| self.bad(error))?;
            if self.args.replace_ttls {
                batch.times_to_live.clear();
            }
            if std::mem::take(&mut is_first) {
                self.describe_and_check(&source, batch)?;
            }
            if let Some(spool) = spool.as_mut().filter(|_| has_more) {
                spool.add(batch).map_err(|error| self.no_spool(error))?;
            }
            sanity.feed(batch);
            self.bar.inc(batch.keys.len() as u64);
            Ok(has_more)
        };
        overlap(read, |batch| rayon::join(|| feed(batch), || counter.feed(batch)).0)?;
        let (name, remarks) = source.finish();
        remarks.iter().for_each(|text| self.say(text));
        self.name = name;
        self.spool = spool;
        let stats = counter.finish();
        if self.workload.is_none() {
            for warning in sanity.warnings(&stats, self.args) {
                self.say(format!("warning: {warning}"));
            }
        }
        Ok(stats)
    }

    /// Replays what `first_pass` kept, one batch after the other, for as long as `feed` says.
    pub(crate) fn pass(&self, mut feed: impl FnMut(&Batch) -> bool) -> Result<(), Failure> {
        let spool = self.spool.as_ref().expect("the trace was kept");
        let mut pass = spool.rewind().map_err(|error| self.no_spool(error))?;
        let mut batch = Batch::default();
        while pass.read(&mut batch).map_err(|error| self.no_spool(error))? && feed(&batch) {
            self.bar.inc(batch.keys.len() as u64);
        }
        Ok(())
    }
}
