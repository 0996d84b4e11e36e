//! The split-step method for a Schrödinger equation.
//!
//! `exp(iτ·scale·Δ)` is a product over the axes, so each takes one pass over the memory, and a
//! table of one line. The kick shares the first axis's pass.

use super::symbols;
use crate::grid::Grid;
use crate::transform::{Lines, Multiplier};
use hamkrylov_core::Complex64;
use hamkrylov_core::internal::{Shared, SplitStep, Splitting, halves, halves_mut, map_blocks};

pub(crate) struct Phases {
    axes: Vec<Direction>,
    /// The step times the scale, for which the tables hold.
    tabulated: f64,
    field: Vec<Complex64>,
}

struct Direction {
    lines: Lines,
    symbol: Vec<f64>,
    /// Each mode's factor, for each distinct flow in turn.
    table: Vec<Complex64>,
}

impl Phases {
    pub fn new(grid: &Grid) -> Self {
        let axes = grid.axes().iter().zip(grid.directions).zip(symbols(grid));
        Self {
            axes: axes
                .map(|((axis, direction), symbol)| Direction {
                    lines: Lines::new(axis, direction.stride),
                    symbol,
                    table: Vec::new(),
                })
                .collect(),
            tabulated: f64::NAN,
            field: vec![Complex64::ZERO; grid.len()],
        }
    }

    /// `kick` turns some values, from an index on, over a duration.
    pub fn step(
        &mut self,
        SplitStep {
            splitting,
            h,
            is_abandoned,
            ..
        }: SplitStep<'_>,
        scale: f64,
        kick: impl Fn(f64, usize, &mut [Complex64]) + Sync,
        y: &[f64],
        next: &mut [f64],
    ) {
        self.tabulate(splitting, scale * h);
        let [q, p] = halves(y);
        for (stage, share) in splitting.kicks[..splitting.flows.len()]
            .iter()
            .enumerate()
            .take_while(|_| !is_abandoned())
        {
            for (
                k,
                Direction {
                    lines,
                    symbol,
                    table,
                },
            ) in self.axes.iter_mut().enumerate()
            {
                let factors = Multiplier::Between(
                    &table[splitting.twin(stage) * symbol.len()..][..symbol.len()],
                );
                if k > 0 {
                    lines.apply(&mut self.field, factors);
                    continue;
                }
                lines.apply_after(&mut self.field, factors, |first, u| {
                    if stage == 0 {
                        u.iter_mut()
                            .zip(q[first..].iter().zip(&p[first..]))
                            .for_each(|(u, (&q, &p))| *u = Complex64::new(q, p));
                    }
                    kick(share * h, first, u);
                });
            }
        }
        let field = Shared::new(&mut self.field);
        map_blocks(q.len(), halves_mut(next), |rows, [q, p]| {
            // SAFETY: each block has rows of its own.
            let u = unsafe { field.write(rows.clone()) };
            kick(splitting.kicks[0] * h, rows.start, u);
            u.iter()
                .zip(q.iter_mut().zip(p))
                .for_each(|(u, (q, p))| (*q, *p) = (u.re, u.im));
            []
        });
    }

    fn tabulate(&mut self, splitting: &Splitting, scaled: f64) {
        if std::mem::replace(&mut self.tabulated, scaled) == scaled {
            return;
        }
        for Direction {
            lines,
            symbol,
            table,
        } in &mut self.axes
        {
            table.clear();
            for share in &splitting.flows[..splitting.flows.len().div_ceil(2)] {
                table.extend(
                    symbol
                        .iter()
                        .map(|lambda| Complex64::cis(share * scaled * lambda) / lines.gain()),
                );
            }
        }
    }
}
