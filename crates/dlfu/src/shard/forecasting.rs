//! Tells the [`Forecaster`] of a shard, if it has one, of the calls on the keys that it samples.

use alloc::vec::Vec;

use pqueue_core::hint::cold_path;
use pqueue_core::{Order, Slot};

use super::Shard;
use crate::Count;
use crate::expiry::{Now, TimeSource};
use crate::forecast::{Call, Forecast, Forecaster, NewMiniature};
use crate::insert_options::Prepared;
use crate::key::KeyHash;
use crate::stats::Stats;
use crate::table::{Entries, Meta};

impl<K, V, O: Order<Priority = Count>> Shard<K, V, O> {
    pub(crate) fn set_forecaster(
        &mut self,
        new: Option<NewMiniature>,
        time: &TimeSource,
        now: Option<Now>,
    ) {
        self.forecaster = new.map(|new| Forecaster::new(new, *self.config(), time, now));
    }

    /// `stats` are those of the whole cache, here and in `reset_forecast`.
    pub(crate) fn forecast(&self, stats: Stats) -> Option<Forecast> {
        self.forecaster.as_ref()?.forecast(stats)
    }

    pub(crate) fn reset_forecast(&mut self, stats: Stats) {
        if let Some(forecaster) = &mut self.forecaster {
            forecaster.reset(stats);
        }
    }

    /// In an unshared cache, the highest hash in the sample. No hash is 0.
    #[inline]
    pub(crate) fn last_sampled(&self) -> u32 {
        self.forecaster.as_ref().map_or(0, |forecaster| forecaster.last_lot)
    }

    #[inline]
    pub(crate) fn samples(&self, hash: KeyHash) -> bool {
        let Some(forecaster) = &self.forecaster else { return false };
        cold_path();
        forecaster.samples(hash)
    }

    /// Like `forecast_write` and `forecast_call`, this is for a key that the shard `samples`.
    #[cold]
    #[inline(never)]
    pub(super) fn forecast_get(&mut self, hash: KeyHash, found: Option<Slot>, now: Option<Now>) {
        let Some(forecaster) = &mut self.forecaster else { return };
        let call = match found {
            Some(slot) => forecaster.on_hit(hash, self.table.charge(slot), self.stats.loads > 0),
            None => {
                // This keeps the insert that follows from `try_replace_victim`, which tells nobody.
                self.table.forget_absent();
                forecaster.on_miss(hash)
            }
        };
        self.forecast_call(hash, call, now);
    }

    /// A get has `found` an entry or not, and the program is about to take the key out.
    #[cold]
    pub(super) fn forecast_take(&mut self, hash: KeyHash, found: Option<Slot>) {
        if let Some(forecaster) = self.forecaster.as_mut().filter(|_| found.is_none()) {
            forecaster.on_miss(hash);
        }
        self.forecast_call(hash, Call::Get, None);
    }

    #[cold]
    #[inline(never)]
    pub(super) fn forecast_write(
        &mut self,
        hash: KeyHash,
        prepared: Prepared,
        has_key: bool,
        now: Option<Now>,
    ) {
        let Some(forecaster) = &mut self.forecaster else { return };
        let is_cached = |hash: KeyHash| self.table.find(hash, |_: &K| true).is_some();
        let call = forecaster.on_write(hash, prepared, has_key, is_cached);
        self.forecast_call(hash, call, now);
    }

    /// The entry in `slot` has come into the cache, or into the sample, by no call.
    #[cold]
    #[inline(never)]
    pub(super) fn forecast_entry(&mut self, slot: Slot) {
        let (hash, charge) = (self.table.meta(slot).hash, self.table.charge(slot));
        if let Some(forecaster) = self.forecaster.as_ref().filter(|it| it.samples(hash)) {
            let call = forecaster.on_entry(charge, self.deadlines.get(slot).life);
            self.forecast_call(hash, call, None);
        }
    }

    #[cold]
    #[inline(never)]
    pub(super) fn forecast_call(&mut self, hash: KeyHash, call: Call, now: Option<Now>) {
        if self.forecaster.as_mut().is_some_and(|forecaster| forecaster.log(hash, call, now)) {
            self.adjust_forecast();
        }
    }

    /// Follows a change in the cache's options, or in the weights of its entries.
    pub(super) fn adjust_forecast(&mut self) {
        let Some(forecaster) = &mut self.forecaster else { return };
        let Some(joined) = forecaster.adjust(self.policy.config(), self.table.size()) else {
            return;
        };
        let has_joined = |&(_, meta): &(Slot, Meta)| joined.contains(&forecaster.lot(meta.hash));
        let slots: Vec<Slot> =
            self.table.metas().filter(has_joined).map(|(slot, _)| slot).collect();
        slots.into_iter().for_each(|slot| self.forecast_entry(slot));
    }
}
