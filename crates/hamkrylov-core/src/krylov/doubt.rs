//! Tells when the local estimates of a pass say too little of its result.

use super::engine::Engine;
use super::projection::Goal;
use super::sweep::Pass;
use crate::Structure;
use crate::reduction::sum;
use crate::small::INVERSE_FACTORIAL;

impl Engine<'_> {
    /// Notes in `pass` what the present basis, taken for `step` of `horizon`, leaves open.
    pub fn note_doubts(&mut self, goal: &Goal, [step, horizon]: [f64; 2], pass: &mut Pass) {
        let factorization = &self.memory.store.factorization;
        let radians = horizon * factorization.rate;
        let is_stretched =
            !factorization.complete && step * self.scales.radius > factorization.dim as f64;
        let is_unitary = self.structure == Structure::Unitary && !self.active.is_oblique();
        let (is_definite, is_whole) = (factorization.definite, step == horizon);
        // A growing mode has no energy, so it can pass through many bases that look definite.
        // One basis in its Taylor regime would have to show it.
        let is_bounded =
            is_unitary || is_definite && (is_whole && !is_stretched || self.cannot_grow());
        pass.indefinite |= !(is_unitary || is_definite);
        pass.radians = pass.radians.max(radians);
        pass.stretched |= is_stretched;
        pass.doubtful |= !(is_bounded || is_whole && self.is_brief(goal, radians));
    }

    /// Whether no mode can hide. A stepper answers for one step only, in which none grows far.
    fn cannot_grow(&mut self) -> bool {
        let is_stable = || {
            let doubts = f64::from(!self.host.operator.is_stable());
            sum(self.host.reduction, [doubts]) == [0.0]
        };
        self.persistent
            || self.structure == Structure::Unitary
            || *self.is_stable.get_or_insert_with(is_stable)
    }

    /// Whether even the fastest growth leaves a rounding error below the tolerance.
    fn is_brief(&mut self, goal: &Goal, radians: f64) -> bool {
        let size = self.assess(goal.time, goal.lowest, goal.highest).norm;
        let radians = radians.max(goal.time.abs() * self.scales.radius);
        let typical = INVERSE_FACTORIAL[goal.lowest];
        4.0 * f64::EPSILON * radians.exp() * typical < goal.tol * size.min(typical) + goal.floor
    }
}
