//! Terms compiled to passes over a chunk of points.
//!
//! What is the same at all points is computed once a call, and what is the same in all calls is a table.
//! Arithmetic goes in passes of the form `a·x·y ± b·z·w`, since the loads and stores are its cost.

use crate::graph::{TABLE, Term};
use crate::node::{Id, Input, Node, Operation};
use std::collections::{HashMap, HashSet};

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Operand {
    Register(usize),
    Input(Input),
}

#[derive(Clone, Copy, Debug)]
pub(crate) enum Pass<Scalar> {
    /// Two products, each of a scalar and of so many operands.
    Sum([(Scalar, usize); 2]),
    Other(Node),
}

#[derive(Debug)]
pub(crate) struct Instruction {
    pub pass: Pass<usize>,
    pub operands: Vec<Operand>,
    pub target: usize,
}

/// Computes some terms.
#[derive(Debug, Default)]
pub struct Program {
    scalars: Vec<Node>,
    pub(crate) instructions: Vec<Instruction>,
    /// The registers of the results.
    pub(crate) outputs: Vec<usize>,
    pub(crate) registers: usize,
    /// The term whose values each [`Input::Table`] of a run must hold.
    pub tables: Vec<Id>,
}

/// A term, the pass that computes it, and that pass's operands.
type Plan<'g> = (Term<'g>, Pass<Term<'g>>, Vec<Term<'g>>);

impl Program {
    /// For at least one term.
    pub fn new(outputs: &[Term<'_>]) -> Self {
        Self::compile(outputs, &|term| term.kinds() == TABLE)
    }

    pub(crate) fn compile<'g>(outputs: &[Term<'g>], is_table: &dyn Fn(Term<'g>) -> bool) -> Self {
        let (plans, mut this) = (plan(outputs, is_table), Self::default());
        let weights = plans.iter().flat_map(|plan| {
            if let Pass::Sum(products) = plan.1 {
                products.map(|product| product.0).to_vec()
            } else {
                Vec::new()
            }
        });
        let uniform = outputs[0].graph.parts(&Vec::from_iter(weights), |_| false);
        let scalar = |id: Id| uniform.partition_point(|term| term.id < id);
        this.scalars = uniform
            .iter()
            .map(|term| term.node().with_arguments(|id| Id(scalar(id))))
            .collect();

        let mut last_use =
            HashMap::<Id, Id>::from_iter(plans.iter().flat_map(|(term, _, operands)| {
                operands.iter().map(|operand| (operand.id, term.id))
            }));
        last_use.retain(|id, _| outputs.iter().all(|output| output.id != *id));
        let (mut registers, mut free) = (HashMap::new(), Vec::new());
        for (term, pass, arguments) in plans {
            let mut operand =
                |argument: &Term<'g>| match (registers.get(&argument.id), argument.node()) {
                    (Some(register), _) => Operand::Register(*register),
                    (_, Node::Input(input)) if !is_table(*argument) => Operand::Input(input),
                    _ => {
                        this.tables
                            .extend(Some(argument.id).filter(|id| !this.tables.contains(id)));
                        Operand::Input(Input::Table(
                            this.tables
                                .iter()
                                .take_while(|id| **id != argument.id)
                                .count(),
                        ))
                    }
                };
            let operands = arguments.iter().map(&mut operand).collect();
            let target = free.pop().unwrap_or(this.registers);
            let pass = match pass {
                Pass::Sum(products) => {
                    Pass::Sum(products.map(|(weight, count)| (scalar(weight.id), count)))
                }
                Pass::Other(node) => Pass::Other(node),
            };
            this.instructions.push(Instruction {
                pass,
                operands,
                target,
            });
            this.registers = this.registers.max(target + 1);
            let spent = arguments
                .iter()
                .filter(|argument| last_use.get(&argument.id) == Some(&term.id));
            free.extend(spent.filter_map(|argument| registers.remove(&argument.id)));
            registers.insert(term.id, target);
        }
        this.outputs = outputs.iter().map(|output| registers[&output.id]).collect();
        this
    }

    /// Whether it needs no stream, and none of the uniform inputs but these.
    pub fn depends_only_on(&self, uniforms: &[Input]) -> bool {
        let mut operands = self
            .instructions
            .iter()
            .flat_map(|instruction| &instruction.operands);
        !operands.any(|operand| matches!(operand, Operand::Input(Input::Stream(_))))
            && self
                .scalars
                .iter()
                .all(|node| !matches!(node, Node::Input(input) if !uniforms.contains(input)))
    }

    /// All that follows from the uniform inputs.
    pub fn scalars(&self, uniforms: &[f64]) -> Vec<f64> {
        let mut values = Vec::with_capacity(self.scalars.len());
        for node in &self.scalars {
            values.push(node.value(|input| uniforms[input.index()], |id| values[id.0]));
        }
        values
    }
}

/// For each term that needs a register, in order.
fn plan<'g>(outputs: &[Term<'g>], is_table: &dyn Fn(Term<'g>) -> bool) -> Vec<Plan<'g>> {
    let (graph, mut uses) = (outputs[0].graph, HashMap::<Id, usize>::new());
    let parts = graph.parts(outputs, is_table);
    let [zero, one] = [0.0, 1.0].map(|value| graph.constant(value));
    let arguments =
        |term: Term<'g>| Vec::from_iter(term.node().arguments().iter().map(|id| graph.term(*id)));
    for used in parts
        .iter()
        .filter(|part| !is_table(**part))
        .flat_map(|part| arguments(*part))
        .chain(outputs.iter().copied())
    {
        *uses.entry(used.id).or_default() += 1;
    }
    let is_given = |term: Term<'g>| {
        !term.is_uniform() && (is_table(term) || matches!(term.node(), Node::Input(_)))
    };
    // A product that nothing else uses is made within the pass of its user.
    let factors = |term: Term<'g>, is_own: bool| match term.node() {
        Node::Binary(Operation::Multiply, _)
            if !is_table(term) && (is_own || uses[&term.id] == 1) =>
        {
            arguments(term)
        }
        _ => vec![term],
    };
    let product = |term: Term<'g>, is_own: bool| match factors(term, is_own)[..] {
        _ if term.is_uniform() => (term, Vec::new()),
        [weight, rest] if weight.is_uniform() => (weight, factors(rest, false)),
        ref plain => (one, plain.to_vec()),
    };

    let mut needed = HashSet::<Id>::from_iter(outputs.iter().map(|output| output.id));
    let mut plans = Vec::new();
    for &term in parts.iter().rev() {
        if !needed.contains(&term.id) {
            continue;
        }
        let sum = |[first, second]: [(Term<'g>, Vec<Term<'g>>); 2]| {
            (
                Pass::Sum([(first.0, first.1.len()), (second.0, second.1.len())]),
                [first.1, second.1].concat(),
            )
        };
        let (pass, operands) = match term.node() {
            node if term.is_uniform()
                || is_given(term)
                || matches!(node, Node::Binary(Operation::Multiply, _)) =>
            {
                sum([product(term, true), (-zero, Vec::new())])
            }
            Node::Binary(operation @ (Operation::Add | Operation::Subtract), both) => {
                let [first, second] = both.map(|id| product(graph.term(id), false));
                sum([
                    first,
                    (
                        if operation == Operation::Add {
                            second.0
                        } else {
                            -second.0
                        },
                        second.1,
                    ),
                ])
            }
            node => (Pass::Other(node), arguments(term)),
        };
        needed.extend(
            operands
                .iter()
                .filter(|operand| !is_given(**operand))
                .map(|operand| operand.id),
        );
        plans.push((term, pass, operands));
    }
    plans.reverse();
    plans
}
