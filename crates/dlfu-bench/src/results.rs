//! `results.json`. Fields may be added, with a default; none is renamed or removed.

use std::io::Write;
use std::path::Path;
use std::{fs, process};

use anyhow::{Context, Result, ensure};
use serde::{Deserialize, Serialize};

use crate::case::Id;

const SCHEMA: u32 = 1;

/// Size, ways and line length. They are fixed, or the counts would vary with the host.
pub(crate) const SIMULATED_CACHES: &str = "--I1=32768,8,64 --D1=32768,8,64 --LL=8388608,16,64";

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Results {
    schema: u32,
    pub(crate) machine: Machine,
    /// The workloads that came from `--trace`.
    #[serde(default)]
    pub(crate) traces: Vec<String>,
    pub(crate) rows: Vec<Row>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Machine {
    pub(crate) cpu: String,
    pub(crate) rustc: String,
    pub(crate) commit: String,
    pub(crate) simulated_caches: String,
    #[serde(default)]
    pub(crate) cores: Option<usize>,
}

/// What was not measured is `None`, with the reason in `note`.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Row {
    #[serde(flatten)]
    pub(crate) id: Id,
    pub(crate) ns_per_op: Option<f64>,
    pub(crate) ns_mad: Option<f64>,
    pub(crate) instructions_per_op: Option<f64>,
    pub(crate) l1_misses_per_op: Option<f64>,
    pub(crate) ll_misses_per_op: Option<f64>,
    pub(crate) bytes_per_entry: Option<f64>,
    pub(crate) hit_ratio: Option<f64>,
    pub(crate) note: Option<String>,
    /// On a workload with costs, the share of them that hits saved.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) cost_saved_ratio: Option<f64>,
    /// The 99.9th percentile of one call, where calls were also timed one by one.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) ns_p999: Option<f64>,
    /// For a case that was cut off before it could be timed: the least that an operation takes.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) ns_at_least: Option<f64>,
}

impl Row {
    pub(crate) fn add_note(&mut self, note: &str) {
        self.note = Some(self.note.take().map_or(note.to_owned(), |old| format!("{old}; {note}")));
    }

    /// Whether the two timings' spreads overlap, so that neither is the faster.
    pub(crate) fn ties_with(&self, other: &Self) -> bool {
        let spread = self.ns_mad.unwrap_or(0.0) + other.ns_mad.unwrap_or(0.0);
        self.ns_per_op.zip(other.ns_per_op).is_some_and(|(a, b)| (a - b).abs() <= spread)
    }
}

/// Drops the digits that only make the file longer.
pub(crate) fn rounded(value: f64) -> f64 {
    format!("{value:.4e}").parse().unwrap_or(value)
}

impl Results {
    pub(crate) fn new(machine: Machine, traces: Vec<String>, rows: Vec<Row>) -> Self {
        Self { schema: SCHEMA, machine, traces, rows }
    }

    pub(crate) fn load(path: &Path) -> Result<Self> {
        #[derive(Deserialize)]
        struct Version {
            schema: u32,
        }
        let load = || -> Result<Self> {
            let text = fs::read_to_string(path)?;
            let text = text.trim_start_matches('\u{feff}');
            let Version { schema } = serde_json::from_str(text)?;
            ensure!(schema == SCHEMA, "it has schema {schema}, and this version reads {SCHEMA}");
            Ok(serde_json::from_str(text)?)
        };
        load().with_context(|| format!("cannot read the results in {}", path.display()))
    }

    /// A row a line, so that a diff shows which rows changed.
    pub(crate) fn to_json(&self) -> Result<String> {
        let rows: Vec<String> =
            self.rows.iter().map(serde_json::to_string).collect::<Result<_, _>>()?;
        let (machine, traces) =
            (serde_json::to_string(&self.machine)?, serde_json::to_string(&self.traces)?);
        let head =
            format!("{{\"schema\":{},\n\"machine\":{machine},\n\"traces\":{traces},", self.schema);
        Ok(format!("{head}\n\"rows\":[\n{}\n]}}\n", rows.join(",\n")))
    }
}

/// Replaces a file in one step, so that an interruption leaves the old content whole.
pub(crate) fn write_whole(path: &Path, content: &str) -> Result<()> {
    let write = || -> Result<()> {
        fs::create_dir_all(path.parent().context("it has no folder")?)?;
        let partial = path.with_extension(format!("partial-{}", process::id()));
        let mut file = fs::File::create(&partial)?;
        file.write_all(content.as_bytes())?;
        file.sync_all()?;
        Ok(fs::rename(partial, path)?)
    };
    write().with_context(|| format!("cannot write {}", path.display()))
}

impl Machine {
    pub(crate) fn detect() -> Self {
        let output = |program: &str, args: &[&str]| -> Option<String> {
            let output = process::Command::new(program)
                .args(args)
                .current_dir(crate::workspace())
                .output()
                .ok()?;
            output
                .status
                .success()
                .then(|| String::from_utf8_lossy(&output.stdout).trim().to_owned())
        };
        let cpu = fs::read_to_string("/proc/cpuinfo").ok().and_then(|info| {
            let line = info.lines().find(|line| line.starts_with("model name"))?;
            Some(line.split_once(':')?.1.trim().to_owned())
        });
        let cpu = cpu.or_else(|| output("sysctl", &["-n", "machdep.cpu.brand_string"]));
        let unknown = || "unknown".to_owned();
        Self {
            cpu: format!("{} ({})", cpu.unwrap_or_else(unknown), std::env::consts::ARCH),
            rustc: output("rustc", &["--version"]).unwrap_or_else(unknown),
            commit: output("git", &["describe", "--always", "--dirty"]).unwrap_or_else(unknown),
            simulated_caches: SIMULATED_CACHES.to_owned(),
            cores: std::thread::available_parallelism().ok().map(usize::from),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_file_of_schema_1_opens_whole() {
        let path = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/fixtures/results-1.json");
        let results = Results::load(&path).unwrap();
        let stored: serde_json::Value = serde_json::from_slice(&fs::read(path).unwrap()).unwrap();
        let written: serde_json::Value = serde_json::from_str(&results.to_json().unwrap()).unwrap();
        assert!(!results.rows.is_empty());
        for (index, row) in stored["rows"].as_array().unwrap().iter().enumerate() {
            for (field, value) in row.as_object().unwrap() {
                assert_eq!(written["rows"][index][field], *value);
            }
        }
    }

    #[test]
    fn a_later_schema_is_named() {
        let file = tempfile::NamedTempFile::new().unwrap();
        fs::write(&file, r#"{"schema": 2}"#).unwrap();
        assert!(format!("{:#}", Results::load(file.path()).unwrap_err()).contains("schema 2"));
    }

    #[test]
    fn overlapping_spreads_are_a_tie() {
        let row = |ns, mad| Row { ns_per_op: Some(ns), ns_mad: Some(mad), ..Row::default() };
        assert!(row(10.0, 1.0).ties_with(&row(11.5, 0.6)));
        assert!(!row(10.0, 1.0).ties_with(&row(11.5, 0.4)));
    }
}
