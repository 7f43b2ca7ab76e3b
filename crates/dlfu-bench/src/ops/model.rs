//! Runs a log on an exact, stable queue, to learn which call each of its operations is.

use anyhow::{Result, ensure};
use pqueue_binheap::HeapOrder;
use pqueue_core::Order;

use super::names::Verb;
use super::priority::floats;
use super::remarks::{Remark, Remarks};
use super::rows::{Log, Operation};
use crate::call_trace::{Call, CallTrace};

pub(super) fn replay(log: Log, remarks: &mut Remarks) -> Result<CallTrace> {
    ensure!(!log.operations.is_empty(), "there are no operations in it");
    ensure!(log.keys > 0, "nothing is ever pushed");
    let (priorities, merged) = floats(&log.priorities);
    let mut priorities = priorities.into_iter().enumerate();
    let mut queue = HeapOrder::<f64>::default();
    let mut call_trace = CallTrace { keys: log.keys, ..CallTrace::default() };
    for Operation { line, verb, key } in log.operations {
        let mut note = |remark| remarks.note(remark, line);
        match verb {
            Verb::Push | Verb::Set => {
                let (key, (index, priority)) =
                    key.zip(priorities.next()).expect("a push or set has a key and a priority");
                if merged == Some(index) {
                    note(Remark::Ranked);
                }
                let was_present = queue.update(key, priority).is_some();
                match (verb, was_present) {
                    (Verb::Push, true) => note(Remark::PushOfPresent),
                    (Verb::Set, false) => note(Remark::SetOfAbsent),
                    _ => {}
                }
                if was_present {
                    call_trace.calls.push(Call::Set(key, priority));
                } else {
                    queue.insert(key, priority);
                    call_trace.calls.push(Call::Push(key, priority));
                    call_trace.peak = call_trace.peak.max(queue.len());
                }
            }
            Verb::Remove => match key.filter(|&key| queue.remove(key).is_some()) {
                Some(key) => call_trace.calls.push(Call::Remove(key)),
                None => note(Remark::RemoveOfAbsent),
            },
            Verb::Pull | Verb::Peek => {
                let Some(top) = queue.first() else {
                    note(Remark::Empty);
                    continue;
                };
                if key.is_some_and(|key| key != top) {
                    note(Remark::OtherTop);
                }
                if verb == Verb::Pull {
                    queue.pop_first();
                }
                call_trace.calls.push(if verb == Verb::Pull { Call::Pull } else { Call::Peek });
            }
        }
    }
    Ok(call_trace)
}
