//! One seeded stream of requests, written in each form of `logs/http-forms.txt`, and read back.
//!
//! A form there is a title and the lines for one request. A line that starts with `^` is written once
//! at the top, one with `/` once at the end, and one with `>` only after the next request has begun.

use std::collections::HashMap;

use dlfu_traces::Operation::{self, Delete, Read, Uncacheable};
use rand::seq::IndexedRandom;
use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64;

use crate::{read_named, sample};

const START: usize = 1_772_532_000;

struct Request {
    method: &'static str,
    host: &'static str,
    path: String,
    query: &'static str,
    status: u16,
    noise: usize,
}

impl Request {
    fn uri(&self) -> String {
        format!("{}{}{}", self.path, if self.query.is_empty() { "" } else { "?" }, self.query)
    }

    fn whole_size(&self) -> u64 {
        self.uri().bytes().fold(0, |sum, byte| (sum * 31 + u64::from(byte)) % 9_000) + 100
    }

    fn bytes_sent(&self) -> u64 {
        match (self.method, self.status) {
            ("HEAD", _) | (_, 304) => 0,
            ("GET", 200) => self.whole_size(),
            _ => 20,
        }
    }

    fn write(&self, line: &str, n: usize) -> String {
        let clock = format!("10:{:02}:{:02}", n / 60, n % 60);
        let ip = format!("192.0.2.{}", self.noise % 200);
        let dash_or = |is_dash, text: &str| if is_dash { "-" } else { text }.to_owned();
        let values = [
            ("$method", self.method.to_owned()),
            ("$host", self.host.to_owned()),
            ("$uri", self.uri()),
            ("$path", self.path.clone()),
            ("$file", self.path[1..].to_owned()),
            ("$query", self.query.to_owned()),
            ("$dashed_query", dash_or(self.query.is_empty(), self.query)),
            ("$status", self.status.to_string()),
            ("$upstream", dash_or(n % 4 == 1, &self.status.to_string())),
            ("$bytes", self.bytes_sent().to_string()),
            ("$received", (300 + self.uri().len() + self.noise % 3).to_string()),
            ("$clf", format!("03/Mar/2026:{clock} +0000")),
            ("$iso", format!("2026-03-03T{clock}.000Z")),
            ("$epoch", format!("{}.000", START + n)),
            ("$millis", format!("{}000", START + n)),
            ("$nanos", format!("{}000000000", START + n)),
            ("$clock", clock),
            ("$forwarded", format!("{}{ip}", "10.0.0.1, ".repeat(n % 3))),
            ("$ip", ip),
            ("$agent", "Plover/4.2 (X11; Linux, like 200) Wren/9".to_owned()),
            ("$colour", "\x1b[97;42m".to_owned()),
            ("$ms", (100 + self.noise).to_string()),
            ("$odd", (self.noise % 2).to_string()),
            ("$n", n.to_string()),
        ];
        values.iter().fold(line.to_owned(), |line, (name, value)| line.replace(name, value)) + "\n"
    }
}

/// Every object is sent whole before anything else is done with it, so that its size is known.
fn stream(seed: u64, len: usize) -> Vec<Request> {
    let mut random = Pcg64::seed_from_u64(seed);
    let others = [("GET", 206), ("GET", 304), ("GET", 401), ("GET", 503), ("HEAD", 200)];
    let changes = [("PUT", 403), ("DELETE", 204), ("DELETE", 401), ("POST", 200)];
    let mut requests: Vec<Request> = Vec::new();
    for _ in 0..len {
        let host = *["ash.example", "www.elm.example"].choose(&mut random).unwrap();
        let path = ["/list", "/img/logo.png"].choose(&mut random).unwrap().to_string();
        let query = *["", "page=2"].choose(&mut random).unwrap();
        let is_known =
            requests.iter().any(|it| (it.host, &it.path, it.query) == (host, &path, query));
        let (method, status) = match random.random_range(0..10) {
            0..=2 if is_known => *others.choose(&mut random).unwrap(),
            3 if is_known => *changes.choose(&mut random).unwrap(),
            _ => ("GET", 200),
        };
        requests.push(Request {
            method,
            host,
            path,
            query,
            status,
            noise: random.random_range(0..900),
        });
    }
    requests
}

fn log(form: &str, requests: &[Request]) -> String {
    let marked = |mark| form.lines().filter_map(move |line| line.strip_prefix(mark));
    let mut log: String = marked('^').map(|line| format!("{line}\n")).collect();
    let mut late = String::new();
    for (n, request) in requests.iter().enumerate() {
        let lines = form.lines().filter(|line| !line.starts_with(['^', '/', '>']));
        log.extend(lines.map(|line| request.write(line, n)));
        log += &late;
        late = marked('>').map(|line| request.write(line, n)).collect();
    }
    log + &late + &marked('/').collect::<String>()
}

/// Where each row's key first came, its operation, and its size and time if the form shows them.
type Row = (usize, Operation, Option<u64>, Option<f64>);

fn reference(form: &str, requests: &[Request]) -> Vec<Row> {
    let has_times = ["$clf", "$iso", "$epoch", "$millis", "$nanos", "$clock"]
        .iter()
        .any(|it| form.contains(it));
    let (mut rows, mut firsts) = (Vec::new(), HashMap::new());
    for (n, request) in requests.iter().enumerate() {
        let (operation, size) = match (request.method, request.status) {
            ("GET", 401 | 503) => (Uncacheable, request.bytes_sent()),
            ("GET" | "HEAD", _) => (Read, request.whole_size()),
            ("DELETE", 204) => (Delete, request.bytes_sent()),
            _ => continue,
        };
        let key = (form.contains("$host").then_some(request.host), request.uri());
        let first = *firsts.entry(key).or_insert(rows.len());
        let time = has_times.then_some((START + n) as f64);
        rows.push((first, operation, form.contains("$bytes").then_some(size), time));
    }
    rows
}

#[test]
fn every_form_gives_the_same_keys_operations_sizes_and_times() {
    let forms = String::from_utf8(sample("http-forms.txt")).unwrap();
    let mut faults = Vec::new();
    for (index, form) in forms.split("== ").skip(1).enumerate() {
        let (title, form) = form.split_once('\n').unwrap();
        // A long log goes on beyond the lines that its form is learnt from.
        for len in [25, if index % 8 == 0 { 1_200 } else { 120 }] {
            let requests = stream((index * len) as u64, len);
            let reading = read_named("t.log", log(form, &requests), "--logged-times");
            let rows = reading.as_ref().map(|reading| {
                let batch = &reading.batch;
                let row = |(at, first)| {
                    let operation = batch.operations.get(at).copied().unwrap_or_default();
                    (first, operation, batch.sizes.get(at).copied(), batch.times.get(at).copied())
                };
                reading.pattern().into_iter().enumerate().map(row).collect::<Vec<Row>>()
            });
            let expected = reference(form, &requests);
            if rows.as_ref() != Ok(&expected) {
                let first = rows.map(|rows| rows.into_iter().zip(expected).find(|(a, b)| a != b));
                let told =
                    reading.as_ref().map(|it| (&it.description, &it.first_keys, &it.remarks));
                faults.push(format!("{title}, {len} requests: {first:?}, {told:?}"));
            }
        }
    }
    assert!(faults.is_empty(), "{}", faults.join("\n"));
}

#[test]
fn changed_forms_give_requests_or_a_printable_error() {
    const BYTES: &[u8] = b"\"\\[]{},:=| \t\n/0\x1b\xff";
    let forms = String::from_utf8(sample("http-forms.txt")).unwrap();
    let mut random = Pcg64::seed_from_u64(1);
    for form in forms.split("== ").skip(1).flat_map(|form| [form; 6]) {
        let mut bytes = log(form.split_once('\n').unwrap().1, &stream(1, 6)).into_bytes();
        for _ in 0..random.random_range(1..12) {
            let at = random.random_range(0..=bytes.len());
            let end = bytes.len().min(at + [0, 1, 9][random.random_range(0..3)]);
            bytes.splice(at..end, BYTES.choose(&mut random).copied());
        }
        let text = read_named("t", &bytes, "--logged-times --skip-bad-rows")
            .map_or_else(|message| message, |reading| reading.description + &reading.remarks);
        assert!(!text.contains(char::is_control), "{text:?}");
    }
}
