//! The command line.

use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::ExitCode;

use anyhow::{Context, Result, bail, ensure};
use clap::{Args, Parser};
use dlfu_sim::BackendKind;
use dlfu_sim::table::plain;

use crate::case::{Case, Id};
use crate::inputs::{OpsFile, RealTrace};
use crate::measure::{self, Status, Timing};
use crate::plan::{Mode, Plan};
use crate::results::{Machine, Results, write_whole};
use crate::suites::SIMULATED;
use crate::suites::queues::VECTOR_PEERS;
use crate::{check, inputs, outside, report, run, workspace};

/// The folder of the run of record.
const RECORD: &str = "bench-results";

#[derive(Parser)]
#[command(bin_name = "cargo xtask")]
enum Command {
    /// Measure the backends and their peers, and write results.json and a report
    Bench(Bench),
    /// Remake the reports from a results file; for the run of record, the docs' tables too
    Report {
        /// A results file or its folder [default: bench-results]
        results: Option<PathBuf>,
        /// Where the reports go [default: beside the results]
        #[arg(long, value_name = "DIR")]
        out: Option<PathBuf>,
        /// Change nothing, and fail if anything is out of date
        #[arg(long)]
        check: bool,
    },
    /// Show what changed between two runs
    Compare {
        /// The earlier results file, or its folder
        a: PathBuf,
        /// The later one
        b: PathBuf,
    },
    #[command(hide = true)]
    Worker,
    #[command(hide = true)]
    Counter,
}

/// Measure your queues beside QuickHeap and other crates, and write results.json and a report
#[derive(Parser)]
#[command(bin_name = "cargo bench --")]
#[command(mut_args(|arg| {
    let is_for_baseline = ["check", "update_baseline", "strict"].contains(&arg.get_id().as_str());
    if is_for_baseline { arg.hide(true) } else { arg }
}))]
struct Outside {
    #[command(flatten)]
    flags: Bench,
    /// Cargo passes this, unless it runs the program as a test.
    #[arg(long, hide = true)]
    bench: bool,
}

#[derive(Args)]
struct Bench {
    /// Also replay this trace, or each trace directly in this folder; repeatable
    #[arg(long, value_name = "PATH")]
    trace: Vec<PathBuf>,
    /// Replay this file of queue operations, and nothing else that is not asked for; repeatable
    #[arg(long, value_name = "FILE")]
    ops: Vec<PathBuf>,
    #[command(flatten)]
    ops_options: Box<crate::ops::Options>,
    /// Only these backends, beside the peers
    #[arg(long, value_delimiter = ',', value_name = "NAMES")]
    backend: Vec<BackendKind>,
    /// These sizes, in entries, instead of the mode's own
    #[arg(long, value_delimiter = ',', value_name = "SIZES", value_parser = clap::value_parser!(u32).range(1..=1 << 24))]
    size: Vec<u32>,
    /// Only these suites
    #[arg(long, value_delimiter = ',', value_name = "NAMES", value_parser = ["queue", "dict", "cache", "sync"])]
    suite: Vec<String>,
    /// Only these operations, as --list names them
    #[arg(long, value_delimiter = ',', value_name = "NAMES")]
    operation: Vec<String>,
    /// Only these workloads and traces, as --list names them
    #[arg(long, value_delimiter = ',', value_name = "NAMES")]
    workload: Vec<String>,
    /// Only these peers, beside the backends
    #[arg(long, value_delimiter = ',', value_name = "NAMES")]
    peer: Vec<String>,
    /// Show what would run
    #[arg(long)]
    list: bool,
    /// Print every row, before the summary
    #[arg(long)]
    verbose: bool,
    /// Only take times, and count no instructions or misses
    #[arg(long)]
    no_counts: bool,
    /// One small case a suite, backend and trace
    #[arg(long, conflicts_with = "full")]
    quick: bool,
    /// Every operation and size: the run of record
    #[arg(long)]
    full: bool,
    /// Fail if instructions per operation are more than 5 % above the committed baseline
    #[arg(long, conflicts_with_all = ["quick", "full", "list", "no_counts", "trace", "ops", "backend", "size", "suite", "operation", "workload", "peer", "out"])]
    check: bool,
    /// With --check: write the baseline instead
    #[arg(long, requires = "check")]
    update_baseline: bool,
    /// With --check: fail if the baseline is for another toolchain, instead of warning
    #[arg(long, requires = "check", conflicts_with = "update_baseline")]
    strict: bool,
    /// Where results.json and the report go [default: target/bench]
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
}

/// Prints `text`. A reader that has gone, as `head` does, is no error.
fn print(text: &str) {
    let _ = std::io::stdout().write_all(text.as_bytes());
}

fn results_file(path: PathBuf) -> PathBuf {
    if path.is_dir() { path.join("results.json") } else { path }
}

/// The report on `file`. If that is the run of record, the docs follow it.
fn report_on(file: &Path, out: Option<&Path>) -> Result<report::Output> {
    let results = Results::load(file)?;
    let output = report::Output::new(&results, out.or(file.parent()).unwrap_or(file))?;
    let record = workspace().join(RECORD).join("results.json").canonicalize().ok();
    if out.is_none() && file.canonicalize().ok() == record {
        output.with_docs(&results)
    } else {
        Ok(output)
    }
}

fn admits<T: PartialEq>(filter: &[T], value: &T) -> bool {
    filter.is_empty() || filter.contains(value)
}

impl Bench {
    fn selects(&self, id: &Id) -> bool {
        let admits_subject = match id.subject.parse() {
            Ok(_) if outside::is_run() && self.backend.is_empty() => id.subject == "quick",
            Ok(backend) => admits(&self.backend, &backend),
            Err(_) if outside::is_outside(&id.subject) => true,
            Err(_) if outside::is_run() && VECTOR_PEERS.contains(&id.subject.as_str()) => false,
            // These need a second build, so only the run of record has them unasked.
            Err(_) if VECTOR_PEERS.contains(&id.subject.as_str()) && self.peer.is_empty() => {
                self.full
            }
            Err(_) => admits(&self.peer, &id.subject),
        };
        admits_subject
            && admits(&self.suite, &id.suite)
            && admits(&self.operation, &id.operation)
            && admits(&self.workload, &id.workload)
    }

    fn mode(&self) -> Mode {
        let is_narrowed =
            [&self.suite, &self.operation, &self.workload].iter().any(|f| !f.is_empty())
                || self.peer.iter().any(|peer| peer == SIMULATED);
        match (self.quick, self.full) {
            (true, _) => Mode::Quick,
            (_, true) => Mode::Full,
            _ if is_narrowed || outside::is_run() => Mode::Narrowed,
            _ => Mode::Default,
        }
    }

    /// The cases of `mode`, before the filters.
    fn planned(&self, mode: Mode, traces: &[RealTrace], files: &[OpsFile]) -> Vec<Case> {
        let mut sizes: Vec<usize> = self.size.iter().map(|&size| size as usize).collect();
        sizes.sort_unstable();
        let mut plan = Plan::new(mode, &sizes);
        let asks_for_more = self.quick
            || self.full
            || !(self.trace.is_empty() && self.workload.is_empty() && self.operation.is_empty());
        if files.is_empty() || asks_for_more {
            plan.suites(traces);
        }
        files.iter().for_each(|file| plan.ops(file));
        if outside::is_run() {
            plan.keep_outside_cases();
        }
        plan.cases
    }

    /// The values of filters that select none of `cases`, as they were typed.
    fn idle_filters(&self, cases: &[Case]) -> Vec<String> {
        let idle = |flag: &str, values: Vec<String>, of: fn(&Id) -> String| {
            let values =
                values.into_iter().filter(|it| cases.iter().all(|case| of(&case.id) != *it));
            values.map(|value| format!("--{flag} {}", plain(&value))).collect::<Vec<String>>()
        };
        [
            idle("backend", self.backend.iter().map(ToString::to_string).collect(), |id| {
                id.subject.clone()
            }),
            idle("peer", self.peer.clone(), |id| id.subject.clone()),
            idle("size", self.size.iter().map(ToString::to_string).collect(), |id| {
                id.size.to_string()
            }),
            idle("suite", self.suite.clone(), |id| id.suite.clone()),
            idle("workload", self.workload.clone(), |id| id.workload.clone()),
            idle("operation", self.operation.clone(), |id| id.operation.clone()),
        ]
        .concat()
    }

    fn cases(&self, traces: &[RealTrace], files: &[OpsFile]) -> Result<Vec<Case>> {
        let mut cases = self.planned(self.mode(), traces, files);
        for peer in &self.peer {
            let is_known = peer.parse::<BackendKind>().is_err()
                && cases.iter().any(|case| case.id.subject == *peer);
            let hint = if self.full { "" } else { ", and --full has more peers" };
            ensure!(is_known, "this mode has no peer {peer:?}; --list shows its cases{hint}");
        }
        cases.retain(|case| self.selects(&case.id));
        if cases.is_empty() {
            let full = self.planned(Mode::Full, traces, files);
            let hint = if self.quick { "are not part of --quick" } else { "need --full" };
            ensure!(!full.iter().any(|case| self.selects(&case.id)), "those cases {hint}");
            bail!("no case fits those filters; --full --list shows them all");
        }
        for filter in self.idle_filters(&cases) {
            eprintln!("warning: no case of this run fits {filter}");
        }
        Ok(cases)
    }

    fn run(self) -> Result<()> {
        let scratch = tempfile::Builder::new().prefix("dlfu-bench-").tempdir()?;
        let scratch = scratch.path();
        if self.check {
            ensure!(!outside::is_run(), "--check is only for the queues of the dlfu workspace");
            return match self.update_baseline {
                true => check::update(scratch),
                false => check::run(self.strict, scratch),
            };
        }
        let mode = self.mode();
        let traces = inputs::real_traces(&self.trace, mode.trace_limit(), scratch)?;
        let files = inputs::ops_files(&self.ops, &self.ops_options, scratch)?;
        let mut cases = self.cases(&traces, &files)?;
        if self.list {
            print(&cases.iter().map(|case| format!("{}\n", case.id)).collect::<String>());
            return Ok(());
        }
        let out = self.out.unwrap_or_else(|| workspace().join("target/bench"));
        std::fs::create_dir_all(&out).with_context(|| format!("cannot make {}", out.display()))?;
        tempfile::tempfile_in(&out)
            .with_context(|| format!("cannot write in {}", out.display()))?;

        let machine = Machine::detect();
        let counter = match self.no_counts {
            true => Err("not counted, as asked"),
            false => run::counter()?,
        };
        let mut timings = run::time_all(&mut cases, mode.timed_twice_up_to(), scratch)?;
        for (case, timing) in cases.iter().zip(&mut timings) {
            let trace = traces.iter().find(|trace| case.requests.as_ref() == Some(&trace.file));
            if let Some(requests) = trace.and_then(|trace| trace.shortened_to) {
                timing.row.add_note(&format!("the trace's first {requests} requests"));
            }
        }
        let results_of = |timings: &[Timing]| {
            let names = traces.iter().map(|trace| trace.name.clone()).collect();
            Results::new(machine.clone(), names, timings.iter().map(|t| t.row.clone()).collect())
        };
        let on_screen = report::on_screen(&results_of(&timings));
        cases.iter_mut().for_each(|case| case.counted |= on_screen.contains(&case.id));
        run::count_all(&cases, &mut timings, &counter, scratch);

        let (results, file) = (results_of(&timings), out.join("results.json"));
        write_whole(&file, &results.to_json()?)?;
        report_on(&file, None)?.write()?;
        if self.verbose {
            print(&(report::every_row(&results) + "\n"));
        }
        print(&report::screen(&results));
        print(&format!("\nThe report: {}\n", out.join("report.html").display()));

        let failed = timings.iter().filter(|timing| timing.status == Status::Failed);
        let failed: Vec<String> = failed
            .map(|t| format!("{}: {}", t.row.id, t.row.note.as_deref().unwrap_or("")))
            .collect();
        ensure!(failed.is_empty(), "{} cases failed:\n{}", failed.len(), failed.join("\n"));
        Ok(())
    }
}

/// Runs the program of an outside crate, whose arguments are flags of `bench`.
pub(crate) fn bench_outside() -> ExitCode {
    if std::env::var_os(Case::VARIABLE).is_some() {
        return main();
    }
    match Outside::parse() {
        Outside { flags, bench } if bench || !cfg!(debug_assertions) => exit_code(flags.run()),
        _ => {
            eprintln!("This build is not optimised, so nothing is measured. Use `cargo bench`.");
            ExitCode::SUCCESS
        }
    }
}

/// Runs the command that the arguments name.
pub fn main() -> ExitCode {
    exit_code(match Command::parse() {
        Command::Bench(bench) => bench.run(),
        Command::Report { results, out, check } => {
            let file = results_file(results.unwrap_or_else(|| workspace().join(RECORD)));
            report_on(&file, out.as_deref())
                .and_then(|output| if check { output.check() } else { output.write() })
        }
        Command::Compare { a, b } => {
            let [a, b] = [a, b].map(|path| Results::load(&results_file(path)));
            a.and_then(|a| b.map(|b| print(&report::compare(&a, &b))))
        }
        Command::Worker => measure::work(),
        Command::Counter => measure::run_counted(),
    })
}

fn exit_code(outcome: Result<()>) -> ExitCode {
    outcome.map_or_else(
        |error| {
            // Some errors say what their source says.
            let mut causes: Vec<String> = error.chain().map(ToString::to_string).collect();
            causes.dedup();
            eprintln!("error: {}", causes.join(": "));
            ExitCode::FAILURE
        },
        |()| ExitCode::SUCCESS,
    )
}

#[cfg(test)]
mod tests {
    use super::*;

    fn bench(flags: &str) -> Bench {
        let Command::Bench(bench) =
            Command::parse_from(["", "bench"].into_iter().chain(flags.split(' ')))
        else {
            unreachable!()
        };
        bench
    }

    #[test]
    fn a_filter_that_selects_nothing_is_named() {
        let bench = bench("--workload timers,typo --peer radix-heap --backend fifo,binheap");
        let idle = bench.idle_filters(&bench.cases(&[], &[]).unwrap());
        assert_eq!(idle, ["--backend fifo", "--peer radix-heap", "--workload typo"]);
    }

    #[test]
    fn a_case_of_the_full_mode_says_so() {
        let complaint = |flags| bench(flags).cases(&[], &[]).unwrap_err().to_string();
        assert_eq!(complaint("--operation swap"), "those cases need --full");
        assert_eq!(complaint("--quick --workload timers"), "those cases are not part of --quick");
        assert!(complaint("--peer typo").ends_with("--full has more peers"));
        assert!(complaint("--operation typo").starts_with("no case fits"));
    }
}
