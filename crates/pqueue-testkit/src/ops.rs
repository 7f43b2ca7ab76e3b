//! The operations, and how sequences of them are drawn and run.

use std::cell::{Cell, OnceCell};

use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::select;
use proptest::test_runner::{Config, RngSeed, TestRunner};

use crate::watchdog::{Failure, watch};

/// In ascending order.
pub(crate) const EXTREMES: [f64; 12] = [
    f64::NEG_INFINITY,
    f64::MIN,
    -1.0,
    -5e-324,
    -0.0,
    0.0,
    5e-324,
    1e-310,
    f64::MIN_POSITIVE,
    1.0,
    f64::MAX,
    f64::INFINITY,
];

/// A `usize` picks an entry, which may have left.
#[derive(Clone, Debug)]
pub(crate) enum Op {
    Push(usize, f64),
    Extend(Vec<f64>),
    Pull,
    PullEntry(usize),
    Swap(usize, f64),
    SwapEntry(usize, usize, f64),
    Set(usize, f64),
    /// Gives an entry the priority that `updated` makes of its own.
    Update(usize, u8),
    Scale(f64),
    UpdateAll(u8),
    /// Keeps the entries whose number leaves this remainder, or those that do not.
    Retain(u32, bool),
    Drain,
    /// Reads this many items and drops the iterator.
    DrainSorted(usize),
    Clear,
    Reserve(usize),
    Shrink,
}

/// The closure of `Op::Update` and `Op::UpdateAll`: it reverses the order, makes ties, or scatters.
pub(crate) fn updated(kind: u8, key: u32, priority: f64) -> f64 {
    match kind {
        0 => -priority,
        1 => (priority / 4.0).floor(),
        _ => f64::from(key.wrapping_mul(2_654_435_761) % 23),
    }
}

fn priority() -> impl Strategy<Value = f64> {
    prop_oneof![
        5 => (0..8).prop_map(f64::from),
        5 => -100.0..1_000.0,
        1 => (0..4_u64).prop_map(|ulps| f64::from_bits(1.9_f64.to_bits() + ulps)),
        1 => select(&EXTREMES[..]),
    ]
}

fn op() -> impl Strategy<Value = Op> {
    let pick = || 0..1_000_usize;
    prop_oneof![
        30 => (pick(), priority()).prop_map(|(key, p)| Op::Push(key, p)),
        3 => vec(priority(), 0..90).prop_map(Op::Extend),
        15 => Just(Op::Pull),
        15 => pick().prop_map(Op::PullEntry),
        8 => (pick(), priority()).prop_map(|(key, p)| Op::Swap(key, p)),
        8 => (pick(), pick(), priority()).prop_map(|(old, key, p)| Op::SwapEntry(old, key, p)),
        25 => (pick(), priority()).prop_map(|(entry, p)| Op::Set(entry, p)),
        6 => (pick(), 0..3_u8).prop_map(|(entry, kind)| Op::Update(entry, kind)),
        2 => (0..100_usize).prop_map(Op::Reserve),
        4 => Just(Op::Shrink),
        4 => select(&[0.5, 4.0, 1.0, 0.3, 1.1, 1e-300, 5e-324, 1e300][..]).prop_map(Op::Scale),
        2 => (0..3_u8).prop_map(Op::UpdateAll),
        2 => (0..5_u32, any::<bool>()).prop_map(|(rest, keep)| Op::Retain(rest, keep)),
        1 => prop_oneof![Just(Op::Drain), pick().prop_map(Op::DrainSorted), Just(Op::Clear)],
    ]
}

/// Whether to do little, for valgrind, which is fifty times slower.
pub(crate) fn has_few_cases() -> bool {
    std::env::var_os("PQUEUE_FEW_CASES").is_some()
}

/// Runs `check` on seeded sequences, and panics with the shortest one found to fail.
pub(crate) fn for_sequences(check: fn(&mut dyn Iterator<Item = &Op>)) {
    let config = Config {
        cases: if has_few_cases() { 20 } else { 96 },
        rng_seed: RngSeed::Fixed(0x5eed),
        failure_persistence: None,
        max_shrink_iters: 600,
        ..Config::default()
    };
    let (hung, is_shrinking) = (OnceCell::new(), Cell::new(false));
    let outcome = TestRunner::new(config).run(&vec(op(), 0..250), |ops| {
        // A sequence that hangs is not shrunk, since each try would leave a thread running.
        if hung.get().is_some() {
            return Ok(());
        }
        let copy = ops.clone();
        match watch(is_shrinking.get(), move |progress| {
            check(&mut copy.iter().inspect(|_| progress.step()))
        }) {
            Ok(()) => {}
            Err(Failure::Panic(text)) => {
                is_shrinking.set(true);
                return Err(TestCaseError::fail(text));
            }
            Err(Failure::Hang(steps)) => _ = hung.set(ops[..steps].to_vec()),
        }
        Ok(())
    });
    if let Some(ops) = hung.get() {
        panic!("the queue hangs in the last of these calls, or as it is checked after it: {ops:?}");
    }
    if let Err(failure) = outcome {
        panic!("the queue departs from the model: {failure}");
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    #[should_panic(expected = ", Clear]")]
    fn a_hang_is_reported_with_the_calls_up_to_it() {
        for_sequences(|ops| {
            for _ in ops.filter(|op| matches!(op, Op::Clear)) {
                std::thread::sleep(std::time::Duration::MAX);
            }
        });
    }
}
