//! The cache beside its peers.

use dlfu_sim::BackendKind;
use dlfu_sim::table::grouped;

use super::bands::{self, Band};
use super::document::Document;
use super::figure::{Figure, cases, explain_marks, figure, listed, shown};
use super::means::{geometric_mean, imputed_mean, mean, mean_ratio, mean_time};
use super::query::{BYTES, HITS, INSTRUCTIONS, L1, LL, Rows};
use super::subjects::{QUICK_CACHE, cache_name, has_few_backends, is_backend, is_peer};
use crate::case::Id;
use crate::inputs::STRING_WORKLOAD;
use crate::plan::{FIXED, TUNED};
use crate::results::{Results, Row};

/// The cases that fit on a screen.
const MAX_CASES: usize = 6;

/// Whether this is our cache on its default backend, as it comes or with a fixed T.
fn is_ours(id: &Id) -> bool {
    id.subject == BackendKind::default().name()
        && matches!(id.policy.as_deref(), Some(TUNED | FIXED))
}

/// The requests on which our cache meets its peers.
pub(super) fn peer_cases(results: &Results) -> Rows<'_> {
    let rows =
        Rows::of(results).operation("cache", "request").with(|id| is_ours(id) || is_peer(id));
    let rows = rows.preferring(|id| id.workload != STRING_WORKLOAD);
    let contested = rows.cases().into_iter().filter(|case| !case.with(is_peer).0.is_empty());
    Rows(contested.flat_map(|case| case.0).collect())
}

/// Those of `rows` that replay real traces, or all if none does.
pub(super) fn prefer_real_traces<'a>(rows: &Rows<'a>, results: &Results) -> Rows<'a> {
    rows.preferring(|id| results.traces.contains(&id.workload))
}

fn source(rows: &Rows<'_>, results: &Results) -> &'static str {
    if results.traces.contains(&rows.id().workload) { "real traces" } else { "built-in workloads" }
}

/// The mean hit ratio, time and memory of `own`, over all the cases of `compared`.
pub(super) fn means(own: &Rows<'_>, compared: &Rows<'_>) -> [Option<Figure>; 3] {
    let caches = compared.by(Id::contender).into_iter().map(|(_, rows)| rows);
    let fullest = caches.rev().max_by_key(|rows| rows.values(HITS).len());
    let mean_of = |metric, average| imputed_mean(own, fullest.as_ref()?, metric, average);
    [mean_of(HITS, mean), mean_time(own, compared), mean_of(BYTES, geometric_mean)]
}

/// Three tables, of hit ratio, time and memory, each with a row for each cache and a column for
/// each band of sizes.
pub(super) fn headline(document: &mut Document, results: &Results) {
    let rows = peer_cases(results);
    let real = |(band, rows)| (band, prefer_real_traces(&rows, results));
    let bands: Vec<_> = bands::split(&rows).into_iter().map(real).collect();
    if bands.is_empty() {
        return;
    }
    let mut caches = rows.by(cache_name);
    caches.sort_by_key(|(name, own)| (is_peer(own.id()), name != QUICK_CACHE, name != TUNED));
    let mut tables: [Vec<Vec<String>>; 3] = Default::default();
    for (name, _) in &caches {
        let mut lines = [(); 3].map(|()| vec![name.clone()]);
        for (_, compared) in &bands {
            let own = compared.with(|id| cache_name(id) == *name);
            // The time looks at all bands, since a case that never finished may take its lower
            // bound from a smaller one.
            let ([hits, _, bytes], time) = (means(&own, compared), mean_time(&own, &rows));
            lines.iter_mut().zip([hits, time, bytes]).for_each(|(line, it)| line.push(shown(it)));
        }
        tables.iter_mut().zip(lines).for_each(|(table, line)| table.push(line));
    }

    let mut notes = vec![bands::LEGEND.to_owned(), cases_behind(&bands, results)];
    if rows.0.iter().any(|row| row.id.policy.as_deref() == Some(FIXED)) {
        notes.push(
            "The row \"dlfu, T = 4\" has self-tuning turned off, and a fixed decay instead.".into(),
        );
    }
    notes.extend(explain_marks(tables.iter().flatten().flatten()));
    document.text(
        "These are means for one thread. A higher hit ratio is better, and so are less time and \
         less memory.",
    );
    let titles = ["hit ratio (%)", "time per request (ns)", "memory per entry (bytes)"];
    for (title, lines) in titles.into_iter().zip(tables) {
        document.table([title].into_iter().chain(bands.iter().map(|(band, _)| band.name())), lines);
    }
    document.paragraph(notes);
}

/// Says how many cases lie behind each column of the headline, and where their requests come from.
fn cases_behind(bands: &[(Band, Rows<'_>)], results: &Results) -> String {
    let groups = bands.chunk_by(|a, b| source(&a.1, results) == source(&b.1, results));
    let describe = |group: &[(Band, Rows<'_>)]| {
        let count =
            |(band, rows): &(Band, Rows<'_>)| format!("{} {}", rows.cases().len(), band.name());
        let total: usize = group.iter().map(|(_, rows)| rows.cases().len()).sum();
        format!(
            "{} {} on {}",
            listed(&group.iter().map(count).collect::<Vec<_>>()),
            if total == 1 { "cache" } else { "caches" },
            source(&group[0].1, results)
        )
    };
    format!("The means cover {}.", groups.map(describe).collect::<Vec<_>>().join(", and "))
}

/// The cache as it comes against quick_cache, in a sentence.
pub(super) fn verdict(results: &Results) -> Option<String> {
    let compared = prefer_real_traces(&peer_cases(results), results);
    let (ours, theirs) = (compared.policy(TUNED), compared.subject(QUICK_CACHE));
    let time = mean_ratio(&ours, &theirs, &compared)?;
    let [our_hits, their_hits] = [ours, theirs].map(|own| shown(means(&own, &compared)[0]));
    Some(format!(
        "Over {} of {}, dlfu hits {our_hits} % to {QUICK_CACHE}'s {their_hits} %, in {time} times its time.",
        cases(compared.cases().len()),
        source(&compared, results)
    ))
}

/// The cases of a short table, by size: the user's traces and zipf, or what else the run has.
pub(super) fn main_cases(results: &Results) -> Vec<Rows<'_>> {
    let rows = Rows::of(results).with(|id| id.suite == "cache" && (is_backend(id) || is_peer(id)));
    let rows = rows.preferring(|id| id.operation == "request");
    let rows = rows.preferring(|id| id.workload == "zipf" || results.traces.contains(&id.workload));
    let mut cases = rows.cases();
    if cases.len() > MAX_CASES {
        let mut series = rows.by(|id| (&id.workload, &id.operation));
        series.sort_by_key(|(key, _)| key.0 != "zipf");
        let typical = series.iter().flat_map(|(_, rows)| {
            let sizes = bands::typical_sizes(rows);
            rows.with(|id| sizes.contains(&id.size)).cases()
        });
        cases = typical.take(MAX_CASES).collect();
        cases.sort_by_key(|case| case.id().size);
    }
    cases
}

/// The rows that get a line for `case`: the cache as it comes, or on each of a few backends.
pub(super) fn featured<'a>(case: &Rows<'a>, each: bool) -> Vec<&'a Row> {
    let ours =
        case.with(|id| is_backend(id) && matches!(id.policy.as_deref(), Some(TUNED | FIXED)));
    if each {
        return ours.0;
    }
    let best = ours.preferring(is_ours).preferring(|id| id.policy.as_deref() == Some(TUNED));
    best.0.into_iter().take(1).collect()
}

fn time_and_hits(row: Option<&Row>) -> String {
    let time = shown(row.and_then(Figure::time));
    match row.and_then(HITS.of) {
        Some(hits) => format!("{time}/{hits:.1}"),
        None => time,
    }
}

/// A line for each of `cases`, with our counts and a column for each peer.
pub(super) fn table(document: &mut Document, results: &Results, cases: &[Rows<'_>]) {
    let each = has_few_backends(results);
    let peers = Rows(cases.iter().flat_map(|case| case.with(is_peer).0).collect());
    let peers: Vec<&str> = peers.by(|id| id.subject.as_str()).iter().map(|peer| peer.0).collect();
    let (mut lines, mut names_backends) = (Vec::new(), false);
    for case in cases {
        for row in featured(case, each) {
            let id = &row.id;
            let mut label = match id.operation.as_str() {
                "request" => id.workload.clone(),
                "hit-ratio" => format!("{} hits", id.workload),
                call => call.to_owned(),
            };
            if id.policy.as_deref() == Some(FIXED) {
                (label, names_backends) = (format!("{}: {label}", id.subject), true);
            }
            let mut line = vec![label, grouped(id.size as u64), time_and_hits(Some(row))];
            line.extend([INSTRUCTIONS, L1, LL].map(|metric| figure((metric.of)(row))));
            line.extend(
                peers.iter().map(|peer| time_and_hits(case.subject(peer).0.first().copied())),
            );
            lines.push(line);
        }
    }
    if !lines.is_empty() {
        let note = if names_backends { " A named backend runs at T = 4." } else { "" };
        document
            .text(format!("The cache: ns per request/hit ratio in %, and dlfu's instructions and cache misses.{note}"));
        let header = ["workload", "size", "dlfu", "instr", "L1", "LL"];
        document.table(header.into_iter().chain(peers), lines);
    }
}
