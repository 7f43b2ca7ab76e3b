//! The programs that an outside user wrote against the API still build and pass, unchanged.

mod common;

use std::path::Path;
use std::process::Command;

const PROGRAMS: [&str; 5] = ["queues", "cache", "service", "one_thread", "threads"];
const CRATES: [&str; 6] =
    ["dlfu", "pqueue-core", "pqueue-binheap", "pqueue-cdlist", "pqueue-idxlist", "pqueue-deque"];

#[test]
#[ignore = "needs the usage programs"]
fn they_pass() {
    let project = Path::new(env!("CARGO_TARGET_TMPDIR")).join("usage");
    let crates = Path::new(env!("CARGO_MANIFEST_DIR")).join("..");
    let mut manifest =
        "[workspace]\n[package]\nname = 'usage'\nedition = '2024'\n[dependencies]\n".to_owned();
    for name in CRATES {
        let features: &[&str] = if name == "dlfu" { &["serde"] } else { &[] };
        manifest +=
            &format!("{name} = {{ path = {:?}, features = {features:?} }}\n", crates.join(name));
    }
    for name in PROGRAMS {
        manifest += &format!(
            "[[bin]]\nname = {name:?}\npath = {:?}\n",
            common::shared(&format!("usage/{name}.rs"))
        );
    }
    std::fs::create_dir_all(&project).unwrap();
    std::fs::write(project.join("Cargo.toml"), manifest).unwrap();
    std::fs::copy(crates.join("../Cargo.lock"), project.join("Cargo.lock")).unwrap();
    for name in PROGRAMS {
        let mut cargo = Command::new(env!("CARGO"));
        cargo
            .args(["run", "--quiet", "--target-dir", "target", "--bin", name])
            .current_dir(&project);
        assert!(cargo.status().unwrap().success(), "{name}");
    }
}
