//! Replays recorded calls on an empty queue. An operation is a call.
//!
//! A peer may pull another key of the same priority than the recording did, after which the later
//! calls would not fit it. So it first makes an untimed dry run, in which the two keys of each such
//! tie swap names for the rest of the recording. It then gets calls of the same kinds and
//! priorities as ours.

use super::subject::{Names, Subject};
use super::whole::{Job, Whole};
use crate::reference_trace::{Kind, ReferenceTrace, Step};
use crate::suites::bench::Bench;

/// A shorter recording is replayed on several queues, so that reading the clock is lost in it.
const LEAST_CALLS: usize = 1_024;

type Answers = Vec<Option<(u32, f64)>>;

/// All that is compiled for each queue.
trait Replayer {
    /// Adds an answer for each pull and peek.
    fn play(&mut self, steps: &[Step], answers: &mut Answers);
    fn rest(&mut self) -> Vec<(u32, f64)>;
}

struct Named<S: Subject> {
    queue: S,
    /// Empty if no entry is ever moved or removed, as nobody would keep handles then.
    names: Names<S>,
}

impl<S: Subject> Replayer for Named<S> {
    fn play(&mut self, steps: &[Step], answers: &mut Answers) {
        let Self { queue, names } = self;
        for &Step { kind, key, priority } in steps {
            match kind {
                Kind::Push => names.keep(key, queue.push(key, priority)),
                Kind::Set => _ = queue.change(names.of(key), priority),
                Kind::Remove => _ = queue.remove(names.of(key)),
                Kind::Pull => answers.push(queue.pull()),
                Kind::Peek => answers.push(queue.peek()),
            }
        }
    }

    fn rest(&mut self) -> Vec<(u32, f64)> {
        self.queue.items()
    }
}

/// Makes an empty queue, given the number of keys and the number of names to allocate.
type Make = fn(usize, usize) -> Box<dyn Replayer>;

struct Replay {
    make: Make,
    reference: ReferenceTrace,
    names: usize,
    is_stable: bool,
    rest: Vec<(u32, f64)>,
    rounds: Vec<(Box<dyn Replayer>, Answers)>,
}

pub(super) fn boxed<S: Subject>(reference: ReferenceTrace) -> Box<dyn Bench> {
    let make: Make =
        |keys, names| Box::new(Named { queue: S::empty(keys), names: Names::new(names) });
    Box::new(Whole(Replay::new(make, reference, S::STABLE)))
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
fn rest_after(reference: &ReferenceTrace) -> Vec<(u32, f64)> {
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
        let names = if reference.needs().moves { reference.keys } else { 0 };
        if !is_stable {
            let replayer = make(reference.keys, names);
            follow_ties(&mut reference, replayer);
        }
        let round = |_| (make(0, 0), Answers::with_capacity(reference.steps.len()));
        let rounds = (0..LEAST_CALLS.div_ceil(reference.steps.len())).map(round).collect();
        Self { make, rest: rest_after(&reference), reference, names, is_stable, rounds }
    }
}

impl Job for Replay {
    fn operations(&self) -> usize {
        self.rounds.len() * self.reference.steps.len()
    }

    fn reset(&mut self) {
        for (replayer, answers) in &mut self.rounds {
            *replayer = (self.make)(self.reference.keys, self.names);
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
            let mut rest = replayer.rest();
            rest.sort_unstable_by_key(|&(key, _)| key);
            assert!(rest == self.rest, "wrong answer: other entries are left");
        }
    }
}
