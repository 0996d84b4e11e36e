//! What all kinds of equation share on their way from an energy density to a [`Pde`].

use super::{Equation, Role};
use crate::diagnostics::Diagnostics;
use crate::grid_error::{CoefficientFormula, Formulas};
use crate::linear_part::LinearPart;
use crate::masses::Masses;
use crate::terms::kernel::{Compiler, TIME, Variable, in_real_parts};
use crate::terms::{Decay, RateTerm};
use crate::{Pde, Potential, timeline};
use hamkrylov_core::Error;
use hamkrylov_core::internal::{EnergyLaw, Identity, Splittable};
use hamkrylov_formula::{Expansion, Symbolic, Term, separate};
use std::sync::Arc;

/// Nonlinear terms below this share of the linear ones, at fields of size 1, cannot cancel them.
const NEGLIGIBLE: f64 = 1e-3;

/// The coefficient of a linear term, as a sum of three parts.
#[derive(Clone, Copy)]
pub(super) struct Coefficient<'g> {
    /// A transform can solve for this part.
    pub constant: f64,
    /// This depends on the point alone, and so belongs to the linear part too.
    pub profile: Term<'g>,
    /// This depends on the time, and so belongs to the remainder.
    pub transient: Term<'g>,
}

/// Which terms of a potential a kind of equation takes into its linear part.
pub(super) struct Linearity {
    /// The argument of the potential.
    pub variable: Variable,
    /// The degree up to which a potential gives a linear rate.
    pub degree: usize,
    /// The value of the variable at which `is_helpful` compares.
    pub compared_at: f64,
    /// From the derivatives of that order of the linear terms and of the others: whether to take
    /// the first. Where the two cancel, each is stiffer than their sum, and a step loses accuracy.
    pub is_helpful: fn(f64, f64) -> bool,
}

pub(super) struct Assembly<'g> {
    equation: &'g Equation,
    pub compiler: Compiler<'g>,
    /// The energy density of all that acts point by point.
    pub density: Term<'g>,
    /// Its summands from `W` and `s`, and those from `V`.
    fields: Expansion<'g>,
    potential: Expansion<'g>,
    variable: Variable,
    /// The degree up to which the linear part takes the terms of `V`.
    taken_degree: usize,
    damping: Vec<Box<dyn RateTerm>>,
}

impl<'g> Assembly<'g> {
    /// `of_fields` is the energy density that `W` and `s` give a component.
    pub fn new(
        equation: &'g Equation,
        of_fields: impl Fn(usize) -> Term<'g>,
        linearity: Linearity,
    ) -> Self {
        let potential = equation.sum(Role::Potential);
        let add_fields = |start| (0..equation.components).fold(start, |sum, k| sum + of_fields(k));
        let mut assembly = Self {
            equation,
            compiler: Compiler::new(&equation.graph, &equation.grid, equation.arrays.take()),
            density: add_fields(potential),
            fields: Expansion::of(add_fields(equation.graph.constant(0.0)), linearity.degree),
            potential: Expansion::of(potential, linearity.degree),
            variable: linearity.variable,
            taken_degree: 0,
            damping: Vec::new(),
        };
        if assembly.takes_linear_terms(&linearity) {
            assembly.taken_degree = linearity.degree;
        }
        assembly
    }

    fn takes_linear_terms(&mut self, linearity: &Linearity) -> bool {
        let degree = linearity.degree;
        let (linear, nonlinear) = (self.potential.power(degree), self.potential.above(degree));
        if linear.is_zero() || nonlinear.is_zero() {
            return nonlinear.is_zero();
        }
        let slope = self.trace(linear, degree, 0.0);
        slope == 0.0
            || self.trace(nonlinear, degree, 1.0).abs() < NEGLIGIBLE * slope.abs()
            || (linearity.is_helpful)(slope, self.trace(nonlinear, degree, linearity.compared_at))
    }

    /// The constant part of a derivative where all fields have this value, summed over them.
    fn trace(&mut self, term: Term<'g>, order: usize, value: f64) -> f64 {
        let value = self.equation.graph.constant(value);
        let of_component = |k| {
            let input = self.variable.input(k);
            (0..order).fold(term, |term, _| term.derivative(input))
        };
        let sum =
            (1..self.equation.components).fold(of_component(0), |sum, k| sum + of_component(k));
        let at_value = sum.substitute(|input| Variable::of(input).map(|_| value));
        self.coefficient(at_value).constant
    }

    /// The summands of the density that have this degree and go to the linear part.
    pub fn linear(&self, degree: usize) -> Term<'g> {
        match degree <= self.taken_degree {
            true => self.potential.power(degree) + self.fields.power(degree),
            false => self.fields.power(degree),
        }
    }

    /// The summands that go to the remainder.
    pub fn nonlinear(&self) -> Term<'g> {
        self.potential.above(self.taken_degree)
    }

    /// Whether `V` and its derivatives are finite for all fields.
    pub fn is_regular(&self) -> bool {
        self.potential.rest.is_regular()
    }

    /// The constant is the value of the steady part that is nearest to zero.
    pub fn coefficient(&mut self, term: Term<'g>) -> Coefficient<'g> {
        let [steady, transient] = separate(term, |input| input == TIME);
        let (constant, is_uniform) = match steady.as_constant() {
            Some(constant) => (constant, true),
            // Each rank would find another.
            None if self.equation.grid.is_distributed() => (0.0, false),
            None => {
                let values = self.compiler.table(steady);
                let [least, greatest] = values.range();
                (
                    least.max(0.0).min(greatest),
                    values.iter().all(|value| *value == least),
                )
            }
        };
        Coefficient {
            constant,
            profile: if is_uniform {
                0.0 * steady
            } else {
                steady - constant
            },
            transient,
        }
    }

    /// The nonlinear part of the density as a built-in potential, with the constant part, if that
    /// describes it fully.
    pub fn built_in(&self) -> Option<(Potential, f64)> {
        let is_plain = self.equation.components == 1 && !self.is_driven();
        (is_plain && !self.potential.may_cancel).then_some(())?;
        let recognised =
            || Potential::recognise(&self.potential, self.taken_degree, self.variable.input(0));
        let potential = self.equation.closure.clone().or_else(recognised);
        potential.zip(self.potential.power(0).as_constant())
    }

    fn is_driven(&self) -> bool {
        self.density.inputs().any(|input| input == TIME)
    }

    /// Adds the damping of these variables, if there is any, and returns its flow.
    pub fn damp(&mut self, variables: &[Variable]) -> Option<Decay> {
        let gamma = Some(self.equation.sum(Role::Damping)).filter(|gamma| !gamma.is_zero())?;
        let damped = (variables, self.equation.components);
        let (term, decay) = Decay::with_term(&mut self.compiler, gamma, damped);
        self.damping.push(Box::new(term));
        Some(decay)
    }

    /// `masses` are invariants unless they are damped. A probe reads the parts with these suffixes.
    pub fn finish(
        mut self,
        (linear, term): (Arc<LinearPart>, Box<dyn RateTerm>),
        splitting: impl Splittable + Send + Sync + 'static,
        masses: Masses,
        probed_parts: &[&str],
    ) -> Result<Pde, Error> {
        let (equation, is_damped) = (self.equation, !self.damping.is_empty());
        let (invariants, logged) = match is_damped {
            true => (Masses::default(), masses),
            false => (masses, Masses::default()),
        };
        let mut diagnostics = Diagnostics::new(logged);
        for (role, id) in &equation.terms {
            if let Role::Observable(name) = role {
                let density = in_real_parts(equation.graph.term(*id));
                diagnostics.add_integral(name, self.compiler.compile(&[density]));
            }
        }
        for (name, point) in &equation.probes {
            let fields = (probed_parts, equation.components);
            diagnostics.add_probe(&equation.grid, (name, point), fields)?;
        }
        let acting = (equation.terms.iter())
            .filter(|(role, _)| !matches!(role, Role::Observable(_)))
            .map(|(_, id)| equation.graph.term(*id));
        let time_formulas = timeline::on_grid(&mut self.compiler, acting);
        let terms = vec![term];
        let patterns = terms
            .iter()
            .chain(&self.damping)
            .map(|term| term.jacobian_pattern());
        let formula = |role| CoefficientFormula::new(&equation.graph, equation.sum(role));
        Ok(Pde {
            pattern: patterns.flatten().copied().collect(),
            energy_law: EnergyLaw::of(self.is_driven(), is_damped),
            time_formulas,
            is_driven: self.is_driven(),
            driven_walls: None,
            linear,
            terms,
            damping: self.damping,
            splitting: Box::new(splitting),
            invariants,
            diagnostics,
            formulas: Formulas {
                initial_state: None,
                speed: None,
                spatial_potential: formula(Role::SpatialPotential),
                source: formula(Role::Source),
            },
            tail_filter: Default::default(),
            spares: Default::default(),
            identity: Identity::unique(),
        })
    }
}
