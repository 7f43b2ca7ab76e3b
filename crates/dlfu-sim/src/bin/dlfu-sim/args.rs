use std::path::PathBuf;
use std::time::Duration;

use clap::Parser;
use dlfu_sim::{BackendKind, Policy};
use dlfu_traces::{Format, ReadOptions};

use crate::amounts::{self, WarmUp};
use crate::capacity::Capacity;

const MORE: &str = "\
Policies:
  dlfu           the self-tuning cache. Options, as in dlfu:t=4:history=queue:reorder=eager:
                   t=N|inf, half-life=ACCESSES or half-life-ms=N (a request takes 1 ms);
                   history=table|queue|fifo; history-size=MULTIPLE; reorder=lazy|eager
  dlfu:cost=size the same cache when it seeks bytes rather than hits, as with Builder::cost_by
  dlfu-exact     the same policy with floats and exact history; slow, and takes no options
  lru, arc, s3-fifo, sieve, tinylfu, w-tinylfu
  quick_cache, moka
                 those crates themselves
  opt            Belady's limit; keeps a number for each request
  dlfu-stamped, dlfu-periodic, dlfu-fixed
                 other counters; options t=N, and for periodic interval=ACCESSES

Limits: a line or a record of 1 MiB; 16,777,216 blocks in a line of an ARC trace; --unpack-limit.
Exit status: 1 for a bad file or a lack of memory or disk, 2 for a wrong call.";

/// Which policy and what size, for your traffic? Replays traces through caches from a cold start:
/// each request is a get, and an insert on a miss. Takes access logs, W3C logs, Redis MONITOR
/// output, JSON, tables, and the traces of cache research.
#[derive(Parser)]
#[command(version, after_help = MORE)]
pub(crate) struct Args {
    /// Files, plain or as gzip, xz or zstd; - for standard input; or synthetic:NAME, of expo, jump,
    /// wave, walk, mixed, scan, loop, zipf, costs and sizes
    #[arg(required = true, value_name = "TRACE")]
    pub(crate) traces: Vec<PathBuf>,
    /// Read all files as one trace, in order of time: a log's rotated files, or several servers' logs
    #[arg(long)]
    pub(crate) merge: bool,
    /// Entries (5000, 10k), bytes (1.5GB) or a share of the distinct keys (1%). With
    /// --size-column, all are bytes [default: six sizes up to half the distinct keys]
    #[arg(long, value_delimiter = ',', allow_negative_numbers = true)]
    pub(crate) capacity: Vec<Capacity>,
    /// See below [default: dlfu, lru, arc, w-tinylfu, s3-fifo and quick_cache, more on a
    /// short trace, and dlfu:cost=size in tables of bytes]
    #[arg(long, value_delimiter = ',')]
    pub(crate) policy: Vec<Policy>,
    /// Find the least capacity at which each policy has this hit ratio, such as 90%
    #[arg(long, conflicts_with = "capacity", value_name = "RATIO", value_parser = amounts::share)]
    pub(crate) target: Option<f64>,
    /// Let this many requests (50k) or this share of them (10%) fill the cache before counting
    #[arg(long, value_name = "REQUESTS", value_parser = amounts::warm_up)]
    pub(crate) warm_up: Option<WarmUp>,
    /// Replay this share of the keys (0.01 or 1%) in a cache as much smaller; 1 is exact
    /// [default: 1, but less for a long trace without --capacity]
    #[arg(long, value_name = "SHARE", value_parser = amounts::share)]
    pub(crate) sample: Option<f64>,
    /// Entries expire this long after they came in (90, 5m, 1h), by the trace's times, unless it
    /// gives their own time to live. Several times (1m,5m,1h) are compared
    #[arg(long, value_delimiter = ',', value_name = "TIME", value_parser = amounts::time)]
    pub(crate) ttl: Vec<Duration>,
    /// The queue inside the cache. Several, or `all`, are also timed, one at a time
    #[arg(long, value_delimiter = ',', value_parser = backends)]
    pub(crate) backend: Vec<Vec<BackendKind>>,
    /// Seeds the hasher and the synthetic workloads
    #[arg(long, default_value_t = 0)]
    pub(crate) seed: u64,

    /// Print a JSON object a line
    #[arg(long, conflicts_with = "csv", help_heading = "Output")]
    pub(crate) json: bool,
    /// Print CSV
    #[arg(long, help_heading = "Output")]
    pub(crate) csv: bool,
    /// Also draw hit ratio against capacity
    #[arg(long, value_name = "FILE.svg", help_heading = "Output")]
    pub(crate) plot: Option<PathBuf>,

    /// access, w3c, redis, json, twitter, cachelib, text, csv, arc, oracle, u32be, u32le, u64be or
    /// u64le [default: by name and content]
    #[arg(long, help_heading = "Input")]
    format: Option<Format>,
    /// A name, a number from 1, or a dotted path in JSON; several make one key [default: by name]
    #[arg(long, value_delimiter = ',', value_name = "COLUMN", help_heading = "Input")]
    key_column: Vec<String>,
    /// The column of sizes. Capacities are then bytes
    #[arg(long, value_name = "COLUMN", help_heading = "Input")]
    pub(crate) size_column: Option<String>,
    /// The column of operations, such as GET, SET and DELETE [default: by name and values]
    #[arg(long, value_name = "COLUMN", help_heading = "Input")]
    op_column: Option<String>,
    /// The column of times, by which entries expire
    #[arg(long, value_name = "COLUMN", help_heading = "Input")]
    time_column: Option<String>,
    /// The column of times to live, in seconds [default: ttl, with --time-column or --ttl]
    #[arg(long, value_name = "COLUMN", help_heading = "Input")]
    ttl_column: Option<String>,
    /// Leave the host out of the key of an HTTP request
    #[arg(long, help_heading = "Input")]
    ignore_hosts: bool,
    /// Take every HTTP response for a whole and successful one, which a cache stores
    #[arg(long, help_heading = "Input")]
    ignore_statuses: bool,
    /// Let --ttl replace the times to live that the log gives
    #[arg(long, requires = "ttl", conflicts_with = "ttl_column", help_heading = "Input")]
    pub(crate) replace_ttls: bool,
    /// Whether Redis had the keys that its log reads but has not written [default: by content]
    #[arg(long, value_name = "STATE", help_heading = "Input")]
    unwritten_keys: Option<Unwritten>,
    /// Skip and count the rows that cannot be read
    #[arg(long, help_heading = "Input")]
    skip_bad_rows: bool,
    /// What splits columns: one character, `tab` or `space` [default: by content]
    #[arg(long, value_parser = delimiter, help_heading = "Input")]
    delimiter: Option<u8>,
    /// Pass over this many lines at the top
    #[arg(long, default_value_t = 0, value_name = "N", help_heading = "Input")]
    skip_lines: u64,
    /// The first row is data, even if it looks like a header
    #[arg(long, help_heading = "Input")]
    no_header: bool,
    /// How many bytes or requests a file may unpack to, beyond 200 for each of its own bytes
    #[arg(long, default_value = "500MB", value_name = "SIZE", value_parser = amounts::size, help_heading = "Input")]
    unpack_limit: u64,
    /// The cache size for which synthetic workloads are scaled [default: 1024]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u64).range(1..1 << 40), help_heading = "Input")]
    pub(crate) scale: Option<u64>,
    /// The length of synthetic workloads [default: 128 times --scale]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u64).range(1..), help_heading = "Input")]
    pub(crate) requests: Option<u64>,
}

fn backends(name: &str) -> Result<Vec<BackendKind>, dlfu_sim::Error> {
    if name.eq_ignore_ascii_case("all") {
        Ok(BackendKind::ALL.to_vec())
    } else {
        Ok(vec![name.parse()?])
    }
}

fn delimiter(text: &str) -> Result<u8, &'static str> {
    match text.as_bytes() {
        b"tab" | b"\\t" => Ok(b'\t'),
        b"space" => Ok(b' '),
        &[byte] if !b"\"\r\n".contains(&byte) => Ok(byte),
        _ => Err("a delimiter is one ASCII character other than a quote, or `tab` or `space`"),
    }
}

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
enum Unwritten {
    Held,
    Absent,
}

impl Args {
    pub(crate) fn needs_sizes(&self) -> bool {
        self.size_column.is_some()
            || self.capacity.iter().any(|capacity| matches!(capacity, Capacity::Bytes(_)))
    }

    /// Whether a flag asks for expiry. With `--merge`, a column of times may be only for the order.
    pub(crate) fn expires(&self) -> bool {
        !self.ttl.is_empty()
            || self.time_column.is_some() && !self.merge
            || self.ttl_column.is_some()
    }

    /// Each time to live once, or else just `None`.
    pub(crate) fn lifetimes(&self) -> Vec<Option<Duration>> {
        let new = self.ttl.iter().enumerate().filter(|(at, ttl)| !self.ttl[..*at].contains(ttl));
        new.map(|(_, &ttl)| Some(ttl)).chain(self.ttl.is_empty().then_some(None)).collect()
    }

    /// Whether several backends are compared.
    pub(crate) fn is_timed(&self) -> bool {
        self.backend.concat().len() > 1
    }

    pub(crate) fn is_for_people(&self) -> bool {
        !self.json && !self.csv
    }

    /// The flags that were given and say how to split text.
    pub(crate) fn text_flags(&self) -> impl Iterator<Item = &'static str> {
        given([
            ("--delimiter", self.delimiter.is_some()),
            ("--skip-lines", self.skip_lines > 0),
            ("--no-header", self.no_header),
            ("--op-column", self.op_column.is_some()),
            ("--skip-bad-rows", self.skip_bad_rows),
        ])
    }

    /// The flags that were given and say how to read a file.
    pub(crate) fn file_flags(&self) -> impl Iterator<Item = &'static str> {
        let flags =
            [("--format", self.format.is_some()), ("--key-column", !self.key_column.is_empty())];
        given(flags).chain(self.text_flags())
    }

    /// The flags that were given and shape a synthetic workload.
    pub(crate) fn workload_flags(&self) -> impl Iterator<Item = &'static str> {
        given([("--scale", self.scale.is_some()), ("--requests", self.requests.is_some())])
    }

    pub(crate) fn read_options(&self) -> ReadOptions {
        let mut options = ReadOptions::default();
        options.format = self.format;
        options.delimiter = self.delimiter;
        options.skip_lines = self.skip_lines;
        options.no_header = self.no_header;
        options.skip_bad_rows = self.skip_bad_rows;
        options.ignore_hosts = self.ignore_hosts;
        options.ignore_statuses = self.ignore_statuses;
        options.server_started_empty = self.unwritten_keys.map(|it| it == Unwritten::Absent);
        options.key_columns.clone_from(&self.key_column);
        options.size_column.clone_from(&self.size_column);
        options.op_column.clone_from(&self.op_column);
        options.time_column.clone_from(&self.time_column);
        options.ttl_column.clone_from(&self.ttl_column);
        options.sizes = self.needs_sizes();
        options.times = self.expires();
        options.logged_sizes = true;
        options.logged_times = true;
        options.operations = true;
        options.bounded_keys = true;
        options.unpack_limit = Some(self.unpack_limit);
        options
    }
}

fn given<const N: usize>(flags: [(&'static str, bool); N]) -> impl Iterator<Item = &'static str> {
    flags.into_iter().filter_map(|(flag, is_given)| is_given.then_some(flag))
}
