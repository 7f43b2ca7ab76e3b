//! Runs a log on an exact, stable queue, to learn which call each of its operations is.

use std::collections::BTreeSet;

use pqueue_binheap::HeapOrder;
use pqueue_core::Order;

use super::log::{Log, Operation};
use super::names::Verb;
use super::options::{First, Repeated};
use super::remarks::{Remark, Remarks};
use crate::call_trace::{Call, CallTrace};

/// A log under one reading of it.
pub(super) struct Replay {
    pub(super) call_trace: CallTrace,
    pub(super) remarks: Remarks,
    /// The lines that push a key which is in the queue.
    pub(super) repeats: Vec<u64>,
    /// How many pulls and peeks find the queue empty without saying so. The log's last operation
    /// does not count, since a loop may end that way.
    pub(super) idle_reads: usize,
}

/// Where and why a log cannot be read in some way.
pub(super) struct Contradiction {
    pub(super) line: u64,
    pub(super) cause: &'static str,
}

/// An entry's key in the log and the bits of its priority. Entries without keys share one.
type Entry = (u32, u64);

/// A key of the call trace is called a slot here, since a key of the log may need several.
struct Model {
    first: First,
    repeated: Repeated,
    queue: HeapOrder<f64>,
    queued: BTreeSet<(Entry, u32)>,
    /// The entry in each slot, or the last one that was.
    entries: Vec<Entry>,
    /// For each key of the log, the slots that it has left.
    vacant: Vec<Vec<u32>>,
    replay: Replay,
}

pub(super) fn replay(log: &Log, first: First, repeated: Repeated) -> Result<Replay, Contradiction> {
    let mut model = Model {
        first,
        repeated,
        queue: HeapOrder::default(),
        queued: BTreeSet::new(),
        entries: Vec::new(),
        vacant: vec![Vec::new(); log.keys + 1],
        replay: Replay {
            call_trace: CallTrace::default(),
            remarks: log.remarks.clone(),
            repeats: Vec::new(),
            idle_reads: 0,
        },
    };
    for (at, operation) in log.operations.iter().enumerate() {
        let is_idle =
            operation.verb.reads_top() && !operation.finds_nothing && model.queued.is_empty();
        model.replay.idle_reads += usize::from(is_idle && at + 1 < log.operations.len());
        model
            .apply(operation, log)
            .map_err(|cause| Contradiction { line: operation.line, cause })?;
    }
    model.replay.call_trace.keys = model.entries.len();
    Ok(model.replay)
}

impl Model {
    fn apply(&mut self, operation: &Operation, log: &Log) -> Result<(), &'static str> {
        let &Operation { line, verb, finds_nothing, .. } = operation;
        let named = operation.key.filter(|_| !log.is_keyless);
        let key = named.unwrap_or(log.keys as u32);
        let sign = if self.first == First::Highest { -1.0 } else { 1.0 };
        // Adding 0 turns -0 into 0.
        let bits = operation.priority.map(|priority| (sign * priority + 0.0).to_bits());
        match verb {
            Verb::Set if log.is_keyless => return Err("a set needs pushes that have keys"),
            Verb::Push | Verb::Set => {
                let entry = (key, bits.expect("a push or set has a priority"));
                let slots = Vec::from_iter(self.slots(key, None).take(2));
                match (verb, slots.is_empty()) {
                    (Verb::Push, false) if !log.is_keyless => self.replay.repeats.push(line),
                    (Verb::Set, true) => self.replay.remarks.note(Remark::SetOfAbsent, line),
                    _ => {}
                }
                let adds = verb == Verb::Push && self.repeated == Repeated::Duplicate;
                match slots[..] {
                    [slot] if !adds => self.set(slot, entry),
                    [_, _] if !adds => return Err("the set names a key that has several entries"),
                    _ => self.push(entry),
                }
            }
            Verb::Remove => {
                let exact = bits.and_then(|bits| self.slots(key, Some(bits)).next());
                let slots = match exact {
                    Some(slot) => vec![slot],
                    None if log.is_keyless => return Err("the remove names no queued priority"),
                    None => self.slots(key, None).collect(),
                };
                if slots.is_empty() {
                    self.replay.remarks.note(Remark::RemoveOfAbsent, line);
                }
                slots.into_iter().for_each(|slot| self.take(slot, Call::Remove(slot)));
            }
            Verb::Clear => {
                while let Some(slot) = self.queue.first() {
                    self.take(slot, Call::Remove(slot));
                }
            }
            Verb::Pull | Verb::Peek => match self.queue.first() {
                // A key that was never queued, such as -1, may be the log's way to say so.
                None if named
                    .map_or(bits.is_some(), |key| !self.vacant[key as usize].is_empty()) =>
                {
                    return Err("it names an entry, but the queue is empty");
                }
                None => self.replay.remarks.note(Remark::Empty, line),
                Some(_) if finds_nothing => {
                    return Err("it finds nothing, but the queue has entries");
                }
                Some(top) => self.read_top(verb, top, named, bits)?,
            },
        }
        Ok(())
    }

    fn read_top(
        &mut self,
        verb: Verb,
        top: u32,
        key: Option<u32>,
        bits: Option<u64>,
    ) -> Result<(), &'static str> {
        let (top_key, top_bits) = self.entries[top as usize];
        let found = match key {
            Some(key) if key != top_key => self.slots(key, Some(top_bits)).next(),
            _ => Some(top),
        };
        let found = found.filter(|_| bits.is_none_or(|bits| bits == top_bits));
        let found = found.ok_or("it names an entry that is not at the top")?;
        if verb == Verb::Peek {
            self.replay.call_trace.calls.push(Call::Peek);
            return Ok(());
        }
        // The log's queue may break a tie another way. The two entries then trade slots.
        let entry = self.entries[found as usize];
        self.fill(found, (top_key, top_bits));
        self.fill(top, entry);
        self.take(top, Call::Pull);
        Ok(())
    }

    /// The slots of the entries of `key`, at one priority or at any.
    fn slots(&self, key: u32, bits: Option<u64>) -> impl Iterator<Item = u32> {
        let (low, high) = ((key, bits.unwrap_or(0)), (key, bits.unwrap_or(u64::MAX)));
        self.queued.range((low, 0)..=(high, u32::MAX)).map(|&(_, slot)| slot)
    }

    fn fill(&mut self, slot: u32, entry: Entry) {
        self.queued.remove(&(std::mem::replace(&mut self.entries[slot as usize], entry), slot));
        self.queued.insert((entry, slot));
    }

    fn push(&mut self, entry: Entry) {
        let slot = self.vacant[entry.0 as usize].pop().unwrap_or_else(|| {
            self.entries.push(entry);
            self.entries.len() as u32 - 1
        });
        self.fill(slot, entry);
        self.queue.insert(slot, f64::from_bits(entry.1));
        let call_trace = &mut self.replay.call_trace;
        call_trace.calls.push(Call::Push(slot, f64::from_bits(entry.1)));
        call_trace.peak = call_trace.peak.max(self.queue.len());
    }

    fn set(&mut self, slot: u32, entry: Entry) {
        self.fill(slot, entry);
        self.queue.update(slot, f64::from_bits(entry.1));
        self.replay.call_trace.calls.push(Call::Set(slot, f64::from_bits(entry.1)));
    }

    fn take(&mut self, slot: u32, call: Call) {
        let entry = self.entries[slot as usize];
        self.queue.remove(slot);
        self.queued.remove(&(entry, slot));
        self.vacant[entry.0 as usize].push(slot);
        self.replay.call_trace.calls.push(call);
    }
}
