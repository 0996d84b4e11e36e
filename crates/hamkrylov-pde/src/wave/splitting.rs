//! A wave equation's part in a splitting method.

use super::system::Wave;
use crate::flows::{Oscillators, recall};
use crate::laplacian::ZEROS;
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

    fn kick(&self, _t: f64, weights: [f64; 2], y: &mut [f64]) {
        let [q, p] = halves_mut(y);
        map_blocks(
            if weights == [0.0; 2] { 0 } else { q.len() },
            [p],
            |rows, [p]| {
                let force = &mut [0.0; BLOCK][..rows.len()];
                force.copy_from_slice(&q[rows.clone()]);
                self.make_impulse(weights, rows.start, force);
                mix(&mut p[..force.len()], 1.0, [(1.0, force)]);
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
        if h.abs() * fastest < step.drifting.1 && grid.wide.is_none() && !is_free {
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
        let outer = splitting.kick(0, h);
        self.kick(t, outer, next);
        oscillators.step(
            [*scale, *shift],
            step,
            &|weights, first, values| self.make_impulse(weights, first, values),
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

    /// Overwrites a block of `q`, from the index `first` on, with `b·F + c·F'F`, where the force is
    /// `F = s - V'(q) - Wq`.
    fn make_impulse(&self, [b, c]: [f64; 2], first: usize, values: &mut [f64]) {
        let rows = first..first + values.len();
        let [minus_w, source] = [&*self.linear.coefficients.lower, &self.source]
            .map(|field| field.get(rows.clone()).unwrap_or(&ZEROS));
        let points = values.iter_mut().zip(minus_w.iter().zip(source));
        if c == 0.0 {
            return pointwise!(self.potential, |v| for (q, (minus_w, s)) in points {
                *q = b * (minus_w * *q + s - v.slope(*q));
            });
        }
        pointwise!(self.potential, |v| for (q, (minus_w, s)) in points {
            let [slope, curvature] = v.slope_and_curvature(*q);
            *q = (minus_w * *q + s - slope) * (b + c * (minus_w - curvature));
        });
    }

    /// A splitting whose flow is `q' = p`. Each kick and the drift after it share one pass.
    fn kick_and_drift(
        &self,
        SplitStep {
            drifting: (splitting, _),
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
