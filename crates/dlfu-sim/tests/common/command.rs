//! Calls the command.

use std::io::Write;
use std::process::{Command, Stdio};

use serde_json::Value;

pub const COMMAND: &str = env!("CARGO_BIN_EXE_dlfu-sim");

/// The exit status, standard output and standard error.
pub fn sim(args: &[&str], input: &str) -> (i32, String, String) {
    let mut command = Command::new(COMMAND);
    let mut child = command
        .args(args)
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .stderr(Stdio::piped())
        .spawn()
        .unwrap();
    // It may have stopped reading.
    let _ = child.stdin.take().unwrap().write_all(input.as_bytes());
    let output = child.wait_with_output().unwrap();
    (
        output.status.code().unwrap(),
        String::from_utf8(output.stdout).unwrap(),
        String::from_utf8(output.stderr).unwrap(),
    )
}

pub fn json(args: &[&str], input: &str) -> Vec<Value> {
    let (status, output, errors) = sim(&[args, &["--json"]].concat(), input);
    assert_eq!(status, 0, "{errors}");
    output.lines().map(|line| serde_json::from_str(line).unwrap()).collect()
}

pub fn column(lines: &[Value], field: &str) -> Vec<f64> {
    lines.iter().map(|line| line[field].as_f64().unwrap()).collect()
}
