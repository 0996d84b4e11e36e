//! The split-step method for a Schrödinger equation.
//!
//! The Laplacian's flow is a product over the axes, so each takes one pass over the memory, and a
//! table of one line. The kick shares a pass.

use crate::grid::Grid;
use crate::transform::{Batch, Factors, Layout, Transform, Visit, lanes, multiply};
use hamkrylov_core::internal::{Column, SplitStep, Splitting};

/// Applies a stage's kick to some points of each field, from a place of the layout on.
type Kick<'a> = dyn Fn(usize, usize, &mut [&mut [f64]]) + Sync + 'a;

pub(crate) struct Phases {
    transform: Transform,
    /// One for each axis, or one for all modes.
    factors: Vec<Factor>,
    /// The step, for which the tables hold.
    tabulated: f64,
}

struct Factor {
    /// How fast each mode turns, for both of its parts.
    rates: Column,
    /// The length of a part.
    lanes: usize,
    /// Each mode's factor, for each distinct flow in turn.
    table: Column,
}

impl Factor {
    fn of_flow(&self, index: usize) -> &[f64] {
        &self.table[index * self.rates.len()..][..self.rates.len()]
    }
}

impl Phases {
    /// For so many fields under `u' = i·scale·Δu`.
    pub fn new(grid: &Grid, count: usize, scale: f64) -> Self {
        let (axes, transform) = (grid.axes(), Transform::new(grid.axes(), true, count));
        let factor = |rates, lanes| Factor {
            rates,
            lanes,
            table: Column::default(),
        };
        let along = |k: usize| {
            let mut rates = Column::zeros(2 * axes[k].points);
            for (parts, angle) in rates.chunks_mut(2).zip(transform.angles(k)) {
                parts.fill(scale * grid.derivatives().symbol(&axes[k], angle));
            }
            factor(rates, 1)
        };
        let factors = match axes.len() {
            1 => vec![factor(
                transform.symbol(|angles| scale * grid.symbol(angles)),
                lanes(),
            )],
            _ => (0..axes.len()).map(along).collect(),
        };
        Self {
            transform,
            factors,
            tabulated: f64::NAN,
        }
    }

    pub fn layout(&self) -> &Layout {
        &self.transform.sheets.layout
    }

    pub fn step(
        &mut self,
        SplitStep {
            splitting,
            h,
            is_abandoned,
            ..
        }: SplitStep<'_>,
        kick: &Kick<'_>,
        u: [&[f64]; 2],
        next: [&mut [f64]; 2],
    ) {
        self.tabulate(splitting, h);
        let (
            Self {
                transform, factors, ..
            },
            last,
        ) = (self, splitting.flows.len());
        transform.sheets.load(u);
        for stage in (0..last).take_while(|_| !is_abandoned()) {
            let (kick, flow): (&Visit<'_>, _) = (
                &|first, fields| kick(stage, first, fields),
                splitting.twin(stage),
            );
            if let [all] = &factors[..] {
                transform.at_points([stage > 0, true], kick);
                transform.at_modes([true; 2], &|first, fields| {
                    fields.iter_mut().for_each(|modes| {
                        multiply(modes, Factors::Own(&all.of_flow(flow)[first..]))
                    });
                });
                continue;
            }
            for axis in [1, 2, 0].into_iter().filter(|axis| *axis < factors.len()) {
                transform.sheets.sweep(axis, [true; 2], &|batch| {
                    if axis == 1 {
                        kick(batch.first, batch.fields);
                    }
                    convolve(
                        batch,
                        Factors::Common(factors[axis].of_flow(flow).as_chunks().0),
                    );
                });
            }
        }
        transform.at_points([factors.len() == 1, false], &|first, fields| {
            kick(last, first, fields)
        });
        transform.sheets.store(next);
    }

    fn tabulate(&mut self, splitting: &Splitting, h: f64) {
        if std::mem::replace(&mut self.tabulated, h) == h {
            return;
        }
        let mut norm = self.transform.norm();
        for Factor {
            rates,
            lanes,
            table,
        } in &mut self.factors
        {
            let tables = table
                .fit(splitting.flows.len().div_ceil(2) * rates.len())
                .chunks_mut(rates.len());
            for (table, share) in tables.zip(&splitting.flows) {
                for (point, rates) in table.chunks_mut(2 * *lanes).zip(rates.chunks(2 * *lanes)) {
                    for lane in 0..*lanes {
                        let (sin, cos) = (share * h * rates[lane]).sin_cos();
                        (point[lane], point[*lanes + lane]) = (norm * cos, norm * sin);
                    }
                }
            }
            norm = 1.0;
        }
    }
}

fn convolve(batch: &mut Batch<'_, '_>, factors: Factors<'_>) {
    batch.transform(true);
    batch
        .fields
        .iter_mut()
        .for_each(|modes| multiply(modes, factors));
    batch.transform(false);
}
