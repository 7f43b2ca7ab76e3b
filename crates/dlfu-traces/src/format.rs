use std::fmt;
use std::str::FromStr;

use crate::error::{Error, by_name};

/// The layout of a trace, beneath any compression.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Format {
    /// A key a line. Blank lines and lines of just `*` are skipped.
    Text,
    /// Columns split by commas, semicolons, tabs, bars or spaces, with or without a header.
    Csv,
    /// A line is a first block, a number of blocks and two unused fields. Each block is a request.
    Arc,
    /// libCacheSim's `oracleGeneral`: little-endian records of a 32-bit time, a 64-bit key, a 32-bit
    /// size and the 64-bit position of the next access.
    Oracle,
    /// Keys as big-endian 32-bit integers.
    U32Be,
    /// Keys as little-endian 32-bit integers.
    U32Le,
    /// Keys as big-endian 64-bit integers.
    U64Be,
    /// Keys as little-endian 64-bit integers.
    U64Le,
    /// A web server's access log, in the common or the combined form.
    Access,
    /// A W3C extended log, such as IIS and CloudFront write: `#Fields:` names the columns.
    W3c,
    /// The output of Redis's `MONITOR`.
    Redis,
    /// JSON Lines, or an array of objects or of keys.
    Json,
    /// Twitter's cache traces: time, key, key size, value size, client, operation, time to live.
    Twitter,
    /// CacheLib's key-value traces, whose header has `key`, `op`, `size` and `op_count`.
    CacheLib,
}

impl Format {
    /// Every format.
    pub const ALL: &[Self] = &[
        Self::Text,
        Self::Csv,
        Self::Arc,
        Self::Oracle,
        Self::U32Be,
        Self::U32Le,
        Self::U64Be,
        Self::U64Le,
        Self::Access,
        Self::W3c,
        Self::Redis,
        Self::Json,
        Self::Twitter,
        Self::CacheLib,
    ];

    /// The name that [`FromStr`] takes.
    pub fn name(self) -> &'static str {
        match self {
            Self::Text => "text",
            Self::Csv => "csv",
            Self::Arc => "arc",
            Self::Oracle => "oracle",
            Self::U32Be => "u32be",
            Self::U32Le => "u32le",
            Self::U64Be => "u64be",
            Self::U64Le => "u64le",
            Self::Access => "access",
            Self::W3c => "w3c",
            Self::Redis => "redis",
            Self::Json => "json",
            Self::Twitter => "twitter",
            Self::CacheLib => "cachelib",
        }
    }

    fn of_extension(extension: &str) -> Option<Self> {
        match extension.to_ascii_lowercase().as_str() {
            "lis" => Some(Self::Arc),
            "oraclegeneral" => Some(Self::Oracle),
            "tab" => Some(Self::Csv),
            // `example.access.log` says what was logged, not in which form.
            "text" | "access" | "w3c" | "redis" | "twitter" | "cachelib" => None,
            other => other.parse().ok(),
        }
    }

    /// The format that a file's name states. `.txt` states none: it is used for all kinds of text.
    pub(crate) fn of_file_name(name: &str) -> Option<Self> {
        name[stem(name).len()..].rsplit('.').find_map(Self::of_extension)
    }
}

/// A file's name without the extensions that tell its format and compression.
pub(crate) fn stem(mut name: &str) -> &str {
    const NEUTRAL: [&str; 9] = ["gz", "xz", "zst", "zstd", "txt", "text", "bin", "trace", "log"];
    while let Some((rest, extension)) = name.rsplit_once('.').filter(|(rest, _)| !rest.is_empty()) {
        let neutral = NEUTRAL.iter().any(|known| known.eq_ignore_ascii_case(extension));
        if !neutral && !is_sample(rest, extension) && Format::of_extension(extension).is_none() {
            break;
        }
        name = rest;
    }
    name
}

/// Whether `extension` is the `sample10` of libCacheSim's `x.oracleGeneral.sample10.zst`.
fn is_sample(rest: &str, extension: &str) -> bool {
    let rate = extension.strip_prefix("sample");
    rate.is_some_and(|rate| rate.bytes().all(|byte| byte.is_ascii_digit()))
        && rest.split('.').skip(1).any(|part| Format::of_extension(part) == Some(Format::Oracle))
}

impl FromStr for Format {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self, Error> {
        let name = match name.to_ascii_lowercase().as_str() {
            "tsv" => "csv",
            "jsonl" | "ndjson" => "json",
            _ => name,
        };
        by_name("format", Self::ALL, Self::name, name)
    }
}

impl fmt::Display for Format {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.name())
    }
}
