//! Warns of a trace that could be read, but probably does not mean what its owner thinks.

use dlfu_sim::table::grouped;
use dlfu_traces::Batch;

use crate::args::Args;
use crate::trace_stats::TraceStats;

/// A log is written as requests end, so its times may lag by this many seconds.
const MAX_LAG_SECONDS: f64 = 60.0;

#[derive(Default)]
pub(crate) struct SanityCheck {
    rows: u64,
    latest: Option<f64>,
    /// Rows that are older than one before them, and the number of the first.
    late: u64,
    first_late: Option<u64>,
}

impl SanityCheck {
    pub(crate) fn feed(&mut self, batch: &Batch) {
        for (&time, row) in batch.times.iter().zip(self.rows + 1..) {
            let latest = self.latest.insert(self.latest.map_or(time, |latest| latest.max(time)));
            if time < *latest - MAX_LAG_SECONDS {
                self.late += 1;
                self.first_late.get_or_insert(row);
            }
        }
        self.rows += batch.keys.len() as u64;
    }

    pub(crate) fn warnings(&self, stats: &TraceStats, args: &Args) -> Vec<String> {
        let mut warnings = Vec::new();
        if stats.requests >= 20 && stats.keys as f64 > 0.95 * stats.requests as f64 {
            warnings.push(format!(
                "nearly all of the {} requests are for different keys. Does the key hold a time or a \
                 request's id? If so, choose another with --key-column",
                grouped(stats.requests)
            ));
        }
        if args.needs_sizes() && stats.weightless * 100 > self.rows {
            warnings.push(format!(
                "{} requests have size 0, as a 304 or a HEAD has. What they bring in takes no room, \
                 so the hits are too high; filter them out, or give a capacity in entries",
                grouped(stats.weightless)
            ));
        }
        let expires = args.expires() || stats.longest_time_to_live > 0.0;
        if let Some(first) = self.first_late.filter(|_| expires && self.late * 100 > self.rows) {
            warnings.push(format!(
                "{} rows, from operation {} on, are over a minute older than one before them. Time \
                 stands still for those, so too little expires; sort the trace by time",
                grouped(self.late),
                grouped(first)
            ));
        }
        warnings
    }
}
