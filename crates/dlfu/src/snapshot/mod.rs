//! Warm restarts: what is saved of a cache, and what of that is loaded.
//!
//! History is not saved. It is hashes, which another process's hasher would not reproduce.

mod error;
mod format;

use std::path::Path;
use std::time::{Duration, SystemTime};

use pqueue_core::Order;
use serde::Serialize;
use serde::de::DeserializeOwned;

use crate::clock::{Nanos, Timeline, nanos};
use crate::deadlines::{Deadline, NEVER};
use crate::engine::Charge;
use crate::hash::KeyHash;
use crate::hooks::Hooks;
use crate::timed::{Timed, after};
use crate::tuner::SETTINGS;
use crate::{Count, InsertOptions, Tuning};
pub use error::SnapshotError;
use format::{Preamble, Record};

fn wall_time(timeline: &Timeline) -> Nanos {
    nanos(timeline.wall_time().duration_since(SystemTime::UNIX_EPOCH).unwrap_or_default())
}

pub(crate) struct Saving(Vec<u8>);

impl Saving {
    pub(crate) fn new(timeline: &Timeline, tuning: Option<Tuning>) -> Self {
        let tuning = tuning.map_or([0.0; 2], |tuning| [tuning.time_constant, tuning.window]);
        Self(Preamble { saved_at: wall_time(timeline), tuning }.to_bytes())
    }

    /// Adds the live entries of a cache or a shard.
    pub(crate) fn add<K: Serialize, V: Serialize, O: Order<Priority = Count>>(
        &mut self,
        timed: &mut Timed<K, V, O>,
    ) -> Result<(), SnapshotError> {
        let now = timed.advance();
        let left = |deadline: Nanos| if deadline == NEVER { NEVER } else { deadline - now };
        for slot in timed.engine.slots_in_order() {
            let (deadline, Charge { weight, worth }) =
                (timed.deadlines.get(slot), timed.engine.charge(slot));
            if !deadline.has_passed(now) {
                // An entry that was given no cost must come back without one, despite rounding.
                let is_plain = Charge::new(weight, 1.0) == Charge { weight, worth };
                let cost = if is_plain { 1.0 } else { f64::from(worth) * weight.max(1) as f64 };
                let record = Record {
                    count: timed.engine.count_at(slot),
                    cost,
                    life: left(deadline.life),
                    due: left(deadline.due),
                };
                let entry = &timed.engine.store[slot];
                format::append(&mut self.0, record, (&entry.key, &entry.value))?;
            }
        }
        Ok(())
    }

    pub(crate) fn write(self, path: &Path) -> Result<(), SnapshotError> {
        format::write(path, &self.0)
    }
}

/// An entry of a snapshot that has not expired since.
pub(crate) struct Saved<K, V> {
    pub(crate) key: K,
    value: V,
    pub(crate) charge: Charge,
    record: Record,
    /// How long the snapshot has lain.
    downtime: Nanos,
}

pub(crate) struct Loaded<K, V> {
    /// The setting that is nearest to the saved one.
    pub(crate) tuning: Option<Tuning>,
    /// In ascending order of rank.
    pub(crate) entries: Vec<Saved<K, V>>,
}

impl<K: DeserializeOwned, V: DeserializeOwned> Loaded<K, V> {
    /// Does all that can fail, and changes no cache.
    pub(crate) fn read(
        path: &Path,
        timeline: &Timeline,
        hooks: &Hooks<K, V>,
    ) -> Result<Self, SnapshotError> {
        let (Preamble { saved_at, tuning: [t, window] }, records) =
            format::parse::<K, V>(&format::read(path)?)?;
        let downtime = wall_time(timeline).saturating_sub(saved_at);
        let live =
            records.into_iter().filter(|(record, ..)| record.due == NEVER || record.due > downtime);
        let saved = live.map(|(record, key, value)| {
            let charge =
                hooks.charge(&key, &value, InsertOptions { cost: record.cost, time_to_live: None });
            Saved { key, value, charge, record, downtime }
        });
        let mut entries: Vec<_> = saved.collect();
        let rank = |saved: &Saved<K, V>| saved.record.count * f64::from(saved.charge.worth);
        entries.sort_by(|a, b| rank(a).total_cmp(&rank(b)));
        let distance = |setting: &Tuning| {
            (setting.time_constant / t).ln().abs() + (setting.window - window).abs()
        };
        let tuning = SETTINGS
            .into_iter()
            .min_by(|a, b| distance(a).total_cmp(&distance(b)))
            .filter(|_| t > 0.0);
        Ok(Self { tuning, entries })
    }
}

impl<K, V> Loaded<K, V> {
    /// Keeps the entries of the highest rank that `is_new` accepts and that fit in the room.
    pub(crate) fn select(
        &mut self,
        (mut entries, mut weight): (usize, u64),
        mut is_new: impl FnMut(&K) -> bool,
    ) {
        self.entries.reverse();
        self.entries.retain(|saved| {
            let fits = entries > 0 && saved.charge.weight <= weight && is_new(&saved.key);
            if fits {
                (entries, weight) = (entries - 1, weight - saved.charge.weight);
            }
            fits
        });
        self.entries.reverse();
    }
}

impl<K: Eq, V> Saved<K, V> {
    /// Adds the entry, unless its key is cached or there is no room. Gives it back if so.
    pub(crate) fn restore<O: Order<Priority = Count>>(
        self,
        hash: KeyHash,
        timed: &mut Timed<K, V, O>,
    ) -> Result<(), Self> {
        let Record { count, life, due, .. } = self.record;
        // An entry that had no time to live gets the cache's, as if from when it was saved.
        let life = if life == NEVER { after(0, timed.settings().time_to_live) } else { life };
        let Deadline { life, due } = if due == NEVER {
            timed.deadline(life, 0)
        } else {
            Deadline { life, due: due.min(life) }
        };
        let has_expired = due != NEVER && due <= self.downtime;
        if has_expired
            || timed.engine.store.find(hash, &self.key).is_some()
            || !timed.engine.fits(None, self.charge)
        {
            return Err(self);
        }
        timed.advance();
        let slot = timed.engine.restore(
            (hash, self.key, self.value),
            count / timed.decay_in(self.downtime),
            self.charge,
        );
        if due != NEVER {
            let now = timed.timeline.now();
            let end = |left: Nanos| {
                after(now, (left != NEVER).then(|| Duration::from_nanos(left - self.downtime)))
            };
            timed.set_deadline(slot, Deadline { life: end(life), due: end(due) });
        }
        Ok(())
    }
}
