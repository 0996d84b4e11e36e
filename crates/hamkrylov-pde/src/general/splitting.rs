//! A user's equation in a splitting method.

use super::kernel::{Kernel, WEIGHTS};
use super::linear::Kind;
use super::system::Pde;
use crate::flows::turning::{CHUNK, amplify, as_points, densities, turn};
use crate::flows::{Oscillators, Phases};
use crate::transform::{Factors, lanes, multiply};
use hamkrylov_core::Operator;
use hamkrylov_core::internal::{
    Column, Exchange, Flows, Kick, Memory, SplitStep, halves, halves_mut, map_blocks, mix,
};
use std::f64::consts::PI;

/// A wave's oscillators, with the kicks between them and the lift in their layout.
type Swings = Option<(Oscillators, [Kernel; 2], Column)>;

/// The kicks of a linear Schrödinger equation that does not depend on the time.
#[derive(Default)]
struct Tabulated {
    step: f64,
    /// For each distinct kick and each component.
    factors: Vec<Vec<Column>>,
}

impl Flows for Pde {
    fn is_nystrom(&self) -> bool {
        self.is_wave() && self.exchange != Exchange::Damped
    }

    fn free_part(&self) -> &dyn Operator {
        self.linear.fastest_operator()
    }

    fn add_constant(&self, slope: &mut [f64]) {
        self.add_pull(halves_mut(slope)[1]);
    }

    fn kick(&self, t: f64, weights: Kick, y: &mut [f64]) {
        if self.is_wave() {
            return self.push((t, weights), y);
        }
        // Only ranks come here, and they have one component.
        let (kernel, scalars) = (
            &self.kernels.kicks[0],
            self.kernels.kicks[0].scalars(t, weights),
        );
        map_blocks(y.len() / 2, halves_mut(y), |rows, [q, p]| {
            for ((q, p), first) in q
                .chunks_mut(CHUNK)
                .zip(p.chunks_mut(CHUNK))
                .zip(rows.step_by(CHUNK))
            {
                let len = q.len();
                as_points([q, p], |points| {
                    self.turn((kernel, &scalars), first..first + len, &mut [points])
                });
            }
            []
        });
    }

    fn step(&self, memory: &mut Memory, step: SplitStep<'_>, y: &[f64], next: &mut [f64]) -> bool {
        let (grid, is_local) = (
            self.grid(),
            !matches!(self.linear.kind, Kind::Dispersion(_)),
        );
        if self.is_wave()
            && is_local
            && grid.wide.is_none()
            && step.h.abs() * (-self.linear.rate([PI; 3])).sqrt() < step.drifting.1
        {
            self.with_spare(y.len() / 2, |force| {
                self.kick_and_drift(step, y, next, force)
            });
        } else if grid.halo.is_some() || matches!(self.linear.kind, Kind::Medium(_)) {
            return false;
        } else if self.is_wave() {
            self.swing(self.identity.recall(memory, Swings::default), step, y, next);
        } else {
            self.revolve(memory, step, y, next);
        }
        true
    }

    fn is_exact(&self) -> bool {
        false
    }

    fn spectral_tail(&self, y: &[f64]) -> f64 {
        match self.linear.kind {
            _ if !self.is_wave() => self.grid().tail_of_amplitude(y),
            // The slope of `q` jumps with the speed.
            Kind::Medium(_) => self.grid().tail_of_wave(0.0, y),
            _ => {
                let mut lowered = y.to_vec();
                self.lift(-1.0, halves_mut(&mut lowered)[0]);
                self.grid().tail_of_wave(
                    self.linear.rate([PI; 3]).abs() / self.grid().stiffness(),
                    &lowered,
                )
            }
        }
    }
}

impl Pde {
    /// A wave's kick.
    fn push(&self, (t, weights): (f64, Kick), y: &mut [f64]) {
        let [q, p] = halves_mut(y);
        self.kernels.kicks[usize::from(weights.gradient != 0.0)].push((t, weights), [q, &[]], p);
    }

    fn kick_and_drift(
        &self,
        SplitStep {
            drifting: (splitting, _),
            t,
            h,
            is_abandoned,
            ..
        }: SplitStep<'_>,
        y: &[f64],
        next: &mut [f64],
        force: &mut [f64],
    ) {
        mix(next, 0.0, [(1.0, y)]);
        let [q, p] = halves_mut(next);
        for stage in (0..splitting.kicks.len()).take_while(|_| !is_abandoned()) {
            let when = (t + splitting.elapsed(stage) * h, splitting.kick(stage, h));
            self.linear.multiply([q, &[]], [force, &mut []]);
            self.add_pull(force);
            self.kernels.kicks[4].push(when, [q, force], p);
            if let Some(drift) = splitting.flows.get(stage) {
                mix(q, 1.0, [(drift * h, p)]);
            }
        }
    }

    fn swing(&self, swings: &mut Swings, step: SplitStep<'_>, y: &[f64], next: &mut [f64]) {
        let (oscillators, kernels, lift) = swings.get_or_insert_with(|| {
            let oscillators =
                Oscillators::new(self.grid().axes(), self.linear.components, |angles| {
                    self.linear.rate(angles)
                });
            let (kernels, lift) = (
                [2, 3].map(|k| self.kernels.kicks[k].arranged(oscillators.layout())),
                oscillators.layout().table(&self.walls.lift),
            );
            (oscillators, kernels, lift)
        });
        let SplitStep {
            splitting,
            t,
            h,
            is_abandoned,
            ..
        } = step;
        let (when, last) = (
            |stage| (t + splitting.elapsed(stage) * h, splitting.kick(stage, h)),
            splitting.flows.len(),
        );
        mix(next, 0.0, [(1.0, y)]);
        if self.exchange == Exchange::Damped {
            // The kicks need `p`, so the whole state goes to and fro.
            for stage in (0..last).take_while(|_| !is_abandoned()) {
                self.push(when(stage), next);
                self.lift(-1.0, halves_mut(next)[0]);
                oscillators.drive(
                    (0.5 * h, &splitting.flows, splitting.twin(stage)),
                    &[],
                    next,
                );
                self.lift(1.0, halves_mut(next)[0]);
            }
            return self.push(when(last), next);
        }
        let kernel = &kernels[usize::from(!splitting.gradients.is_empty())];
        let scalars = Vec::from_iter(
            (0..last)
                .map(when)
                .map(|(t, weights)| kernel.scalars(t, weights)),
        );
        let impulse = |stage: usize, first: usize, fields: &mut [&mut [f64]]| {
            let (mut machine, len) = (kernel.program.machine(&scalars[stage]), fields[0].len());
            for q in fields.iter_mut().filter(|_| !lift.is_empty()) {
                q.iter_mut()
                    .zip(&lift[first..])
                    .for_each(|(q, lift)| *q += lift);
            }
            for (start, end) in (0..len)
                .step_by(CHUNK)
                .map(|start| (start, len.min(start + CHUNK)))
            {
                kernel.run(&mut machine, first + start..first + end, |_, k| {
                    &fields[k][start..]
                });
                fields
                    .iter_mut()
                    .enumerate()
                    .for_each(|(k, q)| q[start..end].copy_from_slice(machine.output(k)));
            }
        };
        self.push(when(0), next);
        self.lift(-1.0, halves_mut(next)[0]);
        oscillators.step(step, &impulse, next);
        self.lift(1.0, halves_mut(next)[0]);
        self.push(when(last), next);
    }

    fn revolve(&self, memory: &mut Memory, step: SplitStep<'_>, y: &[f64], next: &mut [f64]) {
        let (grid, count, scale) = (
            self.grid(),
            self.linear.components,
            self.linear.stencil.coefficients.scale,
        );
        let (phases, kernel, tabulated) = self.identity.recall(memory, || {
            let phases = match self.linear.kind {
                Kind::Dispersion(_) => Phases::new(grid, count, |angles| self.linear.rate(angles)),
                Kind::Rotating(rotation) => Phases::of_laplacian(grid, count, scale, rotation),
                _ => Phases::of_laplacian(grid, count, scale, 0.0),
            };
            let kernel = self.kernels.kicks[0].arranged(phases.layout());
            (phases, kernel, Tabulated::default())
        });
        let SplitStep {
            splitting, t, h, ..
        } = step;
        let scalars = Vec::from_iter((0..splitting.kicks.len()).map(|stage| {
            kernel.scalars(t + splitting.elapsed(stage) * h, splitting.kick(stage, h))
        }));
        if kernel.program.depends_only_on(&WEIGHTS) {
            if std::mem::replace(&mut tabulated.step, h) != h {
                let factors = |scalars: &Vec<f64>| {
                    let mut all =
                        Vec::from_iter((0..count).map(|_| Column::zeros(phases.layout().len())));
                    all.iter_mut()
                        .flat_map(|ones| ones.chunks_mut(2 * lanes()))
                        .for_each(|point| point[..lanes()].fill(1.0));
                    self.turn(
                        (kernel, scalars),
                        0..phases.layout().len() / 2,
                        &mut Vec::from_iter(all.iter_mut().map(|ones| &mut **ones)),
                    );
                    all
                };
                tabulated.factors = scalars[..scalars.len().div_ceil(2)]
                    .iter()
                    .map(factors)
                    .collect();
            }
            let kick = |stage: usize, first: usize, fields: &mut [&mut [f64]]| {
                for (field, factors) in fields
                    .iter_mut()
                    .zip(&tabulated.factors[stage.min(scalars.len() - 1 - stage)])
                {
                    multiply(field, Factors::Own(&factors[first..]));
                }
            };
            return phases.step(step, &kick, halves(y), halves_mut(next));
        }
        let kick = |stage: usize, first: usize, fields: &mut [&mut [f64]]| {
            self.turn(
                (kernel, &scalars[stage]),
                first / 2..(first + fields[0].len()) / 2,
                fields,
            );
        };
        phases.step(step, &kick, halves(y), halves_mut(next));
    }

    /// The kick on some points of each component, which have these `places` in the kernel's tables.
    fn turn(
        &self,
        (kernel, scalars): (&Kernel, &[f64]),
        places: std::ops::Range<usize>,
        fields: &mut [&mut [f64]],
    ) {
        let (mut machine, mut rho, lanes) =
            (kernel.program.machine(scalars), [0.0; 2 * CHUNK], lanes());
        let size = CHUNK.min(rho.len() / fields.len() / lanes * lanes);
        for start in (0..places.len()).step_by(size) {
            let len = size.min(places.len() - start);
            // The last point may be only partly in use.
            let points = 2 * start..2 * (start + len.next_multiple_of(lanes));
            for (rho, field) in rho.chunks_mut(size).zip(&*fields) {
                densities(&field[points.clone()], rho);
            }
            kernel.run(
                &mut machine,
                places.start + start..places.start + start + len,
                |_, k| &rho[k * size..],
            );
            let count = fields.len();
            for (k, field) in fields.iter_mut().enumerate() {
                turn(&mut field[points.clone()], machine.padded_output(k, lanes));
                if self.exchange == Exchange::Damped {
                    amplify(
                        &mut field[points.clone()],
                        machine.padded_output(count, lanes),
                    );
                }
            }
        }
    }
}
