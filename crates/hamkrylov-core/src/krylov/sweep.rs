//! Covers the time in substeps.
//!
//! Only `y(s) = exp(sH)b` is carried along. Every `φₖ` is an integral of it, and a substep from
//! `s` to `s + τ` adds `Σⱼ (τ/t)ʲ·((t-s-τ)/t)ᵏ⁻ʲ/(k-j)!·φⱼ(τH)y(s)` to `φₖ(tH)b`. So one basis a
//! substep serves all orders and times, and the operator is never bordered, which would spoil its
//! structure.

use super::control::{Request, Tally};
use super::engine::Engine;
use super::projection::Goal;
use crate::Error;
use crate::basis::zeroed;
use crate::kernels::noise;
use crate::small::{INVERSE_FACTORIAL, MAX_ORDER};

/// A substep's error can gain about this much on the solution, as both swing between `q` and `p`.
const CARRY_MARGIN: f64 = 8.0;

/// The settings of one pass over a request, and what it found.
#[derive(Clone, Copy, Debug)]
pub(super) struct Pass {
    pub tol: f64,
    pub floor: f64,
    /// The relative size of a deliberate change to the start vectors.
    pub perturbation: f64,
    /// The largest `‖tH‖` met.
    pub radians: f64,
    /// Whether errors may have grown in ways that the estimates do not see.
    pub doubtful: bool,
    /// Whether a basis showed that they can, and did not merely fail to rule it out.
    pub indefinite: bool,
    /// Whether a basis was accepted beyond the Taylor regime, where the estimates are not sharp.
    pub stretched: bool,
    /// Forbids that.
    pub strict: bool,
}

/// One vector of a request, in one direction of time.
pub(super) struct Leg<'a> {
    pub request: &'a Request<'a>,
    pub vector: usize,
    pub sign: f64,
}

impl Leg<'_> {
    fn weight(&self, output: usize, k: usize) -> f64 {
        (self.request.weight)(self.vector, output, k)
    }

    fn orders(&self, output: usize) -> impl DoubleEndedIterator<Item = usize> {
        (0..=self.request.order).filter(move |&k| self.weight(output, k) != 0.0)
    }

    /// The outputs, with their distances, that lie beyond `covered`.
    fn pending(&self, covered: f64) -> impl Iterator<Item = (usize, f64)> {
        let distances = self
            .request
            .times
            .iter()
            .map(|time| self.sign * time)
            .enumerate();
        distances.filter(move |&(output, t)| t > covered && self.orders(output).next().is_some())
    }

    /// The weight of each `φⱼ(τH)y(s)` in an output at distance `t`.
    fn shares(&self, output: usize, t: f64, step: f64, after: f64) -> [f64; MAX_ORDER + 1] {
        let mut shares = [0.0; MAX_ORDER + 1];
        for k in self.orders(output) {
            let lowest = if after > 0.0 { 1 } else { k };
            for j in lowest..=k {
                let rest = (after / t).powi((k - j) as i32) * INVERSE_FACTORIAL[k - j];
                shares[j] += self.weight(output, k) * (step / t).powi(j as i32) * rest;
            }
        }
        shares
    }
}

/// The vector that a sweep carries: its norm, the absolute error so far, and round-off's part in it.
#[derive(Clone, Copy)]
struct Carried {
    norm: f64,
    error: f64,
    rounding: f64,
}

impl Engine<'_> {
    /// Adds the leg's part to each output.
    pub fn sweep(&mut self, leg: &Leg<'_>, pass: &mut Pass, out: &mut [f64]) -> Result<(), Error> {
        let (mut horizon, mut lowest, mut highest, mut weight) = (0.0_f64, MAX_ORDER, 0, 0.0_f64);
        for (output, t) in leg.pending(0.0) {
            horizon = horizon.max(t);
            lowest = leg.orders(output).fold(lowest, usize::min);
            highest = leg.orders(output).fold(highest, usize::max);
            let sizes = leg
                .orders(output)
                .map(|k| leg.weight(output, k).abs() * INVERSE_FACTORIAL[k]);
            weight = weight.max(sizes.sum());
        }
        if horizon == 0.0 {
            return Ok(());
        }
        let mut carried = Carried {
            norm: self.load(leg.request.vectors[leg.vector])?,
            error: 0.0,
            rounding: 0.0,
        };
        if pass.perturbation > 0.0 {
            let start = self.memory.store.krylov[0].iter_mut().enumerate();
            start.for_each(|(i, x)| *x += *x * pass.perturbation * noise(5, i));
        }
        let (mut covered, mut hint) = (0.0, None);
        while carried.norm > 0.0 {
            let remaining = horizon - covered;
            let rates = [pass.tol, pass.floor / (carried.norm * weight)].map(|x| x / horizon);
            let lowest = if covered > 0.0 { lowest.min(1) } else { lowest };
            // An integral of an oscillation is smaller than the errors that it sums.
            let margin = if highest > 0 {
                1.0 + pass.radians.max(64.0)
            } else {
                self.carry_margin()
            };
            let goal = Goal {
                time: leg.sign * remaining,
                lowest,
                highest,
                tol: rates[0] * remaining,
                floor: rates[1] * remaining * INVERSE_FACTORIAL[lowest],
                substep_rates: Some([rates[0] / margin, rates[1]]),
                hint,
                strict: pass.strict,
                is_witness: pass.perturbation > 0.0,
            };
            let reach = self.project(&goal)?;
            let is_last = reach.time == goal.time;
            let end = if is_last {
                horizon
            } else {
                covered + reach.time.abs()
            };
            // The step that was taken, to the last bit of the position.
            let step = end - covered;

            self.note_doubts(&goal, [step, horizon], pass);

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
            carried = self.carry(leg.sign * step, highest, carried)?;
            (covered, hint) = (end, reach.hint);
        }
        Ok(())
    }

    fn carry_margin(&self) -> f64 {
        if self.persistent { 1.0 } else { CARRY_MARGIN }
    }

    /// Adds `Σ sharesⱼ·φⱼ(τH)y` to an output, and its error to that output's tally.
    fn deliver(&mut self, time: f64, shares: &[f64], y: Carried, output: usize, out: &mut [f64]) {
        let Some(lowest) = shares.iter().position(|share| *share != 0.0) else {
            return;
        };
        let assessment = self.assess(time, lowest, shares.len() - 1);
        let memory = &mut *self.memory;
        let coordinates = zeroed(&mut memory.coordinates, memory.small.phi(0).len());
        let mut weight = 0.0;
        for (k, share) in shares
            .iter()
            .enumerate()
            .filter(|(_, share)| **share != 0.0)
        {
            weight += share.abs() * INVERSE_FACTORIAL[k];
            let phi = memory.small.phi(k);
            coordinates
                .iter_mut()
                .zip(phi)
                .for_each(|(x, phi)| *x += share * phi);
        }
        let relative = |size: f64| size / INVERSE_FACTORIAL[lowest];
        let growth = relative(assessment.norm);
        let local = relative(assessment.truncation + assessment.rounding);
        let Tally {
            error,
            rounding,
            gross,
            written,
        } = &mut memory.tallies[output];
        *error += weight * (y.norm * local + y.error * growth.max(1.0));
        *rounding +=
            weight * (y.norm * relative(assessment.rounding) + y.rounding * growth.max(1.0));
        *gross += weight * y.norm * if lowest == 0 { growth } else { growth.max(1.0) };
        let keep = f64::from(std::mem::replace(written, true));

        let len = self.host.operator.dim();
        let out = &mut out[output * len..][..len];
        // Folding an extreme norm into the coordinates could take them out of range.
        if (1e-100..1e100).contains(&y.norm) {
            coordinates.iter_mut().for_each(|x| *x *= y.norm);
            self.expand(keep, out);
        } else {
            let mut unit = std::mem::take(&mut memory.carry);
            self.expand(0.0, unit.fit(len));
            crate::kernels::mix(out, keep, [(y.norm, &unit)]);
            self.memory.carry = unit;
        }
    }

    /// Moves the start of the next basis on by `time`.
    fn carry(&mut self, time: f64, highest: usize, y: Carried) -> Result<Carried, Error> {
        let assessment = self.assess(time, 0, highest);
        self.memory.coordinates.clear();
        self.memory.coordinates.extend(self.memory.small.phi(0));
        let mut next = std::mem::take(&mut self.memory.carry);
        self.expand(0.0, next.fit(self.host.operator.dim()));
        let growth = self.load(&next);
        self.memory.carry = next;
        let growth = growth.map_err(|_| Error::Overflow)?;
        if !(y.norm * growth).is_finite() {
            return Err(Error::Overflow);
        }
        let local = self.carry_margin() * assessment.truncation + assessment.rounding;
        Ok(Carried {
            norm: y.norm * growth,
            error: y.error * growth.max(1.0) + y.norm * local,
            rounding: y.rounding * growth.max(1.0) + y.norm * assessment.rounding,
        })
    }
}
