//! The products, factorisations and modes that a structure offers to the steppers.

use super::Mechanical;
use super::matrices::times;
use super::modal_basis::NormalModes;
use super::modes::Modes;
use super::overdamping::Overdamping;
use super::pencil::Analysis;
use super::relaxation::FastRelaxation;
use hamkrylov_core::internal::{
    DirectFlow, EnergyLaw, LinearFlow, Load, ModalBasis, ModalFlow, MomentumScale, Relaxation,
    SecondOrder, ShiftedSolve, VELOCITIES, abandonable, dot, halves, invalid,
};
use hamkrylov_core::{Complex64, Error};
use std::sync::Arc;

/// Up to so many modes, it is worth finding all of them.
const FEW_MODES: usize = 2500;
/// From so many modes on, finding them is long enough to be interrupted.
const MANY_MODES: usize = 300;
/// The dense matrices of more entries would not fit.
const MAX_ENTRIES: usize = 1 << 27;
/// A Krylov method needs about so many products more than the radians of the fastest mode.
const LEAST_PRODUCTS: f64 = 10.0;

impl Mechanical {
    /// The size of the matrix of its modes.
    fn modal_entries(&self) -> usize {
        let modes = self.matrices.inertia.unknowns.len();
        self.matrices.size().saturating_mul(modes)
    }
}

impl SecondOrder for Mechanical {
    fn load(&self) -> &dyn Load {
        &self.load
    }

    fn velocity(&self, p: &[f64]) -> Arc<[f64]> {
        self.matrices.velocity(p)
    }

    fn momentum(&self, v: &[f64]) -> Vec<f64> {
        times(&self.matrices.mass, v)
    }

    fn internal_forces(&self, q: &[f64], p: &[f64], v: &[f64]) -> Vec<[f64; 2]> {
        let (damping, [a, b]) = (&self.matrices.damping, self.matrices.damping.rayleigh);
        let both = Vec::from_iter(q.iter().zip(v).map(|(&q, &v)| [q, v]));
        let mut forces = self.matrices.precise.times(&both);
        for ([force, kv], p) in forces.iter_mut().zip(p) {
            *force += b * *kv + a * p;
        }
        if let Some(matrix) = &damping.matrix {
            (forces.iter_mut().zip(times(matrix, v))).for_each(|([force, _], drag)| *force += drag);
        }
        forces
    }

    fn dissipation(&self, velocities: &[[f64; VELOCITIES]], count: usize) -> [f64; VELOCITIES] {
        let (matrices, [a, b]) = (&self.matrices, self.matrices.damping.rayleigh);
        let springs = if b == 0.0 {
            Vec::new()
        } else {
            matrices.precise.times(velocities)
        };
        let mut forms = [0.0; VELOCITIES];
        for (k, form) in forms[..count].iter_mut().enumerate() {
            let v = Vec::from_iter(velocities.iter().map(|all| all[k]));
            *form = b * springs
                .iter()
                .zip(&v)
                .map(|(all, v)| all[k] * v)
                .sum::<f64>();
            if a != 0.0 {
                *form += a * dot(&v, &times(&matrices.mass, &v));
            }
            if let Some(matrix) = &matrices.damping.matrix {
                *form += dot(&v, &times(matrix, &v));
            }
        }
        forms
    }

    fn factorise(&self, sigma: Complex64) -> Result<Box<dyn ShiftedSolve>, Error> {
        let analysis = self.analysis.get_or_init(|| Analysis::new(&self.matrices));
        let keeps_energy = self.energy_law() == EnergyLaw::Conservative;
        let solver =
            (analysis.as_ref().map_err(Clone::clone)?).solver(&self.matrices, sigma, keeps_energy);
        let needed_by = "a Gauss step of this size";
        Ok(Box::new(solver.ok_or(Error::Singular { needed_by })?))
    }

    fn relaxation(&self, h: f64) -> Option<Box<dyn Relaxation>> {
        match FastRelaxation::new(&self.matrices, h) {
            Some(of_massless) => Some(Box::new(of_massless)),
            None => Some(Box::new(Overdamping::new(&self.matrices, h)?)),
        }
    }

    fn has_few_modes(&self) -> bool {
        self.matrices.is_classical() && self.modal_entries() <= FEW_MODES * FEW_MODES
    }

    fn modes(&self) -> Result<Box<dyn ModalBasis>, Error> {
        let refusal =
            |when: &str| invalid("the stepper", "modal", format!("gauss4 or gauss6 {when}"));
        if !self.matrices.is_classical() {
            return Err(refusal(
                "where the damping couples the modes, or acts on massless unknowns",
            ));
        }
        if self.modal_entries() > MAX_ENTRIES {
            return Err(refusal("for so many unknowns"));
        }
        let modes = self.modes.get_or_init(|| {
            let matrices = self.matrices.clone();
            let is_long = matrices.inertia.unknowns.len() >= MANY_MODES;
            abandonable(is_long, move || Modes::of(&matrices).map(Arc::new))
        });
        let modes = modes
            .clone()
            .ok_or_else(|| refusal("where the modes cannot be found"))?;
        Ok(Box::new(NormalModes::new(self.matrices.clone(), modes)))
    }
}

impl DirectFlow for Mechanical {
    fn is_faster(&self, h: f64) -> bool {
        let products = h.abs() * self.matrices.highest_eigenvalue.sqrt() + LEAST_PRODUCTS;
        let krylov_work = products * self.matrices.precise.len() as f64;
        self.has_few_modes() && krylov_work > self.modal_entries() as f64
    }

    fn flow(&self) -> Option<Box<dyn LinearFlow>> {
        Some(Box::new(ModalFlow::new(self.modes().ok()?)))
    }
}

impl MomentumScale for Mechanical {
    fn peak_momentum(&self, y: &[f64]) -> f64 {
        let [q, _] = halves(y);
        let [inertia, force] =
            [&self.matrices.mass, &self.matrices.stiffness].map(|matrix| times(matrix, q));
        let rayleigh_quotient = dot(q, &force) / dot(q, &inertia);
        (rayleigh_quotient * dot(&inertia, &inertia))
            .sqrt()
            .max(0.0)
    }
}
