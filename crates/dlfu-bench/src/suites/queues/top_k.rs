//! Keeps the k highest of a random stream, and gives them in order. The size is k, and an
//! operation is an item of the stream.

use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64Mcg;

use super::subject::Subject;
use super::whole::{Job, JobBench};
use crate::suites::bench::Bench;

/// A stream is this many times k long, so that about one item in seven enters the queue.
const STREAM: usize = 32;
/// For a small k there are several streams.
const LEAST_ITEMS: usize = 65_536;

fn select<S: Subject>(stream: &[f64], k: usize, highest: &mut Vec<(u32, f64)>) {
    let mut queue = S::empty(stream.len());
    let mut items = (0..).zip(stream.iter().copied());
    items.by_ref().take(k).for_each(|(key, item)| _ = queue.push(key, item));
    // If the queue cannot show its top, that is kept outside it.
    let top = |queue: &mut S| if S::PEEKS { queue.peek() } else { queue.pull() };
    let Some(mut lowest) = top(&mut queue) else { return };
    for (key, item) in items {
        if item > lowest.1 {
            match S::PEEKS {
                true => _ = queue.replace(key, item),
                false => _ = queue.push(key, item),
            }
            lowest = top(&mut queue).unwrap_or(lowest);
        }
    }
    highest.extend((!S::PEEKS).then_some(lowest));
    while let Some(item) = queue.pull() {
        highest.push(item);
    }
}

type Select = fn(&[f64], usize, &mut Vec<(u32, f64)>);

struct TopK {
    select: Select,
    k: usize,
    streams: Vec<f64>,
    highest: Vec<(u32, f64)>,
    expected: Vec<(u32, f64)>,
}

pub(super) fn boxed<S: Subject>(k: usize) -> Box<dyn Bench> {
    Box::new(JobBench(TopK::new(select::<S>, k)))
}

impl TopK {
    fn new(select: Select, k: usize) -> Self {
        let mut rng = Pcg64Mcg::seed_from_u64(1);
        let items = LEAST_ITEMS.next_multiple_of(STREAM * k);
        let streams: Vec<f64> = (0..items).map(|_| rng.random()).collect();
        let mut expected = Vec::new();
        for stream in streams.chunks(STREAM * k) {
            let by_priority = |a: &(u32, f64), b: &(u32, f64)| a.1.total_cmp(&b.1);
            let mut items: Vec<(u32, f64)> = (0..).zip(stream.iter().copied()).collect();
            let (_, _, highest) = items.select_nth_unstable_by(stream.len() - k - 1, by_priority);
            highest.sort_unstable_by(by_priority);
            expected.extend_from_slice(highest);
        }
        Self { select, k, streams, highest: Vec::with_capacity(expected.len()), expected }
    }
}

impl Job for TopK {
    fn operations(&self) -> usize {
        self.streams.len()
    }

    fn reset(&mut self) {
        self.highest.clear();
    }

    fn run(&mut self) {
        for stream in self.streams.chunks(STREAM * self.k) {
            (self.select)(stream, self.k, &mut self.highest);
        }
    }

    fn check(&mut self) {
        assert!(self.highest == self.expected, "wrong answer: these are not the highest, in order");
    }
}
