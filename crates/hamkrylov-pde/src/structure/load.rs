//! The load `a(t)·f` of a structure, condensed onto the unknowns that are not elastic.

use super::matrices::{Matrices, times};
use crate::Amplitude;
use hamkrylov_core::internal::{self, dot, halves_mut, mix};

#[derive(Debug, Default)]
pub(super) struct Load {
    /// `f`, as it was given.
    pub given: Vec<f64>,
    /// Whether it is not zero.
    pub is_present: bool,
    pub amplitude: Option<Amplitude>,
    /// The condensed `f`.
    pub force: Vec<f64>,
    /// How far `f` moves the elastic unknowns while all others are held.
    pub deflection: Vec<f64>,
    /// Its part of the state's rate.
    pub rate: Vec<f64>,
}

impl Load {
    /// Derives the rest from `given`.
    pub fn condense(&mut self, matrices: &Matrices) {
        self.is_present = self.given.iter().any(|f| *f != 0.0);
        (self.force, self.deflection) = (self.given.clone(), vec![0.0; self.given.len()]);
        matrices.elastic.solve(&self.given, &mut self.deflection);
        mix(
            &mut self.force,
            1.0,
            [(-1.0, &times(&matrices.stiffness, &self.deflection))],
        );
        matrices.elastic.clear(&mut self.force);
        self.rate = [vec![0.0; self.force.len()], self.force.clone()].concat();
        matrices.complete_rate(halves_mut(&mut self.rate));
    }

    pub fn at(&self, t: f64) -> f64 {
        self.amplitude
            .as_ref()
            .map_or(1.0, |amplitude| amplitude.at(t))
    }

    /// The mean of `fᵀq` while the amplitude changes about this middle value.
    pub fn travel(&self, amplitude: f64, q: &[f64]) -> f64 {
        dot(&self.force, q) + amplitude * dot(&self.given, &self.deflection)
    }

    /// Its part of the energy.
    pub fn energy(&self, t: f64, q: &[f64]) -> f64 {
        let amplitude = self.at(t);
        -amplitude * self.travel(0.5 * amplitude, q)
    }
}

impl internal::Load for Load {
    fn vector(&self) -> &[f64] {
        &self.force
    }

    fn amplitude(&self, t: f64) -> f64 {
        self.at(t)
    }

    fn is_piecewise_linear(&self) -> bool {
        self.amplitude.as_ref().is_none_or(Amplitude::is_table)
    }
}
