//! The tableau of a Gauss method, and its eigenvalues.

use hamkrylov_core::Complex64;
use hamkrylov_core::internal::gauss_rule;

/// Of a [`Collocation`].
pub(crate) const MAX_STAGES: usize = 3;

/// The tableau of a Gauss method. What lies beyond its stages is zero.
#[derive(Clone, Debug, Default)]
pub(crate) struct Collocation {
    /// Half its order.
    pub stages: usize,
    /// `c`.
    pub nodes: [f64; MAX_STAGES],
    /// `b`.
    pub weights: [f64; MAX_STAGES],
    /// `A`.
    pub matrix: [[f64; MAX_STAGES]; MAX_STAGES],
    /// `bᵀA⁻¹`, which extrapolates the changes at the stages to that of the step.
    pub ends: [f64; MAX_STAGES],
    /// `f(A) = Re Σ f(λ)·right·leftᵀ`, with one term for a conjugate pair.
    pub poles: Vec<Pole>,
}

/// An eigenvalue of a tableau.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Pole {
    /// `λ`.
    pub value: Complex64,
    /// Its left eigenvector.
    pub left: [Complex64; MAX_STAGES],
    /// Its right one.
    pub right: [Complex64; MAX_STAGES],
}

impl Collocation {
    /// With one, two or three stages.
    pub fn new(stages: usize) -> Self {
        let rule = gauss_rule(stages);
        let mut this = Self {
            stages,
            ..Self::default()
        };
        for (j, &(node, weight)) in rule.iter().enumerate() {
            let others = || {
                rule.iter()
                    .map(|other| other.0)
                    .filter(move |other| *other != node)
            };
            let lagrange = |x: f64| {
                others()
                    .map(|other| (x - other) / (node - other))
                    .product::<f64>()
            };
            (this.nodes[j], this.weights[j], this.ends[j]) = (node, weight, lagrange(1.0) / node);
            for (row, (end, _)) in this.matrix.iter_mut().zip(rule) {
                row[j] = rule.iter().map(|(x, w)| end * w * lagrange(end * x)).sum();
            }
        }
        // The poles of the diagonal Padé approximants of the exponential.
        let poles: &[(f64, f64)] = match stages {
            1 => &[(2.0, 0.0)],
            2 => &[(3.0, 3.0_f64.sqrt())],
            _ => &[
                (4.644_370_709_252_171, 0.0),
                (3.677_814_645_373_914_4, 3.508_761_919_567_443_3),
            ],
        };
        let values = Vec::from_iter(poles.iter().map(|&(re, im)| Complex64::new(re, im).inv()));
        this.poles = values
            .iter()
            .map(|&value| this.pole(value, &values))
            .collect();
        this
    }

    /// From the projector `Π(A - μ)/(λ - μ)`, which has rank one.
    fn pole(&self, value: Complex64, values: &[Complex64]) -> Pole {
        let conjugates = values
            .iter()
            .filter(|value| value.im != 0.0)
            .map(Complex64::conj);
        let others = values
            .iter()
            .copied()
            .chain(conjugates)
            .filter(|other| *other != value);
        let first = |entry: &dyn Fn(usize, usize) -> f64| {
            others.clone().fold(
                std::array::from_fn(|i| f64::from(i == 0).into()),
                |x: [Complex64; MAX_STAGES], other| {
                    std::array::from_fn(|i| {
                        ((0..MAX_STAGES)
                            .map(|j| entry(i, j) * x[j])
                            .sum::<Complex64>()
                            - other * x[i])
                            / (value - other)
                    })
                },
            )
        };
        let column = first(&|i, j| self.matrix[i][j]);
        let row = first(&|i, j| self.matrix[j][i]);
        let count = if value.im == 0.0 { 1.0 } else { 2.0 };
        Pole {
            value,
            left: row.map(|x| x / row[0]),
            right: column.map(|x| count * x),
        }
    }
}

#[test]
fn the_poles_make_up_the_tableau() {
    for rule in (1..=MAX_STAGES).map(Collocation::new) {
        for (i, j) in (0..MAX_STAGES).flat_map(|i| (0..MAX_STAGES).map(move |j| (i, j))) {
            let entry: f64 = rule
                .poles
                .iter()
                .map(|pole| (pole.value * pole.right[i] * pole.left[j]).re)
                .sum();
            assert!((entry - rule.matrix[i][j]).abs() < 1e-15, "{rule:?}");
        }
    }
}
