//! The exponential Adams method, as a predictor and a corrector with an order of its own choice:
//!
//! `P = exp(hL)y + h·Σⱼ γⱼ(hL)∇ʲg` over `j < k`, and `y₊ = P + h·γₖ(hL)∇ᵏg(P)`.
//!
//! Hochbruck and Ostermann, *Exponential multistep methods of Adams-type* (2011). It needs steps of
//! one size. Until it has seven of those, and after any other, Krogstad's method takes the step.

mod differences;
mod weights;

use super::explicit::Explicit;
use super::tableaux::KROGSTAD;
use crate::Cause;
use crate::cache::Cache;
use crate::step::{History, HistoryMark, Step};
use crate::units::scale;
use crate::work::Work;
use differences::Differences;
use hamkrylov_core::internal::{
    Column, Diagonal, DiagonalForm, Request, halves, halves_mut, mix, sum, sum_of_products,
};
use weights::{DIFFERENCES, WEIGHTS, tabulate};

/// The earlier states that the differences are made from.
const PAST_STATES: usize = DIFFERENCES - 1;
/// The starting method has a lower order, so it takes each step in so many parts.
const STARTING_PARTS: usize = 3;
/// A step continues the last one if it begins within this share of a step from where that ended.
const SAME_TIME: f64 = 0.01;

#[derive(Debug)]
pub(crate) struct Adams {
    /// The equal steps that have led to `state`.
    mark: HistoryMark,
    /// What that becomes if the last proposal is accepted.
    proposed_mark: HistoryMark,
    /// The state that it left, to notice a change by the caller.
    state: Column,
    /// The state after `i` of those steps has the place `i % PAST_STATES`.
    past: Column,
    differences: Differences,
    /// The states that the differences have seen.
    differenced: u64,
    starter: Explicit,
    /// A step, and the weights for it.
    tables: Cache<(f64, Vec<Diagonal>)>,
    /// The start of the step, and the prediction, in the coordinates of the differences.
    start: Column,
    predicted: Column,
    halfway: Column,
}

impl Adams {
    pub(super) fn new() -> Self {
        let [state, past, start, predicted, halfway] = Default::default();
        Self {
            mark: HistoryMark::default(),
            proposed_mark: HistoryMark::default(),
            state,
            past,
            differences: Differences::default(),
            differenced: 0,
            starter: Explicit::new(&KROGSTAD),
            tables: Cache::default(),
            start,
            predicted,
            halfway,
        }
    }

    fn continues(&self, work: &Work<'_>, (t, h): (f64, f64), y: &[f64]) -> bool {
        let follows = self.mark.step == h
            && (t - self.mark.time_after(self.mark.count)).abs() < SAME_TIME * h.abs();
        follows && sum(work.dynamics.reduction(), [f64::from(*self.state != *y)]) == [0.0]
    }

    fn start_step(
        &mut self,
        work: &mut Work<'_>,
        (t, h): (f64, f64),
        y: &[f64],
        next: &mut [f64],
    ) -> Result<(), Cause> {
        let (part, halfway) = (h / STARTING_PARTS as f64, self.halfway.fit(y.len()));
        self.starter.step(work, (t, part), y, next)?;
        for index in 1..STARTING_PARTS {
            mix(halfway, 0.0, [(1.0, next)]);
            (self.starter).step(work, (t + index as f64 * part, part), halfway, next)?;
        }
        Ok(())
    }

    /// Brings the differences up to `y`, and leaves the coordinates of `y` in `start`.
    fn update_differences(&mut self, work: &Work<'_>, y: &[f64]) {
        let count = self.mark.count;
        let first = (self.differenced).clamp(count - PAST_STATES as u64, count);
        for index in first..=count {
            let state = match index == count {
                true => y,
                false => &self.past[index as usize % PAST_STATES * y.len()..][..y.len()],
            };
            let (time, remainder) = (self.mark.time_after(index), &mut self.differences.spare);
            match work.diagonal_form() {
                Some(form) => form.enter(time, state, &mut self.start, remainder),
                None => work.remainder(time, state, remainder),
            }
            if index >= self.differenced {
                self.differences.push();
            }
        }
        self.differenced = count + 1;
    }

    fn step_diagonally(
        &mut self,
        (work, form): (&Work<'_>, &dyn DiagonalForm),
        terms: usize,
        next: &mut [f64],
    ) {
        let (h, end) = (self.mark.step, self.mark.time_after(self.mark.count + 1));
        let (step, tables) = self.tables.get(work.dynamics, Default::default);
        if *step != h {
            (*step, *tables) = (h, tabulate(form.eigenvalues(), h));
        }
        let differences = self.differences.columns.iter().map(|column| halves(column));
        let products = tables[..terms].iter().zip(differences);
        let products = products.chain([(&tables[DIFFERENCES], halves(&self.start))]);
        sum_of_products(halves_mut(&mut self.predicted), false, products);

        form.remainder(end, &self.predicted, &mut self.differences.spare);
        self.differences.subtract_extrapolation(terms);
        let correction = (&tables[terms], halves(&self.differences.spare));
        sum_of_products(
            halves_mut(&mut self.predicted),
            true,
            [correction].into_iter(),
        );
        form.leave(&self.predicted, next);
    }

    /// With `exp(hL)y + h·γ₀g = y + h·φ₁f`, so that a tolerance is relative to the change.
    fn step_by_matrix_functions(
        &mut self,
        work: &mut Work<'_>,
        terms: usize,
        y: &[f64],
        next: &mut [f64],
    ) -> Result<(), Cause> {
        let (h, end) = (self.mark.step, self.mark.time_after(self.mark.count + 1));
        let (rate, change) = (&mut *self.start, &mut *self.predicted);
        let mut vectors = self.differences.columns.each_ref().map(|column| &**column);
        work.linear(y, rate);
        mix(rate, 1.0, [(1.0, vectors[0])]);
        vectors[0] = rate;
        let prediction = Request {
            vectors: &vectors[..terms],
            times: &[h],
            order: terms,
            weight: &|j, _, k| h * WEIGHTS[j][k],
            floor: work.floor,
        };
        work.of_linear_part(&prediction, change)?;
        mix(next, 0.0, [(1.0, y), (1.0, change)]);

        work.remainder(end, next, &mut self.differences.spare);
        self.differences.subtract_extrapolation(terms);
        let correction = Request {
            vectors: &[&self.differences.spare],
            times: &[h],
            order: terms + 1,
            weight: &|_, _, k| h * WEIGHTS[terms][k],
            floor: work.allowance(work.norm(change)),
        };
        work.of_linear_part(&correction, change)?;
        mix(next, 1.0, [(1.0, change)]);
        Ok(())
    }
}

impl Step for Adams {
    fn step(
        &mut self,
        work: &mut Work<'_>,
        (t, h): (f64, f64),
        y: &[f64],
        next: &mut [f64],
    ) -> Result<(), Cause> {
        let form = work.diagonal_form();
        let len = form.map_or(y.len(), |form| 2 * form.eigenvalues().len());
        self.differences.fit(len);
        self.start.fit(len);
        self.predicted.fit(len);
        let so_far = match self.continues(work, (t, h), y) {
            true => self.mark,
            false => HistoryMark::new(t, h),
        };
        self.proposed_mark = HistoryMark {
            count: so_far.count + 1,
            ..so_far
        };
        if so_far.count < PAST_STATES as u64 {
            return self.start_step(work, (t, h), y, next);
        }
        self.update_differences(work, y);
        let terms = self.differences.best_terms(work);
        match form {
            Some(form) => self.step_diagonally((work, form), terms, next),
            None => self.step_by_matrix_functions(work, terms, y, next)?,
        }
        Ok(())
    }

    fn wants_even_steps(&self) -> bool {
        true
    }

    fn history(&self) -> Option<&dyn History> {
        Some(self)
    }

    fn history_mut(&mut self) -> Option<&mut dyn History> {
        Some(self)
    }
}

impl History for Adams {
    fn vectors(&self) -> usize {
        PAST_STATES
    }

    fn accept(&mut self, _t: f64, _h: f64, previous: &[f64], state: &[f64]) {
        self.mark = self.proposed_mark;
        if self.mark.count == 1 {
            self.differenced = 0;
        }
        let (len, place) = (state.len(), (self.mark.count - 1) as usize % PAST_STATES);
        let past = &mut self.past.fit(PAST_STATES * len)[place * len..][..len];
        mix(past, 0.0, [(1.0, previous)]);
        mix(self.state.fit(len), 0.0, [(1.0, state)]);
    }

    fn rescale(&mut self, factors: [f64; 2]) {
        let len = self.state.len().max(1);
        let differences = self.differences.columns.iter_mut();
        let others = differences.chain([&mut self.state]).map(|x| &mut **x);
        for vector in self.past.chunks_mut(len).chain(others) {
            scale(vector, factors);
        }
    }

    fn save(&self) -> Option<(HistoryMark, &[f64])> {
        (self.mark.count > 0).then_some((self.mark, &*self.past))
    }

    fn restore(&mut self, _t: f64, mark: HistoryMark, state: &[f64]) -> &mut [f64] {
        (self.mark, self.differenced) = (mark, 0);
        self.state.fit(state.len()).copy_from_slice(state);
        self.past.fit(PAST_STATES * state.len())
    }
}
