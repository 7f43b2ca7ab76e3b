//! Gives columns their roles, and reads rows by those.

use super::clock::{RECENT, TimeParser, Unit, is_clock, number};
use super::heading::{
    Heading, OPERATION_NAMES, OTHER_SIZE_NAMES, SIZE_NAMES, TIME_NAMES, TTL_NAMES,
};
use super::http::columns::{self as http, HttpColumns};
use super::http::names::Role;
use super::operations::{is_operation, operation};
use super::sink::{Event, OptionalFields, Server, Sink};
use crate::batch::Operation;
use crate::input::keys::decimal;
use crate::input::lines::excerpt;
use crate::options::ReadOptions;

/// The most operations that one row may stand for, by its `op_count`: 2²⁰.
pub const MAX_OP_COUNT: u64 = 1 << 20;

/// What is known of a file beside the names of its columns.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Kind {
    Table,
    Json,
    /// A published layout of a key-value store's operations.
    KeyValue,
    Http,
}

/// Which column holds what.
pub(crate) struct Columns {
    pub(crate) keys: Vec<usize>,
    pub(crate) size: Option<usize>,
    operation: Option<usize>,
    pub(crate) count: Option<usize>,
    time: Option<usize>,
    /// The date, where `time` has only the time of day.
    date: Option<usize>,
    time_to_live: Option<usize>,
    pub(crate) http: Option<HttpColumns>,
    pub(crate) optional: OptionalFields,
    /// Like `, size in column 3`, for each role but the key's.
    roles: String,
    pub(crate) kind: Kind,
    /// Whether a row is bad if its size cannot be read.
    needs_size: bool,
    /// Whether a row is bad if its time cannot be read.
    needs_time: bool,
    /// Whether the rows are a key-value store's. A read of size 0 is then a miss that a write fills.
    is_key_value: bool,
    clock: TimeParser,
    ttl_unit: Unit,
}

impl Columns {
    /// The columns that `options` name, and guesses for the rest.
    pub(crate) fn choose(
        heading: &Heading,
        keys: Vec<usize>,
        kind: Kind,
        options: &ReadOptions,
    ) -> Result<Self, String> {
        let given =
            |name: &Option<String>| name.as_ref().map(|name| heading.given(name)).transpose();
        let mut http =
            HttpColumns::choose(heading, &keys, options).filter(|_| kind != Kind::KeyValue);
        let of_http = |role| http.as_ref().and_then(|_| http::find(heading, role));
        let size = given(&options.size_column)?
            .or_else(|| of_http(Role::Size))
            .or_else(|| guess_size(heading).filter(|&it| http.is_none() || !heading.is_nested(it)));
        let operation = given(&options.op_column)?
            .or_else(|| guess_operation(heading, &keys, kind))
            .or_else(|| of_http(Role::Method));
        let needs_time = options.wants_times();
        let guess = |names| heading.preferred(names).next().filter(|_| needs_time);
        let logged = || {
            let has_times = |&column: &usize| kind == Kind::Http || holds_times(heading, column);
            let mut named = heading.preferred(TIME_NAMES).chain(of_http(Role::Time));
            (needs_time || options.logged_times).then(|| named.find(has_times))?
        };
        let time = given(&options.time_column)?.or_else(|| guess(TIME_NAMES)).or_else(logged);
        let times = time.is_some();
        if needs_time && !times {
            return Err(format!(
                "no {} is named like a time; choose with --time-column",
                heading.noun()
            ));
        }
        let date = heading.preferred(&["date"]).next().filter(|_| {
            time.is_some_and(|time| {
                heading.short_name(time) == "time" && heading.values(time).all(is_clock)
            })
        });
        let time_to_live = given(&options.ttl_column)?.or_else(|| guess(TTL_NAMES));
        let is_key_value = kind != Kind::Http
            && http.as_ref().is_none_or(|http| http.status.is_none())
            && operation.is_some_and(|column| !is_http(heading, column, &keys));
        if let Some((http, name)) = http.as_mut().zip(size.and_then(|it| heading.names.get(it))) {
            http.measure_by(name);
        }
        let is_logged = match kind {
            Kind::Table if http.is_none() => false,
            Kind::Table | Kind::Json => {
                size.is_some_and(|size| heading.values(size).any(|text| whole(text).is_some()))
            }
            Kind::KeyValue | Kind::Http => true,
        };
        let sizes = size.is_some() && (options.wants_sizes() || options.logged_sizes && is_logged);
        let unit_of = |column: Option<usize>| {
            Unit::of_name(&column.map(|column| heading.short_name(column)).unwrap_or_default())
        };
        let first_time = time.and_then(|column| heading.values(column).find_map(number));
        let time_unit = first_time.and_then(Unit::of_magnitude).unwrap_or(unit_of(time));
        let mut columns = Self {
            keys,
            size: size.filter(|_| sizes || is_key_value),
            operation,
            count: heading.named(&["op_count", "opcount"]).first().copied(),
            time,
            date,
            time_to_live,
            optional: OptionalFields { sizes, times, times_to_live: time_to_live.is_some() },
            roles: String::new(),
            kind,
            needs_size: options.wants_sizes() && kind != Kind::Http,
            needs_time,
            is_key_value,
            http,
            clock: TimeParser::new(time_unit),
            ttl_unit: unit_of(time_to_live),
        };
        let first_times = heading
            .rows
            .iter()
            .map(|row| columns.read_time(|column| row.get(column).map_or(&[], Vec::as_slice)));
        let start = first_times.flatten().next();
        columns.clock.resume(start.unwrap_or(0.0));
        columns.roles = columns.describe_roles(heading, first_time.map(|_| time_unit));
        Ok(columns)
    }

    fn describe_roles(&self, heading: &Heading, time_unit: Option<Unit>) -> String {
        let http = |column: fn(&HttpColumns) -> Option<usize>| self.http.as_ref().and_then(column);
        let roles = [
            ("host", http(|it| it.host), None),
            ("query", http(|it| it.query), None),
            ("status", http(|it| it.status), None),
            ("size", self.size, None),
            ("operation", self.operation, None),
            ("repeats", self.count, None),
            ("date", self.date, None),
            ("time", self.time, time_unit),
            ("time to live", self.time_to_live, Some(self.ttl_unit)),
        ];
        let mut text = String::new();
        for (role, column, unit) in roles {
            if let Some(column) = column {
                text += &format!(", {role} in {} {}", heading.noun(), heading.label(column));
                text.extend(unit.map(|unit| format!(" as {}", unit.name)));
            }
        }
        text.extend(self.http.as_ref().and_then(|http| http.doubt(heading)));
        if let Some(column) = self.unused_operations(heading) {
            text += &format!(
                ", every row a read (though {} {} seems to hold operations: see --op-column)",
                heading.noun(),
                heading.label(column)
            );
        }
        text
    }

    /// A column that names more than reads, where none was taken for the operations.
    fn unused_operations(&self, heading: &Heading) -> Option<usize> {
        let holds_them = |&column: &usize| {
            // As in `cache.get`, and in `GET /home`.
            let words = heading.values(column).filter_map(|value| {
                value
                    .split(|byte| b" .:_".contains(byte))
                    .find(|word| word.len() > 1 && is_operation(word))
            });
            words.clone().count() * 10 >= heading.rows.len() * 9
                && words.into_iter().any(|word| operation(word) != Some(Operation::Read))
        };
        let has_methods = self.http.as_ref().is_some_and(|http| http.has_request_lines);
        (0..heading.width).filter(|_| self.operation.is_none() && !has_methods).find(holds_them)
    }

    /// Like `key in column 2 ("path"), size in column 3 ("bytes")`.
    pub(crate) fn describe(&self, heading: &Heading) -> String {
        let keys: Vec<String> = self.keys.iter().map(|&column| heading.label(column)).collect();
        format!("key in {} {}{}", heading.noun(), keys.join(" and "), self.roles)
    }

    /// Every column that is read.
    pub(crate) fn used(&mut self) -> impl Iterator<Item = &mut usize> {
        let Self { keys, size, operation, count, time, date, time_to_live, http, .. } = self;
        let of_http = http.iter_mut().flat_map(|it| [&mut it.host, &mut it.query, &mut it.status]);
        let others = [size, operation, count, time, date, time_to_live].into_iter().chain(of_http);
        keys.iter_mut().chain(others.flatten())
    }

    /// Adds the row whose columns `field` gives, or says what is wrong with it and adds nothing.
    #[inline]
    pub(crate) fn read<'a>(
        &mut self,
        field: impl Fn(usize) -> &'a [u8],
        sink: &mut Sink,
    ) -> Result<(), String> {
        if self.is_key_value {
            sink.follow_server(Server::Other);
        }
        let (mut word, mut key) = (self.operation.map(&field), field(self.keys[0]));
        if let Some(http) = &self.http {
            let Some(request) = http.request(word, key) else {
                sink.omissions.without_request += 1;
                return Ok(());
            };
            (word, key) = request;
        }
        let mut event = Event::default();
        if let Some(word) = word {
            event.operation = match operation(word) {
                Some(operation) => operation,
                None if word.is_empty() => {
                    return Err("the operation is missing; see --op-column".to_owned());
                }
                None => {
                    sink.omissions.other_operation(word);
                    return Ok(());
                }
            };
        }
        if let Some(&column) = self.keys.iter().find(|&&column| field(column).is_empty()) {
            return Err(self.no_key(column));
        }
        event.time = match self.read_time(&field) {
            Err(_) if !self.needs_time => self.clock.latest(),
            time => time?,
        };
        if let Some(column) = self.time_to_live {
            event.time_to_live = time_to_live(field(column))? / self.ttl_unit.per_second;
        }
        let count = self.count.map_or(Ok(1), |column| repeats(field(column)))?;
        let size = match self.size {
            Some(column) => self.read_size(field(column), &mut event, sink)?,
            None => None,
        };
        let response = (word.unwrap_or_default(), size);
        for _ in 0..count {
            match (&mut self.http, &self.keys[..]) {
                (None, [_]) => sink.add(key, event),
                (None, keys) => sink.add_joined(keys.iter().map(|&column| field(column)), event),
                (Some(http), [_]) => http.add(&field, &[key], response, event, sink),
                (Some(http), keys) => {
                    let parts: Vec<_> = keys.iter().map(|&column| field(column)).collect();
                    http.add(&field, &parts, response, event, sink);
                }
            }
        }
        Ok(())
    }

    #[inline]
    fn read_time<'a>(&mut self, field: impl Fn(usize) -> &'a [u8]) -> Result<f64, String> {
        match (self.date, self.time) {
            (Some(date), Some(time)) => self.clock.read_on(field(date), field(time)),
            (None, Some(time)) => self.clock.read(field(time)),
            (_, None) => Ok(self.clock.latest()),
        }
    }

    /// Takes over what `earlier` knows of the rows above.
    pub(crate) fn follow(&mut self, earlier: &mut Self) {
        self.clock.resume(earlier.clock.latest());
        if let Some((http, earlier)) = self.http.as_mut().zip(earlier.http.as_mut()) {
            http.follow(earlier);
        }
    }

    #[inline]
    fn read_size(
        &self,
        text: &[u8],
        event: &mut Event,
        sink: &mut Sink,
    ) -> Result<Option<u64>, String> {
        let is_dash = text == b"-" && (self.kind != Kind::Table || self.http.is_some());
        let size = if is_dash { Some(0) } else { whole(text) };
        match size {
            Some(_) if is_dash => {}
            Some(0) if self.is_key_value && event.operation == Operation::Read => {
                event.operation = Operation::Probe;
            }
            Some(size) => event.size = size,
            None if !self.optional.sizes || event.operation == Operation::Delete => {}
            None if self.http.is_some() && (text.is_empty() || !self.needs_size) => {}
            None if self.needs_size => {
                return Err(format!(
                    "the size {} is not plain digits; mend it, or choose another --size-column",
                    excerpt(text)
                ));
            }
            None => sink.omissions.without_size += 1,
        }
        Ok(size)
    }

    #[cold]
    fn no_key(&self, column: usize) -> String {
        match self.kind {
            Kind::Table | Kind::KeyValue => format!(
                "column {} has no key; remove the row, or use --key-column or --skip-lines",
                column + 1
            ),
            Kind::Json | Kind::Http => "the key is missing; see --key-column".to_owned(),
        }
    }
}

/// Whether most of a column are times. Small numbers that often fall are rather durations.
fn holds_times(heading: &Heading, column: usize) -> bool {
    let mut clock = TimeParser::default();
    let times: Vec<f64> = heading.values(column).filter_map(|text| clock.read(text).ok()).collect();
    let falls = times.windows(2).filter(|pair| pair[1] < pair[0]).count();
    let is_small = heading.values(column).filter_map(number).any(|time| time < RECENT);
    times.len() * 2 > heading.rows.len() && (!is_small || falls * 10 <= times.len())
}

fn guess_size(heading: &Heading) -> Option<usize> {
    match heading.named(SIZE_NAMES)[..] {
        [] => heading.preferred(OTHER_SIZE_NAMES).next(),
        [column] => Some(column),
        _ => None,
    }
}

/// A name is not enough: the `op` of a block trace may hold SCSI codes.
fn guess_operation(heading: &Heading, keys: &[usize], kind: Kind) -> Option<usize> {
    heading.preferred(OPERATION_NAMES).filter(|&column| keys != [column]).find(|&column| {
        let known = heading.values(column).filter(|word| is_operation(word)).count();
        // Events of any kind have a type or an action, and some may happen to be called `update`.
        let tenths = if matches!(&*heading.short_name(column), "type" | "action") { 9 } else { 1 };
        matches!(kind, Kind::KeyValue | Kind::Http)
            || known * 10 > heading.values(column).count() * tenths
    })
}

/// Whether the operations are those of HTTP, where a response of no bytes is no miss.
fn is_http(heading: &Heading, column: usize, keys: &[usize]) -> bool {
    let has_name =
        |column, ends: &[&str]| ends.iter().any(|end| heading.short_name(column).ends_with(end));
    let is_method = |word: &[u8]| {
        let methods = [&b"GET"[..], b"HEAD", b"PUT", b"DELETE"];
        operation(word).is_none() || methods.iter().any(|method| method.eq_ignore_ascii_case(word))
    };
    (has_name(column, &["method", "verb"])
        || keys.iter().any(|&key| has_name(key, &["url", "uri"])))
        && heading.values(column).all(is_method)
}

/// A whole number may have come out of a spreadsheet as 512.0. 1.000 could be a thousand.
#[inline]
fn whole(text: &[u8]) -> Option<u64> {
    decimal(text).or_else(|| {
        let zeros = [&b".0"[..], b",0", b".00", b",00"];
        decimal(zeros.into_iter().find_map(|zero| text.strip_suffix(zero))?)
    })
}

fn repeats(text: &[u8]) -> Result<u64, String> {
    let count = if text.is_empty() { Some(1) } else { whole(text) };
    count.filter(|count| (1..=MAX_OP_COUNT).contains(count)).ok_or_else(|| {
        format!("the op_count {} is not from 1 to the limit of {MAX_OP_COUNT}", excerpt(text))
    })
}

/// Nothing, `-` and Redis's -1 all mean that there is none.
fn time_to_live(text: &[u8]) -> Result<f64, String> {
    let life = if matches!(text, b"" | b"-") { Some(0.0) } else { number(text) };
    life.map(|life| life.max(0.0)).ok_or_else(|| {
        format!(
            "the time to live {} is not a plain number; mend it, or choose another --ttl-column",
            excerpt(text)
        )
    })
}
