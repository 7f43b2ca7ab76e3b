//! The shared cache as servers set it up, beside its peers.

use dlfu_sim::table::grouped;

use super::document::Document;
use super::figure::{Figure, figure, shown};
use super::means::{combined, mean_ratio};
use super::query::{HITS, Rows, TAIL};
use super::subjects::QUICK_CACHE;
use crate::inputs::URL_WORKLOAD;
use crate::plan::TUNED;
use crate::results::Results;
use crate::suites::servers::Setup;

/// The rows of the workload, for each size.
fn by_size(results: &Results) -> Vec<(usize, Rows<'_>)> {
    let all = Rows::of(results).with(|id| id.suite == "sync" && id.workload == URL_WORKLOAD);
    all.sizes().into_iter().map(|size| (size, all.with(|id| id.size == size))).collect()
}

/// Our time as a multiple of quick_cache's, as a geometric mean over the numbers of threads.
fn multiple(rows: &Rows<'_>, setup: Setup) -> Option<Figure> {
    let ours = rows.operation("sync", setup.operation).policy(TUNED);
    mean_ratio(&ours, &rows.subject(QUICK_CACHE), rows)
}

/// The multiples of the five main set-ups. A figure over fewer would pass for one over all.
fn main_multiples(rows: &Rows<'_>) -> Option<Vec<Figure>> {
    Setup::MAIN.into_iter().map(|setup| multiple(rows, setup)).collect()
}

/// A header, and a line for each figure that has a value. Empty if none has.
fn summary(size: usize, rows: &Rows<'_>) -> Vec<Vec<String>> {
    let mut by_threads = rows.by(|id| id.threads);
    by_threads.sort_by_key(|(threads, _)| *threads);
    let mut header = vec![format!("time / quick_cache's at {}", grouped(size as u64))];
    let mut columns = Vec::new();
    for (threads, rows) in by_threads {
        header.push(format!("{threads} thread{}", if threads == 1 { "" } else { "s" }));
        columns.push(rows);
    }
    if columns.len() > 1 {
        header.push("all".to_owned());
        columns.push(rows.clone());
    }
    let mut lines = vec![header];
    let mut add = |title: &str, value: &dyn Fn(&Rows<'_>) -> Option<Figure>| {
        let values: Vec<_> = columns.iter().map(value).collect();
        if values.iter().any(Option::is_some) {
            let figures = values.into_iter().map(shown);
            lines.push([title.to_owned()].into_iter().chain(figures).collect());
        }
    };
    for setup in Setup::MAIN {
        add(setup.title, &|rows| multiple(rows, setup));
    }
    add("geometric mean of the five", &|rows| combined(&main_multiples(rows)?));
    add("worst of the five", &|rows| main_multiples(rows)?.into_iter().max_by(Figure::order));
    add(Setup::HOT_KEY.title, &|rows| multiple(rows, Setup::HOT_KEY));
    if lines.len() > 1 { lines } else { Vec::new() }
}

/// A line for each set-up and number of threads, and a column for each cache.
fn by_cache(document: &mut Document, rows: &Rows<'_>) {
    let caches = rows.by(|id| id.policy.clone().unwrap_or_else(|| id.subject.clone()));
    let mut lines = Vec::new();
    for setup in Setup::all() {
        for (threads, _) in rows.operation("sync", setup.operation).by(|id| id.threads) {
            let cell = |(_, own): &(String, Rows<'_>)| {
                let own = own.with(|id| id.operation == setup.operation && id.threads == threads);
                own.0.first().map_or("–".to_owned(), |&row| {
                    let [tail, hits] = [TAIL, HITS].map(|metric| figure((metric.of)(row)));
                    format!("{} / {tail} / {hits}", shown(Figure::time(row)))
                })
            };
            let title = format!("{} on {threads}", setup.title);
            lines.push([title].into_iter().chain(caches.iter().map(cell)).collect());
        }
    }
    let names = caches.iter().map(|(name, _)| name.as_str());
    document.table(["set-up on threads"].into_iter().chain(names), lines);
}

/// Our time beside quick_cache's, in a table for each size.
pub(super) fn summaries(document: &mut Document, results: &Results) {
    for (size, rows) in by_size(results) {
        if let Some((header, lines)) = summary(size, &rows).split_first() {
            document
                .text("As servers set it up, with URLs for keys and bodies of bytes for values:");
            document.table(header, lines.to_vec());
        }
    }
}

/// Every cache's own figures.
pub(super) fn details(document: &mut Document, results: &Results) {
    for (size, rows) in by_size(results) {
        document.text(format!(
            "As servers set it up, at {} entries. Each cell is the mean in ns / the 99.9th \
             percentile in ns / the hit ratio in %. The mean is wall time over the requests of all \
             threads; the percentile is what one caller waits.",
            grouped(size as u64)
        ));
        by_cache(document, &rows);
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::case::Id;
    use crate::results::Row;

    /// Our row and quick_cache's, of which ours takes `multiple` times as long.
    fn pair(setup: Setup, threads: usize, multiple: f64) -> [Row; 2] {
        let row = |subject: &str, policy: Option<&str>, ns| Row {
            id: Id {
                suite: "sync".into(),
                subject: subject.into(),
                workload: URL_WORKLOAD.into(),
                size: 100,
                operation: setup.operation.into(),
                policy: policy.map(String::from),
                threads,
            },
            ns_per_op: Some(ns),
            ..Row::default()
        };
        [row("wheel", Some(TUNED), 50.0 * multiple), row(QUICK_CACHE, None, 50.0)]
    }

    fn lines(rows: &[Row]) -> Vec<String> {
        summary(100, &Rows(rows.iter().collect())).iter().map(|line| line.join("|")).collect()
    }

    #[test]
    fn the_mean_and_the_worst_leave_out_the_hot_key() {
        let mut rows = Vec::new();
        for (setup, multiple) in Setup::all().zip([0.5, 1.0, 2.0, 1.0, 1.0, 9.0]) {
            rows.extend(pair(setup, 1, multiple));
            rows.extend(pair(setup, 8, 4.0 * multiple));
        }
        let lines = lines(&rows);
        assert_eq!(lines[0], "time / quick_cache's at 100|1 thread|8 threads|all");
        assert_eq!(lines[1], "plain|0.50|2.00|1.00");
        assert_eq!(lines[6], "geometric mean of the five|1.00|4.00|2.00");
        assert_eq!(lines[7], "worst of the five|2.00|8.00|4.00");
        assert_eq!(lines[8], "one hot key|9.00|36.0|18.0");
    }

    #[test]
    fn a_partial_run_has_no_mean_and_one_without_quick_cache_no_summary() {
        let rows = pair(Setup::MAIN[0], 1, 1.5);
        assert_eq!(lines(&rows)[1..], ["plain|1.50"]);
        assert!(lines(&rows[..1]).is_empty());
    }
}
