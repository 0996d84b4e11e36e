//! Taylor steps in the original coordinates.
//!
//! Al-Mohy and Higham, *Computing the action of the matrix exponential* (2011). No basis mixes large
//! unknowns with small ones, so it suits matrices that are badly scaled or far from normal.
//! `u(s) = sᵏφₖ(sH)b` solves `u' = Hu + sᵏ⁻¹b/(k-1)!`, and is stepped like the exponential.

mod pace;
mod vectors;

pub(super) use pace::Pace;

use super::call::Call;
use super::evaluator::{Attempt, Evaluator, Outputs};
use super::request::{Leg, Request};
use crate::kernels::{Columns, binade};
use crate::operator::Growth;
use crate::{Error, Info, Method};
use pace::PROOF_MARGIN;
use qd::Quad;
use vectors::{Double, Extended, Vectors};

/// A series that still runs after so many more terms than planned has met a faster mode.
const SPARE_TERMS: usize = 40;
/// Beyond this power of two, nothing comes back into range.
const LOST: f64 = 4000.0;

pub(super) struct Taylor<'a> {
    pub scratch: &'a mut Columns,
    /// Outputs with their distances, in the order in which they are passed.
    pub stops: &'a mut Vec<(usize, f64)>,
}

impl Evaluator for Taylor<'_> {
    fn evaluate(
        &mut self,
        call: &Call<'_>,
        attempt: &Attempt,
        request: &Request<'_>,
        outputs: &mut Outputs<'_>,
    ) -> Result<Info, Error> {
        let pace = Pace::new(call, attempt, request, self.scratch);
        let substeps = match attempt
            .is_extended
            .then(|| call.details.entries())
            .flatten()
        {
            Some(entries) => sweep(
                call,
                pace,
                Extended::new(call.global_dim, entries),
                self.stops,
                request,
                outputs,
            ),
            None => sweep(
                call,
                pace,
                Double {
                    call,
                    vectors: self.scratch.several(0),
                },
                self.stops,
                request,
                outputs,
            ),
        }?;
        Ok(Info {
            method: Method::Taylor,
            substeps,
            ..Info::default()
        })
    }
}

/// One integration for each vector, order and direction. Returns the number of steps.
fn sweep(
    call: &Call<'_>,
    pace: Pace,
    mut vectors: impl Vectors,
    stops: &mut Vec<(usize, f64)>,
    request: &Request<'_>,
    outputs: &mut Outputs<'_>,
) -> Result<usize, Error> {
    let mut substeps = 0;
    outputs.fill(call, request, |outputs, leg, extent, [q, p]| {
        for k in extent.lowest..=extent.highest {
            for band in leg.bands_of_order(k) {
                stops.clear();
                stops.extend(
                    leg.within(band)
                        .filter(|&(output, _)| leg.weight(output, k) != 0.0),
                );
                stops.sort_unstable_by(|a, b| a.1.total_cmp(&b.1));
                let mut walk = Walk::new(call, pace, &mut vectors, (leg, k, band[1]), q.hypot(p));
                for &(output, t) in &*stops {
                    substeps += walk.advance(t)?;
                    walk.deliver(
                        outputs,
                        output,
                        leg.weight(output, k) * (band[1] / t).powi(k as i32),
                    );
                }
            }
        }
        Ok(())
    })?;
    Ok(substeps)
}

/// `u(s)/horizonᵏ = 2^exponent·factor·sum`, where the last two together have a norm near 1.
struct Walk<'a, V> {
    call: &'a Call<'a>,
    pace: Pace,
    vectors: &'a mut V,
    b: &'a [f64],
    sign: f64,
    order: usize,
    horizon: f64,
    growth: Option<Growth>,
    position: Quad,
    exponent: f64,
    /// The norm of the sum, and its error: if errors keep pace with it, and at worst.
    norm: f64,
    errors: [f64; 2],
}

impl<'a, V: Vectors> Walk<'a, V> {
    fn new(
        call: &'a Call<'a>,
        pace: Pace,
        vectors: &'a mut V,
        (leg, order, horizon): (&Leg<'a>, usize, f64),
        norm: f64,
    ) -> Self {
        let (b, unit) = (leg.request.vectors[leg.vector], binade(norm));
        let scale = if order == 0 { unit.recip() } else { 0.0 };
        vectors.load(scale, b);
        Self {
            call,
            pace,
            vectors,
            b,
            sign: leg.sign,
            order,
            horizon,
            growth: call.growth(leg.sign * horizon),
            position: Quad::ZERO,
            exponent: unit.log2(),
            norm: scale * norm,
            errors: [0.0; 2],
        }
    }

    /// Goes on to the distance `t`, and tells in how many steps.
    fn advance(&mut self, t: f64) -> Result<usize, Error> {
        let mut taken = 0;
        loop {
            let left = Quad::from(t) - self.position;
            if left.0 <= 0.0 {
                return Ok(taken);
            }
            let steps = self.pace.steps(left.0);
            self.call
                .afford(steps * self.pace.terms(left.0 / steps) as f64)?;
            self.step(left / Quad::from(steps))?;
            taken += 1;
            if steps == 1.0 {
                self.position = t.into();
            }
        }
    }

    fn step(&mut self, step: Quad) -> Result<(), Error> {
        let (
            Pace {
                shift, accuracy, ..
            },
            planned,
        ) = (self.pace, self.pace.terms(step.0) + self.order);
        let (time, angle) = (step * Quad::from(self.sign), step.0 * self.pace.norm);
        let (before, mut gross, mut last) = (self.norm, self.norm, f64::INFINITY);
        let mut terms = 0;
        let truncation = loop {
            terms += 1;
            let force = self.force(step, terms);
            let [sum, term] =
                self.vectors
                    .extend(time / Quad::from(terms as f64), shift, force, self.b);
            self.call.spend(1)?;
            if !sum.is_finite() {
                return Err(Error::Overflow);
            }
            // The product that makes the next term rounds like the entries, even where it cancels.
            gross += term * (1.0 + angle.min(planned as f64) / (terms + 1) as f64);
            let has_converged = terms >= planned && term + last <= accuracy * sum
                || term == 0.0 && terms > self.order;
            (self.norm, last) = (sum, term);
            if has_converged {
                break term;
            } else if terms == planned + SPARE_TERMS {
                self.pace.slow_down(step.0);
            }
            self.call.afford(0.0)?;
        };
        self.position += step;
        let is_proven =
            (terms + 1) as f64 >= PROOF_MARGIN * angle || truncation == 0.0 && angle.is_finite();
        let rest = if is_proven {
            truncation * (angle / ((terms + 1) as f64 - angle)).max(1.0)
        } else {
            truncation
        };
        let local = V::EPSILON * gross + rest;
        let worst = self
            .growth
            .filter(|_| is_proven)
            .map_or(f64::INFINITY, |growth| {
                ((growth.rate - self.sign * shift) * step.0).exp()
            });
        // An error in an early term grows with the later ones.
        let magnified = match self.pace.is_damped {
            true => local + V::EPSILON * (terms as f64).sqrt() * worst * before,
            false => local * worst.max(1.0).sqrt(),
        };
        let carried = if before > 0.0 {
            self.norm / before
        } else {
            0.0
        };
        self.errors = [
            carried * self.errors[0] + local,
            worst * self.errors[1] + magnified,
        ];
        self.rescale(time * Quad::from(shift))
    }

    /// The coefficient of `b` in this term.
    fn force(&self, step: Quad, term: usize) -> Quad {
        let Some(power) = self.order.checked_sub(term) else {
            return Quad::ZERO;
        };
        let over_factorial = |x: Quad, n: usize| {
            (1..=n).fold(Quad::ONE, |product, i| product * x / Quad::from(i as f64))
        };
        let [share, progress] = [step, self.position].map(|x| x / Quad::from(self.horizon));
        over_factorial(share, term)
            * over_factorial(progress, power)
            * Quad::from((-self.exponent).exp2())
    }

    /// Multiplies by the exponential of this, and moves the magnitude into the exponent.
    fn rescale(&mut self, logarithm: Quad) -> Result<(), Error> {
        let twos = (logarithm.0 / Quad::LN_2.0).round();
        let rest = if twos.abs() < LOST {
            (logarithm - Quad::from(twos) * Quad::LN_2).exp()
        } else {
            Quad::ONE
        };
        // A forced solution starts at zero, and keeps the scale of its force until it outgrows that.
        let unit = if self.order > 0 {
            binade(self.norm).max(1.0)
        } else {
            binade(self.norm)
        };
        let factor = rest * Quad::from(unit.recip());
        self.vectors.restart(factor);
        self.exponent += twos + unit.log2();
        self.norm *= factor.0;
        self.errors = self.errors.map(|error| error * factor.0);
        if self.exponent > LOST {
            Err(Error::Overflow)
        } else {
            Ok(())
        }
    }

    fn deliver(&self, outputs: &mut Outputs<'_>, output: usize, weight: f64) {
        // In two halves, since the result may be in range where the power of two is not.
        let half = (0.5 * self.exponent).floor();
        let [first, second] = [half, self.exponent - half].map(f64::exp2);
        let scaled = |x: f64| x * first * second;
        outputs.add(output, weight, self.vectors.sum().map(scaled));
        let bound = self.errors[1] * self.growth.map_or(f64::INFINITY, |growth| growth.factor);
        let [size, error, bound] =
            [self.norm, self.errors[0], bound].map(|x| scaled(x) * weight.abs());
        outputs.tallies[output].add(size, error, bound);
    }
}
