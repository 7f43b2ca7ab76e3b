//! Which backend to give the cache.

use super::bands;
use super::document::Document;
use super::figure::{Figure, cases, explain_marks, figure, listed, shown};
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

/// This follows from the cache's design, so it holds whichever backends the run measured.
const WHEN_IT_MATTERS: &str = "The backend hardly matters to the default, self-tuning cache, where \
    it orders only a few queue ends. With a fixed decay T it holds every entry, so it matters for \
    speed.";

/// The fastest backends that keep the hit ratio, and the fastest exact one if that is another.
fn recommendation(field: &Rows<'_>) -> Option<String> {
    let backends = field.by(|id| id.subject.as_str());
    // The FIFO ignores priorities, so it is never recommended, even if a workload hides that.
    let is_close = |own: &Rows<'_>| {
        own.id().subject != "fifo" && gap(own, field).is_some_and(|gap| gap <= HIT_TOLERANCE)
    };
    let fit = backends.iter().filter(|(_, own)| is_exact(own.id()) || is_close(own));
    let best = leaders(&Rows(fit.flat_map(|(_, own)| own.0.clone()).collect()));
    let own = field.subject(best.first().filter(|_| backends.len() > 1)?);
    let names =
        |names: &[&str]| names.join(" or ") + if names.len() > 1 { ", which tie" } else { "" };
    let mut text = format!("At T = 4, pick {}", names(&best));
    if let Some(time) = multiple(&own, field).filter(|_| best[0] != HEAP) {
        text += &format!(" ({time} times {HEAP}'s time)");
    }
    if !is_exact(own.id()) {
        text += &format!(", or for exact evictions {}", names(&leaders(&field.with(is_exact))));
    }
    Some(text + ".")
}

/// How far each inexact backend moves the hit ratio, from the least.
fn effect_on_hits(field: &Rows<'_>) -> String {
    let inexact = field.with(|id| !is_exact(id)).by(|id| id.subject.as_str());
    let mut gaps: Vec<(&str, f64)> =
        inexact.iter().filter_map(|(name, own)| Some((*name, gap(own, field)?))).collect();
    gaps.sort_by(|a, b| a.1.total_cmp(&b.1));
    let gaps: Vec<String> =
        gaps.iter().map(|&(name, gap)| format!("{name} by {}", figure(Some(gap)))).collect();
    let measured =
        if gaps.is_empty() { String::new() } else { format!(": {} points", listed(&gaps)) };
    format!("Only an inexact backend changes the hit ratio{measured}.")
}

/// Says when the choice of backend matters to the cache, and which one to pick when it does.
///
/// Returns `None` if the run did not measure our cache.
pub(super) fn advice(results: &Results) -> Option<String> {
    Rows::of(results).with(|id| id.suite == "cache" && is_backend(id)).0.first()?;
    let field = given_to_all(&requests(results));
    let sentences =
        [Some(WHEN_IT_MATTERS.to_owned()), recommendation(&field), Some(effect_on_hits(&field))];
    Some(sentences.into_iter().flatten().collect::<Vec<_>>().join(" "))
}

/// The advice, and every backend's time in each band of sizes.
pub(super) fn add(document: &mut Document, results: &Results) {
    document.paragraph(advice(results));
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
    let lines: Vec<Vec<String>> = timed.into_iter().map(line).collect();
    let caption = format!(
        "The table compares each backend with {HEAP} in a cache with a fixed decay of T = 4, as a \
         mean over {}. {} A backend that moves the hit ratio by more than {HIT_TOLERANCE} \
         percentage points is in effect another policy, so it is never recommended.",
        cases(field.cases().len()),
        bands::LEGEND
    );
    document.paragraph([caption].into_iter().chain(explain_marks(lines.iter().flatten())));
    let sizes = bands.iter().map(|(band, _)| band.name()).chain(["all sizes"]);
    let times = sizes.map(|size| format!("time ÷ {HEAP}'s, {size}"));
    let hits = "change in hit ratio (points)".to_owned();
    document.table(["backend".to_owned()].into_iter().chain(times).chain([hits]), lines);
}
