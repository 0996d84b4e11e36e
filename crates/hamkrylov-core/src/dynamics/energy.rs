//! The energy of a problem, and its other invariants.

/// An energy `E(t, y)`.
pub trait Energy {
    /// `E(t, y)`, summed over the ranks.
    fn value(&self, t: f64, y: &[f64]) -> f64;

    /// Overwrites `out` with `∇E`, divided by the cell volume.
    fn gradient(&self, t: f64, y: &[f64], out: &mut [f64]);

    /// The weight of one entry of the state in the energy and in the invariants.
    fn cell_volume(&self) -> f64;
}

/// Conserved quantities beside the energy.
pub trait Invariants {
    /// How many there are.
    fn count(&self) -> usize;

    /// Overwrites `out` with all of them.
    fn values(&self, t: f64, y: &[f64], out: &mut [f64]);

    /// Overwrites `out` with the gradient of one, divided by the cell volume. False if it is unknown.
    fn gradient(&self, index: usize, t: f64, y: &[f64], out: &mut [f64]) -> bool;
}

/// The rates at which a system gains and loses energy.
#[derive(Clone, Copy, Debug, Default)]
pub struct Power {
    /// `∂E/∂t`.
    pub supplied: f64,
    /// What the damping takes.
    pub lost: f64,
}

/// What a driven or damped system tells the energy balance.
pub trait EnergyExchange {
    /// The rates at a state. A derivative in time may be a difference over `interval`.
    fn power(&self, t: f64, interval: f64, y: &[f64]) -> Power;

    /// The work of the terms that jump between two times, which those rates miss.
    fn work_of_jumps(&self, _times: [f64; 2], _y: &[f64]) -> f64 {
        0.0
    }

    /// The part `-F(t)·q` of the energy, for steppers that integrate the work `∫ F·q' dt` themselves.
    fn energy_of_load(&self, _t: f64, _y: &[f64]) -> f64 {
        0.0
    }
}
