//! Every row of a run, by size.

use dlfu_sim::table::{aligned, grouped};

use super::document::{Block, Document, Table};
use super::figure::{Figure, figure, shown};
use super::query::{BYTES, HITS, INSTRUCTIONS, L1, LL, Rows, TAIL};
use super::subjects::answers;
use crate::results::{Results, Row};

const FIGURES: [&str; 8] = ["ns", "±", "p99.9", "instr", "L1", "LL", "bytes", "hit %"];

fn figures(row: &Row) -> impl Iterator<Item = String> {
    let others = [TAIL, INSTRUCTIONS, L1, LL, BYTES, HITS].map(|metric| figure((metric.of)(row)));
    [shown(Figure::time(row)), figure(row.ns_mad)].into_iter().chain(others)
}

/// Whether `row` beats, or ties with, the others of its case that give the same answers.
fn rank(row: &Row, case: &Rows<'_>) -> Option<&'static str> {
    let class = answers(&row.id)?;
    let rivals = case.with(|id| answers(id) == Some(class));
    let fastest = rivals.fastest();
    let word = if fastest.len() > 1 { "tie" } else { "fastest" };
    (rivals.0.len() > 1 && fastest.contains(&row)).then_some(word)
}

fn remarks(row: &Row, case: &Rows<'_>) -> String {
    let note = row.note.as_deref().unwrap_or("");
    let mishaps = [("cut off", "cut off"), ("not run", "too large"), ("failed", "FAILED")];
    let mishaps = mishaps.into_iter().filter(|(sign, _)| note.contains(sign)).map(|pair| pair.1);
    rank(row, case).into_iter().chain(mishaps).collect::<Vec<_>>().join(", ")
}

/// For a terminal: a block for each operation and workload.
pub(crate) fn every_row(results: &Results) -> String {
    let mut text = String::new();
    let series = Rows::of(results).by(|id| (&id.suite, &id.operation, &id.workload, id.threads));
    for ((suite, operation, workload, threads), rows) in series {
        let threads = if threads == 1 { String::new() } else { format!(" / {threads} threads") };
        let title = format!("{suite} / {operation} / {workload}{threads}");
        let header = [&title, "size"].into_iter().chain(FIGURES).map(String::from);
        let mut lines = vec![header.collect()];
        for case in rows.cases() {
            for row in &case.0 {
                let labels = [format!("  {}", row.id.contender()), grouped(row.id.size as u64)];
                lines.push(
                    labels.into_iter().chain(figures(row)).chain([remarks(row, &case)]).collect(),
                );
            }
        }
        text += &aligned(&lines, 1);
        text.push('\n');
    }
    text + "Only rows that give the same answers compete for \"fastest\".\n"
}

/// A short table of the first `limit` rows, for a run that no summary fits.
pub(super) fn first(document: &mut Document, results: &Results, limit: usize) {
    let line = |row: &Row| {
        let id = &row.id;
        let by_key = if id.suite == "dict" { " by key" } else { "" };
        vec![
            format!("{} {}{by_key}", id.workload, id.operation),
            id.contender(),
            grouped(id.size as u64),
            id.threads.to_string(),
            shown(Figure::time(row)),
            figure(row.ns_mad),
            figure((HITS.of)(row)),
        ]
    };
    let rows = Rows::of(results).cases().into_iter().flat_map(|case| case.0);
    let header = ["case", "subject", "size", "threads", "ns", "±", "hit %"];
    document.table(header, rows.take(limit).map(line).collect());
}

/// For a page: one table to sort and filter.
pub(super) fn sortable(document: &mut Document, results: &Results) {
    let mut rows = Vec::new();
    for case in Rows::of(results).cases() {
        for row in &case.0 {
            let id = &row.id;
            let mut line = vec![id.suite.clone(), id.workload.clone(), id.operation.clone()];
            line.extend([id.contender(), grouped(id.size as u64), id.threads.to_string()]);
            line.extend(figures(row));
            let notes: Vec<&str> =
                rank(row, &case).into_iter().chain(row.note.as_deref()).collect();
            line.push(notes.join("; "));
            rows.push(line);
        }
    }
    document.text(
        "Times and counts are per operation, and bytes per entry. A dash was not measured. Only \
         rows that give the same answers compete for \"fastest\".",
    );
    let labels = ["suite", "workload", "operation", "subject", "size", "threads"];
    let header: Vec<String> =
        labels.into_iter().chain(FIGURES).chain(["note"]).map(String::from).collect();
    let numbers = 4..header.len() - 1;
    document.blocks.push(Block::Sortable(Table { header, rows }, numbers));
}
