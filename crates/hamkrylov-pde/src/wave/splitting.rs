//! A wave equation's part in a splitting method.

use super::system::Wave;
use crate::flows::Oscillators;
use crate::laplacian::ZEROS;
use crate::potential::{Pointwise, pointwise};
use crate::rows::Coefficients;
use hamkrylov_core::Operator;
use hamkrylov_core::internal::{
    BLOCK, Column, Flows, Kick, Memory, OperatorDetails, SplitStep, halves, halves_mut, map_blocks,
    mix,
};

/// A splitting method's room for either route.
#[derive(Default)]
struct Routes {
    /// With `-W` and the source in their layout.
    oscillators: Option<(Oscillators, [Column; 2])>,
    /// A bound on the frequencies.
    fastest: Option<f64>,
    spare: Column,
}

impl Flows for Wave {
    fn is_nystrom(&self) -> bool {
        true
    }

    fn free_part(&self) -> &dyn Operator {
        &self.free
    }

    fn kick(&self, _t: f64, weights: Kick, y: &mut [f64]) {
        let [q, p] = halves_mut(y);
        map_blocks(
            if weights.force == 0.0 { 0 } else { q.len() },
            [p],
            |rows, [p]| {
                let points = p.iter_mut().zip(&q[rows.clone()]).map(|(p, &q)| (q, *p, p));
                self.add_impulse(weights, self.tables(), rows.start, points);
                []
            },
        );
    }

    fn step(&self, memory: &mut Memory, step: SplitStep<'_>, y: &[f64], next: &mut [f64]) -> bool {
        let SplitStep {
            splitting, t, h, ..
        } = step;
        let (grid, Coefficients { scale, shift, .. }) = (self.grid(), &self.linear.coefficients);
        let routes = self.identity.recall(memory, Routes::default);
        let is_free = self.is_free();
        let fastest = *routes.fastest.get_or_insert_with(|| {
            self.linear.spectrum().map_or(f64::INFINITY, |spectrum| {
                (-spectrum.interval[0]).max(0.0).sqrt()
            })
        });
        if h.abs() * fastest < step.drifting.1 && grid.wide.is_none() && !is_free {
            self.kick_and_drift(step, y, next, routes.spare.fit(grid.len()));
            return true;
        } else if grid.halo.is_some() {
            return false;
        }
        let (oscillators, tables) = routes.oscillators.get_or_insert_with(|| {
            let oscillators =
                Oscillators::new(grid.axes(), 1, |angles| scale * grid.symbol(angles) + shift);
            let tables = self
                .tables()
                .map(|values| oscillators.layout().table(values));
            (oscillators, tables)
        });
        mix(next, 0.0, [(1.0, y)]);
        if is_free {
            oscillators.drive((h, &[0.5], 0), &self.source, next);
            return true;
        }
        let (outer, tables) = (
            splitting.kick(0, h),
            tables.each_ref().map(|table| &**table),
        );
        self.kick(t, outer, next);
        let impulse = &|stage: usize, first: usize, q: &mut [&mut [f64]]| {
            let weights = splitting.kick(stage, h);
            for (q, first) in q[0].chunks_mut(BLOCK).zip((first..).step_by(BLOCK)) {
                self.add_impulse(weights, tables, first, q.iter_mut().map(|q| (*q, -0.0, q)));
            }
        };
        oscillators.step(step, impulse, next);
        self.kick(t + h, outer, next);
        true
    }

    fn is_exact(&self) -> bool {
        self.is_free() && self.grid().halo.is_none()
    }

    fn spectral_tail(&self, y: &[f64]) -> f64 {
        self.grid().tail_of_wave(self.linear.coefficients.scale, y)
    }
}

impl Wave {
    fn is_free(&self) -> bool {
        self.potential.degree() == Some(0) && self.linear.coefficients.lower.is_empty()
    }

    /// `-W` and the source, which are empty if they are zero.
    fn tables(&self) -> [&[f64]; 2] {
        [&self.linear.coefficients.lower, &self.source]
    }

    /// For up to a block of `(q, p, out)`, from a place of the tables on: `out ← p + b·F + c·F'F`,
    /// where the force is `F = s - V'(q) - Wq`.
    fn add_impulse<'a>(
        &self,
        Kick {
            force: b,
            gradient: c,
            ..
        }: Kick,
        tables: [&[f64]; 2],
        first: usize,
        points: impl Iterator<Item = (f64, f64, &'a mut f64)>,
    ) {
        let [minus_w, source] = tables.map(|table| {
            if table.is_empty() {
                &ZEROS
            } else {
                &table[first..]
            }
        });
        let points = points.zip(minus_w.iter().zip(source));
        if c == 0.0 {
            return pointwise!(
                self.potential,
                |v| for ((q, p, out), (minus_w, s)) in points {
                    *out = p + b * (minus_w * q + s - v.slope(q));
                }
            );
        }
        pointwise!(
            self.potential,
            |v| for ((q, p, out), (minus_w, s)) in points {
                let [slope, curvature] = v.slope_and_curvature(q);
                *out = p + (minus_w * q + s - slope) * (b + c * (minus_w - curvature));
            }
        );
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
