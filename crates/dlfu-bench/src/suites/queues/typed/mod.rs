//! Workloads with the priorities that programs use: integers, pairs, `Duration` and `Instant`.
//!
//! Each is timed whole. Its answer is a list of priorities, which does not depend on how ties leave.

mod a_star;
mod subjects;

use std::collections::BTreeSet;
use std::time::{Duration, Instant};

use anyhow::{Result, bail};
use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64Mcg;

use super::peer_support::{DARY, STD};
use super::whole::{Job, JobBench};
use crate::case::Id;
use crate::suites::bench::Bench;
use subjects::{Binary, Dary, Family, Heap, Quick, Std};

/// Each workload with its sizes.
pub(crate) const WORKLOADS: [(&str, &[usize]); 8] = [
    ("events-u32", &[30, 1_000, 100_000]),
    ("events-pair", &[30, 1_000, 100_000]),
    ("events-duration", &[30, 1_000, 100_000]),
    ("events-instant", &[30, 1_000, 100_000]),
    ("a-star", &[250_000]),
    ("short-lived", &[8, 30]),
    ("cleared", &[8, 30]),
    ("from-vec", &[1_000, 100_000]),
];
pub(crate) const SUBJECTS: [&str; 4] = ["quick", "binheap", STD, DARY];
const LEAST_OPERATIONS: usize = 32_768;

pub(super) fn build(id: &Id) -> Result<Box<dyn Bench>> {
    match id.subject.as_str() {
        "quick" => build_for::<Quick>(id),
        "binheap" => build_for::<Binary>(id),
        STD => build_for::<Std>(id),
        DARY => build_for::<Dary>(id),
        other => bail!("{other} does not run the typed workloads"),
    }
}

fn build_for<F: Family>(id: &Id) -> Result<Box<dyn Bench>> {
    macro_rules! boxed {
        ($work:ident, $start:expr, $operations:expr) => {{
            let [run, reference] = [$work::<_, F::Of<_>>, $work::<_, Reference<_>>];
            Box::new(JobBench(Typed::new(run, reference, $start, id.size, $operations)))
        }};
    }
    let (turnovers, once) = (5 * id.size, id.size);
    Ok(match id.workload.as_str() {
        "events-u32" => boxed!(events, 0_u32, turnovers),
        "events-pair" => boxed!(events, (0_u32, 0_u32), turnovers),
        "events-duration" => boxed!(events, Duration::ZERO, turnovers),
        "events-instant" => boxed!(events, Instant::now(), turnovers),
        "a-star" => a_star::boxed::<F::Of<(u32, u32)>>(id.size),
        "short-lived" => boxed!(short_lived, 0_u32, once),
        "cleared" => boxed!(cleared, 0_u32, once),
        "from-vec" => boxed!(from_vec, 0_u32, once),
        other => bail!("there is no workload {other:?}"),
    })
}

trait Time: Ord + Copy + 'static {
    fn later(self, step: u16) -> Self;
}

impl Time for u32 {
    #[inline]
    fn later(self, step: u16) -> Self {
        self + u32::from(step)
    }
}

/// A time, and a class that orders the events of one time.
impl Time for (u32, u32) {
    #[inline]
    fn later(self, step: u16) -> Self {
        (self.0.later(step), u32::from(step % 16))
    }
}

impl Time for Duration {
    #[inline]
    fn later(self, step: u16) -> Self {
        self + Self::from_micros(step.into())
    }
}

impl Time for Instant {
    #[inline]
    fn later(self, step: u16) -> Self {
        self + Duration::from_micros(step.into())
    }
}

/// Takes a start, a size and a random step for each operation, and lists the priorities that it pops.
type Work<P> = fn(P, usize, &[u16], &mut Vec<P>);

fn fill<P: Time>(heap: &mut impl Heap<P>, start: P, steps: &[u16]) {
    (0..).zip(steps).for_each(|(key, &step)| heap.push(key, start.later(step)));
}

/// Pushes `size` events, and then again and again pops the next and pushes it a step later.
fn events<P: Time, H: Heap<P>>(start: P, size: usize, steps: &[u16], popped: &mut Vec<P>) {
    let mut heap = H::default();
    fill(&mut heap, start, &steps[..size]);
    for &step in &steps[size..] {
        let Some((key, time)) = heap.pop() else { return };
        heap.push(key, time.later(step));
        popped.push(time);
    }
}

/// Makes a queue, fills it, empties it and drops it.
fn short_lived<P: Time, H: Heap<P>>(start: P, size: usize, steps: &[u16], popped: &mut Vec<P>) {
    for steps in steps.chunks(size) {
        let mut heap = H::default();
        fill(&mut heap, start, steps);
        popped.extend(std::iter::from_fn(|| Some(heap.pop()?.1)));
    }
}

/// Fills one queue again and again, pops half and clears it.
fn cleared<P: Time, H: Heap<P>>(start: P, size: usize, steps: &[u16], popped: &mut Vec<P>) {
    let mut heap = H::default();
    for steps in steps.chunks(size) {
        fill(&mut heap, start, steps);
        popped.extend((0..size.div_ceil(2)).map_while(|_| Some(heap.pop()?.1)));
        heap.clear();
    }
}

/// Makes a vector into a queue, and pops 10 items.
fn from_vec<P: Time, H: Heap<P>>(start: P, size: usize, steps: &[u16], popped: &mut Vec<P>) {
    for steps in steps.chunks(size) {
        let items = steps.iter().enumerate().map(|(key, &step)| (key as u32, start.later(step)));
        let mut heap = H::from_vec(items.collect());
        popped.extend((0..10).map_while(|_| Some(heap.pop()?.1)));
    }
}

/// Gives the right answers. No workload has a key in the queue twice.
struct Reference<P>(BTreeSet<(P, u32)>);

impl<P> Default for Reference<P> {
    fn default() -> Self {
        Self(BTreeSet::new())
    }
}

impl<P: Ord + 'static> Heap<P> for Reference<P> {
    fn from_vec(items: Vec<(u32, P)>) -> Self {
        Self(items.into_iter().map(|(key, priority)| (priority, key)).collect())
    }
    fn push(&mut self, key: u32, priority: P) {
        self.0.insert((priority, key));
    }
    fn pop(&mut self) -> Option<(u32, P)> {
        self.0.pop_first().map(|(priority, key)| (key, priority))
    }
    fn clear(&mut self) {
        self.0.clear();
    }
}

struct Typed<P> {
    run: Work<P>,
    start: P,
    size: usize,
    steps: Vec<u16>,
    popped: Vec<P>,
    expected: Vec<P>,
}

impl<P: Time> Typed<P> {
    fn new(run: Work<P>, reference: Work<P>, start: P, size: usize, operations: usize) -> Self {
        let (mut rng, mut expected) = (Pcg64Mcg::seed_from_u64(1), Vec::new());
        let operations = LEAST_OPERATIONS.next_multiple_of(operations);
        let steps: Vec<u16> = (0..operations).map(|_| rng.random()).collect();
        reference(start, size, &steps, &mut expected);
        Self { run, start, size, steps, popped: Vec::with_capacity(expected.len()), expected }
    }
}

impl<P: Time> Job for Typed<P> {
    fn operations(&self) -> usize {
        self.steps.len()
    }

    fn reset(&mut self) {
        self.popped.clear();
    }

    fn run(&mut self) {
        (self.run)(self.start, self.size, &self.steps, &mut self.popped);
    }

    fn check(&mut self) {
        assert!(self.popped == self.expected, "wrong answer: these are not the lowest, in order");
    }
}

#[cfg(test)]
mod tests {
    use std::panic::catch_unwind;

    use super::*;

    /// It pops its newest item.
    struct Stack<P>(Vec<(u32, P)>);

    impl<P> Default for Stack<P> {
        fn default() -> Self {
            Self(Vec::new())
        }
    }

    impl<P: 'static> Heap<P> for Stack<P> {
        fn from_vec(items: Vec<(u32, P)>) -> Self {
            Self(items)
        }
        fn push(&mut self, key: u32, priority: P) {
            self.0.push((key, priority));
        }
        fn pop(&mut self) -> Option<(u32, P)> {
            self.0.pop()
        }
        fn clear(&mut self) {
            self.0.clear();
        }
    }

    impl Family for Stack<()> {
        type Of<P: Ord + 'static> = Stack<P>;
    }

    fn passes(build: fn(&Id) -> Result<Box<dyn Bench>>, workload: &str, subject: &str) -> bool {
        let id =
            Id { workload: workload.into(), subject: subject.into(), size: 400, ..Id::default() };
        let outcome = catch_unwind(|| {
            let mut bench = build(&id).unwrap();
            bench.prepare(0);
            bench.run();
            bench.check();
        });
        outcome.is_ok()
    }

    #[test]
    fn every_heap_passes_every_workload_and_a_stack_passes_none() {
        for (workload, _) in WORKLOADS {
            assert!(SUBJECTS.iter().all(|subject| passes(build, workload, subject)), "{workload}");
            assert!(!passes(build_for::<Stack<()>>, workload, ""), "{workload}");
        }
    }
}
