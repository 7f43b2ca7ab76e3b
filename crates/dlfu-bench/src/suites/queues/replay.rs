//! Replays recorded calls on an empty queue. An operation is a call.
//!
//! A peer may pull another key of the same priority than the recording did, after which the later
//! calls would not fit it. So it first makes an untimed dry run, in which the two keys of each such
//! tie swap names for the rest of the recording. It then gets calls of the same kinds and
//! priorities as ours.

use super::subject::{Handles, Subject};
use super::whole::{Job, JobBench};
use crate::reference_trace::{Kind, ReferenceTrace, Step};
use crate::suites::bench::Bench;

/// A shorter recording is replayed on several queues, so that reading the clock is lost in it.
const LEAST_CALLS: usize = 1_024;

type Answers = Vec<Option<(u32, f64)>>;

/// All that is compiled for each queue.
trait Replayer {
    /// Adds an answer for each pull and peek.
    fn play(&mut self, steps: &[Step], answers: &mut Answers);
    fn remaining(&mut self) -> Vec<(u32, f64)>;
}

struct WithHandles<S: Subject> {
    queue: S,
    /// Empty if no entry is ever moved or removed, as nobody would keep handles then.
    handles: Handles<S>,
}

impl<S: Subject> Replayer for WithHandles<S> {
    fn play(&mut self, steps: &[Step], answers: &mut Answers) {
        let Self { queue, handles } = self;
        for &Step { kind, key, priority } in steps {
            match kind {
                Kind::Push => handles.keep(key, queue.push(key, priority)),
                Kind::Set => _ = queue.change(handles.of(key), priority),
                Kind::Remove => _ = queue.remove(handles.of(key)),
                Kind::Pull => answers.push(queue.pull()),
                Kind::Peek => answers.push(queue.peek()),
            }
        }
    }

    fn remaining(&mut self) -> Vec<(u32, f64)> {
        self.queue.items()
    }
}

/// Makes an empty queue, given the number of keys and the number of handles to allocate.
type Make = fn(usize, usize) -> Box<dyn Replayer>;

struct Replay {
    make: Make,
    reference: ReferenceTrace,
    handles: usize,
    is_stable: bool,
    remaining: Vec<(u32, f64)>,
    rounds: Vec<(Box<dyn Replayer>, Answers)>,
}

pub(super) fn boxed<S: Subject>(reference: ReferenceTrace) -> Box<dyn Bench> {
    let make: Make = |keys, handles| {
        Box::new(WithHandles { queue: S::empty(keys), handles: Handles::new(handles) })
    };
    Box::new(JobBench(Replay::new(make, reference, S::STABLE)))
}

/// Renames the keys of `reference` to follow the ties of `replayer`.
fn follow_ties(reference: &mut ReferenceTrace, mut replayer: Box<dyn Replayer>) {
    let mut alias: Vec<u32> = (0..reference.keys as u32).collect();
    let (mut original, mut answers) = (alias.clone(), Answers::new());
    for step in &mut reference.steps {
        let key = step.key as usize;
        step.key = alias[key];
        replayer.play(&[*step], &mut answers);
        if let (Kind::Pull, Some(Some((pulled, _)))) = (step.kind, answers.pop()) {
            alias.swap(key, original[pulled as usize] as usize);
            original.swap(step.key as usize, pulled as usize);
            step.key = pulled;
        }
    }
}

/// The entries that are left after `reference`, by key. Panics if it pulls what it does not hold.
fn remaining_after(reference: &ReferenceTrace) -> Vec<(u32, f64)> {
    let mut held = vec![None; reference.keys];
    for step in &reference.steps {
        let held = &mut held[step.key as usize];
        match step.kind {
            Kind::Push | Kind::Set => *held = Some(step.priority),
            Kind::Remove => *held = None,
            Kind::Pull => assert!(held.take() == Some(step.priority), "wrong answer: not the top"),
            Kind::Peek => {}
        }
    }
    (0..).zip(held).filter_map(|(key, priority)| Some((key, priority?))).collect()
}

impl Replay {
    fn new(make: Make, mut reference: ReferenceTrace, is_stable: bool) -> Self {
        let handles = if reference.needs().moves { reference.keys } else { 0 };
        if !is_stable {
            let replayer = make(reference.keys, handles);
            follow_ties(&mut reference, replayer);
        }
        let round = |_| (make(0, 0), Answers::with_capacity(reference.steps.len()));
        let rounds = (0..LEAST_CALLS.div_ceil(reference.steps.len())).map(round).collect();
        Self { make, remaining: remaining_after(&reference), reference, handles, is_stable, rounds }
    }
}

impl Job for Replay {
    fn operations(&self) -> usize {
        self.rounds.len() * self.reference.steps.len()
    }

    fn reset(&mut self) {
        for (replayer, answers) in &mut self.rounds {
            *replayer = (self.make)(self.reference.keys, self.handles);
            answers.clear();
        }
    }

    fn run(&mut self) {
        for (replayer, answers) in &mut self.rounds {
            replayer.play(&self.reference.steps, answers);
        }
    }

    fn check(&mut self) {
        for (replayer, answers) in &mut self.rounds {
            let asking =
                self.reference.steps.iter().filter(|s| matches!(s.kind, Kind::Pull | Kind::Peek));
            for (step, answer) in asking.zip(answers) {
                let (key, priority) = answer.expect("wrong answer: an entry is missing");
                let may_tie = step.kind == Kind::Peek && !self.is_stable;
                let is_right = priority == step.priority && (key == step.key || may_tie);
                assert!(is_right, "wrong answer: not the top");
            }
            let mut remaining = replayer.remaining();
            remaining.sort_unstable_by_key(|&(key, _)| key);
            assert!(remaining == self.remaining, "wrong answer: other entries are left");
        }
    }
}
