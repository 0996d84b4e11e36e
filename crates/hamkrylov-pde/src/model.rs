//! The one implementation of an equation on a grid: a linear part, and terms that act point by point.

use crate::Grid;
use crate::diagnostics::Diagnostics;
use crate::equation::MovingLift;
use crate::grid_error::{Formulas, TailFilter};
use crate::linear_part::{FieldKind, LinearPart, Stencil};
use crate::masses::Masses;
use crate::terms::RateTerm;
use hamkrylov_core::internal::{
    Column, Dynamics, EnergyExchange, EnergyLaw, Identity, Power, Splittable, check_length, dot,
    halves, halves_mut, invalid, mix, sum,
};
use hamkrylov_core::{Error, Half, Operator, Reduction, Split, Structure, System};
use hamkrylov_formula::TimeFormulas;
use std::sync::{Arc, Mutex, PoisonError};

/// A wave or Schrödinger equation of the user's own, made by an [`Equation`](crate::Equation).
///
/// Its energy is that of a [`Wave`](crate::Wave) or a [`Schrodinger`](crate::Schrodinger), summed over
/// the components. Without damping, each of a Schrödinger equation's masses is an invariant.
pub struct Pde {
    pub(crate) linear: Arc<LinearPart>,
    /// The terms that have an energy.
    pub(crate) terms: Vec<Box<dyn RateTerm>>,
    /// The terms that only take energy away.
    pub(crate) damping: Vec<Box<dyn RateTerm>>,
    /// The patterns of all their Jacobians in turn.
    pub(crate) pattern: Vec<[usize; 2]>,
    pub(crate) splitting: Box<dyn Splittable + Send + Sync>,
    pub(crate) energy_law: EnergyLaw,
    pub(crate) time_formulas: TimeFormulas,
    pub(crate) invariants: Masses,
    pub(crate) diagnostics: Diagnostics,
    /// Whether its energy depends on the time.
    pub(crate) is_driven: bool,
    pub(crate) driven_walls: Option<MovingLift>,
    pub(crate) formulas: Formulas,
    /// For the error of spectral derivatives, once that is asked for.
    pub(crate) tail_filter: Mutex<Option<TailFilter>>,
    pub(crate) spares: Mutex<[Column; 2]>,
    pub(crate) identity: Identity,
}

impl std::fmt::Debug for Pde {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Pde")
            .field("grid", self.grid())
            .finish_non_exhaustive()
    }
}

impl Pde {
    /// The grid.
    pub fn grid(&self) -> &Grid {
        self.linear.grid()
    }

    /// Gives the initial state as a function of the grid, so that the estimate of the grid's error can
    /// sample it between the points. NaN stands for a value that is known at the points alone.
    /// A run that starts from another state ignores it.
    #[must_use]
    pub fn with_initial_formula(
        mut self,
        state: impl Fn(&Grid) -> Vec<f64> + Send + Sync + 'static,
    ) -> Self {
        self.formulas.initial_state = Some(Box::new(state));
        self
    }

    /// Likewise gives the speed of a wave's medium, with a value for each local point.
    #[must_use]
    pub fn with_speed_formula(
        mut self,
        speed: impl Fn(&Grid) -> Vec<f64> + Send + Sync + 'static,
    ) -> Self {
        self.formulas.speed = Some(Box::new(speed));
        self
    }

    /// The Jacobian of an undamped Laplacian equation for a single field.
    pub(crate) fn jacobian_stencil(&self, y: &[f64]) -> Result<Stencil<'static>, Error> {
        check_length("the state", y.len(), self.dim())?;
        if self.grid().is_radial() {
            let requirement = "Cartesian for this operator; use `System::with_jacobian`";
            return Err(invalid("the grid", format_args!("radial"), requirement));
        }
        let linear = self.linear.local.stencil(&self.linear.principal);
        let mut values = Vec::new();
        self.linearize(0.0, y, &mut values);
        Ok(linear
            .with_local_entries(&self.pattern, &mut values)
            .into_owned())
    }

    /// The gradient of the energy in the inner product of the grid's weights.
    pub(crate) fn variational_derivative(&self, t: f64, y: &[f64], out: &mut [f64]) {
        self.linear_part().apply(y, out);
        self.linear.add_constant(out);
        self.terms.iter().for_each(|term| term.add_rate(t, y, out));
        crate::rate_to_gradient(out);
    }

    fn all_terms(&self) -> impl Iterator<Item = &dyn RateTerm> {
        self.terms.iter().chain(&self.damping).map(|term| &**term)
    }

    fn add_remainder(&self, t: f64, y: &[f64], out: &mut [f64]) {
        self.linear.add_constant(out);
        self.all_terms().for_each(|term| term.add_rate(t, y, out));
    }

    fn linearize(&self, t: f64, y: &[f64], values: &mut Vec<f64>) {
        let points = self.grid().len();
        values.resize(self.pattern.len() * points, 0.0);
        let mut rest = &mut values[..];
        for term in self.all_terms() {
            let own;
            (own, rest) = rest.split_at_mut(term.jacobian_pattern().len() * points);
            term.linearize(t, y, own);
        }
    }

    /// The integral of a density, from this rank's sum.
    fn integral(&self, local: f64) -> f64 {
        self.cell_volume() * sum(self.reduction(), [local])[0]
    }
}

impl System for Pde {
    fn dim(&self) -> usize {
        self.linear.dim()
    }

    fn energy(&self, t: f64, y: &[f64]) -> f64 {
        let of_terms: f64 = self.terms.iter().map(|term| term.energy(t, y)).sum();
        self.integral(self.linear.principal.energy(y) + of_terms)
    }

    fn gradient(&self, t: f64, y: &[f64], out: &mut [f64]) {
        self.variational_derivative(t, y, out);
        self.grid().weights.apply(out);
    }

    fn field(&self, t: f64, y: &[f64], out: &mut [f64]) {
        self.linear_part().apply(y, out);
        self.add_remainder(t, y, out);
    }

    fn cell_volume(&self) -> f64 {
        self.grid().cell_volume()
    }

    fn is_autonomous(&self) -> bool {
        self.energy_law == EnergyLaw::Conservative
    }

    fn with_jacobian(
        &self,
        t: f64,
        y: &[f64],
        scratch: &mut Vec<f64>,
        visit: &mut dyn FnMut(&dyn Operator),
    ) {
        let structure = match self.damping.is_empty() && !self.grid().is_radial() {
            true => Structure::Hamiltonian,
            false => Structure::General(1.0),
        };
        self.linearize(t, y, scratch);
        (self.linear).with_local_entries((&self.pattern, scratch), structure, visit);
    }

    fn split(&self) -> Option<&dyn Split> {
        Some(self)
    }

    fn is_separable(&self) -> bool {
        self.linear.principal.kind == FieldKind::Real && self.damping.is_empty()
    }

    fn half_field(&self, half: Half, t: f64, y: &[f64], out: &mut [f64]) {
        let ([q, p], [dq, dp]) = (halves(y), halves_mut(out));
        match half {
            _ if !self.is_separable() => self.field(t, y, out),
            Half::Q => mix(dq, 0.0, [(1.0, p)]),
            Half::P => {
                self.linear.force(q, dp);
                self.add_remainder(t, y, out);
            }
        }
    }

    fn invariant_names(&self) -> &[&str] {
        self.invariants.names()
    }

    fn invariants(&self, _t: f64, y: &[f64], out: &mut [f64]) {
        if !out.is_empty() {
            self.invariants.write(self.grid(), y, out);
            self.reduction().sum(out);
        }
    }

    fn invariant_gradient(&self, index: usize, _t: f64, y: &[f64], out: &mut [f64]) -> bool {
        let exists = index < self.invariants.0;
        if exists {
            self.invariants.gradient(index, y, out);
            self.grid().weights.apply(out);
        }
        exists
    }

    fn observable_names(&self) -> &[String] {
        &self.diagnostics.names
    }

    fn observables(&self, t: f64, y: &[f64], out: &mut [f64]) {
        self.diagnostics.write(self.grid(), t, y, out);
    }

    fn reduction(&self) -> &dyn Reduction {
        self.grid().reduction()
    }

    fn declare<'a>(&'a self, dynamics: &mut Dynamics<'a>) {
        let facts = &mut dynamics.facts;
        facts.identity = Some(self.identity);
        // On a radius, the variable that is conjugate to `q` is `p` times the volume of its cell.
        facts.is_canonical = !self.grid().is_radial();
        facts.has_mixed_units = false;
        facts.is_linear = self.pattern.is_empty();
        facts.has_source = self.linear.has_constant();
        facts.energy_law = self.energy_law;
        dynamics.exchange = Some(self);
        dynamics.time_dependence = Some(&self.time_formulas);
        dynamics.direct_flow = Some(&*self.linear);
        dynamics.splittable = Some(&*self.splitting);
        dynamics.resolution = (!self.grid().is_lattice).then_some(self);
    }
}

impl Split for Pde {
    fn linear_part(&self) -> &dyn Operator {
        self.linear.operator()
    }

    fn remainder(&self, t: f64, y: &[f64], out: &mut [f64]) {
        mix(out, 0.0, []);
        self.add_remainder(t, y, out);
    }

    fn mean_remainder(&self, t: f64, y: &[f64], step: &[f64], out: &mut [f64]) -> bool {
        mix(out, 0.0, []);
        self.linear.add_constant(out);
        self.all_terms()
            .all(|term| term.add_mean_rate(t, y, step, out))
    }
}

impl EnergyExchange for Pde {
    fn power(&self, t: f64, _interval: f64, y: &[f64]) -> Power {
        let mut lost = 0.0;
        if !self.damping.is_empty() {
            let mut spares = self.spares.lock().unwrap_or_else(PoisonError::into_inner);
            let [gradient, rate] = spares.each_mut().map(|spare| spare.fit(y.len()));
            self.gradient(t, y, gradient);
            mix(rate, 0.0, []);
            for term in &self.damping {
                term.add_rate(t, y, rate);
            }
            lost = self.integral(-dot(gradient, rate));
        }
        let supplied = self.integral(self.terms.iter().map(|term| term.power(t, y)).sum());
        Power { supplied, lost }
    }

    fn work_of_jumps(&self, times: [f64; 2], y: &[f64]) -> f64 {
        self.integral(
            self.terms
                .iter()
                .map(|term| term.work_of_jumps(times, y))
                .sum(),
        )
    }
}
