//! What one pass over the entries proves of any matrix.

/// A bound that lets errors grow by this factor is not worth sharpening.
const HARMLESS: f64 = 30.0;

/// Bounds that hold however far from normal a matrix is.
#[derive(Clone, Copy, Debug)]
pub struct Survey {
    pub(crate) row_length: f64,
    pub(crate) mean_diagonal: f64,
    /// Bounds the 2-norm of `|H - mean_diagonal|`.
    pub(crate) norm: f64,
    /// Multiplications of an elimination within the envelope, which a good ordering undercuts.
    pub(crate) elimination_work: f64,
    pub(crate) dim: usize,
    /// The logarithmic norms for `p = 1, ∞`, of `H` and of `-H`.
    pub(crate) log_norms: [[f64; 2]; 2],
    /// The largest entries on the diagonals of `-H` and of `H`.
    pub(crate) dampings: [f64; 2],
}

/// `‖exp(tH)‖₂ ≤ factor·exp(rate·|t|)`.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Growth {
    pub factor: f64,
    pub rate: f64,
}

impl Growth {
    pub fn over(&self, time: f64) -> f64 {
        self.factor * (self.rate * time.abs()).exp()
    }
}

impl Survey {
    /// Whether Gershgorin's discs keep every eigenvalue of `tH` to the left of 1. No fast oscillation
    /// is then undamped.
    pub(crate) fn is_dissipative(&self, t: f64) -> bool {
        let [one, infinity] = self.log_norms[usize::from(t < 0.0)];
        one.min(infinity) * t.abs() <= 1.0 + 8.0 * f64::EPSILON * self.norm * t.abs()
    }

    /// If so, the extreme of the diagonal; and the lesser of the 1- and ∞-norms, and a bound on the
    /// 2-norm, of the matrix without it.
    pub(crate) fn damped(&self, t: f64) -> Option<(f64, f64, f64)> {
        let damping = self.dampings[usize::from(t < 0.0)];
        let [one, infinity] =
            self.log_norms[usize::from(t < 0.0)].map(|rate| (rate + damping).max(0.0));
        self.is_dissipative(t).then(|| {
            (
                -t.signum() * damping,
                one.min(infinity),
                one.sqrt() * infinity.sqrt(),
            )
        })
    }

    /// The bound that is best at the time `t`. A rate matrix contracts in the 1-norm alone. `sharp`
    /// gives the logarithmic 2-norms, at some cost.
    pub(crate) fn growth(&self, t: f64, sharp: impl FnOnce() -> Option<[f64; 2]>) -> Growth {
        let [one, infinity] = self.log_norms[usize::from(t < 0.0)];
        let mut two = Growth {
            factor: 1.0,
            rate: 0.5 * one + 0.5 * infinity,
        };
        let other = Growth {
            factor: (self.dim as f64).sqrt(),
            rate: one.min(infinity),
        };
        if two.over(t) > HARMLESS && other.rate * t.abs() > 1.0 {
            two.rate = sharp().map_or(two.rate, |rates| rates[usize::from(t < 0.0)]);
        }
        if (two.rate - other.rate) * t.abs() > other.factor.ln() {
            other
        } else {
            two
        }
    }
}
