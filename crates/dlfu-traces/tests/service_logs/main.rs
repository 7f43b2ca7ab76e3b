//! The logs that services write: each is read rightly, or refused with the cause and the flag.

mod damage;
mod expected;
mod guesses;
mod http;
mod http_forms;
mod json;
mod key_value;
mod times;

use std::io::Cursor;

use dlfu_traces::{Batch, ReadOptions, Trace};

/// All that reading a trace gives.
#[derive(Debug)]
struct Reading {
    batch: Batch,
    description: String,
    first_keys: Vec<String>,
    remarks: String,
}

impl Reading {
    /// Each key as the place of its first request.
    fn pattern(&self) -> Vec<usize> {
        let keys = &self.batch.keys;
        keys.iter().map(|key| keys.iter().position(|other| other == key).unwrap()).collect()
    }
}

/// The options that `flags` spell, much as the command does.
fn options(flags: &str) -> ReadOptions {
    let mut options = ReadOptions::default();
    (options.operations, options.logged_sizes) = (true, true);
    let mut words = flags.split_whitespace().map(str::to_owned);
    while let Some(flag) = words.next() {
        match flag.as_str() {
            "--format" => options.format = Some(words.next().unwrap().parse().unwrap()),
            "--key-column" => {
                options.key_columns = words.next().unwrap().split(',').map(str::to_owned).collect();
            }
            "--size-column" => options.size_column = words.next(),
            "--op-column" => options.op_column = words.next(),
            "--time-column" => options.time_column = words.next(),
            "--ttl-column" => options.ttl_column = words.next(),
            "--skip-bad-rows" => options.skip_bad_rows = true,
            "--times" => options.times = true,
            "--logged-times" => options.logged_times = true,
            "--ignore-hosts" => options.ignore_hosts = true,
            "--ignore-statuses" => options.ignore_statuses = true,
            "--sizes" => options.sizes = true,
            "--reads-only" => options.operations = false,
            "--bounded" => options.bounded_keys = true,
            _ => panic!("unknown flag {flag}"),
        }
    }
    options
}

/// Reads a file, and checks what holds for every batch.
fn read_named(name: &str, bytes: impl AsRef<[u8]>, flags: &str) -> Result<Reading, String> {
    let input = Cursor::new(bytes.as_ref().to_vec());
    let mut trace =
        Trace::from_reader(name, input, &options(flags)).map_err(|error| error.to_string())?;
    let (mut all, mut batch) = (Batch::default(), Batch::default());
    while trace.read(&mut batch).map_err(|error| error.to_string())? {
        assert!(batch.keys.len() <= 1 << 15);
        all.append(&batch);
        for len in [all.sizes.len(), all.operations.len(), all.times.len(), all.times_to_live.len()]
        {
            assert!(len == 0 || len == all.keys.len());
        }
    }
    Ok(Reading {
        batch: all,
        description: trace.description().to_owned(),
        first_keys: trace.first_keys(),
        remarks: trace.remarks().join("; "),
    })
}

#[track_caller]
fn read(bytes: impl AsRef<[u8]>, flags: &str) -> Reading {
    read_named("t.log", bytes, flags).unwrap()
}

#[track_caller]
fn assert_refused(bytes: impl AsRef<[u8]>, flags: &str, parts: &[&str]) {
    match read_named("t.log", bytes, flags) {
        Ok(reading) => panic!("read as {}", reading.description),
        Err(message) => assert_mentions(&message, parts),
    }
}

#[track_caller]
fn assert_mentions(text: &str, parts: &[&str]) {
    assert!(parts.iter().all(|part| text.contains(part)), "{text}");
}

/// `count` lines, each made from its index.
fn lines(count: usize, line: impl Fn(usize) -> String) -> String {
    (0..count).map(|index| line(index) + "\n").collect()
}

/// A line of an access log; `rest` starts with the request.
fn access(rest: &str) -> String {
    format!("192.0.2.1 - - [03/Mar/2026:10:00:00 +0000] {rest}\n")
}

fn sample(name: &str) -> Vec<u8> {
    std::fs::read(format!("{}/tests/logs/{name}", env!("CARGO_MANIFEST_DIR"))).unwrap()
}

/// The rows of `logs/expected.csv`.
fn expectations() -> Vec<[String; 6]> {
    let table = String::from_utf8(sample("expected.csv")).unwrap();
    let row =
        |line: &str| line.split(',').map(str::to_owned).collect::<Vec<_>>().try_into().unwrap();
    table.lines().skip(1).map(row).collect()
}
