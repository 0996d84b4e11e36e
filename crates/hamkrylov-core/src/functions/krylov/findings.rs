//! What a sweep has learnt of its own reliability.

use super::goal::{Goal, Substep};
use super::projection::Projection;
use crate::functions::call::Purpose;
use crate::method::is_oblique;
use crate::operator::Scales;
use crate::small::INVERSE_FACTORIAL;
use crate::{Info, Method, Structure};

/// Rounding errors of one basis, in units of the machine precision.
const BASIS_ROUNDING: f64 = 4.0;

/// Reasons why the local estimates may say too little. They add up over repeated sweeps.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Doubts {
    /// The largest `|t|·ρ` met.
    pub angle: f64,
    /// Errors may have grown in ways that the estimates do not see.
    pub may_grow: bool,
    /// A basis showed that they can, and did not merely fail to rule it out.
    pub indefinite: bool,
    /// A basis was accepted at a dimension below `|t|·ρ`, where the estimates are not sharp.
    pub underresolved: bool,
}

impl Doubts {
    /// Notes what the present basis, taken for `step` of `horizon`, leaves open.
    pub fn note(
        &mut self,
        projection: &mut Projection<'_>,
        goal: &Goal,
        [step, horizon]: [f64; 2],
    ) {
        let (call, basis) = (projection.call, projection.basis());
        let angle = horizon * basis.rate;
        let underresolved = !basis.complete && step * projection.scales.radius > basis.dim as f64;
        let is_unitary = call.structure == Structure::Unitary && !is_oblique(projection.method);
        let is_whole = step == horizon;
        // A growing mode has no energy, so it can pass through many bases that look definite.
        // One resolved basis would have to show it, and none grows far in a stepper's one step.
        let hides_nothing =
            || is_whole && !underresolved || call.purpose == Purpose::Step || call.is_stable();
        let is_bounded = is_unitary || basis.definite && hides_nothing();
        self.indefinite |= !(is_unitary || basis.definite);
        self.angle = self.angle.max(angle);
        self.underresolved |= underresolved;
        self.may_grow |= !(is_bounded || is_whole && is_brief(projection, goal, angle));
    }
}

/// Whether even the fastest growth leaves a rounding error below the tolerance.
fn is_brief(projection: &mut Projection<'_>, goal: &Goal, angle: f64) -> bool {
    let size = projection
        .estimate(goal.time, goal.lowest, goal.highest)
        .norm;
    // Far from normal, the entries say more of the growth than the eigenvalues do.
    let Scales {
        radius,
        gains: [from_q, from_p],
        ..
    } = projection.scales;
    let angle = angle.max(goal.time.abs() * radius.max(from_q.sqrt() * from_p.sqrt()));
    let typical = INVERSE_FACTORIAL[goal.lowest];
    BASIS_ROUNDING * f64::EPSILON * angle.exp() * typical
        < goal.tol * size.min(typical) + goal.floor
}

#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Findings {
    pub doubts: Doubts,
    /// The largest dimension, the number of bases, and how many of them fell back.
    pub dim: usize,
    pub substeps: usize,
    pub fallbacks: usize,
}

impl Findings {
    pub fn count(&mut self, projection: &Projection<'_>, substep: &Substep) {
        self.dim = self.dim.max(projection.basis().dim);
        self.substeps += 1;
        self.fallbacks += usize::from(substep.fell_back);
    }

    pub fn info(&self, method: Method, products: usize) -> Info {
        let Self {
            dim,
            substeps,
            fallbacks,
            ..
        } = *self;
        let all_fell_back = fallbacks > 0 && fallbacks == substeps;
        let method = if all_fell_back {
            Method::SymplecticArnoldi
        } else {
            method
        };
        Info {
            method,
            dim,
            products,
            substeps,
            fallbacks,
            ..Info::default()
        }
    }
}

/// The account of one output.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Account {
    /// The estimated absolute error.
    pub error: f64,
    /// The part of it that is round-off.
    pub rounding: f64,
    /// The size that the output would have if nothing cancelled.
    pub gross: f64,
    pub written: bool,
}

impl Account {
    /// The error, which is infinite if it is unknown.
    pub fn at_least(&self, floor: f64) -> f64 {
        if self.error.is_nan() {
            f64::INFINITY
        } else {
            self.error.max(floor)
        }
    }
}
