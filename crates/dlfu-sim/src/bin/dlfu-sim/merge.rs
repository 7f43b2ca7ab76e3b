//! Reads several files as one trace, in order of time.

use std::collections::VecDeque;
use std::fs::File;
use std::io::{self, Read};
use std::path::{Path, PathBuf};

use dlfu_traces::{Batch, Operation, ReadOptions, Trace};

use crate::rotation::Rotation;

const BATCH_LEN: usize = 1 << 15;
/// Times that start below this may be times of day, or be counted from the start of each file.
const DAY: f64 = 86_400.0;

pub(crate) fn is_stdin(path: &Path) -> bool {
    path == Path::new("-")
}

pub(crate) fn label(path: &Path) -> String {
    if is_stdin(path) { "standard input".into() } else { path.to_string_lossy().into() }
}

/// Reads `path` as a file that is called like `name`.
pub(crate) fn open(
    path: &Path,
    name: &Path,
    options: &ReadOptions,
) -> Result<Trace, dlfu_traces::Error> {
    let (name, bytes): (_, Box<dyn Read + Send>) = match is_stdin(path) {
        true => ("stdin".into(), Box::new(io::stdin())),
        false => {
            (name.file_name().unwrap_or_default().to_string_lossy(), Box::new(File::open(path)?))
        }
    };
    Trace::from_reader(&name, bytes, options)
}

/// A file that is being read.
struct Cursor {
    /// Its place in the order of the files, which settles equal times.
    rank: usize,
    label: String,
    trace: Trace,
    batch: Batch,
    /// The next row of `batch`.
    row: usize,
}

impl Cursor {
    /// Opens `path`, and the files that continue it.
    fn open(path: &Path, sequels: &[PathBuf], options: &ReadOptions) -> Result<Self, String> {
        let paths = [&[path.to_owned()], sequels].concat();
        let label = paths.iter().map(|path| label(path)).collect::<Vec<_>>().join(" + ");
        let trace = match sequels {
            [] => open(path, &Rotation::of(path).log, options),
            _ => Trace::open_joined(&paths, options),
        };
        let trace = trace.map_err(|error| format!("{label}: {error}"))?;
        let mut cursor = Self { rank: 0, label, trace, batch: Batch::default(), row: 0 };
        cursor.refill()?;
        Ok(cursor)
    }

    fn refill(&mut self) -> Result<bool, String> {
        self.row = 0;
        self.trace.read(&mut self.batch).map_err(|error| format!("{}: {error}", self.label))
    }

    /// Rows are given from the least place up, but those of a file keep their order.
    fn place_of(&self, row: usize) -> (f64, usize) {
        (self.batch.times.get(row).copied().unwrap_or(0.0), self.rank)
    }

    fn place(&self) -> (f64, usize) {
        self.place_of(self.row)
    }

    /// Reads on to the time of the last row.
    fn end(&mut self) -> Result<Option<f64>, String> {
        let mut end = self.batch.times.last().copied();
        while self.refill()? {
            end = self.batch.times.last().copied();
        }
        Ok(end)
    }

    fn remarks(&self) -> impl Iterator<Item = String> {
        self.trace.remarks().into_iter().map(|text| format!("{}: {text}", self.label))
    }
}

/// A file whose turn has not come.
struct Waiting {
    path: PathBuf,
    /// The files that are read on from it by the same reader.
    sequels: Vec<PathBuf>,
    start: Option<f64>,
    /// Known only if its reader needs the rows of earlier files.
    end: Option<f64>,
    rank: usize,
    /// A pipe stays open. A file is opened again, so that a year of them takes no more memory than one.
    cursor: Option<Cursor>,
}

impl Waiting {
    fn place(&self) -> (f64, usize) {
        (self.start.unwrap_or(0.0), self.rank)
    }
}

pub(crate) struct Merge {
    pub(crate) name: String,
    pub(crate) description: String,
    pub(crate) first_keys: Vec<String>,
    pub(crate) remarks: Vec<String>,
    options: ReadOptions,
    waiting: VecDeque<Waiting>,
    reading: Vec<Cursor>,
    has_sizes: bool,
    has_times_to_live: bool,
    /// Whether the files are those of one log, and have times that may be without a date.
    is_undated: bool,
    has_overlapped: bool,
    has_request: bool,
}

impl Merge {
    /// Reads the start of each file, to put them in order.
    pub(crate) fn new(paths: &[PathBuf], options: &ReadOptions) -> Result<Self, String> {
        let mut paths = paths.to_vec();
        check_distinct(&paths)?;
        let log = Rotation::of(&paths[0]).log;
        let is_one_log = paths.iter().all(|path| Rotation::of(path).log == log);
        if is_one_log {
            paths.sort_by_cached_key(|path| Rotation::of(path));
        }
        let mut merge = Self {
            name: String::new(),
            description: String::new(),
            first_keys: Vec::new(),
            remarks: Vec::new(),
            options: options.for_one_trace(),
            waiting: VecDeque::new(),
            reading: Vec::new(),
            has_sizes: true,
            has_times_to_live: false,
            is_undated: false,
            has_overlapped: false,
            has_request: false,
        };
        let mut forms = Vec::new();
        let mut without_sizes = Vec::new();
        for (rank, path) in paths.into_iter().enumerate() {
            // This glance must not number any keys, or their numbers would depend on the paths' order.
            let is_file = !is_stdin(&path) && path.is_file();
            let own = if is_file { options.for_one_trace() } else { merge.options.clone() };
            let mut cursor = Cursor::open(&path, &[], &own)?;
            if cursor.batch.keys.is_empty() {
                merge.remarks.push(format!("{} has no requests", cursor.label));
                merge.remarks.extend(cursor.remarks());
                continue;
            }
            let description = cursor.trace.description();
            let form = description.split(", compressed with").next().unwrap_or_default().to_owned();
            if !forms.contains(&form) {
                forms.push(form);
            }
            without_sizes.extend(cursor.batch.sizes.is_empty().then(|| cursor.label.clone()));
            merge.has_times_to_live |= !cursor.batch.times_to_live.is_empty();
            let start = cursor.batch.times.first().copied();
            let is_redis = is_file && cursor.trace.description().contains("Redis");
            let end = if is_redis { cursor.end()? } else { None };
            merge.waiting.push_back(Waiting {
                path,
                sequels: Vec::new(),
                start,
                end,
                rank,
                cursor: (!is_file).then_some(cursor),
            });
        }
        merge.has_sizes = without_sizes.is_empty();
        if (1..merge.waiting.len()).contains(&without_sizes.len()) {
            merge.remarks.push(format!("{} has no sizes, so none are used", without_sizes[0]));
        }
        let order = merge.put_in_order(is_one_log)?;
        merge.join_sequels();
        merge.description = format!("{}, in {order}", forms.join(" and as "));
        Ok(merge)
    }

    /// Says what the order is.
    fn put_in_order(&mut self, is_one_log: bool) -> Result<String, String> {
        let files = self.waiting.make_contiguous();
        let [timed, untimed] =
            [true, false].map(|has| files.iter().find(|file| file.start.is_some() == has));
        let rule = match (timed, untimed) {
            (Some(timed), Some(untimed)) => {
                return Err(format!(
                    "{} has times and {} has none, so they cannot be put in order; name them with \
                     --time-column, or leave a file out",
                    label(&timed.path),
                    label(&untimed.path)
                ));
            }
            (None, None) => return Err("there are no requests in any of them".to_owned()),
            (Some(_), None) => "order of time",
            (None, Some(_)) if is_one_log => "the order of their names, since they have no times",
            (None, Some(_)) => "the order given, since they have no times",
        };
        self.is_undated =
            is_one_log && files.iter().all(|file| file.start.is_some_and(|time| time < DAY));
        if self.is_undated && !files.is_sorted_by_key(Waiting::place) {
            return Err(undated());
        }
        files.sort_by(|a, b| a.place().0.total_cmp(&b.place().0));
        let [first, last] = [0, files.len() - 1].map(|at| label(&files[at].path));
        Ok(format!("{rule}, from {first} to {last}"))
    }

    /// Gives the files of one Redis server to one reader, since a flush removes what earlier files
    /// wrote. Files are one server's if none overlap, or if they are of one log and follow each other.
    fn join_sequels(&mut self) {
        let follows = |earlier: &Waiting, later: &Waiting| {
            earlier.end.is_some() && later.end.is_some() && earlier.end <= later.start
        };
        let is_one_server =
            self.waiting.make_contiguous().windows(2).all(|two| follows(&two[0], &two[1]));
        for file in std::mem::take(&mut self.waiting) {
            let is_of_log =
                |other: &Waiting| Rotation::of(&other.path).log == Rotation::of(&file.path).log;
            let mut earlier = self.waiting.iter_mut().filter(|other| follows(other, &file));
            match earlier.find(|other| is_one_server || is_of_log(other)) {
                Some(earlier) => {
                    earlier.end = file.end;
                    earlier.sequels.push(file.path);
                }
                None => self.waiting.push_back(file),
            }
        }
    }

    /// Opens the files whose first row is due.
    fn open_due(&mut self) -> Result<(), String> {
        while let Some(file) = self
            .waiting
            .pop_front_if(|file| self.reading.iter().all(|cursor| file.place() < cursor.place()))
        {
            if self.is_undated && !self.reading.is_empty() {
                return Err(undated());
            }
            // A file's last rows often belong to requests that began after the next file's first.
            let is_overlap = |cursor: &&Cursor| {
                cursor.batch.times.last().is_some_and(|&end| end > file.place().0 + 60.0)
            };
            if let Some(other) =
                self.reading.iter().find(is_overlap).filter(|_| !self.has_overlapped)
            {
                self.has_overlapped = true;
                self.remarks.push(format!(
                    "{} and {} overlap in time, and are interleaved as the traffic of one cache",
                    other.label,
                    label(&file.path)
                ));
            }
            let mut cursor = file
                .cursor
                .map_or_else(|| Cursor::open(&file.path, &file.sequels, &self.options), Ok)?;
            cursor.rank = file.rank;
            let has_moved =
                file.sequels.is_empty() && cursor.batch.times.first() != file.start.as_ref();
            if has_moved || cursor.batch.keys.is_empty() {
                return Err(format!("{} changed while the files were read", cursor.label));
            }
            if self.first_keys.is_empty() {
                (self.name, self.first_keys) =
                    (cursor.trace.name().into(), cursor.trace.first_keys());
            }
            self.reading.push(cursor);
        }
        Ok(())
    }

    /// Replaces the content of `batch` with the next rows, and says whether there were any.
    pub(crate) fn read(&mut self, batch: &mut Batch) -> Result<bool, String> {
        batch.clear();
        while batch.keys.len() < BATCH_LEN {
            self.open_due()?;
            self.reading
                .sort_by(|a, b| a.place().0.total_cmp(&b.place().0).then(a.rank.cmp(&b.rank)));
            let Some((cursor, others)) = self.reading.split_first_mut() else { break };
            let rivals =
                [others.first().map(Cursor::place), self.waiting.front().map(Waiting::place)];
            let is_later =
                |&row: &usize| rivals.iter().flatten().any(|&rival| rival < cursor.place_of(row));
            let len = cursor.batch.keys.len();
            let end = (cursor.row + 1..len).find(is_later).unwrap_or(len);
            batch.append_part(&cursor.batch, cursor.row..end);
            batch
                .times_to_live
                .resize(if self.has_times_to_live { batch.keys.len() } else { 0 }, 0.0);
            cursor.row = end;
            if end == len && !cursor.refill()? {
                self.remarks.extend(self.reading.remove(0).remarks());
            }
        }
        if !self.has_sizes {
            batch.sizes.clear();
        }
        let operation = |row| batch.operations.get(row).copied().unwrap_or_default();
        self.has_request |= (0..batch.keys.len()).map(operation).any(Operation::is_request);
        if batch.keys.is_empty() && !self.has_request {
            return Err("they have writes or deletes, but no read".to_owned());
        }
        Ok(!batch.keys.is_empty())
    }
}

fn check_distinct(paths: &[PathBuf]) -> Result<(), String> {
    let mut files: Vec<PathBuf> = paths.iter().flat_map(|path| path.canonicalize()).collect();
    files.sort();
    match files.windows(2).find(|pair| pair[0] == pair[1]) {
        Some(pair) => Err(format!("{} is given twice", pair[0].display())),
        None => Ok(()),
    }
}

fn undated() -> String {
    "their times have no dates, and do not run on from the older files to the newer; drop --merge, \
     and join them with cat, the oldest first"
        .to_owned()
}
