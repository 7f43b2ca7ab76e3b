use std::hash::{BuildHasher, Hash};
use std::path::Path;

use serde::Serialize;
use serde::de::DeserializeOwned;

use super::Cache;
use crate::hash::{KeyHash, matching};
use crate::snapshot::{Loaded, Saving, SnapshotError};
use crate::{Backend, Count};

impl<K: Hash + Eq, V, B: Backend<Count>, S: BuildHasher> Cache<K, V, B, S> {
    /// Saves the entries with their counts, costs and deadlines, and what was learned. Needs
    /// the feature `serde`.
    ///
    /// The file is replaced in one step, so if the process dies the earlier one is whole. Takes
    /// O(N log N) time, and memory for the file's content.
    pub fn save_to(&mut self, path: impl AsRef<Path>) -> Result<(), SnapshotError>
    where
        K: Serialize,
        V: Serialize,
    {
        let mut saving = Saving::new(self.shard.settings(), self.shard.knowledge(), &self.timeline);
        saving.add(&mut self.shard)?;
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
        let mut loaded =
            Loaded::read(path.as_ref(), self.shard.settings(), &self.timeline, &self.hooks)?;
        self.is_plain &= !self.timeline.is_needed();
        self.purge_expired();
        loaded.select(self.shard.limits() - self.shard.held(), |key| !self.contains_key(key));
        let mut added = 0;
        for saved in loaded.entries {
            let hash = KeyHash::of(&self.hasher, &saved.key);
            // A file that was put together by other means may hold a key twice.
            if self
                .reporting(|shard, out| shard.locate(hash, matching(&saved.key), loaded.now, out))
                .is_none()
            {
                self.shard.settle(saved.into_resident(hash), loaded.downtime);
                added += 1;
            }
        }
        if let Some(knowledge) = &loaded.knowledge {
            self.shard.adopt(knowledge);
        }
        Ok(added)
    }
}
