//! The policies of `dlfu-sim` beside each other.

use dlfu_sim::table::grouped;

use super::caches::means;
use super::document::Document;
use super::figure::{Figure, cases, figure, shown};
use super::query::{HITS, Rows};
use super::subjects::cache_name;
use crate::case::Id;
use crate::results::{Results, Row};
use crate::suites::SIMULATED;

pub(super) fn add(document: &mut Document, results: &Results) {
    let is_charged = |id: &Id| matches!(id.workload.as_str(), "costs" | "sizes");
    let all = Rows::of(results).operation("cache", "request").subject(SIMULATED);
    let compared = all.with(|id| !is_charged(id));
    if !compared.0.is_empty() {
        document.text(format!(
            "As dlfu-sim runs them, over {}. The three other counters run on the heap.",
            cases(compared.cases().len())
        ));
    }
    let line = |(name, own): (String, Rows<'_>)| {
        let [hits, time, _] = means(&own, &compared);
        vec![name, shown(hits), shown(time)]
    };
    document.table(
        ["policy", "mean hit ratio, %", "ns per request"],
        compared.by(cache_name).into_iter().map(line).collect(),
    );
    let line = |row: &Row| {
        let id = &row.id;
        vec![
            format!("{} at {}: {}", id.workload, grouped(id.size as u64), cache_name(id)),
            figure((HITS.of)(row)),
            figure(row.cost_saved_ratio.map(|share| 100.0 * share)),
            shown(Figure::time(row)),
        ]
    };
    document.table(
        ["with costs or sizes", "hit ratio, %", "cost saved, %", "ns per request"],
        all.with(is_charged).cases().into_iter().flat_map(|case| case.0).map(line).collect(),
    );
}
