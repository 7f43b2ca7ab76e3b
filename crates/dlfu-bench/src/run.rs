//! Measures a list of cases: first all timing, one case at a time, and then all counting.

use std::collections::HashMap;
use std::path::Path;
use std::sync::Mutex;
use std::thread;

use anyhow::Result;
use dlfu_sim::BackendKind;
use indicatif::{ProgressBar, ProgressStyle};

use crate::case::{Case, Id};
use crate::measure::{self, Status, Timing};
use crate::{inputs, suites};

/// A case that the cap cut to fewer operations than this is not tried at larger sizes.
const HOPELESS: usize = 256;

fn progress(phase: &'static str, cases: usize) -> ProgressBar {
    let style = ProgressStyle::with_template("{prefix} {bar:24} {pos}/{len} {elapsed} {wide_msg}");
    let bar = ProgressBar::new(cases as u64).with_prefix(phase);
    if bar.is_hidden() {
        eprintln!("{phase} {cases} cases");
    }
    bar.with_style(style.expect("the template is valid"))
}

/// Why a case cannot run at all.
fn obstacle(id: &Id) -> Option<String> {
    if id.workload == inputs::URL_WORKLOAD && id.size > suites::servers::MAX_SIZE {
        return Some("not run: its keys and values would take gigabytes".to_owned());
    }
    let limit = id.subject.parse::<BackendKind>().ok()?.max_len();
    // A batch of pushes needs room too.
    let needed =
        if id.operation == "push" { id.size + (id.size / 4).clamp(1, 4_096) } else { id.size };
    (needed > limit).then(|| format!("not run: it holds at most {limit} entries"))
}

/// Gives a case of a built-in workload its file of requests.
pub(crate) fn supply_requests(case: &mut Case, scratch: &Path) -> Result<()> {
    if let (None, Some(workload)) = (&case.requests, inputs::synthetic_workload(&case.id.workload))
    {
        case.requests = Some(inputs::synthetic(workload, case.id.size, scratch)?);
    }
    Ok(())
}

pub(crate) fn time_all(cases: &mut [Case], scratch: &Path) -> Result<Vec<Timing>> {
    let bar = progress("timing", cases.len());
    // The least size at which each case was cut off.
    let mut too_slow: HashMap<Id, usize> = HashMap::new();
    let mut timings = Vec::new();
    for case in cases {
        bar.set_message(case.id.to_string());
        let sizeless = Id { size: 0, ..case.id.clone() };
        let smaller = too_slow.get(&sizeless).filter(|&&size| size < case.id.size);
        let skipped =
            smaller.map(|size| suites::CutOff(format!("already at {size} entries")).to_string());
        let mut timing = match obstacle(&case.id).or(skipped) {
            Some(note) => Timing::without_figures(case, Status::CutOff, note),
            None => {
                supply_requests(case, scratch)?;
                measure::time(case, scratch)?
            }
        };
        if timing.status == Status::CutOff || timing.batch.is_some_and(|ops| ops < HOPELESS) {
            too_slow.entry(sizeless).or_insert(case.id.size);
        }
        if let Some(note) = suites::caveat(&case.id) {
            timing.row.add_note(note);
        }
        case.batch = timing.batch;
        timings.push(timing);
        bar.inc(1);
    }
    bar.finish_and_clear();
    Ok(timings)
}

/// Counting does not mind noise, so it uses every core.
pub(crate) fn count_all(
    cases: &[Case],
    timings: &mut [Timing],
    program: Option<&Path>,
    scratch: &Path,
) {
    let no_valgrind = program.is_none() && cases.iter().any(|case| case.counted);
    if no_valgrind {
        eprintln!(
            "Install valgrind (on Debian or Ubuntu: apt install valgrind) to count instructions and cache misses too."
        );
    }
    let mut jobs = Vec::new();
    for (case, timing) in cases.iter().zip(timings).filter(|job| job.1.status == Status::Measured) {
        match (no_valgrind, case.counted) {
            (true, _) => timing.row.add_note("not counted: valgrind is missing"),
            (false, false) => timing.row.add_note("not counted in this mode"),
            (false, true) => jobs.push((case, timing)),
        }
    }
    let Some(program) = program else { return };
    // The largest first, so that no core is left with one at the end.
    jobs.sort_by_key(|(case, _)| case.id.size);
    let (bar, jobs) = (progress("counting", jobs.len()), Mutex::new(jobs));
    let next_job = || jobs.lock().ok()?.pop();
    thread::scope(|scope| {
        for _ in 0..thread::available_parallelism().map_or(1, usize::from).min(8) {
            scope.spawn(|| {
                while let Some((case, timing)) = next_job() {
                    bar.set_message(case.id.to_string());
                    if let Err(error) = measure::count(program, case, &mut timing.row, scratch) {
                        timing.row.add_note(&format!("counting failed: {error}"));
                        timing.status = Status::Failed;
                    }
                    bar.inc(1);
                }
            });
        }
    });
    bar.finish_and_clear();
}
