//! The response of `x'' + cx' + λx = a(θ)` over the unit of time, for any `c` and `λ`.

/// The terms `aₖθᵏ/k!` of a load.
pub(super) const TERMS: usize = 5;
/// The Taylor series serves up to this rate, with so many terms.
const SERIES: (f64, usize) = (0.5, 18);

/// The response `g` to an impulse, and its repeated integrals: entry `k + 1` answers the load
/// `θᵏ/k!`. Those beyond the load's terms serve its work.
pub(super) type Response = [f64; 2 * TERMS];

/// By a series over a short time, which is then doubled. No case, such as critical damping, is special.
pub(super) fn response(lambda: f64, c: f64) -> Response {
    let doublings = ((lambda.abs().sqrt() + c.abs()) / SERIES.0)
        .log2()
        .ceil()
        .clamp(0.0, 90.0) as i32;
    let mut time = 0.5_f64.powi(doublings);
    let powers: [_; 2 * TERMS + SERIES.1] = powers(time);
    let (mut response, mut derivatives) = (Response::default(), (0.0, 1.0));
    for order in 1..SERIES.1 {
        let (before, own) = derivatives;
        response
            .iter_mut()
            .zip(&powers[order..])
            .for_each(|(sum, power)| *sum += own * power);
        derivatives = (own, -c * own - lambda * before);
    }
    for _ in 0..doublings {
        let (powers, [g, step, ..]) = (self::powers::<{ 2 * TERMS }>(time), response);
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
    // Doubling would let the energy of a fast mode drift.
    if c == 0.0 && lambda > 0.0 {
        let angle = lambda.sqrt();
        (response[0], response[1]) = (
            angle.sin() / angle,
            2.0 * ((0.5 * angle).sin() / angle).powi(2),
        );
    }
    response
}

/// `xᵏ/k!`.
pub(super) fn powers<const N: usize>(x: f64) -> [f64; N] {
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
