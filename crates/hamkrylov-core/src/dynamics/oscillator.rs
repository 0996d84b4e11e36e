//! The response of `x'' + cx' + λx = a(θ)` over the unit of time, for any `c` and `λ`.

use crate::small::INVERSE_FACTORIAL;

/// The terms `aₖθᵏ/k!` of a load.
pub const LOAD_TERMS: usize = 5;
/// The Taylor series of a response serves up to this rate of oscillation or decay.
const MAX_SERIES_RATE: f64 = 0.5;
/// So many of its terms reach round-off there.
const SERIES_TERMS: usize = 18;
/// So many doublings reach any finite rate.
const MAX_DOUBLINGS: f64 = 1025.0;
/// From this `λ` on, the recurrence for the integrals of an oscillation loses no digits.
const MIN_RECURRENCE_ARGUMENT: f64 = 400.0;
/// Stumpff's functions are summed up to this `|λ|`. Above it their recurrence loses no digits.
const MAX_SERIES_ARGUMENT: f64 = 16.0;
/// So many terms of that sum reach round-off.
const STUMPFF_TERMS: usize = 16;

/// The response `g` to an impulse, and its repeated integrals: entry `k + 1` answers the load
/// `θᵏ/k!`. Those beyond the load's terms serve its work.
pub type Response = [f64; 2 * LOAD_TERMS];

/// For any finite `λ` and `c`. Critical damping is no special case.
pub fn response(lambda: f64, c: f64) -> Response {
    match lambda >= MIN_RECURRENCE_ARGUMENT && c * c <= lambda {
        true => of_fast_oscillation(lambda, c),
        false => by_doubling(lambda, c),
    }
}

/// In closed form. Each doubling would double the error of a motion that does not decay.
fn of_fast_oscillation(lambda: f64, c: f64) -> Response {
    let (angle, decay) = ((lambda - 0.25 * c * c).sqrt(), (-0.5 * c).exp());
    let mut response = Response::default();
    response[0] = decay * angle.sin() / angle;
    let one_less_cosine = 2.0 * decay * (0.5 * angle).sin().powi(2) - (-0.5 * c).exp_m1();
    response[1] = (one_less_cosine - 0.5 * c * response[0]) / lambda;
    // The equation of motion, integrated `k` times.
    for k in 2..response.len() {
        response[k] = (INVERSE_FACTORIAL[k - 1] - response[k - 2] - c * response[k - 1]) / lambda;
    }
    response
}

/// By a series over a short time, which is then doubled.
fn by_doubling(lambda: f64, c: f64) -> Response {
    let doublings = ((lambda.abs().sqrt() + c.abs()) / MAX_SERIES_RATE)
        .log2()
        .ceil()
        .clamp(0.0, MAX_DOUBLINGS) as i32;
    let mut time = 0.5_f64.powi(doublings);
    // The series is summed in units of that time, where no derivative overflows.
    let (short_lambda, short_c) = (lambda * time * time, c * time);
    let (mut response, mut derivatives) = (Response::default(), (0.0, 1.0));
    for order in 1..SERIES_TERMS {
        let (before, own) = derivatives;
        response
            .iter_mut()
            .zip(&INVERSE_FACTORIAL[order..])
            .for_each(|(sum, factor)| *sum += own * factor);
        derivatives = (own, -short_c * own - short_lambda * before);
    }
    for (k, entry) in response.iter_mut().enumerate() {
        *entry *= time.powi(k as i32 + 1);
    }
    for _ in 0..doublings {
        let (powers, [g, step, ..]) = (scaled_powers::<{ 2 * LOAD_TERMS }>(time), response);
        let kept = 1.0 - lambda * step;
        response = std::array::from_fn(|k| match k {
            0 => g * (2.0 * kept - c * g),
            _ => {
                kept * response[k]
                    + g * response[k - 1]
                    + (1..=k).map(|j| powers[k - j] * response[j]).sum::<f64>()
            }
        });
        time *= 2.0;
    }
    // Doubling would let the energy of a mode drift.
    if c == 0.0 && lambda > 0.0 {
        let angle = lambda.sqrt();
        (response[0], response[1]) = (
            angle.sin() / angle,
            2.0 * ((0.5 * angle).sin() / angle).powi(2),
        );
    }
    response
}

/// Stumpff's functions `cₖ(λ) = Σ (-λ)ʲ/(2j + k)!` for `k = order` and `order + 1`.
///
/// They are the response without damping: `c₀ = cos √λ` and `c₁ = sin(√λ)/√λ`.
pub fn stumpff(order: usize, lambda: f64) -> [f64; 2] {
    if lambda == 0.0 || order > 0 && lambda.abs() <= MAX_SERIES_ARGUMENT {
        return [order, order + 1].map(|k| {
            let terms = (0..STUMPFF_TERMS).map(|j| INVERSE_FACTORIAL[2 * j + k]);
            terms.rev().fold(0.0, |sum, term| term - lambda * sum)
        });
    }
    let angle = lambda.abs().sqrt();
    let (sin, cos) = match lambda > 0.0 {
        true => angle.sin_cos(),
        false => (angle.sinh(), angle.cosh()),
    };
    (0..order).fold([cos, sin / angle], |[below, own], k| {
        [own, (INVERSE_FACTORIAL[k] - below) / lambda]
    })
}

/// `xᵏ/k!`.
pub fn scaled_powers<const N: usize>(x: f64) -> [f64; N] {
    let mut powers = [1.0; N];
    (1..N).for_each(|k| powers[k] = powers[k - 1] * x / k as f64);
    powers
}

#[test]
fn it_matches_the_closed_forms() {
    let e = |x: f64| x.exp();
    for (lambda, c, impulse, step) in [
        (0.0, 0.0, 1.0, 0.5),
        (9.0, 6.0, e(-3.0), (1.0 - 4.0 * e(-3.0)) / 9.0),
        (0.0, 1e9, 1e-9, 1e-9 - 1e-18),
        (
            -4.0,
            0.0,
            0.5 * 2.0_f64.sinh(),
            0.25 * (2.0_f64.cosh() - 1.0),
        ),
        (
            1e8,
            1e8 + 1.0,
            e(-1.0) / (1e8 - 1.0),
            (1.0 - e(-1.0) - 1e-8) / (1e8 - 1.0),
        ),
    ] {
        let [g, integral, ..] = response(lambda, c);
        assert!(
            (g / impulse - 1.0).abs() < 1e-14 && (integral / step - 1.0).abs() < 1e-14,
            "{lambda}, {c}: {g}, {integral}"
        );
    }
}

#[test]
fn stumpffs_functions_are_the_undamped_response() {
    for lambda in [0.0, 1e-9, -3.0, 15.9, 16.1, -16.1, 400.0] {
        let expected = response(lambda, 0.0);
        for order in 1..=4 {
            let found = stumpff(order, lambda);
            for k in 0..2 {
                let gap = (found[k] - expected[order + k - 1]).abs();
                assert!(gap < 4e-15 * found[k].abs().max(0.1), "{lambda}, {order}");
            }
        }
    }
}

#[test]
fn the_recurrence_agrees_with_doubling() {
    for (lambda, c) in [(400.0, 0.0), (400.0, 20.0), (400.0, -3.0), (1e4, 0.5)] {
        let expected = by_doubling(lambda, c);
        for (found, expected) in of_fast_oscillation(lambda, c).into_iter().zip(expected) {
            assert!((found / expected - 1.0).abs() < 1e-11, "{lambda}, {c}");
        }
    }
}
