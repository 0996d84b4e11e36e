//! Undamped linear structures.

use hamkrylov_core::internal::{Exchange, check_finite, check_length, dot, invalid, mix};
use hamkrylov_core::{Error, Half, Operator, SparseOperator, Split, Structure, System};
use std::sync::{Mutex, PoisonError};

type Amplitude = dyn Fn(f64) -> f64 + Send + Sync;

/// `Mq'' + Kq = a(t)·f`, with the momentum `p = Mq'` and the energy `pᵀM⁻¹p/2 + qᵀKq/2 - a·fᵀq`.
pub struct Mechanical {
    matrices: Matrices,
    force: Vec<f64>,
    amplitude: Option<Box<Amplitude>>,
    scratch: Mutex<Vec<f64>>,
}

/// `[0 M⁻¹; -K 0]`.
#[derive(Debug)]
struct Matrices {
    mass: SparseOperator,
    /// The inverse of a lumped mass matrix; otherwise its factorisation serves.
    inverse_mass: Option<SparseOperator>,
    stiffness: SparseOperator,
}

impl std::fmt::Debug for Mechanical {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Mechanical")
            .field("dim", &self.dim())
            .finish_non_exhaustive()
    }
}

impl Mechanical {
    /// With `f = 0`. Both matrices are symmetric, and `M` is positive definite.
    pub fn new(mass: SparseOperator, stiffness: SparseOperator) -> Result<Self, Error> {
        let (size, entries) = (stiffness.dim(), mass.triplets());
        check_length("a row of the mass matrix", mass.dim(), size)?;
        check_symmetric("the asymmetry of the mass matrix", size, &entries)?;
        check_symmetric(
            "the asymmetry of the stiffness matrix",
            size,
            &stiffness.triplets(),
        )?;
        let positive = entries
            .iter()
            .filter(|&&(i, j, mass)| i == j && mass > 0.0)
            .count();
        if positive < size {
            return Err(invalid(
                "the number of masses that are not positive",
                size - positive,
                "0",
            ));
        }
        let inverse_mass = if entries.len() == size {
            let inverses = entries.iter().map(|&(i, j, mass)| (i, j, mass.recip()));
            Some(SparseOperator::from_triplets(size, inverses)?)
        } else {
            let singular = |_| invalid("the mass matrix", format_args!("singular"), "definite");
            mass.solve(&mut vec![1.0; size]).map_err(singular)?;
            None
        };
        Ok(Self {
            matrices: Matrices {
                mass,
                inverse_mass,
                stiffness,
            },
            force: vec![0.0; size],
            amplitude: None,
            scratch: vec![0.0; 2 * size].into(),
        })
    }

    /// Sets `f`.
    pub fn with_force(self, force: &[f64]) -> Result<Self, Error> {
        check_length("the force", force.len(), self.force.len())?;
        check_finite("the force", force)?;
        Ok(Self {
            force: force.to_vec(),
            ..self
        })
    }

    /// Sets `a(t)`, which is 1 otherwise.
    pub fn with_amplitude(self, amplitude: impl Fn(f64) -> f64 + Send + Sync + 'static) -> Self {
        Self {
            amplitude: Some(Box::new(amplitude)),
            ..self
        }
    }

    /// The state `[q; Mv]` for positions `q` and velocities `v`.
    pub fn state(&self, positions: &[f64], velocities: &[f64]) -> Result<Vec<f64>, Error> {
        check_length("the positions", positions.len(), self.force.len())?;
        check_length("the velocities", velocities.len(), self.force.len())?;
        let mut state = positions.repeat(2);
        self.matrices
            .mass
            .apply(velocities, &mut state[positions.len()..]);
        Ok(state)
    }

    fn amplitude(&self, t: f64) -> f64 {
        self.amplitude
            .as_ref()
            .map_or(1.0, |amplitude| amplitude(t))
    }
}

/// `A` is symmetric exactly if `[0 0; A 0]` is Hamiltonian.
fn check_symmetric(
    what: &'static str,
    size: usize,
    a: &[(usize, usize, f64)],
) -> Result<(), Error> {
    let lower = a.iter().map(|&(i, j, value)| (size + i, j, value));
    match SparseOperator::from_triplets(2 * size, lower)?.structure() {
        Structure::General(defect) => Err(invalid(what, format_args!("{defect:.1e}"), "round-off")),
        _ => Ok(()),
    }
}

impl Matrices {
    fn velocity(&self, p: &[f64], out: &mut [f64]) {
        if let Some(inverse) = &self.inverse_mass {
            return inverse.apply(p, out);
        }
        out.copy_from_slice(p);
        if self.mass.solve(out).is_err() {
            out.fill(f64::NAN);
        }
    }
}

impl Operator for Matrices {
    fn dim(&self) -> usize {
        2 * self.mass.dim()
    }

    fn apply(&self, x: &[f64], y: &mut [f64]) {
        let ((q, p), (dq, dp)) = (x.split_at(x.len() / 2), y.split_at_mut(x.len() / 2));
        self.velocity(p, dq);
        self.stiffness.apply(q, dp);
        mix(dp, -1.0, []);
    }

    fn structure(&self) -> Structure {
        Structure::Hamiltonian
    }

    fn solve(&self, x: &mut [f64]) -> Result<(), Error> {
        let (q, p) = x.split_at_mut(x.len() / 2);
        self.stiffness.solve(p)?;
        let velocity = q.to_vec();
        mix(q, 0.0, [(-1.0, p)]);
        self.mass.apply(&velocity, p);
        Ok(())
    }
}

impl System for Mechanical {
    fn dim(&self) -> usize {
        self.matrices.dim()
    }

    fn energy(&self, t: f64, y: &[f64]) -> f64 {
        let mut image = self.scratch.lock().unwrap_or_else(PoisonError::into_inner);
        self.matrices.apply(y, &mut image);
        let ((q, p), (dq, dp)) = (y.split_at(y.len() / 2), image.split_at(y.len() / 2));
        0.5 * (dot(p, dq) - dot(q, dp)) - self.amplitude(t) * dot(&self.force, q)
    }

    fn gradient(&self, t: f64, y: &[f64], out: &mut [f64]) {
        crate::gradient_from_field(self, t, y, out);
    }

    fn field(&self, t: f64, y: &[f64], out: &mut [f64]) {
        self.half_field(Half::Q, t, y, out);
        self.half_field(Half::P, t, y, out);
    }

    fn is_autonomous(&self) -> bool {
        self.amplitude.is_none()
    }

    fn exchange(&self) -> Exchange {
        if self.is_autonomous() {
            Exchange::Unknown
        } else {
            Exchange::Driven
        }
    }

    fn power(&self, t: f64, interval: f64, y: &[f64]) -> [f64; 2] {
        let slope =
            (self.amplitude(t + 0.5 * interval) - self.amplitude(t - 0.5 * interval)) / interval;
        [-slope * dot(&self.force, &y[..y.len() / 2]), 0.0]
    }

    fn with_jacobian(
        &self,
        _: f64,
        _: &[f64],
        _: &mut Vec<f64>,
        visit: &mut dyn FnMut(&dyn Operator),
    ) {
        visit(&self.matrices);
    }

    fn split(&self) -> Option<&dyn Split> {
        Some(self)
    }

    fn is_separable(&self) -> bool {
        true
    }

    fn half_field(&self, half: Half, t: f64, y: &[f64], out: &mut [f64]) {
        let ((q, p), (dq, dp)) = (y.split_at(y.len() / 2), out.split_at_mut(y.len() / 2));
        match half {
            Half::Q => self.matrices.velocity(p, dq),
            Half::P => {
                self.matrices.stiffness.apply(q, dp);
                mix(dp, -1.0, [(self.amplitude(t), &self.force)]);
            }
        }
    }
}

impl Split for Mechanical {
    fn linear_part(&self) -> &dyn Operator {
        &self.matrices
    }

    fn remainder(&self, t: f64, _y: &[f64], out: &mut [f64]) {
        let (dq, dp) = out.split_at_mut(self.force.len());
        dq.fill(0.0);
        mix(dp, 0.0, [(self.amplitude(t), &self.force)]);
    }

    fn mean_remainder(&self, t: f64, y: &[f64], _step: &[f64], out: &mut [f64]) -> bool {
        self.remainder(t, y, out);
        true
    }
}
