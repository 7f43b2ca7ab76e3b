//! Which backend to give the cache.

use super::bands;
use super::document::Document;
use super::figure::{Figure, cases, figure, shown};
use super::means::{given_to_all, leaders, mean, mean_ratio};
use super::query::{HITS, Rows};
use super::subjects::{HEAP, is_backend, is_exact};
use crate::plan::FIXED;
use crate::results::Results;

/// A backend whose hit ratio is on average further than this from the heap's, in points, runs
/// another policy, and is not recommended.
const HIT_TOLERANCE: f64 = 0.5;

fn requests(results: &Results) -> Rows<'_> {
    Rows::of(results).operation("cache", "request").policy(FIXED).with(is_backend)
}

/// The mean distance from the heap's hit ratio, in points.
fn gap(own: &Rows<'_>, field: &Rows<'_>) -> Option<f64> {
    let gap = |(own, heap)| Some(((HITS.of)(own)? - (HITS.of)(heap)?).abs());
    mean(&own.beside(&field.subject(HEAP)).into_iter().filter_map(gap).collect::<Vec<_>>())
}

fn multiple(own: &Rows<'_>, field: &Rows<'_>) -> Option<Figure> {
    mean_ratio(own, &field.subject(HEAP), field)
}

/// The pick, and the fastest exact backend if that is another.
pub(super) fn advice(results: &Results) -> Option<String> {
    let field = given_to_all(&requests(results));
    let backends = field.by(|id| id.subject.as_str());
    // The FIFO ranks nothing, even on a workload that hides it.
    let is_close = |own: &Rows<'_>| {
        own.id().subject != "fifo" && gap(own, &field).is_some_and(|gap| gap <= HIT_TOLERANCE)
    };
    let fit = backends.iter().filter(|(_, own)| is_exact(own.id()) || is_close(own));
    let best = leaders(&Rows(fit.flat_map(|(_, own)| own.0.clone()).collect()));
    let own = field.subject(best.first().filter(|_| backends.len() > 1)?);
    let names =
        |names: &[&str]| names.join(" or ") + if names.len() > 1 { ", which tie" } else { "" };
    let mut text = format!("For the cache, pick {}", names(&best));
    if let Some(time) = multiple(&own, &field).filter(|_| best[0] != HEAP) {
        text += &format!(": {time} times {HEAP}'s time");
    }
    if !is_exact(own.id()) {
        text += &format!(", and {} points off its hit ratio", figure(gap(&own, &field)));
        text += &format!(". For exact evictions, pick {}", names(&leaders(&field.with(is_exact))));
    }
    Some(text + ".")
}

/// The advice, and every backend's time in each band of sizes.
pub(super) fn add(document: &mut Document, results: &Results) {
    let field = given_to_all(&requests(results));
    let bands = bands::split(&field);
    let backends = field.by(|id| id.subject.as_str());
    let mut timed: Vec<_> = backends
        .iter()
        .filter_map(|(name, own)| Some((multiple(own, &field)?, *name, own)))
        .collect();
    if timed.len() < 2 {
        return;
    }
    timed.sort_by(|a, b| a.0.order(&b.0));
    let line = |(time, name, own): (Figure, &str, &Rows<'_>)| {
        let mut line = vec![name.to_owned()];
        line.extend(bands.iter().map(|(_, rows)| shown(multiple(&rows.subject(name), &field))));
        line.extend([time.to_string(), figure(gap(own, &field))]);
        line
    };
    let caption = format!(
        "Below is the time per request as a multiple of {HEAP}'s, over {} at T = 4. A backend \
         whose hit ratio is over {HIT_TOLERANCE} points from {HEAP}'s runs another policy, and is \
         never picked.",
        cases(field.cases().len())
    );
    document.paragraph(advice(results).into_iter().chain([caption]));
    let titles = bands.iter().map(|(band, _)| band.title());
    let header = ["backend"].into_iter().chain(titles).chain(["all", "hit ratio, points away"]);
    document.table(header, timed.into_iter().map(line).collect());
}
