//! Searches a line for what it says of HTTP, through any prefixes and wrappers.

use std::mem;

use hashbrown::HashMap;
use memchr::{memchr, memmem};

use super::labels::{Label, labels};
use super::names::{
    ANY_SIZE, DOUBTFUL_HOST, MACHINE, Meaning, PATH, QUERY, RELATIVE, Role, SENT_SIZE,
    follows_client, meaning,
};
use super::positions::host_in;
use super::request_line::RequestLine;
use super::shapes::{Outline, Shapes};
use super::values::{
    is_absent, is_among, is_known_status, is_method_at, is_query, is_site, is_target, is_time_unit,
    status,
};
use super::words::{separator, words};
use crate::input::escapes::{closing_quote, unescape, without_colours};
use crate::input::json_walk::{Visitor, walk};
use crate::input::keys::decimal;
use crate::input::lines::trim;
use crate::rows::clock::epoch;
use crate::rows::stamps::Stamp;

/// How many wrappers are looked through.
const MAX_DEPTH: u8 = 4;
/// How many names' meanings are kept, and how long the names may be.
const MAX_NAMES: usize = 1_024;
const MAX_NAME_BYTES: usize = 256;

/// A field that was found. Its text is in the `Finder`.
#[derive(Clone, Copy, Default)]
pub(super) struct Value {
    start: u32,
    end: u32,
    /// 0 if there is no such field.
    pub(super) rank: u8,
    /// In how many wrappers it stands.
    pub(super) depth: u8,
    /// Whether it is in an object within its record.
    is_nested: bool,
}

/// What is known of one request or one response.
#[derive(Clone, Copy, Default)]
pub(super) struct Record {
    values: [Value; Role::Text as usize],
    /// The method and the target of a request line.
    line: Option<(Value, Value)>,
    pub(super) time: Option<Stamp>,
    pub(super) has_protocol: bool,
    /// Whether the line is cut off before its status, or has a dash for it.
    pub(super) lost_status: bool,
    pub(super) doubts_size: bool,
}

impl Record {
    pub(super) fn get(&self, role: Role) -> Value {
        self.values[role as usize]
    }

    pub(super) fn has(&self, role: Role) -> bool {
        self.get(role).rank > 0
    }

    /// Chooses between what the wrappers say and what is inside them.
    fn settled(mut self) -> Self {
        let is_exchange = [Role::Host, Role::Status].into_iter().all(|role| self.has(role));
        let rank = self.get(Role::Target).rank;
        if rank == RELATIVE && !is_exchange
            || rank < PATH && (self.line.is_some() || !self.has(Role::Method))
        {
            self.values[Role::Target as usize] = Value::default();
        }
        // A message without a protocol may give the path in short.
        let is_named = self.has(Role::Method) && self.has(Role::Target) && !self.has_protocol;
        if let Some(line) = self.line.filter(|_| !is_named) {
            (self.values[Role::Method as usize], self.values[Role::Target as usize]) = line;
        }
        // A wrapper around a whole line has a host, a size and arguments of its own.
        let inner = self.get(if self.has(Role::Status) { Role::Status } else { Role::Target });
        for (role, doubtful) in
            [(Role::Host, DOUBTFUL_HOST), (Role::Size, ANY_SIZE), (Role::Query, QUERY)]
        {
            if self.get(role).rank <= doubtful && self.get(role).depth < inner.depth {
                self.values[role as usize] = Value::default();
            }
        }
        // So has a record that keeps its request in an object.
        let host = self.get(Role::Host);
        if host.rank <= DOUBTFUL_HOST && !host.is_nested && self.get(Role::Target).is_nested
            || host.rank == MACHINE && self.has(Role::Process)
        {
            self.values[Role::Host as usize] = Value::default();
        }
        self
    }
}

#[derive(Default)]
pub(super) struct Finder {
    /// Whether lines are added to the examples of their shapes.
    pub(super) learns: bool,
    pub(super) wants_times: bool,
    /// What the latest line holds: one record, or several if it is a batch.
    pub(super) records: Vec<Record>,
    record: Record,
    /// The record as it was outside each item of an array that is now open.
    outer: Vec<Record>,
    text: Vec<u8>,
    depth: u8,
    is_nested: bool,
    shapes: Shapes,
    meanings: HashMap<Vec<u8>, Option<Meaning>, foldhash::fast::RandomState>,
}

impl Finder {
    #[inline]
    pub(super) fn search(&mut self, line: &[u8]) {
        self.text.clear();
        self.records.clear();
        self.record = Record::default();
        self.line(line);
        if self.records.is_empty() {
            self.records.push(self.record.settled());
        }
    }

    #[inline]
    pub(super) fn text(&self, record: &Record, role: Role) -> &[u8] {
        let Value { start, end, .. } = record.get(role);
        &self.text[start as usize..end as usize]
    }

    /// Learns from all examples so far.
    pub(super) fn learn(&mut self) {
        self.shapes.learn();
    }

    fn line(&mut self, line: &[u8]) {
        let mut plain = Vec::new();
        let line = without_colours(line, &mut plain);
        if line.ends_with(b"}")
            && let Some(open) = if line[0] == b'{' { Some(0) } else { memmem::find(line, b"{\"") }
            && RequestLine::find(&line[..open]).is_none()
        {
            let (record, found, open_items) = (self.record, self.records.len(), self.outer.len());
            self.labelled(&line[..open]);
            if walk(&line[open..], self).is_ok() {
                return;
            }
            self.record = record;
            self.records.truncate(found);
            self.outer.truncate(open_items);
        }
        let request = RequestLine::find(line);
        let quoted_json = || Some(memmem::find(line, b"\"{")? + 3).filter(|&at| at < line.len());
        let start = request.as_ref().map(|it| it.span.start).or_else(quoted_json);
        match (start.and_then(|start| unquoted(line, start)), request) {
            (Some((inner, open)), _) => {
                self.offer_time(|| Stamp::last_in(&line[..open]));
                self.inner_line(&inner);
            }
            (None, Some(request)) => self.around(line, &request),
            (None, None) => self.labelled(line),
        }
    }

    fn inner_line(&mut self, line: &[u8]) {
        if self.depth < MAX_DEPTH {
            self.depth += 1;
            self.line(line.trim_ascii());
            self.depth -= 1;
        }
    }

    /// Reads a line without a request line, which may have labels or tell of a response.
    fn labelled(&mut self, line: &[u8]) {
        self.labels(&labels(line));
        if !self.record.has(Role::Method) || !self.record.has(Role::Status) {
            let words: Vec<_> = words(line, b' ').collect();
            if let Some(word) = words.iter().find(|word| is_method_at(1, word)) {
                self.offer((Role::Method, 1), word);
            }
            if let Some((verb, status)) = announced_status(&words) {
                self.offer((Role::Status, 1), status);
                self.offer_tag(&line[..memmem::find(line, verb).unwrap_or(0)]);
            }
        }
        self.offer_time(|| Stamp::first_in(line));
    }

    /// Reads the words around a request line.
    #[inline]
    fn around(&mut self, line: &[u8], request: &RequestLine) {
        let (before, after) = (&line[..request.span.start], &line[request.span.end..]);
        let separator = separator(before, after);
        let after = trim(after).strip_prefix(&[separator]).unwrap_or(after);
        let mut all: Vec<&[u8]> = Vec::with_capacity(16);
        all.extend(words(before, separator));
        let first_after = all.len();
        let shape = self.shapes.of(Outline {
            before: first_after,
            separator,
            is_formal: request.has_protocol
                || before.ends_with(b"] ") && line[before.len()] == b'"',
            mark: trim(before).last().copied().filter(|byte| b"]:=".contains(byte)),
        });
        all.extend(words(after, separator).take(shape.words_needed().saturating_sub(all.len())));
        if self.learns {
            shape.add(request, &all);
        }
        let (positions, has_labels) = (shape.positions, shape.has_labels);
        let earlier = self.record;
        self.offer_request(request);
        if has_labels || after.ends_with(b"}") {
            let mut found = labels(before);
            found.extend(labels(after));
            self.labels(&found);
        }
        let word = |at: Option<usize>| all.get(at?).copied();
        let found = [
            ((Role::Status, 2), word(positions.status)),
            ((Role::Status, 1), word(Some(first_after)).filter(|_| request.has_protocol)),
            ((Role::Size, SENT_SIZE), word(positions.size)),
            ((Role::Host, DOUBTFUL_HOST + 1), word(positions.host).map(host_in)),
            ((Role::Query, QUERY), word(positions.query)),
        ];
        for (meaning, text) in found {
            let is_labelled = self.record.get(meaning.0).end != earlier.get(meaning.0).end;
            if let Some(text) = text.filter(|_| !is_labelled) {
                self.offer(meaning, text);
            }
        }
        self.record.doubts_size = positions.doubts_size;
        if !self.record.has(Role::Status) {
            let is_lost = after.len() < 4 || word(positions.status) == Some(b"-");
            self.record.lost_status = request.has_protocol && is_lost;
            self.offer_tag(before);
        }
        self.offer_time(|| {
            let is_time = |(at, word): (usize, &&[u8])| {
                epoch(word).filter(|_| at == 0 || word.get(10) == Some(&b'.'))
            };
            let stamp = Stamp::last_in(before);
            stamp.filter(|stamp| stamp.is_exact()).or_else(|| {
                let number = all.iter().enumerate().find_map(is_time).map(Stamp::exact);
                Stamp::best([stamp, Stamp::first_in(after), number].into_iter().flatten())
            })
        });
    }

    fn labels(&mut self, labels: &[Label]) {
        let names_client = labels.iter().any(|label| follows_client(label.name));
        for &Label { name, value } in labels {
            let has_request = self.record.line.is_some() || self.record.has(Role::Target);
            match self.meaning(name) {
                Some((Role::Host, DOUBTFUL_HOST)) if names_client => {}
                Some((Role::Text, _))
                    if !has_request
                        && value.contains(&b'/')
                        && is_among(name, "log msg message") =>
                {
                    self.inner_line(unescape(value, &mut Vec::new()));
                }
                Some(meaning) => self.offer(meaning, value),
                None => {}
            }
        }
    }

    fn meaning(&mut self, name: &[u8]) -> Option<Meaning> {
        if name.is_empty() || name.len() > MAX_NAME_BYTES {
            return None;
        }
        if self.meanings.len() == MAX_NAMES {
            self.meanings.clear();
        }
        *self.meanings.entry_ref(name).or_insert_with(|| meaning(name))
    }

    /// Takes `text` for a role if it looks the part, and nothing better is known.
    #[inline]
    fn offer(&mut self, (role, rank): Meaning, text: &[u8]) {
        let fits = match role {
            Role::Method => is_method_at(rank, text),
            Role::Target if !is_target(text) => {
                let is_relative = rank >= PATH && !is_absent(text) && !text.contains(&b' ');
                if is_relative && !self.record.has(role) {
                    self.record.values[role as usize] = self.keep(text, RELATIVE);
                }
                return RequestLine::whole(text).iter().for_each(|it| self.offer_request(it));
            }
            Role::Host if rank <= DOUBTFUL_HOST => is_site(text),
            Role::Status => is_known_status(text) || rank > 1 && status(text).is_some(),
            Role::Size => text == b"-" || decimal(text).is_some(),
            Role::Time => {
                return self.offer_time(|| {
                    epoch(text).map(Stamp::exact).or_else(|| Stamp::first_in(text))
                });
            }
            Role::Query => {
                is_query(text) && (rank == QUERY || text.contains(&b'=') || text[0] == b'{')
            }
            Role::Text => return,
            _ => !is_absent(text),
        };
        let known = self.record.get(role);
        let is_nested = self.is_nested && role == Role::Host;
        if fits && (rank, self.depth, is_nested) > (known.rank, known.depth, known.is_nested) {
            self.record.values[role as usize] = self.keep(text, rank);
        }
    }

    #[inline]
    fn offer_request(&mut self, request: &RequestLine) {
        if self.record.line.is_none() || request.has_protocol && !self.record.has_protocol {
            let mut buffer = Vec::new();
            let target = unescape(request.target, &mut buffer);
            self.record.line = Some((self.keep(request.method, 1), self.keep(target, 1)));
            self.record.has_protocol = request.has_protocol;
            self.offer((Role::Host, DOUBTFUL_HOST + 1), request.host);
        }
    }

    #[inline]
    fn offer_time(&mut self, find: impl FnOnce() -> Option<Stamp>) {
        if self.wants_times && !self.record.time.is_some_and(Stamp::is_exact) {
            self.record.time = Stamp::best([self.record.time, find()].into_iter().flatten());
        }
    }

    /// The lines of one request often start with the same tags in brackets: its id, or its thread's.
    fn offer_tag(&mut self, prefix: &[u8]) {
        let inside = prefix.split(|&byte| byte == b'[').skip(1);
        let tags = inside
            .filter_map(|text| text[..memchr(b']', text)?].rsplit(|&byte| byte == b' ').next());
        let is_id = |tag: &&[u8]| tag.iter().any(u8::is_ascii_digit) && !tag.contains(&b':');
        self.offer((Role::Id, 1), &tags.filter(is_id).collect::<Vec<_>>().concat());
    }

    #[inline]
    fn keep(&mut self, text: &[u8], rank: u8) -> Value {
        let start = self.text.len() as u32;
        self.text.extend(text);
        Value {
            start,
            end: self.text.len() as u32,
            rank,
            depth: self.depth,
            is_nested: self.is_nested,
        }
    }
}

impl Visitor for Finder {
    fn scalar(&mut self, path: &[u8], text: &[u8]) {
        let Some(meaning) = self.meaning(path) else { return };
        let is_line = match meaning.0 {
            Role::Text => self.record.line.is_none() && text.iter().any(|it| b" \t|{".contains(it)),
            Role::Target => {
                !is_target(text) && text.contains(&b' ') && RequestLine::whole(text).is_none()
            }
            _ => false,
        };
        if is_line {
            return self.inner_line(text);
        }
        self.is_nested = path.contains(&b'.');
        self.offer(meaning, text);
        self.is_nested = false;
    }

    /// A query may be logged as an object.
    fn object(&mut self, path: &[u8], json: &[u8]) {
        if let Some(meaning @ (Role::Query, _)) = self.meaning(path).filter(|_| json.len() > 2) {
            self.offer(meaning, json);
        }
    }

    fn open_item(&mut self) {
        self.outer.push(self.record);
    }

    /// An item of an array is a record of its own if it adds a request. It has the fields above it too.
    fn close_item(&mut self) {
        let outer = self.outer.pop().unwrap_or_default();
        let mut item = mem::replace(&mut self.record, outer).settled();
        let outer = outer.settled();
        let is_new = |role| item.has(role) && !outer.has(role);
        if is_new(Role::Method) && is_new(Role::Target)
            || is_new(Role::Status) && item.has(Role::Id) && !outer.has(Role::Target)
        {
            item.values[Role::Target as usize].depth += 1;
            self.records.push(item);
        }
    }
}

/// The status in words like `Completed 200 OK` or `finished in 3ms 200`, after the word that announces it.
fn announced_status<'a>(words: &[&'a [u8]]) -> Option<(&'a [u8], &'a [u8])> {
    let has_unit =
        |at: usize| words.get(at + 1).is_some_and(|it| is_time_unit(it) || *it == b"bytes");
    words.iter().enumerate().find_map(|(from, &word)| {
        let reach = match word.strip_suffix(b":").unwrap_or(word) {
            verb if is_among(verb, "completed finished responded") => 4,
            verb if is_among(verb, "sent done returned response status < <--") => 1,
            verb if verb.starts_with(b"HTTP/") => 1,
            _ => return None,
        };
        let mut later = (from + 1..words.len()).take(reach);
        later.find(|&at| is_known_status(words[at]) && !has_unit(at)).map(|at| (word, words[at]))
    })
}

/// If the request at `start` is in a quoted line, whose own quotes are escaped or doubled, that line
/// and where it opens.
#[inline]
fn unquoted(line: &[u8], start: usize) -> Option<(Vec<u8>, usize)> {
    let escape = *line[..start].last().filter(|it| line[start] == b'"' && b"\\\"".contains(it))?;
    let quotes = line[..start - 1].iter().enumerate().rev().filter(|(_, byte)| **byte == b'"');
    let is_opening = |&at: &usize| {
        (at == 0 || line[at - 1] != escape)
            && (escape != b'"' || line[at + 1] != b'"' || at + 2 == start)
    };
    let open = quotes.map(|(at, _)| at).find(is_opening)?;
    let rest = &line[open + 1..];
    if escape == b'\\' {
        let inner = &rest[..closing_quote(rest).unwrap_or(rest.len())];
        return Some((unescape(inner, &mut Vec::new()).to_vec(), open));
    }
    let (mut inner, mut bytes) = (Vec::new(), rest.iter().copied());
    while let Some(byte) = bytes.next().filter(|&byte| byte != b'"' || bytes.next() == Some(b'"')) {
        inner.push(byte);
    }
    Some((inner, open))
}
