//! The few functions of floats that `core` lacks. They give the same results on every platform.

use core::f64::consts::{LN_2, SQRT_2};

/// Two to the power of an `exponent` from −1,022 to 1,023.
pub(crate) fn power_of_two(exponent: i32) -> f64 {
    f64::from_bits(((exponent + 1_023) as u64) << 52)
}

/// The binary exponent of a positive, normal number.
pub(crate) fn exponent(x: f64) -> i32 {
    (x.to_bits() >> 52) as i32 - 1_023
}

/// eˣ − 1, for an `x` from 0 to about 10. The smaller that is, the fewer terms it takes.
pub(crate) fn exp_m1(x: f64) -> f64 {
    let (mut sum, mut term, mut power) = (x, x, 1.0);
    while term > sum * f64::EPSILON {
        power += 1.0;
        term *= x / power;
        sum += term;
    }
    sum
}

/// 2ˣ, for an `x` of at least 0.
pub(crate) fn exp2(x: f64) -> f64 {
    match x as i32 {
        1_024.. => f64::INFINITY,
        whole => power_of_two(whole) * (1.0 + exp_m1((x - f64::from(whole)) * LN_2)),
    }
}

/// The natural logarithm of an `x` of at least 1. That of infinity is about 710.
pub(crate) fn ln(x: f64) -> f64 {
    let fraction = f64::from_bits(x.to_bits() << 12 >> 12 | 1_f64.to_bits());
    // This is the series of the inverse hyperbolic tangent, around the middle of an octave.
    let z = (fraction - SQRT_2) / (fraction + SQRT_2);
    let series = (0..11).rfold(0.0, |sum, term| sum * z * z + 1.0 / f64::from(2 * term + 1));
    (f64::from(exponent(x)) + 0.5) * LN_2 + 2.0 * z * series
}

/// The square root of a finite `x` of at least 0.
pub(crate) fn sqrt(x: f32) -> f32 {
    // Halving the exponent is a guess within 7 %, and each of Newton's steps doubles the digits.
    let guess = f32::from_bits((x.to_bits() + 1_f32.to_bits()) / 2);
    (0..3).fold(guess, |root, _| (root + x / root) / 2.0)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_function_agrees_with_the_standard_one() {
        let assert_near = |ours: f64, theirs: f64, tolerance: f64| {
            assert!(
                ours == theirs || (ours / theirs - 1.0).abs() < tolerance,
                "{ours} against {theirs}"
            );
        };
        for x in (-3_000..3_000).map(|step| 1.0137_f64.powi(step)).chain([1.0, 3.0, 1_024.0]) {
            assert_near(exp_m1(x.min(10.0)), x.min(10.0).exp_m1(), 1e-14);
            assert_near(exp2(x), x.exp2(), 1e-14);
            assert_near(1.0 + ln(1.0 + x), 1.0 + x.ln_1p(), 1e-14);
            assert_near(sqrt(x as f32).into(), x.sqrt(), 1e-6);
        }
        assert_eq!(
            [exp_m1(0.0), exp2(0.0), exp2(10.0), power_of_two(-3)],
            [0.0, 1.0, 1_024.0, 0.125]
        );
        assert!(sqrt(0.0) < 1e-18 && ln(f64::INFINITY) > 700.0);
    }
}
