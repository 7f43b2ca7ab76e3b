//! The requests and calls that cases replay. They are decoded or drawn once, into files of plain numbers.

use std::collections::HashSet;
use std::fs;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use dlfu_sim::table::plain;
use dlfu_traces::{Batch, ReadOptions, Trace, Workload};

use crate::reference_trace::{Needs, ReferenceTrace};
use crate::{ops, recorder, u64_file};

/// Zipf, with keys like URLs.
pub(crate) const STRING_WORKLOAD: &str = "zipf-strings";

/// Zipf, with shared URLs for keys and shared bytes for values.
pub(crate) const URL_WORKLOAD: &str = "zipf-urls";

/// The built-in workload behind a name.
pub(crate) fn synthetic_workload(name: &str) -> Option<Workload> {
    match name {
        STRING_WORKLOAD | URL_WORKLOAD => Some(Workload::Zipf),
        _ => name.parse().ok(),
    }
}

/// A user's trace, decoded.
pub(crate) struct RealTrace {
    pub(crate) name: String,
    pub(crate) file: PathBuf,
    pub(crate) requests: usize,
    pub(crate) distinct: usize,
    /// How many requests are replayed, if that is not all.
    pub(crate) shortened_to: Option<usize>,
}

/// Files in a folder of traces that are plainly something else. Any text would pass for keys.
fn is_documentation(path: &Path) -> bool {
    let name = path.file_name().unwrap_or_default().to_string_lossy().to_ascii_lowercase();
    let endings =
        [".md", ".rst", ".html", ".json", ".toml", ".yml", ".yaml", ".py", ".rs", ".sh", ".svg"];
    ["readme", "license", "licence", "notice", "copying", "."]
        .iter()
        .any(|start| name.starts_with(start))
        || endings.iter().any(|ending| name.ends_with(ending))
}

fn decode(path: &Path, limit: usize, scratch: &Path, known: &[RealTrace]) -> Result<RealTrace> {
    let mut trace = Trace::open(path, &ReadOptions::default())?;
    // Read to the end even so: a damaged file gives no result.
    let (mut keys, mut batch, mut total) = (Vec::new(), Batch::default(), 0);
    while trace.read(&mut batch)? {
        total += batch.keys.len();
        keys.extend(batch.keys.iter().take(limit - keys.len()));
    }
    let is_free = |name: &String| {
        synthetic_workload(name).is_none() && known.iter().all(|other| other.name != *name)
    };
    let file_name = path.file_name().unwrap_or_default().to_string_lossy();
    let numbered = (2..).map(|n| format!("{file_name} ({n})"));
    let mut names = [trace.name().to_owned(), file_name.to_string()].into_iter().chain(numbered);
    let file = scratch.join(format!("trace-{}", known.len()));
    u64_file::write(&file, &keys)?;
    Ok(RealTrace {
        name: names.find(is_free).expect("the numbers do not run out"),
        file,
        requests: keys.len(),
        distinct: keys.iter().collect::<HashSet<_>>().len(),
        shortened_to: (total > limit).then_some(limit),
    })
}

/// Decodes each file, and the traces directly in each folder, up to `limit` requests of each.
pub(crate) fn real_traces(
    paths: &[PathBuf],
    limit: usize,
    scratch: &Path,
) -> Result<Vec<RealTrace>> {
    let mut traces = Vec::new();
    for path in paths {
        let unreadable = || format!("cannot read the trace {}", path.display());
        if !path.is_dir() {
            traces.push(decode(path, limit, scratch, &traces).with_context(unreadable)?);
            continue;
        }
        let entries = fs::read_dir(path).with_context(unreadable)?.map(|entry| Ok(entry?.path()));
        let mut files = entries.collect::<Result<Vec<PathBuf>>>()?;
        files.sort();
        let before = traces.len();
        for file in files {
            let trace = match file.is_file() && !is_documentation(&file) {
                true => decode(&file, limit, scratch, &traces),
                false => Err(anyhow::anyhow!("not a trace")),
            };
            match trace {
                Ok(trace) => traces.push(trace),
                Err(error) => eprintln!("skipping {}: {error}", plain(&file.display().to_string())),
            }
        }
        ensure!(traces.len() > before, "there is no trace in {}", path.display());
    }
    Ok(traces)
}

/// A user's file of queue operations, decoded.
pub(crate) struct OpsFile {
    pub(crate) name: String,
    pub(crate) reference: PathBuf,
    pub(crate) peak: usize,
    pub(crate) needs: Needs,
}

pub(crate) fn ops_files(
    paths: &[PathBuf],
    options: &ops::Options,
    scratch: &Path,
) -> Result<Vec<OpsFile>> {
    let mut files: Vec<OpsFile> = Vec::new();
    for path in paths {
        let (name, call_trace) = ops::read(path, options)?;
        let mut names = [name.clone()].into_iter().chain((2..).map(|n| format!("{name} ({n})")));
        let name = names.find(|name| files.iter().all(|other| other.name != *name));
        let (reference, file) =
            (ReferenceTrace::new(&call_trace)?, scratch.join(format!("ops-{}", files.len())));
        reference.write(&file)?;
        files.push(OpsFile {
            name: name.expect("the numbers do not run out"),
            reference: file,
            peak: call_trace.peak,
            needs: reference.needs(),
        });
    }
    Ok(files)
}

/// The file of the calls that a cache of `size` makes on `requests`, recorded if it is not there yet.
pub(crate) fn cache_calls(requests: &Path, policy: &str, size: usize) -> Result<PathBuf> {
    let file = requests.with_extension(format!("calls-{size}"));
    if !file.exists() {
        ReferenceTrace::new(&recorder::cache_calls(&u64_file::read(requests)?, policy, size)?)?
            .write(&file)?;
    }
    Ok(file)
}

/// The file of `workload` for a cache of `size`, drawn if it is not there yet. It is long enough
/// for its first half to fill the cache.
pub(crate) fn synthetic(workload: Workload, size: usize, scratch: &Path) -> Result<PathBuf> {
    let (file, size) = (scratch.join(format!("{workload}-{size}")), size as u64);
    if !file.exists() {
        let requests = (32 * size).clamp(1 << 17, (12 * size).max(1 << 19));
        u64_file::write(&file, &Trace::synthetic(workload, size, requests, 1).read_all()?.keys)?;
    }
    Ok(file)
}
