//! Gathers the rows that a parser finds into batches.

use std::mem;

use super::omissions::{Omissions, Tolerance};
pub(crate) use super::server::Server;
use super::server::{Detail, Follower};
use crate::batch::{Batch, Operation};
use crate::error::Error;
use crate::input::encoding::readable;
use crate::input::keys::Keys;
use crate::options::ReadOptions;
use crate::source::{BATCH_LEN, FIRST_KEYS, Reader, Source};

/// The part of a reader that knows its format.
pub(crate) trait Parser: Send + 'static {
    /// Reads a line or a record into `sink`, and says whether there was one.
    fn step(&mut self, sink: &mut Sink) -> Result<bool, Error>;
}

/// All that a row says, but for its key.
#[derive(Clone, Copy, Default)]
pub(crate) struct Event {
    pub(crate) operation: Operation,
    pub(crate) size: u64,
    pub(crate) time: f64,
    pub(crate) time_to_live: f64,
}

/// Which optional fields of a batch are filled. That holds for a whole trace.
#[derive(Clone, Copy, Default)]
pub(crate) struct OptionalFields {
    pub(crate) sizes: bool,
    pub(crate) times: bool,
    pub(crate) times_to_live: bool,
}

pub(crate) struct Sink {
    pub(crate) omissions: Omissions,
    pub(crate) keys: Keys,
    pub(crate) optional: OptionalFields,
    /// What the next rows of a key-value log say beyond their events.
    pub(crate) detail: Detail,
    pub(crate) operations: bool,
    bounded: bool,
    started_empty: Option<bool>,
    /// The rows of a key-value log pass through this before they are gathered.
    follower: Option<Box<Follower>>,
    /// May be longer than a batch, by what one record holds.
    gathered: Batch,
    has_request: bool,
    first_keys: Vec<String>,
    /// A key of several parts, each behind its length.
    joined: Vec<u8>,
}

impl Sink {
    pub(crate) fn new(
        optional: OptionalFields,
        tolerance: Tolerance,
        options: &ReadOptions,
    ) -> Self {
        Self {
            omissions: Omissions::new(if options.skip_bad_rows {
                Tolerance::Any
            } else {
                tolerance
            }),
            keys: options.keys(),
            optional,
            detail: Detail::default(),
            operations: options.operations,
            bounded: options.bounded_keys,
            started_empty: options.server_started_empty,
            follower: None,
            gathered: Batch::default(),
            has_request: options.is_part(),
            first_keys: Vec::new(),
            joined: Vec::new(),
        }
    }

    /// The reader of what `parser` puts here.
    pub(crate) fn into_reader(self, parser: impl Parser, description: impl Into<String>) -> Reader {
        Reader::new(Parsed { parser, sink: self, given: 0 }, description)
    }

    /// Says that the rows are those of a key-value server. It must be called before the first.
    #[inline]
    pub(crate) fn follow_server(&mut self, server: Server) {
        let needs_writes = self.operations || server == Server::Redis && self.optional.sizes;
        if self.follower.is_none() && needs_writes {
            self.follower = Some(Box::new(Follower::new(server, self.bounded, self.started_empty)));
        }
    }

    #[inline]
    pub(crate) fn add(&mut self, key: &[u8], event: Event) {
        if self.takes(event) {
            if self.first_keys.len() < FIRST_KEYS {
                self.first_keys.push(readable(key).into_owned());
            }
            self.push(key, event);
        }
    }

    /// Adds a row whose key has several parts.
    pub(crate) fn add_joined<'a>(
        &mut self,
        parts: impl Iterator<Item = &'a [u8]> + Clone,
        event: Event,
    ) {
        if self.takes(event) {
            if self.first_keys.len() < FIRST_KEYS {
                self.first_keys.push(parts.clone().map(readable).collect::<Vec<_>>().join(","));
            }
            let mut joined = mem::take(&mut self.joined);
            joined.clear();
            for part in parts {
                joined.extend((part.len() as u32).to_be_bytes());
                joined.extend(part);
            }
            self.push(&joined, event);
            self.joined = joined;
        }
    }

    /// Adds a row of a key-value log that has no key, such as a flush.
    pub(crate) fn add_keyless(&mut self, event: Event) {
        if self.takes(event) {
            self.push(b"0", event);
        }
    }

    #[inline]
    fn takes(&mut self, event: Event) -> bool {
        let is_request = event.operation.is_request();
        self.has_request |= is_request;
        if !is_request && !self.operations {
            self.omissions.changes += 1;
        }
        is_request || self.operations || self.follower.is_some()
    }

    #[inline]
    fn push(&mut self, key: &[u8], event: Event) {
        let numbers = match &mut self.follower {
            Some(follower) => {
                follower.new_rows.push((event, self.detail));
                &mut follower.new_keys
            }
            None => {
                push_event(&mut self.gathered, event, self.optional, self.operations);
                &mut self.gathered.keys
            }
        };
        self.keys.push(key, numbers);
    }

    /// Gathers the rows that the follower has done with, once it has enough to go on.
    #[inline]
    fn follow(&mut self, is_end: bool) {
        let Self { follower: Some(follower), keys, gathered, optional, operations, .. } = self
        else {
            return;
        };
        if is_end || follower.is_full() {
            keys.settle(&mut follower.new_keys);
            optional.sizes &= !follower.starts_without_values();
            follower.advance(is_end, |key, event| {
                let is_idle = event.operation == Operation::Expire && !optional.times;
                if event.operation.is_request() || *operations && !is_idle {
                    push_event(gathered, event, *optional, *operations);
                    gathered.keys.push(key);
                }
            });
        }
    }

    /// Fails if the trace, now read to its end, cannot be trusted or used.
    fn finish(&self) -> Result<(), Error> {
        self.omissions.check()?;
        if self.has_request {
            return Ok(());
        }
        let mut reasons = self.omissions.remarks();
        if !self.first_keys.is_empty() {
            reasons.insert(0, "it has writes or deletes, but no read".to_owned());
        }
        Err(Error::no_requests(&reasons))
    }
}

/// Adds all of a row but its key, which must follow.
#[inline]
fn push_event(batch: &mut Batch, event: Event, optional: OptionalFields, operations: bool) {
    if operations && (event.operation != Operation::Read || !batch.operations.is_empty()) {
        batch.operations.resize(batch.keys.len(), Operation::Read);
        let is_write = event.operation == Operation::Update && !optional.times;
        batch.operations.push(if is_write { Operation::Write } else { event.operation });
    }
    if optional.sizes {
        batch.sizes.push(event.size);
    }
    if optional.times {
        batch.times.push(event.time);
    }
    if optional.times_to_live {
        batch.times_to_live.push(event.time_to_live);
    }
}

struct Parsed<P> {
    parser: P,
    sink: Sink,
    /// How much of what is gathered has been handed on.
    given: usize,
}

impl<P: Parser> Source for Parsed<P> {
    fn fill(&mut self, batch: &mut Batch) -> Result<(), Error> {
        while self.sink.gathered.keys.len() < BATCH_LEN {
            let is_end = !self.parser.step(&mut self.sink)?;
            self.sink.follow(is_end);
            if is_end {
                self.sink.finish()?;
                break;
            }
        }
        let gathered = &mut self.sink.gathered;
        self.sink.keys.settle(&mut gathered.keys);
        let len = gathered.keys.len();
        if len <= BATCH_LEN {
            mem::swap(batch, gathered);
            return Ok(());
        }
        let end = len.min(self.given + BATCH_LEN);
        batch.append_part(gathered, self.given..end);
        self.given = end % len;
        if end == len {
            gathered.clear();
        }
        Ok(())
    }

    fn first_keys(&self) -> Option<Vec<String>> {
        Some(self.sink.first_keys.clone())
    }

    fn remarks(&self) -> Vec<String> {
        let Sink { omissions, follower, optional, operations, .. } = &self.sink;
        let assumed = follower.iter().filter(|_| *operations).map(|it| it.remarks(optional.sizes));
        omissions.remarks().into_iter().chain(assumed.flatten()).collect()
    }
}
