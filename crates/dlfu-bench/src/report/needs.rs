//! Which queue to pick for each need, be it one of ours or a peer.

use dlfu_sim::BackendKind;
use dlfu_sim::table::grouped;

use super::document::Document;
use super::figure::{Figure, Kind, explain_marks, figure, listed, shown};
use super::means::{geometric_mean, leaders, mean_ratio, mean_time};
use super::query::{BYTES, Metric, Rows, TIME};
use super::queues::{self, best_peer, judged, label};
use super::subjects::{answers, is_exact, is_pause, is_peer, is_queue};
use crate::case::Id;
use crate::results::Results;
use crate::suites::queues::{LONGEST_CALL, OPS, RADIX, RUN, STD, TIMERS};

pub(super) const PICK_THE_PEER: &str = "pick the peer";

/// The name of each range of sizes, and its largest size.
const SIZES: [(&str, usize); 3] = [
    ("small: up to 100 entries", 100),
    ("a middling size", 99_999),
    ("large: 100,000 or more", usize::MAX),
];

/// The best of our queues and the best peer, for one need.
struct Verdict<'a> {
    need: String,
    /// Our best queue, and then those that tie with it.
    ours: Vec<&'a str>,
    peer: Option<&'a str>,
    /// Our figure divided by the peer's.
    ratio: Option<Figure>,
    /// Our figure and the peer's, as text.
    figures: [String; 2],
}

/// Whether our time, `ratio` times a peer's, is or may be the longer one.
pub(super) fn is_lost(ratio: Figure) -> bool {
    ratio.kind == Kind::AtLeast || ratio.value > 1.0 && !ratio.is_tie()
}

fn rivals<'a>(rows: &Rows<'a>) -> Rows<'a> {
    rows.with(|id| is_peer(id) && answers(id).is_some())
}

/// Our fastest exact queues. Not all are given the same cases, so one that was given fewer must beat
/// the leader of the others on those.
fn fastest_of_ours<'a>(rows: &Rows<'a>) -> Vec<&'a str> {
    let exact = rows.with(is_exact);
    let leaders = leaders(&exact);
    let leader = exact.subject(leaders.first().unwrap_or(&""));
    let lead = |(name, own): (&'a str, Rows<'a>)| {
        let ratio = mean_ratio(&own, &leader, &exact)?;
        (ratio.kind == Kind::Measured && ratio.value < 1.0 && !ratio.is_tie())
            .then_some((name, ratio))
    };
    let faster = exact.by(|id| id.subject.as_str()).into_iter().filter_map(lead);
    faster.min_by(|a, b| a.1.order(&b.1)).map_or(leaders, |(name, _)| vec![name])
}

impl<'a> Verdict<'a> {
    /// Judges by the mean time.
    fn by_time(need: &str, rows: &Rows<'a>) -> Option<Self> {
        let ours = fastest_of_ours(rows);
        let own = rows.subject(ours.first()?);
        own.0.iter().find_map(|row| Figure::time(row))?;
        let rows = Rows(own.0.iter().flat_map(|row| rows.in_case(&row.id).0).collect());
        // Of peers that tie, std's needs no dependency.
        let peer = leaders(&rivals(&rows)).into_iter().min_by_key(|&peer| peer != STD);
        let theirs = rows.subject(peer.unwrap_or_default());
        let std = rows.subject(STD);
        let text = |subject: &Rows<'_>| match std.0.len() == own.0.len() {
            true => format!("{} × std", shown(mean_ratio(subject, &std, &rows))),
            false => format!("{} ns", shown(mean_time(subject, &rows))),
        };
        let (ratio, figures) = (mean_ratio(&own, &theirs, &rows), [&own, &theirs].map(text));
        Some(Self { need: need.to_owned(), ours, peer, ratio, figures })
    }

    /// Judges by the least `metric` at the largest size. A figure is `scale` of its `unit`.
    fn by_least(
        need: &str,
        rows: &Rows<'a>,
        metric: Metric,
        (scale, unit): (f64, &str),
    ) -> Option<Self> {
        let size = rows.with(is_exact).sizes().pop()?;
        let least = |rows: Rows<'a>| {
            let subjects = rows.with(|id| id.size == size).by(|id| id.subject.as_str());
            let means = subjects.into_iter().filter_map(|(name, own)| {
                Some((name, scale * geometric_mean(&own.values(metric))?))
            });
            means.min_by(|a, b| a.1.total_cmp(&b.1))
        };
        let (ours, peer) = (least(rows.with(is_exact))?, least(rivals(rows)));
        Some(Self {
            need: need.to_owned(),
            ours: vec![ours.0],
            peer: peer.map(|peer| peer.0),
            ratio: peer.map(|peer| Figure::new(ours.1 / peer.1, Kind::Measured)),
            figures: [Some(ours), peer].map(|it| format!("{} {unit}", figure(it.map(|it| it.1)))),
        })
    }

    fn line(self) -> Vec<String> {
        let answer = match self.ratio {
            Some(ratio) if is_lost(ratio) => PICK_THE_PEER.to_owned(),
            Some(ratio) if ratio.is_tie() => "pick either".to_owned(),
            _ => format!("pick {}", self.ours[..self.ours.len().min(2)].join(" or ")),
        };
        let [ours, theirs] = self.figures;
        let peer = self.peer.map_or_else(|| figure(None), |peer| format!("{peer}, {theirs}"));
        vec![self.need, answer, format!("{}, {ours}", self.ours[0]), peer]
    }
}

fn is_timers(id: &Id) -> bool {
    id.workload == TIMERS && id.operation == RUN
}

/// The built-in cases of each range of sizes. By key, std's heap has no part.
fn by_size<'a>(results: &'a Results) -> [(&'static str, Rows<'a>); 3] {
    let rows = judged(results).with(|id| id.operation != OPS && !is_timers(id));
    let rows = rows.with(|id| !is_pause(id)).preferring(|id| id.suite == "queue");
    let range = |size: usize| SIZES.iter().find(|range| size <= range.1).map(|range| range.0);
    SIZES.map(|(name, _)| (name, rows.with(|id| range(id.size) == Some(name))))
}

fn verdicts(results: &Results) -> Vec<Verdict<'_>> {
    let all = Rows::of(results).with(is_queue);
    let by_handle = all.preferring(|id| id.suite == "queue");
    let mut verdicts =
        Vec::from(by_size(results).map(|(need, rows)| Verdict::by_time(need, &rows)));
    let held =
        by_handle.with(|id| id.workload.starts_with("events-") || id.operation == "pull-push");
    let held = held.with(|id| id.operation != OPS).preferring(|id| id.operation != "pull-push");
    verdicts.extend([
        Verdict::by_time("deadlines with cancelling", &by_handle.with(is_timers)),
        Verdict::by_least("no stalls", &all.operation("queue", LONGEST_CALL), TIME, (1e-3, "µs")),
        Verdict::by_least("little memory", &held, BYTES, (1.0, "bytes")),
    ]);
    let files = all.with(|id| id.operation == OPS).by(|id| (&id.workload, &id.suite));
    verdicts.extend(files.iter().map(|(_, rows)| Verdict::by_time(&label(rows.id()), rows)));
    verdicts.into_iter().flatten().collect()
}

/// The table of needs, with the words that it takes to read it.
pub(super) fn table(document: &mut Document, results: &Results) {
    let lines: Vec<Vec<String>> = verdicts(results).into_iter().map(Verdict::line).collect();
    if lines.is_empty() {
        return;
    }
    let rows = Rows::of(results).with(is_queue);
    let mut exact = BackendKind::ALL.iter().filter(|backend| backend.is_exact());
    let has_all = exact.all(|backend| !rows.subject(backend.name()).0.is_empty());
    let stalls = rows.operation("queue", LONGEST_CALL).sizes().pop().unwrap_or(0);
    let units = [
        ("× std", "\"× std\" is the time as a multiple of that of std's BinaryHeap.".to_owned()),
        ("µs", format!("A stall is the longest call at {} entries.", grouped(stalls as u64))),
        ("bytes", "Memory is per entry.".to_owned()),
    ];
    let used = units.into_iter().filter(|unit| lines.iter().any(|line| line[2].ends_with(unit.0)));
    let title = format!("Which queue to pick{}.", if has_all { "" } else { ", of those that ran" });
    let is_radix_named = lines.iter().any(|line| line[3].starts_with(RADIX));
    let radix =
        is_radix_named.then(|| format!("{RADIX} takes no priority below the last one pulled."));
    let (lost, all) = (queues::lost_cases(results).len(), judged(results).cases().len());
    let losses = (lost > 0 && all > 1).then(|| {
        format!("These are means: some peer wins {lost} of the {all} single cases, which the report lists.")
    });
    let notes = used.map(|unit| unit.1).chain(explain_marks(lines.iter().flatten()));
    document.paragraph([title].into_iter().chain(notes).chain(radix).chain(losses));
    document.table(["if you need", "then", "the best backend", "the best peer"], lines);
}

/// Says how our best queue stands against a peer that is chosen anew for each case.
pub(super) fn against_every_peer(results: &Results) -> Option<String> {
    let names = ["small", "middling", "large"];
    let part = |((_, rows), name): ((&str, Rows<'_>), &str)| {
        let peers = Rows(rows.cases().iter().filter_map(best_peer).collect());
        let ratio = mean_ratio(&rows.subject(fastest_of_ours(&rows).first()?), &peers, &rows)?;
        Some(format!("{ratio} in {name}"))
    };
    let parts: Vec<String> = by_size(results).into_iter().zip(names).filter_map(part).collect();
    (!parts.is_empty()).then(|| {
        format!(
            "The best peer of a row is one crate for all its workloads. If the fastest peer is \
             chosen anew for each workload, our time divided by theirs is {} queues.",
            listed(&parts)
        )
    })
}
