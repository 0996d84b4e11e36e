//! Coefficients of the explicit schemes, listed by the vector that they multiply.
//!
//! Stage `i` is `Uᵢ = y + cᵢh·φ₁(cᵢhA)f + h·Σ aᵢⱼ(hA)Dⱼ`, where `Dⱼ` is the part of `f(Uⱼ)` that
//! the linearisation `A` misses. All terms of one vector share one Krylov basis.

/// The row of the new state, and of its difference from the embedded one. Stages are 1 to 4.
pub(super) const RESULT: usize = 0;
pub(super) const ERROR: usize = 5;
/// The highest `k` of a `φₖ`.
pub(super) const HIGHEST_PHI: usize = 4;
/// The most terms of one vector.
pub(super) const MAX_TERMS: usize = 4;

#[derive(Clone, Copy, Debug)]
pub(super) struct Tableau {
    /// Whether `A` is the Jacobian, rather than the fixed linear part.
    pub rosenbrock: bool,
    /// The terms of `f`, and then of each `Dⱼ`, with the node `cⱼ`. Those of the error come last.
    pub stages: &'static [(f64, &'static [Term])],
}

/// Adds `h·Σ weightsₖ·φₖ₊₁(node·hA)` of a vector to each of `rows`.
#[derive(Debug)]
pub(super) struct Term {
    pub rows: &'static [usize],
    pub node: f64,
    pub weights: [f64; HIGHEST_PHI],
}

const fn term(rows: &'static [usize], node: f64, weights: [f64; HIGHEST_PHI]) -> Term {
    Term {
        rows,
        node,
        weights,
    }
}

const fn euler(rows: &'static [usize], node: f64) -> Term {
    term(rows, node, [node, 0.0, 0.0, 0.0])
}

/// `y₊ = y + h·φ₁(hL)f(y)`. Hochbruck and Ostermann, *Exponential integrators* (2010), section 2.3.
pub(super) const EULER: Tableau = Tableau {
    rosenbrock: false,
    stages: &[(0.0, &[euler(&[RESULT], 1.0)])],
};

/// The same with the Jacobian, which gives it order 2: section 2.4 there.
pub(super) const RB2: Tableau = Tableau {
    rosenbrock: true,
    ..EULER
};

/// Hochbruck and Ostermann, *Explicit exponential Runge-Kutta methods for semilinear parabolic
/// problems* (2005): five stages keep order 4 on stiff problems.
#[rustfmt::skip]
pub(super) const RK4: Tableau = Tableau { rosenbrock: false, stages: &[
    (0.0, &[euler(&[1, 2, 4], 0.5), euler(&[3, RESULT], 1.0)]),
    (0.5, &[
        term(&[2], 0.5, [0.0, 1.0, 0.0, 0.0]),
        term(&[3], 1.0, [0.0, 1.0, 0.0, 0.0]),
        term(&[4], 0.5, [0.0, 0.5, -0.5, 0.0]),
        term(&[4], 1.0, [0.0, 0.25, -1.0, 0.0]),
    ]),
    (0.5, &[
        term(&[3], 1.0, [0.0, 1.0, 0.0, 0.0]),
        term(&[4], 0.5, [0.0, 0.5, -0.5, 0.0]),
        term(&[4], 1.0, [0.0, 0.25, -1.0, 0.0]),
    ]),
    (1.0, &[
        term(&[4], 0.5, [0.0, -0.25, 0.5, 0.0]),
        term(&[4], 1.0, [0.0, -0.25, 1.0, 0.0]),
        term(&[RESULT], 1.0, [0.0, -1.0, 4.0, 0.0]),
    ]),
    (0.5, &[term(&[RESULT], 1.0, [0.0, 4.0, -8.0, 0.0])]),
]};

/// Krogstad, *Generalized integrating factor methods for stiff PDEs* (2005). Four stages have
/// order 4 on smooth solutions, and at least 3 on any.
#[rustfmt::skip]
pub(super) const KROGSTAD: Tableau = Tableau { rosenbrock: false, stages: &[
    (0.0, &[euler(&[1, 2], 0.5), euler(&[3, RESULT], 1.0)]),
    (0.5, &[
        term(&[2], 0.5, [0.0, 1.0, 0.0, 0.0]),
        term(&[RESULT], 1.0, [0.0, 2.0, -4.0, 0.0]),
    ]),
    (0.5, &[
        term(&[3], 1.0, [0.0, 2.0, 0.0, 0.0]),
        term(&[RESULT], 1.0, [0.0, 2.0, -4.0, 0.0]),
    ]),
    (1.0, &[term(&[RESULT], 1.0, [0.0, -1.0, 4.0, 0.0])]),
]};

/// `y₊ = U₁ + 2h·φ₃(hA)D₁`. Hochbruck, Ostermann and Schweitzer, *Exponential Rosenbrock-type
/// methods* (2009).
#[rustfmt::skip]
pub(super) const RB32: Tableau = Tableau { rosenbrock: true, stages: &[
    (0.0, &[euler(&[1, RESULT], 1.0)]),
    (1.0, &[term(&[RESULT, ERROR], 1.0, [0.0, 0.0, 2.0, 0.0])]),
]};

/// `y₊ = y + h·φ₁f + h·(16φ₃ - 48φ₄)D₁ + h·(12φ₄ - 2φ₃)D₂`, from the same paper.
#[rustfmt::skip]
pub(super) const RB43: Tableau = Tableau { rosenbrock: true, stages: &[
    (0.0, &[euler(&[1], 0.5), euler(&[2, RESULT], 1.0)]),
    (0.5, &[
        term(&[2], 1.0, [1.0, 0.0, 0.0, 0.0]),
        term(&[RESULT], 1.0, [0.0, 0.0, 16.0, -48.0]),
        term(&[ERROR], 1.0, [0.0, 0.0, 0.0, -48.0]),
    ]),
    (1.0, &[
        term(&[RESULT], 1.0, [0.0, 0.0, -2.0, 12.0]),
        term(&[ERROR], 1.0, [0.0, 0.0, 0.0, 12.0]),
    ]),
]};

/// `exprb54s4` of Luan and Ostermann, *Exponential Rosenbrock methods of order five* (2014).
/// The first stage's `D` feeds only the second and the error.
#[rustfmt::skip]
pub(super) const RB54: Tableau = Tableau { rosenbrock: true, stages: &[
    (0.0, &[euler(&[1], 0.25), euler(&[2], 0.5), euler(&[3], 0.9), euler(&[RESULT], 1.0)]),
    (0.25, &[
        term(&[2], 0.5, [0.0, 0.0, 4.0, 0.0]),
        term(&[ERROR], 1.0, [0.0, 0.0, -64.0, 60.0]),
    ]),
    (0.5, &[
        term(&[3], 0.9, [0.0, 0.0, 729.0 / 125.0, 0.0]),
        term(&[RESULT], 1.0, [0.0, 0.0, 18.0, -60.0]),
        term(&[ERROR], 1.0, [0.0, 0.0, 18.0 + 8.0, -60.0 + 285.0 / 8.0]),
    ]),
    (0.9, &[
        term(&[RESULT], 1.0, [0.0, 0.0, -250.0 / 81.0, 500.0 / 27.0]),
        term(&[ERROR], 1.0, [0.0, 0.0, -250.0 / 81.0, 500.0 / 27.0 - 125.0 / 8.0]),
    ]),
]};
