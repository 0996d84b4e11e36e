//! Runs a program, vectorised.

use crate::elementary::{cos_sin, exp, sin};
use crate::graph::Term;
use crate::node::{Function, Input, Node, Operation, select};
use crate::program::{Instruction, Operand, Pass, Program};
use hamkrylov_core::internal::{Arithmetic, Column, vectorized_with};
use std::cell::Cell;

/// The most points in one pass. A few registers of them fit the first-level cache.
pub const CHUNK: usize = 256;

thread_local! {
    static REGISTERS: Cell<Vec<Column>> = const { Cell::new(Vec::new()) };
}

impl Program {
    /// Ready to run on this thread.
    pub fn machine<'a>(&'a self, scalars: &'a [f64]) -> Machine<'a> {
        let mut registers = REGISTERS.take();
        registers.resize_with(registers.len().max(self.registers), || Column::zeros(CHUNK));
        Machine {
            program: self,
            scalars,
            registers,
            len: 0,
        }
    }
}

/// A program with its registers.
#[derive(Debug)]
pub struct Machine<'a> {
    program: &'a Program,
    scalars: &'a [f64],
    registers: Vec<Column>,
    len: usize,
}

impl Drop for Machine<'_> {
    fn drop(&mut self) {
        REGISTERS.set(std::mem::take(&mut self.registers));
    }
}

impl Machine<'_> {
    /// On up to a [`CHUNK`] of points, given each table and stream from the first of them on.
    pub fn run<'v>(&mut self, len: usize, input: &dyn Fn(Input) -> &'v [f64]) {
        self.len = len;
        vectorized_with(
            #[inline(always)]
            |math| {
                for Instruction {
                    pass,
                    operands,
                    target,
                } in &self.program.instructions
                {
                    let (below, [out, above @ ..]) = self.registers.split_at_mut(*target) else {
                        unreachable!("it has its registers")
                    };
                    let mut values: [&[f64]; 4] = Default::default();
                    for (values, operand) in values.iter_mut().zip(operands) {
                        *values = match *operand {
                            Operand::Register(index) if index < *target => &below[index],
                            Operand::Register(index) => &above[index - target - 1],
                            Operand::Input(variable) => input(variable),
                        };
                    }
                    match *pass {
                        Pass::Sum(products) => sum(
                            products.map(|(weight, count)| (self.scalars[weight], count)),
                            values,
                            &mut out[..len],
                        ),
                        Pass::Other(node) => apply(math, node, values, &mut out[..len]),
                    }
                }
            },
        );
    }

    /// A result of the last run.
    pub fn output(&self, index: usize) -> &[f64] {
        &self.registers[self.program.outputs[index]][..self.len]
    }
}

/// Sets each of `$out` to a function of the same entries of some slices.
macro_rules! pass {
    ($out:ident, $($x:ident),+ => $value:expr) => {{
        $(let $x = &$x[..$out.len()];)+
        for (at, out) in $out.iter_mut().enumerate() {
            $(let $x = $x[at];)+
            *out = $value;
        }
    }};
}

#[inline(always)]
fn sum([(a, first), (b, second)]: [(f64, usize); 2], [x, y, z, w]: [&[f64]; 4], out: &mut [f64]) {
    let (a, b) = if first == 0 { (b, a) } else { (a, b) };
    match (first, second) {
        (0, 0) => out.fill(a + b),
        (1, 0) | (0, 1) => pass!(out, x => a * x + b),
        (2, 0) | (0, 2) => pass!(out, x, y => a * (x * y) + b),
        (1, 1) => pass!(out, x, y => a * x + b * y),
        (1, 2) => pass!(out, x, y, z => a * x + b * (y * z)),
        (2, 1) => pass!(out, x, y, z => a * (x * y) + b * z),
        _ => pass!(out, x, y, z, w => a * (x * y) + b * (z * w)),
    }
}

#[inline(always)]
fn apply(math: Arithmetic, node: Node, [x, y, z, _]: [&[f64]; 4], out: &mut [f64]) {
    match node {
        Node::Binary(Operation::Divide, _) => pass!(out, x, y => x / y),
        Node::Binary(Operation::Less, _) => pass!(out, x, y => Operation::Less.apply(x, y)),
        Node::Binary(Operation::AtMost, _) => pass!(out, x, y => Operation::AtMost.apply(x, y)),
        Node::Binary(operation, _) => pass!(out, x, y => operation.apply(x, y)),
        Node::Unary(Function::Abs, _) => pass!(out, x => x.abs()),
        Node::Unary(Function::Finite, _) => pass!(out, x => if x.is_finite() { x } else { 0.0 }),
        Node::Unary(Function::Sqrt, _) => pass!(out, x => x.sqrt()),
        Node::Unary(Function::Exp, _) => pass!(out, x => exp(math, x)),
        Node::Unary(Function::Sin, _) => pass!(out, x => sin(math, x)),
        Node::Unary(Function::Cos, _) => pass!(out, x => 1.0 + cos_sin(math, x)[0]),
        Node::Unary(Function::Versine, _) => pass!(out, x => -cos_sin(math, x)[0]),
        Node::Unary(Function::Sech, _) => pass!(out, x => {
            let decay = exp(math, -x.abs());
            2.0 * decay / math.fused(decay, decay, 1.0)
        }),
        Node::Unary(function, _) => pass!(out, x => function.scalar()(x)),
        _ => pass!(out, x, y, z => select(x, y, z)),
    }
}

/// The values at so many points of a term that depends on tables alone.
pub fn sample(term: Term<'_>, tables: &[&[f64]], points: usize) -> Vec<f64> {
    let program = Program::compile(&[term], &|_| false);
    let mut values = Vec::with_capacity(points);
    let scalars = program.scalars(&[]);
    let mut machine = program.machine(&scalars);
    for first in (0..points).step_by(CHUNK) {
        machine.run(CHUNK.min(points - first), &|input| {
            &tables[input.index()][first..]
        });
        values.extend(machine.output(0));
    }
    values
}
