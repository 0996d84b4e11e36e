//! The equation in the coordinates of the eigenvectors, where a stepper may take whole steps.

use super::{SymbolRows, Symbols};
use crate::fields::algebra::{Algebra, Decomposition, Source};
use crate::fields::evaluation::{Engine, Plan, Workspace};
use hamkrylov_core::Complex64;
use hamkrylov_core::internal::{DiagonalForm, halves, halves_mut, sum_of_products};
use std::sync::Arc;

pub(in crate::fields) struct Eigencoordinates {
    engine: Arc<Engine>,
    symbols: Arc<Symbols>,
    /// With the leftover of the linear part.
    remainder: Plan,
}

fn in_coordinates(
    inverse: &SymbolRows,
    rows: &[Decomposition],
    modes: usize,
) -> Vec<Decomposition> {
    Vec::from_iter(inverse.iter().map(|entries| {
        let mut sum = Decomposition::default();
        (entries.iter()).for_each(|(factor, field)| sum.add(factor, &rows[*field], modes));
        sum
    }))
}

impl Eigencoordinates {
    pub fn new(
        algebra: &Algebra<'_>,
        engine: Arc<Engine>,
        symbols: Arc<Symbols>,
        remainder: &[Decomposition],
    ) -> Self {
        let mut remainder = remainder.to_vec();
        for (own, leftover) in remainder.iter_mut().zip(&symbols.leftover) {
            let leftover = leftover.iter().cloned();
            own.0
                .extend(leftover.map(|(symbol, field)| (symbol, Source::Field(field))));
        }
        let remainder = in_coordinates(&symbols.inverse, &remainder, symbols.modes);
        Self {
            remainder: Plan::for_modes(algebra, &remainder),
            engine,
            symbols,
        }
    }

    /// The real and the imaginary parts of each coordinate in turn.
    fn coordinates_mut<'a>(&self, w: &'a mut [f64]) -> impl Iterator<Item = [&'a mut [f64]; 2]> {
        let [re, im] = halves_mut(w).map(|part| part.chunks_mut(self.symbols.modes));
        re.zip(im).map(<[_; 2]>::from)
    }

    fn set_fields(&self, workspace: &mut Workspace, w: &[f64]) {
        let modes = self.symbols.modes;
        let coordinate = |index: usize| halves(w).map(|part| &part[index * modes..][..modes]);
        for (field, row) in self.symbols.vectors.iter().enumerate() {
            let products = row
                .iter()
                .map(|(factor, index)| (&**factor, coordinate(*index)));
            sum_of_products(halves_mut(workspace.new_modes(field)), false, products);
        }
    }

    fn write_remainder(&self, workspace: &mut Workspace, t: f64, g: &mut [f64]) {
        workspace.run(&self.remainder, &[t]);
        for (output, out) in self.remainder.outputs.iter().zip(self.coordinates_mut(g)) {
            workspace.combine(output, out);
        }
    }
}

impl DiagonalForm for Eigencoordinates {
    fn eigenvalues(&self) -> &[Complex64] {
        &self.symbols.eigenvalues
    }

    fn enter(&self, t: f64, y: &[f64], w: &mut [f64], g: &mut [f64]) {
        let mut workspace = self.engine.at(y);
        (0..self.symbols.rows.len()).for_each(|field| _ = workspace.modes_of(field));
        for (row, out) in self.symbols.inverse.iter().zip(self.coordinates_mut(w)) {
            workspace.combine(row, out);
        }
        self.write_remainder(&mut workspace, t, g);
    }

    fn remainder(&self, t: f64, w: &[f64], g: &mut [f64]) {
        let mut workspace = self.engine.lock();
        self.set_fields(&mut workspace, w);
        self.write_remainder(&mut workspace, t, g);
    }

    fn leave(&self, w: &[f64], y: &mut [f64]) {
        let mut workspace = self.engine.lock();
        self.set_fields(&mut workspace, w);
        workspace.store(y);
    }
}
