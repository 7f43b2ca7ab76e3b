//! The hold model of a discrete-event simulation: the next event is pulled, and pushed again a
//! random step later. An operation is that pull and that push.

use rand::{RngExt, SeedableRng};
use rand_distr::Exp1;
use rand_pcg::Pcg64Mcg;

use super::checksum::Checksum;
use super::subject::{Subject, bytes_per_entry};
use crate::suites::bench::{Bench, Measurements};

/// How the steps are distributed.
#[derive(Clone, Copy)]
pub(super) enum Steps {
    /// An event lands at a uniformly random place.
    Exponential,
    /// Nine steps in ten are below 1, and the others between 100 and 101.
    TwoPeaked,
    /// The steps are all but equal, so that an event lands within about 16 places of the back.
    NearlySorted,
}

impl Steps {
    fn draw(self, size: usize, rng: &mut Pcg64Mcg) -> f64 {
        match self {
            Self::Exponential => rng.sample(Exp1),
            Self::TwoPeaked => rng.random::<f64>() + if rng.random_bool(0.1) { 100.0 } else { 0.0 },
            Self::NearlySorted => 1.0 + rng.random::<f64>() * 16.0 / size as f64,
        }
    }

    /// The times of `size` events in the steady state, where a step is under way with a
    /// probability in proportion to its length.
    fn pending(self, size: usize, rng: &mut Pcg64Mcg) -> Vec<f64> {
        let longest = match self {
            Self::Exponential => return (0..size).map(|_| self.draw(size, rng)).collect(),
            Self::TwoPeaked => 101.0,
            Self::NearlySorted => 1.0 + 16.0 / size as f64,
        };
        let tries =
            std::iter::repeat_with(|| (rng.random::<f64>() * longest, self.draw(size, rng)));
        tries.filter(|(time, step)| time < step).map(|(time, _)| time).take(size).collect()
    }
}

/// A step, and the event that took it.
type Event = (f64, Option<(u32, f64)>);

/// All that is compiled for each queue.
trait EventQueue {
    fn hold(&mut self, events: &mut [Event]);
    fn remaining(&mut self) -> Vec<(u32, f64)>;
}

impl<S: Subject> EventQueue for S {
    fn hold(&mut self, events: &mut [Event]) {
        for (step, event) in events {
            *event = self.pull().inspect(|&(key, time)| _ = self.push(key, time + *step));
        }
    }

    fn remaining(&mut self) -> Vec<(u32, f64)> {
        self.items()
    }
}

struct Hold {
    queue: Box<dyn EventQueue>,
    steps: Steps,
    size: usize,
    events: Vec<Event>,
    checksum: Checksum,
    bytes_per_entry: fn(&[f64]) -> f64,
    rng: Pcg64Mcg,
}

pub(super) fn boxed<S: Subject>(steps: Steps, size: usize) -> Box<dyn Bench> {
    let mut rng = Pcg64Mcg::seed_from_u64(1);
    let times = steps.pending(size, &mut rng);
    Box::new(Hold {
        queue: Box::new(S::build(&times, size).0),
        steps,
        size,
        events: Vec::new(),
        checksum: Checksum::of(&times, S::KEYED),
        bytes_per_entry: bytes_per_entry::<S>,
        rng,
    })
}

impl Bench for Hold {
    fn full_batch(&self) -> usize {
        4_096
    }

    fn turnover(&self) -> usize {
        match self.steps {
            // The queue holds mostly long steps, and only one pull in ten is of those.
            Steps::TwoPeaked => 10 * self.size,
            _ => self.size,
        }
    }

    fn prepare(&mut self, ops: usize) -> usize {
        self.events.clear();
        self.events.extend((0..ops).map(|_| (self.steps.draw(self.size, &mut self.rng), None)));
        ops
    }

    fn run(&mut self) {
        self.queue.hold(&mut self.events);
    }

    fn check(&mut self) {
        for &(step, event) in &self.events {
            let (key, time) = self.checksum.pulled(event);
            self.checksum.pushed(key, time + step);
        }
    }

    fn finish(mut self: Box<Self>) -> Measurements {
        self.checksum.assert_remaining(&self.queue.remaining());
        let times = self.steps.pending(self.size, &mut self.rng);
        Measurements {
            bytes_per_entry: Some((self.bytes_per_entry)(&times)),
            ..Measurements::default()
        }
    }
}
