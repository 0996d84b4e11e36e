//! The small side of the iteration: `ξ ← h·φ₁(hH̃)·r`, where `r = S⁺f̄ - H̃ξ/2`.

use hamkrylov_core::Reduction;
use hamkrylov_core::internal::Subspace;

/// A larger change than this share of the step would be no correction of round-off.
const MAX_CORRECTION: f64 = 1e-13;

#[derive(Debug, Default)]
pub(super) struct Coordinates {
    pub xi: Vec<f64>,
    new: Vec<f64>,
    r: Vec<f64>,
}

/// About how far an update has moved `Sξ`, and its size.
#[derive(Clone, Copy, Debug)]
pub(super) struct Update {
    pub moved: f64,
    pub size: f64,
}

impl Coordinates {
    /// `ξ = 0` and `r = S⁺f(y)`, from which an update is the Rosenbrock-Euler step.
    pub fn start(&mut self, subspace: &Subspace<'_>) {
        for vector in [&mut self.xi, &mut self.new, &mut self.r] {
            vector.clear();
            vector.reserve(subspace.capacity());
            vector.resize(subspace.norms().len(), 0.0);
        }
        self.r.copy_from_slice(subspace.start());
    }

    /// `r ← S⁺f̄ - H̃ξ/2`, given `Sξ` and `f̄`. Returns the change of energy `(Sξ)ᵀJf̄`.
    pub fn project(
        &mut self,
        subspace: &mut Subspace<'_>,
        reduction: &dyn Reduction,
        [change, mean_field]: [&[f64]; 2],
        is_confined: bool,
    ) -> f64 {
        let Self { xi, r, .. } = self;
        let count = if is_confined { r.len().min(2) } else { r.len() };
        r.fill(0.0);
        let gain = subspace.restrict(reduction, [change, mean_field], &mut r[..count]);
        let beyond = gain - form(xi, r);
        subspace.add_product(-0.5, xi, r);
        if count < r.len() {
            confine(subspace, r, xi, beyond);
        }
        gain
    }

    /// `ξ ← h·φ₁(hH̃)·r`.
    pub fn update(&mut self, subspace: &mut Subspace<'_>, h: f64) -> Update {
        let Self { xi, new, r } = self;
        new.clear();
        new.extend(subspace.phi1(h, r).iter().map(|x| h * x));
        let weighted = |x: f64, j: usize| x.abs() * subspace.norms()[j];
        let size = (0..xi.len()).map(|j| weighted(new[j], j)).sum();
        remove_bias(subspace, r, new, size);
        let moved = (0..xi.len()).map(|j| weighted(new[j] - xi[j], j)).sum();
        xi.copy_from_slice(new);
        Update { moved, size }
    }
}

/// The symplectic form `xᵀJy`.
fn form(x: &[f64], y: &[f64]) -> f64 {
    (0..y.len()).map(|j| dual(x, j) * y[j]).sum()
}

/// Entry `j` of `xᵀJ`.
fn dual(x: &[f64], j: usize) -> f64 {
    if j % 2 == 1 { x[j - 1] } else { -x[j + 1] }
}

/// Makes `ξᵀJ(r + H̃ξ/2)` vanish, by a Newton step. It is zero but for the rounding of `φ₁`'s
/// coefficients, which is the same in every step and so would add up.
fn remove_bias(subspace: &Subspace<'_>, r: &mut [f64], xi: &mut [f64], size: f64) {
    let before = form(xi, r);
    subspace.add_product(1.0, xi, r);
    let mut bias = 0.5 * (before + form(xi, r));
    // What one coordinate is too coarse to take passes on to the next.
    for (j, norm) in subspace.norms().iter().enumerate() {
        let (slope, old) = (-dual(r, j), xi[j]);
        if bias.abs() * norm < MAX_CORRECTION * size * slope.abs() {
            xi[j] -= bias / slope;
            bias += (xi[j] - old) * slope;
        }
    }
}

/// Takes the nonlinear term off all pairs but the first. The work that it did there goes to that
/// pair, by the shortest change that leaves `ξᵀJr` as it was. On those pairs `r` comes without
/// the mean field, whose work there is `beyond`.
fn confine(subspace: &Subspace<'_>, r: &mut [f64], xi: &[f64], beyond: f64) {
    let (start, norms) = (subspace.start(), subspace.norms());
    let linear = (2..r.len()).map(|j| dual(xi, j) * (r[j] - start[j]));
    let work = beyond + linear.sum::<f64>();
    (2..r.len()).for_each(|j| r[j] = start[j]);
    if work != 0.0 {
        let slopes = [0, 1].map(|j| dual(xi, j) / norms[j]);
        let length = slopes[0].hypot(slopes[1]);
        (0..2).for_each(|j| r[j] += work / length * (slopes[j] / length) / norms[j]);
    }
}
