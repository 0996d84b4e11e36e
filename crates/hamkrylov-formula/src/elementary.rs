//! Sine, cosine and exponential without branches or calls, so that loops over them are vectorised.

use hamkrylov_core::internal::Arithmetic;
use std::f64::consts::{FRAC_1_PI, LN_2, LOG2_E, PI};

/// Adding this rounds to an integer and leaves its parity in the lowest bit.
const ROUNDER: f64 = (3_u64 << 51) as f64;
/// π in three parts. The first two are so short that their multiples up to 2²⁶ are exact.
const PI_HIGH: f64 = f64::from_bits(PI.to_bits() >> 27 << 27);
const PI_MIDDLE: f64 = PI - PI_HIGH;
const PI_LOW: f64 = 1.224_646_799_147_353_2e-16;

/// `(sin x - x)/x³` and `(cos x - 1)/x²` in powers of `x²`: Chebyshev's fits on `[-π/2, π/2]`.
const SINE: [f64; 8] = [
    -0.16666666666666666,
    0.008333333333333316,
    -0.00019841269841254974,
    2.7557319219163234e-06,
    -2.5052107616996182e-08,
    1.6058977312464087e-10,
    -7.643970296798572e-13,
    2.7314447669863995e-15,
];
const COSINE: [f64; 8] = [
    -0.5,
    0.04166666666666634,
    -0.0013888888888860709,
    2.4801587292446213e-05,
    -2.755731776732053e-07,
    2.0876630867422994e-09,
    -1.1464689885720029e-11,
    4.6276759850181716e-14,
];
/// Up to this angle, shorter fits are enough.
pub const SMALL_ANGLE: f64 = 0.3;
const SMALL_SINE: [f64; 5] = [
    -0.16666666666666666,
    0.008333333333332306,
    -0.00019841269832133017,
    2.7557290795486417e-06,
    -2.5016000689552116e-08,
];
const SMALL_COSINE: [f64; 5] = [
    -0.5,
    0.04166666666665331,
    -0.001388888887701288,
    2.4801550349759162e-05,
    -2.7510384247637793e-07,
];

/// `ln 2` in two parts, likewise.
const LN_2_HIGH: f64 = f64::from_bits(LN_2.to_bits() >> 21 << 21);
const LN_2_LOW: f64 = LN_2 - LN_2_HIGH + 2.319_046_813_846_299_6e-17;
/// `1/2!, 1/3!, …`.
const EXPONENTIAL: [f64; 12] = {
    let (mut series, mut k) = ([0.5; 12], 1);
    while k < series.len() {
        (series[k], k) = (series[k - 1] / (k + 2) as f64, k + 1);
    }
    series
};

/// By Horner's rule on pairs of terms, which halves the chain of operations.
#[inline(always)]
fn polynomial<const N: usize>(math: Arithmetic, c: [f64; N], x: f64) -> f64 {
    let pair = |k: usize| {
        if 2 * k + 1 < N {
            math.fused(c[2 * k + 1], x, c[2 * k])
        } else {
            c[2 * k]
        }
    };
    let mut sum = pair((N - 1) / 2);
    for k in (0..(N - 1) / 2).rev() {
        sum = math.fused(sum, x * x, pair(k));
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
pub fn sin(math: Arithmetic, x: f64) -> f64 {
    let (r, sign) = reduce(math, x);
    let square = r * r;
    f64::from_bits(
        math.fused(r * square, polynomial(math, SINE, square), r)
            .to_bits()
            ^ sign,
    )
}

#[inline(always)]
fn both<const N: usize>(math: Arithmetic, [cosine, sine]: [[f64; N]; 2], x: f64) -> [f64; 2] {
    let square = x * x;
    [
        square * polynomial(math, cosine, square),
        math.fused(x * square, polynomial(math, sine, square), x),
    ]
}

/// `[cos x - 1, sin x]`, up to [`SMALL_ANGLE`].
#[inline(always)]
pub fn small_cos_sin(math: Arithmetic, x: f64) -> [f64; 2] {
    both(math, [SMALL_COSINE, SMALL_SINE], x)
}

/// The same for any angle.
#[inline(always)]
pub fn cos_sin(math: Arithmetic, x: f64) -> [f64; 2] {
    let (rest, sign) = reduce(math, x);
    let [less, sin] = both(math, [COSINE, SINE], rest);
    [
        if (sign as i64) < 0 { -2.0 - less } else { less },
        f64::from_bits(sin.to_bits() ^ sign),
    ]
}

/// `eˣ`.
#[inline(always)]
pub fn exp(math: Arithmetic, x: f64) -> f64 {
    let x = x.clamp(-746.0, 710.0);
    let doublings = math.fused(x, LOG2_E, ROUNDER) - ROUNDER;
    let rest = math.fused(doublings, -LN_2_LOW, math.fused(doublings, -LN_2_HIGH, x));
    // In two factors, of which neither overflows.
    let first = math.fused(doublings, 0.5, ROUNDER);
    let [first, second] = [first, doublings - (first - ROUNDER) + ROUNDER]
        .map(|k| f64::from_bits(k.to_bits().wrapping_add(1023) << 52));
    (1.0 + math.fused(rest * rest, polynomial(math, EXPONENTIAL, rest), rest)) * first * second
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
        for x in (0..20_000).map(|i| [1.0, 700.0][i % 2] * hamkrylov_core::internal::noise(2, i)) {
            assert!((exp(math, x) / x.exp() - 1.0).abs() < 5e-16, "at {x}");
        }
        assert_eq!(
            [-1e9, 0.0, 710.0].map(|x| exp(math, x)),
            [0.0, 1.0, f64::INFINITY]
        );
        assert!(exp(math, f64::NAN).is_nan());
        assert!(sin(math, f64::NAN).is_nan() && sin(math, f64::INFINITY).is_nan());
    };
    check(Arithmetic::default());
    hamkrylov_core::internal::vectorized_with(check);
}
