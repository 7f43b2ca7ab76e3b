//! Reports, made from a results file alone.

mod all_rows;
mod bands;
mod cache_backends;
mod caches;
mod charts;
mod compare;
mod document;
mod family;
mod figure;
mod html;
mod markdown;
mod means;
mod needs;
mod pages;
mod peers;
mod query;
mod questions;
mod queues;
mod screen;
mod servers;
mod standings;
mod subjects;
mod terminal;
#[cfg(test)]
mod tests;
mod threads;

use std::fs;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};

use crate::results::{Results, write_whole};
use document::Document;

pub(crate) use all_rows::every_row;
pub(crate) use compare::compare;
pub(crate) use screen::{on_screen, screen};

type Section = fn(&mut Document, &Results);

/// The parts of the documentation that are made from the run of record: a file, the name in its
/// markers, and what goes between them.
const GENERATED_SECTIONS: [(&str, &str, Section); 6] = [
    ("README.md", "pick", pages::which_queue),
    ("README.md", "headline", caches::headline),
    ("docs/backends.md", "queues", pages::queues_in_docs),
    ("docs/backends.md", "backends", cache_backends::add),
    ("docs/threads.md", "threads", threads::table),
    ("docs/loading.md", "loading", threads::loading_table),
];

/// Files as they should be.
pub(crate) struct Output {
    files: Vec<(PathBuf, String)>,
    /// Charts of an earlier run, which would pass for this one's.
    outdated: Vec<PathBuf>,
}

impl Output {
    /// The report on `results`, in `folder`.
    pub(crate) fn new(results: &Results, folder: &Path) -> Result<Self> {
        let summary = pages::summary(results);
        let mut files = vec![
            (folder.join("report.md"), markdown::render(&summary, "")),
            (folder.join("report.html"), html::render(&pages::whole(results))?),
        ];
        for (path, chart) in summary.charts() {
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
        for sections in GENERATED_SECTIONS.chunk_by(|a, b| a.0 == b.0) {
            let file = sections[0].0;
            let path = crate::workspace().join(file);
            let mut text = fs::read_to_string(&path)?;
            let folder = "../".repeat(file.matches('/').count()) + "bench-results/";
            for (_, name, section) in sections {
                let mut document = Document::default();
                section(&mut document, results);
                let (start, end) =
                    (format!("<!-- {name}: made by cargo xtask report -->"), "<!-- end -->");
                let parts = text
                    .split_once(&start)
                    .and_then(|(before, rest)| Some((before, rest.split_once(end)?.1)));
                let (before, after) =
                    parts.with_context(|| format!("{file} has no markers {start} and {end}"))?;
                let made = markdown::render(&document, &folder);
                text = format!("{before}{start}\n{made}{end}{after}");
            }
            self.files.push((path, text));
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
