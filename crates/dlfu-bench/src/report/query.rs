//! Selecting and grouping rows.

use crate::case::Id;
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
    pub(super) fn by<T: PartialEq>(&self, key: impl Fn(&'a Id) -> T) -> Vec<(T, Self)> {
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

    /// The distinct sizes, in ascending order.
    pub(super) fn sizes(&self) -> Vec<usize> {
        let mut sizes: Vec<usize> =
            self.by(|id| id.size).into_iter().map(|group| group.0).collect();
        sizes.sort_unstable();
        sizes
    }

    /// The rows that `keep` admits, or all if it admits none.
    pub(super) fn preferring(&self, keep: impl Fn(&Id) -> bool) -> Self {
        Some(self.with(keep)).filter(|kept| !kept.0.is_empty()).unwrap_or_else(|| self.clone())
    }

    /// The rows of each case, by ascending size.
    pub(super) fn cases(&self) -> Vec<Self> {
        let mut cases: Vec<Self> = self.by(case).into_iter().map(|group| group.1).collect();
        cases.sort_by_key(|rows| rows.id().size);
        cases
    }

    /// The id of the first row, which stands for its group.
    pub(super) fn id(&self) -> &'a Id {
        &self.0[0].id
    }

    /// The rows that ran the same case as `id`.
    pub(super) fn in_case(&self, id: &Id) -> Self {
        self.with(|other| case(other) == case(id))
    }

    /// Each of these rows with the row of `others` that ran the same case.
    pub(super) fn beside(&self, others: &Self) -> Vec<(&'a Row, &'a Row)> {
        self.0.iter().filter_map(|&row| Some((row, *others.in_case(&row.id).0.first()?))).collect()
    }

    pub(super) fn values(&self, metric: Metric) -> Vec<f64> {
        self.0.iter().copied().filter_map(metric.of).collect()
    }

    /// The fastest row, and then those that tie with it.
    pub(super) fn fastest(&self) -> Vec<&'a Row> {
        let mut timed: Vec<_> =
            self.0.iter().filter_map(|&row| Some((row.ns_per_op?, row))).collect();
        timed.sort_by(|a, b| a.0.total_cmp(&b.0));
        timed.iter().map(|pair| pair.1).filter(|row| row.ties_with(timed[0].1)).collect()
    }
}

/// What the rows of one case have in common.
fn case(id: &Id) -> (usize, &str, &str, &str, usize) {
    (id.size, &id.workload, &id.operation, &id.suite, id.threads)
}
