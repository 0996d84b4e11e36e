//! A sine without branches or calls, so that loops over it are vectorised.

use hamkrylov_core::internal::Arithmetic;
use std::f64::consts::{FRAC_1_PI, PI};

/// Adding this rounds to an integer and leaves its parity in the lowest bit.
const ROUNDER: f64 = (3_u64 << 51) as f64;
/// π in three parts. The first two are so short that their multiples up to 2²⁶ are exact.
const PI_HIGH: f64 = f64::from_bits(PI.to_bits() >> 27 << 27);
const PI_MIDDLE: f64 = PI - PI_HIGH;
const PI_LOW: f64 = 1.224_646_799_147_353_2e-16;

/// `-1/3!, 1/5!, …` and `-1/2!, 1/4!, …`: enough for round-off on `[-π/2, π/2]`.
const SINE: [f64; 10] = series(3.0);
const COSINE: [f64; 10] = series(2.0);
/// Up to this angle, six terms are enough.
pub(crate) const SMALL_ANGLE: f64 = 0.35;

const fn series(mut power: f64) -> [f64; 10] {
    let (mut series, mut term, mut k) = ([0.0; 10], 1.0, 0);
    while k < series.len() {
        term /= -power * (power - 1.0);
        (series[k], power, k) = (term, power + 2.0, k + 1);
    }
    series
}

#[inline(always)]
fn horner<const TERMS: usize>(math: Arithmetic, series: &[f64; 10], square: f64) -> f64 {
    let mut sum = series[TERMS - 1];
    for k in (0..TERMS - 1).rev() {
        sum = math.fused(sum, square, series[k]);
    }
    sum
}

/// `x` less the nearest multiple of π, and that multiple's parity in the sign bit.
#[inline(always)]
fn reduce(math: Arithmetic, x: f64) -> (f64, u64) {
    let shifted = math.fused(x, FRAC_1_PI, ROUNDER);
    let turns = ROUNDER - shifted;
    let rest = math.fused(
        turns,
        PI_LOW,
        math.fused(turns, PI_MIDDLE, math.fused(turns, PI_HIGH, x)),
    );
    (rest, shifted.to_bits() << 63)
}

/// Accurate to round-off up to `|x| = 2e8`, and to the spacing of doubles near `x` beyond.
#[inline(always)]
pub(crate) fn sin(math: Arithmetic, x: f64) -> f64 {
    let (r, sign) = reduce(math, x);
    let square = r * r;
    f64::from_bits(
        math.fused(r * square, horner::<10>(math, &SINE, square), r)
            .to_bits()
            ^ sign,
    )
}

#[inline(always)]
fn both<const TERMS: usize>(math: Arithmetic, x: f64) -> [f64; 2] {
    let square = x * x;
    [
        square * horner::<TERMS>(math, &COSINE, square),
        math.fused(x * square, horner::<TERMS>(math, &SINE, square), x),
    ]
}

/// `[cos x - 1, sin x]`, up to [`SMALL_ANGLE`].
#[inline(always)]
pub(crate) fn small_cos_sin(math: Arithmetic, x: f64) -> [f64; 2] {
    both::<6>(math, x)
}

/// The same for any angle, from its half, whose sign drops out.
#[inline(always)]
pub(crate) fn cos_sin(math: Arithmetic, x: f64) -> [f64; 2] {
    let [less, sin] = both::<10>(math, reduce(math, 0.5 * x).0);
    let twice = 2.0 * sin;
    [-twice * sin, math.fused(twice, less, twice)]
}

#[test]
fn all_agree_with_the_standard_functions() {
    let check = |math| {
        for scale in [1e-9, SMALL_ANGLE, 1.0, 4.0, 3e3, 1e8] {
            for x in (0..20_000).map(|i| scale * hamkrylov_core::internal::noise(1, i)) {
                assert!(
                    (sin(math, x) - x.sin()).abs() <= 4e-16 * scale.min(1.0),
                    "at {x}"
                );
                let [less, sin] = if scale <= SMALL_ANGLE {
                    small_cos_sin(math, x)
                } else {
                    cos_sin(math, x)
                };
                assert!(
                    (1.0 + less - x.cos()).hypot(sin - x.sin()) < 1.5e-15 * scale.clamp(0.2, 1.0),
                    "at {x}"
                );
            }
        }
        assert!(sin(math, f64::NAN).is_nan() && sin(math, f64::INFINITY).is_nan());
    };
    check(Arithmetic::default());
    hamkrylov_core::internal::vectorized_with(check);
}
