//! Covers one leg in substeps, with a series for each output and one for the carried vector.

use super::errors::{Errors, Flow};
use super::need::{relative_need, wave_gain};
use super::plan::Plan;
use super::series::{Interval, Quality};
use super::terms::{CARRY, Start, Tables};
use crate::Error;
use crate::functions::call::Call;
use crate::functions::evaluator::Outputs;
use crate::functions::prices::prices;
use crate::functions::request::{Extent, Leg};
use crate::kernels::{Columns, binade};
use crate::operator::{Form, Spectrum};
use crate::reduction::half_norms;
use crate::small::INVERSE_FACTORIAL;
use qd::Quad;

/// The part of the allowed error that truncation aims at.
const AIM: f64 = 0.25;
/// A decay with a greater spread begins with a substep of this share. That rids the vector of its
/// rough part, to which the rounding errors of the rest would be proportional.
const LEAD: (f64, f64) = (4000.0, 1.0 / 128.0);

/// The settings of one pass over a request.
#[derive(Clone, Copy)]
pub(super) struct Pass {
    pub spectrum: Spectrum,
    pub is_proven: bool,
    pub share: f64,
    /// The planned substeps are multiplied by this.
    pub refinement: f64,
}

/// What a pass has met.
#[derive(Clone, Copy, Default)]
pub(super) struct Findings {
    pub substeps: usize,
    /// The most by which a substep's result fell short of the peak of its series.
    pub loss: f64,
}

pub(super) struct Sweep<'a> {
    call: &'a Call<'a>,
    leg: &'a Leg<'a>,
    tables: &'a mut Tables,
    extent: Extent,
    interval: Interval,
    flow: Flow,
    is_proven: bool,
    /// The length of a first, short substep or 0, and the length and number of the others.
    steps: (f64, f64, usize),
    /// The relative and the absolute error that a substep may make, and the first one's bonus.
    allowed: [f64; 3],
    /// The step whose series the tables hold.
    onward: Option<(f64, Quality)>,
    /// The carried vector.
    norms: [f64; 2],
    errors: Errors,
}

/// One substep, and the truncation error that it may make.
#[derive(Clone, Copy)]
struct Substep {
    start: Quad,
    length: f64,
    end: f64,
    unit: f64,
    budget: f64,
}

impl<'a> Sweep<'a> {
    pub fn new(
        call: &'a Call<'a>,
        pass: &Pass,
        (leg, extent, norms): (&'a Leg<'a>, Extent, [f64; 2]),
        tables: &'a mut Tables,
    ) -> Result<Self, Error> {
        let horizon = extent.horizon;
        let wanted = (leg.pending(0.0).count(), extent.highest > 0);
        let plan = Plan::new(
            &pass.spectrum,
            leg.sign * horizon,
            call.options.tol,
            wanted,
            prices(call),
        );
        call.afford(plan.products * pass.refinement.sqrt())?;
        let interval = Interval::new(&pass.spectrum, horizon);
        let count = plan.substeps * pass.refinement;
        let flow = Flow::new(&interval, pass.spectrum.fastest(leg.sign)[0], horizon);
        let lead = if interval.spread(horizon / count) > LEAD.0 && extent.highest == 0 {
            LEAD.1 * horizon / count
        } else {
            0.0
        };
        let share = pass.share * AIM / count;
        let gain = if interval.form == Form::Wave && share > 0.0 {
            wave_gain(call, leg, horizon, norms)
        } else {
            1.0
        };
        Ok(Self {
            call,
            leg,
            tables,
            extent,
            interval,
            flow,
            is_proven: pass.is_proven,
            steps: (lead, (horizon - lead) / count, count as usize),
            allowed: [
                share * relative_need(call, &interval, extent),
                share * leg.request.floor / (extent.weight * leg.request.vectors.len() as f64),
                gain,
            ],
            onward: None,
            norms: flow.channels(norms),
            errors: Errors::default(),
        })
    }

    /// Adds the leg's part to each output. Returns the largest result that its last series allowed.
    pub fn cover(
        &mut self,
        scratch: &mut Columns,
        outputs: &mut Outputs<'_>,
        findings: &mut Findings,
    ) -> Result<f64, Error> {
        let ((lead, step, count), [tol, floor, gain]) = (self.steps, self.allowed);
        let (count, mut start, mut peak) = (count + usize::from(lead > 0.0), Quad::ZERO, 0.0);
        for index in 0..count {
            let length = if index == 0 && lead > 0.0 { lead } else { step };
            let size = self.norms[0].hypot(self.norms[1]);
            let (next, is_last) = (start + Quad::from(length), index + 1 == count);
            let end = if is_last { self.extent.horizon } else { next.0 };
            let budget = tol * size * if index == 0 { gain } else { 1.0 } + floor;
            let substep = Substep {
                start,
                length,
                end,
                unit: binade(size),
                budget,
            };
            self.tables.coefficients.clear();
            self.tables.sums.clear();
            for stop in self.leg.pending(start.0) {
                peak = self.queue_output(&substep, stop, outputs).unwrap_or(peak);
            }
            let onward = (!is_last).then(|| self.queue_onward(&substep));
            let first = Start {
                vector: self.leg.request.vectors[self.leg.vector],
                is_carried: index > 0,
                scale: substep.unit.recip(),
            };
            self.tables
                .run(self.call, &self.interval, first, scratch, outputs.values)?;
            findings.substeps += 1;
            if let Some((local, peak)) = onward {
                self.norms = self
                    .flow
                    .channels(half_norms(self.call.operator.reduction(), &scratch[CARRY]));
                if !(self.norms[0] + self.norms[1]).is_finite() {
                    return Err(Error::Overflow);
                }
                findings.loss = findings
                    .loss
                    .max(peak / self.norms[0].max(f64::MIN_POSITIVE));
                self.errors = self.errors.then((self.flow.rate * length).exp(), &local);
            }
            start = next;
        }
        Ok(peak)
    }

    /// Queues this substep's part of an output, if it has one, and returns the largest it can be.
    fn queue_output(
        &mut self,
        substep: &Substep,
        (output, t): (usize, f64),
        outputs: &mut Outputs<'_>,
    ) -> Option<f64> {
        let (leg, flow, norms, highest) = (self.leg, self.flow, self.norms, self.extent.highest);
        let local = if t <= substep.end {
            Quad::from(t) - substep.start
        } else {
            substep.length.into()
        };
        let shares = &leg.shares(output, t, local.0, (t - substep.end).max(0.0))[..=highest];
        let weight: f64 = shares
            .iter()
            .zip(INVERSE_FACTORIAL)
            .map(|(share, f)| share.abs() * f)
            .sum();
        if weight == 0.0 {
            return None;
        }
        let Tables {
            expander,
            coefficients,
            ..
        } = self.tables;
        let quality = expander.expand(
            &self.interval,
            shares,
            local * Quad::from(leg.sign),
            coefficients,
        );
        let is_small = |tail| Errors::of_tail(tail, norms).norm() <= weight * substep.budget;
        let tail = self
            .tables
            .queue(Some(output), outputs.keeps(output), substep.unit, is_small);
        // An integral is no smaller for a decay.
        let rate = if highest > 0 {
            flow.rate.max(0.0)
        } else {
            flow.rate
        };
        let bound = flow.local(&quality, tail, norms).norm()
            + weight * (rate * local.0).exp() * flow.carried(&self.errors);
        let error = bound * (-flow.rate.max(0.0) * substep.start.0).exp();
        let tally = &mut outputs.tallies[output];
        let peak = Errors::of_tail(quality.peak, norms).norm();
        tally.add(
            peak,
            error,
            if self.is_proven { bound } else { f64::INFINITY },
        );
        Some(peak)
    }

    /// Queues the carried vector's series. Returns its errors, and the largest that it can be.
    fn queue_onward(
        &mut self,
        &Substep {
            length,
            end,
            unit,
            budget,
            ..
        }: &Substep,
    ) -> (Errors, f64) {
        let (flow, norms, tables) = (self.flow, self.norms, &mut *self.tables);
        let quality = match self.onward {
            Some((known, quality)) if known == length => quality,
            _ => {
                tables.onward.clear();
                tables.expander.expand(
                    &self.interval,
                    &[1.0],
                    (self.leg.sign * length).into(),
                    &mut tables.onward,
                )
            }
        };
        self.onward = Some((length, quality));
        tables.coefficients.extend(&tables.onward);
        let budget = budget
            * (flow.rate.min(0.0) * length - flow.rate.max(0.0) * (self.extent.horizon - end))
                .exp();
        let tail = tables.queue(None, false, unit, |tail| {
            flow.carried(&Errors::of_tail(tail, norms)) <= budget
        });
        (
            flow.local(&quality, tail, norms),
            Errors::of_tail(quality.peak, norms).norm(),
        )
    }
}
