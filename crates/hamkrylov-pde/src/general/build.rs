//! Derives all that a system needs from its density.

use super::equation::{Equation, Role};
use super::kernel::{Compiler, Kernel, SWITCHES, TIME, Variable, WEIGHTS};
use super::linear::{Kind, Linear};
use super::probe::Probe;
use super::system::{Kernels, Pde};
use super::walls::Walls;
use crate::flows::Identity;
use crate::stencil::Family;
use crate::{Boundary, Derivatives};
use hamkrylov_core::Error;
use hamkrylov_core::internal::{Exchange, invalid};
use hamkrylov_formula::{Graph, Input, Term};

/// It keeps `ρ·ln ρ` and the slopes of `ρ^1.5` finite where `u` vanishes.
const LEAST_DENSITY: f64 = 1e-150;

impl Equation {
    /// Checks that the terms fit together, differentiates them, and compiles them.
    pub fn build(mut self) -> Result<Pde, Error> {
        let squares = Vec::from_iter(self.speeds.iter().flatten().map(|c| c * c));
        let own = [f64::min, f64::max]
            .map(|pick| squares.iter().copied().reduce(pick).unwrap_or(self.scale));
        let [slowest, scale] = self.grid.halo.as_ref().map_or(own, |halo| halo.hull(own));
        let varies = slowest != scale;
        self.check(varies)?;
        if self.dispersion.is_some() {
            self.grid = self.grid.with_derivatives(Derivatives::Spectral)?;
        }
        let (grid, is_wave, components) =
            (&self.grid, self.family == Family::Wave, self.components);

        let walled = (0..grid.axes().len())
            .filter(|axis| grid.axes()[*axis].boundary == Boundary::Dirichlet);
        let values = Vec::from_iter(walled.map(|axis| {
            self.values
                .iter()
                .copied()
                .find(|known| known.0 == axis)
                .unwrap_or((axis, [0.0; 2]))
        }));
        let walls = Walls::new(grid, &values, scale, varies.then_some(&squares));
        if walls.is_uneven && grid.derivatives() != Derivatives::Second {
            return Err(invalid(
                "values",
                format_args!("uneven"),
                "the same on all walls of several Dirichlet axes, unless `derivatives` is 2",
            ));
        }
        let terms = Terms::new(&self);
        let (kernels, is_driven) = (
            terms.compile(&self),
            terms.density.inputs().any(|input| input == TIME),
        );
        let exchange = match terms.damping.as_constant() {
            Some(0.0) if is_driven => Exchange::Driven,
            Some(0.0) => Exchange::Unknown,
            _ => Exchange::Damped,
        };

        let probes = self
            .probes
            .iter()
            .map(|(_, point)| Probe::new(grid, point))
            .collect::<Result<_, _>>()?;
        let kind = match self.dispersion.clone() {
            Some(symbol) => Kind::Dispersion(symbol),
            None if varies => Linear::medium(grid, squares),
            None if self.rotation != 0.0 => Kind::Rotating(self.rotation),
            None => Kind::Laplacian,
        };
        Ok(Pde {
            names: self.names(!is_wave && exchange == Exchange::Damped),
            linear: Linear::new(grid.clone(), self.family, components, scale, kind),
            walls,
            kernels,
            exchange,
            probes,
            pull: Default::default(),
            spare: Default::default(),
            identity: Identity::new(),
        })
    }

    /// Of the masses if they are not kept, of the integrals, and of the probes.
    fn names(&self, has_masses: bool) -> Vec<String> {
        let masses = Pde::mass_names(self.components)
            .iter()
            .filter(|_| has_masses)
            .map(|name| name.to_string());
        let integrals = self.terms.iter().filter_map(|term| {
            if let Role::Observable(name) = &term.0 {
                Some(name.clone())
            } else {
                None
            }
        });
        let mut names = Vec::from_iter(masses.chain(integrals));
        for (name, _) in &self.probes {
            for part in &["", "_imag"][..if self.family == Family::Wave { 1 } else { 2 }] {
                let numbered = |k| {
                    if self.components == 1 {
                        format!("{name}{part}")
                    } else {
                        format!("{name}{k}{part}")
                    }
                };
                names.extend((1..=self.components).map(numbered));
            }
        }
        names
    }
}

struct Terms<'g> {
    graph: &'g Graph,
    components: usize,
    /// `U`, of a wave's `q` or of the densities.
    density: Term<'g>,
    damping: Term<'g>,
}

impl<'g> Terms<'g> {
    fn new(equation: &'g Equation) -> Self {
        let (graph, at) = (&equation.graph, equation.place());
        let sum = |role: Role| {
            equation
                .terms
                .iter()
                .filter(|term| term.0 == role)
                .fold(graph.constant(0.0), |sum, term| sum + graph.term(term.1))
        };
        let potential = match sum(Role::Potential) {
            potential if potential.is_regular() => potential,
            potential => Self::replacing(potential, |k| at.rho(k) + LEAST_DENSITY),
        };
        let of_component = |k| match equation.family {
            Family::Wave => {
                0.5 * sum(Role::SpatialPotential) * at.q(k).powi(2) - sum(Role::Source) * at.q(k)
            }
            Family::Schrodinger => 0.5 * sum(Role::SpatialPotential) * at.rho(k),
        };
        let density = (0..equation.components)
            .map(of_component)
            .fold(potential, |sum, term| sum + term);
        Self {
            graph,
            components: equation.components,
            density,
            damping: sum(Role::Damping),
        }
    }

    fn each(&self, term: impl Fn(usize) -> Term<'g>) -> Vec<Term<'g>> {
        (0..self.components).map(term).collect()
    }

    fn sum(&self, term: impl Fn(usize) -> Term<'g>) -> Term<'g> {
        (0..self.components).fold(self.graph.constant(0.0), |sum, k| sum + term(k))
    }

    fn variable(&self, variable: Variable, component: usize) -> Term<'g> {
        variable.term(self.graph, component)
    }

    fn decay(&self, duration: Term<'g>) -> Term<'g> {
        (-duration * self.damping).exp()
    }

    /// With a function of the component in place of each `Extra`.
    fn replacing(term: Term<'g>, extra: impl Fn(usize) -> Term<'g>) -> Term<'g> {
        term.substitute(|input| match input {
            Input::Stream(stream) if Variable::of(stream).0 == Variable::Extra => {
                Some(extra(Variable::of(stream).1))
            }
            _ => None,
        })
    }

    /// A derivative that only refines a step or is only logged counts as zero where it is `0·∞`.
    fn compile(&self, equation: &Equation) -> Kernels {
        let mut compiler = Compiler::new(self.graph, &equation.grid, equation.arrays.take());
        let ([q, p, extra], zero) = (
            [Variable::Q, Variable::P, Variable::Extra]
                .map(|variable| move |k| self.variable(variable, k)),
            self.graph.constant(0.0),
        );
        let in_parts = |term| Self::replacing(term, |k| q(k).powi(2) + p(k).powi(2));
        let [duration, gradient, early] = WEIGHTS.map(|input| self.graph.input(input));
        let (field, loss, kicks);
        if equation.family == Family::Wave {
            let force = self.each(|k| -self.density.derivative(Variable::Q.input(k)));
            field = [
                self.each(|_| zero),
                self.each(|k| force[k] - self.damping * p(k)),
            ]
            .concat();
            loss = self.damping * self.sum(|k| p(k).powi(2));
            let push = |gradient: Term<'g>,
                        p: &dyn Fn(usize) -> Term<'g>,
                        linear: &dyn Fn(usize) -> Term<'g>| {
                self.each(|k| {
                    let steepening =
                        self.sum(|j| force[j] * force[k].derivative(Variable::Q.input(j)));
                    self.decay(duration - early)
                        * (self.decay(early) * p(k)
                            + duration * (force[k] + linear(k))
                            + gradient * steepening.finite())
                })
            };
            kicks = vec![
                push(zero, &p, &|_| zero),
                push(gradient, &p, &|_| zero),
                push(zero, &|_| zero, &|_| zero),
                push(gradient, &|_| zero, &|_| zero),
                push(zero, &p, &extra),
            ];
        } else {
            let rate = self.each(|k| 2.0 * self.density.derivative(Variable::Extra.input(k)));
            field = [
                self.each(|k| in_parts(rate[k]) * p(k) - self.damping * q(k)),
                self.each(|k| -in_parts(rate[k]) * q(k) - self.damping * p(k)),
            ]
            .concat();
            loss = self.damping * in_parts(self.sum(|k| rate[k] * extra(k)));
            let angles = self.each(|k| {
                -duration * Self::replacing(rate[k], |j| extra(j) * self.decay(2.0 * early))
            });
            kicks = vec![[angles, vec![self.decay(duration)]].concat()];
        }

        let unknowns = [Variable::Q, Variable::P]
            .into_iter()
            .flat_map(|variable| (0..self.components).map(move |k| variable.input(k)));
        let slopes = unknowns.enumerate().flat_map(|(column, unknown)| {
            field
                .iter()
                .enumerate()
                .map(move |(row, term)| ([row, column], term.derivative(unknown).finite()))
        });
        let (entries, mut slopes): (Vec<_>, Vec<_>) = slopes
            .filter(|(_, slope)| slope.as_constant() != Some(0.0))
            .unzip();
        slopes.push(zero);
        let integrals = equation
            .terms
            .iter()
            .filter(|term| matches!(term.0, Role::Observable(_)));
        let integrals: Vec<Kernel> = integrals
            .map(|term| compiler.compile(&[in_parts(self.graph.term(term.1))]))
            .collect();
        let [before, after] =
            SWITCHES.map(|time| self.density.switched(TIME, self.graph.input(time)));
        Kernels {
            jump: (before.id() != after.id())
                .then(|| compiler.compile(&[in_parts(after - before)])),
            energy: compiler.compile(&[in_parts(self.density)]),
            field: compiler.compile(&field),
            damping: compiler.compile(&[self.damping]),
            jacobian: (compiler.compile(&slopes), entries),
            power: compiler.compile(&[in_parts(self.density.derivative(TIME)).finite(), loss]),
            kicks: kicks.iter().map(|terms| compiler.compile(terms)).collect(),
            integrals,
        }
    }
}
