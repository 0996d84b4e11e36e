//! An equation for fields, ready to be stepped.

use super::evaluation::{Engine, Plan};
use super::functional::{Drive, Functional};
use super::linear::{Eigencoordinates, SymbolFlow, Symbols};
use super::space::Domain;
use super::splitting::{FieldStages, RemainderFlow};
use crate::Grid;
use crate::diagnostics::Probe;
use hamkrylov_core::internal::{
    Column, Dynamics, EnergyExchange, EnergyLaw, Identity, KickFlow, Power, Splittable,
    SplittingFacts, StageFlows, dot,
};
use hamkrylov_core::{Operator, Split, Structure, System};
use hamkrylov_formula::TimeFormulas;
use std::ops::Range;
use std::sync::{Arc, Mutex, PoisonError};

/// One field of a [`FieldSystem`].
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct NamedField {
    /// Its name.
    pub name: String,
    /// Whether it is complex.
    pub is_complex: bool,
    /// Where it lies in the state. A complex field has its real part in the first half of this.
    pub range: Range<usize>,
}

impl NamedField {
    pub(super) fn new(name: &str, is_complex: bool, first_part: usize, points: usize) -> Self {
        let end = first_part + 1 + usize::from(is_complex);
        Self {
            name: name.into(),
            is_complex,
            range: first_part * points..end * points,
        }
    }

    /// The indices of the one or two real fields that it consists of.
    pub(super) fn parts(&self) -> Range<usize> {
        let points = self.range.len() / (1 + usize::from(self.is_complex));
        self.range.start / points..self.range.end / points
    }
}

/// What the formulas of the initial state hold between the points, and the grid misses.
#[derive(Clone, Copy)]
pub(super) struct Aliasing {
    pub error: f64,
    /// It tells that state from any other.
    pub state_norm: f64,
}

/// A plan that is linear in the directions.
pub(super) struct LinearPlan {
    pub engine: Arc<Engine>,
    pub plan: Arc<Plan>,
    pub dim: usize,
}

/// The same at a time and a state, on which it may depend.
struct Linearised<'a>(&'a LinearPlan, f64, &'a [f64]);

impl Operator for LinearPlan {
    fn dim(&self) -> usize {
        self.dim
    }

    fn apply(&self, x: &[f64], out: &mut [f64]) {
        let mut workspace = self.engine.lock();
        workspace.load_direction(x);
        workspace.write(&self.plan, &[0.0], out);
    }
}

impl Operator for Linearised<'_> {
    fn dim(&self) -> usize {
        self.0.dim
    }

    fn apply(&self, x: &[f64], out: &mut [f64]) {
        let Self(jacobian, t, y) = *self;
        let mut workspace = jacobian.engine.at(y);
        workspace.load_direction(x);
        workspace.write(&jacobian.plan, &[t], out);
    }

    fn structure(&self) -> Structure {
        Structure::General(1.0)
    }
}

/// A system of fields on a grid, made by a [`FieldEquation`](crate::FieldEquation).
///
/// Its state holds the [fields](Self::fields) one after another, and is no `[q; p]`. Without an
/// energy of its own, its energy is NaN.
pub struct FieldSystem {
    pub(super) domain: Arc<Domain>,
    pub(super) engine: Arc<Engine>,
    pub(super) fields: Vec<NamedField>,
    pub(super) field_lengths: Vec<usize>,
    pub(super) identity: Identity,

    pub(super) rate: Plan,
    pub(super) jacobian: LinearPlan,
    pub(super) linear_part: LinearPlan,
    pub(super) remainder: Plan,
    pub(super) symbols: Arc<Symbols>,
    /// Absent if the linear part has coefficients that vary.
    pub(super) flow: Option<SymbolFlow>,
    pub(super) eigencoordinates: Eigencoordinates,
    pub(super) remainder_flow: Option<Arc<RemainderFlow>>,
    pub(super) time_formulas: TimeFormulas,

    pub(super) is_nonlinear: bool,
    pub(super) is_remainder_given: bool,
    pub(super) is_unsteady: bool,
    pub(super) has_source: bool,
    pub(super) has_first_derivatives: bool,
    pub(super) is_lattice: bool,
    pub(super) aliasing: Aliasing,

    pub(super) energy: Option<Functional>,
    pub(super) drive: Option<Drive>,
    pub(super) energy_law: EnergyLaw,
    /// The declared invariants with their names. Those that the rates keep come first.
    pub(super) declared: Vec<(&'static str, Functional)>,
    pub(super) invariant_names: Vec<&'static str>,
    /// The other declared invariants, the integrals, and the probes.
    pub(super) observable_names: Vec<String>,
    pub(super) integrals: Vec<Plan>,
    pub(super) probes: Vec<Probe>,
    pub(super) spares: Mutex<[Column; 2]>,
}

impl std::fmt::Debug for FieldSystem {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("FieldSystem")
            .field("fields", &self.fields)
            .finish_non_exhaustive()
    }
}

impl FieldSystem {
    /// The grid.
    pub fn grid(&self) -> &Grid {
        &self.domain.grid
    }

    /// Its fields, in the order of the state.
    pub fn fields(&self) -> &[NamedField] {
        &self.fields
    }

    fn integrate(&self, plan: &Plan, t: f64, y: &[f64]) -> f64 {
        self.engine.at(y).integrate(plan, &[t])
    }

    fn write(&self, plan: &Plan, t: f64, y: &[f64], out: &mut [f64]) {
        self.engine.at(y).write(plan, &[t], out);
    }
}

impl System for FieldSystem {
    fn dim(&self) -> usize {
        self.linear_part.dim
    }

    fn energy(&self, t: f64, y: &[f64]) -> f64 {
        (self.energy.as_ref()).map_or(f64::NAN, |energy| self.integrate(&energy.value, t, y))
    }

    fn gradient(&self, t: f64, y: &[f64], out: &mut [f64]) {
        match &self.energy {
            Some(energy) => self.write(&energy.gradient, t, y, out),
            None => out.fill(f64::NAN),
        }
    }

    fn field(&self, t: f64, y: &[f64], out: &mut [f64]) {
        self.write(&self.rate, t, y, out);
    }

    fn cell_volume(&self) -> f64 {
        self.grid().cell_volume()
    }

    fn is_autonomous(&self) -> bool {
        !self.is_unsteady && self.energy_law == EnergyLaw::Conservative
    }

    fn with_jacobian(
        &self,
        t: f64,
        y: &[f64],
        _: &mut Vec<f64>,
        visit: &mut dyn FnMut(&dyn Operator),
    ) {
        visit(&Linearised(&self.jacobian, t, y));
    }

    fn split(&self) -> Option<&dyn Split> {
        Some(self)
    }

    fn invariant_names(&self) -> &[&str] {
        &self.invariant_names
    }

    fn invariants(&self, t: f64, y: &[f64], out: &mut [f64]) {
        for (out, (_, invariant)) in out.iter_mut().zip(&self.declared) {
            *out = self.integrate(&invariant.value, t, y);
        }
    }

    fn invariant_gradient(&self, index: usize, t: f64, y: &[f64], out: &mut [f64]) -> bool {
        let invariant = self.declared[..self.invariant_names.len()].get(index);
        (invariant.inspect(|(_, invariant)| self.write(&invariant.gradient, t, y, out))).is_some()
    }

    fn observable_names(&self) -> &[String] {
        &self.observable_names
    }

    fn observables(&self, t: f64, y: &[f64], out: &mut [f64]) {
        let not_kept = self.declared[self.invariant_names.len()..].iter();
        let plans = not_kept.map(|(_, own)| &own.value).chain(&self.integrals);
        let integrals = plans.map(|plan| self.integrate(plan, t, y));
        let read = |probe| {
            y.chunks(self.grid().len())
                .map(move |field| Probe::read(probe, field))
        };
        let values = integrals.chain(self.probes.iter().flat_map(read));
        out.iter_mut()
            .zip(values)
            .for_each(|(out, value)| *out = value);
    }

    fn declare<'a>(&'a self, dynamics: &mut Dynamics<'a>) {
        let facts = &mut dynamics.facts;
        facts.identity = Some(self.identity);
        (facts.is_canonical, facts.has_mixed_units) = (false, false);
        facts.field_lengths = &self.field_lengths;
        facts.is_linear = self.is_remainder_given;
        facts.has_constant_remainder = self.is_remainder_given && !self.is_unsteady;
        facts.has_source = self.has_source;
        facts.energy_law = self.energy_law;
        dynamics.energy = dynamics.energy.filter(|_| self.energy.is_some());
        dynamics.exchange = Some(self);
        dynamics.time_dependence = Some(&self.time_formulas);
        dynamics.direct_flow = self.flow.as_ref().map(|flow| flow as _);
        dynamics.diagonal = Some(&self.eigencoordinates);
        dynamics.splittable = self.remainder_flow.is_some().then_some(self);
        dynamics.resolution = (!self.is_lattice).then_some(self);
    }
}

impl Split for FieldSystem {
    fn linear_part(&self) -> &dyn Operator {
        &self.linear_part
    }

    fn remainder(&self, t: f64, y: &[f64], out: &mut [f64]) {
        self.write(&self.remainder, t, y, out);
    }
}

/// Only a system whose remainder has an exact flow offers this.
impl Splittable for FieldSystem {
    fn facts(&self) -> SplittingFacts {
        let flow = self.remainder_flow.as_deref();
        SplittingFacts {
            is_nystrom: flow.is_some_and(RemainderFlow::is_nystrom),
            has_mixed_kicks: flow.is_some_and(RemainderFlow::has_mixed_kicks),
            parts_commute: false,
            has_transform: true,
        }
    }

    fn linear_part(&self) -> &dyn Operator {
        &self.linear_part
    }

    fn kicks(&self) -> Box<dyn KickFlow> {
        let stages = self.remainder_flow.clone().map(FieldStages::new);
        Box::new(stages.unwrap_or_else(|| unreachable!("it has offered its flow")))
    }

    fn transform_flows(&self) -> Option<Box<dyn StageFlows>> {
        self.remainder_flow.as_ref().map(RemainderFlow::stages)
    }
}

impl EnergyExchange for FieldSystem {
    fn power(&self, t: f64, _interval: f64, y: &[f64]) -> Power {
        let mut lost = 0.0;
        if self.energy_law == EnergyLaw::Dissipative {
            let mut spares = self.spares.lock().unwrap_or_else(PoisonError::into_inner);
            let [gradient, rate] = spares.each_mut().map(|spare| spare.fit(y.len()));
            self.gradient(t, y, gradient);
            self.field(t, y, rate);
            lost = -self.cell_volume() * dot(gradient, rate);
        }
        let supplied =
            (self.drive.as_ref()).map_or(0.0, |drive| self.integrate(&drive.power, t, y));
        Power { supplied, lost }
    }

    fn work_of_jumps(&self, [from, to]: [f64; 2], y: &[f64]) -> f64 {
        let jump = self.drive.as_ref().and_then(|drive| drive.jump.as_ref());
        jump.map_or(0.0, |jump| {
            self.engine
                .at(y)
                .integrate(jump, &[from.midpoint(to), from, to])
        })
    }
}
