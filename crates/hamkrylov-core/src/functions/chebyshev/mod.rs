//! Chebyshev series in the symmetric matrix that the operator is built from.
//!
//! Tal-Ezer and Kosloff, *An accurate and efficient scheme for propagating the time dependent
//! Schrödinger equation* (1984). The tail of the series bounds the error, so a proven interval needs
//! no second opinion. It holds three vectors, and a fourth for an operator that offers no rows.

mod errors;
mod guess;
mod plan;
mod series;

pub(super) use plan::{Plan, Prices};

use super::call::Call;
use super::cost;
use super::evaluator::{Attempt, Evaluator, Outputs};
use super::mode::Block;
use super::request::{Extent, Leg, Request};
use crate::kernels::{Channels, Columns, Stored, Sum, Sums, Task, ThreeTerm, WithRows, binade};
use crate::operator::{Form, Spectrum};
use crate::reduction::half_norms;
use crate::small::{INVERSE_FACTORIAL, reserve};
use crate::{Error, Info, Method};
use errors::{Errors, Flow};
use qd::Quad;
use series::{Expander, Interval, Quality, truncate};
use std::cell::RefCell;

/// Series of so many terms, for so many outputs, find their room ready.
const USUAL: [usize; 2] = [1024, 4];
/// The part of the allowed error that truncation aims at.
const AIM: f64 = 0.25;
/// A result is hardly expected to be smaller than this, beside the vector.
const SMALLEST_RESULT: f64 = 1e-4;
/// A substep whose result is so far below the peak of its series has lost digits that more would keep.
const BEARABLE_LOSS: f64 = 300.0;
const SWEEPS: usize = 4;

/// The small memory that is kept between calls.
#[derive(Debug, Default)]
pub(super) struct Tables {
    expander: Expander,
    /// The series of a whole substep of the exponential.
    onward: Vec<Block>,
    /// Those of the present substep, and where they go.
    coefficients: Vec<Block>,
    sums: Vec<Sum>,
}

impl Tables {
    pub fn reserve(&mut self) {
        let [terms, outputs] = USUAL;
        self.expander.reserve(terms);
        reserve(&mut self.onward, terms);
        reserve(&mut self.coefficients, terms * outputs);
        reserve(&mut self.sums, 2 * outputs);
    }
}

pub(super) struct Chebyshev<'a> {
    pub tables: &'a mut Tables,
    pub scratch: &'a mut Columns,
}

/// The settings of one pass over a request.
#[derive(Clone, Copy)]
struct Pass {
    spectrum: Spectrum,
    is_proven: bool,
    share: f64,
    /// The planned substeps are multiplied by this.
    refinement: f64,
}

/// What a pass has met.
#[derive(Clone, Copy, Default)]
struct Findings {
    substeps: usize,
    /// The most by which a substep's result fell short of the peak of its series.
    loss: f64,
}

/// The vector between substeps.
#[derive(Clone, Copy)]
struct Carried {
    norms: [f64; 2],
    errors: Errors,
}

impl Evaluator for Chebyshev<'_> {
    fn evaluate(
        &mut self,
        call: &Call<'_>,
        attempt: &Attempt,
        request: &Request<'_>,
        outputs: &mut Outputs<'_>,
    ) -> Result<Info, Error> {
        let proven = call.operator.spectrum();
        let mut pass = Pass {
            spectrum: proven.unwrap_or_else(|| guess::spectrum(call, self.scratch)),
            is_proven: proven.is_some(),
            share: if proven.is_some() { attempt.share } else { 0.0 },
            refinement: 1.0,
        };
        let mut findings = Findings::default();
        for _ in 0..SWEEPS {
            findings = Findings::default();
            let mut largest = 0.0_f64;
            outputs.fill(call, request, |outputs, leg, extent, norms| {
                largest = largest.max(self.cover(
                    call,
                    &pass,
                    (leg, extent, norms),
                    outputs,
                    &mut findings,
                )?);
                Ok(())
            })?;
            let smallest = outputs
                .tallies
                .iter()
                .map(|tally| tally.size)
                .fold(f64::INFINITY, f64::min);
            let loss = findings.loss.max(largest / smallest.max(request.floor));
            let is_within = outputs
                .tallies
                .iter()
                .all(|tally| tally.error <= tally.allowed(call, request));
            // Only a decay can be followed more closely.
            let is_lossy = loss > BEARABLE_LOSS
                && pass.spectrum.form != Form::Wave
                && pass.spectrum.form != Form::Skew
                && request.order == 0;
            if is_within || pass.share == 0.0 && !is_lossy {
                break;
            }
            pass.share = 0.0;
            pass.refinement *= if is_lossy {
                (0.4 * loss.min(1e20).ln()).ceil()
            } else {
                1.0
            };
            call.renew_limit();
        }
        Ok(Info {
            method: Method::Chebyshev,
            substeps: findings.substeps,
            ..Info::default()
        })
    }
}

impl Chebyshev<'_> {
    /// Adds the leg's part to each output. Returns the largest result that its last series allowed.
    fn cover(
        &mut self,
        call: &Call<'_>,
        pass: &Pass,
        (leg, extent, norms): (&Leg<'_>, Extent, [f64; 2]),
        outputs: &mut Outputs<'_>,
        findings: &mut Findings,
    ) -> Result<f64, Error> {
        let Extent {
            horizon, highest, ..
        } = extent;
        let wanted = (leg.pending(0.0).count(), highest > 0);
        let plan = Plan::new(
            &pass.spectrum,
            leg.sign * horizon,
            call.options.tol,
            wanted,
            cost::prices(call),
        );
        call.afford(plan.products * pass.refinement.sqrt())?;
        let substeps = plan.substeps * pass.refinement;
        let (interval, step) = (Interval::new(&pass.spectrum, horizon), horizon / substeps);
        let flow = Flow::new(&interval, pass.spectrum.fastest(leg.sign)[0], horizon);
        let tolerance = pass.share * AIM * relative_need(call, &interval, extent) / substeps;
        let floor = pass.share * AIM * leg.request.floor
            / (substeps * extent.weight * leg.request.vectors.len() as f64);
        let onward = (substeps > 1.0).then(|| {
            self.tables.onward.clear();
            self.tables.expander.expand(
                &interval,
                &[1.0],
                (leg.sign * step).into(),
                &mut self.tables.onward,
            )
        });
        let mut y = Carried {
            norms: flow.channels(norms),
            errors: Errors::default(),
        };
        let mut peak = 0.0;
        for index in 0..substeps as usize {
            let is_last = index + 1 == substeps as usize;
            let (start, size) = (
                Quad::from(index as f64) * Quad::from(step),
                y.norms[0].hypot(y.norms[1]),
            );
            let end = if is_last {
                horizon
            } else {
                (index + 1) as f64 * step
            };
            let (unit, budget) = (binade(size), tolerance * size + floor);
            self.tables.coefficients.clear();
            self.tables.sums.clear();
            for (output, t) in leg.pending(start.0) {
                let local = if t <= end {
                    Quad::from(t) - start
                } else {
                    step.into()
                };
                let shares = &leg.shares(output, t, local.0, (t - end).max(0.0))[..=highest];
                let weight: f64 = shares
                    .iter()
                    .zip(INVERSE_FACTORIAL)
                    .map(|(share, f)| share.abs() * f)
                    .sum();
                if weight == 0.0 {
                    continue;
                }
                let Tables {
                    expander,
                    coefficients,
                    ..
                } = self.tables;
                let quality = expander.expand(
                    &interval,
                    shares,
                    local * Quad::from(leg.sign),
                    coefficients,
                );
                let is_small = |tail| Errors::of_tail(tail, y.norms).norm() <= weight * budget;
                let tail = self
                    .tables
                    .queue(Some(output), outputs.keeps(output), unit, is_small);
                let rate = if highest > 0 {
                    flow.rate.max(0.0)
                } else {
                    flow.rate
                };
                let bound = flow.local(&quality, tail, y.norms).norm()
                    + weight * (rate * local.0).exp() * flow.carried(&y.errors);
                let error = bound * (-flow.rate.max(0.0) * (t - local.0)).exp();
                outputs.tallies[output].add(
                    0.0,
                    error,
                    if pass.is_proven { bound } else { f64::INFINITY },
                );
                peak = Errors::of_tail(quality.peak, y.norms).norm();
                outputs.tallies[output].gross += peak;
            }
            let local = onward.filter(|_| !is_last).map(|quality: Quality| {
                self.tables.coefficients.extend(&self.tables.onward);
                let budget = budget
                    * (flow.rate.min(0.0) * step - flow.rate.max(0.0) * (horizon - end)).exp();
                let is_small = |tail| flow.carried(&Errors::of_tail(tail, y.norms)) <= budget;
                let tail = self.tables.queue(None, false, unit, is_small);
                (
                    flow.local(&quality, tail, y.norms),
                    Errors::of_tail(quality.peak, y.norms).norm(),
                )
            });
            self.run(
                call,
                pass,
                &interval,
                (leg, index > 0, unit.recip()),
                outputs.values,
            )?;
            findings.substeps += 1;
            let Some((local, peak)) = local else { break };
            let norms = flow.channels(half_norms(call.operator.reduction(), &self.scratch[2]));
            if !(norms[0] + norms[1]).is_finite() {
                return Err(Error::Overflow);
            }
            findings.loss = findings.loss.max(peak / norms[0].max(1e-300));
            y = Carried {
                norms,
                errors: y.errors.then((flow.rate * step).exp(), &local),
            };
        }
        Ok(peak)
    }

    /// Makes the terms, from the leg's vector or the carried one, for the sums that are queued.
    fn run(
        &mut self,
        call: &Call<'_>,
        pass: &Pass,
        interval: &Interval,
        (leg, is_carried, scale): (&Leg<'_>, bool, f64),
        out: &mut [f64],
    ) -> Result<(), Error> {
        let has_rows = pass.is_proven && interval.form != Form::Skew;
        let terms = ThreeTerm {
            channels: match interval.form {
                Form::Symmetric | Form::Skew => Channels::Single,
                Form::Complex {
                    interleaved: true, ..
                } => Channels::Interleaved,
                _ => Channels::Stacked,
            },
            weights: [
                interval.a,
                interval.b,
                if interval.form == Form::Skew {
                    1.0
                } else {
                    -1.0
                },
            ],
            bandwidth: pass.spectrum.bandwidth.filter(|_| has_rows),
            start: leg.request.vectors[leg.vector],
            is_carried,
            scale,
            sums: &self.tables.sums,
            coefficients: &self.tables.coefficients,
        };
        let carries = is_carried || terms.sums.iter().any(|sum| sum.output.is_none());
        let mut run = |rows: &WithRows<'_>, vectors| {
            terms.run(rows, vectors, out, |products| {
                call.spend(products * products_per_term(interval.form))
            })
        };
        let own_rows: &WithRows<'_> = &|x, visit| call.operator.with_rows(x, visit);
        if has_rows && !carries {
            let [even, odd] = self.scratch.several(0);
            return run(own_rows, [even, odd, &mut []]);
        } else if has_rows {
            return run(own_rows, self.scratch.several(0));
        }
        let [even, odd, carry, image] = self.scratch.several(0);
        let image = RefCell::new(image);
        let applied: &WithRows<'_> = &|x, visit| {
            call.operator.apply(x, &mut image.borrow_mut());
            let image = &**image.borrow();
            visit(&|_, rows, task| match task {
                Task::Advance(step) => step.run(Stored {
                    x: [&x[rows.clone()]],
                    y: [&image[rows]],
                }),
                _ => Sums::default(),
            });
        };
        run(applied, [even, odd, carry])
    }
}

impl Tables {
    /// Makes a sum of the series that was appended last, for terms in this unit. Returns its tail.
    fn queue(
        &mut self,
        output: Option<usize>,
        keep: bool,
        unit: f64,
        is_small: impl Fn(Block) -> bool,
    ) -> Block {
        let first = self.sums.last().map_or(0, |sum| sum.coefficients.end);
        let (terms, tail) = truncate(&self.coefficients[first..], is_small);
        self.coefficients.truncate(first + terms);
        self.coefficients[first..]
            .as_flattened_mut()
            .iter_mut()
            .for_each(|c| *c *= unit);
        self.sums.push(Sum {
            coefficients: first..first + terms,
            output,
            keep,
        });
        tail
    }
}

/// A wave's term applies `H²`.
fn products_per_term(form: Form) -> usize {
    1 + usize::from(form == Form::Wave)
}

/// The error that a result can bear, relative to the vector. Decays and integrals leave less of it.
fn relative_need(
    call: &Call<'_>,
    interval: &Interval,
    Extent {
        horizon, highest, ..
    }: Extent,
) -> f64 {
    let cancelled = if highest > 0 {
        2.0 * interval.turns(horizon)
    } else {
        0.0
    };
    call.options.tol
        * (1.0 + cancelled + interval.spread(horizon))
            .recip()
            .max(SMALLEST_RESULT)
}
