//! The engine with a clock.

use std::borrow::Borrow;

use pqueue_core::{Order, Slot};

use crate::builder::Settings;
use crate::clock::{Nanos, Timeline, nanos};
use crate::decay::Rate;
use crate::engine::{Charge, Engine, Put};
use crate::hash::KeyHash;
use crate::{Count, Decay};

pub(crate) struct Timed<K, V, O> {
    pub(crate) engine: Engine<K, V, O>,
    pub(crate) timeline: Timeline,
    /// Until when the counts have been decayed, if they decay in real time.
    decayed_until: Option<Nanos>,
}

impl<K, V, O: Order<Priority = Count>> Timed<K, V, O> {
    pub(crate) fn new(engine: Engine<K, V, O>, timeline: Timeline) -> Self {
        let mut timed = Self { engine, timeline, decayed_until: None };
        timed.set_decay(timed.settings().decay);
        timed
    }

    pub(crate) fn settings(&self) -> &Settings {
        self.engine.settings()
    }

    /// Whether no call needs the clock.
    #[inline]
    pub(crate) fn is_timeless(&self) -> bool {
        self.decayed_until.is_none()
    }

    /// The time, if it is needed.
    fn now(&self) -> Nanos {
        if self.is_timeless() { 0 } else { self.timeline.now() }
    }

    /// By what the counts have yet to be divided at `now`.
    fn decay_due(&self, now: Nanos) -> f64 {
        match (self.settings().decay.0, self.decayed_until) {
            (Rate::HalfLife(half_life), Some(then)) => {
                (now.saturating_sub(then) as f64 / nanos(half_life) as f64).exp2()
            }
            _ => 1.0,
        }
    }

    /// By what a count that the engine reports must be divided to be true now.
    pub(crate) fn pending_decay(&self) -> f64 {
        self.decay_due(self.now())
    }

    /// Brings the counts up to date, and returns the time.
    fn advance(&mut self) -> Nanos {
        let now = self.now();
        if self.decayed_until.is_some() {
            self.engine.age(self.decay_due(now));
            self.decayed_until = Some(now);
        }
        now
    }

    /// `decay` has been checked.
    pub(crate) fn set_decay(&mut self, decay: Decay) {
        self.advance();
        self.engine.set_decay(decay);
        self.decayed_until = matches!(decay.0, Rate::HalfLife(_)).then(|| self.timeline.now());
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
    }

    /// A counted look-up.
    pub(crate) fn get<Q: Eq + ?Sized>(&mut self, hash: KeyHash, key: &Q) -> Option<Slot>
    where
        K: Borrow<Q>,
    {
        self.advance();
        Some(self.engine.get(hash, key)?.0)
    }

    pub(crate) fn put(&mut self, entry: (KeyHash, K, V), charge: Charge) -> Put<K, V>
    where
        K: Eq,
    {
        self.advance();
        let mut evicted = Vec::new();
        let cached = self.engine.find_for_insert(entry.0, &entry.1);
        self.engine.put(cached, entry, charge, |_, victim| evicted.push(victim))
    }
}
