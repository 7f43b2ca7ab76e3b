//! `cargo xtask`: the workspace's commands.
#![forbid(unsafe_code)]

mod harness;
mod new_backend;

use std::env;
use std::error::Error;
use std::path::PathBuf;
use std::process::{Command, ExitCode};

const USAGE: &str = "\
Usage: cargo xtask COMMAND

Commands:
  bench                    Measure the backends and their peers
  report [FILE]            Remake the reports and the README's tables from a results file
  compare A B              Show what changed between two runs
  new-backend NAME [TYPE]  Make a crate for a new queue, already tested and listed

The first three take --help.";

type Outcome = Result<ExitCode, Box<dyn Error>>;

/// Read at run time, since copies of the workspace may share one build of this program.
fn workspace() -> PathBuf {
    let mut folder = PathBuf::from(
        env::var_os("CARGO_MANIFEST_DIR").unwrap_or_else(|| env!("CARGO_MANIFEST_DIR").into()),
    );
    folder.pop();
    folder
}

fn cargo() -> Command {
    Command::new(env::var_os("CARGO").unwrap_or_else(|| "cargo".into()))
}

fn main() -> ExitCode {
    let args: Vec<_> = env::args_os().skip(1).collect();
    let outcome = match args.first().and_then(|command| command.to_str()) {
        Some("bench" | "report" | "compare") => harness::run(&args),
        Some("new-backend") => new_backend::run(&args[1..]),
        Some("help" | "--help" | "-h") => {
            println!("{USAGE}");
            Ok(ExitCode::SUCCESS)
        }
        _ => {
            eprintln!("{USAGE}");
            Ok(ExitCode::from(2))
        }
    };
    outcome.unwrap_or_else(|error| {
        eprintln!("error: {error}");
        ExitCode::FAILURE
    })
}
