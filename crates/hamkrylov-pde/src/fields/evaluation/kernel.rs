//! Compiled terms with their tables, run over all places.

use crate::fields::algebra::Algebra;
use crate::space::total;
use crate::terms::kernel::chunks;
use hamkrylov_core::internal::{Column, Shared, map_blocks};
use hamkrylov_formula::{Input, Machine, Program, Term};
use std::ops::Range;
use std::sync::Arc;

pub(super) struct Kernel {
    program: Program,
    tables: Vec<Arc<Column>>,
    places: usize,
    pub outputs: usize,
}

impl Kernel {
    /// For at least one term.
    pub fn new(algebra: &Algebra<'_>, terms: &[Term<'_>]) -> Self {
        let program = Program::new(terms);
        let tables = (program.tables.iter()).map(|id| algebra.sample(algebra.graph.term(*id)));
        Self {
            tables: tables.collect(),
            program,
            places: algebra.domain.places(),
            outputs: terms.len(),
        }
    }

    /// Calls `consume` with the results on each chunk, and adds up what it returns.
    fn over(
        &self,
        uniforms: &[f64],
        streams: &[Column],
        consume: impl Fn(Range<usize>, &Machine<'_>) -> f64 + Sync,
    ) -> f64 {
        let scalars = self.program.scalars(uniforms);
        let [sum] = map_blocks(self.places, [], |block, []| {
            let (mut machine, mut sum) = (self.program.machine(&scalars), 0.0);
            for chunk in chunks(block) {
                machine.run(chunk.len(), &|input| match input {
                    Input::Table(index) => &self.tables[index][chunk.start..],
                    Input::Stream(index) => &streams[index][chunk.start..],
                    Input::Uniform(_) => unreachable!("uniform inputs are scalars"),
                });
                sum += consume(chunk, &machine);
            }
            [sum]
        });
        sum
    }

    /// The sum of its first result.
    pub fn sum(&self, uniforms: &[f64], streams: &[Column]) -> f64 {
        self.over(uniforms, streams, |_, machine| total(machine.output(0)))
    }

    pub fn write(&self, uniforms: &[f64], streams: &[Column], results: &mut Vec<Column>) {
        results.resize_with(results.len().max(self.outputs), Column::default);
        let results = results[..self.outputs].iter_mut();
        let results = Vec::from_iter(results.map(|result| Shared::new(result.fit(self.places))));
        self.over(uniforms, streams, |chunk, machine| {
            for (index, result) in results.iter().enumerate() {
                // SAFETY: each chunk has places of its own.
                unsafe { result.write(chunk.clone()) }.copy_from_slice(machine.output(index));
            }
            0.0
        });
    }
}
