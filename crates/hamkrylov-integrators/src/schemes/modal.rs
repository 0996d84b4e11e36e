//! The exact flow of each normal mode `x'' + cx' + λx = a(t)·f`, under the polynomial that
//! interpolates `a` at Gauss nodes.
//!
//! The modal coordinates pass from step to step, so that no round-off of the change of basis adds up.

use crate::Cause;
use crate::cache::Cache;
use crate::step::{History, HistoryMark, Step};
use crate::work::Work;
use hamkrylov_core::internal::{
    Column, Dynamics, LOAD_TERMS, Load, ModalBasis, Response, SecondOrder, Transfer, gauss_rule,
    halves_mut, response, scaled_powers,
};

#[derive(Debug, Default)]
pub(crate) struct Modal {
    modes: Cache<Result<Modes, hamkrylov_core::Error>>,
    /// The size of the last accepted step, the state that it left, and its modal coordinates.
    last: Option<f64>,
    state: Column,
    accepted: Column,
    proposed: Column,
}

struct Modes {
    basis: Box<dyn ModalBasis>,
    /// `f` of each mode.
    forces: Vec<f64>,
    /// The response of each mode over a step of this size.
    responses: Vec<Response>,
    step: f64,
}

impl Modes {
    fn of(system: &dyn SecondOrder) -> Result<Self, hamkrylov_core::Error> {
        let (mut basis, load) = (system.modes()?, system.load().vector());
        let impulse = [&vec![0.0; load.len()], load].concat();
        let mut modal = impulse.clone();
        basis.forward(&impulse, &mut modal);
        Ok(Self {
            basis,
            forces: modal.split_off(load.len()),
            responses: Vec::new(),
            step: 0.0,
        })
    }

    /// Advances the modal coordinates by `h`, under a load with these derivatives in units of the step.
    fn advance(&mut self, h: f64, start: [f64; LOAD_TERMS], modal: &mut [f64]) -> Transfer {
        let scaled =
            (self.basis.blocks().iter()).map(|block| (-block.lower * h * h, block.damping * h));
        if self.step != h {
            self.responses = scaled
                .clone()
                .map(|(lambda, c)| response(lambda, c))
                .collect();
            self.step = h;
        }
        let inverse_factorials = scaled_powers::<LOAD_TERMS>(1.0);
        let end: [f64; LOAD_TERMS] = std::array::from_fn(|j| {
            (j..LOAD_TERMS)
                .map(|k| start[k] * inverse_factorials[k - j])
                .sum()
        });
        let ([amplitudes, rates], mut transfer) = (halves_mut(modal), Transfer::default());
        for (j, ((lambda, c), response)) in scaled.zip(&self.responses).enumerate() {
            let (x, v, f) = (amplitudes[j], h * rates[j], h * h * self.forces[j]);
            // Entry `m + 1` is the `m`-fold integral of `x - x(0)`, and entry 0 all of `x'` but its free decay.
            let motion = |m: usize| {
                let forced: f64 = (1..LOAD_TERMS).map(|k| start[k] * response[m + k]).sum();
                let free = if m > 0 { v * response[m - 1] } else { 0.0 };
                (f * start[0] - lambda * x) * response[m] + f * forced + free
            };
            let dx = motion(1);
            let dv = motion(0) - (c * response[0] + lambda * response[1]) * v;
            // The work `∫ a·f·x' dt`, by parts.
            let by_parts = |m: usize| [1.0, -1.0][m % 2] * end[m] * motion(m + 1);
            let supplied = f * (0..LOAD_TERMS).map(by_parts).sum::<f64>();
            transfer.supplied += supplied / (h * h);
            if c != 0.0 {
                let gained = dv * (v + 0.5 * dv) + lambda * dx * (x + 0.5 * dx);
                transfer.lost += (supplied - gained) / (h * h);
            }
            (amplitudes[j], rates[j]) = (x + dx, rates[j] + dv / h);
        }
        transfer
    }
}

/// The derivatives of the load's polynomial at the start of the step, in units of the step.
fn interpolate(load: &dyn Load, (t, h): (f64, f64)) -> [f64; LOAD_TERMS] {
    let rule = gauss_rule(if load.is_piecewise_linear() {
        2
    } else {
        LOAD_TERMS
    });
    let (mut a, count) = ([0.0; LOAD_TERMS], rule.len());
    (a.iter_mut().zip(rule)).for_each(|(a, (node, _))| *a = load.amplitude(t + node * h));
    // Björck and Pereyra: divided differences, and then their expansion.
    for k in 1..count {
        for i in (k..count).rev() {
            a[i] = (a[i] - a[i - 1]) / (rule[i].0 - rule[i - k].0);
        }
    }
    for k in (0..count - 1).rev() {
        (k..count - 1).for_each(|i| a[i] -= rule[k].0 * a[i + 1]);
    }
    let inverse_factorials = scaled_powers::<LOAD_TERMS>(1.0);
    std::array::from_fn(|k| a[k] / inverse_factorials[k])
}

impl Step for Modal {
    fn step(
        &mut self,
        work: &mut Work<'_>,
        (t, h): (f64, f64),
        y: &[f64],
        next: &mut [f64],
    ) -> Result<(), Cause> {
        let system = work
            .dynamics
            .second_order
            .expect("it is chosen for no other form");
        let modes = self.modes.get(work.dynamics, || Modes::of(system));
        let modes = modes.as_mut().map_err(|error| error.clone())?;
        let modal = self.proposed.fit(y.len());
        if self.last.is_some() && *self.state == *y {
            modal.copy_from_slice(&self.accepted);
        } else {
            modes.basis.forward(y, modal);
        }
        work.info.transfer = Some(modes.advance(h, interpolate(system.load(), (t, h)), modal));
        modes.basis.backward(&mut modal.to_vec(), next);
        Ok(())
    }

    fn is_exact(&self, dynamics: &Dynamics<'_>) -> bool {
        (dynamics.second_order).is_some_and(|system| system.load().is_piecewise_linear())
    }

    fn is_unit_free(&self, _dynamics: &Dynamics<'_>) -> bool {
        true
    }

    fn history(&self) -> Option<&dyn History> {
        Some(self)
    }

    fn history_mut(&mut self) -> Option<&mut dyn History> {
        Some(self)
    }
}

impl History for Modal {
    fn accept(&mut self, t: f64, h: f64, _previous: &[f64], state: &[f64]) {
        self.restore(t, HistoryMark::new(0.0, h), state);
        std::mem::swap(&mut self.accepted, &mut self.proposed);
    }

    fn restore(&mut self, _t: f64, mark: HistoryMark, state: &[f64]) -> &mut [f64] {
        self.last = Some(mark.step).filter(|h| *h != 0.0);
        self.state.fit(state.len()).copy_from_slice(state);
        self.accepted.fit(state.len())
    }

    fn save(&self) -> Option<(HistoryMark, &[f64])> {
        self.last
            .map(|h| (HistoryMark::new(0.0, h), &*self.accepted))
    }
}
