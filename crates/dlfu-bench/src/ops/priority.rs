//! Priorities as they are written, and floats that keep their order.

use std::cmp::Reverse;
use std::mem::discriminant;

use anyhow::{Result, bail, ensure};
use jiff::civil::DateTime;
use jiff::{SignedDuration, Timestamp};

use super::names::excerpt;
use super::number::{self, Exact, Marks};
use super::remarks::{Remark, Remarks};
use super::term::Term;

/// One part of a tuple, or all of any other priority. Durations and times are in nanoseconds.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
enum Part {
    Number(Exact),
    Duration(i128),
    Time(i128),
    /// A time without an offset.
    LocalTime(i128),
    Text(String),
    /// A later part that is ordered against the first.
    Opposed(Reverse<Box<Part>>),
}

#[derive(Default)]
pub(super) struct Priority {
    parts: Vec<Part>,
    /// The first part's text and nearest float, if it is a number.
    number: Option<(String, f64)>,
    /// Whether `Reverse` wraps the first part.
    is_reversed: bool,
    /// Whether digits that are not 0 were cut off.
    is_cut: bool,
}

impl Priority {
    pub(super) fn of(term: &Term) -> Result<Self> {
        let mut priority = Self { parts: Vec::with_capacity(1), ..Self::default() };
        priority.extend(term, false)?;
        ensure!(!priority.parts.is_empty(), "the priority is empty");
        Ok(priority)
    }

    fn extend(&mut self, term: &Term, is_reversed: bool) -> Result<()> {
        if term.is_group() {
            let is_reversed = is_reversed != (term.text == "Reverse");
            return term.parts.iter().try_for_each(|part| self.extend(part, is_reversed));
        }
        let (text, is_first) = (&term.text, self.parts.is_empty());
        let part = if let Some((exact, nearest, is_cut)) = number::parse(text)? {
            self.is_cut |= is_cut;
            self.number = self.number.take().or(is_first.then(|| (text.clone(), nearest)));
            Part::Number(exact)
        } else if let Some(part) = duration(text).map(Part::Duration).or_else(|| time(text)) {
            part
        } else if is_first {
            bail!(
                "the priority {} is not a number, a duration or a time, such as -0.5, 1.5ms or \
                 2026-03-03T10:00:00Z",
                excerpt(text)
            );
        } else {
            Part::Text(text.clone())
        };
        self.is_reversed |= is_first && is_reversed;
        let is_opposed = is_reversed != self.is_reversed;
        self.parts.push(if is_opposed { Part::Opposed(Reverse(Box::new(part))) } else { part });
        Ok(())
    }
}

/// The nanoseconds in a text like `1.5ms` or `1m30s`.
pub(super) fn duration(text: &str) -> Option<i128> {
    // Without a unit, `10:00:00` may be a time of day, which starts again at midnight.
    let text = text.ends_with(char::is_alphabetic).then(|| text.replace('\u{3bc}', "\u{b5}"))?;
    text.parse().ok().map(|duration: SignedDuration| duration.as_nanos())
}

fn time(text: &str) -> Option<Part> {
    let text = text.replace(" UTC", "Z").replace(" +", "+").replace(" -", "-");
    let local = || text.parse().ok().map(|time: DateTime| time.duration_since(DateTime::ZERO));
    match text.parse::<Timestamp>() {
        Ok(time) => Some(Part::Time(time.as_nanosecond())),
        Err(_) => local().map(|time| Part::LocalTime(time.as_nanos())),
    }
}

/// A priority in a file.
struct Written {
    parts: Vec<Part>,
    /// The nearest float, if it is a number.
    nearest: f64,
    line: u64,
    /// Whether it is that of a push or set. Only those have to agree in their form.
    is_queued: bool,
}

/// The priorities of one file, in the order of their lines.
#[derive(Default)]
pub(super) struct Priorities {
    all: Vec<Written>,
    marks: Marks,
    /// Whether the first part would leave highest first from std's heap, as in `(5, Reverse(7))`.
    pub(super) is_for_max_heap: bool,
}

impl Priorities {
    pub(super) fn add(
        &mut self,
        priority: Priority,
        is_queued: bool,
        line: u64,
        remarks: &mut Remarks,
    ) -> Result<()> {
        let Priority { parts, number, is_reversed, is_cut } = priority;
        if is_queued {
            if let Some((text, _)) = &number {
                self.marks.note(text, line)?;
            }
            if is_cut {
                remarks.note(Remark::LongPriority, line);
            }
            self.is_for_max_heap |=
                !is_reversed && parts.iter().any(|part| matches!(part, Part::Opposed(_)));
        }
        let nearest = number.map_or(0.0, |(_, nearest)| nearest);
        self.all.push(Written { parts, nearest, line, is_queued });
        Ok(())
    }

    pub(super) fn retain(&mut self, keeps_line: impl Fn(u64) -> bool) {
        self.all.retain(|written| keeps_line(written.line));
    }

    /// How many parts each priority has. Fails if they are not all of one kind.
    pub(super) fn width(&self) -> Result<usize> {
        let mut queued = self.all.iter().filter(|written| written.is_queued);
        let Some(first) = queued.next() else { return Ok(0) };
        let kinds = || first.parts.iter().map(discriminant);
        match queued.find(|other| kinds().ne(other.parts.iter().map(discriminant))) {
            Some(other) => bail!(
                "line {}: the priority is of another kind than that on line {}",
                other.line,
                first.line
            ),
            None => Ok(first.parts.len()),
        }
    }

    /// Floats that compare as the priorities do: the nearest ones, unless two that differ share
    /// theirs or they are tuples. Then they are the ranks.
    pub(super) fn floats(self, delimiter: Option<u8>, remarks: &mut Remarks) -> Result<Vec<f64>> {
        let (is_tuple, all) = (self.width()? > 1, self.all);
        self.marks.finish(delimiter)?;
        let time = |written: &Written| match written.parts[0] {
            Part::Time(time) | Part::LocalTime(time) => Some(time),
            _ => None,
        };
        let start = all.iter().filter_map(time).min().unwrap_or(0);
        let nearest = |at: usize| match all[at].parts[0] {
            Part::Duration(duration) => duration as f64,
            _ => time(&all[at]).map_or(all[at].nearest, |time| (time - start) as f64),
        };
        let mut sorted = Vec::from_iter(0..all.len());
        sorted.sort_by_key(|&at| &all[at].parts);
        let ties = || sorted.chunk_by(|&a, &b| all[a].parts == all[b].parts);
        let firsts = || ties().map(|tie| tie[0]);
        // Rounding never inverts an order, so only neighbours can merge.
        let neighbours = firsts().zip(firsts().skip(1));
        let merged = neighbours.filter(|&(a, b)| nearest(a) == nearest(b));
        let merged = merged.map(|(a, b)| a.max(b)).min();
        if let Some(at) = merged.filter(|_| !is_tuple) {
            remarks.note(Remark::Ranked, all[at].line);
        }
        let mut floats = vec![0.0; all.len()];
        for (rank, tie) in ties().enumerate() {
            let float = if is_tuple || merged.is_some() { rank as f64 } else { nearest(tie[0]) };
            tie.iter().for_each(|&at| floats[at] = float);
        }
        Ok(floats)
    }
}
