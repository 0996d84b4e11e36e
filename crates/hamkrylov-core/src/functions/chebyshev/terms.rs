//! Runs the recurrence on an operator, for the series that are queued.

use super::series::{Expander, Interval, truncate};
use crate::Error;
use crate::functions::call::Call;
use crate::functions::mode::Block;
use crate::kernels::{Channels, Columns, Stored, Sum, Sums, Task, ThreeTerm, WithRows};
use crate::operator::Form;
use crate::small::reserve;
use std::cell::RefCell;

/// Series of so many terms, for so many outputs, find their room ready.
const USUAL: [usize; 2] = [1024, 4];
/// The scratch vector that holds `exp(sH)b` between substeps.
pub(super) const CARRY: usize = 2;

/// The small memory that is kept between calls.
#[derive(Debug, Default)]
pub(in crate::functions) struct Tables {
    pub(super) expander: Expander,
    /// The series of a whole substep of the exponential.
    pub(super) onward: Vec<Block>,
    /// Those of the present substep, and where they go.
    pub(super) coefficients: Vec<Block>,
    pub(super) sums: Vec<Sum>,
}

/// The first term: this multiple of the vector, or of the carried one.
pub(super) struct Start<'a> {
    pub vector: &'a [f64],
    pub is_carried: bool,
    pub scale: f64,
}

impl Tables {
    pub fn reserve(&mut self) {
        let [terms, outputs] = USUAL;
        self.expander.reserve(terms);
        reserve(&mut self.onward, terms);
        reserve(&mut self.coefficients, terms * outputs);
        reserve(&mut self.sums, 2 * outputs);
    }

    /// Makes a sum of the series that was appended last, for terms in this unit. Returns its tail.
    pub(super) fn queue(
        &mut self,
        output: Option<usize>,
        keep: bool,
        unit: f64,
        is_small: impl Fn(Block) -> bool,
    ) -> Block {
        let first = self.sums.last().map_or(0, |sum| sum.coefficients.end);
        let (terms, tail) = truncate(&self.coefficients[first..], is_small);
        self.coefficients.truncate(first + terms);
        for c in self.coefficients[first..].as_flattened_mut() {
            *c *= unit;
        }
        self.sums.push(Sum {
            coefficients: first..first + terms,
            output,
            keep,
        });
        tail
    }

    /// Makes the terms, and adds them to the sums.
    pub(super) fn run(
        &self,
        call: &Call<'_>,
        interval: &Interval,
        start: Start<'_>,
        scratch: &mut Columns,
        out: &mut [f64],
    ) -> Result<(), Error> {
        let spectrum = call
            .details
            .spectrum()
            .filter(|spectrum| spectrum.form != Form::Skew);
        let terms = ThreeTerm {
            channels: match interval.form {
                Form::Symmetric | Form::Skew => Channels::Single,
                Form::Complex {
                    interleaved: true, ..
                } => Channels::Interleaved,
                _ => Channels::Stacked,
            },
            weights: [
                interval.a,
                interval.b,
                if interval.form == Form::Skew {
                    1.0
                } else {
                    -1.0
                },
            ],
            bandwidth: spectrum.and_then(|spectrum| spectrum.bandwidth),
            columns: call.details.columns(),
            start: start.vector,
            is_carried: start.is_carried,
            scale: start.scale,
            sums: &self.sums,
            coefficients: &self.coefficients,
        };
        // A wave's term applies `H²`.
        let spend =
            |terms: usize| call.spend(terms * if interval.form == Form::Wave { 2 } else { 1 });
        if spectrum.is_some() {
            let vectors = match start.is_carried || self.sums.iter().any(|sum| sum.output.is_none())
            {
                true => scratch.several(0),
                false => {
                    let [even, odd] = scratch.several(0);
                    [even, odd, &mut []]
                }
            };
            return terms.run(
                &|x, visit| call.details.with_rows(x, visit),
                vectors,
                out,
                spend,
            );
        }
        let [even, odd, carry, image] = scratch.several(0);
        let image = RefCell::new(image);
        let applied: &WithRows<'_> = &|x, visit| {
            call.operator.apply(x, &mut image.borrow_mut());
            let image = &**image.borrow();
            visit(&|_, rows, task| match task {
                Task::Advance(step) => step.run(Stored {
                    x: [&x[rows.clone()]],
                    y: [&image[rows]],
                }),
                _ => Sums::default(),
            });
        };
        terms.run(applied, [even, odd, carry], out, spend)
    }
}
