//! Queues that are long enough to have many levels, under the patterns that trouble a quicksort.

use std::cell::Cell;
use std::cmp::{Ordering, Reverse};
use std::collections::BTreeMap;

use pqueue_core::{Order, PQueue};
use pqueue_quick::{QuickHeap, QuickOrder, Rank, RankedHeap, RankedOrder};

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
fn exercise<O: Order>(
    (name, pattern): (&str, Pattern),
    mix: [u64; 3],
    n: u64,
    wrap: fn(u64) -> O::Priority,
    look: fn(&mut O),
) {
    let mut order = O::default();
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
        if step % (n / 5).max(331) == 0 {
            look(&mut order);
        }
    }
}

fn follows_the_model<O: Order>(wrap: fn(u64) -> O::Priority) {
    let cases = PATTERNS.into_iter().flat_map(|p| MIXES.map(|mix| (p, mix)));
    for (case, (pattern, mix)) in cases.enumerate() {
        // The larger size has buckets that are split and swept over many calls.
        let n = if few_cases() { 200 } else { [1_500, 12_000][case % 2] };
        exercise::<O>(pattern, mix, n, wrap, |order| {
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
    follows_the_model::<QuickOrder<_>>(|n| n);
}

#[test]
fn reversed_pairs_follow_the_model() {
    follows_the_model::<QuickOrder<_>>(|n| Reverse(((!n >> 32) as u32, !n as u32)));
}

/// Small first halves have exact keys or inexact ones, as the second is small or large.
#[test]
fn pairs_with_some_exact_keys_follow_the_model() {
    follows_the_model::<QuickOrder<_>>(|n| (n >> 31, n % (1 << 31)));
    follows_the_model::<QuickOrder<_>>(|n| (n / 4, (n % 4) << 29));
}

#[test]
fn other_priorities_follow_the_model() {
    follows_the_model::<QuickOrder<_>>(Box::new);
}

#[derive(PartialEq, PartialOrd)]
struct Coarse<const SHIFT: u32>(u64);

impl<const SHIFT: u32> Rank for Coarse<SHIFT> {
    fn rank(&self) -> u64 {
        self.0 >> SHIFT
    }
}

#[test]
fn priorities_with_coarse_ranks_follow_the_model() {
    follows_the_model::<RankedOrder<_>>(Coarse::<3>);
    follows_the_model::<RankedOrder<_>>(Coarse::<36>);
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
        exercise::<QuickOrder<_>>(pattern, mix, n, Counted, |_| {});
        let each = COMPARISONS.get() / (2 * n);
        assert!(each <= 3 * u64::from(n.ilog2()), "{}, {mix:?}: {each} a call", pattern.0);
    }
}

#[test]
fn stale_items_stay_bounded() {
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
    for (odds, len) in [1, 2, 1_000].into_iter().flat_map(|odds| [(odds, 300), (odds, 700)]) {
        let mut queue: QuickHeap<_, _> = (0..len).map(|key| (key, Fickle(odds))).collect();
        let mut keys: Vec<_> = std::iter::from_fn(|| queue.pull()).map(|item| item.0).collect();
        keys.sort_unstable();
        assert!(keys.into_iter().eq(0..len));
    }
}

/// Its rank is another each time, of so many.
#[derive(PartialEq, PartialOrd)]
struct WronglyRanked(u64, u64);

impl Rank for WronglyRanked {
    fn rank(&self) -> u64 {
        scatter(COMPARISONS.replace(COMPARISONS.get() + 1)) % self.1
    }
}

#[test]
fn a_wrong_rank_loses_nothing() {
    let len = if few_cases() { 600 } else { 10_000 };
    for ranks in [2, 100, u64::MAX] {
        let (mut queue, mut left) = (RankedHeap::new(), Vec::new());
        let priority = |step: u64| WronglyRanked(scatter(step) % 500, ranks);
        let handles: Vec<_> = (0..len).map(|key| queue.push(key, priority(key))).collect();
        for step in 0..3 * len {
            let handle = handles[(scatter(step) % len) as usize];
            match step % 10 {
                0 => left.extend(queue.pull()),
                1 => left.extend(queue.pull_entry(handle)),
                2 => _ = queue.peek_handle().map(|top| queue.set_priority(top, priority(step))),
                _ => _ = queue.set_priority(handle, priority(step)),
            }
        }
        let mut keys: Vec<_> =
            left.into_iter().chain(queue.into_sorted_iter()).map(|it| it.0).collect();
        keys.sort_unstable();
        assert!(keys.into_iter().eq(0..len));
    }
}

/// Comparisons stand in for time, which a test cannot measure.
#[test]
fn no_call_on_a_large_queue_makes_many_comparisons() {
    let len = if few_cases() { 600 } else { 150_000 };
    for (name, pattern) in PATTERNS {
        let (mut queue, mut most) = (QuickHeap::new(), 0);
        for step in 0..3 * len {
            COMPARISONS.set(0);
            if step >= len {
                queue.pull();
            }
            if step < 2 * len {
                queue.push((), Counted(pattern(step, len)));
            }
            most = most.max(COMPARISONS.get());
        }
        assert!(most < 20_000, "{name}: {most} comparisons in one call");
    }
}

/// Its comparison panics when `COMPARISONS` runs out.
#[derive(PartialEq)]
struct Failing(u64);

impl PartialOrd for Failing {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        if COMPARISONS.replace(COMPARISONS.get().wrapping_sub(1)) == 0 {
            std::panic::resume_unwind(Box::new(()));
        }
        self.0.partial_cmp(&other.0)
    }
}

#[test]
fn clear_restores_a_queue_after_a_comparison_has_panicked() {
    for fuse in (0..14_000).step_by(if few_cases() { 3_001 } else { 97 }) {
        let mut queue = QuickHeap::new();
        let mut fill_and_empty = || {
            queue.clear();
            (0..1_200).for_each(|key| _ = queue.push((), Failing(scatter(key))));
            std::iter::from_fn(|| queue.pull()).map(|item| item.1.0).collect::<Vec<_>>()
        };
        COMPARISONS.set(fuse);
        assert!(
            std::panic::catch_unwind(std::panic::AssertUnwindSafe(&mut fill_and_empty)).is_err()
        );
        let pulled = fill_and_empty();
        assert!(pulled.len() == 1_200 && pulled.is_sorted());
    }
}
