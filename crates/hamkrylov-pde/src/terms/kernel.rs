//! Compiled formulas with their tables, run over the points of a grid.

use crate::Grid;
use crate::space::{PointOrder, Table, Weights, total};
use hamkrylov_core::internal::{Shared, dot, halves, map_blocks, mix};
use hamkrylov_formula::{CHUNK, Graph, Id, Input, Machine, Program, Symbolic, Term, sample};
use std::collections::HashMap;
use std::ops::Range;
use std::sync::Arc;

/// The first uniform input. A kernel may have others after it.
pub(crate) const TIME: Input = Input::Uniform(0);
/// The first tables are the coordinates, and the caller's arrays follow them.
pub(crate) const COORDINATES: usize = 3;

/// What a formula can read of each component.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Variable {
    Q,
    P,
    /// `q² + p²`.
    Density,
}

impl Variable {
    const ALL: [Self; 3] = [Self::Q, Self::P, Self::Density];

    pub fn input(self, component: usize) -> Input {
        let first = component.saturating_mul(Self::ALL.len());
        Input::Stream(first.saturating_add(self as usize))
    }

    pub fn term(self, graph: &Graph, component: usize) -> Term<'_> {
        graph.input(self.input(component))
    }

    /// The variable and the component of an input, if it is one.
    pub fn of(input: Input) -> Option<(Self, usize)> {
        let Input::Stream(stream) = input else {
            return None;
        };
        let count = Self::ALL.len();
        Some((Self::ALL[stream % count], stream / count))
    }
}

/// `term` with a function of the component in place of each density.
pub(crate) fn replace_densities<'g>(term: Term<'g>, new: impl Fn(usize) -> Term<'g>) -> Term<'g> {
    term.substitute(|input| match Variable::of(input)? {
        (Variable::Density, component) => Some(new(component)),
        _ => None,
    })
}

/// `term` as a function of `q` and `p` alone.
pub(crate) fn in_real_parts(term: Term<'_>) -> Term<'_> {
    let square = |variable: Variable, k| term.variable(variable.input(k)).powi(2);
    replace_densities(term, |k| square(Variable::Q, k) + square(Variable::P, k))
}

/// Makes kernels that share their tables.
pub(crate) struct Compiler<'g> {
    pub graph: &'g Graph,
    pub grid: &'g Grid,
    /// The coordinates, which are empty until they are needed, and the arrays.
    inputs: Vec<Vec<f64>>,
    tables: HashMap<Id, Table>,
}

impl<'g> Compiler<'g> {
    pub fn new(graph: &'g Graph, grid: &'g Grid, arrays: Vec<Vec<f64>>) -> Self {
        let coordinates = std::iter::repeat_n(Vec::new(), COORDINATES);
        Self {
            graph,
            grid,
            inputs: coordinates.chain(arrays).collect(),
            tables: HashMap::new(),
        }
    }

    /// The values of a term that depends on the point alone.
    pub fn table(&mut self, term: Term<'_>) -> Table {
        if term.is_zero() {
            return Table::default();
        }
        for input in term.inputs() {
            if let Input::Table(axis @ ..COORDINATES) = input
                && self.inputs[axis].is_empty()
            {
                self.inputs[axis] = self.grid.sample(|place| place[axis]);
            }
        }
        let inputs = Vec::from_iter(self.inputs.iter().map(Vec::as_slice));
        let new = || Table::new(&sample(term, &inputs, self.grid.len()));
        self.tables.entry(term.id()).or_insert_with(new).clone()
    }

    pub fn compile(&mut self, outputs: &[Term<'_>]) -> Kernel {
        let program = match outputs {
            [] => Program::default(),
            _ => Program::new(outputs),
        };
        let tables = program
            .tables
            .iter()
            .map(|&id| self.table(self.graph.term(id)));
        Kernel {
            tables: tables.collect(),
            program: program.into(),
            points: self.grid.len(),
            weights: self.grid.weights.clone(),
            scalars: Vec::new(),
        }
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Kernel {
    program: Arc<Program>,
    tables: Vec<Table>,
    points: usize,
    weights: Weights,
    /// What follows from the uniform inputs that were last bound.
    scalars: Vec<f64>,
}

impl Kernel {
    pub fn arranged(&self, order: PointOrder<'_>) -> Self {
        Self {
            tables: self
                .tables
                .iter()
                .map(|table| table.arranged(order))
                .collect(),
            ..self.clone()
        }
    }

    /// Whether it needs no field, and none of the uniform inputs but these.
    pub fn depends_only_on(&self, uniforms: &[Input]) -> bool {
        self.program.depends_only_on(uniforms)
    }

    /// Sets the uniform inputs of [`machine`](Self::machine).
    pub fn bind(&mut self, uniforms: &[f64]) {
        self.scalars = self.program.scalars(uniforms);
    }

    pub fn machine(&self) -> Machine<'_> {
        self.program.machine(&self.scalars)
    }

    /// Runs it on up to a [`CHUNK`] of points, given each variable's component from the first on.
    pub fn run<'v>(
        &'v self,
        machine: &mut Machine<'_>,
        points: Range<usize>,
        stream: impl Fn(Variable, usize) -> &'v [f64],
    ) {
        machine.run(points.len(), &|input| match (input, Variable::of(input)) {
            (Input::Table(index), _) => self.tables[index].starting_at(points.start),
            (_, Some((variable, component))) => stream(variable, component),
            _ => unreachable!("uniform inputs are scalars"),
        });
    }

    /// Calls `consume` with the results on each chunk of a state, and adds up what it returns.
    fn over(
        &self,
        uniforms: &[f64],
        y: &[f64],
        consume: impl Fn(Range<usize>, &Machine<'_>) -> f64 + Sync,
    ) -> f64 {
        let scalars = self.program.scalars(uniforms);
        let [sum] = map_blocks(self.points, [], |block, []| {
            let (mut machine, mut sum) = (self.program.machine(&scalars), 0.0);
            for chunk in chunks(block) {
                self.run(&mut machine, chunk.clone(), |variable, component| {
                    &halves(y)[variable as usize][component * self.points + chunk.start..]
                });
                sum += consume(chunk, &machine);
            }
            [sum]
        });
        sum
    }

    /// The sum of its first result over this rank's points, each with its weight.
    pub fn sum(&self, uniforms: &[f64], y: &[f64]) -> f64 {
        self.over(uniforms, y, |chunk, machine| match self.weights.values() {
            [] => total(machine.output(0)),
            weights => dot(&weights[chunk], machine.output(0)),
        })
    }

    /// `field ← keep·field + result` for each result, and for these fields of `out` in turn.
    pub fn write(
        &self,
        (t, y): (f64, &[f64]),
        fields: impl Iterator<Item = usize> + Clone + Sync,
        keep: f64,
        out: &mut [f64],
    ) {
        let out = Shared::new(out);
        self.over(&[t], y, |chunk, machine| {
            for (result, field) in fields.clone().enumerate() {
                let start = field * self.points;
                // SAFETY: each chunk has points of its own.
                let out = unsafe { out.write(start + chunk.start..start + chunk.end) };
                mix(out, keep, [(1.0, machine.output(result))]);
            }
            0.0
        });
    }
}

/// `range` in pieces of at most a [`CHUNK`].
pub(crate) fn chunks(range: Range<usize>) -> impl Iterator<Item = Range<usize>> {
    let end = range.end;
    range
        .step_by(CHUNK)
        .map(move |first| first..end.min(first + CHUNK))
}
