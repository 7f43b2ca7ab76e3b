//! Counts what is left out of a trace, and decides when that is too much.

use std::cmp::Reverse;
use std::collections::BTreeMap;

use crate::error::Error;
use crate::input::lines::excerpt;

/// So many bad lines, if they are also over 5 % of all so far, end the reading at once.
const PLAINLY_BAD: u64 = 10_000;
/// How many names of skipped operations are told apart, and by how many bytes.
const MAX_NAMES: usize = 256;
const MAX_NAME_BYTES: usize = 32;

/// How many bad lines a trace may have.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Tolerance {
    /// A table's: its layout is a guess, which one bad row puts in doubt.
    None,
    /// A log's: 1 %, or one line.
    Few,
    Any,
}

/// What became of HTTP requests, and what their log does not show.
#[derive(Default)]
pub(crate) struct HttpNotes {
    pub(crate) requests: u64,
    pub(crate) without_host: u64,
    pub(crate) without_status: u64,
    pub(crate) uncacheable: u64,
    /// Writes and deletes that the server did not carry out.
    pub(crate) refused: u64,
    pub(crate) guessed_sizes: u64,
    /// Lines that name a request without its status, in a log whose requests have one.
    pub(crate) only_mentioned: u64,
    pub(crate) doubts_size: bool,
}

impl HttpNotes {
    fn limits(&self) -> String {
        let lacks = match [self.without_host, self.without_status].map(|it| it * 2 > self.requests)
        {
            [true, true] => ", and no hosts or statuses were found",
            [true, false] => ", and no hosts were found",
            [false, true] => ", and no statuses were found",
            [false, false] => "",
        };
        format!("a real cache may hit less: Cache-Control and Vary are not known{lacks}")
    }
}

pub(crate) struct Omissions {
    pub(crate) http: HttpNotes,
    tolerance: Tolerance,
    rows: u64,
    bad: u64,
    /// The number of the first bad line, and what is wrong with it.
    first_bad: Option<(u64, String)>,
    others: u64,
    other_names: BTreeMap<Vec<u8>, u64>,
    /// Well-formed lines that ask for nothing.
    pub(crate) without_request: u64,
    pub(crate) comments: u64,
    /// Writes and deletes that were not asked for.
    pub(crate) changes: u64,
    /// Rows that were kept, with a size of 0 for one that is missing or cannot be read.
    pub(crate) without_size: u64,
    /// Rows that were kept, though they have fields that the header does not name.
    pub(crate) overlong: u64,
}

impl Omissions {
    pub(crate) fn new(tolerance: Tolerance) -> Self {
        Self {
            http: HttpNotes::default(),
            tolerance,
            rows: 0,
            bad: 0,
            first_bad: None,
            others: 0,
            other_names: BTreeMap::new(),
            without_request: 0,
            comments: 0,
            changes: 0,
            without_size: 0,
            overlong: 0,
        }
    }

    /// Takes note of how the row that starts on `line` went.
    #[inline]
    pub(crate) fn judge(&mut self, line: u64, outcome: Result<(), String>) -> Result<(), Error> {
        self.rows += 1;
        outcome.or_else(|problem| self.bad_line(line, problem))
    }

    #[cold]
    fn bad_line(&mut self, line: u64, problem: String) -> Result<(), Error> {
        if self.tolerance == Tolerance::None {
            return Err(Error::line(line, format!("{problem}. --skip-bad-rows skips such rows")));
        }
        self.bad += 1;
        self.first_bad.get_or_insert((line, problem));
        if self.bad >= PLAINLY_BAD && self.bad * 20 > self.rows { self.check() } else { Ok(()) }
    }

    /// Fails if too many of the lines so far were bad.
    pub(crate) fn check(&self) -> Result<(), Error> {
        let Self { tolerance, rows, bad, .. } = *self;
        match &self.first_bad {
            Some((line, problem)) if tolerance == Tolerance::Few && bad > (rows / 100).max(1) => {
                Err(Error::line(
                    *line,
                    format!(
                        "{problem}. {bad} of {rows} lines read are bad, which is over 1 %; use --skip-bad-rows to skip them, or --format if the format is wrong"
                    ),
                ))
            }
            _ => Ok(()),
        }
    }

    /// Counts a row whose operation is no read, write or delete.
    pub(crate) fn other_operation(&mut self, name: &[u8]) {
        self.others += 1;
        let name = &name[..name.len().min(MAX_NAME_BYTES)];
        if let Some(count) = self.other_names.get_mut(name) {
            *count += 1;
        } else if self.other_names.len() < MAX_NAMES {
            self.other_names.insert(name.to_vec(), 1);
        }
    }

    pub(crate) fn remarks(&self) -> Vec<String> {
        let mut remarks = Vec::new();
        if let Some((line, problem)) = &self.first_bad {
            let bad = counted(self.bad, "bad line");
            remarks.push(format!("skipped {bad}; the first is line {line}: {problem}"));
        }
        if self.others > 0 {
            let mut names: Vec<_> = self.other_names.iter().collect();
            names.sort_by_key(|&(_, &count)| Reverse(count));
            let commonest: Vec<String> = names
                .iter()
                .take(5)
                .map(|(name, count)| format!("{count} {}", excerpt(name)))
                .collect();
            let rows = counted(self.others, "row");
            let more = if names.len() > commonest.len() { ", and others" } else { "" };
            remarks.push(format!(
                "skipped {rows} of other operations: {}{more}",
                commonest.join(", ")
            ));
        }
        let mut note = |count, before, noun, after| {
            if count > 0 {
                remarks.push(format!("{before} {} {after}", counted(count, noun)));
            }
        };
        note(self.without_request, "skipped", "line", "without a request");
        note(self.comments, "skipped", "comment", "(--format text reads them as keys)");
        note(self.changes, "skipped", "row", "of writes and deletes");
        note(self.without_size, "took 0 for", "size", "that could not be read");
        note(self.overlong, "kept", "row", "with more fields than the header");
        let http = &self.http;
        note(http.only_mentioned, "skipped", "line", "with a request but no status");
        note(http.refused, "skipped", "row", "of writes and deletes that the server refused");
        note(
            http.uncacheable,
            "counted",
            "request",
            "as missed, for a status that caches do not store",
        );
        note(
            http.guessed_sizes,
            "guessed the size in",
            "row",
            "whose object had not been seen whole",
        );
        if http.doubts_size {
            remarks.push("read no sizes, since no field is clearly the bytes sent".to_owned());
        }
        remarks.extend((http.requests > 0).then(|| http.limits()));
        remarks
    }
}

/// Like "1 row" or "2 rows".
pub(crate) fn counted(count: u64, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}
