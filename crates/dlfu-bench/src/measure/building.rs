//! Builds the other programs that measure.

use std::env;
use std::path::PathBuf;
use std::process::Command;

use anyhow::{Context, Result, ensure};
use serde_json::Value;

/// A release build of this package.
pub(super) fn cargo() -> Command {
    let mut cargo = Command::new(env::var_os("CARGO").unwrap_or_else(|| "cargo".into()));
    cargo.args(["build", "--release", "--package", "dlfu-bench"]).current_dir(crate::workspace());
    cargo
}

/// Runs `cargo`, and returns the path of the program `name`.
pub(super) fn build(name: &str, cargo: &mut Command) -> Result<PathBuf> {
    let output = cargo.arg("--message-format=json-render-diagnostics").output()?;
    ensure!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    let messages = serde_json::Deserializer::from_slice(&output.stdout).into_iter::<Value>();
    let mut built = messages.flatten().filter(|message| message["target"]["name"] == name);
    let path = built.find_map(|built| built["executable"].as_str().map(PathBuf::from));
    path.with_context(|| format!("cargo did not build {name}"))
}

/// The compiler's flags for AVX2 and what comes with it, or for NEON, if the processor has either.
fn vector_flags() -> Option<&'static str> {
    #[cfg(target_arch = "x86_64")]
    if is_x86_feature_detected!("avx2")
        && is_x86_feature_detected!("bmi2")
        && is_x86_feature_detected!("fma")
    {
        return Some(" -C target-cpu=x86-64-v3");
    }
    cfg!(target_arch = "aarch64").then_some("")
}

/// Builds a copy of this program for the peers that need vector instructions at compile time. All
/// else stays in a plain build, as its users get it. `None` if the processor lacks them.
pub(crate) fn vector_program() -> Result<Option<PathBuf>> {
    let Some(flags) = vector_flags() else { return Ok(None) };
    eprintln!("building a copy with vector instructions, for quickheap");
    let mut cargo = cargo();
    cargo.args(["--bin", "dlfu-bench", "--features=vector-peers", "--target-dir"]);
    cargo.arg(env::current_exe()?.with_file_name("vector"));
    cargo.env("RUSTFLAGS", env::var("RUSTFLAGS").unwrap_or_default() + flags);
    build("dlfu-bench", &mut cargo).map(Some)
}
