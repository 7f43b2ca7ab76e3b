//! Measures a list of cases: first all timing, one case at a time, and then all counting.

use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::sync::Mutex;
use std::{env, thread};

use anyhow::Result;
use dlfu_sim::BackendKind;

use crate::case::{Case, Id};
use crate::measure::{self, Status, Timing};
use crate::plan::FIXED;
use crate::progress::Progress;
use crate::suites::queues::{CACHE_CALLS, DIJKSTRA_GRID, RUN, VECTOR_PEERS};
use crate::suites::{self, CutOff};
use crate::{inputs, outside};

/// A case that the cap cut to fewer operations than this is not tried at larger sizes.
const MIN_BATCH_OPS: usize = 256;

fn is_vector_peer(id: &Id) -> bool {
    VECTOR_PEERS.contains(&id.subject.as_str())
}

/// Why a case cannot run at all.
fn why_not_run(id: &Id) -> Option<String> {
    let is_server = id.suite == "sync" && id.workload == inputs::URL_WORKLOAD;
    if is_server && id.size > suites::servers::MAX_SIZE {
        return Some("not run: its keys and values would take gigabytes".to_owned());
    }
    let limit = match outside::queue_for(id) {
        Some(queue) => queue.max_len,
        None => id.subject.parse::<BackendKind>().ok()?.max_len(),
    };
    let needed = match (id.operation.as_str(), id.workload.as_str()) {
        // A batch of pushes must fit too.
        ("push", _) => id.size + (id.size / 4).clamp(1, 4_096),
        // The queue holds only the rim of what has been searched.
        (RUN, DIJKSTRA_GRID) => id.size.min(32 * id.size.isqrt()),
        _ => id.size,
    };
    (needed > limit).then(|| format!("not run: it holds at most {limit} entries"))
}

/// Gives a case the file that it replays, if that must be drawn or recorded first.
pub(crate) fn supply_requests(case: &mut Case, scratch: &Path) -> Result<()> {
    if let (None, Some(workload)) = (&case.requests, inputs::synthetic_workload(&case.id.workload))
    {
        case.requests = Some(inputs::synthetic(workload, case.id.size, scratch)?);
    }
    if let (Some(requests), CACHE_CALLS) = (&case.requests, case.id.operation.as_str()) {
        case.requests = Some(inputs::cache_calls(requests, FIXED, case.id.size)?);
    }
    Ok(())
}

/// What is known of each case at a smaller size. A built-in workload grows with the size, so its
/// operations get no cheaper. A trace does not, and a larger cache may well be faster on it.
#[derive(Default)]
struct SmallerSizes(HashMap<Id, Known>);

struct Known {
    size: usize,
    ns_at_least: f64,
    is_too_slow: bool,
}

impl SmallerSizes {
    fn learn(&mut self, case: &Case, Timing { row, status, batch }: &Timing) {
        let measured = row.ns_per_op.map(|ns| (ns - row.ns_mad.unwrap_or(0.0)).max(0.0));
        if let Some(ns_at_least) = measured.or(row.ns_at_least).filter(|_| !case.real_trace) {
            let is_too_slow =
                *status == Status::CutOff || batch.is_some_and(|ops| ops < MIN_BATCH_OPS);
            let known = Known { size: case.id.size, ns_at_least, is_too_slow };
            self.0.insert(Id { size: 0, ..case.id.clone() }, known);
        }
    }

    fn of(&self, id: &Id) -> Option<&Known> {
        self.0.get(&Id { size: 0, ..id.clone() }).filter(|known| known.size < id.size)
    }

    fn skips(&self, case: &Case) -> Option<Timing> {
        let known = self.of(&case.id).filter(|known| known.is_too_slow)?;
        let when = format!("already at {} entries, whose time is the bound", known.size);
        Some(Timing::cut_off(case, &CutOff { when, ns_at_least: Some(known.ns_at_least) }))
    }

    /// Bounds a case that was cut off before any of it was timed.
    fn bound(&self, Timing { row, status, .. }: &mut Timing) {
        if let (Status::CutOff, None, Some(known)) = (*status, row.ns_at_least, self.of(&row.id)) {
            row.ns_at_least = Some(known.ns_at_least);
            row.add_note(&format!("the bound is its time at {} entries", known.size));
        }
    }
}

fn time(program: &Path, case: &Case, scratch: &Path) -> Result<Timing> {
    let mut timing = measure::steadiest(|| measure::time(program, case, scratch))?;
    suites::caveats(&case.id).into_iter().for_each(|note| timing.row.add_note(note));
    Ok(timing)
}

/// Times every case, and in a second round those on one thread of a size up to `twice_up_to`.
pub(crate) fn time_all(
    cases: &mut [Case],
    twice_up_to: usize,
    scratch: &Path,
) -> Result<Vec<Timing>> {
    let plain = env::current_exe()?;
    let needs_vectors = cases.iter().any(|case| is_vector_peer(&case.id));
    let vector = if needs_vectors { measure::vector_program()? } else { None };
    let program = |id: &Id| if is_vector_peer(id) { vector.as_deref() } else { Some(&*plain) };
    let mut timings = first_round(cases, program, scratch)?;

    let again: Vec<(&Path, &Case, &mut Timing)> = (cases.iter().zip(&mut timings))
        .filter(|(case, timing)| case.id.size <= twice_up_to && timing.is_worth_repeating())
        .filter_map(|(case, timing)| Some((program(&case.id)?, case, timing)))
        .collect();
    if !again.is_empty() {
        let progress = Progress::new("timing again", again.len());
        for (program, case, timing) in again {
            timing.keep_faster(progress.during(&case.id, || time(program, case, scratch))?);
        }
    }
    Ok(timings)
}

fn first_round<'a>(
    cases: &mut [Case],
    program: impl Fn(&Id) -> Option<&'a Path>,
    scratch: &Path,
) -> Result<Vec<Timing>> {
    let (progress, mut smaller) = (Progress::new("timing", cases.len()), SmallerSizes::default());
    let mut attempt = |case: &mut Case| -> Result<Timing> {
        let not_run = |note| Ok(Timing::without_figures(case, Status::NotRun, note));
        let Some(program) = program(&case.id) else {
            return not_run("not run: it needs AVX2 or NEON".into());
        };
        if let Some(note) = why_not_run(&case.id) {
            return not_run(note);
        }
        if let Some(skipped) = smaller.skips(case) {
            return Ok(skipped);
        }
        supply_requests(case, scratch)?;
        let mut timing = time(program, case, scratch)?;
        smaller.bound(&mut timing);
        smaller.learn(case, &timing);
        case.batch = timing.batch;
        Ok(timing)
    };
    cases.iter_mut().map(|case| progress.during(&case.id.clone(), || attempt(case))).collect()
}

/// The program that counts, or the note for the rows if there is none.
pub(crate) type Counter = Result<PathBuf, &'static str>;

pub(crate) fn counter() -> Result<Counter> {
    let program = measure::counting_program()?;
    if program.is_none() {
        eprintln!(
            "Install valgrind (on Debian or Ubuntu: apt install valgrind) to count instructions and cache misses too."
        );
    }
    Ok(program.ok_or("not counted: valgrind is missing"))
}

/// Counting does not mind noise, so it uses every core.
pub(crate) fn count_all(cases: &[Case], timings: &mut [Timing], counter: &Counter, scratch: &Path) {
    let mut jobs = Vec::new();
    for (case, timing) in cases.iter().zip(timings).filter(|job| job.1.status == Status::Measured) {
        match counter {
            Err(note) => timing.row.add_note(note),
            Ok(_) if is_vector_peer(&case.id) => timing.row.add_note("not counted: built apart"),
            Ok(_) if !case.counted => timing.row.add_note("not counted in this mode"),
            Ok(program) => jobs.push((program, case, timing)),
        }
    }
    if jobs.is_empty() {
        return;
    }
    // The longest first, so that no core is left with one at the end.
    jobs.sort_by_key(|(_, case, timing)| {
        case.id.size * timing.row.ns_per_op.unwrap_or(1.0) as usize
    });
    let (progress, jobs) = (Progress::new("counting", jobs.len()), Mutex::new(jobs));
    let next_job = || jobs.lock().ok()?.pop();
    thread::scope(|scope| {
        for _ in 0..thread::available_parallelism().map_or(1, usize::from).min(8) {
            scope.spawn(|| {
                while let Some((program, case, timing)) = next_job() {
                    let count = || measure::count(program, case, &mut timing.row, scratch);
                    if let Err(error) = progress.during(&case.id, count) {
                        timing.row.add_note(&format!("counting failed: {error}"));
                        timing.status = Status::Failed;
                    }
                }
            });
        }
    });
}

#[cfg(test)]
mod tests {
    use super::*;

    fn case(subject: &str, size: usize) -> Case {
        Case { id: Id { subject: subject.into(), size, ..Id::default() }, ..Case::default() }
    }

    fn cut_off(case: &Case, ns_at_least: Option<f64>) -> Timing {
        Timing::cut_off(case, &CutOff { when: String::new(), ns_at_least })
    }

    #[test]
    fn a_size_that_is_too_slow_bounds_the_larger_ones_of_that_subject_only() {
        let (mut smaller, slow) = (SmallerSizes::default(), case("list", 1_000));
        smaller.learn(&slow, &cut_off(&slow, Some(4_000.0)));
        let skipped = smaller.skips(&case("list", 30_000)).unwrap().row;
        assert_eq!(skipped.ns_at_least, Some(4_000.0));
        assert!(skipped.note.unwrap().contains("already at 1000 entries"));
        assert!(smaller.skips(&case("heap", 30_000)).is_none());
        assert!(smaller.skips(&case("list", 16)).is_none());
    }

    #[test]
    fn no_size_of_a_trace_is_skipped() {
        let (mut smaller, slow) =
            (SmallerSizes::default(), Case { real_trace: true, ..case("list", 10) });
        smaller.learn(&slow, &cut_off(&slow, Some(4_000.0)));
        assert!(smaller.skips(&case("list", 100)).is_none());
    }

    #[test]
    fn a_time_out_in_the_set_up_takes_the_bound_of_a_smaller_size() {
        let (mut smaller, small) = (SmallerSizes::default(), case("list", 10));
        let mut measured = Timing::without_figures(&small, Status::Measured, String::new());
        (measured.row.ns_per_op, measured.row.ns_mad) = (Some(50.0), Some(5.0));
        smaller.learn(&small, &measured);
        let large = case("list", 100);
        assert!(smaller.skips(&large).is_none());
        let mut timed_out = cut_off(&large, None);
        smaller.bound(&mut timed_out);
        assert_eq!(timed_out.row.ns_at_least, Some(45.0));
    }
}
