use std::path::PathBuf;

use clap::Parser;
use dlfu_sim::{BackendKind, Policy};
use dlfu_traces::{Format, ReadOptions};

use crate::capacity::Capacity;

const MORE: &str = "\
Policies:
  dlfu           the self-tuning cache. Options, as in dlfu:t=4:history=queue:reorder=eager:
                   t=N|inf, half-life=ACCESSES or half-life-ms=N (a request takes 1 ms);
                   history=table|queue|fifo; history-size=MULTIPLE; reorder=lazy|eager
  dlfu-exact     the same policy with floats and exact history; slow, and takes no options
  lru, arc, tinylfu, w-tinylfu
  opt            Belady's limit; keeps a number for each request
  dlfu-stamped, dlfu-periodic, dlfu-fixed
                 other counters; options t=N, and for periodic interval=ACCESSES

Limits: a line of 1 MiB; 16,777,216 blocks in a line of an ARC trace.
Exit status: 1 for a bad file, 2 for a wrong call.";

/// Which policy and what size, for your traffic? Replays traces through caches from a cold start:
/// each request is a get, and an insert on a miss.
#[derive(Parser)]
#[command(version, after_help = MORE)]
pub(crate) struct Args {
    /// Files, plain or as gzip, xz or zstd; - for standard input; or synthetic:NAME, of expo, jump,
    /// wave, walk, mixed, scan, loop, zipf, costs and sizes
    #[arg(required = true, value_name = "TRACE")]
    pub(crate) traces: Vec<PathBuf>,
    /// Entries (5000, 10k), bytes (1.5GB) or a share of the distinct keys (1%). With
    /// --size-column, all are bytes [default: six sizes up to half the distinct keys]
    #[arg(long, value_delimiter = ',', allow_negative_numbers = true)]
    pub(crate) capacity: Vec<Capacity>,
    /// See below [default: dlfu, lru, arc and w-tinylfu, and opt if the trace is known to be short]
    #[arg(long, value_delimiter = ',')]
    pub(crate) policy: Vec<Policy>,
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

    /// text, csv, arc, oracle, u32be, u32le, u64be or u64le [default: by name and content]
    #[arg(long, help_heading = "Input")]
    format: Option<Format>,
    /// A name or a number from 1; several make one key [default: key, id, obj_id or url]
    #[arg(long, value_delimiter = ',', value_name = "COLUMN", help_heading = "Input")]
    key_column: Vec<String>,
    /// The column of sizes. Capacities are then bytes
    #[arg(long, value_name = "COLUMN", help_heading = "Input")]
    pub(crate) size_column: Option<String>,
    /// What splits columns: one character, `tab` or `space` [default: by content]
    #[arg(long, value_parser = delimiter, help_heading = "Input")]
    delimiter: Option<u8>,
    /// Pass over this many lines at the top
    #[arg(long, default_value_t = 0, value_name = "N", help_heading = "Input")]
    skip_lines: u64,
    /// The first row is data, even if it looks like a header
    #[arg(long, help_heading = "Input")]
    no_header: bool,
    /// The cache size for which synthetic workloads are scaled
    #[arg(long, default_value_t = 1_024, value_name = "N", value_parser = clap::value_parser!(u64).range(1..1 << 40), help_heading = "Input")]
    pub(crate) scale: u64,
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

impl Args {
    pub(crate) fn needs_sizes(&self) -> bool {
        self.size_column.is_some()
            || self.capacity.iter().any(|capacity| matches!(capacity, Capacity::Bytes(_)))
    }

    pub(crate) fn read_options(&self) -> ReadOptions {
        let mut options = ReadOptions::default();
        (options.format, options.delimiter) = (self.format, self.delimiter);
        (options.key_columns, options.size_column) =
            (self.key_column.clone(), self.size_column.clone());
        (options.skip_lines, options.no_header, options.sizes) =
            (self.skip_lines, self.no_header, self.needs_sizes());
        options
    }
}
