use std::fmt;
use std::fs::File;
use std::io::Read;
use std::path::Path;

use crate::arc::ArcReader;
use crate::decompress::{Bytes, decompress, peek};
use crate::format::stem;
use crate::lines::Lines;
use crate::text::TextReader;
use crate::{Error, Format, Workload, binary};

/// Small enough that a batch stays in the processor's cache while policies replay it.
pub(crate) const BATCH_LEN: usize = 1 << 15;

/// A run of consecutive requests.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Batch {
    /// The key of each request. Different keys of a trace always have different numbers.
    pub keys: Vec<u64>,
}

impl Batch {
    /// Adds the requests of `other` at the end.
    pub fn append(&mut self, other: &Self) {
        self.keys.extend(&other.keys);
    }

    fn clear(&mut self) {
        self.keys.clear();
    }
}

impl From<Vec<u64>> for Batch {
    fn from(keys: Vec<u64>) -> Self {
        Self { keys }
    }
}

pub(crate) trait Source: Send {
    /// Adds up to `BATCH_LEN` requests to an empty batch; none only at the end.
    fn fill(&mut self, batch: &mut Batch) -> Result<(), Error>;
}

/// What overrides the guesses about a file.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct ReadOptions {
    /// The layout. By default it is taken from the name and the content.
    pub format: Option<Format>,
}

/// A stream of requests, from a file or a workload.
pub struct Trace {
    name: String,
    description: String,
    source: Box<dyn Source>,
    started: bool,
}

impl Trace {
    /// Opens a file, and reads enough of it to know its form.
    pub fn open(path: impl AsRef<Path>, options: &ReadOptions) -> Result<Self, Error> {
        let path = path.as_ref();
        let name = path.file_name().unwrap_or(path.as_os_str()).to_string_lossy();
        Self::from_reader(&name, File::open(path)?, options)
    }

    /// Reads from `input` as from a file called `file_name`.
    pub fn from_reader(
        file_name: &str,
        input: impl Read + Send + 'static,
        options: &ReadOptions,
    ) -> Result<Self, Error> {
        let (input, compression) = decompress(Box::new(input))?;
        let format = options.format.or_else(|| Format::of_file_name(file_name));
        let (source, mut description) = open_source(input, format)?;
        if let Some(compression) = compression {
            description += &format!(", compressed with {compression}");
        }
        Ok(Self { name: stem(file_name).to_owned(), description, source, started: false })
    }

    /// `requests` requests of a workload that is scaled for a cache of `size` entries.
    pub fn synthetic(workload: Workload, size: u64, requests: u64, seed: u64) -> Self {
        Self {
            name: workload.name().to_owned(),
            description: format!("a synthetic workload for {size} entries, seed {seed}"),
            source: workload.source(size, requests, seed),
            started: false,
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

    /// Replaces the content of `batch` with the next requests, and says whether there were any.
    ///
    /// A trace with no request at all is an error. After an error, discard what was read.
    pub fn read(&mut self, batch: &mut Batch) -> Result<bool, Error> {
        batch.clear();
        self.source.fill(batch)?;
        self.started |= !batch.keys.is_empty();
        if !self.started {
            return Err(Error::Content("there are no requests in it".to_owned()));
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

fn open_source(input: Bytes, format: Option<Format>) -> Result<(Box<dyn Source>, String), Error> {
    let (head, input) = peek(input, 4_096)?;
    let source = match format {
        None if head.contains(&0) => {
            return Err(Error::Content("a binary file of unknown layout; use --format".to_owned()));
        }
        None | Some(Format::Text) => Box::new(TextReader::new(Lines::new(input))),
        Some(Format::Arc) => Box::new(ArcReader::new(Lines::new(input))) as Box<dyn Source>,
        Some(Format::U32Be) => binary::keys(input, |key| u32::from_be_bytes(key).into()),
        Some(Format::U32Le) => binary::keys(input, |key| u32::from_le_bytes(key).into()),
        Some(Format::U64Be) => binary::keys(input, u64::from_be_bytes),
        Some(Format::U64Le) => binary::keys(input, u64::from_le_bytes),
    };
    Ok((source, format.unwrap_or(Format::Text).to_string()))
}

impl fmt::Debug for Trace {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Trace({:?}: {})", self.name, self.description)
    }
}
