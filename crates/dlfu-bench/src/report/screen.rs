//! The answer of a run, on one screen.

use dlfu_sim::table::grouped;

use super::document::Document;
use super::subjects::has_few_backends;
use super::{all_rows, cache_backends, caches, pick, queues, servers, terminal, threads};
use crate::case::Id;
use crate::results::Results;

/// The rows that fit on a screen without a summary.
const MAX_ROWS: usize = 32;

/// The rows whose counts the screen shows. They follow from the timings alone.
pub(crate) fn on_screen(results: &Results) -> Vec<Id> {
    let each = has_few_backends(results);
    let mut rows = Vec::new();
    for case in queues::main_cases(results) {
        rows.extend(queues::featured(&case, each).into_iter().map(|(_, row)| row));
    }
    for case in caches::main_cases(results) {
        rows.extend(caches::featured(&case, each));
    }
    rows.into_iter().filter(|row| row.ns_per_op.is_some()).map(|row| row.id.clone()).collect()
}

pub(crate) fn screen(results: &Results) -> String {
    let mut document = Document::default();
    queues::narrow_table(&mut document, results, &queues::main_cases(results));
    caches::table(&mut document, results, &caches::main_cases(results));
    let has_counts = !document.blocks.is_empty();
    // Threads cannot be counted, so their tables show only if they are all that was asked for.
    if !has_counts {
        threads::table(&mut document, results);
        threads::loading_table(&mut document, results);
        servers::summaries(&mut document, results);
    }
    if document.blocks.is_empty() {
        all_rows::first(&mut document, results, MAX_ROWS);
    }
    let counts = if has_counts {
        "/heap, /peer: times as long as binheap, as the best peer. L1, LL: first- and last-level misses. "
    } else {
        ""
    };
    document.text(format!(
        "{counts}≈ a tie. ≥ cut off. --verbose gives all {} rows.",
        grouped(results.rows.len() as u64)
    ));
    let context =
        [pick::standings_in_brief(results), threads::verdict(results), caches::verdict(results)];
    context.into_iter().flatten().for_each(|sentence| document.text(sentence));

    let mut answer = Document::default();
    let sentences = cache_backends::advice(results).into_iter().chain(pick::advice(results));
    sentences.for_each(|sentence| answer.text(sentence));
    let parts = [document, answer].map(|part| terminal::render(&part));
    parts.join("\n").trim_end().to_owned() + "\n"
}
