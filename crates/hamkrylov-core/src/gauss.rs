//! Gauss-Legendre rules on `[0, 1]`.

use std::sync::OnceLock;

/// The largest rule.
pub const MAX_GAUSS_POINTS: usize = 24;

/// The nodes and weights of the rule with `points` points, exact to degree `2·points - 1`.
pub fn gauss_rule(points: usize) -> &'static [(f64, f64)] {
    type Rule = [(f64, f64); MAX_GAUSS_POINTS];
    static RULES: [OnceLock<Rule>; MAX_GAUSS_POINTS] = [const { OnceLock::new() }; _];
    let node = |i: usize| {
        if i < points {
            legendre_root(points, i)
        } else {
            (0.0, 0.0)
        }
    };
    &RULES[points - 1].get_or_init(|| std::array::from_fn(node))[..points]
}

/// Newton's method from the asymptotic place of the root.
fn legendre_root(degree: usize, index: usize) -> (f64, f64) {
    let n = degree as f64;
    let mut x = (std::f64::consts::PI * (index as f64 + 0.75) / (n + 0.5)).cos();
    let mut slope = 1.0;
    for _ in 0..8 {
        let (below, value) = (1..degree).fold((1.0, x), |(below, value), k| {
            let k = k as f64;
            (value, ((2.0 * k + 1.0) * x * value - k * below) / (k + 1.0))
        });
        slope = n * (below - x * value) / (1.0 - x * x);
        x -= value / slope;
    }
    (0.5 * (1.0 - x), ((1.0 - x * x) * slope * slope).recip())
}

#[test]
fn rules_are_exact_to_their_degree() {
    for points in 1..=MAX_GAUSS_POINTS {
        for degree in 0..2 * points as i32 {
            let sum: f64 = gauss_rule(points)
                .iter()
                .map(|(x, w)| w * x.powi(degree))
                .sum();
            assert!(
                (sum - 1.0 / f64::from(degree + 1)).abs() < 2e-15,
                "{points}, {degree}"
            );
        }
    }
}
