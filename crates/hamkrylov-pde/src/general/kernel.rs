//! A compiled term with its tables, run over a grid.

use crate::Grid;
use crate::stencil::total;
use crate::transform::Layout;
use hamkrylov_core::internal::{Column, Kick, Shared, map_blocks, mix};
use hamkrylov_formula::{CHUNK, Graph, Id, Input, Machine, Program, Term, sample};
use std::collections::HashMap;
use std::ops::Range;
use std::sync::Arc;

pub(super) const TIME: Input = Input::Uniform(0);
/// The times before and after a jump.
pub(super) const SWITCHES: [Input; 2] = [Input::Uniform(1), Input::Uniform(2)];
/// Or those of a [`Kick`], in the order of its fields.
pub(super) const WEIGHTS: [Input; 3] = [Input::Uniform(1), Input::Uniform(2), Input::Uniform(3)];

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Variable {
    Q,
    P,
    /// The density of a Schrödinger equation, or the linear force on a wave.
    Extra,
}

impl Variable {
    pub fn input(self, component: usize) -> Input {
        Input::Stream(component.saturating_mul(3).saturating_add(self as usize))
    }

    pub fn term(self, graph: &Graph, component: usize) -> Term<'_> {
        graph.input(self.input(component))
    }

    /// The variable and the component of a stream.
    pub fn of(stream: usize) -> (Self, usize) {
        ([Self::Q, Self::P, Self::Extra][stream % 3], stream / 3)
    }
}

/// Makes kernels that share their tables.
pub(super) struct Compiler<'a> {
    graph: &'a Graph,
    /// The coordinates, and the arrays.
    inputs: Vec<Vec<f64>>,
    tables: HashMap<Id, Arc<Column>>,
}

impl<'a> Compiler<'a> {
    pub fn new(graph: &'a Graph, grid: &Grid, arrays: Vec<Vec<f64>>) -> Self {
        let coordinates = (0..3).map(|axis| grid.sample(|place| place[axis]));
        Self {
            graph,
            inputs: coordinates.chain(arrays).collect(),
            tables: HashMap::new(),
        }
    }

    pub fn compile(&mut self, outputs: &[Term<'_>]) -> Kernel {
        let (program, points) = (Program::new(outputs), self.inputs[0].len());
        let inputs = Vec::from_iter(self.inputs.iter().map(Vec::as_slice));
        let table = |&id: &Id| {
            let new = || {
                let mut table = Column::zeros(points);
                table.copy_from_slice(&sample(self.graph.term(id), &inputs, points));
                table.into()
            };
            self.tables.entry(id).or_insert_with(new).clone()
        };
        Kernel {
            tables: program.tables.iter().map(table).collect(),
            program: program.into(),
            points,
        }
    }
}

#[derive(Debug)]
pub(super) struct Kernel {
    pub program: Arc<Program>,
    pub tables: Vec<Arc<Column>>,
    points: usize,
}

impl Kernel {
    /// With its tables in the order of a transform.
    pub fn arranged(&self, layout: &Layout) -> Self {
        let tables = self
            .tables
            .iter()
            .map(|table| layout.table(table).into())
            .collect();
        Self {
            program: self.program.clone(),
            tables,
            points: 0,
        }
    }

    pub fn scalars(
        &self,
        t: f64,
        Kick {
            force,
            gradient,
            early,
        }: Kick,
    ) -> Vec<f64> {
        self.program.scalars(&[t, force, gradient, early])
    }

    /// Runs it on some points, given each variable's component there.
    pub fn run<'v>(
        &'v self,
        machine: &mut Machine<'_>,
        points: Range<usize>,
        stream: impl Fn(Variable, usize) -> &'v [f64],
    ) {
        machine.run(points.len(), &|input| match input {
            Input::Stream(index) => stream(Variable::of(index).0, Variable::of(index).1),
            Input::Table(index) | Input::Uniform(index) => &self.tables[index][points.start..],
        });
    }

    /// Calls `consume` with the results on each chunk of the grid, and adds up what it returns.
    /// `values` gives a range of a variable, whose components follow each other.
    fn over<'v, const K: usize>(
        &'v self,
        scalars: &[f64],
        values: impl Fn(Variable, Range<usize>) -> &'v [f64] + Sync,
        consume: impl Fn(Range<usize>, &Machine<'_>) -> [f64; K] + Sync,
    ) -> [f64; K] {
        map_blocks(self.points, [], |block, []| {
            let (mut machine, mut sums) = (self.program.machine(scalars), [0.0; K]);
            for chunk in block
                .clone()
                .step_by(CHUNK)
                .map(|first| first..block.end.min(first + CHUNK))
            {
                self.run(&mut machine, chunk.clone(), |variable, component| {
                    values(variable, self.within(component, &chunk))
                });
                sums.iter_mut()
                    .zip(consume(chunk, &machine))
                    .for_each(|(sum, part)| *sum += part);
            }
            sums
        })
    }

    fn within(&self, field: usize, points: &Range<usize>) -> Range<usize> {
        field * self.points + points.start..field * self.points + points.end
    }

    /// The sums of the first results over this rank's points.
    pub fn sums<const K: usize>(&self, times: &[f64], variables: [&[f64]; 2]) -> [f64; K] {
        let values = |variable: Variable, range| &variables[variable as usize][range];
        self.over(&self.program.scalars(times), values, |_, machine| {
            std::array::from_fn(|k| total(machine.output(k)))
        })
    }

    /// `out ← keep·out + results`, one after another.
    pub fn write(
        &self,
        (t, kick): (f64, Kick),
        variables: [&[f64]; 3],
        keep: f64,
        out: &mut [f64],
    ) {
        let (count, out) = (out.len() / self.points, Shared::new(out));
        let values = |variable: Variable, range| &variables[variable as usize][range];
        self.over(&self.scalars(t, kick), values, |chunk, machine| {
            for k in 0..count {
                // SAFETY: each chunk has points of its own.
                let out = unsafe { out.write(self.within(k, &chunk)) };
                mix(out, keep, [(1.0, machine.output(k))]);
            }
            []
        });
    }

    /// Replaces `p` by the results.
    pub fn push(&self, (t, kick): (f64, Kick), [q, extra]: [&[f64]; 2], p: &mut [f64]) {
        let (count, p) = (p.len() / self.points, Shared::new(p));
        let values = |variable, range: Range<usize>| match variable {
            Variable::Q => &q[range],
            // SAFETY: each chunk has points of its own, and is read before it is written.
            Variable::P => unsafe { p.read(range) },
            Variable::Extra => &extra[range],
        };
        self.over(&self.scalars(t, kick), values, |chunk, machine| {
            for k in 0..count {
                // SAFETY: as above.
                unsafe { p.write(self.within(k, &chunk)) }.copy_from_slice(machine.output(k));
            }
            []
        });
    }
}
