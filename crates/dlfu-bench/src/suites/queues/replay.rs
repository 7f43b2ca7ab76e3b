//! Replays recorded calls on an empty queue. An operation is a call.
//!
//! A peer may pull another key of the same priority than the recording did, after which the later
//! calls would not fit it. So it is rehearsed off the clock, and at each such tie the two keys trade
//! names for the rest of the recording. It then gets calls of the same kinds and priorities as ours.

use super::subject::{Names, Subject};
use super::whole::{Job, Whole};
use crate::suites::bench::Bench;
use crate::tape::{Kind, Step, Tape};

/// A shorter recording is replayed on several queues, so that reading the clock is lost in it.
const LEAST_CALLS: usize = 1_024;

type Answers = Vec<Option<(u32, f64)>>;

/// All that is compiled for each queue.
trait Player {
    /// Adds an answer for each pull and peek.
    fn play(&mut self, steps: &[Step], answers: &mut Answers);
    fn rest(&mut self) -> Vec<(u32, f64)>;
}

struct Named<S: Subject> {
    queue: S,
    /// Empty if no entry is ever moved or removed, as nobody would keep handles then.
    names: Names<S>,
}

impl<S: Subject> Player for Named<S> {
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

/// Makes an empty queue for so many keys, and room for so many names.
type Make = fn(usize, usize) -> Box<dyn Player>;

struct Replay {
    make: Make,
    tape: Tape,
    names: usize,
    is_stable: bool,
    rest: Vec<(u32, f64)>,
    rounds: Vec<(Box<dyn Player>, Answers)>,
}

pub(super) fn boxed<S: Subject>(tape: Tape) -> Box<dyn Bench> {
    let make: Make =
        |keys, names| Box::new(Named { queue: S::empty(keys), names: Names::new(names) });
    Box::new(Whole(Replay::new(make, tape, S::STABLE)))
}

/// Renames the keys of `tape` to follow the ties of `player`.
fn rehearse(tape: &mut Tape, mut player: Box<dyn Player>) {
    let mut alias: Vec<u32> = (0..tape.keys as u32).collect();
    let (mut original, mut answers) = (alias.clone(), Answers::new());
    for step in &mut tape.steps {
        let key = step.key as usize;
        step.key = alias[key];
        player.play(&[*step], &mut answers);
        if let (Kind::Pull, Some(Some((pulled, _)))) = (step.kind, answers.pop()) {
            alias.swap(key, original[pulled as usize] as usize);
            original.swap(step.key as usize, pulled as usize);
            step.key = pulled;
        }
    }
}

/// The entries that are left after `tape`, by key. Panics if it pulls what it does not hold.
fn rest_after(tape: &Tape) -> Vec<(u32, f64)> {
    let mut held = vec![None; tape.keys];
    for step in &tape.steps {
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
    fn new(make: Make, mut tape: Tape, is_stable: bool) -> Self {
        let names = if tape.needs().moves { tape.keys } else { 0 };
        if !is_stable {
            let player = make(tape.keys, names);
            rehearse(&mut tape, player);
        }
        let round = |_| (make(0, 0), Answers::with_capacity(tape.steps.len()));
        let rounds = (0..LEAST_CALLS.div_ceil(tape.steps.len())).map(round).collect();
        Self { make, rest: rest_after(&tape), tape, names, is_stable, rounds }
    }
}

impl Job for Replay {
    fn operations(&self) -> usize {
        self.rounds.len() * self.tape.steps.len()
    }

    fn reset(&mut self) {
        for (player, answers) in &mut self.rounds {
            *player = (self.make)(self.tape.keys, self.names);
            answers.clear();
        }
    }

    fn run(&mut self) {
        for (player, answers) in &mut self.rounds {
            player.play(&self.tape.steps, answers);
        }
    }

    fn check(&mut self) {
        for (player, answers) in &mut self.rounds {
            let asking =
                self.tape.steps.iter().filter(|s| matches!(s.kind, Kind::Pull | Kind::Peek));
            for (step, answer) in asking.zip(answers) {
                let (key, priority) = answer.expect("wrong answer: an entry is missing");
                let may_tie = step.kind == Kind::Peek && !self.is_stable;
                let is_right = priority == step.priority && (key == step.key || may_tie);
                assert!(is_right, "wrong answer: not the top");
            }
            let mut rest = player.rest();
            rest.sort_unstable_by_key(|&(key, _)| key);
            assert!(rest == self.rest, "wrong answer: other entries are left");
        }
    }
}
