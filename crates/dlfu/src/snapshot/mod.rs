//! Warm restarts: what is saved of a cache, and what of that is loaded.
//!
//! History is not saved. It is hashes, which another process's hasher would not reproduce.

mod error;
mod format;

use std::path::Path;
use std::time::SystemTime;

use pqueue_core::Order;
use serde::Serialize;
use serde::de::DeserializeOwned;

use crate::Count;
use crate::charge::Charge;
use crate::decay::Decay;
use crate::expiry::{Deadline, NEVER, Nanos, Now, Timeline, after, nanos, span};
use crate::hash::KeyHash;
use crate::hooks::Hooks;
use crate::limits::Limits;
use crate::policy::{Knowledge, Standing};
use crate::settings::Settings;
use crate::shard::{Resident, Shard};
pub use error::SnapshotError;
use format::{Preamble, Record};

fn wall_time(timeline: &Timeline) -> Nanos {
    nanos(timeline.wall_time().duration_since(SystemTime::UNIX_EPOCH).unwrap_or_default())
}

/// What is left of `span` once `gone` has passed.
fn left(span: Nanos, gone: Nanos) -> Nanos {
    if span == NEVER { NEVER } else { span.saturating_sub(gone) }
}

pub(crate) struct Saving {
    version: u32,
    body: Vec<u8>,
    now: Now,
}

impl Saving {
    pub(crate) fn new(
        settings: &Settings,
        knowledge: Option<&Knowledge>,
        timeline: &Timeline,
    ) -> Self {
        let version = if settings.decay == Decay::self_tuning() { format::VERSION } else { 1 };
        let preamble = Preamble {
            saved_at: wall_time(timeline),
            capacity: settings.capacity as u64,
            learned: knowledge.map(Knowledge::to_numbers).unwrap_or_default(),
        };
        Self { version, body: preamble.to_bytes(version), now: timeline.now() }
    }

    /// Adds the live entries of a shard.
    pub(crate) fn add<K: Serialize, V: Serialize, O: Order<Priority = Count>>(
        &mut self,
        shard: &mut Shard<K, V, O>,
    ) -> Result<(), SnapshotError> {
        for resident in shard.residents(Some(self.now)) {
            let record = Record {
                count: resident.standing.count,
                // Another thread may have given the shard a decay since the version was chosen.
                trail: (self.version > 1).then(|| resident.standing.trail.unwrap_or(0)),
                cost: resident.charge.cost(),
                life: left(resident.deadline.life, self.now.at),
                due: left(resident.deadline.due, self.now.at),
            };
            if record.due > 0 {
                format::append(&mut self.body, record, (resident.key, resident.value))?;
            }
        }
        Ok(())
    }

    pub(crate) fn write(self, path: &Path) -> Result<(), SnapshotError> {
        format::write(path, self.version, &self.body)
    }
}

/// An entry of a snapshot that has not expired since.
pub(crate) struct Saved<K, V> {
    pub(crate) key: K,
    value: V,
    pub(crate) charge: Charge,
    standing: Standing,
    deadline: Deadline,
}

impl<K, V> Saved<K, V> {
    pub(crate) fn into_resident(self, hash: KeyHash) -> Resident<K, V> {
        let Self { key, value, charge, standing, deadline } = self;
        Resident { hash, key, value, charge, standing, deadline }
    }

    fn rank(&self) -> f64 {
        self.standing.count * f64::from(self.charge.worth)
    }
}

pub(crate) struct Loaded<K, V> {
    /// What was learned, if that suits the loading cache.
    pub(crate) knowledge: Option<Box<Knowledge>>,
    /// In ascending order of rank.
    pub(crate) entries: Vec<Saved<K, V>>,
    /// How long the snapshot has lain.
    pub(crate) downtime: Nanos,
    pub(crate) now: Option<Now>,
}

impl<K: DeserializeOwned, V: DeserializeOwned> Loaded<K, V> {
    /// Does all that can fail, and changes no entry of the cache.
    pub(crate) fn read(
        path: &Path,
        settings: &Settings,
        timeline: &Timeline,
        hooks: &Hooks<K, V>,
    ) -> Result<Self, SnapshotError> {
        let (preamble, records) =
            format::read(path).and_then(|(version, body)| format::parse::<K, V>(version, &body))?;
        let knowledge = match preamble.learned.as_slice() {
            [] => None,
            numbers => Some(Knowledge::from_numbers(numbers).ok_or(SnapshotError::Damaged)?),
        };
        let now = timeline.now();
        let downtime = wall_time(timeline).saturating_sub(preamble.saved_at);
        let live = records.into_iter().filter_map(|(record, key, value)| {
            // An entry that had no deadline gets the cache's, as if from when it was saved.
            let life = match record.life {
                NEVER => span(hooks.time_to_live(&key, &value, None).or(settings.time_to_live)),
                life => life,
            };
            let due = if record.due == NEVER { span(settings.time_to_idle) } else { record.due };
            let [life, due] = [life, due.min(life)].map(|it| after(now.at, left(it, downtime)));
            (due > now.at).then(|| Saved {
                charge: hooks.charge(&key, &value, record.cost),
                key,
                value,
                standing: Standing { count: record.count, trail: record.trail },
                deadline: Deadline { life, due },
            })
        });
        let mut entries: Vec<_> = live.collect();
        entries.sort_by(|a, b| a.rank().total_cmp(&b.rank()));
        if entries.iter().any(|saved| saved.deadline != Deadline::NONE) {
            timeline.expect_deadlines();
        }
        // Ages are measured in turnovers, which in a cache of another size mean something else.
        let capacity = settings.capacity as u64;
        let is_alike = (capacity / 2..=capacity.saturating_mul(2)).contains(&preamble.capacity);
        let knowledge = knowledge.filter(|_| is_alike && settings.decay == Decay::self_tuning());
        Ok(Self { knowledge, entries, downtime, now: Some(now) })
    }
}

impl<K, V> Loaded<K, V> {
    /// Keeps the entries of the highest rank that `is_new` accepts and that fit in `room`, in the
    /// order in which they should come in.
    pub(crate) fn select(&mut self, mut room: Limits, mut is_new: impl FnMut(&K) -> bool) {
        self.entries.reverse();
        self.entries.retain(|saved| {
            let needed = Limits::one(saved.charge.weight);
            let fits = room.covers(needed) && is_new(&saved.key);
            if fits {
                room -= needed;
            }
            fits
        });
        self.entries.reverse();
        self.entries.sort_by_key(|saved| std::cmp::Reverse(saved.standing.age()));
    }
}
