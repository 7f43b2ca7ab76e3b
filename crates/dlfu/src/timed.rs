//! The engine with a clock: decay in real time, and expiry. This is all of a cache, or of one shard
//! of a shared cache, but the hasher and the user's hooks.

use std::borrow::Borrow;
use std::time::Duration;

use pqueue_core::{Order, Slot};

use crate::clock::{Nanos, Timeline, nanos};
use crate::deadlines::{Deadline, Deadlines, NEVER};
use crate::decay::Rate;
use crate::engine::{Charge, Engine, Put};
use crate::hash::KeyHash;
use crate::hooks::Departures;
use crate::settings::Settings;
use crate::store::{Entry, Store};
use crate::{Cause, Count, Decay, Iter};

/// How many expired entries each call clears in passing. It is more than a call adds, and bounded,
/// so that many entries which expire together cause no pause.
const SWEEP: usize = 2;

#[repr(C)]
pub(crate) struct Timed<K, V, O> {
    pub(crate) engine: Engine<K, V, O>,
    pub(crate) timeline: Timeline,
    pub(crate) deadlines: Deadlines,
    /// Until when the counts have been decayed, if they decay in real time.
    decayed_until: Option<Nanos>,
    /// Whether no call needs the clock.
    timeless: bool,
}

/// `span` after `now`. The longest span ends just short of `NEVER`, which stands for no span.
pub(crate) fn after(now: Nanos, span: Option<Duration>) -> Nanos {
    span.map_or(NEVER, |span| now.saturating_add(nanos(span)).min(NEVER - 1))
}

impl<K, V, O: Order<Priority = Count>> Timed<K, V, O> {
    /// `settings` have been checked.
    pub(crate) fn new(settings: Settings, timeline: Timeline) -> Self {
        let (engine, deadlines) = (Engine::new(settings), Deadlines::default());
        let timeless = settings.time_to_live.or(settings.time_to_idle).is_none();
        let mut timed = Self { engine, timeline, deadlines, decayed_until: None, timeless };
        timed.set_decay(settings.decay);
        timed
    }

    pub(crate) fn settings(&self) -> &Settings {
        self.engine.settings()
    }

    #[inline]
    pub(crate) fn is_timeless(&self) -> bool {
        self.timeless
    }

    /// The time, if it is needed.
    #[inline]
    pub(crate) fn now(&self) -> Nanos {
        if self.timeless { 0 } else { self.timeline.now() }
    }

    /// By what counts are divided in `span`.
    pub(crate) fn decay_in(&self, span: Nanos) -> f64 {
        match self.settings().decay.0 {
            Rate::HalfLife(half_life) => (span as f64 / nanos(half_life) as f64).exp2(),
            _ => 1.0,
        }
    }

    /// By what a count that the engine reports must be divided to be true now.
    pub(crate) fn pending_decay(&self) -> f64 {
        self.decayed_until.map_or(1.0, |then| self.decay_in(self.now().saturating_sub(then)))
    }

    /// Brings the counts up to date, and returns the time.
    #[inline]
    pub(crate) fn advance(&mut self) -> Nanos {
        let now = self.now();
        if let Some(then) = self.decayed_until {
            self.engine.age(self.decay_in(now.saturating_sub(then)));
            self.decayed_until = Some(now);
        }
        now
    }

    /// `decay` has been checked.
    pub(crate) fn set_decay(&mut self, decay: Decay) {
        self.advance();
        self.engine.set_decay(decay);
        self.decayed_until = matches!(decay.0, Rate::HalfLife(_)).then(|| self.timeline.now());
        self.timeless &= self.decayed_until.is_none();
    }

    #[cfg(feature = "serde")]
    pub(crate) fn set_deadline(&mut self, slot: Slot, deadline: Deadline) {
        self.timeless &= deadline == Deadline::NONE;
        self.deadlines.set(slot, deadline);
    }

    /// The deadline of an entry that lives until `life`, and is used at `now`.
    pub(crate) fn deadline(&self, life: Nanos, now: Nanos) -> Deadline {
        Deadline { life, due: life.min(after(now, self.settings().time_to_idle)) }
    }

    /// The slot of `key`, unless it has expired. No access.
    #[inline]
    pub(crate) fn peek<Q: Eq + ?Sized>(&self, hash: KeyHash, key: &Q) -> Option<Slot>
    where
        K: Borrow<Q>,
    {
        self.engine
            .store
            .find(hash, key)
            .filter(|&slot| !self.deadlines.get(slot).has_passed(self.now()))
    }

    pub(crate) fn iter(&self) -> Iter<'_, K, V> {
        Iter::new(&self.engine.store, &self.deadlines, self.now())
    }

    pub(crate) fn count<Q: Eq + ?Sized>(&self, hash: KeyHash, key: &Q) -> Option<f64>
    where
        K: Borrow<Q>,
    {
        let cached = self.engine.store.find(hash, key).map(|slot| self.engine.count_at(slot));
        Some(cached.or_else(|| self.engine.count_in_history(hash))? / self.pending_decay())
    }

    pub(crate) fn validate(&self) {
        self.engine.validate();
        self.deadlines.validate(|slot| self.engine.store.get(slot).is_some());
    }

    fn take_out(&mut self, slot: Slot) -> Entry<K, V> {
        self.deadlines.set(slot, Deadline::NONE);
        self.engine.remove(slot)
    }

    fn remove_slot(&mut self, slot: Slot) -> Entry<K, V> {
        self.engine.tally.removes += 1;
        self.take_out(slot)
    }

    fn expire(&mut self, slot: Slot, out: &mut Departures<K, V>) {
        self.engine.tally.expirations += 1;
        let Entry { key, value, .. } = self.take_out(slot);
        out.push(key, value, Cause::Expired);
    }

    /// Clears up to `most` expired entries, and says whether there was one.
    pub(crate) fn sweep(&mut self, now: Nanos, most: usize, out: &mut Departures<K, V>) -> bool {
        let mut cleared = 0;
        while cleared < most
            && let Some(slot) = self.deadlines.next_expired(now)
        {
            self.expire(slot, out);
            cleared += 1;
        }
        cleared > 0
    }

    /// Begins a call on `key`: clears it if it has expired, and a few others. Returns the time.
    fn begin<Q: Eq + ?Sized>(&mut self, hash: KeyHash, key: &Q, out: &mut Departures<K, V>) -> Nanos
    where
        K: Borrow<Q>,
    {
        let now = self.advance();
        if self.sweep(now, SWEEP, out)
            && let Some(slot) = self.engine.store.find(hash, key)
            && self.deadlines.get(slot).has_passed(now)
        {
            self.expire(slot, out);
        }
        now
    }

    /// A counted look-up. For `ANNOUNCE`, see [`Engine::get`].
    pub(crate) fn get<const ANNOUNCE: bool, Q: Eq + ?Sized>(
        &mut self,
        hash: KeyHash,
        key: &Q,
        out: &mut Departures<K, V>,
    ) -> Option<Slot>
    where
        K: Borrow<Q>,
    {
        let now = self.begin(hash, key, out);
        let slot = self.engine.get::<ANNOUNCE, Q>(hash, key)?.0;
        self.deadlines.set(slot, self.deadline(self.deadlines.get(slot).life, now));
        Some(slot)
    }

    pub(crate) fn put(
        &mut self,
        entry: (KeyHash, K, V),
        charge: Charge,
        time_to_live: Option<Duration>,
        out: &mut Departures<K, V>,
    ) -> Put<K, V>
    where
        K: Eq,
    {
        self.timeless &= time_to_live.is_none();
        let now = self.begin(entry.0, &entry.1, out);
        let cached = self.engine.find_for_insert(entry.0, &entry.1);
        // The expired give up their room first. The key's own entry is not among them.
        while !self.engine.fits(cached, charge) && self.sweep(now, 1, out) {}
        let put = self.engine.put(cached, entry, charge, |slot, victim| {
            self.deadlines.set(slot, Deadline::NONE);
            out.push(victim.key, victim.value, Cause::Evicted);
        });
        if let Some(old) = cached.filter(|old| put.placed.as_ref().ok() != Some(old)) {
            self.deadlines.set(old, Deadline::NONE);
        }
        if let Ok(slot) = put.placed {
            let life = after(now, time_to_live.or(self.settings().time_to_live));
            self.deadlines.set(slot, self.deadline(life, now));
        }
        put
    }

    pub(crate) fn remove<Q: Eq + ?Sized>(
        &mut self,
        hash: KeyHash,
        key: &Q,
        out: &mut Departures<K, V>,
    ) -> Option<Entry<K, V>>
    where
        K: Borrow<Q>,
    {
        self.begin(hash, key, out);
        let slot = self.engine.store.find(hash, key)?;
        Some(self.remove_slot(slot))
    }

    /// Clears all expired entries.
    pub(crate) fn purge(&mut self, out: &mut Departures<K, V>) {
        let now = self.advance();
        self.sweep(now, usize::MAX, out);
    }

    pub(crate) fn retain(
        &mut self,
        mut keep: impl FnMut(&K, &mut V) -> bool,
        out: &mut Departures<K, V>,
    ) {
        self.purge(out);
        for slot in 0..self.engine.store.by_slot().len() as Slot {
            if self.engine.store.get(slot).is_some() {
                let entry = &mut self.engine.store[slot];
                if !keep(&entry.key, &mut entry.value) {
                    let Entry { key, value, .. } = self.remove_slot(slot);
                    out.push(key, value, Cause::Removed);
                }
            }
        }
    }

    /// Hands over all entries that have not expired, and forgets history.
    pub(crate) fn take_all(&mut self, out: &mut Departures<K, V>) -> Store<K, V> {
        self.purge(out);
        self.deadlines = Deadlines::default();
        self.engine.take_all()
    }

    /// Gives up one entry: an expired one if there is one. Says whether there was any.
    pub(crate) fn make_room(&mut self, out: &mut Departures<K, V>) -> bool {
        let now = self.advance();
        if self.sweep(now, 1, out) {
            return true;
        }
        let Some((slot, Entry { key, value, .. })) = self.engine.evict() else { return false };
        self.deadlines.set(slot, Deadline::NONE);
        out.push(key, value, Cause::Evicted);
        true
    }

    /// Gives back the memory of slots that a smaller capacity will not need.
    pub(crate) fn compact(&mut self) {
        if let Some(old_slots) = self.engine.compact() {
            let old = std::mem::take(&mut self.deadlines);
            (0..)
                .zip(old_slots)
                .for_each(|(slot, old_slot)| self.deadlines.set(slot, old.get(old_slot)));
        }
    }
}
