//! The stepper of a config that names none, or `auto`.

use crate::error::Fault;
use crate::table::Fields;
use crate::values::{Equation, Name};
use hamkrylov_core::System;
use hamkrylov_core::internal::Exchange;
use hamkrylov_integrators::{Run, Scheme};

impl Fields {
    pub fn default_stepper(&self, equation: Equation) -> Scheme {
        match (&self.step_tol, self.method.is_some() || self.dim.is_some()) {
            (Some(_), _) => Scheme::Exprb43,
            (None, true) if equation == Equation::Quantum => Scheme::Magnus4,
            // The choice of `auto` may have no use for a Krylov method.
            (None, true) => Scheme::ExpAvf,
            (None, false) => Scheme::Auto,
        }
    }

    /// Writes down what `auto` stands for on this system.
    pub fn choose_stepper(&mut self, system: &dyn System, run: &Run, state: &[f64]) {
        if self.stepper == Some(Name(Scheme::Auto)) {
            let step = if self.accuracy.is_some() {
                0.0
            } else {
                run.step.abs().copysign(run.t_end - run.t_start)
            };
            let (scheme, projects) = Scheme::Auto.choose(
                system,
                self.step_tol.is_none().then_some((run.t_start, step)),
                state,
            );
            self.stepper = Some(Name(scheme));
            // A system of the caller's may be autonomous without saying so.
            let may_conserve = system.is_autonomous()
                || !system.invariant_names().is_empty()
                || self.equation == Some(Name(Equation::Custom));
            self.conserve = self.conserve.or((projects && may_conserve).then_some(true));
        }
    }

    /// `exp-avf` needs a Hamiltonian field. Where only a `method` has implied it for a system of matrices, another steps in.
    pub fn suit_damping(&mut self, system: &dyn System, is_named: bool) -> Result<(), Fault> {
        if self.stepper != Some(Name(Scheme::ExpAvf)) || system.exchange() != Exchange::Damped {
            return Ok(());
        }
        if is_named || self.grid.is_some() {
            let field = if self.damping.is_some() {
                "damping"
            } else {
                "stepper"
            };
            return Err(Fault::new(
                field,
                "the stepper exp-avf cannot have damping; name another, such as exprb43",
            ));
        }
        self.stepper = Some(Name(Scheme::ExpRk4));
        Ok(())
    }
}
