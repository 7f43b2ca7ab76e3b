//! Workloads with the priorities that programs use: integers, pairs, `Duration` and `Instant`.
//!
//! Each is timed whole. Its answer is a list of priorities, which does not depend on how ties leave.
//! The keys are checked in one more run, off the clock.

mod a_star;
mod subjects;

use std::collections::BTreeSet;
use std::time::{Duration, Instant};

use anyhow::{Result, bail};
use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64Mcg;

use super::dijkstra;
use super::graph::Graph;
use super::peer_support::{DARY, ORX, RADIX, STD};
use super::whole::{Job, JobBench};
use crate::case::Id;
use crate::memory::peak_allocation;
use crate::suites::bench::{Bench, Measurements};
use subjects::{Binary, Dary, Family, Integers, Orx, Quick, Radix, Std};

pub use subjects::Heap;

/// The backends that run these workloads.
pub(crate) const TYPED_BACKENDS: [&str; 2] = ["quick", "binheap"];
/// The workloads on `u32`. None pushes a priority below one that it has popped since the queue was
/// last cleared.
pub(crate) const INTEGER_WORKLOADS: [&str; 5] =
    ["events-u32", "dijkstra-u32", "short-lived", "cleared", "from-vec"];
const LEAST_OPERATIONS: usize = 32_768;
/// An event is pushed once, and then replaced this many times less one.
const TURNOVERS: usize = 5;

pub(super) fn build(id: &Id) -> Result<Box<dyn Bench>> {
    match id.subject.as_str() {
        "quick" => of_family::<Quick>(id),
        "binheap" => of_family::<Binary>(id),
        STD => of_family::<Std>(id),
        DARY => of_family::<Dary>(id),
        ORX => of_family::<Orx>(id),
        RADIX => of_integers::<Radix>(id),
        other => bail!("{other} does not run the typed workloads"),
    }
}

macro_rules! boxed {
    ($work:ident, $heap:ty, $start:expr, $size:expr, $turnovers:expr) => {{
        let runs =
            [$work::<_, $heap>, $work::<_, Reference<_>>, $work::<_, WithKeysChecked<$heap, _>>];
        Box::new(JobBench(Typed::new(runs, $start, $size, $turnovers * $size)))
    }};
}

fn of_family<F: Family>(id: &Id) -> Result<Box<dyn Bench>> {
    Ok(match id.workload.as_str() {
        "events-pair" => boxed!(events, F::Of<_>, (0_u32, 0_u32), id.size, TURNOVERS),
        "events-duration" => boxed!(events, F::Of<_>, Duration::ZERO, id.size, TURNOVERS),
        "events-instant" => boxed!(events, F::Of<_>, Instant::now(), id.size, TURNOVERS),
        "a-star" => a_star::boxed::<F::Of<(u32, u32)>>(id.size),
        _ => of_integers::<F::Of<u32>>(id)?,
    })
}

/// Builds one of the [`INTEGER_WORKLOADS`] for `H`.
pub(crate) fn of_integers<H: Heap<u32>>(id: &Id) -> Result<Box<dyn Bench>> {
    Ok(match id.workload.as_str() {
        "events-u32" => boxed!(events, H, 0_u32, id.size, TURNOVERS),
        "dijkstra-u32" => dijkstra::boxed::<Integers<H>>(Graph::integer_grid, id.size),
        "short-lived" => boxed!(short_lived, H, 0_u32, id.size, 1),
        "cleared" => boxed!(cleared, H, 0_u32, id.size, 1),
        "from-vec" => boxed!(from_vec, H, 0_u32, id.size, 1),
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
    fn push(&mut self, key: u32, priority: P) {
        self.0.insert((priority, key));
    }
    fn pop(&mut self) -> Option<(u32, P)> {
        self.0.pop_first().map(|(priority, key)| (key, priority))
    }
}

/// A heap that must give out each priority with the key that it came with.
struct WithKeysChecked<H, P>(H, Reference<P>);

impl<H: Default, P> Default for WithKeysChecked<H, P> {
    fn default() -> Self {
        Self(H::default(), Reference::default())
    }
}

impl<H: Heap<P>, P: Time> Heap<P> for WithKeysChecked<H, P> {
    fn push(&mut self, key: u32, priority: P) {
        self.0.push(key, priority);
        self.1.push(key, priority);
    }
    fn pop(&mut self) -> Option<(u32, P)> {
        let (key, priority) = self.0.pop()?;
        assert!(self.1.0.remove(&(priority, key)), "wrong answer: a key has changed");
        Some((key, priority))
    }
    fn from_vec(items: Vec<(u32, P)>) -> Self {
        Self(H::from_vec(items.clone()), Reference::from_vec(items))
    }
    fn clear(&mut self) {
        self.0.clear();
        self.1.clear();
    }
}

struct Typed<P> {
    run: Work<P>,
    check_keys: Work<P>,
    start: P,
    size: usize,
    steps: Vec<u16>,
    popped: Vec<P>,
    expected: Vec<P>,
}

impl<P: Time> Typed<P> {
    fn new(runs: [Work<P>; 3], start: P, size: usize, operations: usize) -> Self {
        let [run, reference, check_keys] = runs;
        let (mut rng, mut expected) = (Pcg64Mcg::seed_from_u64(1), Vec::new());
        let operations = LEAST_OPERATIONS.next_multiple_of(operations);
        let steps: Vec<u16> = (0..operations).map(|_| rng.random()).collect();
        reference(start, size, &steps, &mut expected);
        Self {
            run,
            check_keys,
            start,
            size,
            steps,
            popped: Vec::with_capacity(expected.len()),
            expected,
        }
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

    fn finish(&mut self) -> Measurements {
        (self.check_keys)(self.start, self.size, &self.steps, &mut Vec::new());
        self.reset();
        let bytes_per_entry = Some(peak_allocation(|| self.run()) / self.size as f64);
        Measurements { bytes_per_entry, ..Measurements::default() }
    }
}

#[cfg(test)]
mod tests {
    use std::panic::catch_unwind;

    use super::*;
    use crate::suites::queues::{TYPED, peers};

    /// It pops its newest item.
    struct Stack<P>(Vec<(u32, P)>);

    impl<P> Default for Stack<P> {
        fn default() -> Self {
            Self(Vec::new())
        }
    }

    impl<P: 'static> Heap<P> for Stack<P> {
        fn push(&mut self, key: u32, priority: P) {
            self.0.push((key, priority));
        }
        fn pop(&mut self) -> Option<(u32, P)> {
            self.0.pop()
        }
    }

    impl Family for Stack<()> {
        type Of<P: Ord + Copy + 'static> = Stack<P>;
    }

    fn passes(build: fn(&Id) -> Result<Box<dyn Bench>>, workload: &str, subject: &str) -> bool {
        let id =
            Id { workload: workload.into(), subject: subject.into(), size: 400, ..Id::default() };
        let outcome = catch_unwind(|| {
            let mut bench = build(&id).unwrap();
            bench.prepare(0);
            bench.run();
            bench.check();
            bench.finish();
        });
        outcome.is_ok()
    }

    #[derive(Default)]
    struct Keyless(Radix);

    impl Heap<u32> for Keyless {
        fn push(&mut self, _: u32, priority: u32) {
            Heap::push(&mut self.0, 0, priority);
        }
        fn pop(&mut self) -> Option<(u32, u32)> {
            Heap::pop(&mut self.0)
        }
    }

    #[test]
    fn a_heap_that_drops_its_keys_passes_no_workload() {
        assert!(!INTEGER_WORKLOADS.iter().any(|it| passes(of_integers::<Keyless>, it, "")));
    }

    #[test]
    fn every_heap_passes_every_workload_and_a_stack_passes_none() {
        let others = ["events-pair", "events-duration", "events-instant", "a-star"];
        for workload in INTEGER_WORKLOADS.into_iter().chain(others) {
            let mut subjects = TYPED_BACKENDS.iter().chain(peers(["queue", workload, TYPED]));
            assert!(subjects.all(|subject| passes(build, workload, subject)), "{workload}");
            assert!(!passes(of_family::<Stack<()>>, workload, ""), "{workload}");
        }
    }
}
