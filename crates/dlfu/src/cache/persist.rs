use std::hash::{BuildHasher, Hash};
use std::path::Path;

use serde::Serialize;
use serde::de::DeserializeOwned;

use super::Cache;
use crate::hash::KeyHash;
use crate::snapshot::{Loaded, Saving};
use crate::{Backend, Count, SnapshotError};

impl<K: Hash + Eq, V, B: Backend<Count>, S: BuildHasher> Cache<K, V, B, S> {
    /// Saves the entries with their counts, costs and deadlines, and the tuner's setting. Needs
    /// the feature `serde`.
    ///
    /// The file is replaced in one step, so if the process dies the earlier one is whole. Takes
    /// O(N log N) time, and memory for the file's content.
    pub fn save_to(&mut self, path: impl AsRef<Path>) -> Result<(), SnapshotError>
    where
        K: Serialize,
        V: Serialize,
    {
        let mut saving = Saving::new(&self.timed.timeline, self.tuning());
        saving.add(&mut self.timed)?;
        saving.write(path.as_ref())
    }

    /// Adds the entries that [`save_to`](Self::save_to) saved from any cache with these types of
    /// key and value, and returns how many it added. Needs the feature `serde`.
    ///
    /// The time since saving counts against deadlines. Entries that are cached already stay; the
    /// room that is left goes to the highest counts. On an error the cache is unchanged.
    pub fn load_from(&mut self, path: impl AsRef<Path>) -> Result<usize, SnapshotError>
    where
        K: DeserializeOwned,
        V: DeserializeOwned,
    {
        let mut loaded = Loaded::read(path.as_ref(), &self.timed.timeline, &self.hooks)?;
        self.purge_expired();
        loaded.select(self.timed.engine.room(), |key| !self.contains_key(key));
        // Set first, since a key's own code may panic below.
        let (was_plain, before) = (std::mem::take(&mut self.plain), self.len());
        for saved in loaded.entries {
            let hash = KeyHash::of(&self.hasher, &saved.key);
            drop(saved.restore(hash, &mut self.timed));
        }
        self.plain = was_plain && self.timed.is_timeless() && self.timed.engine.is_uncharged();
        if let Some(tuning) = loaded.tuning {
            self.timed.engine.restart_tuner(tuning);
        }
        Ok(self.len() - before)
    }
}
