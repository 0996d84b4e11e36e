//! Splitting: the flows of two parts of the field take turns. The time moves with the linear one.
//!
//! | The system offers | Flow | Kick |
//! |---|---|---|
//! | exact flows | its own, or by Krylov | its own |
//! | a linear part `L` | `exp(τL)` by Krylov | the remainder |
//! | nothing, but its velocities are `p/m` | `q` | `p` |
//! | a separable energy | `q` | `p` |
//! | nothing | the time alone | the field |

use super::coefficients::{general, nystrom, with_gradients};
use super::particles::Particles;
use crate::Cause;
use crate::step::Step;
use crate::work::{ITERATION_SHARE, Iteration, Work};
use hamkrylov_core::internal::{
    Column, Kick, Memory, Request, SplitStep, Splitting, halves, halves_mut, mix, sum,
};
use hamkrylov_core::{Half, Operator, System};

/// From this dimension on, a stage is long enough to look for an interrupt.
const LONG_STAGE: f64 = 1e5;

#[derive(Debug)]
pub(crate) struct Split {
    nystrom: (Splitting, f64),
    with_gradients: Option<Splitting>,
    general: Splitting,
    /// Up to order 4, the commutator that Nyström methods neglect does not matter to the order.
    is_universal: bool,
    memory: Memory,
    particles: Particles,
    vectors: [Column; 3],
}

impl Split {
    pub fn new(order: u32) -> Self {
        Self {
            nystrom: nystrom(order),
            with_gradients: with_gradients(order),
            general: general(order),
            is_universal: order <= 4,
            memory: None,
            particles: Particles::default(),
            vectors: Default::default(),
        }
    }
}

impl Step for Split {
    fn iterates(&self) -> bool {
        true
    }

    fn step(
        &mut self,
        work: &mut Work<'_>,
        (mut t, h): (f64, f64),
        y: &[f64],
        next: &mut [f64],
    ) -> Result<(), Cause> {
        let (system, flows) = (work.system, work.system.flows());
        let splitting = match flows.map(|flows| flows.is_nystrom()) {
            Some(true) => self.with_gradients.as_ref().unwrap_or(&self.nystrom.0),
            Some(false) if self.is_universal => &self.nystrom.0,
            _ => &self.general,
        };
        let is_long = work.interrupt.0.is_some()
            && sum(system.reduction(), [y.len() as f64])[0] >= LONG_STAGE;
        let is_abandoned = &|| is_long && work.interrupt.is_raised(system);
        let step = SplitStep {
            splitting,
            drifting: (&self.nystrom.0, self.nystrom.1),
            t,
            h,
            is_abandoned,
        };
        if flows.is_some_and(|flows| flows.step(&mut self.memory, step, y, next)) {
            return Ok(());
        }
        let linear = flows.map(|flows| flows.free_part()).or(work.linear_part());
        if linear.is_none()
            && self
                .particles
                .step(system, &self.nystrom.0, (t, h), y, next)
        {
            return Ok(());
        }
        let is_partitioned = linear.is_none() && system.is_separable();
        let mut vectors = self.vectors.each_mut().map(|vector| vector.fit(y.len()));
        mix(next, 0.0, [(1.0, y)]);
        for stage in 0..splitting.kicks.len() {
            let weights @ Kick { force, early, .. } = splitting.kick(stage, h);
            match flows {
                Some(flows) => flows.kick(t, weights, next),
                None if is_partitioned => push(work, Half::P, (t, force), next, vectors[0]),
                None => remainder_flow(work, t, [early, force - early], next, &mut vectors)?,
            }
            let Some(&share) = splitting.flows.get(stage) else {
                break;
            };
            match linear {
                Some(linear) => linear_flow(work, linear, share * h, next, &mut vectors)?,
                None if is_partitioned => push(work, Half::Q, (t, share * h), next, vectors[0]),
                None => {}
            }
            t += share * h;
        }
        Ok(())
    }

    fn is_unit_free(&self, system: &dyn System) -> bool {
        system.is_separable() && system.split().is_none()
    }

    fn is_exact(&self, system: &dyn System) -> bool {
        system.flows().is_some_and(|flows| flows.is_exact())
    }
}

/// Moves one half of a separable system's state.
fn push(work: &Work<'_>, half: Half, (t, duration): (f64, f64), y: &mut [f64], field: &mut [f64]) {
    let part = usize::from(half == Half::P);
    work.system.half_field(half, t, y, field);
    mix(halves_mut(y)[part], 1.0, [(duration, halves(field)[part])]);
}

/// `y ← y + τφ₁(τL)(Ly + c)`, so that the tolerance is relative to the change.
fn linear_flow(
    work: &mut Work<'_>,
    linear: &dyn Operator,
    duration: f64,
    y: &mut [f64],
    [slope, change, _]: &mut [&mut [f64]; 3],
) -> Result<(), Cause> {
    linear.apply(y, slope);
    if let Some(flows) = work.system.flows() {
        flows.add_constant(slope);
    }
    let weight = &|_, _, k| if k == 1 { duration } else { 0.0 };
    let request = Request {
        vectors: &[slope],
        times: &[duration],
        order: 1,
        weight,
        floor: work.floor,
    };
    work.evaluate(Some(linear), &request, change)?;
    mix(y, 1.0, [(1.0, change)]);
    Ok(())
}

/// The flow of the remainder at a frozen time. A force that does not change on the way is applied
/// at once. Any other takes the implicit midpoint rule for each part, which keeps the order.
fn remainder_flow(
    work: &Work<'_>,
    t: f64,
    parts: [f64; 2],
    y: &mut [f64],
    [slope, trial, other]: &mut [&mut [f64]; 3],
) -> Result<(), Cause> {
    work.remainder(t, y, slope);
    // The norm of the change of the slope, if it is taken so far along itself.
    let mut follow = |y: &[f64], slope: &mut [f64], duration: f64| {
        mix(trial, 0.0, [(1.0, y), (duration, slope)]);
        work.remainder(t, trial, other);
        mix(slope, -1.0, [(1.0, other)]);
        let change = work.norm(slope);
        slope.copy_from_slice(other);
        change
    };
    if follow(y, slope, 0.5 * (parts[0] + parts[1])) == 0.0 {
        mix(y, 1.0, [(parts[0] + parts[1], slope)]);
        return Ok(());
    }
    for part in parts.into_iter().filter(|part| *part != 0.0) {
        let mut iteration = Iteration::new();
        loop {
            let change = part.abs() * follow(y, slope, 0.5 * part);
            if change <= ITERATION_SHARE * work.allowance(part.abs() * work.norm(slope)) {
                break;
            }
            iteration.push(change)?;
        }
        mix(y, 1.0, [(part, slope)]);
    }
    Ok(())
}
