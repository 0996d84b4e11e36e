//! A sine without branches or calls, so that loops over it are vectorised.

use std::f64::consts::{FRAC_1_PI, PI};

/// Adding this rounds to an integer and leaves its parity in the lowest bit.
const ROUNDER: f64 = (3_u64 << 51) as f64;
/// π in three parts. The first two are so short that their multiples up to 2²⁶ are exact.
const PI_HIGH: f64 = f64::from_bits(PI.to_bits() >> 27 << 27);
const PI_MIDDLE: f64 = PI - PI_HIGH;
const PI_LOW: f64 = 1.224_646_799_147_353_2e-16;

/// `-1/3!, 1/5!, …`: enough for round-off on `[-π/2, π/2]`.
const SERIES: [f64; 10] = {
    let (mut series, mut term, mut k) = ([0.0; 10], 1.0, 0);
    while k < series.len() {
        term /= -(((2 * k + 2) * (2 * k + 3)) as f64);
        series[k] = term;
        k += 1;
    }
    series
};

/// Accurate to round-off up to `|x| = 2e8`, and to the spacing of doubles near `x` beyond.
#[inline(always)]
pub(crate) fn sin(x: f64) -> f64 {
    let shifted = x * FRAC_1_PI + ROUNDER;
    let turns = shifted - ROUNDER;
    let r = x - turns * PI_HIGH - turns * PI_MIDDLE - turns * PI_LOW;
    let square = r * r;
    let mut tail = SERIES[9];
    for k in (0..9).rev() {
        tail = tail * square + SERIES[k];
    }
    f64::from_bits((r + r * square * tail).to_bits() ^ (shifted.to_bits() << 63))
}

/// Up to this angle, [`small_cos_sin`] is accurate to round-off.
pub(crate) const SMALL_ANGLE: f64 = 0.5;

/// `[cos x - 1, sin x]`.
#[inline(always)]
pub(crate) fn small_cos_sin(x: f64) -> [f64; 2] {
    let (square, mut even, mut odd) = (x * x, SERIES[5] / 14.0, SERIES[5]);
    for k in (0..5).rev() {
        (even, odd) = (
            even * square + SERIES[k] / (2 * k + 4) as f64,
            odd * square + SERIES[k],
        );
    }
    [-square * (0.5 + square * even), x + x * square * odd]
}

#[test]
fn small_angles_need_few_terms() {
    for x in (-100..=100).map(|i| SMALL_ANGLE * f64::from(i) / 100.0) {
        let [less, sin] = small_cos_sin(x);
        assert!(
            (1.0 + less - x.cos()).abs() + (sin - x.sin()).abs() < 3e-16,
            "at {x}"
        );
    }
}

#[test]
fn agrees_with_the_standard_sine() {
    for scale in [1e-9, 1.0, 4.0, 3e3, 1e8] {
        for i in 0..20_000 {
            let x = scale * hamkrylov_core::internal::noise(1, i);
            assert!((sin(x) - x.sin()).abs() <= 4e-16 * scale.min(1.0), "at {x}");
        }
    }
    assert!(sin(f64::NAN).is_nan() && sin(f64::INFINITY).is_nan());
}
