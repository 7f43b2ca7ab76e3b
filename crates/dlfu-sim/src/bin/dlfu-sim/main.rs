//! The `dlfu-sim` command.

mod advice;
mod amounts;
mod args;
mod capacity;
mod input;
mod memory;
mod merge;
mod output;
mod plan;
mod replay;
mod rotation;
mod run;
mod runner;
mod search;
mod spool;
mod timing;
mod trace_stats;
mod warnings;

use std::fmt::Display;
use std::io::{self, ErrorKind, Write};
use std::process::ExitCode;

use clap::Parser;
use indicatif::{ProgressBar, ProgressStyle};
use rayon::prelude::*;

use args::Args;
use input::Input;
use replay::Report;

/// A thread's stack, and a little more.
const THREAD_BYTES: usize = 2_200_000;

struct Failure {
    status: u8,
    message: String,
}

impl Failure {
    fn file(message: impl Display) -> Self {
        Self { status: 1, message: message.to_string() }
    }

    /// `what` is a file that cannot be written.
    fn unwritten(what: impl Display, error: &io::Error) -> Self {
        use ErrorKind::{FileTooLarge, QuotaExceeded, StorageFull};
        Self::file(match error.kind() {
            StorageFull | QuotaExceeded | FileTooLarge => {
                format!("out of disk space for {what}: {error}")
            }
            _ => format!("cannot write {what}: {error}"),
        })
    }

    fn call(message: impl Display) -> Self {
        Self { status: 2, message: message.to_string() }
    }
}

/// Writes a line to standard error, which may have been closed.
fn remark(line: &str) {
    let _ = writeln!(io::stderr(), "{line}");
}

fn inputs<'a>(args: &'a Args, bar: &'a ProgressBar) -> Result<Vec<Input<'a>>, Failure> {
    let traces = args.traces.chunks(if args.merge { args.traces.len() } else { 1 });
    let inputs = traces.map(|paths| Input::new(paths, args, bar)).collect::<Result<_, _>>()?;
    if args.traces.iter().filter(|path| merge::is_stdin(path)).count() > 1 {
        return Err(Failure::call("standard input can be read only once"));
    }
    let plot = args.plot.as_ref().and_then(|plot| plot.canonicalize().ok());
    if plot.is_some() && args.traces.iter().any(|trace| trace.canonicalize().ok() == plot) {
        return Err(Failure::call("--plot would overwrite a trace"));
    }
    if args.plot.as_ref().is_some_and(|plot| {
        plot.extension().is_none_or(|ending| !ending.eq_ignore_ascii_case("svg"))
    }) {
        return Err(Failure::call("--plot draws SVG, so its file must end in .svg"));
    }
    if args.target.is_some() && args.is_timed() {
        return Err(Failure::call("--target takes one backend"));
    }
    let uses_backend =
        args.policy.is_empty() || args.policy.iter().any(|it| it.backend(None).is_some());
    if !args.backend.is_empty() && !uses_backend {
        remark("warning: none of these policies uses a --backend");
    }
    if !args.merge && rotation::any_rotated(&args.traces) {
        remark("hint: these look like the rotated files of a log; --merge reads them as one trace");
    }
    Ok(inputs)
}

fn publish(reports: &mut [Report], args: &Args) -> Result<(), Failure> {
    // Two traces of one name go by their paths.
    let names: Vec<String> = reports.iter().map(|report| report.name.clone()).collect();
    for report in reports
        .iter_mut()
        .filter(|report| names.iter().filter(|name| **name == report.name).count() > 1)
    {
        report.name = report.path.clone();
    }
    let text = match (args.json, args.csv) {
        (true, _) => output::json(reports).map_err(Failure::file)?,
        (_, true) => output::csv(reports).map_err(Failure::file)?,
        _ => output::text(reports, args),
    };
    match io::stdout().write_all(text.as_bytes()).and_then(|()| io::stdout().flush()) {
        Err(error) if error.kind() != ErrorKind::BrokenPipe => {
            return Err(Failure::unwritten("the results", &error));
        }
        _ => {}
    }
    let Some(path) = &args.plot else { return Ok(()) };
    let svg = output::plot(reports).map_err(Failure::file)?;
    std::fs::write(path, svg).map_err(|error| Failure::unwritten(path.display(), &error))
}

/// Makes a lack of memory or disk an error, where it would be a panic or a signal.
fn prepare() -> Result<(), Failure> {
    // With a handler, a write beyond `ulimit -f` fails and does not end the process.
    #[cfg(unix)]
    let _ = signal_hook::flag::register(signal_hook::consts::SIGXFSZ, std::sync::Arc::default());
    // A thread that has its stack, but no room beside it, aborts as it starts.
    let chosen = std::env::var("RAYON_NUM_THREADS").ok().and_then(|text| text.parse().ok());
    let threads = chosen.or(std::thread::available_parallelism().ok()).map_or(1, usize::from);
    if !memory::is_available(threads.saturating_add(1).saturating_mul(THREAD_BYTES)) {
        return Err(Failure::file("out of memory at the start"));
    }
    rayon::ThreadPoolBuilder::new().build_global().map_err(|error| {
        Failure::file(format!(
            "out of memory or of threads: {error}; RAYON_NUM_THREADS=1 takes fewer"
        ))
    })
}

/// A bad trace does not cost the results of the others.
fn run(args: &Args) -> Vec<Failure> {
    let style = ProgressStyle::with_template("{spinner} {human_pos} requests read, {elapsed}");
    let bar = ProgressBar::new_spinner().with_style(style.expect("the template is valid"));
    let inputs = match prepare().and_then(|()| inputs(args, &bar)) {
        Ok(inputs) => inputs,
        Err(failure) => return vec![failure],
    };
    let outcomes: Vec<_> = match args.is_timed() {
        true => inputs.into_iter().map(replay::replay).collect(),
        false => inputs.into_par_iter().map(replay::replay).collect(),
    };
    bar.finish_and_clear();
    let (mut reports, mut failures) = (Vec::new(), Vec::new());
    for outcome in outcomes {
        outcome.map_or_else(|failure| failures.push(failure), |report| reports.push(report));
    }
    if !reports.is_empty() {
        failures.extend(publish(&mut reports, args).err());
    }
    failures
}

fn main() -> ExitCode {
    let failures = run(&Args::parse());
    failures.iter().for_each(|failure| remark(&format!("error: {}", failure.message)));
    ExitCode::from(failures.iter().map(|failure| failure.status).max().unwrap_or(0))
}
