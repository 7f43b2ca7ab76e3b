//! The programs that an outside user wrote against the API still build and pass, unchanged.

mod common;

use std::path::{Path, PathBuf};
use std::process::Command;

const PROGRAMS: [&str; 8] =
    ["queues", "queue_manners", "cache", "service", "one_thread", "threads", "loading", "sizing"];
/// The cases of the program `faults` whose faults are mended.
const MENDED_FAULTS: &[&str] = &[
    "oversize_evicts",
    "snapshot_deadline",
    "one_lock",
    "resize_stall",
    "pins_overshoot",
    "compute_forgets",
    "take_once",
    "dead_small",
    "large_new",
    "after_night",
    "own_limit",
    "futile_returns",
    "slow_start",
    "async_deadlock",
    "retain_stale",
    "stranded_waiter",
    "herd",
    "listener_in_load",
];
const CRATES: [&str; 7] = [
    "dlfu",
    "pqueue-core",
    "pqueue-binheap",
    "pqueue-cdlist",
    "pqueue-idxlist",
    "pqueue-deque",
    "pqueue-quick",
];

/// Writes a package that has each program as a binary, and returns its folder.
fn write_package() -> PathBuf {
    let package = Path::new(env!("CARGO_TARGET_TMPDIR")).join("usage");
    let crates = Path::new(env!("CARGO_MANIFEST_DIR")).join("..");
    let mut manifest =
        "[workspace]\n[package]\nname = 'usage'\nedition = '2024'\n[dependencies]\n".to_owned();
    for name in CRATES {
        let features: &[&str] = if name == "dlfu" { &["serde"] } else { &[] };
        manifest +=
            &format!("{name} = {{ path = {:?}, features = {features:?} }}\n", crates.join(name));
    }
    for name in PROGRAMS.into_iter().chain(["faults"]) {
        manifest += &format!(
            "[[bin]]\nname = {name:?}\npath = {:?}\n",
            common::shared(&format!("usage/{name}.rs"))
        );
    }
    std::fs::create_dir_all(&package).unwrap();
    std::fs::write(package.join("Cargo.toml"), manifest).unwrap();
    std::fs::copy(crates.join("../Cargo.lock"), package.join("Cargo.lock")).unwrap();
    package
}

fn passes(package: &Path, program: &str, arguments: &[&str]) -> bool {
    // In the workspace's own target folder, most dependencies are built already.
    let target = Path::new(env!("CARGO_TARGET_TMPDIR")).parent().unwrap();
    let mut cargo = Command::new(env!("CARGO"));
    cargo.args(["run", "--quiet", "--bin", program, "--target-dir"]).arg(target);
    cargo.arg("--").args(arguments).current_dir(package).status().unwrap().success()
}

/// This is one test so that the programs run one at a time, since some of them measure waits.
#[test]
#[ignore = "needs the usage programs"]
fn the_programs_and_the_cases_of_mended_faults_pass() {
    let package = write_package();
    let programs = PROGRAMS.iter().filter(|name| !passes(&package, name, &[]));
    let cases = MENDED_FAULTS.iter().filter(|case| !passes(&package, "faults", &[case]));
    let failed: Vec<_> = programs.chain(cases).collect();
    assert!(failed.is_empty(), "these failed: {failed:?}");
}
