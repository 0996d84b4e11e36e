//! The split-step method for a Schrödinger equation.
//!
//! The Laplacian's flow is a product over the axes, so each takes one pass over the memory, and a
//! table of one line. The kick shares the pass along `y`. Under rotation the flows along `x` and `y`
//! do not commute, so the one along `y` comes in two parts, before and after the other.

use crate::grid::Grid;
use crate::transform::{Batch, Factors, Layout, Transform, lanes, multiply};
use hamkrylov_core::internal::{Column, SplitStep, Splitting};

/// Applies a stage's kick to some points of each field, from a place of the layout on.
type Kick<'a> = dyn Fn(usize, usize, &mut [&mut [f64]]) + Sync + 'a;

/// No method has more.
const MAX_FLOWS: usize = 32;

pub(crate) struct Phases {
    transform: Transform,
    /// One for each axis, or one for all modes.
    factors: Vec<Factor>,
    is_rotating: bool,
    /// The step, for which the tables hold.
    tabulated: f64,
}

struct Factor {
    /// How fast each mode turns, for both of its parts.
    rates: Column,
    /// Whether they are those of one line, and serve all.
    is_common: bool,
    norm: f64,
    /// Each mode's factor, for each distinct flow in turn.
    table: Column,
}

impl Factor {
    fn new(rates: Column, is_common: bool, norm: f64) -> Self {
        Self {
            rates,
            is_common,
            norm,
            table: Column::default(),
        }
    }

    /// For these times, which read the same backwards.
    fn tabulate(&mut self, times: &[f64]) {
        let (len, lanes) = (self.rates.len(), if self.is_common { 1 } else { lanes() });
        for (table, time) in self
            .table
            .fit(times.len().div_ceil(2) * len)
            .chunks_mut(len)
            .zip(times)
        {
            for (point, rates) in table
                .chunks_mut(2 * lanes)
                .zip(self.rates.chunks(2 * lanes))
            {
                for lane in 0..lanes {
                    let (sin, cos) = (time * rates[lane]).sin_cos();
                    (point[lane], point[lanes + lane]) = (self.norm * cos, self.norm * sin);
                }
            }
        }
    }

    /// Applies one of so many flows to some modes.
    fn apply(&self, [flow, flows]: [usize; 2], first: usize, fields: &mut [&mut [f64]]) {
        let table =
            &self.table[flow.min(flows - 1 - flow) * self.rates.len()..][..self.rates.len()];
        let factors = if self.is_common {
            Factors::Common(table.as_chunks().0)
        } else {
            Factors::Own(&table[first..])
        };
        fields.iter_mut().for_each(|modes| multiply(modes, factors));
    }

    fn convolve(&self, flow: [usize; 2], batch: &mut Batch<'_, '_>) {
        batch.transform(true);
        self.apply(flow, batch.first, batch.fields);
        batch.transform(false);
    }
}

/// The share of `rotation·L_z` that acts along `x` or `y`, plus a function of the angle.
pub(crate) fn swirl(
    grid: &Grid,
    transform: &mut Transform,
    axis: usize,
    rotation: f64,
    rest: impl Fn(f64) -> f64 + Sync,
) -> Column {
    let weight = [-rotation, rotation][axis] / grid.axes()[axis].spacing();
    transform.symbol_along(
        axis,
        &grid.sample(|place| place[1 - axis]),
        |angle, across| weight * across * angle + rest(angle),
    )
}

impl Phases {
    /// For so many fields whose modes turn at a rate, which is a function of their angles.
    pub fn new(grid: &Grid, count: usize, rate: impl FnMut([f64; 3]) -> f64) -> Self {
        let transform = Transform::new(grid.axes(), true, count);
        let factors = vec![Factor::new(transform.symbol(rate), false, transform.norm())];
        Self {
            transform,
            factors,
            is_rotating: false,
            tabulated: f64::NAN,
        }
    }

    /// Under `u' = i·(scale·Δ + rotation·L_z)u`.
    pub fn of_laplacian(grid: &Grid, count: usize, scale: f64, rotation: f64) -> Self {
        if grid.axes().len() == 1 {
            return Self::new(grid, count, |angles| scale * grid.symbol(angles));
        }
        let mut transform = Transform::new(grid.axes(), true, count);
        let along = |k: usize| {
            let rate = |angle| scale * grid.derivatives().symbol(&grid.axes()[k], angle);
            if rotation != 0.0 && k < 2 {
                return Factor::new(
                    swirl(grid, &mut transform, k, rotation, rate),
                    false,
                    transform.norm_along(k),
                );
            }
            let mut rates = Column::zeros(2 * grid.axes()[k].points);
            rates
                .chunks_mut(2)
                .zip(transform.angles(k))
                .for_each(|(parts, angle)| parts.fill(rate(angle)));
            Factor::new(rates, true, transform.norm_along(k))
        };
        let factors = (0..grid.axes().len()).map(along).collect();
        Self {
            transform,
            factors,
            is_rotating: rotation != 0.0,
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
                transform,
                factors,
                is_rotating,
                ..
            },
            flows,
        ) = (self, splitting.flows.len());
        transform.sheets.load(u);
        for stage in (0..=flows).take_while(|_| !is_abandoned()) {
            let (goes_on, parts) = (stage < flows, 1 + usize::from(*is_rotating));
            if let [all] = &factors[..] {
                transform.at_points([stage > 0, goes_on], &|first, fields| {
                    kick(stage, first, fields)
                });
                if goes_on {
                    transform.at_modes([true; 2], &|first, fields| {
                        all.apply([stage, flows], first, fields)
                    });
                }
                continue;
            }
            transform.sheets.sweep(1, [true; 2], &|batch| {
                if *is_rotating && stage > 0 {
                    factors[1].convolve([2 * stage - 1, 2 * flows], batch);
                }
                kick(stage, batch.first, batch.fields);
                if goes_on {
                    factors[1].convolve([parts * stage, parts * flows], batch);
                }
            });
            for axis in [2, 0]
                .into_iter()
                .filter(|axis| goes_on && *axis < factors.len())
            {
                transform.sheets.sweep(axis, [true; 2], &|batch| {
                    factors[axis].convolve([stage, flows], batch)
                });
            }
        }
        transform.sheets.store(next);
    }

    fn tabulate(&mut self, splitting: &Splitting, h: f64) {
        if std::mem::replace(&mut self.tabulated, h) == h {
            return;
        }
        for (axis, factor) in self.factors.iter_mut().enumerate() {
            let (mut times, parts) = (
                [0.0; 2 * MAX_FLOWS],
                1 + usize::from(self.is_rotating && axis == 1),
            );
            for (stage, (times, share)) in times.chunks_mut(parts).zip(&splitting.flows).enumerate()
            {
                let late = if parts == 2 {
                    splitting.kick(stage + 1, h).early
                } else {
                    0.0
                };
                times.copy_from_slice(&[share * h - late, late][..parts]);
            }
            factor.tabulate(&times[..parts * splitting.flows.len()]);
        }
    }
}
