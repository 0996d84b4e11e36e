//! Damping at a rate `γ(t, x)`: of the velocities of real fields, or of complex fields as a whole.

use super::FormulaTerm;
use super::kernel::{Compiler, Kernel, Variable, chunks};
use crate::space::PointOrder;
use crate::space::transform::ComplexPoints;
use hamkrylov_formula::{Input, Term};

/// The uniform input after the time.
const DURATION: Input = Input::Uniform(1);

/// The flow of the damping, which multiplies by `exp(-γτ)`.
#[derive(Clone)]
pub(crate) struct Decay(Kernel);

impl Decay {
    /// The term that damps these variables of every component, and its flow.
    pub fn with_term<'g>(
        compiler: &mut Compiler<'g>,
        gamma: Term<'g>,
        (damped, components): (&[Variable], usize),
    ) -> (FormulaTerm, Self) {
        let (graph, zero) = (compiler.graph, 0.0 * gamma);
        let rate = |variable: Variable, k| match damped.contains(&variable) {
            true => -gamma * variable.term(graph, k),
            false => zero,
        };
        let rates = [Variable::Q, Variable::P]
            .map(|variable| (0..components).map(move |k| rate(variable, k)));
        let rates = Vec::from_iter(rates.into_iter().flatten());
        let factor = (-graph.input(DURATION) * gamma).exp();
        (
            FormulaTerm::new(compiler, &rates, zero),
            Self(compiler.compile(&[factor])),
        )
    }

    pub fn arranged(&self, order: PointOrder<'_>) -> Self {
        Self(self.0.arranged(order))
    }

    /// Whether `γ` ignores the time.
    pub fn is_constant(&self) -> bool {
        self.0.depends_only_on(&[DURATION])
    }

    pub fn prepare(&mut self, t: f64, duration: f64) {
        self.0.bind(&[t, duration]);
    }

    /// On a block of each of some real fields, from the point `first` on.
    pub fn apply_to_real(&self, first: usize, fields: &mut [&mut [f64]]) {
        let mut machine = self.0.machine();
        for chunk in chunks(0..fields[0].len()) {
            (self.0).run(
                &mut machine,
                first + chunk.start..first + chunk.end,
                |_, _| &[],
            );
            for field in &mut *fields {
                let values = field[chunk.clone()].iter_mut().zip(machine.output(0));
                values.for_each(|(value, factor)| *value *= factor);
            }
        }
    }

    pub fn apply_to_complex(&self, points: &mut ComplexPoints<'_, '_>) {
        let mut machine = self.0.machine();
        self.0.run(&mut machine, points.range.clone(), |_, _| &[]);
        (0..points.components()).for_each(|k| points.scale(k, machine.output(0)));
    }
}
