//! The split-step method for a Schrödinger equation.
//!
//! `exp(iτ·scale·Δ)` is a product over the axes, so each takes one pass over the memory, and a
//! table of one line. The kick shares the first axis's pass.

use crate::grid::Grid;
use crate::transform::{Factors, Sweep, Transform, lanes, multiply};
use hamkrylov_core::internal::{Column, SplitStep, Splitting, halves_mut, map_blocks};

/// Turns the real and imaginary parts of some values, from an index on, over a duration.
type Kick<'a> = dyn Fn(f64, usize, [&mut [f64]; 2]) + Sync + 'a;

pub(crate) struct Phases {
    /// One for each axis.
    directions: Vec<Direction>,
    /// The step times the scale, for which the tables hold.
    tabulated: f64,
}

struct Direction {
    route: Route,
    symbol: Column,
    /// Each mode's factor, for each distinct flow in turn.
    table: Column,
}

enum Route {
    /// The only axis.
    Folded(Box<Transform>),
    Lines(Box<Sweep>),
}

impl Phases {
    pub fn new(grid: &Grid) -> Self {
        let (axes, derivatives) = (grid.axes(), grid.derivatives());
        let direction = |k: usize| {
            if axes.len() == 1 {
                let transform = Transform::folded(&axes[0], true);
                let symbol = transform.symbol(|axis, angle| derivatives.symbol(axis, angle));
                return (Route::Folded(transform.into()), symbol);
            }
            let (sweep, mut symbol) = (
                Sweep::along(axes, k, true),
                Column::zeros(2 * axes[k].points),
            );
            for (parts, angle) in symbol.chunks_mut(2).zip(sweep.line.angles(&axes[k])) {
                parts.fill(derivatives.symbol(&axes[k], angle));
            }
            (Route::Lines(sweep.into()), symbol)
        };
        let directions = (0..axes.len())
            .map(direction)
            .map(|(route, symbol)| Direction {
                route,
                symbol,
                table: Column::default(),
            });
        Self {
            directions: directions.collect(),
            tabulated: f64::NAN,
        }
    }

    pub fn step(
        &mut self,
        SplitStep {
            splitting,
            h,
            is_abandoned,
            ..
        }: SplitStep<'_>,
        scale: f64,
        kick: &Kick<'_>,
        u: &mut [f64],
    ) {
        self.tabulate(splitting, scale * h);
        let kick_all = |share: f64, u: &mut [f64]| {
            map_blocks(u.len() / 2, halves_mut(u), |rows, parts| {
                kick(share * h, rows.start, parts);
                []
            })
        };
        for (stage, &share) in splitting.kicks[..splitting.flows.len()]
            .iter()
            .enumerate()
            .take_while(|_| !is_abandoned())
        {
            for (
                axis,
                Direction {
                    route,
                    symbol,
                    table,
                },
            ) in self.directions.iter_mut().enumerate()
            {
                let table = &table[splitting.twin(stage) * symbol.len()..];
                match route {
                    Route::Folded(transform) => {
                        kick_all(share, u);
                        transform.filter(u, [true; 2], &|first, modes| {
                            multiply(modes, Factors::Own(&table[first..]))
                        });
                    }
                    Route::Lines(sweep) if axis == 0 => sweep.convolve(
                        u,
                        table.as_chunks().0,
                        Some(&|first, parts| kick(share * h, first, parts)),
                    ),
                    Route::Lines(sweep) => sweep.convolve(u, table.as_chunks().0, None),
                }
            }
        }
        kick_all(splitting.kicks[0], u);
    }

    fn tabulate(&mut self, splitting: &Splitting, scaled: f64) {
        if std::mem::replace(&mut self.tabulated, scaled) == scaled {
            return;
        }
        for Direction {
            route,
            symbol,
            table,
        } in &mut self.directions
        {
            let (norm, lanes) = match route {
                Route::Folded(transform) => (transform.norm(), lanes()),
                Route::Lines(sweep) => (sweep.line.gain().recip(), 1),
            };
            let tables = table
                .fit(splitting.flows.len().div_ceil(2) * symbol.len())
                .chunks_mut(symbol.len());
            for (table, share) in tables.zip(&splitting.flows) {
                for (point, symbol) in table.chunks_mut(2 * lanes).zip(symbol.chunks(2 * lanes)) {
                    for lane in 0..lanes {
                        let (sin, cos) = (share * scaled * symbol[lane]).sin_cos();
                        (point[lane], point[lanes + lane]) = (norm * cos, norm * sin);
                    }
                }
            }
        }
    }
}
