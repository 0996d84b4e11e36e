//! Terms compiled to vectorised passes over a chunk of points.
//!
//! What is the same at all points is computed once a call, and what is the same in all calls is a table.

use crate::elementary::{cos_sin, exp, sin};
use crate::graph::{TABLE, Term};
use crate::node::{Function, Id, Input, Node, Operation, select};
use hamkrylov_core::internal::{Arithmetic, Column, vectorized_with};
use std::cell::Cell;
use std::collections::HashMap;

/// The most points in one pass. A few registers of them fit the first-level cache.
pub const CHUNK: usize = 256;

thread_local! {
    static REGISTERS: Cell<Vec<Column>> = const { Cell::new(Vec::new()) };
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Operand {
    Scalar(usize),
    Register(usize),
    Input(Input),
}

#[derive(Debug)]
struct Instruction {
    /// Without one, it copies.
    node: Option<Node>,
    operands: [Operand; 3],
    target: usize,
}

/// Computes some terms.
#[derive(Debug, Default)]
pub struct Program {
    scalars: Vec<Node>,
    instructions: Vec<Instruction>,
    /// The registers of the results.
    outputs: Vec<usize>,
    registers: usize,
    free: Vec<usize>,
    /// The term whose values each [`Input::Table`] of a run must hold.
    pub tables: Vec<Id>,
}

impl Program {
    /// For at least one term.
    pub fn new(outputs: &[Term<'_>]) -> Self {
        Self::compile(outputs, |term| term.kinds() == TABLE)
    }

    fn compile<'g>(outputs: &[Term<'g>], is_table: impl Fn(Term<'g>) -> bool) -> Self {
        let (parts, mut this) = (outputs[0].graph.parts(outputs, &is_table), Self::default());
        let mut last_use = HashMap::new();
        for part in parts.iter().filter(|part| !is_table(**part)) {
            last_use.extend(
                part.node()
                    .arguments()
                    .iter()
                    .map(|argument| (*argument, part.id)),
            );
        }
        last_use.retain(|id, _| outputs.iter().all(|output| output.id != *id));
        let mut places = HashMap::<Id, Operand>::new();
        for part in parts {
            let place = match part.node() {
                _ if is_table(part) => {
                    this.tables.push(part.id);
                    Operand::Input(Input::Table(this.tables.len() - 1))
                }
                node if part.is_uniform() => {
                    let index = |id| {
                        if let Operand::Scalar(index) = places[&id] {
                            Id(index)
                        } else {
                            unreachable!("it is uniform too")
                        }
                    };
                    this.scalars.push(node.with_arguments(index));
                    Operand::Scalar(this.scalars.len() - 1)
                }
                Node::Input(input) => Operand::Input(input),
                node => {
                    let place =
                        this.emit(node, node.arguments().iter().map(|id| places[id]).collect());
                    for id in node
                        .arguments()
                        .iter()
                        .filter(|id| last_use.get(id) == Some(&part.id))
                    {
                        if let Some(Operand::Register(register)) = places.remove(id) {
                            this.free.push(register);
                        }
                    }
                    place
                }
            };
            places.insert(part.id, place);
        }
        for output in outputs {
            let register = match places[&output.id] {
                Operand::Register(register) => register,
                other => this.push(None, &[other]),
            };
            this.outputs.push(register);
        }
        this
    }

    /// Only arithmetic takes a scalar as it is.
    fn emit(&mut self, node: Node, mut operands: Vec<Operand>) -> Operand {
        use Operation::{Add, Multiply, Subtract};
        let (takes_scalars, mut copies) = (
            matches!(node, Node::Binary(Add | Subtract | Multiply, _)),
            Vec::new(),
        );
        for operand in operands
            .iter_mut()
            .filter(|operand| !takes_scalars && matches!(operand, Operand::Scalar(_)))
        {
            copies.push(self.push(None, &[*operand]));
            *operand = Operand::Register(copies[copies.len() - 1]);
        }
        let target = self.push(Some(node), &operands);
        self.free.extend(copies);
        Operand::Register(target)
    }

    fn push(&mut self, node: Option<Node>, operands: &[Operand]) -> usize {
        let target = self.free.pop().unwrap_or(self.registers);
        self.registers = self.registers.max(target + 1);
        self.instructions.push(Instruction {
            node,
            operands: [0, 1, 2].map(|k| operands[k % operands.len()]),
            target,
        });
        target
    }

    /// All that follows from the uniform inputs.
    pub fn scalars(&self, uniforms: &[f64]) -> Vec<f64> {
        let mut values = Vec::with_capacity(self.scalars.len());
        for node in &self.scalars {
            values.push(node.value(|input| uniforms[input.index()], |id| values[id.0]));
        }
        values
    }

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
                    node,
                    operands,
                    target,
                } in &self.program.instructions
                {
                    let (below, [out, above @ ..]) = self.registers.split_at_mut(*target) else {
                        unreachable!("it has its registers")
                    };
                    let values = |k: usize| match operands[k] {
                        Operand::Scalar(index) => Values::One(self.scalars[index]),
                        Operand::Register(index) if index < *target => Values::Each(&below[index]),
                        Operand::Register(index) => Values::Each(&above[index - target - 1]),
                        Operand::Input(variable) => Values::Each(input(variable)),
                    };
                    execute(math, *node, values, &mut out[..len]);
                }
            },
        );
    }

    /// A result of the last run.
    pub fn output(&self, index: usize) -> &[f64] {
        &self.registers[self.program.outputs[index]][..self.len]
    }

    /// The same, and stale values up to a multiple of `lanes`.
    pub fn padded_output(&self, index: usize, lanes: usize) -> &[f64] {
        &self.registers[self.program.outputs[index]][..self.len.next_multiple_of(lanes)]
    }
}

#[derive(Clone, Copy)]
enum Values<'a> {
    One(f64),
    Each(&'a [f64]),
}

#[inline(always)]
fn execute<'a>(
    math: Arithmetic,
    node: Option<Node>,
    values: impl Fn(usize) -> Values<'a>,
    out: &mut [f64],
) {
    use Values::{Each, One};
    macro_rules! pass {
        ($($x:ident),+ => $value:expr) => {{
            $(let $x = &$x[..out.len()];)+
            for (at, out) in out.iter_mut().enumerate() {
                $(let $x = $x[at];)+
                *out = $value;
            }
        }};
    }
    macro_rules! arithmetic {
        ($a:expr, $sign:tt) => {
            match ($a, values(1)) {
                (Each(a), Each(b)) => pass!(a, b => a $sign b),
                (Each(a), One(b)) => pass!(a => a $sign b),
                (One(a), Each(b)) => pass!(b => a $sign b),
                (One(a), One(b)) => out.fill(a $sign b),
            }
        };
    }
    let each = |k| {
        if let Each(values) = values(k) {
            values
        } else {
            unreachable!("scalars have been copied")
        }
    };
    match (node, values(0)) {
        (Some(Node::Binary(Operation::Add, _)), a) => arithmetic!(a, +),
        (Some(Node::Binary(Operation::Subtract, _)), a) => arithmetic!(a, -),
        (Some(Node::Binary(Operation::Multiply, _)), a) => arithmetic!(a, *),
        (_, One(a)) => out.fill(a),
        (Some(Node::Binary(operation, _)), Each(a)) => match (operation, each(1)) {
            (Operation::Divide, b) => pass!(a, b => a / b),
            (Operation::Less, b) => pass!(a, b => Operation::Less.apply(a, b)),
            (Operation::AtMost, b) => pass!(a, b => Operation::AtMost.apply(a, b)),
            (_, b) => pass!(a, b => operation.apply(a, b)),
        },
        (Some(Node::Unary(function, _)), Each(x)) => match function {
            Function::Abs => pass!(x => x.abs()),
            Function::Finite => pass!(x => if x.is_finite() { x } else { 0.0 }),
            Function::Sqrt => pass!(x => x.sqrt()),
            Function::Exp => pass!(x => exp(math, x)),
            Function::Sin => pass!(x => sin(math, x)),
            Function::Cos => pass!(x => 1.0 + cos_sin(math, x)[0]),
            Function::Versine => pass!(x => -cos_sin(math, x)[0]),
            Function::Sech => pass!(x => {
                let decay = exp(math, -x.abs());
                2.0 * decay / math.fused(decay, decay, 1.0)
            }),
            _ => pass!(x => function.scalar()(x)),
        },
        (Some(Node::Select(_)), Each(test)) => {
            let (a, b) = (each(1), each(2));
            pass!(test, a, b => select(test, a, b));
        }
        (_, Each(x)) => pass!(x => x),
    }
}

/// The values at so many points of a term that depends on tables alone.
pub fn sample(term: Term<'_>, tables: &[&[f64]], points: usize) -> Vec<f64> {
    let (program, mut values) = (
        Program::compile(&[term], |_| false),
        Vec::with_capacity(points),
    );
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
