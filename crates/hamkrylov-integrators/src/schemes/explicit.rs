//! Explicit exponential Runge-Kutta and Rosenbrock schemes, `y₊ = y + h·φ₁(hA)f(y) + h·Σ bⱼ(hA)Dⱼ`.
//!
//! `A` is the fixed linear part or the Jacobian. `tableaux.rs` has the stages and their sources.

use super::affine::Affine;
use super::diagonal_stages::DiagonalStages;
use super::tableaux::{ERROR, HIGHEST_PHI, MAX_TERMS, RESULT, Tableau, Term};
use crate::Cause;
use crate::step::{Embedded, Step};
use crate::work::Work;
use hamkrylov_core::Operator;
use hamkrylov_core::internal::{Column, Dynamics, Request, mix};

/// The step of the difference for `∂f/∂t`, as a share of the time step.
const TIME_DIFFERENCE: f64 = 1e-3;

#[derive(Debug)]
pub(crate) struct Explicit {
    tableau: &'static Tableau,
    jacobian: Vec<f64>,
    field: Column,
    /// `∂f/∂t` for a Rosenbrock scheme, and the remainder `g(t, y)` for the others.
    base: Column,
    defect: Column,
    scratch: Column,
    rows: Rows,
    affine: Affine,
    diagonal: DiagonalStages,
}

/// The changes of the stages and of the state, summed term by term.
#[derive(Debug, Default)]
struct Rows {
    sums: [Column; ERROR + 1],
    started: [bool; ERROR + 1],
    terms: Column,
    estimate: bool,
}

impl Explicit {
    pub(super) fn new(tableau: &'static Tableau) -> Self {
        let [field, base, defect, scratch] = Default::default();
        Self {
            tableau,
            jacobian: Vec::new(),
            field,
            base,
            defect,
            scratch,
            rows: Rows::default(),
            affine: Affine::default(),
            diagonal: DiagonalStages::default(),
        }
    }

    /// Also sums the error row, if asked to `estimate`.
    fn advance(
        &mut self,
        work: &mut Work<'_>,
        (t, h): (f64, f64),
        y: &[f64],
        next: &mut [f64],
        estimate: bool,
    ) -> Result<(), Cause> {
        (self.rows.started, self.rows.estimate) = (Default::default(), estimate);
        let most = self
            .tableau
            .stages
            .iter()
            .map(|(_, terms)| terms.len())
            .max();
        self.rows.terms.fit(most.unwrap_or(0) * y.len());
        if self.tableau.rosenbrock {
            let mut jacobian = std::mem::take(&mut self.jacobian);
            let outcome = work.with_jacobian((t, y), &mut jacobian, |work, operator| {
                self.stages(work, Some(operator), (t, h), y, next)
            });
            self.jacobian = jacobian;
            outcome?;
        } else {
            self.stages(work, None, (t, h), y, next)?;
        }
        mix(next, 0.0, [(1.0, y), (1.0, &self.rows.sums[RESULT])]);
        Ok(())
    }

    fn stages(
        &mut self,
        work: &mut Work<'_>,
        jacobian: Option<&dyn Operator>,
        (t, h): (f64, f64),
        y: &[f64],
        point: &mut [f64],
    ) -> Result<(), Cause> {
        let (dynamics, len, Tableau { rosenbrock, stages }) =
            (work.dynamics, y.len(), *self.tableau);
        let field = self.field.fit(len);
        dynamics.rate(t, y, field);
        let forced = rosenbrock && !dynamics.facts.is_autonomous;
        if forced {
            // One-sided, so that the forcing is never asked for outside the step.
            let (shift, rate) = ((t + TIME_DIFFERENCE * h) - t, self.base.fit(len));
            dynamics.rate(t + shift, y, rate);
            dynamics.rate(t + 2.0 * shift, y, point);
            mix(point, 1.0, [(-1.0, field)]);
            mix(rate, 1.0, [(-1.0, field)]);
            let scale = if shift == 0.0 { 0.0 } else { shift.recip() };
            mix(rate, 2.0 * scale, [(-0.5 * scale, point)]);
        } else if !rosenbrock && stages.len() > 1 {
            work.remainder(t, y, self.base.fit(len));
        }
        let vectors = [&*field, &*self.base];
        let floor = work.floor;
        self.rows.add(
            work,
            jacobian,
            h,
            &vectors[..1 + usize::from(forced)],
            stages[0].1,
            floor,
        )?;

        for (stage, &(node, terms)) in stages.iter().enumerate().skip(1) {
            let (change, defect) = (&*self.rows.sums[stage], self.defect.fit(len));
            mix(point, 0.0, [(1.0, y), (1.0, change)]);
            if let Some(jacobian) = jacobian {
                dynamics.rate(t + node * h, point, defect);
                jacobian.apply(change, self.scratch.fit(len));
                mix(defect, 1.0, [(-1.0, field), (-1.0, &self.scratch)]);
            } else {
                work.remainder(t + node * h, point, defect);
            }
            if forced || !rosenbrock {
                mix(
                    defect,
                    1.0,
                    [(if forced { -node * h } else { -1.0 }, &self.base)],
                );
            }
            // The defects are small, so few Krylov vectors reach the accuracy of the whole step.
            let floor = work.allowance(work.norm(&self.rows.sums[RESULT]));
            self.rows.add(work, jacobian, h, &[defect], terms, floor)?;
        }
        Ok(())
    }
}

impl Step for Explicit {
    fn step(
        &mut self,
        work: &mut Work<'_>,
        span: (f64, f64),
        y: &[f64],
        next: &mut [f64],
    ) -> Result<(), Cause> {
        if self.is_exact(work.dynamics) {
            return self.affine.step(work, span, y, next);
        }
        match work.diagonal_form().filter(|_| !self.tableau.rosenbrock) {
            Some(form) => (self.diagonal).step((work.dynamics, form), self.tableau, span, y, next),
            None => self.advance(work, span, y, next, false)?,
        }
        Ok(())
    }

    fn is_exact(&self, dynamics: &Dynamics<'_>) -> bool {
        let is_euler = !self.tableau.rosenbrock && self.tableau.stages.len() == 1;
        is_euler && dynamics.facts.is_affine() && dynamics.semilinear.is_some()
    }

    fn embedded(&mut self) -> Option<&mut dyn Embedded> {
        let mut terms = self.tableau.stages.iter().flat_map(|(_, terms)| *terms);
        terms.any(|term| term.rows.contains(&ERROR)).then_some(self)
    }
}

impl Embedded for Explicit {
    fn step_with_error(
        &mut self,
        work: &mut Work<'_>,
        span: (f64, f64),
        y: &[f64],
        next: &mut [f64],
    ) -> Result<f64, Cause> {
        self.advance(work, span, y, next, true)?;
        Ok(work.norm(&self.rows.sums[ERROR]))
    }
}

impl Rows {
    /// Adds the terms of the first vector. A second vector is `∂f/∂t`.
    fn add(
        &mut self,
        work: &mut Work<'_>,
        jacobian: Option<&dyn Operator>,
        h: f64,
        vectors: &[&[f64]],
        terms: &[Term],
        floor: f64,
    ) -> Result<(), Cause> {
        let len = vectors[0].len();
        let count = terms
            .iter()
            .filter(|term| self.estimate || term.rows != [ERROR])
            .count();
        let times: [f64; MAX_TERMS] =
            std::array::from_fn(|i| terms.get(i).map_or(0.0, |term| term.node * h));
        let weight = &|vector: usize, output: usize, k: usize| match (vector, k) {
            (0, 1..) => h * terms[output].weights[k - 1],
            (1, 2) => times[output] * times[output],
            _ => 0.0,
        };
        let out = &mut self.terms[..count * len];
        let request = &Request {
            vectors,
            times: &times[..count],
            order: HIGHEST_PHI,
            weight,
            floor,
        };
        match jacobian {
            Some(jacobian) => work.of_jacobian(jacobian, request, out)?,
            None => work.of_linear_part(request, out)?,
        }
        for (term, value) in terms.iter().zip(out.chunks(len)) {
            for &row in term.rows {
                let keep = std::mem::replace(&mut self.started[row], true);
                mix(self.sums[row].fit(len), f64::from(keep), [(1.0, value)]);
            }
        }
        Ok(())
    }
}
