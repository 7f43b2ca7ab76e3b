//! The W3C extended log format, of IIS and CloudFront: a line `#Fields:` names the columns below it.

use std::ops::Range;

use crate::error::Error;
use crate::input::lines::{Lines, Preview, excerpt, is_filler, trim};
use crate::options::ReadOptions;
use crate::rows::columns::{Columns, Kind};
use crate::rows::heading::Heading;
use crate::rows::omissions::Tolerance;
use crate::rows::sink::{Parser, Sink};
use crate::source::Reader;

/// The names in a line `#Fields:`.
fn directive(line: &[u8]) -> Option<&[u8]> {
    let (name, fields) = line.split_at_checked("#Fields:".len())?;
    // With commas it is a comment on a CSV file.
    (name.eq_ignore_ascii_case(b"#Fields:") && !fields.contains(&b',')).then_some(fields)
}

pub(super) fn is_start(first: &Preview) -> bool {
    first.iter().any(|(_, line)| directive(line).is_some())
}

pub(super) fn open(lines: Lines, first: &Preview, options: &ReadOptions) -> Result<Reader, Error> {
    let (number, names) = first
        .iter()
        .find_map(|(number, line)| Some((*number, directive(line)?)))
        .ok_or_else(|| {
            let remedy = "use --format csv and --key-column";
            Error::Content(format!("no line #Fields: names the columns of this W3C log; {remedy}"))
        })?;
    // Rows above the first directive are the end of a log whose own was cut off.
    let section = Section::new(names, number, options)?;
    let sink = Sink::new(section.columns.optional, Tolerance::Few, options);
    let description = format!("a W3C log, {}", section.description);
    Ok(sink.into_reader(W3cLog { lines, section, options: options.clone() }, description))
}

/// The rows under one directive.
struct Section {
    columns: Columns,
    width: usize,
    /// The last column that the key is made of.
    key_end: usize,
    date: Option<usize>,
    description: String,
    ranges: Vec<Range<usize>>,
}

impl Section {
    fn new(names: &[u8], line: u64, options: &ReadOptions) -> Result<Self, Error> {
        let heading =
            Heading::of(names.split(u8::is_ascii_whitespace).filter(|name| !name.is_empty()));
        Self::under(&heading, options)
            .map_err(|problem| Error::line(line, heading.with_column_list(&problem)))
    }

    fn under(heading: &Heading, options: &ReadOptions) -> Result<Self, String> {
        let find = |names| heading.preferred(names).next();
        let stem = find(&["cs_uri_stem", "cs_uri_path", "cs_uri", "cs_url", "c_uri"]);
        let is_given = !options.key_columns.is_empty();
        let keys = if is_given {
            options.key_columns.iter().map(|name| heading.given(name)).collect::<Result<_, _>>()?
        } else {
            vec![stem.ok_or("no column is called cs-uri-stem; choose with --key-column")?]
        };
        let columns = Columns::choose(heading, keys, Kind::Http, options)?;
        let parts = columns.http.iter().flat_map(|http| [http.host, http.query]).flatten();
        let key_end = columns.keys.iter().copied().chain(parts).max().unwrap_or(0);
        let description = columns.describe(heading);
        Ok(Self {
            columns,
            width: heading.width,
            key_end,
            date: find(&["date"]),
            description,
            ranges: Vec::new(),
        })
    }

    fn read(&mut self, line: &[u8], sink: &mut Sink) -> Result<(), String> {
        split(line, &mut self.ranges);
        let (len, width) = (self.ranges.len(), self.width);
        let field =
            |column: usize| self.ranges.get(column).map_or(&[][..], |at| trim(&line[at.clone()]));
        let optional = |column: Option<usize>| column.map_or(&[][..], field);
        // The last field of a short line may be cut itself.
        if len > width || len < width && len <= self.key_end + 1 {
            return Err(format!("{len} fields, where #Fields: names {width}"));
        }
        if optional(self.date).first().is_some_and(|byte| !byte.is_ascii_digit()) {
            return Err(format!("{} is no date", excerpt(optional(self.date))));
        }
        self.columns.read(field, sink)
    }
}

/// By tabs if there are any, or else by the spaces outside quotes.
fn split(line: &[u8], ranges: &mut Vec<Range<usize>>) {
    ranges.clear();
    let line = line.trim_ascii_end();
    let delimiter = if memchr::memchr(b'\t', line).is_some() { b'\t' } else { b' ' };
    let mut start = 0;
    while let rest @ [first, ..] = line.get(start..).unwrap_or_default() {
        let until = |byte, text: &[u8]| text.iter().position(|&other| other == byte);
        let quoted = match first {
            b'"' if delimiter == b' ' => closing_quote(rest).unwrap_or(0),
            _ => 0,
        };
        let len = until(delimiter, &rest[quoted..]).map_or(rest.len(), |len| quoted + len);
        if quoted > 0 && len == quoted + 1 {
            ranges.push(start + 1..start + quoted);
        } else if len > 0 || delimiter == b'\t' {
            ranges.push(start..start + len);
        }
        start += len + 1;
    }
}

/// Where the quote closes that `text` starts with. One inside it is doubled.
fn closing_quote(text: &[u8]) -> Option<usize> {
    let mut quotes = memchr::memchr_iter(b'"', text).skip(1);
    loop {
        let at = quotes.next()?;
        match text.get(at + 1) {
            Some(b'"') => _ = quotes.next(),
            None | Some(b' ') => return Some(at),
            _ => {}
        }
    }
}

struct W3cLog {
    lines: Lines,
    section: Section,
    options: ReadOptions,
}

impl Parser for W3cLog {
    fn step(&mut self, sink: &mut Sink) -> Result<bool, Error> {
        let Some((line, number)) = self.lines.next_unchecked()? else { return Ok(false) };
        if let Some(names) = directive(line) {
            let mut section = Section::new(names, number, &self.options)?;
            section.columns.follow(&mut self.section.columns);
            self.section = section;
        } else if !is_filler(line) && !line.starts_with(b"#") {
            let outcome = self.section.read(line, sink);
            sink.omissions.judge(number, outcome)?;
        }
        Ok(true)
    }
}
