//! Tells the crate whether the compiler has `core::hint::select_unpredictable`.

use std::process::Command;

fn minor_version() -> Option<u32> {
    let output = Command::new(std::env::var_os("RUSTC")?).arg("--version").output().ok()?;
    String::from_utf8(output.stdout).ok()?.split('.').nth(1)?.parse().ok()
}

fn main() {
    println!("cargo::rerun-if-changed=build.rs");
    println!("cargo::rustc-check-cfg=cfg(has_select_unpredictable)");
    // A nightly compiler of 1.88 may be from before it was stable.
    if minor_version().is_some_and(|minor| minor > 88) {
        println!("cargo::rustc-cfg=has_select_unpredictable");
    }
}
