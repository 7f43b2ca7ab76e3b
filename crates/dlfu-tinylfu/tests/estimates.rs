//! What the sketches promise.

use dlfu_tinylfu::{CountMin, CountingBloom, MinimalIncrement, Sketch, TinyLfu};

/// Item i comes 1 + 3,000 / i times. Returns the counts.
fn feed(sketch: &mut dyn Sketch) -> Vec<(u64, u32)> {
    let counts: Vec<_> = (1..5_000).map(|item| (item, 1 + 3_000 / item as u32)).collect();
    for round in 0..=3_000 {
        counts
            .iter()
            .take_while(|(_, count)| *count > round)
            .for_each(|&(item, _)| sketch.add(item));
    }
    counts
}

#[test]
fn no_sketch_underestimates_below_its_cap_even_after_halving() {
    for cap in [1, 3, 10, 15, 16, 255, 1_000, u32::MAX] {
        let sketches: [&mut dyn Sketch; 3] = [
            &mut CountingBloom::new(3_001, 3, cap),
            &mut MinimalIncrement::new(3_001, 3, cap),
            &mut CountMin::with_error(0.003, 0.05, cap).unwrap(),
        ];
        for sketch in sketches {
            let counts = feed(sketch);
            let before: Vec<_> = counts.iter().map(|&(item, _)| sketch.estimate(item)).collect();
            sketch.halve();
            for ((item, count), estimate) in counts.into_iter().zip(before) {
                assert!((count.min(cap)..=sketch.cap()).contains(&estimate));
                assert_eq!(sketch.estimate(item), estimate / 2);
            }
        }
    }
}

#[test]
fn count_min_keeps_its_bound_of_error() {
    for (epsilon, delta) in [(0.01, 0.3), (0.001, 0.05), (0.0005, 0.001)] {
        let mut sketch = CountMin::with_error(epsilon, delta, u32::MAX).unwrap();
        let counts = feed(&mut sketch);
        let allowed = epsilon * f64::from(counts.iter().map(|(_, count)| count).sum::<u32>());
        let over = counts
            .iter()
            .filter(|&&(item, count)| f64::from(sketch.estimate(item) - count) > allowed);
        assert!(over.count() as f64 <= delta * counts.len() as f64);
    }
    for (epsilon, delta) in [(0.0, 0.1), (0.1, 1.0), (f64::NAN, 0.1), (1e-12, 0.1)] {
        assert!(CountMin::with_error(epsilon, delta, 1).is_err());
    }
}

#[test]
fn minimal_increments_are_closer() {
    let excess = |sketch: &mut dyn Sketch| {
        feed(sketch).iter().map(|&(item, count)| sketch.estimate(item) - count).sum::<u32>()
    };
    assert!(
        excess(&mut MinimalIncrement::new(8_000, 3, u32::MAX)) * 3
            < excess(&mut CountingBloom::new(8_000, 3, u32::MAX)) * 2
    );
}

#[test]
fn halving_clears_the_doorkeeper_and_halves_the_tally() {
    let mut frequencies = TinyLfu::new(MinimalIncrement::new(1_000, 4, 255), 100);
    frequencies.add(1);
    (0..98).for_each(|_| frequencies.add(2));
    assert_eq!([1, 2].map(|item| frequencies.estimate(item)), [1, 98]);
    frequencies.add(2);
    assert_eq!([1, 2].map(|item| frequencies.estimate(item)), [0, 49]);
    (0..50).for_each(|_| frequencies.add(3));
    assert_eq!(frequencies.estimate(2), 24);
}
