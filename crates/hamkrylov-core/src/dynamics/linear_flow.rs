//! The functions `φₖ(tL)` of a linear part that a change of basis decouples.

use super::oscillator::{response, stumpff};
use crate::functions::Request;
use crate::kernels::{Column, halves, halves_mut, map_blocks, vectorized};

/// No scheme needs more pairs of a time and an order in one step.
const MAX_TABLES: usize = 24;

/// Evaluates `φₖ(tL)` on vectors without a Krylov method, for `k` up to 8.
pub trait LinearFlow: Send + Sync {
    /// Writes the outputs of `request` one after another.
    fn evaluate(&mut self, request: &Request<'_>, out: &mut [f64]);

    /// The relative error in `exp(hL)·y` that comes from inexact eigenvalues.
    fn phase_error(&mut self, _h: f64, _y: &[f64]) -> f64 {
        0.0
    }
}

/// A problem's offer of a [`LinearFlow`] for its linear part.
pub trait DirectFlow {
    /// Whether it is on offer, and faster than a Krylov method, in steps of `h`.
    fn is_faster(&self, h: f64) -> bool;

    /// Its plans and its workspace, for the stepper to own. `None` if they cannot be made.
    fn flow(&self) -> Option<Box<dyn LinearFlow>>;
}

/// The matrix `[0 upper; lower -damping]`, by which `L` acts on the two coordinates of one mode.
#[derive(Clone, Copy, Debug, Default)]
pub struct Block {
    /// 1 for an oscillator.
    pub upper: f64,
    /// `-ω²` for an oscillator.
    pub lower: f64,
    /// The rate at which the second coordinate is damped.
    pub damping: f64,
}

impl Block {
    /// `[α, β]` with `φₖ(tB) = α + βB`.
    fn phi(&self, order: usize, t: f64) -> [f64; 2] {
        let (lambda, c) = (-self.upper * self.lower * t * t, self.damping * t);
        if c == 0.0 {
            let [even, odd] = stumpff(order, lambda);
            return [even, t * odd];
        }
        let g = response(lambda, c);
        match order {
            0 => [1.0 - lambda * g[1], t * g[0]],
            _ => [g[order - 1] + c * g[order], t * g[order]],
        }
    }
}

/// A basis in which `L` consists of 2×2 blocks: Fourier modes, or the normal modes of a structure.
///
/// A vector of modal coordinates holds the first coordinate of every mode, and then the second.
pub trait ModalBasis: Send + Sync {
    /// The block of each mode.
    fn blocks(&self) -> &[Block];

    /// The absolute error of each block's `lower`. It is empty if they have only been rounded.
    fn eigenvalue_errors(&self) -> &[f64] {
        &[]
    }

    /// Overwrites `modal` with the coordinates of `y`.
    fn forward(&mut self, y: &[f64], modal: &mut [f64]);

    /// The inverse. It may spoil `modal`.
    fn backward(&mut self, modal: &mut [f64], y: &mut [f64]);
}

/// The [`LinearFlow`] of a [`ModalBasis`]. It keeps the tables of the latest step size.
pub struct ModalFlow {
    basis: Box<dyn ModalBasis>,
    /// The one that was used last comes last.
    tables: Vec<Table>,
    /// Each vector `b` of a request, and `Lb`, in modal coordinates.
    inputs: Vec<[Column; 2]>,
    sum: Column,
}

/// `α` of every mode, and then `β`, for one time and one order.
#[derive(Default)]
struct Table {
    key: (f64, usize),
    values: Column,
}

impl ModalFlow {
    /// With no table yet.
    pub fn new(basis: Box<dyn ModalBasis>) -> Self {
        Self {
            basis,
            tables: Vec::with_capacity(MAX_TABLES),
            inputs: Vec::new(),
            sum: Column::default(),
        }
    }
}

impl LinearFlow for ModalFlow {
    fn evaluate(&mut self, request: &Request<'_>, out: &mut [f64]) {
        let len = 2 * self.basis.blocks().len();
        while self.inputs.len() < request.vectors.len() {
            self.inputs.push([(); 2].map(|()| Column::zeros(len)));
        }
        for (vector, [modal, image]) in request.vectors.iter().zip(&mut self.inputs) {
            self.basis.forward(vector, modal);
            multiply(self.basis.blocks(), modal, image);
        }
        let outputs = out.chunks_mut(request.vectors[0].len());
        for (output, (&time, out)) in request.times.iter().zip(outputs).enumerate() {
            self.sum.fit(len).fill(0.0);
            for (vector, input) in self.inputs[..request.vectors.len()].iter().enumerate() {
                for order in 0..=request.order {
                    let weight = (request.weight)(vector, output, order);
                    if weight != 0.0 {
                        let table = table(&mut self.tables, self.basis.blocks(), time, order);
                        add_term(weight, table, input, &mut self.sum);
                    }
                }
            }
            self.basis.backward(&mut self.sum, out);
        }
    }

    fn phase_error(&mut self, h: f64, y: &[f64]) -> f64 {
        if self.basis.eigenvalue_errors().is_empty() {
            return 0.0;
        }
        let modal = self.sum.fit(2 * self.basis.blocks().len());
        self.basis.forward(y, modal);
        let [first, second] = halves(modal);
        let (mut squared_error, mut squared_size) = (0.0, f64::MIN_POSITIVE);
        for (k, block) in self.basis.blocks().iter().enumerate() {
            let frequency = (block.upper * block.lower).abs().sqrt();
            // A mode that does not complete a radian has no phase yet, and drifts.
            let frequency_error = self.basis.eigenvalue_errors()[k] * block.upper.abs()
                / frequency.max(h.abs().recip());
            let square = first[k] * first[k] + second[k] * second[k];
            squared_error += (h * frequency_error).powi(2) * square;
            squared_size += square;
        }
        (squared_error / squared_size).sqrt()
    }
}

/// Finds a table, or makes it in place of the one that has gone unused for longest.
fn table<'t>(tables: &'t mut Vec<Table>, blocks: &[Block], time: f64, order: usize) -> &'t [f64] {
    let found = tables.iter().position(|table| table.key == (time, order));
    let mut table = match found {
        Some(index) => tables.remove(index),
        None if tables.len() == MAX_TABLES => tables.remove(0),
        None => Table::default(),
    };
    if found.is_none() {
        table.key = (time, order);
        let values = halves_mut(table.values.fit(2 * blocks.len()));
        map_blocks(blocks.len(), values, |modes, [alpha, beta]| {
            for (k, block) in blocks[modes].iter().enumerate() {
                [alpha[k], beta[k]] = block.phi(order, time);
            }
            []
        });
    }
    tables.push(table);
    &tables[tables.len() - 1].values
}

fn multiply(blocks: &[Block], modal: &[f64], image: &mut [f64]) {
    let [first, second] = halves(modal);
    map_blocks(blocks.len(), halves_mut(image), |modes, [upper, lower]| {
        for (k, mode) in modes.enumerate() {
            let block = blocks[mode];
            upper[k] = block.upper * second[mode];
            lower[k] = block.lower * first[mode] - block.damping * second[mode];
        }
        []
    });
}

/// `sum ← sum + weight·(α·b + β·Lb)`.
fn add_term(weight: f64, table: &[f64], [modal, image]: &[Column; 2], sum: &mut [f64]) {
    let [alpha, beta] = halves(table);
    for (half, sum) in halves_mut(sum).into_iter().enumerate() {
        let (modal, image) = (halves(modal)[half], halves(image)[half]);
        map_blocks(sum.len(), [sum], |modes, [sum]| {
            let [alpha, beta, modal, image] =
                [alpha, beta, modal, image].map(|all| &all[modes.start..][..sum.len()]);
            vectorized(
                #[inline(always)]
                || {
                    for k in 0..sum.len() {
                        sum[k] += weight * (alpha[k] * modal[k] + beta[k] * image[k]);
                    }
                },
            );
            []
        });
    }
}
