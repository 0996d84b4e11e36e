//! A structure as a system.

use super::load::Load;
use super::matrices::{Damping, Matrices, times};
use super::modes::Modes;
use super::pencil::Analysis;
use crate::Amplitude;
use crate::diagnostics::check_probe_index;
use crate::timeline::NoFormulas;
use hamkrylov_core::internal::{
    Constraints, Dynamics, EnergyExchange, EnergyLaw, Identity, Power, check_finite, check_length,
    dot, halves, halves_mut, invalid, mix,
};
use hamkrylov_core::{Error, Half, Operator, SparseOperator, Split, System};
use std::sync::{Arc, OnceLock};

/// `Mq'' + Cq' + Kq = a(t)·f`, with the momentum `p = Mq'` and the energy `pᵀM⁻¹p/2 + qᵀKq/2 - a·fᵀq`.
pub struct Mechanical {
    pub(super) matrices: Arc<Matrices>,
    pub(super) load: Load,
    probes: Vec<usize>,
    names: Vec<String>,
    pub(super) analysis: OnceLock<Result<Analysis, Error>>,
    pub(super) modes: OnceLock<Option<Arc<Modes>>>,
    identity: Identity,
}

impl std::fmt::Debug for Mechanical {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Mechanical")
            .field("dim", &self.dim())
            .finish_non_exhaustive()
    }
}

impl Mechanical {
    /// With `C = 0` and `f = 0`. Both matrices are symmetric, and `K` may be singular. `M` is
    /// positive definite, but for rows of zeros, whose unknowns are massless.
    pub fn new(mass: SparseOperator, stiffness: SparseOperator) -> Result<Self, Error> {
        let matrices = Arc::new(Matrices::new(mass, stiffness)?);
        let load = Load {
            given: vec![0.0; matrices.size()],
            ..Load::default()
        };
        let (probes, names, analysis, modes) = Default::default();
        Ok(Self {
            matrices,
            load,
            probes,
            names,
            analysis,
            modes,
            identity: Identity::unique(),
        }
        .renewed())
    }

    /// Forgets what it and its steppers have derived.
    fn renewed(mut self) -> Self {
        self.load.condense(&self.matrices);
        Self {
            analysis: OnceLock::new(),
            modes: OnceLock::new(),
            identity: Identity::unique(),
            ..self
        }
    }

    /// Sets `f`.
    pub fn with_force(mut self, force: &[f64]) -> Result<Self, Error> {
        check_length("the force", force.len(), self.matrices.size())?;
        check_finite("the force", force)?;
        self.load.given = force.to_vec();
        Ok(self.renewed())
    }

    /// Sets a smooth `a(t)`, which is 1 otherwise.
    pub fn with_amplitude(self, amplitude: impl Fn(f64) -> f64 + Send + Sync + 'static) -> Self {
        self.with_load_history(Amplitude::from_fn(amplitude))
    }

    /// Sets an `a(t)` that may be a table, or have corners.
    pub fn with_load_history(mut self, amplitude: Amplitude) -> Self {
        self.load.amplitude = Some(amplitude);
        self.identity = Identity::unique();
        self
    }

    /// Sets the part `aM + bK` of `C`.
    pub fn with_rayleigh(self, a: f64, b: f64) -> Result<Self, Error> {
        if ![a, b]
            .iter()
            .all(|weight| (0.0..f64::INFINITY).contains(weight))
        {
            return Err(invalid(
                "rayleigh",
                [a, b],
                "two finite numbers, neither of them negative",
            ));
        }
        self.with_changed_damping(|damping| damping.rayleigh = [a, b])
    }

    /// Sets the rest of `C`. It need not be symmetric.
    pub fn with_damping(self, damping: SparseOperator) -> Result<Self, Error> {
        check_length(
            "a row of the damping matrix",
            damping.dim(),
            self.matrices.size(),
        )?;
        let matrix = Some(damping).filter(|matrix| !matrix.triplets().is_empty());
        self.with_changed_damping(|damping| damping.matrix = matrix.map(Arc::new))
    }

    fn with_changed_damping(mut self, change: impl FnOnce(&mut Damping)) -> Result<Self, Error> {
        let mut matrices = Matrices::clone(&self.matrices);
        change(&mut matrices.damping);
        self.matrices = matrices.classified()?.into();
        Ok(self.renewed())
    }

    /// Logs the position of an unknown, counted from 0.
    pub fn with_probe(mut self, name: &str, unknown: usize) -> Result<Self, Error> {
        check_probe_index(unknown, self.matrices.size())?;
        self.probes.push(unknown);
        self.names.push(name.into());
        Ok(self)
    }

    /// The state `[q; Mv]` for positions `q` and velocities `v`.
    pub fn state(&self, positions: &[f64], velocities: &[f64]) -> Result<Vec<f64>, Error> {
        check_length("the positions", positions.len(), self.matrices.size())?;
        check_length("the velocities", velocities.len(), self.matrices.size())?;
        Ok([positions, &times(&self.matrices.mass, velocities)].concat())
    }

    pub(super) fn energy_law(&self) -> EnergyLaw {
        EnergyLaw::of(self.load.amplitude.is_some(), self.matrices.is_damped())
    }
}

impl System for Mechanical {
    fn dim(&self) -> usize {
        self.matrices.dim()
    }

    fn energy(&self, t: f64, y: &[f64]) -> f64 {
        let [q, p] = halves(y);
        let relaxed = self.matrices.relaxed(q);
        let springs = self.matrices.precise.times::<1>(relaxed.as_chunks().0);
        0.5 * (dot(p, &self.matrices.velocity(p)) + dot(&relaxed, springs.as_flattened()))
            + self.load.energy(t, q)
    }

    fn gradient(&self, t: f64, y: &[f64], out: &mut [f64]) {
        let ([q, p], [by_q, by_p]) = (halves(y), halves_mut(out));
        self.matrices.restoring_force(q, by_q);
        mix(by_q, -1.0, [(-self.load.at(t), &self.load.force)]);
        by_p.copy_from_slice(&self.matrices.velocity(p));
    }

    fn field(&self, t: f64, y: &[f64], out: &mut [f64]) {
        self.matrices.apply(y, out);
        mix(out, 1.0, [(self.load.at(t), &self.load.rate)]);
    }

    fn is_autonomous(&self) -> bool {
        self.energy_law() == EnergyLaw::Conservative
    }

    fn with_jacobian(
        &self,
        _: f64,
        _: &[f64],
        _: &mut Vec<f64>,
        visit: &mut dyn FnMut(&dyn Operator),
    ) {
        visit(&*self.matrices);
    }

    fn split(&self) -> Option<&dyn Split> {
        Some(self)
    }

    fn is_separable(&self) -> bool {
        !self.matrices.is_damped()
    }

    fn half_field(&self, half: Half, t: f64, y: &[f64], out: &mut [f64]) {
        if self.matrices.is_damped() {
            return self.field(t, y, out);
        }
        let ([q, p], [dq, dp]) = (halves(y), halves_mut(out));
        if half == Half::Q {
            self.matrices.inertia.solve(p, dq);
            return self.matrices.keep_massive(dq);
        }
        self.matrices.restoring_force(q, dp);
        mix(dp, 1.0, [(self.load.at(t), &self.load.force)]);
    }

    fn observable_names(&self) -> &[String] {
        &self.names
    }

    fn observables(&self, _t: f64, y: &[f64], out: &mut [f64]) {
        out.iter_mut()
            .zip(&self.probes)
            .for_each(|(out, &unknown)| *out = y[unknown]);
    }

    fn declare<'a>(&'a self, dynamics: &mut Dynamics<'a>) {
        let facts = &mut dynamics.facts;
        facts.identity = Some(self.identity);
        facts.is_linear = true;
        facts.has_source = self.load.is_present;
        facts.has_unresolved_modes = true;
        facts.energy_law = self.energy_law();
        facts.breakpoints = self.load.amplitude.as_ref().map_or(&[], Amplitude::corners);
        dynamics.exchange = Some(self);
        dynamics.direct_flow = Some(self);
        dynamics.second_order = Some(self);
        dynamics.constraints = Some(self);
        dynamics.momentum_scale = Some(self);
        dynamics.time_dependence = match &self.load.amplitude {
            Some(amplitude) => amplitude.formulas().map(|formulas| formulas as _),
            None => Some(&NoFormulas),
        };
    }
}

impl Split for Mechanical {
    fn linear_part(&self) -> &dyn Operator {
        &*self.matrices
    }

    fn remainder(&self, t: f64, _y: &[f64], out: &mut [f64]) {
        mix(out, 0.0, [(self.load.at(t), &self.load.rate)]);
    }

    fn mean_remainder(&self, t: f64, y: &[f64], _step: &[f64], out: &mut [f64]) -> bool {
        self.remainder(t, y, out);
        true
    }
}

impl EnergyExchange for Mechanical {
    fn power(&self, t: f64, interval: f64, y: &[f64]) -> Power {
        let slope = self
            .load
            .amplitude
            .as_ref()
            .map_or(0.0, |amplitude| amplitude.slope(t, interval));
        let mut rate = vec![0.0; y.len()];
        if self.matrices.is_damped() {
            self.field(t, y, &mut rate);
        }
        let [velocity, drag] = halves_mut(&mut rate);
        drag.fill(0.0);
        self.matrices.subtract_drag(velocity, drag);
        Power {
            supplied: -slope * self.load.travel(self.load.at(t), halves(y)[0]),
            lost: -dot(velocity, drag),
        }
    }

    fn work_of_jumps(&self, times @ [from, to]: [f64; 2], y: &[f64]) -> f64 {
        let middle = self.load.at(from).midpoint(self.load.at(to));
        self.load.amplitude.as_ref().map_or(0.0, |amplitude| {
            -amplitude.jump(times) * self.load.travel(middle, halves(y)[0])
        })
    }

    fn energy_of_load(&self, t: f64, y: &[f64]) -> f64 {
        self.load.energy(t, halves(y)[0])
    }
}

/// An unknown without mass has no momentum, and without damping it stands where its forces balance.
impl Constraints for Mechanical {
    fn enforce(&self, t: f64, y: &mut [f64]) {
        let [q, p] = halves_mut(y);
        self.matrices.keep_massive(p);
        if !self.matrices.elastic.is_empty() {
            self.matrices.relax(q);
            mix(q, 1.0, [(self.load.at(t), &self.load.deflection)]);
        }
    }
}
