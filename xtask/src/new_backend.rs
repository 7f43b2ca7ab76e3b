//! Makes a crate with a naive, correct queue, and enters it in the list of backends.

use std::ffi::OsString;
use std::fs;
use std::process::ExitCode;

use crate::{Outcome, cargo, workspace};

const USAGE: &str = "Usage: cargo xtask new-backend NAME [TYPE]

NAME is lower-case letters, digits and single hyphens, such as skip-list.
TYPE names the queue in Rust, such as SkipList. Without it, that would be SkipListQueue.";
const LIBRARY: &str = include_str!("../templates/lib.rs.in");
/// Names that mean something else to `--backend` or in the results.
const RESERVED: [&str; 14] = [
    "all",
    "lru",
    "schnellru",
    "moka",
    "micro-moka",
    "senba",
    "dlfu-sim",
    "std-binaryheap",
    "priority-queue",
    "orx-priority-queue",
    "radix-heap",
    "quickheap",
    "foyer-memory",
    "tinyufo",
];

fn is_valid(name: &str) -> bool {
    let is_word = |word: &str| {
        !word.is_empty() && word.bytes().all(|c| c.is_ascii_lowercase() || c.is_ascii_digit())
    };
    name.starts_with(|c: char| c.is_ascii_lowercase()) && name.split('-').all(is_word)
}

/// Whether `name` can stand in the template, beside the names that it has of its own.
fn is_free_type(name: &str, order: &str) -> bool {
    let mut words = LIBRARY.split(|c: char| !c.is_ascii_alphanumeric() && c != '{');
    name.starts_with(|c: char| c.is_ascii_uppercase())
        && name.bytes().all(|c| c.is_ascii_alphanumeric())
        && ![name, &format!("{name}Dict")].contains(&order)
        && words.all(|word| word != name)
}

/// `text` with `line` among the lines that follow `section` and start with `kind`: before the first
/// that sorts after it, or else after the last.
fn with_line(text: &str, section: &str, kind: &str, line: &str, sorted: bool) -> Option<String> {
    let mut lines: Vec<&str> = text.lines().collect();
    let start = lines.iter().position(|other| *other == section)?;
    let first = start + lines[start..].iter().position(|other| other.starts_with(kind))?;
    let precedes = |other: &&&str| other.starts_with(kind) && (!sorted || **other < line);
    let at = first + lines[first..].iter().take_while(precedes).count();
    lines.insert(at, line);
    Some(lines.join("\n") + "\n")
}

pub(crate) fn run(args: &[OsString]) -> Outcome {
    let args: Option<Vec<&str>> = args.iter().map(|arg| arg.to_str()).collect();
    let (name, queue) = match args.as_deref() {
        Some([name]) => (*name, None),
        Some([name, queue]) => (*name, Some(*queue)),
        _ => ("", None),
    };
    let name = name.trim_start_matches("pqueue-");
    if !is_valid(name) {
        eprintln!("{USAGE}");
        return Ok(ExitCode::from(2));
    }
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
    let queue = queue.map_or_else(|| format!("{type_name}Queue"), str::to_owned);
    if !is_free_type(&queue, &format!("{type_name}Order")) {
        eprintln!("error: {queue:?} is not a name in CamelCase, or is taken\n\n{USAGE}");
        return Ok(ExitCode::from(2));
    }
    let fill = |text: &str| {
        let text = text.replace("{name}", name).replace("{library}", &library);
        text.replace("{Type}", &type_name).replace("{Queue}", &queue)
    };

    // All is worked out first, so that a failure leaves the workspace as it was.
    let dependency = format!(
        "{package} = {{ path = \"crates/{package}\", version = \"{}\" }}",
        env!("CARGO_PKG_VERSION")
    );
    let edits = [
        ("Cargo.toml", "[workspace.dependencies]", "pqueue-", dependency, true),
        (
            "crates/dlfu-sim/Cargo.toml",
            "[dependencies]",
            "pqueue-",
            format!("{package}.workspace = true"),
            true,
        ),
        // At the end, since a backend's look in the charts goes by its place.
        (list, "backends! {", "    \"", fill("    \"{name}\" => {library}::{Queue},"), false),
    ];
    let mut files = vec![
        (folder.join("Cargo.toml"), fill(include_str!("../templates/manifest.toml.in"))),
        (folder.join("src/lib.rs"), fill(LIBRARY)),
        (
            folder.join("tests/conformance.rs"),
            fill("//! The conformance kit.\n\npqueue_testkit::conformance!({library}::{Queue});\n"),
        ),
        (folder.join("README.md"), fill(include_str!("../templates/README.md.in"))),
    ];
    for licence in ["LICENSE-MIT", "LICENSE-APACHE"] {
        files.push((folder.join(licence), fs::read_to_string(root.join(licence))?));
    }
    for (path, section, kind, line, sorted) in edits {
        let edited = with_line(&fs::read_to_string(root.join(path))?, section, kind, &line, sorted);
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
    fn a_type_does_not_clash_with_the_template() {
        let is_free = |name| super::is_free_type(name, "SkipOrder");
        assert!(["SkipList", "Heap4"].into_iter().all(is_free));
        assert!(
            !["", "skip", "A-B", "Queue", "Vec", "Self", "K", "SkipOrder"].into_iter().any(is_free)
        );
    }

    #[test]
    fn a_line_keeps_a_sorted_list_sorted() {
        let added =
            |line, sorted| super::with_line("q0\n[s]\na\nq1\nq3\nz\n", "[s]", "q", line, sorted);
        assert_eq!(added("q2", true).unwrap(), "q0\n[s]\na\nq1\nq2\nq3\nz\n");
        assert_eq!(added("q4", true).unwrap(), "q0\n[s]\na\nq1\nq3\nq4\nz\n");
        assert_eq!(added("q0", false).unwrap(), "q0\n[s]\na\nq1\nq3\nq0\nz\n");
    }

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
