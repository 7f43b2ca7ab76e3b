//! Idle time-outs of as many connections as the size says. Activity on a random connection resets
//! its timer; before that, the timers that are due fire, and their connections open anew.
//! An operation is one reset, with the look at the top and the firings that go with it.
//!
//! A connection is active once in a unit of time on average. Time-outs are log-uniform from 1 to
//! 32 units, so that about one timer in 16 fires.

use rand::{RngExt, SeedableRng};
use rand_distr::Exp1;
use rand_pcg::Pcg64Mcg;

use super::subject::{Handles, Subject, bytes_per_entry};
use crate::suites::bench::{Bench, Measurements};

#[derive(Clone, Copy)]
struct Activity {
    now: f64,
    key: u32,
    deadline: f64,
    /// The answers: the deadline that it replaced, and how many timers had fired in the batch.
    old: Option<f64>,
    fired: usize,
}

/// All that is compiled for each queue.
trait TimerQueue {
    fn serve(&mut self, batch: &mut [Activity], fired: &mut Vec<(u32, f64)>);
    fn remaining(&mut self) -> Vec<(u32, f64)>;
}

impl<S: Subject> TimerQueue for (S, Handles<S>) {
    fn serve(&mut self, batch: &mut [Activity], fired: &mut Vec<(u32, f64)>) {
        let (queue, handles) = self;
        for activity in batch {
            while queue.peek().is_some_and(|(_, deadline)| deadline <= activity.now) {
                let Some(timer) = queue.pull() else { break };
                fired.push(timer);
                handles.keep(timer.0, queue.push(timer.0, reopened(timer.1, activity)));
            }
            activity.old = queue.change(handles.of(activity.key), activity.deadline);
            activity.fired = fired.len();
        }
    }

    fn remaining(&mut self) -> Vec<(u32, f64)> {
        self.0.items()
    }
}

/// The deadline of a connection that opens when a timer has fired at `time`.
#[inline]
fn reopened(time: f64, activity: &Activity) -> f64 {
    time + (activity.deadline - activity.now)
}

fn time_out(rng: &mut Pcg64Mcg) -> f64 {
    rng.random_range(0.0..5.0_f64).exp2()
}

struct Timers {
    queue: Box<dyn TimerQueue>,
    /// The deadline that each key should have, for checking the queue.
    deadlines: Vec<f64>,
    /// The time of the latest activity that was prepared, and of the latest that was checked.
    now: f64,
    checked: f64,
    batch: Vec<Activity>,
    fired: Vec<(u32, f64)>,
    bytes_per_entry: fn(&[f64]) -> f64,
    rng: Pcg64Mcg,
}

/// Timers that have been running for a while.
fn running(size: usize, rng: &mut Pcg64Mcg) -> Vec<f64> {
    let left = std::iter::repeat_with(|| time_out(rng) - rng.sample::<f64, _>(Exp1));
    left.filter(|&left| left > 0.0).take(size).collect()
}

pub(super) fn boxed<S: Subject>(size: usize) -> Box<dyn Bench> {
    let mut rng = Pcg64Mcg::seed_from_u64(1);
    let deadlines = running(size, &mut rng);
    let ((queue, built), mut handles) = (S::build(&deadlines, size), Handles::<S>::new(size));
    (0..).zip(built).for_each(|(key, handle)| handles.keep(key, handle));
    Box::new(Timers {
        queue: Box::new((queue, handles)),
        deadlines,
        now: 0.0,
        checked: 0.0,
        batch: Vec::new(),
        fired: Vec::new(),
        bytes_per_entry: bytes_per_entry::<S>,
        rng,
    })
}

impl Bench for Timers {
    fn full_batch(&self) -> usize {
        4_096
    }

    /// Time enough for all but one timer in fifty to be reset or to fire.
    fn turnover(&self) -> usize {
        4 * self.deadlines.len()
    }

    fn prepare(&mut self, ops: usize) -> usize {
        let size = self.deadlines.len();
        self.batch.clear();
        self.fired.clear();
        self.fired.reserve(ops);
        for _ in 0..ops {
            self.now += self.rng.sample::<f64, _>(Exp1) / size as f64;
            let key = self.rng.random_range(0..size as u32);
            let deadline = self.now + time_out(&mut self.rng);
            self.batch.push(Activity { now: self.now, key, deadline, old: None, fired: 0 });
        }
        ops
    }

    fn run(&mut self) {
        self.queue.serve(&mut self.batch, &mut self.fired);
    }

    fn check(&mut self) {
        let mut first = 0;
        for activity in &self.batch {
            for &(key, time) in &self.fired[first..activity.fired] {
                let deadline = &mut self.deadlines[key as usize];
                assert!(time == *deadline, "wrong answer: a deadline has changed");
                let is_on_time = (self.checked..=activity.now).contains(&time);
                assert!(is_on_time, "wrong answer: a timer fired out of turn");
                (*deadline, self.checked) = (reopened(time, activity), time);
            }
            (first, self.checked) = (activity.fired, activity.now);
            let old =
                std::mem::replace(&mut self.deadlines[activity.key as usize], activity.deadline);
            assert!(activity.old == Some(old), "wrong answer: a deadline has changed");
            assert!(old > activity.now, "wrong answer: a timer did not fire");
        }
    }

    fn finish(mut self: Box<Self>) -> Measurements {
        let bytes = (self.bytes_per_entry)(&self.deadlines);
        for (key, deadline) in self.queue.remaining() {
            let expected = std::mem::replace(&mut self.deadlines[key as usize], f64::NAN);
            assert!(deadline == expected && deadline > self.now, "wrong answer: a timer is off");
        }
        assert!(self.deadlines.iter().all(|time| time.is_nan()), "wrong answer: a timer is lost");
        Measurements { bytes_per_entry: Some(bytes), ..Measurements::default() }
    }
}
