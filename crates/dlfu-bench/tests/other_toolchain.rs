//! `bench --check` against a baseline that it cannot be compared with.

use std::fs;
use std::process::{Command, Output};

/// Runs the check in a workspace whose baseline is from another compiler.
fn check(flags: &[&str]) -> Output {
    let workspace = tempfile::tempdir().unwrap();
    let package = workspace.path().join("crates/dlfu-bench");
    fs::create_dir_all(&package).unwrap();
    let baseline = r#"{"toolchain": "rustc 1.0.0 on vax", "instructions_per_op": {}}"#;
    fs::write(package.join("baseline.json"), baseline).unwrap();
    Command::new(env!("CARGO_BIN_EXE_dlfu-bench"))
        .args(["bench", "--check"])
        .args(flags)
        .env("CARGO_MANIFEST_DIR", package)
        .output()
        .unwrap()
}

#[test]
fn it_warns_on_standard_error_and_still_succeeds() {
    let output = check(&[]);
    assert_eq!(output.status.code(), Some(0));
    let stdout = String::from_utf8(output.stdout).unwrap();
    assert!(stdout.starts_with("Not compared: the baseline is for rustc 1.0.0 on vax"), "{stdout}");
    let stderr = String::from_utf8(output.stderr).unwrap();
    for part in ["warning: NOTHING WAS CHECKED", "not a pass", "rustc 1.0.0 on vax", "--strict"] {
        assert!(stderr.contains(part), "{stderr}");
    }
}

#[test]
fn with_strict_it_fails() {
    let output = check(&["--strict"]);
    assert_eq!(output.status.code(), Some(1));
    let stderr = String::from_utf8(output.stderr).unwrap();
    assert!(stderr.starts_with("error: NOTHING WAS CHECKED"), "{stderr}");
}
