//! Reports, made from a results file alone.

mod advice;
mod compare;
mod document;
mod figures;
mod html;
mod markdown;
mod query;
mod questions;
mod servers;
mod terminal;

use std::fs;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};

use crate::results::{Results, write_whole};
use document::Document;

pub(crate) use compare::compare;
pub(crate) use terminal::terminal_table;

type Section = fn(&mut Document, &Results);

/// The parts of the documentation that are made from the run of record: a file, the name in its
/// markers, and what goes between them.
const SPLICES: [(&str, &str, Section); 3] = [
    ("README.md", "headline", advice::headline),
    ("docs/backends.md", "backends", advice::backends),
    ("docs/servers.md", "threads", advice::threads),
];

fn document(results: &Results) -> Document {
    let mut document = Document::default();
    document.heading(1, "dlfu benchmark report");
    document.heading(2, "Recommendation");
    advice::backends(&mut document, results);
    if document.blocks.len() == 2 {
        document
            .text("The backends are compared with binheap, and this run has no case with both.");
    }
    document.heading(2, "The cache and its peers");
    advice::headline(&mut document, results);
    advice::trade_offs(&mut document, results);
    advice::threads(&mut document, results);
    figures::hit_ratios(&mut document, results);
    servers::add(&mut document, results);
    figures::costs_by_size(&mut document, results);
    questions::add(&mut document, results);
    advice::family(&mut document, results);
    let machine = &results.machine;
    document.heading(2, "The run");
    document.text(format!(
        "Measured on {}{}, with {}, at commit {}. Simulated caches, as bytes, ways and line length: {}. \
         They have no prefetcher. The method and its biases are in docs/benchmarks.md.",
        machine.cpu,
        machine.cores.map_or(String::new(), |cores| format!(" with {cores} cores")),
        machine.rustc,
        machine.commit,
        machine.simulated_caches
    ));
    figures::tables(&mut document, results);
    document
}

/// Files as they should be.
pub(crate) struct Output {
    files: Vec<(PathBuf, String)>,
    /// Charts of an earlier run, which would pass for this one's.
    outdated: Vec<PathBuf>,
}

impl Output {
    /// The report on `results`, in `folder`.
    pub(crate) fn new(results: &Results, folder: &Path) -> Result<Self> {
        let document = document(results);
        let mut files = vec![
            (folder.join("report.md"), markdown::render(&document)),
            (folder.join("report.html"), html::render(&document)?),
        ];
        for (path, chart) in document.charts() {
            files.push((folder.join(path), document::svg(chart)?));
        }
        let present = fs::read_dir(folder.join("charts")).into_iter().flatten().flatten();
        let ours = present.filter(|entry| {
            document::is_chart_path(&format!("charts/{}", entry.file_name().to_string_lossy()))
        });
        let outdated = ours
            .map(|entry| entry.path())
            .filter(|path| files.iter().all(|file| file.0 != *path))
            .collect();
        Ok(Self { files, outdated })
    }

    /// Adds the generated parts of the documentation.
    pub(crate) fn with_docs(mut self, results: &Results) -> Result<Self> {
        for (file, name, section) in SPLICES {
            let path = crate::workspace().join(file);
            let (text, mut document) = (fs::read_to_string(&path)?, Document::default());
            section(&mut document, results);
            let (start, end) =
                (format!("<!-- {name}: made by cargo xtask report -->"), "<!-- end -->");
            let parts = text
                .split_once(&start)
                .and_then(|(before, rest)| Some((before, rest.split_once(end)?.1)));
            let (before, after) =
                parts.with_context(|| format!("{file} has no markers {start} and {end}"))?;
            self.files.push((
                path,
                format!("{before}{start}\n{}{end}{after}", markdown::render(&document)),
            ));
        }
        Ok(self)
    }

    pub(crate) fn write(&self) -> Result<()> {
        self.files.iter().try_for_each(|(path, content)| write_whole(path, content))?;
        Ok(self.outdated.iter().try_for_each(fs::remove_file)?)
    }

    /// Fails if writing would change anything.
    pub(crate) fn check(&self) -> Result<()> {
        let differing = self
            .files
            .iter()
            .filter(|(path, content)| fs::read_to_string(path).ok().as_ref() != Some(content));
        let paths: Vec<String> = differing
            .map(|file| &file.0)
            .chain(&self.outdated)
            .map(|path| path.display().to_string())
            .collect();
        ensure!(paths.is_empty(), "out of date; run `cargo xtask report`:\n{}", paths.join("\n"));
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn fixture() -> Results {
        Results::load(&Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/fixtures/results-1.json"))
            .unwrap()
    }

    #[test]
    fn a_name_stays_text_in_every_format() {
        let mut results = fixture();
        for row in results.rows.iter_mut().filter(|row| row.id.suite == "cache") {
            (row.id.workload, row.id.operation) = ("<b>=1+1|x".to_owned(), "hit-ratio".to_owned());
        }
        let output = Output::new(&results, Path::new("out")).unwrap();
        let naming: Vec<_> = output.files.iter().filter(|file| file.1.contains("=1+1")).collect();
        assert_eq!(naming.len(), 3, "the Markdown, the page and a chart");
        assert!(
            naming.iter().all(|file| file.1.contains("&lt;b&gt;=1+1") && !file.1.contains("<b>="))
        );
        assert!(!naming[0].1.contains("1|x"));
    }

    #[test]
    fn the_check_notices_a_change_and_a_run_without_rows_still_renders() {
        let (folder, mut results) = (tempfile::tempdir().unwrap(), fixture());
        let output = |results: &Results| Output::new(results, folder.path()).unwrap();
        output(&results).write().unwrap();
        output(&results).check().unwrap();
        results.rows.clear();
        assert!(output(&results).check().is_err());
        output(&results).write().unwrap();
        assert_eq!(folder.path().join("charts").read_dir().unwrap().count(), 0);
    }

    #[test]
    fn a_comparison_shows_changes_beyond_the_spread_only() {
        let (before, mut after) = (fixture(), fixture());
        after.rows[0].ns_per_op =
            before.rows[0].ns_per_op.zip(before.rows[0].ns_mad).map(|(ns, mad)| ns + mad);
        assert!(!compare(&before, &after).contains('%'));
        after.rows[0].ns_per_op = before.rows[0].ns_per_op.map(|ns| 2.0 * ns);
        assert!(compare(&before, &after).contains("+100.0 %"));
    }
}
