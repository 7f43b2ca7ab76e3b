//! What changed between two runs.

use std::collections::HashMap;

use dlfu_sim::table::{aligned, plain};

use super::figure::figure;
use super::means::geometric_mean;
use super::query::{BYTES, HITS, INSTRUCTIONS, L1, LL, TIME};
use crate::results::{Results, Row};

/// A counted figure has changed if it moved by this share, and by more than rounding.
const NOTABLE: f64 = 0.01;

fn changes(before: &Row, after: &Row) -> Vec<Vec<String>> {
    let change = |metric: super::query::Metric| {
        let (old, new) = ((metric.of)(before), (metric.of)(after));
        let verdict = match (old, new) {
            (None, None) => return None,
            (Some(old), Some(new)) if metric.name == HITS.name => {
                ((new - old).abs() >= 0.01).then(|| format!("{:+.2} points", new - old))?
            }
            (Some(old), Some(new)) => {
                let is_notable = match metric.name == TIME.name {
                    true => !before.ties_with(after),
                    false => (new - old).abs() > (NOTABLE * old).max(0.01),
                };
                is_notable.then(|| {
                    if old > 0.0 {
                        format!("{:+.1} %", 100.0 * (new / old - 1.0))
                    } else {
                        "from 0".to_owned()
                    }
                })?
            }
            _ => "measured once".to_owned(),
        };
        Some(vec![after.id.to_string(), metric.name.to_owned(), figure(old), figure(new), verdict])
    };
    [TIME, INSTRUCTIONS, L1, LL, BYTES, HITS].into_iter().filter_map(change).collect()
}

pub(crate) fn compare(before: &Results, after: &Results) -> String {
    let mut unmatched: HashMap<_, &Row> = before.rows.iter().map(|row| (&row.id, row)).collect();
    let (mut lines, mut ratios, mut added, mut same) = (Vec::new(), Vec::new(), Vec::new(), 0);
    for row in &after.rows {
        let Some(old) = unmatched.remove(&row.id) else {
            added.push(row);
            continue;
        };
        ratios.extend(row.ns_per_op.zip(old.ns_per_op).map(|(new, old)| new / old));
        let changes = changes(old, row);
        same += usize::from(changes.is_empty());
        lines.extend(changes);
    }
    let mut text = String::new();
    if !lines.is_empty() {
        lines.insert(0, ["case", "figure", "A", "B", "change"].map(String::from).to_vec());
        text += &aligned(&lines, 2);
    }
    let dropped: Vec<&Row> =
        before.rows.iter().filter(|row| unmatched.contains_key(&row.id)).collect();
    for (run, rows) in [("A", dropped), ("B", added)] {
        text.extend(
            rows.iter()
                .take(10)
                .map(|row| format!("only in {run}: {}\n", plain(&row.id.to_string()))),
        );
        if rows.len() > 10 {
            text += &format!("only in {run}: {} more\n", rows.len() - 10);
        }
    }
    let (a, b) = (&before.machine, &after.machine);
    if (&a.cpu, &a.rustc) != (&b.cpu, &b.rustc) {
        text += &plain(&format!(
            "The runs differ in machine or compiler: {}, {}; and {}, {}.",
            a.cpu, a.rustc, b.cpu, b.rustc
        ));
        text.push('\n');
    }
    text += &format!("{same} cases are unchanged; timings whose spreads overlap are a tie.\n");
    text.extend(geometric_mean(&ratios).map(|ratio| {
        format!(
            "B takes {ratio:.3} times A's time, as a geometric mean of {} cases.\n",
            ratios.len()
        )
    }));
    text
}
