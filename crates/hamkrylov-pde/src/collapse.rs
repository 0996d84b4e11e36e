//! Tells whether the energy of a Schrödinger equation has no lower bound at a given mass.
//!
//! On a grid a minimum always exists, so the question is put to the continuum. In `d` dimensions the
//! narrowed state `λ^(d/2)·u(λx)` has the mass of `u`. Its kinetic energy `K` follows from the modes of
//! `u` with their wave numbers times `λ`, and its local energy `U` from the values of `u` times `λ^(d/2)`.
//! If `-U/K` grows with `λ`, the energy has no lower bound, and if it decays, narrowing does not pay.
//! If it tends to a constant, the nonlinearity is critical, and the mass decides.

use crate::linear_part::SpatialOperator;
use crate::{Axis, Derivatives, Pde};
use hamkrylov_core::internal::{halves, halves_mut};

/// The two values of `λ` that are compared. At these only the leading terms of `K` and `U` count.
const NARROWINGS: [f64; 2] = [1e4, 1e5];
/// `-U/K` counts as constant if it changes by less than this share between them.
const CRITICAL_BAND: f64 = 1e-2;
/// `∫Q²` of the positive solution of `ΔQ - Q + Q^(1 + 4/d) = 0`, for `d` = 1, 2 and 3. It gives the
/// best constant in the Gagliardo-Nirenberg inequality `∫|u|^(2 + 4/d) ≤ (1 + 2/d)·(∫|u|²/∫Q²)^(2/d)·∫|∇u|²`.
const CRITICAL_MASSES: [f64; 3] = [2.720_699_046, 11.700_896_52, 63.783_115_78];
/// A state is as narrow as a cell if its waves turn by this angle a cell, in the root mean square.
const CELL_SCALE_ANGLE: f64 = 0.9;
/// Just above a critical mass the collapse is so weak that the grid stops it sooner: when the waves
/// that turn by more than this angle a cell
const SHORTEST_WAVES_ANGLE: f64 = 0.75 * std::f64::consts::PI;
/// hold more than this share of the mass.
const SHORTEST_WAVES_SHARE: f64 = 1e-7;

/// What kind of minimum on the grid a state is.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Minimum {
    /// The energy has a lower bound.
    Stable,
    /// It has none, but a barrier keeps the state from narrowing.
    Metastable,
    /// It has none, and only the grid keeps the state from narrowing.
    Collapsed,
}

/// Examines a state at which `sign` times the energy is least on the grid.
pub(crate) struct Narrowing<'a> {
    pub system: &'a Pde,
    pub t: f64,
    pub sign: f64,
    pub y: &'a [f64],
}

impl Narrowing<'_> {
    pub fn classify(&self) -> Minimum {
        if self.system.grid().is_lattice || self.dimensions() == 0 {
            return Minimum::Stable;
        }
        let [near, far] = NARROWINGS.map(|lambda| self.attraction(lambda) / self.kinetic(lambda));
        let is_critical = near > 0.0 && (far / near - 1.0).abs() <= CRITICAL_BAND;
        let is_unbounded = match is_critical {
            true => self.best_critical_ratio().unwrap_or(far) > 1.0,
            false => far == f64::INFINITY || far > near.max(0.0),
        };
        if !is_unbounded {
            return Minimum::Stable;
        }
        let is_held_by_grid = match is_critical {
            true => self.has_mean_above(SHORTEST_WAVES_SHARE, |angle| {
                f64::from(angle.abs() > SHORTEST_WAVES_ANGLE)
            }),
            false => self.has_mean_above(CELL_SCALE_ANGLE.powi(2), |angle| angle * angle),
        };
        match is_held_by_grid {
            true => Minimum::Collapsed,
            false => Minimum::Metastable,
        }
    }

    /// Whether, for some component and some axis, the mean over the modes of a function of their
    /// angle exceeds `limit`.
    fn has_mean_above(&self, limit: f64, of_angle: impl Fn(f64) -> f64) -> bool {
        let axes = self.system.grid().axes();
        let mut extended = (0..axes.len()).filter(|axis| axes[*axis].dimensions() > 0);
        let masses = self.mode_sums(|_| 1.0);
        extended.any(|axis| {
            let sums = self.mode_sums(|angles| of_angle(angles[axis]));
            (sums.iter().zip(&masses)).any(|(sum, mass)| *sum > limit * mass)
        })
    }

    fn dimensions(&self) -> usize {
        self.system.grid().axes().iter().map(Axis::dimensions).sum()
    }

    /// `-U`, over the cell volume.
    fn attraction(&self, lambda: f64) -> f64 {
        let compression = lambda.powi(self.dimensions() as i32);
        let narrowed = Vec::from_iter(self.y.iter().map(|y| compression.sqrt() * y));
        let energies = (self.system.terms.iter()).map(|term| term.energy(self.t, &narrowed));
        -self.sign * energies.sum::<f64>() / compression
    }

    /// `K`, over the cell volume. Finite differences would bound it, so it takes exact derivatives.
    fn kinetic(&self, lambda: f64) -> f64 {
        let (principal, grid) = (&self.system.linear.principal, self.system.grid());
        let sums = self.mode_sums(|angles| match &principal.operator {
            SpatialOperator::Dispersion(symbol) => {
                symbol(grid.wave_vector(angles).map(|k| lambda * k))
            }
            _ => {
                let laplacian = Derivatives::Spectral.laplacian(grid.axes(), angles);
                -lambda * lambda * principal.scale() * laplacian
            }
        });
        (0.5 * self.sign * sums.iter().sum::<f64>()).max(f64::MIN_POSITIVE)
    }

    /// The greatest `-U/K` that any state of this mass has under a critical nonlinearity. It is
    /// known for one component and the Laplacian.
    fn best_critical_ratio(&self) -> Option<f64> {
        let (principal, grid) = (&self.system.linear.principal, self.system.grid());
        if principal.components > 1 || !principal.is_differences() {
            return None;
        }
        let ([q, p], power) = (halves(self.y), 2.0 / self.dimensions() as f64);
        let densities = Vec::from_iter(q.iter().zip(p).map(|(q, p)| q * q + p * p));
        let powers = Vec::from_iter(densities.iter().map(|rho| rho.powf(power)));
        let lambda = NARROWINGS[1];
        // The `g` of `V = -g·ρ^(1 + 2/d)`.
        let strength =
            self.attraction(lambda) / (lambda * lambda * grid.weights.dot(&densities, &powers));
        let extended = grid.axes().iter().filter(|axis| axis.dimensions() > 0);
        let volume: f64 = extended.map(|axis| axis.volume(0)).product();
        let mass = volume * grid.weights.dot(self.y, self.y);
        let best = (1.0 + power) * (mass / CRITICAL_MASSES[self.dimensions() - 1]).powf(power);
        Some(strength * best / (0.5 * principal.scale().abs()))
    }

    /// For each component, the sum over its modes of their squares times a function of their angles.
    fn mode_sums(&self, factor: impl Fn([f64; 3]) -> f64) -> Vec<f64> {
        let mut transform = self.system.linear.principal.transform();
        let factors = transform.symbol(|angles| transform.norm() * factor(angles));
        let mut filtered = self.y.to_vec();
        transform.filter(halves_mut(&mut filtered), &factors);
        self.system.component_products(self.y, &filtered)
    }
}
