//! Queues that are long enough to have many levels, under the patterns that trouble a quicksort.

use std::cell::Cell;
use std::cmp::{Ordering, Reverse};
use std::collections::BTreeMap;

use pqueue_core::{Order, PQueue};
use pqueue_quick::{QuickHeap, QuickOrder};

fn scatter(n: u64) -> u64 {
    let n = (n ^ n >> 7).wrapping_add(1).wrapping_mul(0x9e37_79b9_7f4a_7c15);
    (n ^ n >> 29).wrapping_mul(0xbf58_476d_1ce4_e5b9) >> 24
}

/// The `i`-th of `n` priorities.
type Pattern = fn(u64, u64) -> u64;

const PATTERNS: [(&str, Pattern); 9] = [
    ("random", |i, _| scatter(i)),
    ("sorted", |i, _| i),
    ("falling", |i, _| u64::MAX - i),
    ("equal", |_, _| u64::MAX),
    ("organ pipe", |i, n| (i % n).min(n - i % n)),
    ("valley", |i, n| (i % n).abs_diff(n / 2)),
    ("saw", |i, _| i % 100),
    ("three values", |i, _| scatter(i) % 3),
    ("mostly the least", |i, _| if scatter(i) % 10 == 0 { scatter(i) } else { 0 }),
];

/// Of 8 calls after the queue is filled, how many push, pull and move. The rest remove.
const MIXES: [[u64; 3]; 5] = [[0, 8, 0], [4, 4, 0], [5, 3, 0], [1, 1, 6], [3, 1, 1]];

fn few_cases() -> bool {
    std::env::var_os("PQUEUE_FEW_CASES").is_some()
}

/// Fills an order with `n` entries, makes as many mixed calls, and empties it, beside a model.
/// `look` is called now and then.
fn exercise<P: PartialOrd>(
    (name, pattern): (&str, Pattern),
    mix: [u64; 3],
    n: u64,
    wrap: fn(u64) -> P,
    look: fn(&mut QuickOrder<P>),
) {
    let mut order = QuickOrder::default();
    let (mut model, mut ranks) = (BTreeMap::new(), Vec::new());
    for step in 0.. {
        let (roll, rank) = (scatter(!step) % 8, (pattern(step, n), step));
        if step < n || step < 2 * n && roll < mix[0] {
            order.insert(ranks.len() as u32, wrap(rank.0));
            model.insert(rank, ranks.len() as u32);
            ranks.push(rank);
        } else if step >= 2 * n || roll < mix[0] + mix[1] {
            let top = model.pop_first().map(|(rank, slot)| (slot, wrap(rank.0)));
            assert!(order.pop_first() == top, "{name}, {mix:?}, turn {step}");
            if top.is_none() {
                return;
            }
        } else {
            // Half of these are near the top, where the pivots are.
            let near = model.values().nth(scatter(step) as usize % 50).filter(|_| step % 2 == 0);
            let slot = near.copied().unwrap_or((scatter(step) % ranks.len() as u64) as u32);
            let old = model.remove(&ranks[slot as usize]).map(|_| wrap(ranks[slot as usize].0));
            if roll < mix.iter().sum() && old.is_some() {
                assert!(order.update(slot, wrap(rank.0)) == old, "{name}, {mix:?}, turn {step}");
                model.insert(rank, slot);
                ranks[slot as usize] = rank;
            } else {
                assert!(order.remove(slot) == old, "{name}, {mix:?}, turn {step}");
            }
        }
        if step % 331 == 0 {
            look(&mut order);
        }
    }
}

fn follows_the_model<P: PartialOrd>(wrap: fn(u64) -> P) {
    for (pattern, mix) in PATTERNS.into_iter().flat_map(|p| MIXES.map(|mix| (p, mix))) {
        exercise(pattern, mix, if few_cases() { 200 } else { 1_500 }, wrap, |order| {
            order.validate();
            if order.len() % 3 == 0 {
                order.shrink_to_fit();
                order.validate();
            }
        });
    }
}

#[test]
fn numbers_follow_the_model() {
    follows_the_model(|n| n);
}

#[test]
fn reversed_numbers_follow_the_model() {
    follows_the_model(|n| Reverse(!n));
}

#[test]
fn other_priorities_follow_the_model() {
    follows_the_model(Box::new);
}

thread_local! {
    static COMPARISONS: Cell<u64> = const { Cell::new(0) };
}

#[derive(PartialEq)]
struct Counted(u64);

impl PartialOrd for Counted {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        COMPARISONS.set(COMPARISONS.get() + 1);
        self.0.partial_cmp(&other.0)
    }
}

#[test]
fn no_pattern_takes_quadratically_many_comparisons() {
    let n: u64 = if few_cases() { 256 } else { 8_192 };
    for (pattern, mix) in PATTERNS.into_iter().flat_map(|p| MIXES.map(|mix| (p, mix))) {
        COMPARISONS.set(0);
        exercise(pattern, mix, n, Counted, |_| {});
        let each = COMPARISONS.get() / (2 * n);
        assert!(each <= 3 * u64::from(n.ilog2()), "{}, {mix:?}: {each} a call", pattern.0);
    }
}

#[test]
fn stale_items_and_spare_room_stay_bounded() {
    let n = if few_cases() { 500 } else { 20_000 };
    let mut queue = QuickHeap::new();
    let handles: Vec<_> = (0..n).map(|i| queue.push((), scatter(i))).collect();
    // The entries keep moving to the top, so one level after another is the largest.
    for step in 0..8 * n {
        queue.set_priority(handles[(step % n) as usize], scatter(step) >> (4 * step / n));
        if step % 4_999 == 0 {
            queue.validate();
        }
    }
    while queue.pull().is_some() {
        if queue.len().is_power_of_two() {
            queue.validate();
        }
    }
}

#[derive(PartialEq)]
struct Fickle(u64);

impl PartialOrd for Fickle {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        let toss = scatter(COMPARISONS.replace(COMPARISONS.get() + 1)) % self.0;
        Some(if std::ptr::eq(self, other) || toss == 0 {
            Ordering::Greater
        } else {
            Ordering::Less
        })
    }
}

#[test]
fn comparisons_that_contradict_each_other_lose_nothing() {
    for odds in [1, 2, 1_000] {
        let mut queue: QuickHeap<_, _> = (0..300).map(|key| (key, Fickle(odds))).collect();
        let mut keys: Vec<_> = std::iter::from_fn(|| queue.pull()).map(|item| item.0).collect();
        keys.sort_unstable();
        assert!(keys.into_iter().eq(0..300));
    }
}
