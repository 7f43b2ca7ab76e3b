//! Learns from lines of one shape which of their unlabelled words is the status, the size or the host.

use std::collections::HashMap;

use super::values::{
    are_sites, are_statuses, is_absent, is_address, is_among, is_target, is_time_unit, mostly,
    split_port, split_url, status,
};
use crate::input::keys::decimal;
use crate::rows::stamps::Stamp;

/// A line to learn from.
pub(super) struct Example {
    pub(super) target: Vec<u8>,
    pub(super) is_get: bool,
    /// Those before the request, and then those after it.
    pub(super) words: Vec<Vec<u8>>,
}

/// Indices into the words of a line.
#[derive(Clone, Copy, Default)]
pub(super) struct Positions {
    pub(super) status: Option<usize>,
    pub(super) size: Option<usize>,
    pub(super) host: Option<usize>,
    pub(super) query: Option<usize>,
    /// Whether there are numbers, of which none could be told to be the size.
    pub(super) doubts_size: bool,
}

pub(super) struct Examples<'a> {
    pub(super) lines: &'a [Example],
    /// How many words stand before the request.
    pub(super) before: usize,
    /// Whether the request has a protocol, or else is quoted as in the common format.
    pub(super) is_formal: bool,
}

/// How a column of numbers behaves in the successful responses to GET.
struct Numbers {
    column: usize,
    mean: f64,
    /// The share of repeated requests that have about the same number as before, if any are repeated.
    steadiness: Option<f64>,
    /// Whether the numbers differ, and by more than the lengths of the targets explain.
    varies: bool,
    /// Whether they are less in the responses that are not whole.
    shrinks: bool,
}

impl Numbers {
    /// Only the size of a response depends on the object and on little else.
    fn is_like_size(&self) -> bool {
        (self.varies || self.shrinks) && self.is_steady()
    }

    fn is_steady(&self) -> bool {
        self.mean >= 20.0 && self.steadiness.is_some_and(|share| share >= 0.8)
    }
}

impl Examples<'_> {
    pub(super) fn positions(&self) -> Positions {
        let (status, host, query) = (self.status(), self.host(), self.query());
        let mut positions = Positions { status, host, query, ..Positions::default() };
        let numbers: Vec<Numbers> =
            (0..self.width()).filter_map(|column| self.numbers(column, positions)).collect();
        positions.size = status.and_then(|status| self.size(status, &numbers));
        positions.doubts_size = positions.size.is_none() && !numbers.is_empty();
        positions
    }

    fn width(&self) -> usize {
        self.lines.iter().map(|line| line.words.len()).max().unwrap_or(0)
    }

    fn values(&self, column: usize) -> impl Iterator<Item = &[u8]> + Clone {
        self.lines.iter().filter_map(move |line| line.words.get(column)).map(Vec::as_slice)
    }

    fn holds(&self, column: usize, test: impl Fn(&[u8]) -> bool) -> bool {
        mostly(self.values(column), 80, test)
    }

    fn is_duration(&self, column: usize) -> bool {
        self.holds(column + 1, is_time_unit)
    }

    /// The word after the request, or else the first status in the line. Those of upstream servers
    /// come later, or are missing more often.
    fn status(&self) -> Option<usize> {
        let fits = |&column: &usize| are_statuses(self.values(column)) && !self.is_duration(column);
        let is_any = |text: &[u8]| status(text).is_some_and(|code| code > 0);
        let first = [self.before].into_iter().chain(0..self.width()).find(fits).or_else(|| {
            (self.is_formal && self.holds(self.before, is_any)).then_some(self.before)
        })?;
        let count = |column| self.values(column).filter(|text| is_any(text)).count();
        let is_upstream = self.repeats_status(first + 1, first) && count(first + 1) > count(first);
        Some(first + usize::from(is_upstream))
    }

    fn repeats_status(&self, column: usize, status: usize) -> bool {
        let pairs =
            self.lines.iter().filter_map(|it| it.words.get(column).zip(it.words.get(status)));
        are_statuses(self.values(column))
            && pairs.clone().filter(|(a, b)| a == b).count() * 10 >= pairs.count() * 3
    }

    fn numbers(&self, column: usize, known: Positions) -> Option<Numbers> {
        let is_status = known.status.is_some_and(|at| {
            column == at || self.repeats_status(column, at) && self.holds(column + 1, is_numeric)
        });
        if is_status || self.is_duration(column) || !self.holds(column, |it| decimal(it).is_some())
        {
            return None;
        }
        let (mut latest, mut repeats, mut seen) = (HashMap::new(), Vec::new(), Vec::new());
        let mut parts = Vec::new();
        for line in self.lines.iter().filter(|line| line.is_get) {
            let word = |column: Option<usize>| line.words.get(column?).map(Vec::as_slice);
            let Some(number) = word(Some(column)).and_then(decimal) else { continue };
            if word(known.status).and_then(status) != Some(200) {
                parts.push(number as f64);
                continue;
            }
            let object = (word(known.host), &line.target, word(known.query));
            repeats.extend(latest.insert(object, number).map(|it| (it as f64, number as f64)));
            seen.push((number as f64, line.target.len() as f64));
        }
        let spread = |of: fn(&(f64, f64)) -> f64| {
            let all = || seen.iter().map(of);
            all().fold(f64::MIN, f64::max) - all().fold(f64::MAX, f64::min)
        };
        let mean = seen.iter().map(|it| it.0).sum::<f64>() / seen.len().max(1) as f64;
        // A counter or a port is large, and so changes by a small share of itself.
        let range = spread(|it| it.0);
        let steady = repeats.iter().filter(|(a, b)| (a - b).abs() <= b.min(range) / 50.0).count();
        Some(Numbers {
            column,
            mean,
            steadiness: (!repeats.is_empty()).then(|| steady as f64 / repeats.len() as f64),
            varies: range.min(spread(|it| it.0 - it.1)) > (mean / 10.0).min(50.0),
            shrinks: parts.iter().filter(|&&it| it < mean * 0.9).count() * 2 > parts.len(),
        })
    }

    fn size(&self, status: usize, numbers: &[Numbers]) -> Option<usize> {
        let in_bytes = |it: &&Numbers| self.holds(it.column + 1, |unit| unit == b"bytes");
        let next = numbers.iter().find(|it| it.column == status + 1);
        let nearest = numbers.iter().filter(|it| it.is_like_size());
        let nearest = nearest.min_by_key(|it| (it.column < status, it.column.abs_diff(status)));
        // Of bytes received and bytes sent, the second are more.
        let is_sent = |it: &&Numbers| {
            nearest.is_some_and(|near| it.column == near.column + 1 && it.mean > near.mean * 1.5)
        };
        let nearest = numbers.iter().find(|it| is_sent(it) && it.is_like_size()).or(nearest);
        // In the common format the size follows the status, even if pages change with each request.
        let common = next.filter(|_| self.is_formal);
        let is_alone = |it: &&Numbers| {
            !self.holds(it.column + 1, is_numeric) && it.steadiness.is_none_or(|share| share > 0.3)
        };
        // Objects of one size leave only this sign: more is sent than received.
        let in_run =
            |it: &&Numbers| it.column > status && it.column <= status + 3 && it.is_steady();
        let largest = numbers.iter().filter(in_run).max_by(|a, b| a.mean.total_cmp(&b.mean));
        let found = (numbers.iter().find(in_bytes))
            .or(common.filter(|it| it.varies && is_alone(it)))
            .or(nearest)
            .or(largest.filter(|it| self.is_formal && it.mean >= 100.0))
            .or(common.filter(|it| self.before >= 4 && status == self.before || is_alone(it)));
        let has_no_body = !self.values(status).any(|code| code == b"200")
            && self.width() > status + 1
            && self.values(status + 1).all(|size| size == b"-")
            && !self.holds(status + 2, is_numeric);
        found.map(|it| it.column).or(has_no_body.then_some(status + 1))
    }

    fn host(&self) -> Option<usize> {
        let has_addresses = (0..self.width()).any(|column| self.holds(column, is_address));
        let time = (0..self.before).rfind(|&at| self.holds(at, |it| Stamp::last_in(it).is_some()));
        let is_at = |column: usize, distance: usize| time == Some(column + distance);
        (0..self.width()).find(|&column| {
            let precedes_address = self.holds(column + 1, is_address);
            let has_web_port = |text: &[u8]| matches!(split_port(text).1, Some(80 | 443));
            if column == 0 && precedes_address && self.holds(0, has_web_port) {
                return !self.holds(0, is_address);
            }
            // The common format starts with the client, a dash, the user and the time.
            let is_client = is_at(column, 3)
                && self.values(column + 1).all(is_absent)
                && !self.holds(column + 2, is_address);
            let is_user = is_at(column, 1)
                && !self.holds(column, |name| {
                    name.rsplit(|&byte| byte == b'.')
                        .take(1)
                        .any(|end| is_among(end, "com net org example"))
                })
                && self.values(column.saturating_sub(1)).all(is_absent);
            // Syslog puts the machine before the program's name and a colon, or after a version and a time.
            let is_machine = column < self.before
                && self.holds(column + 1, |tag| tag.ends_with(b":"))
                || column == 2 && self.holds(0, |priority| priority.starts_with(b"<"));
            let has_port = |later| self.holds(later, |text| split_port(text).1.is_some());
            let is_upstream = column >= self.before
                && !(column + 1..self.width()).any(has_port)
                && self.holds(column, |text| split_port(text).1.is_some() && !has_web_port(text));
            let is_in_path = |line: &Example| {
                line.words.get(column).is_some_and(|word| line.target.ends_with(word))
            };
            let named = self.values(column).filter(|text| !is_absent(text)).count();
            are_sites(self.values(column).map(host_in), has_addresses)
                && (column < self.before || !self.holds(column, is_target))
                && named * 2 > self.lines.len()
                && self.lines.iter().filter(|line| is_in_path(line)).count() * 2 < named
                && !(is_client || is_user || is_machine || is_upstream)
        })
    }

    /// A query that is logged apart from its path keeps its question mark, or else follows the path,
    /// with a dash where there is none.
    fn query(&self) -> Option<usize> {
        let is_query = |&column: &usize| {
            self.holds(column, |text| text.starts_with(b"?"))
                || column == self.before
                    && self.holds(column, |text| text.contains(&b'='))
                    && self.values(column).any(is_absent)
        };
        let are_apart = self.lines.iter().all(|line| !line.target.contains(&b'?'));
        (0..self.width()).filter(|_| are_apart).find(is_query)
    }
}

/// The host in `https://shop.example`, or in headers that a proxy logs as `{shop.example|curl}`.
pub(super) fn host_in(text: &[u8]) -> &[u8] {
    match split_url(text) {
        Some((host, b"")) => host,
        _ => text.split(|&byte| byte == b'|').next().unwrap_or(text),
    }
}

fn is_numeric(text: &[u8]) -> bool {
    text.iter().all(|byte| b"0123456789.".contains(byte))
}
