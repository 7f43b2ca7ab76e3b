//! Makes a crate with a naive, correct queue, and enters it in the list of backends.

use std::ffi::OsString;
use std::fs;
use std::process::ExitCode;

use crate::{Outcome, cargo, workspace};

const USAGE: &str = "Usage: cargo xtask new-backend NAME

NAME is lower-case letters, digits and single hyphens, such as skip-list.";
/// Names that mean something else to `--backend` or in the results.
const RESERVED: [&str; 8] = [
    "all",
    "lru",
    "schnellru",
    "moka",
    "dlfu-sim",
    "std-binaryheap",
    "priority-queue",
    "orx-priority-queue",
];

fn is_valid(name: &str) -> bool {
    let is_word = |word: &str| {
        !word.is_empty() && word.bytes().all(|c| c.is_ascii_lowercase() || c.is_ascii_digit())
    };
    name.starts_with(|c: char| c.is_ascii_lowercase()) && name.split('-').all(is_word)
}

/// `text` with `line` added before the first line that starts with `before`, from `section` on.
fn with_line(text: &str, section: &str, before: &str, line: &str) -> Option<String> {
    let start = text.find(section)?;
    let at = start + text[start..].find(&format!("\n{before}"))? + 1;
    Some(format!("{}{line}\n{}", &text[..at], &text[at..]))
}

pub(crate) fn run(args: &[OsString]) -> Outcome {
    let name = args.first().filter(|_| args.len() == 1).and_then(|name| name.to_str());
    let name = name.map(|name| name.trim_start_matches("pqueue-")).filter(|name| is_valid(name));
    let Some(name) = name else {
        eprintln!("{USAGE}");
        return Ok(ExitCode::from(2));
    };
    let (root, package) = (workspace(), format!("pqueue-{name}"));
    let (folder, library) = (root.join("crates").join(&package), package.replace('-', "_"));
    let list = "crates/dlfu-sim/src/backends.rs";
    if folder.exists()
        || RESERVED.contains(&name)
        || fs::read_to_string(root.join(list))?.contains(&format!("\"{name}\" =>"))
    {
        return Err(format!("the name {name} is taken").into());
    }
    let type_name: String =
        name.split('-').map(|word| word[..1].to_uppercase() + &word[1..]).collect();
    let fill = |text: &str| {
        text.replace("{name}", name).replace("{library}", &library).replace("{Type}", &type_name)
    };

    // All is worked out first, so that a failure leaves the workspace as it was.
    let dependency = format!(
        "{package} = {{ path = \"crates/{package}\", version = \"{}\" }}",
        env!("CARGO_PKG_VERSION")
    );
    let edits = [
        ("Cargo.toml", "[workspace.dependencies]", "pqueue-", dependency),
        (
            "crates/dlfu-sim/Cargo.toml",
            "[dependencies]",
            "pqueue-",
            format!("{package}.workspace = true"),
        ),
        (list, "\nbackends! {", "}", fill("    \"{name}\" => {library}::{Type}Queue,")),
    ];
    let mut files = vec![
        (folder.join("Cargo.toml"), fill(include_str!("../templates/manifest.toml.in"))),
        (folder.join("src/lib.rs"), fill(include_str!("../templates/lib.rs.in"))),
        (
            folder.join("tests/conformance.rs"),
            fill(
                "//! The conformance kit.\n\npqueue_testkit::conformance!({library}::{Type}Queue);\n",
            ),
        ),
        (
            folder.join("README.md"),
            fill("# pqueue-{name}\n\nThe {name} priority queue: a backend for `dlfu`.\n"),
        ),
    ];
    for licence in ["LICENSE-MIT", "LICENSE-APACHE"] {
        files.push((folder.join(licence), fs::read_to_string(root.join(licence))?));
    }
    for (path, section, before, line) in edits {
        let edited = with_line(&fs::read_to_string(root.join(path))?, section, before, &line);
        files.push((
            root.join(path),
            edited.ok_or_else(|| format!("cannot find where to add the backend in {path}"))?,
        ));
    }
    fs::create_dir_all(folder.join("src"))?;
    fs::create_dir_all(folder.join("tests"))?;
    files.into_iter().try_for_each(|(path, text)| fs::write(path, text))?;
    // Only for tidiness, so it may fail.
    let _ = cargo().args(["fmt", "--package", &package]).current_dir(&root).output();

    println!("Made crates/{package}. Put your structure in its src/lib.rs, and then:\n");
    println!("    cargo test -p {package}\n    cargo xtask bench --quick --backend {name},binheap");
    Ok(ExitCode::SUCCESS)
}

#[cfg(test)]
mod tests {
    #[test]
    fn a_name_is_fit_for_a_crate_a_type_and_a_path() {
        assert!(["a", "skip-list", "heap-4"].into_iter().all(super::is_valid));
        assert!(
            !["", "4heap", "A", "a--b", "a-", "../a", "a b", "--help", "é"]
                .into_iter()
                .any(super::is_valid)
        );
    }
}
