//! Splits a line into terms, by one syntax that covers logfmt, JSON and Rust's `Debug`.
//!
//! JSON is read here too, since `serde_json` would round a long number to a float.

use super::names::{Role, Verb, is_among};
use super::options::Options;
use super::priority::duration;

pub(super) const LEVELS: &str = "trace debug info notice warn warning error fatal fine";

/// Brackets that lie deeper count as never closed.
const MAX_DEPTH: usize = 32;

/// A value with any name before it: `7`, `id=7`, `"id": 7`, `(5, 7)` or `Job { id: 7 }`.
#[derive(Clone, Debug, Default)]
pub(super) struct Term {
    /// Empty if it has none.
    pub(super) name: String,
    /// The value, or the word before its bracket.
    pub(super) text: String,
    /// The bracket or quote that opens it.
    pub(super) opener: Option<char>,
    pub(super) parts: Vec<Term>,
    /// Whether a colon follows that does not make it a name, as after a logger's target or span.
    pub(super) has_colon: bool,
}

impl Term {
    pub(super) fn literal(name: &str, text: &str) -> Self {
        Self { name: name.to_owned(), text: text.to_owned(), ..Self::default() }
    }

    pub(super) fn is_group(&self) -> bool {
        matches!(self.opener, Some('(' | '[' | '{'))
    }

    /// Whether it could be a word of a sentence.
    pub(super) fn is_word(&self) -> bool {
        let word = self.text.trim_end_matches(['.', '!']);
        let is_letter = |c: char| c.is_alphabetic() || c == '\'';
        self.name.is_empty()
            && self.opener.is_none()
            && !word.is_empty()
            && word.chars().all(is_letter)
    }

    /// What is inside `Some(..)`, `Reverse(..)` and plain brackets.
    pub(super) fn peeled(&self) -> &Self {
        match &self.parts[..] {
            [part] if self.text.is_empty() || is_among(&self.text, "Some Ok Reverse") => {
                part.peeled()
            }
            _ => self,
        }
    }

    /// The value as text, by which keys are compared.
    pub(super) fn spelling(&self) -> String {
        let term = self.peeled();
        let parts = Vec::from_iter(term.parts.iter().map(Self::spelling)).join(", ");
        if term.is_group() { format!("{}({parts})", term.text) } else { term.text.clone() }
    }
}

/// The terms of `line`, and whether all its brackets and quotes are closed.
pub(super) fn split(line: &str, options: &Options) -> (Vec<Term>, bool) {
    let line = anstream::adapter::strip_str(line).to_string();
    // Python's logging puts no space behind its prefix, `INFO:root:`.
    let rest = match line.splitn(3, ':').collect::<Vec<_>>()[..] {
        [level, logger, rest] if is_among(level, LEVELS) && !logger.contains(' ') => rest,
        _ => &line,
    };
    let mut scanner = Scanner { rest, is_whole: true, options };
    (scanner.terms(0), scanner.is_whole)
}

struct Scanner<'a> {
    rest: &'a str,
    is_whole: bool,
    options: &'a Options,
}

impl Scanner<'_> {
    fn eat(&mut self, marks: &[char]) -> Option<char> {
        let mark = self.rest.chars().next().filter(|c| marks.contains(c))?;
        self.rest = &self.rest[1..];
        Some(mark)
    }

    /// Reads up to the bracket that ends this depth, or to the end of the line.
    fn terms(&mut self, depth: usize) -> Vec<Term> {
        let mut terms: Vec<Term> = Vec::new();
        let mut name = String::new();
        loop {
            let rest = self.rest.trim_start_matches(is_separator);
            let follows_comma = self.rest[..self.rest.len() - rest.len()].ends_with(',');
            self.rest = rest;
            let is_comment =
                rest.strip_prefix('#').is_some_and(|text| !text.starts_with(char::is_numeric));
            if rest.is_empty() || depth == 0 && is_comment || depth > MAX_DEPTH {
                self.is_whole &= depth == 0;
                return terms;
            }
            if self.eat(&[')', ']', '}']).is_some() && depth > 0 {
                return terms;
            }
            if let Some(rest) =
                ["->", "=>", "="].iter().find_map(|arrow| self.rest.strip_prefix(arrow))
            {
                self.rest = rest;
                continue;
            }
            let mut term = self.value(depth, depth == 0 && !follows_comma);
            term.has_colon = self.eat(&[':']).is_some();
            let after = self.rest.trim_start();
            let has_equals = after.starts_with('=') && !after.starts_with("=>");
            // `pop = 5` is a result, and `popped=5` a statistic.
            let is_result = after.len() < self.rest.len() && Verb::of(&term.text).is_some();
            if !term.is_group() && (has_equals && !is_result || term.has_colon && depth > 0) {
                let is_blank = self.rest.starts_with("= ");
                name = if is_blank { String::new() } else { term.text };
            } else if term.opener.is_some() || !term.text.is_empty() {
                term.name = std::mem::take(&mut name);
                match terms.last_mut() {
                    Some(last) if depth == 0 && self.is_name_of(last, &term) => {
                        *last = Term { name: std::mem::take(&mut last.text), ..term };
                    }
                    _ => terms.push(term),
                }
            }
        }
    }

    /// Whether `before` and `term` are like `id: 7`, and not like `scheduler: push`.
    fn is_name_of(&self, before: &Term, term: &Term) -> bool {
        let is_free = |term: &Term| term.name.is_empty();
        if !before.has_colon
            || before.is_group()
            || term.has_colon
            || !is_free(before)
            || !is_free(term)
        {
            return false;
        }
        match Role::of(&before.text, self.options) {
            Some(Role::Operation) => true,
            _ if verb_word(before).is_some() || verb_word(term).is_some() => false,
            role => role.is_some() || !term.is_word() && !term.is_group(),
        }
    }

    fn value(&mut self, depth: usize, keeps_commas: bool) -> Term {
        if let Some(text) = self.quoted() {
            return Term { text, opener: Some('"'), ..Term::default() };
        }
        let mut term = Term::literal("", self.word(depth, keeps_commas));
        // One value may have spaces in it: `1.5 ms`, `1m 30s` or `2026-03-03 10:00:00 +01:00`.
        while term.text.starts_with(|c: char| c.is_ascii_digit()) && self.rest.starts_with(' ') {
            let before = self.rest;
            self.rest = &before[1..];
            let next = self.word(depth, keeps_commas);
            let joined = format!("{} {next}", term.text);
            let is_time = term.text.get(4..5) == Some("-")
                && (next.get(2..3) == Some(":")
                    || next.starts_with(['+', '-']) && next.len() > 4
                    || next == "UTC");
            if next.is_empty()
                || self.rest.starts_with(['=', ':'])
                || !is_time && duration(&joined).is_none()
            {
                self.rest = before;
                break;
            }
            term.text = joined;
        }
        if term.text.starts_with(char::is_uppercase)
            && !is_among(&term.text, LEVELS)
            && self.rest.starts_with(" {")
        {
            self.rest = &self.rest[1..];
        }
        term.opener = self.eat(&['(', '[', '{']);
        if term.is_group() {
            term.parts = self.terms(depth + 1);
        }
        term
    }

    /// With `keeps_commas`, a comma between digits is part of the word.
    fn word<'a>(&mut self, depth: usize, keeps_commas: bool) -> &'a str
    where
        Self: 'a,
    {
        let text = self.rest;
        let ends = |&(at, c): &(usize, char)| {
            let (before, after) = (&text[..at], &text[at + c.len_utf8()..]);
            let is_digit = |c: char| c.is_ascii_digit();
            match c {
                ',' => !(keeps_commas && before.ends_with(is_digit) && after.starts_with(is_digit)),
                ':' if after.chars().next().is_none_or(char::is_whitespace) => true,
                ':' if at > 64 || after.starts_with(':') || before.contains(':') => false,
                ':' => {
                    depth > 0 && !before.ends_with(is_digit)
                        || Role::of(before, self.options).is_some()
                }
                _ => is_separator(c) || "()[]{}\"=".contains(c),
            }
        };
        let (word, rest) =
            text.split_at(text.char_indices().find(ends).map_or(text.len(), |(at, _)| at));
        self.rest = rest;
        word
    }

    fn quoted(&mut self) -> Option<String> {
        let whole = self.rest;
        let quote = self.eat(&['"', '\''])?;
        let mut is_escaped = false;
        let end = self.rest.find(|c| {
            let closes = c == quote && !is_escaped;
            is_escaped = c == '\\' && !is_escaped;
            closes
        });
        let Some(end) = end else {
            self.is_whole = false;
            return Some(std::mem::take(&mut self.rest).to_owned());
        };
        self.rest = &whole[end + 2..];
        Some(serde_json::from_str(&whole[..end + 2]).unwrap_or_else(|_| whole[1..=end].to_owned()))
    }
}

fn is_separator(c: char) -> bool {
    c.is_whitespace() || ",;|".contains(c)
}

/// The last part of a path such as `heap.push` or `Queue::push`.
pub(super) fn last_segment(text: &str) -> &str {
    text.trim_end_matches('.').rsplit(['.', ':']).next().unwrap_or(text)
}

/// The name of an operation that `term` is, unless it is a logger's target or span.
pub(super) fn verb_word(term: &Term) -> Option<&str> {
    let word = last_segment(&term.text);
    let is_path = term.text.contains("::") || term.text.contains('.');
    let is_prefix = term.has_colon && (term.opener == Some('{') || is_path);
    (term.name.is_empty() && !is_prefix && Verb::of(word).is_some()).then_some(word)
}
