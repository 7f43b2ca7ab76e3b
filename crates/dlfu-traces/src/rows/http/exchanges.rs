//! Turns a request and its response into what a cache would do.

use twox_hash::XxHash3_64;

use super::names::{OBJECT_SIZE, SENT_SIZE};
use super::sizes::Sizes;
use super::values::{is_absent, split_port, split_url};
use crate::batch::Operation;
use crate::options::ReadOptions;
use crate::rows::sink::{Event, Sink};

/// What a log says of a response.
#[derive(Clone, Copy, Default)]
pub(super) struct Response {
    pub(super) status: Option<u16>,
    pub(super) size: Option<u64>,
    /// The rank of the size's name, which says what was measured.
    pub(super) size_rank: u8,
    pub(super) is_to_head: bool,
}

impl Response {
    /// RFC 9110, section 15.1, lists these. A 304 shows that the object may be stored.
    fn is_cacheable(self) -> bool {
        matches!(
            self.status,
            None | Some(
                200 | 203 | 204 | 206 | 300 | 301 | 304 | 308 | 404 | 405 | 410 | 414 | 501
            )
        )
    }

    /// Whether a write or a delete was carried out. Servers often redirect with 302 or 303 afterwards.
    fn is_accepted(self) -> bool {
        matches!(self.status, None | Some(200..=299 | 302 | 303))
    }

    fn measures_object(self, operation: Operation) -> bool {
        let is_whole = match operation {
            Operation::Read => !self.is_to_head && !matches!(self.status, Some(206 | 304)),
            _ => self.size_rank != SENT_SIZE,
        };
        is_whole || self.size_rank == OBJECT_SIZE
    }
}

pub(super) struct Exchanges {
    ignores_hosts: bool,
    ignores_statuses: bool,
    /// Whether sizes decide what fits, so that an entry of a guessed size must be replaced.
    corrects_sizes: bool,
    sizes: Sizes,
}

impl Exchanges {
    pub(super) fn new(options: &ReadOptions) -> Self {
        Self {
            ignores_hosts: options.ignore_hosts,
            ignores_statuses: options.ignore_statuses,
            corrects_sizes: options.wants_sizes() && options.operations,
            sizes: Sizes::default(),
        }
    }

    /// Spells the key of a request into `key`, and says whether nothing is missing for want of a host.
    #[inline]
    pub(super) fn spell(&self, [host, target, query]: [&[u8]; 3], key: &mut Vec<u8>) -> bool {
        key.clear();
        let (host, path) = match split_url(target) {
            _ if self.ignores_hosts => (&[][..], target),
            Some(parts) => parts,
            None if target.starts_with(host) => (&[][..], target),
            None => (host, target),
        };
        if !is_absent(host) {
            key.extend(match split_port(host) {
                (name, Some(80 | 443)) => name,
                _ => host,
            });
            key.make_ascii_lowercase();
            key.extend((!path.starts_with(b"/")).then_some(b'/'));
        }
        key.extend(path);
        let query = query.strip_prefix(b"?").unwrap_or(query);
        if !is_absent(query) && !path.contains(&b'?') {
            key.push(b'?');
            key.extend(query);
        }
        self.ignores_hosts || !key.starts_with(b"/")
    }

    /// Adds a request whose key has one or more `parts`.
    #[inline]
    pub(super) fn add(
        &mut self,
        parts: &[&[u8]],
        response: Response,
        mut event: Event,
        sink: &mut Sink,
    ) {
        let add = |event, sink: &mut Sink| match parts {
            [key] => sink.add(key, event),
            _ => sink.add_joined(parts.iter().copied(), event),
        };
        let notes = &mut sink.omissions.http;
        notes.requests += 1;
        notes.without_status += u64::from(response.status.is_none() && !self.ignores_statuses);
        event.size = response.size.unwrap_or(0);
        if self.ignores_statuses {
            sink.omissions.without_size +=
                u64::from(sink.optional.sizes && response.size.is_none());
            return add(event, sink);
        }
        if !event.operation.is_request() && !response.is_accepted() {
            notes.refused += 1;
            return;
        }
        if event.operation.is_request() && !response.is_cacheable() {
            notes.uncacheable += 1;
            event.operation = Operation::Uncacheable;
        }
        if !sink.optional.sizes
            || matches!(event.operation, Operation::Uncacheable | Operation::Delete)
        {
            return add(event, sink);
        }
        let key = parts.iter().fold(0, |seed, part| XxHash3_64::oneshot_with_seed(seed, part));
        if response.size.is_some() && response.measures_object(event.operation) {
            let was_guessed = self.sizes.learn(key, event.size);
            add(event, sink);
            if was_guessed && self.corrects_sizes && event.operation == Operation::Read {
                add(Event { operation: Operation::Write, ..event }, sink);
            }
        } else {
            let (size, is_guess) = self.sizes.recall(key, event.size);
            notes.guessed_sizes += u64::from(is_guess);
            add(Event { size, ..event }, sink);
        }
    }
}
