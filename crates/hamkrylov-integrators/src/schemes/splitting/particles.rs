//! Splitting for particles, whose velocities are `p/m`, at one evaluation of the field a stage.
//!
//! An evaluation for the force gives the velocities too. The first of a step shows the masses, and
//! each later one proves that the drift before it was right. So no system has to declare them.

use hamkrylov_core::internal::{
    Column, Dynamics, Stage, halves, halves_mut, mix, noise, norm, sum,
};

/// `p/m` and `p·(1/m)` differ by less than this.
const ROUND_OFF: f64 = 8.0 * f64::EPSILON;
/// The second point of a trial lies this share of the positions from the first.
const DISPLACEMENT: f64 = 1e-6;

#[derive(Debug, Default)]
pub(crate) struct Particles {
    inverse_masses: Column,
    field: Column,
}

impl Particles {
    /// Whether the velocities are `p/m` at two points near `y`.
    pub fn are_likely(dynamics: &Dynamics<'_>, t: f64, y: &[f64]) -> bool {
        let (mut this, mut point) = (Self::default(), y.to_vec());
        this.find_masses(dynamics, t, &mut point);
        let typical = norm(dynamics.reduction(), halves(y)[0]);
        let [q, p] = halves_mut(&mut point);
        for (i, q) in q.iter_mut().enumerate() {
            *q += DISPLACEMENT * typical * noise(1, i);
        }
        for (i, p) in p.iter_mut().enumerate() {
            *p *= 0.75 + 0.25 * noise(2, i);
        }
        this.evaluate(dynamics, t, &point)
    }

    /// Finds the masses, and the force at `y`. Momenta of zero are replaced for that.
    fn find_masses(&mut self, dynamics: &Dynamics<'_>, t: f64, y: &mut [f64]) {
        let p = halves_mut(y).into_iter().next_back().unwrap_or_default();
        let typical = Some(norm(dynamics.reduction(), p))
            .filter(|size| size.is_normal())
            .unwrap_or(1.0);
        for p in p.iter_mut().filter(|p| p.abs() <= f64::EPSILON * typical) {
            *p = typical;
        }
        dynamics.rate(t, y, self.field.fit(y.len()));
        let pairs = halves(&self.field)[0].iter().zip(halves(y)[1]);
        for (inverse, (v, p)) in self.inverse_masses.fit(y.len() / 2).iter_mut().zip(pairs) {
            *inverse = v / p;
        }
    }

    /// Finds the force, and whether the velocities are still `p/m`.
    fn evaluate(&mut self, dynamics: &Dynamics<'_>, t: f64, y: &[f64]) -> bool {
        dynamics.rate(t, y, &mut self.field);
        let each = halves(&self.field)[0]
            .iter()
            .zip(halves(y)[1])
            .zip(&*self.inverse_masses);
        let holds = each.fold(true, |all, ((v, p), inverse)| {
            all & ((v - p * inverse).abs() <= ROUND_OFF * v.abs() + f64::MIN_POSITIVE)
        });
        sum(dynamics.reduction(), [f64::from(!holds)]) == [0.0]
    }

    /// One step of a Nyström method. False if the system is of another kind.
    pub fn step(
        &mut self,
        dynamics: &Dynamics<'_>,
        stages: impl Iterator<Item = (f64, Stage)>,
        y: &[f64],
        next: &mut [f64],
    ) -> bool {
        for (index, (t, Stage { kick, flow })) in stages.enumerate() {
            if index == 0 {
                next.copy_from_slice(y);
                self.find_masses(dynamics, t, next);
                next.copy_from_slice(y);
            } else if !self.evaluate(dynamics, t, next) {
                return false;
            }
            let [q, p] = halves_mut(next);
            mix(p, 1.0, [(kick.duration, halves(&self.field)[1])]);
            for ((q, p), inverse) in q.iter_mut().zip(&*p).zip(&*self.inverse_masses) {
                *q += flow * p * inverse;
            }
        }
        true
    }
}
