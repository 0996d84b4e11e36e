//! A wave equation's part in a splitting method.

use super::system::Wave;
use crate::flows::{Oscillators, recall};
use crate::potential::{Pointwise, pointwise};
use crate::rows::Coefficients;
use hamkrylov_core::Operator;
use hamkrylov_core::internal::{
    BLOCK, Column, Flows, Memory, SplitStep, dot, halves, halves_mut, map_blocks, mix, sum,
};

/// A field whose squared differences are below this share of its square is flat, but for round-off.
const FLAT: f64 = 1e-20;

/// A splitting method's room for either route.
#[derive(Default)]
struct Routes {
    oscillators: Option<Oscillators>,
    spare: Column,
}

impl Flows for Wave {
    fn is_nystrom(&self) -> bool {
        true
    }

    fn free_part(&self) -> &dyn Operator {
        &self.free
    }

    fn kick(&self, _t: f64, duration: f64, y: &mut [f64]) {
        let [q, p] = halves_mut(y);
        map_blocks(
            if duration == 0.0 { 0 } else { q.len() },
            [p],
            |rows, [p]| {
                let force = &mut [0.0; BLOCK][..rows.len()];
                force.copy_from_slice(&q[rows.clone()]);
                self.make_force(rows.start, force);
                mix(&mut p[..force.len()], 1.0, [(duration, force)]);
                []
            },
        );
    }

    fn step(&self, memory: &mut Memory, step: SplitStep<'_>, y: &[f64], next: &mut [f64]) -> bool {
        let SplitStep {
            splitting, t, h, ..
        } = step;
        let (grid, Coefficients { scale, shift, .. }) = (self.grid(), &self.linear.coefficients);
        let routes = recall(memory, grid, |_| Routes::default());
        let is_free = self.is_free();
        let fastest = self.linear.spectrum().map_or(f64::INFINITY, |spectrum| {
            (-spectrum.interval[0]).max(0.0).sqrt()
        });
        if h.abs() * fastest < splitting.drift_limit && grid.wide.is_none() && !is_free {
            self.kick_and_drift(step, y, next, routes.spare.fit(grid.len()));
            return true;
        } else if grid.halo.is_some() {
            return false;
        }
        let oscillators = routes
            .oscillators
            .get_or_insert_with(|| Oscillators::new(grid));
        mix(next, 0.0, [(1.0, y)]);
        if is_free {
            oscillators.drive([*scale, *shift, h], &self.source, next);
            return true;
        }
        let outer = splitting.kicks[0] * h;
        self.kick(t, outer, next);
        oscillators.step(
            [*scale, *shift],
            step,
            &|first, values| self.make_force(first, values),
            next,
        );
        self.kick(t + h, outer, next);
        true
    }

    fn is_exact(&self) -> bool {
        self.is_free() && self.grid().halo.is_none()
    }

    /// In the norm of the energy, which weighs `q` against `p` in any units.
    fn spectral_tail(&self, y: &[f64]) -> f64 {
        let (grid, scale) = (self.grid(), self.linear.coefficients.scale);
        let energy = |y: &[f64], floor: f64| {
            let [q, p] = halves(y);
            let local = grid.with_fields([q], |field| {
                map_blocks(q.len(), [], |rows, []| {
                    let (q, p) = (&q[rows.clone()], &p[rows.clone()]);
                    [dot(p, p) + scale * (field.squared_gradient(rows) + floor * dot(q, q))]
                })
            });
            sum(grid.reduction(), local)[0]
        };
        let whole = energy(y, FLAT * grid.stiffness());
        (grid.short_waves(y, |tail| energy(tail, 0.0)) / whole.max(f64::MIN_POSITIVE)).sqrt()
    }
}

impl Wave {
    fn is_free(&self) -> bool {
        self.potential.degree() == Some(0) && self.linear.coefficients.lower.is_empty()
    }

    /// Overwrites the values of `q` from the index `first` on with `s - V'(q) - Wq`.
    fn make_force(&self, first: usize, values: &mut [f64]) {
        let rows = first..first + values.len();
        match self.linear.coefficients.lower.get(rows.clone()) {
            Some(minus_w) => pointwise!(self.potential, |v| for (q, minus_w) in
                values.iter_mut().zip(minus_w)
            {
                *q = minus_w * *q - v.slope(*q);
            }),
            None => pointwise!(self.potential, |v| for q in &mut *values {
                *q = -v.slope(*q);
            }),
        }
        if let Some(source) = self.source.get(rows) {
            values
                .iter_mut()
                .zip(source)
                .for_each(|(value, source)| *value += source);
        }
    }

    /// A splitting whose flow is `q' = p`. Each kick and the drift after it share one pass.
    fn kick_and_drift(
        &self,
        SplitStep {
            splitting,
            h,
            is_abandoned,
            ..
        }: SplitStep<'_>,
        y: &[f64],
        next: &mut [f64],
        spare: &mut [f64],
    ) {
        let [mut q, p] = halves_mut(next);
        let mut moved = spare;
        if splitting.kicks.len() % 2 == 1 {
            std::mem::swap(&mut q, &mut moved);
        }
        [&mut *q, &mut *p]
            .into_iter()
            .zip(halves(y))
            .for_each(|(to, from)| mix(to, 0.0, [(1.0, from)]));
        for (&kick, &drift) in splitting
            .kicks
            .iter()
            .zip(splitting.flows.iter().chain(&[0.0]))
            .take_while(|_| !is_abandoned())
        {
            let q_now = &*q;
            self.grid().with_fields([q_now], |field| {
                map_blocks(q_now.len(), [moved, p], |rows, [out, p]| {
                    self.linear.write_lower(&field, rows.clone(), out);
                    self.add_source(rows.clone(), out);
                    pointwise!(self.potential, |v| for ((out, p), &q) in
                        out.iter_mut().zip(p).zip(&q_now[rows])
                    {
                        *p += kick * h * (*out - v.slope(q));
                        *out = q + drift * h * *p;
                    });
                    []
                })
            });
            std::mem::swap(&mut q, &mut moved);
        }
    }
}
