//! Which sections each page has.

use super::document::Document;
use super::query::Rows;
use super::subjects::is_queue;
use super::{
    all_rows, cache_backends, caches, charts, family, needs, peers, questions, queues, servers,
    standings, threads,
};
use crate::results::Results;

/// Recommends a queue for each need.
fn advice(document: &mut Document, results: &Results) {
    needs::table(document, results);
    document.paragraph(needs::against_every_peer(results));
}

/// Which queue to pick, with a chart.
pub(super) fn which_queue(document: &mut Document, results: &Results) {
    advice(document, results);
    charts::main_queues(document, results);
}

fn by_workload(document: &mut Document, results: &Results) {
    queues::table(document, results, &queues::main_cases(results));
    queues::losses(document, results);
    standings::means_table(document, results);
    standings::memory_and_stalls_table(document, results);
}

pub(super) fn queues_in_docs(document: &mut Document, results: &Results) {
    advice(document, results);
    by_workload(document, results);
    peers::table(document, results);
}

fn the_run(document: &mut Document, results: &Results) {
    let machine = &results.machine;
    document.text(format!(
        "Measured on {}{}, with {}, at commit {}. Simulated caches, as bytes, ways and line length: {}. \
         They have no prefetcher. The method and its biases are in docs/benchmarks.md.",
        machine.cpu,
        machine.cores.map_or(String::new(), |cores| format!(" with {cores} cores")),
        machine.rustc,
        machine.commit,
        machine.simulated_caches
    ));
    document.text(
        "A time is the median of its samples. Its ± is criterion's median absolute deviation, which \
         is scaled by 1.4826 to match the standard deviation of normal noise. Timings whose ± \
         overlap are a tie. Means of times, their ratios and memory are geometric.",
    );
    document.text(
        "In a mean, a case that was cut off counts at its lower bound. One that has no bound, or \
         was too large for a backend, counts as the slowest of that case, or as itself at a smaller \
         size if that is slower. Neither counts for less than the mean of the finished cases. Such \
         a mean is marked ≥, or ≤ if the case is the divisor's, or † if it is only an estimate.",
    );
}

/// The page or two that both formats begin with.
fn main_sections(results: &Results) -> Document {
    let mut document = Document::default();
    document.heading(1, "dlfu benchmark report");
    document.section("Which queue", |document| {
        which_queue(document, results);
        by_workload(document, results);
    });
    document.section("Against each peer", |document| peers::table(document, results));
    document.section("The cache and its peers", |document| {
        caches::headline(document, results);
        charts::trade_offs(document, results);
    });
    document.section("Backends in the cache", |document| cache_backends::add(document, results));
    document.section("Threads and servers", |document| {
        document.paragraph(threads::verdict(results));
        servers::summaries(document, results);
    });
    document.section("The run", |document| the_run(document, results));
    document
}

/// `report.md`.
pub(super) fn summary(results: &Results) -> Document {
    let mut document = main_sections(results);
    document
        .text("Every row is in results.json, and in report.html with more charts and analyses.");
    document
}

/// `report.html`.
pub(super) fn whole(results: &Results) -> Document {
    let mut document = main_sections(results);
    document.section("Every queue case", |document| {
        standings::throughput_table(document, results);
        queues::table(document, results, &Rows::of(results).with(is_queue).cases());
    });
    document.section("Costs against size", |document| charts::costs_by_size(document, results));
    document.section("Hit ratios", |document| charts::hit_ratios(document, results));
    document.section("Threads in detail", |document| {
        threads::table(document, results);
        threads::loading_table(document, results);
        servers::details(document, results);
    });
    document.section("The other policies", |document| family::add(document, results));
    questions::add(&mut document, results);
    document.section("All rows", |document| all_rows::sortable(document, results));
    document
}
