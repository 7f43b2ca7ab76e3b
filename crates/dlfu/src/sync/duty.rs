//! Ending a load. Storing its value and ending it happen under one lock, so no second one can start.

use std::mem;
use std::ops::Deref;
use std::sync::Arc;

use pqueue_core::Order;

use super::core::Core;
use super::flights::{FlightId, Kind};
use super::shards::State;
use super::signal::{Outcome, Signal};
use crate::Count;
use crate::charge::Charge;
use crate::departures::Departures;
use crate::hash::matching;
use crate::insert_options::InsertOptions;
use crate::shard::Incoming;

/// The duty to end a flight. Dropping it gives the load up, so that a waiter takes over.
pub(super) struct Duty<K, V, O: Order<Priority = Count>, C: Deref<Target = Core<K, V, O>>> {
    core: C,
    id: FlightId,
    stage: Stage<V>,
}

enum Stage<V> {
    Flying,
    /// The flight has ended, and these have yet to hear.
    Owing(Arc<Signal<V>>),
    Done,
}

impl<K, V, O: Order<Priority = Count>, C: Deref<Target = Core<K, V, O>>> Duty<K, V, O, C> {
    #[inline]
    pub(super) fn new(core: C, id: FlightId) -> Self {
        Self { core, id, stage: Stage::Flying }
    }

    /// Takes the flight to be held by no thread.
    pub(super) fn detach(&self) {
        let signal =
            self.core.shards.lock_patiently(self.id.hash).flights.get(self.id).and_then(|flight| {
                flight.kind = Kind::Load;
                flight.signal.take()
            });
        // The former holder may be waiting already, and must look again.
        if let Some(signal) = signal {
            signal.send(Outcome::Abandoned);
        }
    }

    /// Ends the flight without a value.
    #[cold]
    pub(super) fn give_up(&mut self, outcome: Outcome<V>) {
        match mem::replace(&mut self.stage, Stage::Done) {
            Stage::Flying => {
                let flight = self.core.shards.lock_patiently(self.id.hash).flights.end(self.id);
                if let Some(signal) = flight.as_ref().and_then(|flight| flight.signal.as_ref()) {
                    signal.send(outcome);
                }
            }
            Stage::Owing(signal) => signal.send(outcome),
            Stage::Done => {}
        }
    }

    /// Hands `value` to the waiters, and stores it unless the key was written or removed
    /// meanwhile. Says whether it did.
    #[inline]
    pub(super) fn finish(mut self, value: &V, options: InsertOptions) -> bool
    where
        K: Eq,
        V: Clone,
    {
        let Self { id, .. } = self;
        let core = &*self.core;
        let stored = value.clone();
        let hooks = &core.relay.hooks;
        if options.time_to_live.is_some() {
            core.shards.timeline.expect_deadlines();
        }
        // The hooks need the key, and must run unlocked.
        let take_key = || core.shards.lock_patiently(id.hash).flights.get(id)?.key.take();
        let lent_key = if hooks.measures() { take_key() } else { None };
        let (charge, time_to_live, now) = core.scope(id).enter(|| {
            let InsertOptions { cost, time_to_live, .. } = options;
            let (charge, time_to_live) = match &lent_key {
                Some(key) => (
                    hooks.charge(key, &stored, cost),
                    hooks.time_to_live(key, &stored, time_to_live),
                ),
                None => (Charge::unweighed(cost), time_to_live),
            };
            (charge, time_to_live, core.shards.timeline.for_writing())
        });
        let mut out = Departures::new();
        let will_store =
            |state: &mut State<K, V, O>, _| state.flights.get(id).is_some_and(|it| it.doubts == 0);
        let mut writer = core.shards.writer(
            id.hash,
            charge.weight,
            now,
            &mut out,
            will_store,
            |state, now, out| {
                let key = state.flights.get(id)?.key.as_ref().or(lent_key.as_ref())?;
                state.shard.locate(id.hash, matching(key), now, out)
            },
        );
        let flight = writer.state.flights.end(id).expect("only its duty ends a flight");
        self.stage = flight.signal.map_or(Stage::Done, Stage::Owing);
        let key = flight.key.or(lent_key).expect("the key is in one of the two");
        let incoming = Incoming { hash: id.hash, key, value: stored, charge, time_to_live };
        let is_current = !flight.outdated && flight.doubts == 0;
        let stored = if is_current { Ok(writer.put(incoming, &mut out)) } else { Err(incoming) };
        drop(writer);
        if let Stage::Owing(signal) = &self.stage {
            signal.send(Outcome::Loaded(value.clone()));
            self.stage = Stage::Done;
        }
        match stored {
            Ok(put) => drop(core.report_put(put, &mut out)),
            Err(_) => core.relay.report(&mut out),
        }
        is_current
    }
}

impl<K, V, O: Order<Priority = Count>, C: Deref<Target = Core<K, V, O>>> Drop for Duty<K, V, O, C> {
    #[inline]
    fn drop(&mut self) {
        if !matches!(self.stage, Stage::Done) {
            self.give_up(Outcome::Abandoned);
        }
    }
}
