//! Warm restarts: what is saved of a cache, and what of that is loaded.
//!
//! History is not saved. It is hashes, which another process's hasher would not reproduce.

mod cbor;
mod format;

use std::cmp::Reverse;
use std::path::Path;
use std::{fmt, io};

use pqueue_core::Order;
use serde::Serialize;
use serde::de::DeserializeOwned;

use crate::callbacks::Callbacks;
use crate::config::Config;
use crate::expiry::{Deadline, LastAttempt, NEVER, Nanos, Now, TimeSource, after, span};
use crate::key::KeyHash;
use crate::policy::{Model, Usage};
use crate::shard::{Exported, Shard};
use crate::size::Size;
use crate::{Count, InsertOptions};
use format::{Preamble, Record, VERSION};

/// Why a snapshot could not be saved or loaded. The cache, and any earlier file, are unchanged.
#[derive(Debug)]
#[non_exhaustive]
pub enum SnapshotError {
    /// The file could not be read or written. On a first start, its kind is `NotFound`.
    Io(io::Error),
    /// The file is something else.
    NotASnapshot,
    /// The file ends too early.
    CutShort,
    /// The file does not match its checksum, or contradicts itself.
    Damaged,
    /// The file is whole, but of this later version of the format.
    UnknownVersion(u32),
    /// A key or a value could not be serialised, or is not of the cache's type.
    Encoding(String),
}

impl fmt::Display for SnapshotError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Io(error) => write!(f, "cannot read or write the snapshot: {error}"),
            Self::NotASnapshot => f.write_str("the file is not a snapshot of a cache"),
            Self::CutShort => f.write_str("the snapshot is cut short (truncated)"),
            Self::Damaged => {
                f.write_str("the snapshot is damaged: its checksum or its structure is wrong")
            }
            Self::UnknownVersion(found) => write!(
                f,
                "the snapshot is of format version {found}, and this program reads up to {VERSION}"
            ),
            Self::Encoding(why) => write!(f, "a key or a value does not fit the snapshot: {why}"),
        }
    }
}

impl std::error::Error for SnapshotError {}

impl From<io::Error> for SnapshotError {
    fn from(error: io::Error) -> Self {
        Self::Io(error)
    }
}

/// What is left of `span` once `gone` has passed.
fn left(span: Nanos, gone: Nanos) -> Nanos {
    if span == NEVER { NEVER } else { span.saturating_sub(gone) }
}

/// Collects the entries of one shard after another, and then writes the file.
pub(crate) struct SnapshotWriter {
    version: u32,
    body: Vec<u8>,
    now: Now,
}

impl SnapshotWriter {
    pub(crate) fn new(config: &Config, model: Option<&Model>, time: &TimeSource) -> Self {
        let version = if config.decay.is_self_tuning() { VERSION } else { 1 };
        let preamble = Preamble {
            saved_at: time.wall_time(),
            capacity: config.capacity as u64,
            learned: model.map(Model::to_numbers).unwrap_or_default(),
        };
        Self { version, body: preamble.to_bytes(version), now: time.now() }
    }

    /// Adds the live entries of a shard.
    pub(crate) fn add<K: Serialize, V: Serialize, O: Order<Priority = Count>>(
        &mut self,
        shard: &mut Shard<K, V, O>,
    ) -> Result<(), SnapshotError> {
        for slot in shard.export_order(Some(self.now)) {
            let Exported { key, value, charge, usage, deadline, .. } = shard.export(slot);
            let [life, due] = [deadline.life, deadline.due].map(|time| left(time, self.now.at));
            let record = Record {
                count: usage.count,
                cost: charge.cost(),
                life,
                due,
                // Another thread may have given the shard a decay since the version was chosen.
                state: (self.version > 1).then(|| usage.state.unwrap_or(0)),
                idle: (due < life).then(|| shard.config().time_to_idle.saturating_sub(due)),
            };
            if due > 0 {
                format::append(&mut self.body, record, (key, value))?;
            }
        }
        Ok(())
    }

    pub(crate) fn write(self, path: &Path) -> Result<(), SnapshotError> {
        format::write(path, self.version, &self.body)
    }
}

/// What a cache is to take of a snapshot.
pub(crate) struct Snapshot<K, V> {
    /// What was learned, if that suits the loading cache.
    pub(crate) model: Option<Box<Model>>,
    /// The entries that have not expired since.
    pub(crate) entries: Vec<Exported<K, V>>,
    /// The time since the snapshot was saved.
    pub(crate) age: Nanos,
    pub(crate) now: Option<Now>,
}

impl<K: DeserializeOwned, V: DeserializeOwned> Snapshot<K, V> {
    /// Does all that can fail, and changes no entry of the cache.
    pub(crate) fn read(
        path: &Path,
        config: &Config,
        time: &TimeSource,
        callbacks: &Callbacks<K, V>,
        hash: impl Fn(&K) -> KeyHash,
    ) -> Result<Self, SnapshotError> {
        let (preamble, records) =
            format::read(path).and_then(|(version, body)| format::parse::<K, V>(version, &body))?;
        let model = match preamble.learned.as_slice() {
            [] => None,
            numbers => Some(Model::from_numbers(numbers).ok_or(SnapshotError::Damaged)?),
        };
        // Ages are measured in turnovers, which mean something else in a cache of another size.
        let capacity = config.capacity as u64;
        let is_alike = (capacity / 2..=capacity.saturating_mul(2)).contains(&preamble.capacity);
        let model = model.filter(|_| is_alike && config.decay.is_self_tuning());

        let now = time.now();
        let age = time.wall_time().saturating_sub(preamble.saved_at);
        let live = records.into_iter().filter_map(|(record, key, value)| {
            let options = InsertOptions { cost: record.cost, ..InsertOptions::new() };
            let prepared = callbacks.prepare(&key, &value, options, time);
            let longest = prepared.time_to_live.map_or(config.time_to_live, |it| span(Some(it)));
            let life = record.life.min(longest);
            let due = life.min(idle_time_left(&record, config.time_to_idle));
            let [life, due] = [life, due].map(|span| after(now.at, left(span, age)));
            (due > now.at).then(|| Exported {
                hash: hash(&key),
                key,
                value,
                charge: prepared.charge,
                usage: Usage { count: record.count, state: record.state },
                deadline: Deadline { life, due },
                last_attempt: LastAttempt::UNKNOWN,
            })
        });
        let entries: Vec<_> = live.collect();
        if entries.iter().any(|entry| entry.deadline != Deadline::NONE) {
            time.expect_deadlines();
        }
        Ok(Self { model, entries, age, now: Some(now) })
    }
}

/// What was left of the loading cache's `time_to_idle` when the entry was saved.
fn idle_time_left(record: &Record, time_to_idle: Nanos) -> Nanos {
    match record.idle {
        Some(idle) => left(time_to_idle, idle),
        // The file does not say when the entry was last used, so it must not gain time.
        None if record.due < record.life && time_to_idle != NEVER => time_to_idle.min(record.due),
        None => time_to_idle,
    }
}

impl<K, V> Snapshot<K, V> {
    /// Keeps the entries of the highest rank that `is_new` accepts and that fit in `free`, and sorts
    /// them into the order in which they should be imported.
    pub(crate) fn select(
        &mut self,
        mut free: Size,
        mut is_new: impl FnMut(&Exported<K, V>) -> bool,
    ) {
        let rank = |it: &Exported<K, V>| it.usage.count * f64::from(it.charge.cost_per_weight);
        self.entries.sort_by(|a, b| rank(a).total_cmp(&rank(b)));
        self.entries.reverse();
        self.entries.retain(|entry| {
            let size = Size::one(entry.charge.weight);
            let fits = free.covers(size) && is_new(entry);
            if fits {
                free = free - size;
            }
            fits
        });
        self.entries.reverse();
        self.entries.sort_by_key(|entry| Reverse(entry.usage.age()));
    }
}
