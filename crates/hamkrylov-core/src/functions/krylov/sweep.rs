//! Covers the time in substeps.
//!
//! Only `y(s) = exp(sH)b` is carried along, of which every `φₖ` is an integral. So one basis a
//! substep serves all orders and times, and the operator is never bordered, which would spoil its
//! structure.

use super::estimate::SAFE_RANGE;
use super::findings::{Account, Doubts, Findings};
use super::goal::Goal;
use super::policy::Policy;
use super::projection::Projection;
use super::projector::project;
use crate::Error;
use crate::basis::zeroed;
use crate::functions::request::{Extent, Leg, Request};
use crate::kernels::{Column, mix, noise};
use crate::small::INVERSE_FACTORIAL;

/// An integral of an oscillation is smaller than the errors that it sums, by about `|t|·ρ`.
/// This stands in until that is known.
const USUAL_ANGLE: f64 = 64.0;

/// The settings of one sweep.
#[derive(Clone, Copy, Debug)]
pub(super) struct Plan {
    pub policy: Policy,
    /// The relative and the absolute error allowed for each vector.
    pub tol: f64,
    pub floor: f64,
    /// The relative size of a deliberate change to the start vectors.
    pub perturbation: f64,
    /// Forbids a basis of a dimension below `|t|·ρ`.
    pub strict: bool,
}

/// The vector that a sweep carries: its norm, the absolute error so far, and round-off's part in it.
#[derive(Clone, Copy)]
struct Carried {
    norm: f64,
    error: f64,
    rounding: f64,
}

pub(super) struct Sweeper<'a> {
    pub projection: Projection<'a>,
    /// `exp(sH)b` between substeps.
    pub carry: &'a mut Column,
    /// One for each output of the last sweep.
    pub accounts: &'a mut Vec<Account>,
}

impl Sweeper<'_> {
    /// Writes all outputs. `doubts` are those of earlier sweeps over this request.
    pub fn sweep(
        &mut self,
        plan: &Plan,
        doubts: Doubts,
        request: &Request<'_>,
        out: &mut [f64],
    ) -> Result<Findings, Error> {
        let len = self.projection.call.operator.dim();
        let mut findings = Findings {
            doubts,
            ..Findings::default()
        };
        self.accounts.clear();
        self.accounts
            .resize(request.times.len(), Account::default());
        for (vector, b) in request.vectors.iter().enumerate() {
            for (output, _) in request.times.iter().enumerate().filter(|(_, t)| **t == 0.0) {
                self.projection.load(b)?;
                let written = std::mem::replace(&mut self.accounts[output].written, true);
                let term = (request.weight_at_rest(vector, output), *b);
                mix(&mut out[output * len..][..len], f64::from(written), [term]);
            }
            for leg in request.legs(vector) {
                self.cover(&leg, plan, &mut findings, out)?;
            }
        }
        for (output, _) in self
            .accounts
            .iter()
            .enumerate()
            .filter(|(_, account)| !account.written)
        {
            out[output * len..][..len].fill(0.0);
        }
        Ok(findings)
    }

    /// Adds the leg's part to each output.
    fn cover(
        &mut self,
        leg: &Leg<'_>,
        plan: &Plan,
        findings: &mut Findings,
        out: &mut [f64],
    ) -> Result<(), Error> {
        let Some(Extent {
            horizon,
            lowest,
            highest,
            weight,
        }) = leg.extent()
        else {
            return Ok(());
        };
        let norm = self.projection.load(leg.request.vectors[leg.vector])?;
        let mut carried = Carried {
            norm,
            error: 0.0,
            rounding: 0.0,
        };
        if plan.perturbation > 0.0 {
            let start = self.projection.workspace.store.krylov[0]
                .iter_mut()
                .enumerate();
            start.for_each(|(i, x)| *x += *x * plan.perturbation * noise(5, i));
        }
        let (mut covered, mut hint) = (0.0, None);
        while carried.norm > 0.0 {
            let remaining = horizon - covered;
            let rates = [plan.tol, plan.floor / (carried.norm * weight)].map(|x| x / horizon);
            let lowest = if covered > 0.0 { lowest.min(1) } else { lowest };
            let margin = match highest {
                0 => plan.policy.carry_margin(),
                _ => 1.0 + findings.doubts.angle.max(USUAL_ANGLE),
            };
            let goal = Goal {
                time: leg.sign * remaining,
                lowest,
                highest,
                tol: rates[0] * remaining,
                floor: rates[1] * remaining * INVERSE_FACTORIAL[lowest],
                substep_rates: Some([rates[0] / margin, rates[1]]),
                hint,
                strict: plan.strict,
                is_cross_check: plan.perturbation > 0.0,
            };
            let substep = project(&mut self.projection, &plan.policy, &goal)?;
            let is_last = substep.time == goal.time;
            let end = if is_last {
                horizon
            } else {
                covered + substep.time.abs()
            };
            // The step that was taken, to the last bit of the position.
            let step = end - covered;
            findings.count(&self.projection, &substep);
            findings
                .doubts
                .note(&mut self.projection, &goal, [step, horizon]);

            // Those that share the small problem just solved go first.
            for inside in [false, true] {
                for (output, t) in leg.pending(covered).filter(|&(_, t)| (t < end) == inside) {
                    let step = step.min(t - covered);
                    let shares = leg.shares(output, t, step, (t - end).max(0.0));
                    self.deliver(leg.sign * step, &shares[..=highest], carried, output, out);
                }
            }
            if is_last {
                break;
            }
            carried = self.advance(&plan.policy, leg.sign * step, highest, carried)?;
            (covered, hint) = (end, substep.hint);
        }
        Ok(())
    }

    /// Adds `Σ sharesⱼ·φⱼ(τH)y` to an output, and its error to that output's account.
    fn deliver(&mut self, time: f64, shares: &[f64], y: Carried, output: usize, out: &mut [f64]) {
        let Some(lowest) = shares.iter().position(|share| *share != 0.0) else {
            return;
        };
        let estimate = self.projection.estimate(time, lowest, shares.len() - 1);
        let len = self.projection.call.operator.dim();
        let workspace = &mut *self.projection.workspace;
        let coordinates = zeroed(&mut workspace.coordinates, workspace.small.phi(0).len());
        let mut weight = 0.0;
        for (k, share) in shares
            .iter()
            .enumerate()
            .filter(|(_, share)| **share != 0.0)
        {
            weight += share.abs() * INVERSE_FACTORIAL[k];
            let phi = workspace.small.phi(k);
            for (x, phi) in coordinates.iter_mut().zip(phi) {
                *x += share * phi;
            }
        }
        let relative = |size: f64| size / INVERSE_FACTORIAL[lowest];
        let growth = relative(estimate.norm);
        let local = relative(estimate.truncation + estimate.rounding);
        let account = &mut self.accounts[output];
        account.error += weight * (y.norm * local + y.error * growth.max(1.0));
        account.rounding +=
            weight * (y.norm * relative(estimate.rounding) + y.rounding * growth.max(1.0));
        account.gross += weight * y.norm * if lowest == 0 { growth } else { growth.max(1.0) };
        let keep = f64::from(std::mem::replace(&mut account.written, true));

        let out = &mut out[output * len..][..len];
        // Folding an extreme norm into the coordinates could take them out of range.
        if SAFE_RANGE.contains(&y.norm) {
            coordinates.iter_mut().for_each(|x| *x *= y.norm);
            self.projection.expand(keep, out);
        } else {
            self.projection.expand(0.0, self.carry.fit(len));
            mix(out, keep, [(y.norm, self.carry)]);
        }
    }

    /// Moves the start of the next basis on by `time`.
    fn advance(
        &mut self,
        policy: &Policy,
        time: f64,
        highest: usize,
        y: Carried,
    ) -> Result<Carried, Error> {
        let projection = &mut self.projection;
        let estimate = projection.estimate(time, 0, highest);
        projection.workspace.coordinates.clear();
        projection
            .workspace
            .coordinates
            .extend(projection.workspace.small.phi(0));
        projection.expand(0.0, self.carry.fit(projection.call.operator.dim()));
        let growth = projection.load(self.carry).map_err(|_| Error::Overflow)?;
        if !(y.norm * growth).is_finite() {
            return Err(Error::Overflow);
        }
        let local = policy.carry_margin() * estimate.truncation + estimate.rounding;
        Ok(Carried {
            norm: y.norm * growth,
            error: y.error * growth.max(1.0) + y.norm * local,
            rounding: y.rounding * growth.max(1.0) + y.norm * estimate.rounding,
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Options;
    use crate::functions::krylov::fixtures::{call, error, exponential, lanczos, oscillators};

    #[test]
    fn the_accounts_bound_the_errors_in_both_directions() {
        let (h, times, mut out) = (oscillators(50), [3.0, -1.0, 0.4], [0.0; 300]);
        let call = call(&h, Options::default().with_max_dim(30));
        let (policy, mut workspace) = lanczos(&call);
        let mut sweeper = Sweeper {
            projection: Projection::new(&call, &policy, &mut workspace),
            carry: &mut Column::default(),
            accounts: &mut Vec::new(),
        };
        let plan = Plan {
            policy,
            tol: 1e-8,
            floor: 0.0,
            perturbation: 0.0,
            strict: false,
        };
        let request = exponential(&times, &[&[1.0; 100]]);
        let findings = sweeper
            .sweep(&plan, Doubts::default(), &request, &mut out)
            .unwrap();
        assert!(findings.substeps > 4 && !findings.doubts.may_grow);
        for ((t, y), account) in times.iter().zip(out.chunks(100)).zip(sweeper.accounts) {
            assert!(error(*t, y) <= account.error && account.error < 1e-5);
        }
    }
}
