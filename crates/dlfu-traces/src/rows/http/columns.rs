//! The columns of HTTP requests, in a table, a W3C log or JSON.

use std::cmp::Reverse;
use std::collections::HashMap;
use std::mem;

use super::exchanges::{Exchanges, Response};
use super::names::{DOUBTFUL_HOST, MACHINE, PATH, QUERY, Role, follows_client, meaning};
use super::request_line::RequestLine;
use super::values::{
    are_sites, are_statuses, is_absent, is_address, is_method_at, is_query, is_target, mostly,
    status,
};
use crate::options::ReadOptions;
use crate::rows::clock::{epoch, number};
use crate::rows::heading::Heading;
use crate::rows::operations::is_operation;
use crate::rows::sink::{Event, Sink};
use crate::rows::stamps::Stamp;

/// The columns whose names have `role`, with their ranks, the highest first.
fn named(heading: &Heading, role: Role) -> impl Iterator<Item = (usize, u8)> {
    let rank = |name: &Vec<u8>| meaning(name).filter(|it| it.0 == role).map(|it| it.1);
    let ranks = heading.names.iter().map(rank).enumerate();
    let mut columns: Vec<_> = ranks.filter_map(|(column, rank)| Some((column, rank?))).collect();
    columns.sort_by_key(|&(_, rank)| Reverse(rank));
    columns.into_iter()
}

/// The best column for `role` whose values look the part. In a W3C log the name is enough.
pub(crate) fn find(heading: &Heading, role: Role) -> Option<usize> {
    let fits = |&(column, rank): &(usize, u8)| {
        let values = heading.values(column);
        heading.has_only_names()
            || match role {
                Role::Method => mostly(values, 80, |it| is_method_at(rank, it)),
                Role::Target => {
                    mostly(values, 80, is_target)
                        && !holds_log_files(heading, column)
                        && (rank >= PATH
                            || find(heading, Role::Method).is_some()
                                && heading.distinct(column) > heading.repeating_keys())
                }
                Role::Status => are_statuses(values),
                Role::Host if rank <= DOUBTFUL_HOST => {
                    // Beside an object that holds the request, a host is the machine that logged it.
                    if !heading.is_nested(column)
                        && target(heading).is_some_and(|it| heading.is_nested(it))
                        || rank == MACHINE
                            && (named(heading, Role::Process).next().is_some()
                                || find(heading, Role::Method).is_none())
                    {
                        return false;
                    }
                    let is_client = |other| mostly(heading.values(other), 80, is_address);
                    are_sites(values, (0..heading.width).any(is_client))
                        && !heading.names.iter().any(|name| follows_client(name))
                }
                Role::Query if rank < QUERY => {
                    let has_own = |target| heading.values(target).any(|it| it.contains(&b'?'));
                    mostly(values, 50, |text| text.contains(&b'='))
                        && !target(heading).is_some_and(has_own)
                }
                Role::Query => !mostly(values, 50, |text| !is_query(text)),
                Role::Size => mostly(values, 80, |text| number(text).is_some()),
                Role::Time => {
                    mostly(values, 80, |it| epoch(it).is_some() || Stamp::first_in(it).is_some())
                }
                _ => true,
            }
    };
    named(heading, role).find(fits).map(|(column, _)| column)
}

/// Whether a column says from which file each row was shipped.
pub(crate) fn holds_log_files(heading: &Heading, column: usize) -> bool {
    let is_log = |path: &[u8]| {
        path.starts_with(b"/var/log/") || path.ends_with(b".log") || path.ends_with(b"_log")
    };
    heading.short_name(column) == "path" && mostly(heading.values(column), 100, is_log)
}

fn holds_request_lines(heading: &Heading, column: usize) -> bool {
    mostly(heading.values(column), 80, |text| RequestLine::whole(text).is_some())
}

/// The column of request lines, or else that of paths or URLs.
pub(crate) fn target(heading: &Heading) -> Option<usize> {
    let mut columns = named(heading, Role::Target).map(|(column, _)| column);
    columns.find(|&it| holds_request_lines(heading, it)).or_else(|| find(heading, Role::Target))
}

/// The column of targets, if the rows are surely HTTP requests. Any other `key` or `id` in those is
/// rather a client's or a request's.
pub(crate) fn sure_target(heading: &Heading) -> Option<usize> {
    let target = target(heading)?;
    let is_http = holds_request_lines(heading, target)
        || find(heading, Role::Method).or_else(|| find(heading, Role::Status)).is_some();
    (is_http && !has_cache_key(heading)).then_some(target)
}

/// Whether a cache's own key is logged: by that name, with the cache's operation, or as a `key` that
/// repeats and always comes with the same path.
pub(crate) fn has_cache_key(heading: &Heading) -> bool {
    let operations = heading.named(&["op", "operation", "cmd", "command", "action"]);
    let has_operations = operations.iter().any(|&it| {
        mostly(heading.values(it), 50, is_operation) && heading.values(it).all(|it| it != b"POST")
    });
    let names_one_path = |key: usize, target: usize| {
        let (mut first, mut repeats, mut same) = (HashMap::new(), 0, 0);
        for row in &heading.rows {
            let Some((key, target)) = row.get(key).zip(row.get(target)) else { continue };
            let path = target.split(|&byte| byte == b'?').next();
            if let Some(earlier) = first.insert(key, path) {
                (repeats, same) = (repeats + 1, same + usize::from(earlier == path));
            }
        }
        repeats > 0 && same * 10 >= repeats * 9
    };
    let is_own =
        |&key: &usize| has_operations || target(heading).is_some_and(|it| names_one_path(key, it));
    !heading.keys_named(&["cache_key", "cachekey"]).is_empty()
        || heading.keys_named(&["key", "obj_id", "object_id", "object_key"]).iter().any(is_own)
}

/// Whether a query is logged as an object, whose fields are columns of their own.
pub(crate) fn has_query_object(heading: &Heading) -> bool {
    let parents = heading.names.iter().filter_map(|it| Some(&it[..memchr::memrchr(b'.', it)?]));
    parents.filter_map(meaning).any(|(role, _)| role == Role::Query)
}

pub(crate) struct HttpColumns {
    /// Whether the key is a target, to be joined with its host and query.
    joins_key: bool,
    /// Whether that target stands in a request line.
    pub(crate) has_request_lines: bool,
    pub(crate) host: Option<usize>,
    pub(crate) query: Option<usize>,
    pub(crate) status: Option<usize>,
    size_rank: u8,
    /// A column of hosts that may be machines or clients, and is left out.
    other_host: Option<usize>,
    exchanges: Exchanges,
    key: Vec<u8>,
}

impl HttpColumns {
    /// `None` if nothing shows that the rows are HTTP requests.
    pub(crate) fn choose(heading: &Heading, keys: &[usize], options: &ReadOptions) -> Option<Self> {
        let is_target = |&key: &usize| heading.has_only_names() || target(heading) == Some(key);
        let has_request_lines =
            matches!(*keys, [key] if holds_request_lines(heading, key) && is_target(&key));
        let joins_key = has_request_lines || options.key_columns.is_empty() && is_target(&keys[0]);
        let part =
            |role| find(heading, role).filter(|_| joins_key && options.key_columns.is_empty());
        let (host, query) = (part(Role::Host), part(Role::Query));
        // Beside keys that are no targets, a `code` or a `result` may be of anything.
        let is_status = |&column: &usize| {
            keys.iter().any(is_target)
                || find(heading, Role::Method).is_some()
                || named(heading, Role::Status).any(|it| it == (column, 2))
        };
        let status = find(heading, Role::Status).filter(is_status);
        let has_methods = find(heading, Role::Method).is_some() && keys.iter().any(is_target);
        let hosts = named(heading, Role::Host).map(|(column, _)| column).next();
        (heading.has_only_names()
            || has_request_lines
            || has_methods
            || host.or(query).or(status).is_some())
        .then(|| Self {
            joins_key,
            has_request_lines,
            host: host.filter(|_| !options.ignore_hosts),
            query,
            status: status.filter(|_| !options.ignore_statuses),
            size_rank: 0,
            other_host: hosts.filter(|_| joins_key && host.is_none() && !options.ignore_hosts),
            exchanges: Exchanges::new(options),
            key: Vec::new(),
        })
    }

    /// Takes note of what the column of sizes measures.
    pub(crate) fn measure_by(&mut self, name: &[u8]) {
        self.size_rank = meaning(name).map_or(0, |(_, rank)| rank);
    }

    /// Takes over what `earlier` knows of the rows above.
    pub(crate) fn follow(&mut self, earlier: &mut Self) {
        mem::swap(&mut self.exchanges, &mut earlier.exchanges);
    }

    /// What is worth saying of a column that is not used.
    pub(crate) fn doubt(&self, heading: &Heading) -> Option<String> {
        let (noun, host) = (heading.noun(), heading.label(self.other_host?));
        Some(format!(
            ", no host ({noun} {host} seems to name machines or clients: see --key-column)"
        ))
    }

    /// The method and the target, given the fields of the operation and the key. `None` if the row is
    /// about something else.
    #[inline]
    pub(crate) fn request<'a>(
        &self,
        method: Option<&'a [u8]>,
        key: &'a [u8],
    ) -> Option<(Option<&'a [u8]>, &'a [u8])> {
        if self.has_request_lines {
            return RequestLine::whole(key).map(|it| (Some(it.method), it.target));
        }
        (key != b"-" && !(key.is_empty() && method.is_some_and(is_absent))).then_some((method, key))
    }

    /// Adds the row whose columns `field` gives.
    #[inline]
    pub(crate) fn add<'a>(
        &mut self,
        field: impl Fn(usize) -> &'a [u8],
        key: &[&[u8]],
        (method, size): (&[u8], Option<u64>),
        event: Event,
        sink: &mut Sink,
    ) {
        let text = |column: Option<usize>| column.map_or(&[][..], &field);
        let response = Response {
            status: status(text(self.status)),
            size,
            size_rank: self.size_rank,
            is_to_head: method.eq_ignore_ascii_case(b"HEAD"),
        };
        if !self.joins_key {
            return self.exchanges.add(key, response, event, sink);
        }
        let has_host =
            self.exchanges.spell([text(self.host), key[0], text(self.query)], &mut self.key);
        sink.omissions.http.without_host += u64::from(!has_host);
        self.exchanges.add(&[&self.key], response, event, sink);
    }
}
