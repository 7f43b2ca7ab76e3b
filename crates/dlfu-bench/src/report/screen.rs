//! The answer of a run, on one screen.

use dlfu_sim::table::grouped;

use super::document::Document;
use super::query::Rows;
use super::subjects::{has_few_backends, is_queue};
use super::{
    all_rows, cache_backends, caches, needs, queues, servers, standings, terminal, threads,
};
use crate::case::Id;
use crate::results::Results;
use crate::suites::queues::OPS;

/// The rows that fit on a screen without a summary.
const MAX_ROWS: usize = 32;

/// The rows whose counts the screen or the report shows. They follow from the timings alone.
pub(crate) fn on_screen(results: &Results) -> Vec<Id> {
    let each = has_few_backends(results);
    let mut rows = Vec::new();
    for case in queues::main_cases(results) {
        rows.extend(queues::featured(&case, each).into_iter().map(|(_, row)| row));
    }
    for case in caches::main_cases(results) {
        rows.extend(caches::featured(&case, each));
    }
    if !each {
        rows.extend(standings::main_cases(results).into_iter().flat_map(|case| case.0));
    }
    rows.into_iter().filter(|row| row.ns_per_op.is_some()).map(|row| row.id.clone()).collect()
}

/// The queues' cases that get a line each: those that the user picked out.
fn chosen_cases(results: &Results) -> Vec<Rows<'_>> {
    let mut cases = queues::main_cases(results);
    let operations = Rows::of(results).with(is_queue).by(|id| &id.operation);
    let is_whole_suite =
        ["pull-push", "run"].iter().all(|it| operations.iter().any(|(of, _)| of == it));
    let is_pull_push = operations.iter().all(|(operation, _)| *operation == "pull-push");
    if !has_few_backends(results) && (is_whole_suite || is_pull_push && cases.len() <= 2) {
        cases.retain(|case| case.id().operation == OPS);
    }
    cases
}

pub(crate) fn screen(results: &Results) -> String {
    let mut details = Document::default();
    caches::table(&mut details, results, &caches::main_cases(results));
    queues::narrow_table(&mut details, results, &chosen_cases(results));
    if !has_few_backends(results) {
        standings::throughput_table(&mut details, results);
    }
    // Threads cannot be counted, so their tables show only if they are all that was asked for.
    if details.blocks.is_empty() {
        threads::table(&mut details, results);
        threads::loading_table(&mut details, results);
        servers::summaries(&mut details, results);
    }
    if details.blocks.is_empty() {
        all_rows::first(&mut details, results, MAX_ROWS);
    }
    let rows = grouped(results.rows.len() as u64);
    details.text(format!(
        "≈ marks a tie, and ≥ or ≤ a case that was cut off. --verbose gives all {rows} rows."
    ));

    let mut cache = Document::default();
    let sentences =
        [caches::verdict(results), threads::verdict(results), cache_backends::advice(results)];
    sentences.into_iter().flatten().for_each(|sentence| cache.text(sentence));
    let mut answer = Document::default();
    needs::table(&mut answer, results);

    let parts = [details, cache, answer].map(|part| terminal::render(&part));
    let parts: Vec<String> = parts.into_iter().filter(|part| !part.is_empty()).collect();
    parts.join("\n").trim_end().to_owned() + "\n"
}
