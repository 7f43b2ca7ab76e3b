use std::hash::{BuildHasher, Hash};
use std::path::Path;
use std::sync::atomic::Ordering::Relaxed;

use serde::Serialize;
use serde::de::DeserializeOwned;

use super::Cache;
use super::budget::Credit;
use super::shard::Change;
use crate::snapshot::{Loaded, Saving};
use crate::{Backend, Count, SnapshotError};

impl<K: Hash + Eq, V, B: Backend<Count>, S: BuildHasher> Cache<K, V, B, S> {
    /// See [`crate::Cache::save_to`]. Each shard is locked in turn while it is serialised, and none
    /// while the file is written.
    pub fn save_to(&self, path: impl AsRef<Path>) -> Result<(), SnapshotError>
    where
        K: Serialize,
        V: Serialize,
    {
        let mut saving = Saving::new(&self.timeline, self.tuning());
        self.shards.iter().try_for_each(|shard| saving.add(&mut shard.lock().timed))?;
        saving.write(path.as_ref())
    }

    /// See [`crate::Cache::load_from`]. A key that another thread removes meanwhile may come back,
    /// so load before serving.
    pub fn load_from(&self, path: impl AsRef<Path>) -> Result<usize, SnapshotError>
    where
        K: DeserializeOwned,
        V: DeserializeOwned,
    {
        let mut loaded = Loaded::read(path.as_ref(), &self.timeline, &self.hooks)?;
        self.purge_expired();
        loaded.select(
            (self.capacity(), self.budget.capacity().saturating_sub(self.weight())),
            |key| !self.contains_key(key),
        );
        let mut added = 0;
        for saved in loaded.entries {
            let ((shard, hash), mut credit) = (self.place(&saved.key), Credit::new(&self.budget));
            let mut change = Change::new(shard, shard.lock(), &mut credit);
            change.credit.top_up(saved.charge.weight);
            change.flights.outdate(hash, &saved.key);
            let allowance = change.allowance();
            change.timed.engine.allow(allowance);
            let refused = saved.restore(hash, &mut change.timed).err();
            self.has_deadlines.fetch_or(!change.timed.is_timeless(), Relaxed);
            drop(change);
            added += usize::from(refused.is_none());
        }
        if let Some(tuning) = loaded.tuning {
            self.retune(|timed| timed.engine.restart_tuner(tuning));
        }
        Ok(added)
    }
}
