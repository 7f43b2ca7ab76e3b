//! The single operations of the `queue` and `dict` suites.
//!
//! The queue is kept in a steady state, the "hold" model: a new priority is the latest one pulled
//! times a random factor whose logarithm is exponentially distributed. It therefore lands at a
//! uniformly random place, and all that is ever pulled must come in order, which is the check.

use rand::{RngExt, SeedableRng};
use rand_distr::Exp1;
use rand_pcg::Pcg64Mcg;

use super::checksum::Checksum;
use super::subject::{Subject, bytes_per_entry};
use crate::case::Id;
use crate::suites::bench::{Bench, Measurements};

pub(crate) const OPERATIONS: [&str; 8] =
    ["push", "pull", "pull-push", "swap", "change-small", "change-large", "remove", "scale"];

/// Enough operations that reading the clock is lost in them.
const MIN_BATCH: usize = 256;

#[derive(Clone, Copy, PartialEq)]
enum Operation {
    Push,
    Pull,
    PullPush,
    Swap,
    ChangeSmall,
    ChangeLarge,
    Remove,
    Scale,
}

/// The input of one operation, and then its answer.
#[derive(Clone, Copy)]
struct Step<H> {
    handle: Option<H>,
    key: u32,
    /// A priority or a factor.
    input: f64,
    answer: Option<(u32, f64)>,
}

/// One queue, with a record of what it must hold.
struct Instance<S: Subject> {
    queue: S,
    handles: Vec<S::Handle>,
    /// The priority of each key, or NaN if the key is not in the queue.
    priorities: Vec<f64>,
    /// The keys that are not in the queue.
    spare: Vec<u32>,
    /// The latest priority pulled. Nothing in the queue ranks below it.
    floor: f64,
    /// What a queue without keys must hold, in place of `priorities`.
    checksum: Checksum,
    steps: Vec<Step<S::Handle>>,
}

/// A small queue is run as several instances, so that a batch can be long without changing the size
/// of any by much.
pub(super) struct QueueCalls<S: Subject> {
    operation: Operation,
    size: usize,
    per_instance: usize,
    instances: Vec<Instance<S>>,
    rng: Pcg64Mcg,
}

fn factor(rng: &mut Pcg64Mcg) -> f64 {
    rng.sample::<f64, _>(Exp1).exp2()
}

/// Replaces the top with `key`, at the top's priority times `factor`.
#[inline]
fn swap<S: Subject>(queue: &mut S, key: u32, factor: f64) -> Option<(u32, f64)> {
    if !S::PEEKS {
        return queue.pull().inspect(|top| _ = queue.push(key, top.1 * factor));
    }
    let (_, top) = queue.peek()?;
    queue.replace(key, top * factor)
}

impl<S: Subject> Instance<S> {
    fn new(size: usize, spare: usize, rng: &mut Pcg64Mcg) -> Self {
        let mut priorities: Vec<f64> = (0..size).map(|_| factor(rng)).collect();
        let (queue, handles) = S::build(&priorities, size + spare);
        let checksum = Checksum::of(&priorities, S::KEYED);
        priorities.resize(size + spare, f64::NAN);
        let spare = (size as u32..).take(spare).collect();
        Self { queue, handles, priorities, spare, floor: 1.0, checksum, steps: Vec::new() }
    }

    fn prepare(&mut self, operation: Operation, ops: usize, rng: &mut Pcg64Mcg) {
        let size = self.handles.len();
        self.steps.clear();
        while self.steps.len() < ops {
            let mut step = Step { handle: None, key: 0, input: factor(rng), answer: None };
            match operation {
                Operation::Pull | Operation::PullPush => {}
                Operation::Push | Operation::Swap => {
                    step.key = self.spare.pop().expect("there is a spare key for each step");
                    step.input *= if operation == Operation::Push { self.floor } else { 1.0 };
                }
                Operation::ChangeSmall | Operation::ChangeLarge | Operation::Remove => {
                    // A key comes once a batch. Its priority is negated until `check` as a mark.
                    let key = rng.random_range(0..size);
                    let old = self.priorities[key];
                    if old < 0.0 {
                        continue;
                    }
                    self.priorities[key] = -old;
                    (step.handle, step.key) = (Some(self.handles[key]), key as u32);
                    // A small change passes a few neighbours, in either direction.
                    let nudge = (rng.random_range(-8.0..8.0) / size as f64).exp2();
                    step.input = match operation {
                        Operation::ChangeSmall if old * nudge > self.floor => old * nudge,
                        Operation::ChangeSmall => old / nudge,
                        _ => step.input * self.floor,
                    };
                }
                Operation::Scale => step.input = if self.floor > 1.0 { 0.5 } else { 2.0 },
            }
            self.steps.push(step);
        }
    }

    fn run(&mut self, operation: Operation) {
        let (queue, steps) = (&mut self.queue, self.steps.iter_mut());
        match operation {
            Operation::Push => steps.for_each(|step| _ = queue.push(step.key, step.input)),
            Operation::Pull => steps.for_each(|step| step.answer = queue.pull()),
            Operation::PullPush => steps.for_each(|step| {
                step.answer = queue.pull().inspect(|top| _ = queue.push(top.0, top.1 * step.input));
            }),
            Operation::Swap => {
                steps.for_each(|step| step.answer = swap(queue, step.key, step.input))
            }
            Operation::ChangeSmall | Operation::ChangeLarge => steps.for_each(|step| {
                let old = step.handle.and_then(|handle| queue.change(handle, step.input));
                step.answer = old.map(|old| (step.key, old));
            }),
            Operation::Remove => steps.for_each(|step| {
                step.answer =
                    step.handle.and_then(|handle| queue.remove(handle)).map(|old| (step.key, old));
            }),
            Operation::Scale => steps.for_each(|step| queue.scale(step.input)),
        }
    }

    /// Checks an item that left, and strikes it from the record.
    fn left(&mut self, answer: Option<(u32, f64)>) -> (u32, f64) {
        let (key, priority) = answer.expect("wrong answer: an entry is missing");
        let recorded = std::mem::replace(&mut self.priorities[key as usize], f64::NAN);
        assert!(priority == recorded.abs(), "wrong answer: a priority has changed");
        (key, priority)
    }

    fn pulled(&mut self, answer: Option<(u32, f64)>) -> (u32, f64) {
        let (key, priority) = self.left(answer);
        assert!(S::rank(&self.floor, &priority).is_le(), "wrong answer: pulled out of order");
        self.floor = priority;
        (key, priority)
    }

    fn check(&mut self, operation: Operation) {
        if !S::KEYED {
            assert!(operation == Operation::PullPush, "no other operation does without keys");
            for step in &self.steps {
                let key;
                (key, self.floor) = self.checksum.pulled(step.answer);
                self.checksum.pushed(key, self.floor * step.input);
            }
            return;
        }
        let steps = std::mem::take(&mut self.steps);
        for step in &steps {
            let (key, priority) = match operation {
                Operation::Push | Operation::Scale => (step.key, step.input),
                Operation::Pull => (self.pulled(step.answer).0, f64::NAN),
                Operation::PullPush => (self.pulled(step.answer).0, self.floor * step.input),
                Operation::Swap => {
                    let (old_key, old) = self.pulled(step.answer);
                    self.spare.push(old_key);
                    (step.key, old * step.input)
                }
                _ => (self.left(step.answer).0, step.input),
            };
            match operation {
                Operation::Scale => {
                    self.priorities.iter_mut().for_each(|priority| *priority *= step.input);
                    self.floor *= step.input;
                }
                _ => self.priorities[key as usize] = priority,
            }
        }
        for step in &steps {
            match (operation, step.answer) {
                (Operation::Push, _) => {
                    let top = self.queue.pull();
                    let (key, _) = self.pulled(top);
                    self.spare.push(key);
                }
                (Operation::Pull, Some((key, _))) => {
                    self.priorities[key as usize] = self.floor * step.input;
                    self.queue.push(key, self.floor * step.input);
                }
                (Operation::Remove, _) => {
                    self.handles[step.key as usize] = self.queue.push(step.key, step.input);
                }
                _ => {}
            }
        }
        self.steps = steps;
    }

    fn check_whole(&mut self) {
        if !S::KEYED {
            return self.checksum.assert_remaining(&self.queue.items());
        }
        for _ in 0..self.handles.len().min(32) {
            let top = self.queue.pull();
            self.pulled(top);
        }
        for item in self.queue.items() {
            self.left(Some(item));
            assert!(S::rank(&self.floor, &item.1).is_le(), "wrong answer: a low entry stayed");
        }
        assert!(self.priorities.iter().all(|p| p.is_nan()), "wrong answer: an entry is lost");
    }
}

impl<S: Subject> QueueCalls<S> {
    pub(super) fn boxed(id: &Id) -> Box<dyn Bench> {
        use Operation::*;
        let all = [Push, Pull, PullPush, Swap, ChangeSmall, ChangeLarge, Remove, Scale];
        let known = OPERATIONS.iter().position(|name| *name == id.operation);
        let (operation, size) = (all[known.expect("the plan names an operation")], id.size);
        let (per_instance, instances) = match (operation, (size / 4).clamp(1, 4_096)) {
            (Scale, _) => (1, MIN_BATCH.div_ceil(size)),
            (_, per_instance) => (per_instance, MIN_BATCH.div_ceil(per_instance)),
        };
        let mut rng = Pcg64Mcg::seed_from_u64(1);
        let instances =
            (0..instances).map(|_| Instance::new(size, per_instance, &mut rng)).collect();
        Box::new(Self { operation, size, per_instance, instances, rng })
    }
}

impl<S: Subject> Bench for QueueCalls<S> {
    fn full_batch(&self) -> usize {
        self.per_instance * self.instances.len()
    }

    fn turnover(&self) -> usize {
        if self.operation == Operation::Scale { 0 } else { self.size * self.instances.len() }
    }

    fn prepare(&mut self, ops: usize) -> usize {
        let per_instance = ops.div_ceil(self.instances.len());
        for instance in &mut self.instances {
            if instance.floor > 1e30 {
                instance.check_whole();
                *instance = Instance::new(self.size, self.per_instance, &mut self.rng);
            }
            instance.prepare(self.operation, per_instance, &mut self.rng);
        }
        per_instance * self.instances.len()
    }

    fn run(&mut self) {
        self.instances.iter_mut().for_each(|instance| instance.run(self.operation));
    }

    fn check(&mut self) {
        self.instances.iter_mut().for_each(|instance| instance.check(self.operation));
    }

    fn finish(mut self: Box<Self>) -> Measurements {
        self.instances.iter_mut().for_each(Instance::check_whole);
        let priorities: Vec<f64> = (0..self.size).map(|_| factor(&mut self.rng)).collect();
        Measurements {
            bytes_per_entry: Some(bytes_per_entry::<S>(&priorities)),
            ..Measurements::default()
        }
    }
}
