use std::fmt;
use std::fs::File;
use std::io::Read;
use std::ops::Range;
use std::path::Path;

use crate::arc::ArcReader;
use crate::decompress::{Bytes, decompress};
use crate::encoding::as_text;
use crate::format::stem;
use crate::layout::{self, Layout};
use crate::lines::Lines;
use crate::table::TableReader;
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
    /// The size of each request's value, if the trace has sizes and they were asked for.
    pub sizes: Vec<u64>,
    /// What each request's value costs to make, if the trace says.
    pub costs: Vec<f64>,
}

impl Batch {
    /// Adds the requests of `other` at the end.
    pub fn append(&mut self, other: &Self) {
        self.append_part(other, 0..other.keys.len());
    }

    /// Adds some requests of `other` at the end. Panics if it has no such requests.
    pub fn append_part(&mut self, other: &Self, part: Range<usize>) {
        self.sizes.extend(other.sizes.get(part.clone()).unwrap_or_default());
        self.costs.extend(other.costs.get(part.clone()).unwrap_or_default());
        self.keys.extend(&other.keys[part]);
    }

    /// Removes all requests, and keeps the memory.
    pub fn clear(&mut self) {
        self.keys.clear();
        self.sizes.clear();
        self.costs.clear();
    }
}

impl From<Vec<u64>> for Batch {
    fn from(keys: Vec<u64>) -> Self {
        Self { keys, ..Self::default() }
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
    /// The columns that together make the key, each a name or a number from 1. By default, the one
    /// that is headed `key`, `id`, `obj_id` or `url`.
    pub key_columns: Vec<String>,
    /// Whether to read sizes, if there are any: those of the oracle format, or the column headed
    /// `size`, `obj_size` or `bytes`.
    pub sizes: bool,
    /// The column of sizes, by name or number. Giving one asks for sizes.
    pub size_column: Option<String>,
    /// What splits columns. A space stands for any run of spaces and tabs.
    pub delimiter: Option<u8>,
    /// The number of lines to pass over at the top.
    pub skip_lines: u64,
    /// Whether the first row is data, even if it looks like a header.
    pub no_header: bool,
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
        if let Some(format) =
            format.filter(|&format| format != Format::Csv && !options.key_columns.is_empty())
        {
            return Err(Error::Content(format!(
                "the format {format} has no columns to choose; drop --key-column, or use --format csv"
            )));
        }
        let (source, mut description) = open_source(input, format, options)?;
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

type Described = (Box<dyn Source>, String);

fn open_source(
    input: Bytes,
    format: Option<Format>,
    options: &ReadOptions,
) -> Result<Described, Error> {
    let Some(format) = format else { return open_text(input, None, options) };
    let source = match format {
        Format::Text | Format::Csv | Format::Arc => return open_text(input, Some(format), options),
        Format::Oracle => binary::oracle(input, options.sizes || options.size_column.is_some()),
        Format::U32Be => binary::keys(input, |key| u32::from_be_bytes(key).into()),
        Format::U32Le => binary::keys(input, |key| u32::from_le_bytes(key).into()),
        Format::U64Be => binary::keys(input, u64::from_be_bytes),
        Format::U64Le => binary::keys(input, u64::from_le_bytes),
    };
    Ok((source, format!("binary records, {format}")))
}

fn open_text(
    input: Bytes,
    format: Option<Format>,
    options: &ReadOptions,
) -> Result<Described, Error> {
    let (input, encoding) = as_text(input)?;
    let mut lines = Lines::new(input);
    for _ in 0..options.skip_lines {
        if lines.next()?.is_none() {
            break;
        }
    }
    let layout = match format {
        Some(Format::Text) => Layout::Text,
        Some(Format::Arc) => Layout::Arc,
        _ => layout::find(&lines.preview()?, format, options)?,
    };
    let (source, description): Described = match layout {
        Layout::Text => (Box::new(TextReader::new(lines)), "text, a key a line".to_owned()),
        Layout::Arc => {
            (Box::new(ArcReader::new(lines)), "an ARC trace, a run of blocks a line".to_owned())
        }
        Layout::Table(table) => {
            let description = table.description.clone();
            (Box::new(TableReader::new(lines, table)), description)
        }
    };
    Ok((source, description + &encoding.map(|name| format!(", in {name}")).unwrap_or_default()))
}

impl fmt::Debug for Trace {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Trace({:?}: {})", self.name, self.description)
    }
}
