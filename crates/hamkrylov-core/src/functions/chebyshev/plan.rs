//! Into how many substeps a Chebyshev sweep cuts its time.
//!
//! One long series takes the fewest products. Shorter ones round less, are cheaper to compute, and
//! let each of many outputs sum fewer terms.

use super::series::Interval;
use crate::functions::prices::{CHEBYSHEV_COEFFICIENT_NS, CHEBYSHEV_QUADRATURE_NS, Prices};
use crate::operator::Spectrum;

/// No series is longer.
const MAX_DEGREE: f64 = 8192.0;
/// The range of the cap on `Interval::turns`.
const TURNS: [f64; 2] = [64.0, 768.0];
/// Rounding errors of `m` series of `n` turns stay below `ε·n·√(mn)`; they may take this share.
const ROUNDING_SHARE: f64 = 1.0 / 64.0;
/// A bound on the growth may be so loose that this power of `e` is lost in a substep.
const LOOSENESS: f64 = 5.0;
/// No substep grows or decays by more than this power of `e`, and nothing outlasts the second.
const RANGE: [f64; 2] = [200.0, 1500.0];

#[derive(Clone, Copy, Debug)]
pub(in crate::functions) struct Plan {
    pub substeps: f64,
    pub products: f64,
    pub nanoseconds: f64,
}

impl Plan {
    /// The cheapest for so many outputs up to the time `t`. Integrals sum in every substep.
    pub fn new(
        spectrum: &Spectrum,
        t: f64,
        tol: f64,
        (outputs, are_integrals): (usize, bool),
        prices: Prices,
    ) -> Self {
        let (interval, horizon) = (Interval::new(spectrum, t.abs()), t.abs());
        let turns = interval.turns(horizon);
        let growth = horizon * spectrum.fastest(t.signum())[0];
        let cap = (ROUNDING_SHARE * tol / (f64::EPSILON * turns.sqrt())).clamp(TURNS[0], TURNS[1]);
        let growth = growth.clamp(-RANGE[1], RANGE[1]);
        let fewest = (turns / cap)
            .max(growth.min(interval.spread(horizon)) / LOOSENESS)
            .max(growth.abs() / RANGE[0]);
        let with = |substeps: f64| {
            let degree = interval.degree(horizon / substeps);
            let series = outputs as f64
                * if are_integrals {
                    0.5 * (substeps + 1.0)
                } else {
                    1.0
                };
            let expansion = degree * (CHEBYSHEV_COEFFICIENT_NS + CHEBYSHEV_QUADRATURE_NS * degree);
            let nanoseconds = match degree <= MAX_DEGREE {
                true => {
                    substeps * degree * prices.product
                        + (series + substeps - 1.0) * degree * prices.update
                        + (series + f64::from(substeps > 1.0)) * expansion
                }
                false => f64::INFINITY,
            };
            Self {
                substeps,
                products: substeps * degree,
                nanoseconds,
            }
        };
        let mut best = with(fewest.ceil().max(1.0));
        while best.substeps < 1e15 {
            let next = with((1.4 * best.substeps).ceil());
            if next.nanoseconds >= best.nanoseconds && best.nanoseconds.is_finite() {
                break;
            }
            best = next;
        }
        best
    }
}
