use std::hash::{BuildHasher, Hash};
use std::path::Path;
use std::sync::atomic::Ordering::Relaxed;

use serde::Serialize;
use serde::de::DeserializeOwned;

use super::Cache;
use super::primitives::lock;
use crate::departures::Departures;
use crate::hash::{KeyHash, matching};
use crate::limits::Limits;
use crate::snapshot::{Loaded, Saving, SnapshotError};
use crate::{Backend, Count};

impl<K: Hash + Eq, V, B: Backend<Count>, S: BuildHasher> Cache<K, V, B, S> {
    /// See [`crate::Cache::save_to`]. Each shard is locked in turn while it is serialised, so
    /// `Serialize` must not call the cache. None is locked while the file is written.
    pub fn save_to(&self, path: impl AsRef<Path>) -> Result<(), SnapshotError>
    where
        K: Serialize,
        V: Serialize,
    {
        let settings = *self.core.shards.lock_at(0).shard.settings();
        let knowledge = lock(&self.core.shards.commons).clone();
        let mut saving = Saving::new(&settings, knowledge.as_deref(), &self.core.shards.timeline);
        self.core
            .shards
            .tour()
            .try_for_each(|index| saving.add(&mut self.core.shards.lock_at(index).shard))?;
        saving.write(path.as_ref())
    }

    /// See [`crate::Cache::load_from`]. A key that another thread removes meanwhile may come back,
    /// so load before serving.
    pub fn load_from(&self, path: impl AsRef<Path>) -> Result<usize, SnapshotError>
    where
        K: DeserializeOwned,
        V: DeserializeOwned,
    {
        let shards = &self.core.shards;
        let settings = *shards.lock_at(0).shard.settings();
        let mut loaded =
            Loaded::read(path.as_ref(), &settings, &shards.timeline, &self.core.relay.hooks)?;
        self.purge_expired();
        loaded.select(shards.pool.whole() - shards.held(), |key| !self.contains_key(key));
        for index in shards.tour() {
            // This returns its spare room to the pool.
            drop(shards.changing(shards.lock_at(index)));
        }
        let mut added = 0;
        for saved in loaded.entries {
            let hash = KeyHash::of(&self.hasher, &saved.key);
            let needed = Limits::one(saved.charge.weight);
            let mut out = Departures::new();
            let mut state = shards.changing(shards.lock_patiently(hash));
            state.widen(shards.pool.take(needed));
            let cached = state.shard.locate(hash, matching(&saved.key), loaded.now, &mut out);
            if cached.is_none() && state.shard.lack(None, needed.weight) == Limits::ZERO {
                state.flights.outdate(hash, matching(&saved.key));
                state.shard.settle(saved.into_resident(hash), loaded.downtime);
                added += 1;
            }
            drop(state);
            self.core.relay.report(&mut out);
        }
        let now = shards.timeline.for_writing();
        let _turn = lock(&shards.turn);
        // Now, and not in the first insert after it.
        if shards.is_too_coarse(shards.layout.load(Relaxed), shards.cells[0].board.held().entries) {
            shards.lay_out(now);
        }
        if let Some(knowledge) = loaded.knowledge {
            (0..shards.cells.len()).for_each(|index| shards.lock_at(index).shard.adopt(&knowledge));
            *lock(&shards.commons) = Some(knowledge);
        }
        Ok(added)
    }
}
