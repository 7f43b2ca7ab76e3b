use std::fmt;
use std::fs::File;
use std::io::Read;
use std::path::Path;

use crate::batch::Batch;
use crate::error::Error;
use crate::format::{Format, stem};
use crate::input::decompress::{Limit, decompress_within};
use crate::joined::Joined;
use crate::options::ReadOptions;
use crate::readers;
use crate::source::{FIRST_KEYS, Reader, Source};
use crate::synthetic::Workload;

/// A stream of requests, from a file or a workload.
pub struct Trace {
    name: String,
    description: String,
    source: Box<dyn Source>,
    /// How many rows have been read.
    rows: u64,
    limit: Limit,
    /// Whether it is one of several files, and so need not have requests.
    is_part: bool,
    first_numbers: Vec<u64>,
}

impl Trace {
    /// Opens a file, and reads enough of it to know its form.
    pub fn open(path: impl AsRef<Path>, options: &ReadOptions) -> Result<Self, Error> {
        let path = path.as_ref();
        let name = path.file_name().unwrap_or(path.as_os_str()).to_string_lossy();
        Self::from_reader(&name, File::open(path)?, options)
    }

    /// Opens files of text as if they were one, each with its own compression and encoding.
    ///
    /// Only the first may have a header, and lines are numbered through all of them.
    pub fn open_joined(paths: &[impl AsRef<Path>], options: &ReadOptions) -> Result<Self, Error> {
        let paths: Vec<_> = paths.iter().map(|path| path.as_ref().to_owned()).collect();
        let name = paths.last().and_then(|path| path.file_name()).unwrap_or_default().to_owned();
        Self::from_reader(
            &name.to_string_lossy(),
            Joined::new(paths, options.unpack_limit),
            options,
        )
    }

    /// Reads from `input` as from a file called `file_name`.
    pub fn from_reader(
        file_name: &str,
        input: impl Read + Send + 'static,
        options: &ReadOptions,
    ) -> Result<Self, Error> {
        use Format::{Oracle, U32Be, U32Le, U64Be, U64Le};
        let format = options.format.or_else(|| Format::of_file_name(file_name));
        let is_binary = matches!(format, Some(Oracle | U32Be | U32Le | U64Be | U64Le));
        let limit = Limit::new(options.unpack_limit, !is_binary);
        let (input, compression) = decompress_within(Box::new(input), limit.clone())?;
        let is_part = options.is_part();
        let Reader { source, mut description } = match readers::open(input, format, options) {
            Err(error) if is_part && error.is_empty_file() => Reader::new(Empty, "an empty file"),
            reader => reader?,
        };
        if let Some(compression) = compression {
            description += &format!(", compressed with {compression}");
        }
        let name = stem(file_name).to_owned();
        Ok(Self { name, description, source, rows: 0, limit, is_part, first_numbers: Vec::new() })
    }

    /// `requests` requests of a workload that is scaled for a cache of `size` entries.
    pub fn synthetic(workload: Workload, size: u64, requests: u64, seed: u64) -> Self {
        Self {
            name: workload.name().to_owned(),
            description: format!("a synthetic workload for {size} entries, seed {seed}"),
            source: workload.source(size, requests, seed),
            rows: 0,
            limit: Limit::default(),
            is_part: false,
            first_numbers: Vec::new(),
        }
    }

    /// The file's name without the extensions of its format, or the workload's name.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// What the input was taken for, in words.
    pub fn description(&self) -> &str {
        &self.description
    }

    /// The first three keys read so far, as text that is not escaped. A workload has none.
    pub fn first_keys(&self) -> Vec<String> {
        let numbers = || self.first_numbers.iter().map(u64::to_string).collect();
        self.source.first_keys().unwrap_or_else(numbers)
    }

    /// What was left out, in words: bad lines, other operations, records of size 0.
    ///
    /// They are complete after the last [`read`](Self::read).
    pub fn remarks(&self) -> Vec<String> {
        self.source.remarks()
    }

    /// Replaces the content of `batch` with the next requests, and says whether there were any.
    ///
    /// A trace with no request at all is an error. After an error, discard what was read.
    pub fn read(&mut self, batch: &mut Batch) -> Result<bool, Error> {
        batch.clear();
        self.source.fill(batch)?;
        self.first_numbers.extend(batch.keys.iter().take(FIRST_KEYS - self.first_numbers.len()));
        self.rows += batch.keys.len() as u64;
        // A line of some formats stands for millions of requests.
        self.limit.check(self.rows, "requests")?;
        if self.rows == 0 && !self.is_part {
            return Err(Error::no_requests(&self.remarks()));
        }
        Ok(!batch.keys.is_empty())
    }

    /// Reads all remaining requests into memory.
    pub fn read_all(mut self) -> Result<Batch, Error> {
        let (mut all, mut batch) = (Batch::default(), Batch::default());
        while self.read(&mut batch)? {
            all.append(&batch);
        }
        Ok(all)
    }
}

struct Empty;

impl Source for Empty {
    fn fill(&mut self, _: &mut Batch) -> Result<(), Error> {
        Ok(())
    }
}

impl fmt::Debug for Trace {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Trace({:?}: {})", self.name, self.description)
    }
}
