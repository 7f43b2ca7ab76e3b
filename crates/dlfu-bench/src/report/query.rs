//! Selecting and comparing rows.

use std::cmp::Ordering;

use dlfu_sim::BackendKind;
use dlfu_sim::chart::Look;
use dlfu_sim::table::grouped;

use crate::case::Id;
use crate::plan::TUNED;
use crate::results::{Results, Row};

/// A column of the results.
#[derive(Clone, Copy)]
pub(super) struct Metric {
    pub(super) name: &'static str,
    pub(super) unit: &'static str,
    pub(super) of: fn(&Row) -> Option<f64>,
}

pub(super) const TIME: Metric =
    Metric { name: "time", unit: "ns per operation", of: |row| row.ns_per_op };
pub(super) const TAIL: Metric = Metric {
    name: "99.9th percentile",
    unit: "ns per call, 99.9th percentile",
    of: |row| row.ns_p999,
};
pub(super) const INSTRUCTIONS: Metric = Metric {
    name: "instructions",
    unit: "instructions per operation",
    of: |row| row.instructions_per_op,
};
pub(super) const L1: Metric =
    Metric { name: "L1 misses", unit: "L1 misses per operation", of: |row| row.l1_misses_per_op };
pub(super) const LL: Metric = Metric {
    name: "last-level misses",
    unit: "last-level misses per operation",
    of: |row| row.ll_misses_per_op,
};
pub(super) const BYTES: Metric =
    Metric { name: "memory", unit: "bytes per entry", of: |row| row.bytes_per_entry };
pub(super) const HITS: Metric =
    Metric { name: "hit ratio", unit: "hit ratio, %", of: |row| Some(100.0 * row.hit_ratio?) };

#[derive(Clone)]
pub(super) struct Rows<'a>(pub(super) Vec<&'a Row>);

impl<'a> Rows<'a> {
    pub(super) fn of(results: &'a Results) -> Self {
        Self(results.rows.iter().collect())
    }

    pub(super) fn with(&self, keep: impl Fn(&Id) -> bool) -> Self {
        Self(self.0.iter().copied().filter(|row| keep(&row.id)).collect())
    }

    pub(super) fn operation(&self, suite: &str, operation: &str) -> Self {
        self.with(|id| id.suite == suite && id.operation == operation)
    }

    pub(super) fn subject(&self, subject: &str) -> Self {
        self.with(|id| id.subject == subject)
    }

    pub(super) fn policy(&self, policy: &str) -> Self {
        self.with(|id| id.policy.as_deref() == Some(policy))
    }

    pub(super) fn at(&self, size: usize) -> Option<&'a Row> {
        self.0.iter().copied().find(|row| row.id.size == size)
    }

    /// The rows in groups of one `key`, in the order in which the keys first appear.
    pub(super) fn by<T: PartialEq>(&self, key: impl Fn(&Id) -> T) -> Vec<(T, Self)> {
        let mut groups: Vec<(T, Self)> = Vec::new();
        for &row in &self.0 {
            let key = key(&row.id);
            match groups.iter_mut().find(|group| group.0 == key) {
                Some(group) => group.1.0.push(row),
                None => groups.push((key, Self(vec![row]))),
            }
        }
        groups
    }

    /// In ascending order.
    pub(super) fn sizes(&self) -> Vec<usize> {
        let mut sizes: Vec<usize> =
            self.by(|id| id.size).into_iter().map(|group| group.0).collect();
        sizes.sort_unstable();
        sizes
    }

    /// Each of these rows with the row of `others` that ran the same case.
    pub(super) fn beside(&self, others: &Self) -> Vec<(&'a Row, &'a Row)> {
        let case = |row: &'a Row| {
            (&row.id.suite, &row.id.workload, row.id.size, &row.id.operation, row.id.threads)
        };
        let partner =
            |row: &'a Row| others.0.iter().copied().find(|other| case(other) == case(row));
        self.0.iter().filter_map(|&row| Some((row, partner(row)?))).collect()
    }

    /// The ratio of `metric` to that of `others`, case by case.
    pub(super) fn ratios(&self, others: &Self, metric: Metric) -> Vec<f64> {
        let ratio = |(ours, theirs): (&Row, &Row)| Some((metric.of)(ours)? / (metric.of)(theirs)?);
        self.beside(others)
            .into_iter()
            .filter_map(ratio)
            .filter(|ratio| ratio.is_normal())
            .collect()
    }

    /// The fastest row, and those that tie with it.
    pub(super) fn fastest(&self) -> Vec<&'a Row> {
        let timed = self.0.iter().filter_map(|&row| Some((row.ns_per_op?, row)));
        let best = timed.min_by(|a, b| a.0.total_cmp(&b.0));
        self.0
            .iter()
            .copied()
            .filter(|row| best.is_some_and(|(_, best)| row.ties_with(best)))
            .collect()
    }
}

/// How the time of `a` compares with that of `b`. Overlapping spreads are equal.
pub(super) fn race(a: &Row, b: &Row) -> Option<Ordering> {
    let order = a.ns_per_op?.total_cmp(&b.ns_per_op?);
    Some(if a.ties_with(b) { Ordering::Equal } else { order })
}

/// Verdicts at ascending sizes, in words that show where the verdict flips.
pub(super) fn spans(verdicts: &[(usize, String)]) -> String {
    let span = |run: &[(usize, String)]| match run {
        [(size, verdict)] => format!("{verdict} at {}", grouped(*size as u64)),
        _ => format!(
            "{} from {} to {}",
            run[0].1,
            grouped(run[0].0 as u64),
            grouped(run[run.len() - 1].0 as u64)
        ),
    };
    verdicts.chunk_by(|a, b| a.1 == b.1).map(span).collect::<Vec<_>>().join("; ")
}

pub(super) fn geometric_mean(values: &[f64]) -> Option<f64> {
    mean(&values.iter().map(|value| value.ln()).collect::<Vec<_>>()).map(f64::exp)
}

pub(super) fn mean(values: &[f64]) -> Option<f64> {
    (!values.is_empty()).then(|| values.iter().sum::<f64>() / values.len() as f64)
}

/// About three significant digits, or a dash.
pub(super) fn figure(value: Option<f64>) -> String {
    match value {
        None => "–".to_owned(),
        Some(value @ 99.95..) => grouped(value.round() as u64),
        Some(value @ 9.995..) => format!("{value:.1}"),
        Some(value) => format!("{value:.2}"),
    }
}

/// The look of a contender, the same in every chart.
pub(super) fn look(id: &Id) -> Look {
    match (id.subject.parse::<BackendKind>(), id.policy.as_deref()) {
        (Ok(backend), Some(TUNED)) => Look::backend(backend).varied(),
        (Ok(backend), _) => Look::backend(backend),
        (Err(_), policy) => {
            // Caches and queues never share a chart, so their peers can share looks.
            let peers = ["quick_cache", "schnellru", "lru", "moka", "opt", "arc"].iter().zip(0..);
            let queues = ["std-binaryheap", "priority-queue", "orx-priority-queue"].iter().zip(0..);
            let found =
                peers.chain(queues).find(|(name, _)| **name == policy.unwrap_or(&id.subject));
            Look::other(found.map_or(6, |(_, index)| index))
        }
    }
}
