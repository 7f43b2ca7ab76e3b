//! Each counter against the exponential that it stands for, and at its limits.

use std::num::NonZeroU64;

use dlfu_counters::{FixedCount, Halving, Periodic, Stamped, TimeConstant};

fn t(ticks: f64) -> TimeConstant {
    TimeConstant::new(ticks).unwrap()
}

#[test]
fn a_stamped_count_is_the_sum_of_its_decayed_touches() {
    let (touches, mut count) = ([0, 3, 4, 50], Stamped::default());
    touches.into_iter().for_each(|now| count.touch(now, t(20.0)));
    let expected: f64 = touches.map(|then| (-((60 - then) as f64) / 20.0).exp()).iter().sum();
    assert!((count.value(60, t(20.0)) - expected).abs() < 1e-12);
}

#[test]
fn underflow_restarts_it_and_time_that_steps_back_does_not_raise_it() {
    let mut count = Stamped::from_parts(1e9, 0);
    count.touch(u64::MAX, t(1.0));
    assert_eq!((count.value(u64::MAX, t(1.0)), count.value(0, t(1.0))), (1.0, 1.0));
    assert_eq!(Stamped::from_parts(f64::NAN, 0).value(0, t(1.0)), 0.0);
}

#[test]
fn the_sort_key_orders_as_comparing_does() {
    let counts: Vec<_> = (0..40_u32)
        .map(|n| Stamped::from_parts(f64::from(n * 7 % 11), u64::from(n * 13 % 41)))
        .collect();
    for (a, b) in counts.iter().zip(&counts[1..]) {
        assert_eq!(a.compare(b, t(9.0)), a.sort_key(t(9.0)).total_cmp(&b.sort_key(t(9.0))));
    }
}

#[test]
fn changing_the_time_constant_leaves_the_past_as_it_was() {
    let (mut in_force, mut counts) = (t(10.0), [Stamped::from_parts(1.0, 0)]);
    in_force.change(t(f64::INFINITY), 10, &mut counts);
    assert_eq!(counts[0].value(1_000, in_force), (-1_f64).exp());
    assert!(TimeConstant::new(0.0).is_err() && TimeConstant::new(f64::NAN).is_err());
}

#[cfg(feature = "serde")]
#[test]
fn a_stamped_count_is_stored_as_two_named_fields() {
    let (count, json) = (Stamped::from_parts(2.5, 7), r#"{"count":2.5,"stamp":7}"#);
    assert_eq!(serde_json::to_string(&count).unwrap(), json);
    assert_eq!(serde_json::from_str::<Stamped>(json).unwrap(), count);
}

#[test]
fn periodic_decay_does_not_depend_on_the_size_of_the_steps() {
    for step in [1, 7, 700] {
        let mut schedule = Periodic::with_interval(t(100.0), NonZeroU64::new(10).unwrap());
        let left: f64 = (0..700 / step).filter_map(|_| schedule.advance(step)).product();
        assert!((left - (-7_f64).exp()).abs() < 1e-12);
    }
}

#[test]
fn a_fixed_count_neither_overflows_nor_wraps_its_shift() {
    let mut count = FixedCount::from_bits(u32::MAX - 1);
    count.touch();
    assert_eq!(count.to_bits(), u32::MAX);
    count.halve(Halving::new(NonZeroU64::MIN).advance(u64::MAX).unwrap());
    assert_eq!(count.value(), 0.0);
}
