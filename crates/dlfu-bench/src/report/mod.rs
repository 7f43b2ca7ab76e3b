//! Reports, made from a results file alone.

mod document;
mod figures;
mod markdown;
mod query;
mod questions;
mod terminal;

use std::fs;
use std::path::Path;

use anyhow::Result;

use crate::results::{Results, write_whole};
use document::Document;

pub(crate) use terminal::terminal_table;

fn document(results: &Results) -> Document {
    let mut document = Document::default();
    let machine = &results.machine;
    document.heading(1, "dlfu benchmark report");
    document.text(format!(
        "Measured on {}, with {}, at commit {}. Simulated caches, as bytes, ways and line length: {}.",
        machine.cpu, machine.rustc, machine.commit, machine.simulated_caches
    ));
    questions::add(&mut document, results);
    figures::add(&mut document, results);
    document
}

/// Every file of the report, by its path in the output folder.
fn files(results: &Results) -> Result<Vec<(String, String)>> {
    let document = document(results);
    let mut files = vec![("report.md".to_owned(), markdown::render(&document))];
    for (path, chart) in document.charts() {
        files.push((path.to_owned(), document::svg(chart)?));
    }
    Ok(files)
}

pub(crate) fn write(results: &Results, folder: &Path) -> Result<()> {
    let files = files(results)?;
    for (path, content) in &files {
        write_whole(&folder.join(path), content)?;
    }
    // Charts of an earlier run would pass for this one's.
    for entry in fs::read_dir(folder.join("charts")).into_iter().flatten() {
        let name = entry?.file_name().to_string_lossy().into_owned();
        let path = format!("charts/{name}");
        if document::is_chart_path(&path) && files.iter().all(|file| file.0 != path) {
            fs::remove_file(folder.join(path))?;
        }
    }
    Ok(())
}
