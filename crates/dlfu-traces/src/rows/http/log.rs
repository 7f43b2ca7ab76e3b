//! A log whose lines or records must each be searched for requests.

use std::collections::{HashSet, VecDeque};

use memchr::{memchr_iter, memmem};
use twox_hash::XxHash3_64;

use super::exchanges::{Exchanges, Response};
use super::finder::{Finder, Record};
use super::names::{PATH, Role, SENT_SIZE, VAGUE_PATH};
use super::values::{is_among, split_url, status};
use crate::error::Error;
use crate::input::encoding::is_binary;
use crate::input::escapes::closing_quote;
use crate::input::keys::decimal;
use crate::input::lines::excerpt;
use crate::options::ReadOptions;
use crate::rows::omissions::Tolerance;
use crate::rows::operations::operation;
use crate::rows::sink::{Event, OptionalFields, Sink};
use crate::rows::stamps::Stamp;

/// From how many lines or records the form of a log is learnt.
pub(crate) const SAMPLE_LEN: usize = 1_000;
/// How many later requests may come before one stops waiting for its response.
const MAX_WAITING: usize = 1_024;

const BEGINNINGS: &str = "begin start started starting incoming received";
const ENDS: &str = "end ended finish finished complete completed done served handled";

/// How many of the first records have what.
#[derive(Default)]
struct Survey {
    records: usize,
    /// Those with a method and a target. The counts below are of these.
    requests: usize,
    with_status: usize,
    with_protocol: usize,
    wrapped: usize,
    /// Those that are more than a mention in a message, or a path with a vague name.
    firm: usize,
    /// Those that end before their status.
    cut: usize,
    /// Those with a target and a status, but no method.
    bare_requests: usize,
    /// Those with a status, but no request.
    responses: usize,
    /// Lines with a GET that is not followed by a path.
    other_gets: usize,
    /// Lines of a single word, as in a list of keys.
    single_words: usize,
    /// Requests without a status whose line says that they begin, or that they end.
    begun: usize,
    ended: usize,
    /// Lines with a host and nothing else, as in a dump of headers.
    lone_hosts: usize,
    /// The hashes of the targets.
    targets: HashSet<u64>,
    /// Lines in the common format.
    common: usize,
    has_sizes: bool,
    doubts_size: bool,
    has_hosts: bool,
    first_time: Option<Stamp>,
}

impl Survey {
    fn add(&mut self, line: &[u8], record: &Record) {
        let [method, target, status] =
            [Role::Method, Role::Target, Role::Status].map(|it| record.has(it));
        self.records += 1;
        if method && target {
            self.requests += 1;
            self.with_status += usize::from(status);
            self.begun += usize::from(!status && says(line, BEGINNINGS));
            self.ended += usize::from(!status && says(line, ENDS));
            let rank = record.get(Role::Target).rank;
            self.firm +=
                usize::from(record.has_protocol || rank >= PATH || status && rank != VAGUE_PATH);
            self.cut += usize::from(record.lost_status);
            self.with_protocol += usize::from(record.has_protocol);
            self.wrapped += usize::from(record.get(Role::Target).depth > 0);
            self.common +=
                usize::from(after_common_time(line).is_some_and(|it| it.starts_with(b" \"")));
        } else {
            self.bare_requests += usize::from(target && status);
            self.single_words += usize::from(!line.iter().any(|byte| b" \t{".contains(byte)));
            self.lone_hosts += usize::from(!status && record.has(Role::Host));
            self.responses += usize::from(status);
            self.other_gets +=
                usize::from(line.split(|byte| !byte.is_ascii_alphabetic()).any(|it| it == b"GET"));
        }
        if status || method && target {
            self.has_sizes |= record.has(Role::Size);
            self.doubts_size |= record.doubts_size;
            self.has_hosts |= record.has(Role::Host);
            self.first_time = self.first_time.or(record.time);
        }
    }

    /// Whether a request's status is logged with it. One without is then only announced, or mentioned.
    #[inline]
    fn has_statuses(&self) -> bool {
        self.with_status * 4 > self.requests
            && self.with_status >= self.responses.min(self.requests) / 2
    }

    /// Whether a line that ends before its status was cut off, since such lines are rare.
    fn has_few_cut(&self) -> bool {
        self.cut < 3 || self.cut * 5 < self.requests
    }

    /// Whether each request is logged as it begins and again as it ends, both times without a status.
    #[inline]
    fn has_repeats(&self) -> bool {
        self.begun.min(self.ended) * 5 > self.requests * 2 && self.ended * 2 <= self.requests + 2
    }

    fn has_hosts_apart(&self) -> bool {
        self.has_responses_apart() && self.lone_hosts * 2 > self.requests
    }

    #[inline]
    fn has_responses_apart(&self) -> bool {
        !self.has_statuses() && self.requests > 0 && self.responses * 4 > self.requests
    }
}

/// A request whose response is logged later.
struct Waiting {
    id: u64,
    key: Vec<u8>,
    lacks_host: bool,
    /// `None` for a method that is skipped.
    event: Option<Event>,
    response: Response,
}

pub(crate) struct HttpLog {
    finder: Finder,
    survey: Survey,
    /// How many of the lines to come were in the sample.
    learnt: usize,
    exchanges: Exchanges,
    waiting: VecDeque<Waiting>,
    needs_time: bool,
    time: f64,
    key: Vec<u8>,
}

impl HttpLog {
    /// Prepares to read a log that starts with the lines or JSON records in `sample`.
    pub(crate) fn new(sample: &[Vec<u8>], options: &ReadOptions) -> Self {
        let (mut finder, mut survey) = (Finder::default(), Survey::default());
        finder.learns = true;
        sample.iter().for_each(|line| finder.search(line));
        finder.learn();
        (finder.learns, finder.wants_times) = (false, options.times || options.logged_times);
        for line in sample {
            finder.search(line);
            for record in &finder.records {
                survey.add(line, record);
                let target = finder.text(record, Role::Target);
                survey.has_hosts |= split_url(target).is_some();
                survey.targets.extend((!target.is_empty()).then(|| XxHash3_64::oneshot(target)));
            }
        }
        Self {
            finder,
            time: survey.first_time.map_or(0.0, |stamp| stamp.near(0.0)),
            survey,
            learnt: sample.len(),
            exchanges: Exchanges::new(options),
            waiting: VecDeque::new(),
            needs_time: options.times,
            key: Vec::new(),
        }
    }

    /// Whether the sample is a log of HTTP requests. Under half of it is enough, since programs log
    /// much else, and since a damaged log should be refused as one.
    pub(crate) fn is_likely(&self) -> bool {
        let Survey { records, requests, with_status, with_protocol, responses, .. } = self.survey;
        let is_sure = with_protocol.max(with_status).max(responses.min(requests)) >= 3;
        let found = requests.max(self.survey.bare_requests);
        found > 0
            && self.survey.single_words * 2 <= records
            && (is_sure && found * 100 >= records
                || found * 4 >= records
                    && (with_protocol > 0 || self.survey.other_gets * 10 <= found))
    }

    /// Whether the records only mention requests, in passing, and are about `keys` different keys.
    pub(crate) fn yields_to(&self, keys: usize) -> bool {
        self.survey.firm + self.survey.responses == 0 && keys > self.survey.targets.len()
    }

    /// Whether each record of the sample is one request, and none needs more than its named fields.
    pub(crate) fn is_flat(&self) -> bool {
        let Survey { records, requests, with_status, bare_requests, wrapped, .. } = self.survey;
        wrapped == 0
            && !self.survey.has_repeats()
            && (requests == records && [0, records].contains(&with_status)
                || bare_requests == records)
    }

    /// The sink for this log, and how it is read.
    pub(crate) fn sink(&self, options: &ReadOptions) -> Result<(Sink, String), Error> {
        let Survey { has_sizes, doubts_size, has_hosts, first_time, .. } = self.survey;
        if options.times && first_time.is_none() && self.is_likely() {
            let remedy = "drop --ttl, or choose columns with --key-column and --time-column";
            return Err(Error::Content(format!("its requests have no times; {remedy}")));
        }
        let wants_sizes = options.sizes || options.logged_sizes;
        let sizes = wants_sizes && has_sizes;
        let optional = OptionalFields { sizes, times: first_time.is_some(), times_to_live: false };
        let mut sink = Sink::new(optional, Tolerance::Few, options);
        sink.omissions.http.doubts_size = wants_sizes && doubts_size && !has_sizes;
        let has_hosts = has_hosts || self.survey.has_hosts_apart();
        let host = if has_hosts && !options.ignore_hosts { "the host and " } else { "" };
        let size = if sizes { ", size the bytes sent" } else { "" };
        Ok((sink, format!("key {host}the path with its query{size}")))
    }

    /// Adds the requests in a line or a JSON record, or says what is wrong with it.
    #[inline]
    pub(crate) fn read(&mut self, line: &[u8], sink: &mut Sink) -> Result<(), String> {
        self.finder.learns = self.learnt == 0;
        self.learnt = self.learnt.saturating_sub(1);
        self.finder.search(line);
        for index in 0..self.finder.records.len() {
            let record = self.finder.records[index];
            let has_method = record.has(Role::Method);
            let is_bare =
                self.survey.requests < self.survey.bare_requests && record.has(Role::Status);
            if self.survey.has_repeats() && says(line, ENDS) {
                sink.omissions.http.only_mentioned += 1;
            } else if record.has(Role::Target) && (has_method || is_bare) {
                self.request(&record, sink)?;
            } else if self.survey.has_responses_apart() && record.has(Role::Status) {
                self.response(&record, sink);
            } else if self.survey.has_hosts_apart() && record.has(Role::Host) {
                self.host(&record, sink);
            } else if self.is_damaged(line) {
                return Err(format!("{} is no whole line of an access log", excerpt(line)));
            } else {
                sink.omissions.without_request += 1;
            }
        }
        Ok(())
    }

    #[inline]
    fn request(&mut self, record: &Record, sink: &mut Sink) -> Result<(), String> {
        let text = |role| self.finder.text(record, role);
        if self.survey.has_statuses()
            && !record.has(Role::Status)
            && !(record.lost_status && self.survey.has_few_cut())
        {
            sink.omissions.http.only_mentioned += 1;
            return Ok(());
        }
        match record.time {
            Some(stamp) => self.time = stamp.near(self.time),
            None if self.needs_time => return Err("the request's time cannot be read".to_owned()),
            None => {}
        }
        let method = if record.has(Role::Method) { text(Role::Method) } else { b"GET" };
        let event = operation(method).map(|operation| Event {
            operation,
            time: self.time,
            ..Event::default()
        });
        let response = Response {
            is_to_head: method.eq_ignore_ascii_case(b"HEAD"),
            ..self.response_in(record)
        };
        let has_host =
            self.exchanges.spell([Role::Host, Role::Target, Role::Query].map(text), &mut self.key);
        match event {
            Some(_) => sink.omissions.http.without_host += u64::from(!has_host),
            None => sink.omissions.other_operation(method),
        }
        if self.survey.has_responses_apart() {
            self.waiting.push_back(Waiting {
                id: self.id(record),
                key: self.key.clone(),
                lacks_host: !has_host && event.is_some(),
                event,
                response,
            });
            self.release(MAX_WAITING, sink);
        } else if let Some(event) = event {
            self.exchanges.add(&[&self.key], response, event, sink);
        }
        Ok(())
    }

    /// Gives a response to the latest request that has none, and has the same id.
    fn response(&mut self, record: &Record, sink: &mut Sink) {
        let (id, response) = (self.id(record), self.response_in(record));
        match self.waiting.iter_mut().rfind(|it| it.id == id && it.response.status.is_none()) {
            Some(it) => it.response = Response { is_to_head: it.response.is_to_head, ..response },
            None => sink.omissions.without_request += 1,
        }
        self.release(MAX_WAITING, sink);
    }

    /// Gives a host to the latest request, if that has none.
    fn host(&mut self, record: &Record, sink: &mut Sink) {
        let host = self.finder.text(record, Role::Host);
        if let Some(it) = self.waiting.back_mut().filter(|it| it.lacks_host) {
            it.lacks_host = !self.exchanges.spell([host, &it.key, b""], &mut self.key);
            it.key.clone_from(&self.key);
            sink.omissions.http.without_host -= u64::from(!it.lacks_host);
        }
    }

    /// Adds the requests that still wait, at the end of the log.
    pub(crate) fn finish(&mut self, sink: &mut Sink) {
        self.release(0, sink);
    }

    /// Adds requests in the order in which they came, until at most `most` wait behind an unanswered one.
    fn release(&mut self, most: usize, sink: &mut Sink) {
        while self.waiting.len() > most
            || self.waiting.front().is_some_and(|it| it.response.status.is_some())
        {
            if let Some(Waiting { key, event: Some(event), response, .. }) =
                self.waiting.pop_front()
            {
                self.exchanges.add(&[&key], response, event, sink);
            }
        }
    }

    #[inline]
    fn response_in(&self, record: &Record) -> Response {
        let size = self.finder.text(record, Role::Size);
        Response {
            status: status(self.finder.text(record, Role::Status)),
            size: if size == b"-" { Some(0) } else { decimal(size) },
            size_rank: record.get(Role::Size).rank.max(SENT_SIZE),
            is_to_head: false,
        }
    }

    fn id(&self, record: &Record) -> u64 {
        XxHash3_64::oneshot(self.finder.text(record, Role::Id))
    }

    /// Whether a line without a request is damaged, and not just a record of something else. In the
    /// common format, where little else is logged, those have at least a time.
    #[cold]
    fn is_damaged(&self, line: &[u8]) -> bool {
        let is_common = self.survey.common * 2 > self.survey.requests || self.survey.requests == 0;
        let is_cut = |rest: &[u8]| match rest.strip_prefix(b" \"") {
            Some(request) => closing_quote(request).is_none(),
            None => rest.is_empty(),
        };
        !line.ends_with(b"}")
            && (is_binary(line)
                || after_common_time(line).is_some_and(is_cut)
                || memmem::find(line, b"{\"").is_some()
                    && self.survey.wrapped + self.survey.with_protocol == 0
                || is_common && Stamp::first_in(line).is_none())
    }
}

/// Whether one of `words` stands in a line, outside its paths.
fn says(line: &[u8], words: &str) -> bool {
    let fields = line.split(|byte| b" \t\"|,".contains(byte)).filter(|it| !it.contains(&b'/'));
    fields.flat_map(|it| it.split(|byte| !byte.is_ascii_alphabetic())).any(|it| is_among(it, words))
}

/// What follows a time like `[03/Mar/2026:10:00:00 +0000]`.
fn after_common_time(line: &[u8]) -> Option<&[u8]> {
    let is_time = |it: &&[u8]| it.get(3) == Some(&b'/') && it.get(12) == Some(&b':');
    let time = memchr_iter(b'[', line).take(4).map(|open| &line[open..]).find(is_time)?;
    Some(memchr::memchr(b']', time).map_or(&[], |close| &time[close + 1..]))
}
