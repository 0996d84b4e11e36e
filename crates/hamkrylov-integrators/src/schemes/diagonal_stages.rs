//! An exponential Runge-Kutta step that stays in coordinates where the linear part is diagonal.

use super::tableaux::{ERROR, RESULT, Tableau, Term};
use crate::cache::Cache;
use hamkrylov_core::Complex64;
use hamkrylov_core::internal::{
    Column, Diagonal, DiagonalForm, Dynamics, halves, halves_mut, mix, phi_functions,
    sum_of_products,
};

#[derive(Debug, Default)]
pub(super) struct DiagonalStages {
    tables: Cache<Tables>,
    /// The coordinates at the start of the step, and the remainder there.
    start: Column,
    first_remainder: Column,
    /// For each stage, its remainder less the first one. The first stage has the whole rate.
    defects: [Column; ERROR],
    stage: Column,
}

#[derive(Default)]
struct Tables {
    eigenvalues: Option<Diagonal>,
    /// Those of the last few step sizes, since step-size control takes each step whole and in halves.
    by_step: Vec<(f64, Vec<Diagonal>)>,
}

const KEPT_STEP_SIZES: usize = 2;

/// Each term of a tableau, with the index of the stage whose defect it multiplies.
fn terms(tableau: &Tableau) -> impl Iterator<Item = (usize, &'static Term)> + Clone + Sync {
    let stages = tableau.stages.iter().enumerate();
    stages.flat_map(|(stage, (_, terms))| terms.iter().map(move |term| (stage, term)))
}

fn tabulate(tableau: &Tableau, eigenvalues: &[Complex64], h: f64) -> Vec<Diagonal> {
    let terms = Vec::from_iter(terms(tableau).map(|(_, term)| term));
    let mut nodes = Vec::from_iter(terms.iter().map(|term| term.node));
    nodes.sort_by(f64::total_cmp);
    nodes.dedup();
    Diagonal::several(terms.len(), eigenvalues.len(), |mode, entries| {
        for &node in &nodes {
            let phi = phi_functions(node * h * eigenvalues[mode]);
            let own = terms.iter().zip(&mut *entries);
            for (term, entry) in own.filter(|(term, _)| term.node == node) {
                let products = term.weights.iter().zip(&phi[1..]);
                *entry = h * products
                    .map(|(weight, phi)| weight * phi)
                    .sum::<Complex64>();
            }
        }
    })
}

impl Tables {
    /// The eigenvalues, and the table of each term.
    fn for_step(
        &mut self,
        tableau: &Tableau,
        eigenvalues: &[Complex64],
        h: f64,
    ) -> (&Diagonal, &[Diagonal]) {
        let found = self.by_step.iter().position(|(step, _)| *step == h);
        let index = found.unwrap_or_else(|| {
            self.by_step.truncate(KEPT_STEP_SIZES - 1);
            (self.by_step).insert(0, (h, tabulate(tableau, eigenvalues, h)));
            0
        });
        let new = || Diagonal::from_fn(eigenvalues.len(), |mode| eigenvalues[mode]);
        (
            self.eigenvalues.get_or_insert_with(new),
            &self.by_step[index].1,
        )
    }
}

impl DiagonalStages {
    pub fn step(
        &mut self,
        (dynamics, form): (&Dynamics<'_>, &dyn DiagonalForm),
        tableau: &Tableau,
        (t, h): (f64, f64),
        y: &[f64],
        next: &mut [f64],
    ) {
        let len = 2 * form.eigenvalues().len();
        let tables = self.tables.get(dynamics, Tables::default);
        let (eigenvalues, tables) = tables.for_step(tableau, form.eigenvalues(), h);
        let (start, first_remainder) = (self.start.fit(len), self.first_remainder.fit(len));
        form.enter(t, y, start, first_remainder);
        let rate = [
            (eigenvalues, halves(start)),
            (&Diagonal::ONE, halves(first_remainder)),
        ];
        sum_of_products(
            halves_mut(self.defects[0].fit(len)),
            false,
            rate.into_iter(),
        );

        let (start, stage) = (&*start, self.stage.fit(len));
        let sum_row = |row: usize, defects: &[Column], out: &mut [f64]| {
            let own = terms(tableau).zip(tables);
            let own = own.filter(|((_, term), _)| term.rows.contains(&row));
            let products = own.map(|((stage, _), table)| (table, halves(&defects[stage])));
            // The small terms are summed before the state is added, so that it is rounded once.
            let products = products.chain([(&Diagonal::ONE, halves(start))]);
            sum_of_products(halves_mut(out), false, products);
        };
        for (row, (node, _)) in tableau.stages.iter().enumerate().skip(1) {
            sum_row(row, &self.defects, stage);
            let defect = self.defects[row].fit(len);
            form.remainder(t + node * h, stage, defect);
            mix(defect, 1.0, [(-1.0, first_remainder)]);
        }
        sum_row(RESULT, &self.defects, stage);
        form.leave(stage, next);
    }
}
