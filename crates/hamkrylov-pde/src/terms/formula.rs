//! Any rate that a formula gives point by point, and the exact flows of a formula's potential.

use super::kernel::{Compiler, Kernel, TIME, Variable, chunks, in_real_parts};
use super::{ForceFlow, PhaseFlow, RateTerm};
use crate::space::PointOrder;
use crate::space::transform::{ComplexPoints, MAX_VALUES};
use hamkrylov_core::internal::{Kick, mix};
use hamkrylov_formula::{Input, Symbolic, Term};

/// The uniform inputs of a flow, after the time.
const DURATION: Input = Input::Uniform(1);
const GRADIENT_WEIGHT: Input = Input::Uniform(2);
/// Those of a jump in the energy.
const BEFORE_JUMP: Input = Input::Uniform(1);
const AFTER_JUMP: Input = Input::Uniform(2);

/// A derivative that only refines a step, or is only logged, counts as zero where it is `0·∞`.
pub(crate) struct FormulaTerm {
    /// The real fields of the state whose rate is not zero.
    rows: Vec<usize>,
    rates: Kernel,
    pattern: Vec<[usize; 2]>,
    jacobian: Kernel,
    energy: Kernel,
    power: Kernel,
    /// How much the energy changes by its switches alone, if any depend on the time.
    jump: Option<Kernel>,
}

impl FormulaTerm {
    /// From the rate of every `q` and then of every `p`, and from the energy density.
    pub fn new<'g>(compiler: &mut Compiler<'g>, rates: &[Term<'g>], density: Term<'g>) -> Self {
        let rates = Vec::from_iter(rates.iter().copied().map(in_real_parts));
        let components = 0..rates.len() / 2;
        let unknowns = [Variable::Q, Variable::P]
            .into_iter()
            .flat_map(|variable| components.clone().map(move |k| variable.input(k)));
        let slopes = unknowns.enumerate().flat_map(|(column, unknown)| {
            let slope = move |rate: &Term<'g>| rate.derivative(unknown).finite();
            let each = rates.iter().map(slope).enumerate();
            each.map(move |(row, slope)| ([row, column], slope))
        });
        let (pattern, slopes): (_, Vec<_>) = slopes.filter(|(_, slope)| !slope.is_zero()).unzip();
        let nonzero = rates.iter().enumerate().filter(|(_, rate)| !rate.is_zero());
        let (rows, rates): (_, Vec<Term<'g>>) = nonzero.unzip();
        let [before, after] =
            [BEFORE_JUMP, AFTER_JUMP].map(|time| density.switched(TIME, density.variable(time)));
        let jump = (before.id() != after.id()).then(|| in_real_parts(after - before));
        Self {
            rows,
            rates: compiler.compile(&rates),
            pattern,
            jacobian: compiler.compile(&slopes),
            energy: compiler.compile(&[in_real_parts(density)]),
            power: compiler.compile(&[in_real_parts(density.derivative(TIME)).finite()]),
            jump: jump.map(|jump| compiler.compile(&[jump])),
        }
    }
}

impl RateTerm for FormulaTerm {
    fn add_rate(&self, t: f64, y: &[f64], out: &mut [f64]) {
        self.rates
            .write((t, y), self.rows.iter().copied(), 1.0, out);
    }

    fn add_mean_rate(&self, t: f64, y: &[f64], _step: &[f64], out: &mut [f64]) -> bool {
        let is_constant = self.pattern.is_empty();
        if is_constant {
            self.add_rate(t, y, out);
        }
        is_constant
    }

    fn energy(&self, t: f64, y: &[f64]) -> f64 {
        self.energy.sum(&[t], y)
    }

    fn power(&self, t: f64, y: &[f64]) -> f64 {
        self.power.sum(&[t], y)
    }

    fn work_of_jumps(&self, [from, to]: [f64; 2], y: &[f64]) -> f64 {
        let times = [from.midpoint(to), from, to];
        self.jump.as_ref().map_or(0.0, |jump| jump.sum(&times, y))
    }

    fn jacobian_pattern(&self) -> &[[usize; 2]] {
        &self.pattern
    }

    fn linearize(&self, t: f64, y: &[f64], values: &mut [f64]) {
        self.jacobian
            .write((t, y), 0..self.pattern.len(), 0.0, values);
    }
}

pub(crate) struct FormulaForce {
    plain: Kernel,
    with_gradient: Kernel,
    has_gradient: bool,
}

impl FormulaForce {
    /// From the force on each component.
    pub fn new<'g>(compiler: &mut Compiler<'g>, forces: &[Term<'g>]) -> Self {
        let [duration, weight] =
            [DURATION, GRADIENT_WEIGHT].map(|input| compiler.graph.input(input));
        let gradient = |force: Term<'g>| {
            let along =
                |(k, own): (usize, &Term<'g>)| *own * force.derivative(Variable::Q.input(k));
            let terms = forces.iter().enumerate().map(along);
            terms.fold(0.0 * force, |sum, term| sum + term).finite()
        };
        let mut impulses = |weight: Term<'g>| {
            let impulse = |&force: &Term<'g>| duration * force + weight * gradient(force);
            compiler.compile(&Vec::from_iter(forces.iter().map(impulse)))
        };
        Self {
            plain: impulses(0.0 * weight),
            with_gradient: impulses(weight),
            has_gradient: false,
        }
    }

    fn kernel(&self) -> &Kernel {
        match self.has_gradient {
            true => &self.with_gradient,
            false => &self.plain,
        }
    }
}

impl ForceFlow for FormulaForce {
    fn arranged(&self, order: PointOrder<'_>) -> Box<dyn ForceFlow> {
        Box::new(Self {
            plain: self.plain.arranged(order),
            with_gradient: self.with_gradient.arranged(order),
            has_gradient: false,
        })
    }

    fn prepare(&mut self, t: f64, kick: Kick) {
        self.has_gradient = kick.gradient_weight != 0.0;
        let kernel = match self.has_gradient {
            true => &mut self.with_gradient,
            false => &mut self.plain,
        };
        kernel.bind(&[t, kick.duration, kick.gradient_weight]);
    }

    fn apply(&self, first: usize, q: &[&[f64]], p: &mut [&mut [f64]]) {
        let (kernel, mut machine) = (self.kernel(), self.kernel().machine());
        for chunk in chunks(0..q[0].len()) {
            let points = first + chunk.start..first + chunk.end;
            kernel.run(&mut machine, points, |_, k| &q[k][chunk.start..]);
            for (k, p) in p.iter_mut().enumerate() {
                mix(&mut p[chunk.clone()], 1.0, [(1.0, machine.output(k))]);
            }
        }
    }

    fn replace_by_impulse(&self, first: usize, q: &mut [&mut [f64]]) {
        let (kernel, mut machine) = (self.kernel(), self.kernel().machine());
        for chunk in chunks(0..q[0].len()) {
            let points = first + chunk.start..first + chunk.end;
            kernel.run(&mut machine, points, |_, k| &q[k][chunk.start..]);
            for (k, q) in q.iter_mut().enumerate() {
                q[chunk.clone()].copy_from_slice(machine.output(k));
            }
        }
    }
}

/// It computes the angle of each component.
pub(crate) struct FormulaPhase(Kernel);

impl FormulaPhase {
    /// From the frequency of each component, as a function of the densities.
    pub fn new<'g>(compiler: &mut Compiler<'g>, frequencies: &[Term<'g>]) -> Self {
        let duration = compiler.graph.input(DURATION);
        let angles = frequencies.iter().map(|frequency| -duration * *frequency);
        Self(compiler.compile(&Vec::from_iter(angles)))
    }
}

impl PhaseFlow for FormulaPhase {
    fn arranged(&self, order: PointOrder<'_>) -> Box<dyn PhaseFlow> {
        Box::new(Self(self.0.arranged(order)))
    }

    fn is_constant(&self) -> bool {
        self.0.depends_only_on(&[DURATION])
    }

    fn prepare(&mut self, t: f64, duration: f64) {
        self.0.bind(&[t, duration]);
    }

    fn apply(&self, points: &mut ComplexPoints<'_, '_>) {
        let (mut densities, len) = ([0.0; MAX_VALUES], points.range.len());
        for k in 0..points.components() {
            points.densities(k, &mut densities[k * len..]);
        }
        let mut machine = self.0.machine();
        (self.0).run(&mut machine, points.range.clone(), |_, k| {
            &densities[k * len..]
        });
        (0..points.components()).for_each(|k| points.rotate(k, machine.output(k)));
    }
}
