//! How coarse the order is, for each type of priority.

use pqueue_core::PQueue;
use pqueue_wheel::Wheel;

#[test]
fn an_octave_has_32_buckets() {
    let mut wheel: Wheel<u32, f32> = (0..64).rev().map(|n| (n, 1.0 + n as f32 / 64.0)).collect();
    assert!(wheel.drain_sorted().map(|(key, _)| key).eq((0..64).map(|n| n ^ 1)));
}

#[test]
fn small_integers_are_exact_and_large_ones_keep_their_order() {
    let priorities = || (0..64).chain((7..64).map(|bit| 1 << bit)).chain([u64::MAX]);
    let mut wheel: Wheel<(), u64> = priorities().rev().map(|priority| ((), priority)).collect();
    assert!(wheel.drain_sorted().map(|((), priority)| priority).eq(priorities()));
}

#[test]
fn scaling_is_as_if_all_were_pulled_and_pushed() {
    fn check<P: pqueue_wheel::Bucketed + pqueue_core::Scale + std::fmt::Debug>(priorities: Vec<P>) {
        for factor in [0.5, 0.3, 1.7, 2_f64.powi(-126), 2_f64.powi(-140), 1e38] {
            let mut wheel: Wheel<usize, P> = priorities.iter().copied().enumerate().collect();
            let mut expected: Wheel<usize, P> = Wheel::new();
            wheel
                .clone()
                .drain_sorted()
                .for_each(|(key, p)| _ = expected.push(key, p.scaled(factor)));
            wheel.scale(factor);
            wheel.validate();
            assert!(wheel.drain_sorted().eq(expected.drain_sorted()), "{factor}");
        }
    }
    check((0..900_u32).map(|n| n * 7_919 % 1_000).collect());
    check(
        (0..900)
            .map(|n| (n * 7_919 % 1_000 - 300) as f32 / 256.0)
            .chain([1.0 - f32::EPSILON / 2.0])
            .collect(),
    );
}
