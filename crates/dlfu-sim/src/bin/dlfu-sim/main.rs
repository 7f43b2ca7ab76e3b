//! The `dlfu-sim` command.

use std::io::Write;
use std::process::ExitCode;

use clap::Parser;
use dlfu_sim::{BackendKind, Policy, Setup};
use dlfu_traces::{Format, ReadOptions, Trace};

/// Replays a cache trace through eviction policies.
#[derive(Parser)]
#[command(version)]
struct Args {
    /// A file, or synthetic:NAME
    trace: String,
    /// Capacities, in entries
    #[arg(long, value_delimiter = ',', required = true)]
    capacity: Vec<std::num::NonZeroUsize>,
    /// Policies, such as dlfu:t=4
    #[arg(long, value_delimiter = ',', default_value = "dlfu,lru")]
    policy: Vec<Policy>,
    /// The queue inside the cache
    #[arg(long)]
    backend: Option<BackendKind>,
    /// The file's layout, if its name does not tell
    #[arg(long)]
    format: Option<Format>,
    /// Seeds the hasher and the workloads
    #[arg(long, default_value_t = 0)]
    seed: u64,
    /// Print a JSON object a line
    #[arg(long)]
    json: bool,
}

fn run(args: &Args) -> Result<(), (u8, String)> {
    let mut options = ReadOptions::default();
    options.format = args.format;
    let bad_file = |error: dlfu_traces::Error| (1, format!("{}: {error}", args.trace));
    let trace = match args.trace.strip_prefix("synthetic:").map(str::parse) {
        Some(Ok(workload)) => Trace::synthetic(workload, 1_024, 128 * 1_024, args.seed),
        Some(Err(error)) => return Err((2, error.to_string())),
        None => Trace::open(&args.trace, &options).map_err(bad_file)?,
    };
    let (name, requests) = (trace.name().to_owned(), trace.read_all().map_err(bad_file)?);
    for capacity in &args.capacity {
        for policy in &args.policy {
            let mut setup = Setup::new(capacity.get());
            (setup.backend, setup.seed) = (policy.backend(args.backend), args.seed);
            let mut simulator = policy.simulator(&setup).map_err(|error| (2, error.to_string()))?;
            simulator.feed(&requests);
            let outcome = simulator.finish();
            let line = match args.json {
                true => serde_json::json!({
                    "trace": name, "policy": policy.to_string(),
                    "backend": setup.backend.map(BackendKind::name), "capacity": capacity,
                    "requests": outcome.requests, "hits": outcome.hits, "hit_ratio": outcome.hit_ratio(),
                })
                .to_string(),
                false => format!("{name}\t{capacity}\t{policy}\t{:.2} %", 100.0 * outcome.hit_ratio()),
            };
            if writeln!(std::io::stdout(), "{line}").is_err() {
                return Ok(());
            }
        }
    }
    Ok(())
}

fn main() -> ExitCode {
    run(&Args::parse()).map_or_else(
        |(status, message)| {
            eprintln!("error: {message}");
            ExitCode::from(status)
        },
        |()| ExitCode::SUCCESS,
    )
}
