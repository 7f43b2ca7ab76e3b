//! A call trace with the answers that an exact, stable queue gives. It is kept in a file that a
//! measuring process reads quickly.

use std::collections::BTreeSet;
use std::path::Path;

use anyhow::{Context, Result, ensure};

use crate::call_trace::{Call, CallTrace};
use crate::u64_file;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Kind {
    Push,
    Set,
    Remove,
    Pull,
    Peek,
}

/// A call. The key and priority of a pull or a peek are its answer.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Step {
    pub(crate) kind: Kind,
    pub(crate) key: u32,
    pub(crate) priority: f64,
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct ReferenceTrace {
    /// There is always at least one step.
    pub(crate) steps: Vec<Step>,
    /// Every key is below this.
    pub(crate) keys: usize,
}

/// What a queue must offer, beyond pushes and pulls.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Needs {
    pub(crate) moves: bool,
    pub(crate) peeks: bool,
    /// Priorities that are negative, or below one that was pulled before.
    pub(crate) any_priority: bool,
}

/// A number that is ordered as `priority` is. The two zeros are equal.
fn ordinal(priority: f64) -> i64 {
    let magnitude = priority.abs().to_bits() as i64;
    if priority < 0.0 { -magnitude } else { magnitude }
}

impl ReferenceTrace {
    /// Finds the answers, with a tree that shares no code with the queues.
    pub(crate) fn new(call_trace: &CallTrace) -> Result<Self> {
        ensure!(!call_trace.calls.is_empty(), "there are no calls");
        // For each key, this holds its priority and the number of the call that set it.
        let mut latest = vec![(0.0, 0); call_trace.keys];
        let mut order = BTreeSet::new();
        let mut steps = Vec::with_capacity(call_trace.calls.len());
        for (number, &call) in call_trace.calls.iter().enumerate() {
            let top = || order.first().map(|&(_, _, key)| key).context("the queue is empty");
            let (kind, key, new) = match call {
                Call::Push(key, priority) => (Kind::Push, key, Some(priority)),
                Call::Set(key, priority) => (Kind::Set, key, Some(priority)),
                Call::Remove(key) => (Kind::Remove, key, None),
                Call::Pull => (Kind::Pull, top()?, None),
                Call::Peek => (Kind::Peek, top()?, None),
            };
            let (old, since) = latest[key as usize];
            if matches!(kind, Kind::Set | Kind::Remove | Kind::Pull) {
                order.remove(&(ordinal(old), since, key));
            }
            if let Some(priority) = new {
                order.insert((ordinal(priority), number, key));
                latest[key as usize] = (priority, number);
            }
            steps.push(Step { kind, key, priority: new.unwrap_or(old) });
        }
        Ok(Self { steps, keys: call_trace.keys })
    }

    pub(crate) fn needs(&self) -> Needs {
        let (mut needs, mut floor) = (Needs::default(), 0.0);
        for &Step { kind, priority, .. } in &self.steps {
            needs.moves |= matches!(kind, Kind::Set | Kind::Remove);
            needs.peeks |= kind == Kind::Peek;
            needs.any_priority |= priority.is_sign_negative() || priority < floor;
            if kind == Kind::Pull {
                floor = priority;
            }
        }
        needs
    }

    pub(crate) fn write(&self, file: &Path) -> Result<()> {
        let numbers = |s: &Step| [(s.kind as u64) << 32 | u64::from(s.key), s.priority.to_bits()];
        let steps = self.steps.iter().flat_map(numbers);
        u64_file::write(file, &[self.keys as u64].into_iter().chain(steps).collect::<Vec<_>>())
    }

    pub(crate) fn read(file: &Path) -> Result<Self> {
        use Kind::*;
        let numbers = u64_file::read(file)?;
        let (&keys, steps) = numbers.split_first().context("the file of calls is empty")?;
        let step = |&[call, bits]: &[u64; 2]| Step {
            kind: [Push, Set, Remove, Pull, Peek][(call >> 32) as usize],
            key: call as u32,
            priority: f64::from_bits(bits),
        };
        Ok(Self { steps: steps.as_chunks().0.iter().map(step).collect(), keys: keys as usize })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use Call::*;

    fn reference(calls: &[Call]) -> ReferenceTrace {
        ReferenceTrace::new(&CallTrace { calls: calls.to_vec(), keys: 3, peak: 3 }).unwrap()
    }

    #[test]
    fn answers_are_stable_and_survive_the_file() {
        let reference = reference(&[
            Push(0, 0.0),
            Push(1, -0.0),
            Push(2, -1.0),
            Peek,
            Remove(2),
            Set(0, 0.0),
            Pull,
            Pull,
        ]);
        let keys: Vec<u32> = reference.steps.iter().map(|step| step.key).collect();
        assert_eq!(keys, [0, 1, 2, 2, 2, 0, 1, 0]);
        let file = tempfile::NamedTempFile::new().unwrap();
        reference.write(file.path()).unwrap();
        assert_eq!(ReferenceTrace::read(file.path()).unwrap(), reference);
    }

    #[test]
    fn a_priority_below_a_pulled_one_is_not_monotone() {
        let needs = |last| reference(&[Push(0, 2.0), Pull, Push(0, last)]).needs();
        assert_eq!(needs(2.0), Needs::default());
        assert!(needs(1.0).any_priority && reference(&[Push(0, -0.0)]).needs().any_priority);
    }
}
