//! What a file's name says of its place among the rotated files of a log.

use std::path::{Path, PathBuf};

/// The older of two files is the lesser.
#[derive(Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Age {
    /// As in `access.log-20260303` or `access-2026-03-03.log`.
    Dated(String),
    /// As in `access.log.2`, negated.
    Numbered(i32),
    Current,
}

#[derive(Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Rotation {
    /// The path without what rotation and compression added to it.
    pub(crate) log: PathBuf,
    age: Age,
}

impl Rotation {
    pub(crate) fn of(path: &Path) -> Self {
        let name = path.file_name().unwrap_or_default().to_string_lossy();
        let endings = [".gz", ".xz", ".zst", ".zstd"];
        let name = endings.iter().find_map(|ending| name.strip_suffix(ending)).unwrap_or(&name);
        let (log, age) =
            dated(name).or_else(|| numbered(name)).unwrap_or((name.into(), Age::Current));
        Self { log: path.with_file_name(log), age }
    }
}

fn dated(name: &str) -> Option<(String, Age)> {
    let runs = name.split(|c: char| !c.is_ascii_digit() && !"-_.T".contains(c));
    let mut runs = runs.map(|run| run.trim_matches(|c: char| !c.is_ascii_digit()));
    let date = runs.rfind(|run| run.bytes().filter(u8::is_ascii_digit).count() >= 6)?;
    let (before, after) = name.rsplit_once(date)?;
    Some((before.trim_end_matches(['-', '_', '.']).to_owned() + after, Age::Dated(date.into())))
}

fn numbered(name: &str) -> Option<(String, Age)> {
    let (log, number) = name.rsplit_once('.')?;
    Some((log.into(), Age::Numbered(-i32::from(number.parse::<u16>().ok()?))))
}

/// Whether any two of these look like files of one log.
pub(crate) fn any_rotated(paths: &[PathBuf]) -> bool {
    let mut names: Vec<Rotation> = paths.iter().map(|path| Rotation::of(path)).collect();
    names.sort();
    names.windows(2).any(|pair| pair[0].log == pair[1].log && pair[0].age != pair[1].age)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn older_files_come_first() {
        for names in [
            ["a.log.10.gz", "a.log.2", "a.log"],
            ["a.log-20261231.xz", "a.log-20270101", "a.log"],
            ["a-2026-03-09.log.zst", "a-2026-03-10.log", "a.log"],
            ["u_ex260309.log", "u_ex260310.log", "u_ex260401.log"],
        ] {
            let ages = names.map(|name| Rotation::of(name.as_ref()));
            assert!(ages.is_sorted() && ages.iter().all(|it| it.log == ages[0].log), "{ages:?}");
        }
        let unrelated =
            ["P3.lis", "P4.lis", "web07.gz", "web12.gz", "a/x.log.1", "b/x.log", "P3.lis.gz"];
        assert!(!any_rotated(&unrelated.map(PathBuf::from)));
    }
}
