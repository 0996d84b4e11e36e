//! The functions `φₖ(tL)` on states, for any exponential stepper.

use super::{SymbolRows, Symbols};
use crate::fields::evaluation::Engine;
use hamkrylov_core::internal::{Column, DirectFlow, LinearFlow, Request, halves_mut, mix};
use std::sync::Arc;

/// No scheme needs more pairs of a time and an order in one step.
const MAX_TABLES: usize = 24;

pub(in crate::fields) struct SymbolFlow {
    engine: Arc<Engine>,
    symbols: Arc<Symbols>,
    /// By their order and their time. The one that was used last comes last.
    tables: Vec<((usize, f64), SymbolRows)>,
    /// The modes of each field of each output.
    sums: Vec<Column>,
    product: Column,
}

impl SymbolFlow {
    pub fn new(engine: Arc<Engine>, symbols: Arc<Symbols>) -> Self {
        Self {
            engine,
            symbols,
            tables: Vec::new(),
            sums: Vec::new(),
            product: Column::default(),
        }
    }
}

impl DirectFlow for SymbolFlow {
    fn is_faster(&self, _h: f64) -> bool {
        true
    }

    fn flow(&self) -> Option<Box<dyn LinearFlow>> {
        Some(Box::new(Self::new(
            self.engine.clone(),
            self.symbols.clone(),
        )))
    }
}

impl LinearFlow for SymbolFlow {
    fn evaluate(&mut self, request: &Request<'_>, out: &mut [f64]) {
        let (fields, len) = (self.symbols.rows.len(), 2 * self.symbols.modes);
        (self.sums).resize_with(
            self.sums.len().max(request.times.len() * fields),
            Column::default,
        );
        self.sums.iter_mut().for_each(|sum| sum.fit(len).fill(0.0));
        let mut workspace = self.engine.lock();
        for (index, vector) in request.vectors.iter().enumerate() {
            workspace.load(vector);
            (0..fields).for_each(|field| _ = workspace.modes_of(field));
            let outputs = request.times.iter().zip(self.sums.chunks_mut(fields));
            for (output, (&time, sums)) in outputs.enumerate() {
                for order in 0..=request.order {
                    let weight = (request.weight)(index, output, order);
                    if weight == 0.0 {
                        continue;
                    }
                    let table = table(&mut self.tables, &self.symbols, (order, time));
                    for (row, sum) in table.iter().zip(&mut *sums) {
                        workspace.combine(row, halves_mut(self.product.fit(len)));
                        mix(sum, 1.0, [(weight, &self.product)]);
                    }
                }
            }
        }
        let outputs = out.chunks_mut(request.vectors[0].len());
        for (out, sums) in outputs.zip(self.sums.chunks_mut(fields)) {
            for (field, sum) in sums.iter_mut().enumerate() {
                std::mem::swap(workspace.new_modes(field), sum);
            }
            workspace.store(out);
        }
    }
}

/// Finds a table, or makes it in place of the one that has gone unused for longest.
fn table<'t>(
    tables: &'t mut Vec<((usize, f64), SymbolRows)>,
    symbols: &Symbols,
    key: (usize, f64),
) -> &'t SymbolRows {
    let entry = match tables.iter().position(|(own, _)| *own == key) {
        Some(index) => tables.remove(index),
        None => (key, symbols.function(key.0, key.1)),
    };
    if tables.len() == MAX_TABLES {
        tables.remove(0);
    }
    tables.push(entry);
    &tables[tables.len() - 1].1
}
