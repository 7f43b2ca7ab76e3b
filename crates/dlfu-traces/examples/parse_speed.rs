//! How many lines a second each reader parses, on one core, from memory.
//!
//! `cargo run --release -p dlfu-traces --example parse_speed [FORMAT]`

use std::io::Cursor;
use std::sync::Arc;
use std::time::Instant;

use dlfu_traces::{Batch, Error, ReadOptions, Trace};
use rand::{RngExt, SeedableRng};
use rand_distr::Zipf;
use rand_pcg::Pcg64;

const FORMATS: [&str; 6] = ["access", "json", "w3c", "redis", "twitter", "text"];
const LINES: usize = 1_000_000;
const KEYS: f64 = 1e6;
const RUNS: usize = 7;
const AGENT: &str = "Mozilla/5.0 (X11; Linux x86_64; rv:130.0) Gecko/20100101 Firefox/130.0";

/// A log of 500 requests a second, whose keys follow Zipf's law.
fn log(format: &str) -> Arc<[u8]> {
    let mut random = Pcg64::seed_from_u64(1);
    let popularity = Zipf::new(KEYS, 0.9).expect("both parameters are positive");
    let mut log = String::new();
    if format == "w3c" {
        log += "#Fields: date time c-ip cs-method cs-uri-stem cs-uri-query sc-status sc-bytes\n";
    }
    for index in 0..LINES {
        let item = random.sample(popularity) as u64;
        let (path, size) = (format!("/api/v2/items/{item}"), 200 + item * 7919 % 50_000);
        let client = format!("192.0.2.{}", random.random::<u8>());
        let (second, milli) = (index / 500, index % 500 * 2);
        let clock = format!("10:{:02}:{:02}", second / 60, second % 60);
        log += &match format {
            "access" => format!(
                r#"{client} - - [03/Mar/2026:{clock} +0000] "GET {path}?lang=en HTTP/1.1" 200 {size} "https://example.com/" "{AGENT}""#
            ),
            "json" => format!(
                r#"{{"time":"2026-03-03T{clock}.{milli:03}Z","level":"info","client":"{client}","method":"GET","path":"{path}","status":200,"bytes":{size},"duration":0.{milli:03}}}"#
            ),
            "w3c" => format!("2026-03-03 {clock} {client} GET {path} lang=en 200 {size}"),
            "redis" => format!(r#"{second}.{milli:03}000 [0 {client}:50000] "GET" "item:{item}""#),
            "twitter" => format!("{second},nz:u:{item},20,{size},7,get,0"),
            _ => path,
        };
        log.push('\n');
    }
    log.into_bytes().into()
}

/// The rate of each run in millions of lines a second, slowest first.
fn rates(log: &Arc<[u8]>, times: bool) -> Result<[f64; RUNS], Error> {
    let mut options = ReadOptions::default();
    options.operations = true;
    options.logged_sizes = true;
    options.bounded_keys = true;
    options.times = times;
    let mut rates = [0.0; RUNS];
    for rate in &mut rates {
        let start = Instant::now();
        let mut trace = Trace::from_reader("log", Cursor::new(Arc::clone(log)), &options)?;
        let (mut batch, mut requests) = (Batch::default(), 0);
        while trace.read(&mut batch)? {
            requests += batch.keys.len();
        }
        *rate = LINES as f64 / start.elapsed().as_secs_f64() / 1e6;
        assert_eq!(requests, LINES);
    }
    rates.sort_by(f64::total_cmp);
    Ok(rates)
}

fn main() -> Result<(), Error> {
    let summary = |rates: [f64; RUNS]| {
        format!("{:.1} ({:.1} to {:.1})", rates[RUNS / 2], rates[0], rates[RUNS - 1])
    };
    println!("| format | bytes a line | million lines a second | with times |\n|---|--:|--:|--:|");
    let chosen = std::env::args().nth(1);
    for format in
        FORMATS.into_iter().filter(|format| chosen.as_ref().is_none_or(|one| one == format))
    {
        let log = log(format);
        let plain = summary(rates(&log, false)?);
        let timed = if format == "text" { String::new() } else { summary(rates(&log, true)?) };
        println!("| `{format}` | {} | {plain} | {timed} |", log.len() / LINES);
    }
    Ok(())
}
