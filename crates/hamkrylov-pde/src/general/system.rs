//! The energy and the field of a user's equation.

use super::kernel::Kernel;
use super::linear::Linear;
use super::probe::Probe;
use super::walls::Walls;
use crate::Grid;
use crate::flows::Identity;
use crate::stencil::Family;
use hamkrylov_core::internal::{Column, Exchange, Flows, Kick, dot, halves, halves_mut, mix, sum};
use hamkrylov_core::{Half, Operator, Reduction, Split, System};
use std::sync::{Mutex, OnceLock, PoisonError};

/// A wave or Schrödinger equation of the user's own, made by an [`Equation`](crate::Equation).
///
/// Its energy is that of a [`Wave`](crate::Wave) or a [`Schrodinger`](crate::Schrodinger), summed over
/// the components. Without damping, each of a Schrödinger equation's masses is an invariant.
pub struct Pde {
    pub(super) linear: Linear,
    pub(super) walls: Walls,
    pub(super) kernels: Kernels,
    pub(super) exchange: Exchange,
    pub(super) probes: Vec<Probe>,
    /// Of the observables.
    pub(super) names: Vec<String>,
    /// That of the walls, for each component.
    pub(super) pull: OnceLock<Vec<f64>>,
    pub(super) spare: Mutex<Column>,
    pub(super) identity: Identity,
}

/// All that acts point by point.
pub(super) struct Kernels {
    pub energy: Kernel,
    pub field: Kernel,
    pub damping: Kernel,
    /// With the row and the column of each result.
    pub jacobian: (Kernel, Vec<[usize; 2]>),
    /// `∂U/∂t`, and the loss but for the linear part's share.
    pub power: Kernel,
    /// How much `U` changes by its switches alone, if any depend on the time.
    pub jump: Option<Kernel>,
    /// A wave's new `p`, without and with the gradient term; both again for `p = 0`; and the first
    /// with a linear force. Otherwise one, with each component's angle and then the gain.
    pub kicks: Vec<Kernel>,
    pub integrals: Vec<Kernel>,
}

impl std::fmt::Debug for Pde {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Pde")
            .field("grid", self.grid())
            .finish_non_exhaustive()
    }
}

impl Pde {
    /// The grid.
    pub fn grid(&self) -> &Grid {
        self.linear.grid()
    }

    pub(super) fn mass_names(components: usize) -> &'static [&'static str] {
        match components {
            1 => &["mass"],
            _ => &[
                "mass1", "mass2", "mass3", "mass4", "mass5", "mass6", "mass7", "mass8",
            ][..components],
        }
    }

    pub(super) fn is_wave(&self) -> bool {
        self.linear.family == Family::Wave
    }

    pub(super) fn with_spare<R>(&self, len: usize, visit: impl FnOnce(&mut [f64]) -> R) -> R {
        visit(
            self.spare
                .lock()
                .unwrap_or_else(PoisonError::into_inner)
                .fit(len),
        )
    }

    /// Adds a multiple of the lift to each component.
    pub(super) fn lift(&self, multiple: f64, q: &mut [f64]) {
        for q in q
            .chunks_mut(self.grid().len())
            .filter(|_| !self.walls.lift.is_empty())
        {
            mix(q, 1.0, [(multiple, &self.walls.lift)]);
        }
    }

    /// Calls `visit` with `q` less the lift.
    pub(super) fn lowered<R>(&self, q: &[f64], visit: impl FnOnce(&[f64]) -> R) -> R {
        if self.walls.lift.is_empty() {
            return visit(q);
        }
        self.with_spare(q.len(), |spare| {
            mix(spare, 0.0, [(1.0, q)]);
            self.lift(-1.0, spare);
            visit(spare)
        })
    }

    /// Adds the walls' pull to a force.
    pub(super) fn add_pull(&self, force: &mut [f64]) {
        let pull = self
            .pull
            .get_or_init(|| match self.walls.lift.repeat(self.linear.components) {
                lift if lift.is_empty() => self.walls.force.repeat(self.linear.components),
                lift => self.linear.with_image([&lift, &[]], |[image, _]| {
                    image.iter().map(|force| -force).collect()
                }),
            });
        mix(&mut force[..pull.len()], 1.0, [(1.0, pull)]);
    }

    /// `out ← keep·out +` all of the field but its linear part.
    fn write_remainder(&self, t: f64, y: &[f64], keep: f64, out: &mut [f64]) {
        let [q, p] = halves(y);
        self.kernels
            .field
            .write((t, Kick::default()), [q, p, &[]], keep, out);
        self.add_pull(halves_mut(out)[1]);
    }

    pub(super) fn masses(&self, y: &[f64], out: &mut [f64]) {
        let ([q, p], points) = (halves(y), self.grid().len());
        for (mass, (q, p)) in out.iter_mut().zip(q.chunks(points).zip(p.chunks(points))) {
            *mass = self.grid().cell_volume()
                * sum(self.grid().reduction(), [dot(q, q) + dot(p, p)])[0];
        }
    }

    fn with_damping<R>(&self, t: f64, visit: impl FnOnce(&[f64]) -> R) -> R {
        self.with_spare(self.grid().len(), |damping| {
            self.kernels
                .damping
                .write((t, Kick::default()), [&[]; 3], 0.0, damping);
            visit(damping)
        })
    }
}

impl System for Pde {
    fn dim(&self) -> usize {
        self.linear.dim()
    }

    fn energy(&self, t: f64, y: &[f64]) -> f64 {
        let [q, p] = halves(y);
        let twice = match self.is_wave() {
            true => dot(p, p) + self.lowered(q, |q| self.linear.quadratic_form([q, &[]])),
            false => self.linear.quadratic_form([q, p]),
        };
        let [potential] = self.kernels.energy.sums(&[t], [q, p]);
        let pulled =
            |q: &[f64]| self.walls.energy - dot(&self.walls.force, &q[..self.walls.force.len()]);
        let walls: f64 = q.chunks(self.grid().len()).map(pulled).sum();
        self.cell_volume() * sum(self.reduction(), [0.5 * twice + potential + walls])[0]
    }

    fn gradient(&self, t: f64, y: &[f64], out: &mut [f64]) {
        crate::gradient_from_field(self, t, y, out);
        if self.exchange == Exchange::Damped {
            // The damping is no part of it.
            let ([q, p], [by_q, by_p]) = (halves(y), halves_mut(out));
            self.with_damping(t, |damping| {
                for ((by_q, by_p), ((q, p), gamma)) in by_q
                    .iter_mut()
                    .zip(by_p)
                    .zip(q.iter().zip(p).zip(damping.iter().cycle()))
                {
                    (*by_q, *by_p) = (
                        *by_q - gamma * p,
                        *by_p + if self.is_wave() { 0.0 } else { gamma * q },
                    );
                }
            });
        }
    }

    fn field(&self, t: f64, y: &[f64], out: &mut [f64]) {
        self.linear_part().apply(y, out);
        self.write_remainder(t, y, 1.0, out);
    }

    fn cell_volume(&self) -> f64 {
        self.grid().cell_volume()
    }

    fn is_autonomous(&self) -> bool {
        self.exchange == Exchange::Unknown
    }

    fn with_jacobian(
        &self,
        t: f64,
        y: &[f64],
        scratch: &mut Vec<f64>,
        visit: &mut dyn FnMut(&dyn Operator),
    ) {
        self.linearize(t, y, scratch, visit);
    }

    fn split(&self) -> Option<&dyn Split> {
        Some(self)
    }

    fn flows(&self) -> Option<&dyn Flows> {
        Some(self)
    }

    fn is_separable(&self) -> bool {
        self.is_wave() && self.exchange != Exchange::Damped
    }

    fn half_field(&self, half: Half, t: f64, y: &[f64], out: &mut [f64]) {
        match half {
            Half::Q if self.is_wave() => mix(halves_mut(out)[0], 0.0, [(1.0, halves(y)[1])]),
            _ => self.field(t, y, out),
        }
    }

    fn invariant_names(&self) -> &[&str] {
        if self.is_wave() || self.exchange == Exchange::Damped {
            &[]
        } else {
            Self::mass_names(self.linear.components)
        }
    }

    fn invariants(&self, _t: f64, y: &[f64], out: &mut [f64]) {
        self.masses(y, out);
    }

    fn invariant_gradient(&self, index: usize, _t: f64, y: &[f64], out: &mut [f64]) -> bool {
        for (field, (out, y)) in out
            .chunks_mut(self.grid().len())
            .zip(y.chunks(self.grid().len()))
            .enumerate()
        {
            mix(
                out,
                0.0,
                [(2.0 * f64::from(field % self.linear.components == index), y)],
            );
        }
        true
    }

    fn observable_names(&self) -> &[String] {
        &self.names
    }

    fn observables(&self, t: f64, y: &[f64], out: &mut [f64]) {
        let probed = if self.is_wave() { halves(y)[0] } else { y }.chunks(self.grid().len());
        let (masses, rest) = out.split_at_mut(
            out.len() - self.kernels.integrals.len() - self.probes.len() * probed.len(),
        );
        self.masses(y, masses);
        let integrals = self
            .kernels
            .integrals
            .iter()
            .map(|kernel| self.cell_volume() * kernel.sums::<1>(&[t], halves(y))[0]);
        let readings = self
            .probes
            .iter()
            .flat_map(|probe| probed.clone().map(|field| probe.read(field)));
        rest.iter_mut()
            .zip(integrals.chain(readings))
            .for_each(|(out, value)| *out = value);
        self.reduction().sum(rest);
    }

    fn exchange(&self) -> Exchange {
        self.exchange
    }

    fn power(&self, t: f64, _interval: f64, y: &[f64]) -> [f64; 2] {
        let [work, mut loss] = self.kernels.power.sums(&[t], halves(y));
        if !self.is_wave() && self.exchange == Exchange::Damped {
            let weighted = |u: &[f64], image: &[f64], damping: &[f64]| {
                let fields = u.chunks(damping.len()).zip(image.chunks(damping.len()));
                fields
                    .map(|(u, image)| {
                        u.iter()
                            .zip(image)
                            .zip(damping)
                            .map(|((u, image), gamma)| gamma * u * image)
                            .sum::<f64>()
                    })
                    .sum::<f64>()
            };
            let [q, p] = halves(y);
            loss -= self.with_damping(t, |damping| {
                self.linear.with_image([q, p], |[re, im]| {
                    weighted(q, re, damping) + weighted(p, im, damping)
                })
            });
        }
        sum(self.reduction(), [work, loss]).map(|rate| self.cell_volume() * rate)
    }

    fn jump(&self, [from, to]: [f64; 2], y: &[f64]) -> f64 {
        let Some(kernel) = &self.kernels.jump else {
            return 0.0;
        };
        self.cell_volume()
            * sum(
                self.reduction(),
                kernel.sums::<1>(&[from.midpoint(to), from, to], halves(y)),
            )[0]
    }

    fn reduction(&self) -> &dyn Reduction {
        self.grid().reduction()
    }
}

impl Split for Pde {
    fn linear_part(&self) -> &dyn Operator {
        self.linear.fastest_operator()
    }

    fn remainder(&self, t: f64, y: &[f64], out: &mut [f64]) {
        self.write_remainder(t, y, 0.0, out);
    }
}
