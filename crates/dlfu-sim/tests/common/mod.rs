#![allow(dead_code, unreachable_pub)]

pub mod command;

use std::collections::{BTreeMap, HashMap};
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex};

use dlfu_sim::{Outcome, Policy, Setup};
use dlfu_traces::{Batch, ReadOptions, Trace};
use foldhash::fast::FixedState;

pub fn replay(
    requests: &Batch,
    policy: &str,
    capacity: usize,
    backend: Option<&str>,
    seed: u64,
) -> Outcome {
    let mut setup = Setup::new(capacity);
    (setup.backend, setup.seed) = (backend.map(|name| name.parse().unwrap()), seed);
    let mut simulator = policy.parse::<Policy>().unwrap().simulator(&setup).unwrap();
    simulator.feed(requests);
    simulator.finish()
}

/// The hit ratio in percent, on the policy's own backend.
pub fn percent(requests: &Batch, policy: &str, capacity: usize, seed: u64) -> f64 {
    100.0 * replay(requests, policy, capacity, None, seed).hit_ratio()
}

pub fn synthetic(workload: &str, size: u64, requests: u64, seed: u64) -> Batch {
    Trace::synthetic(workload.parse().unwrap(), size, requests, seed).read_all().unwrap()
}

/// A path in the folder of real traces and expected results, which lies beside the repository.
pub fn shared(path: &str) -> PathBuf {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("../../../shared");
    assert!(
        folder.is_dir(),
        "this test needs the folder `shared` beside the repository: see CONTRIBUTING.md"
    );
    folder.join(path)
}

/// Each trace is read once for all tests of a file. `request` comes without its sizes.
pub fn real_trace(name: &str) -> Arc<Batch> {
    static READ: Mutex<BTreeMap<String, Arc<Batch>>> = Mutex::new(BTreeMap::new());
    let read = || {
        if name == "request" {
            return Arc::new(request_trace(false));
        }
        let mut files = shared("traces").read_dir().unwrap().map(Result::unwrap);
        let file =
            files.find(|file| file.file_name().to_string_lossy().starts_with(&format!("{name}.")));
        let trace = Trace::open(file.unwrap().path(), &ReadOptions::default());
        Arc::new(trace.unwrap().read_all().unwrap())
    };
    READ.lock().unwrap().entry(name.to_owned()).or_insert_with(read).clone()
}

pub fn request_trace(with_sizes: bool) -> Batch {
    let mut options = ReadOptions::default();
    options.key_columns = vec!["2".to_owned()];
    (options.sizes, options.size_column) = (with_sizes, with_sizes.then(|| "3".to_owned()));
    Trace::open(shared("traces/other-forms/request.txt.xz"), &options).unwrap().read_all().unwrap()
}

pub fn hasher(seed: u64) -> FixedState {
    let mut setup = Setup::new(0);
    setup.seed = seed;
    setup.hasher()
}

pub fn mean(numbers: impl IntoIterator<Item = f64>) -> f64 {
    let numbers: Vec<f64> = numbers.into_iter().collect();
    numbers.iter().sum::<f64>() / numbers.len() as f64
}

pub struct Case {
    pub requests: Arc<Batch>,
    pub capacity: usize,
    pub fields: HashMap<String, String>,
}

impl Case {
    pub fn number(&self, column: &str) -> f64 {
        self.fields[column].parse().unwrap()
    }
}

impl std::fmt::Display for Case {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "{} at {}", self.fields["trace"], self.capacity)
    }
}

/// The rows of a table of expected results, each with its trace.
pub fn cases(table: &str) -> Vec<Case> {
    cases_with(table, real_trace)
}

/// The rows of `sweep.csv`, which are of the first 4,000,000 requests.
pub fn sweep() -> Vec<Case> {
    cases_with("sweep.csv", |name| {
        let whole = real_trace(name);
        whole.keys.get(..4_000_000).map_or(whole.clone(), |keys| Arc::new(keys.to_vec().into()))
    })
}

fn cases_with(table: &str, trace: impl Fn(&str) -> Arc<Batch>) -> Vec<Case> {
    let text = std::fs::read_to_string(shared("expected").join(table)).unwrap();
    let mut rows = text.lines().map(|line| line.split(',').map(String::from).collect::<Vec<_>>());
    let (header, mut traces) = (rows.next().unwrap(), HashMap::new());
    rows.map(|row| Case {
        requests: traces.entry(row[0].clone()).or_insert_with(|| trace(&row[0])).clone(),
        capacity: row[1].parse().unwrap(),
        fields: header.iter().cloned().zip(row).collect(),
    })
    .collect()
}
