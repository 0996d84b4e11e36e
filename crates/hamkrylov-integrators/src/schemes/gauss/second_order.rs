//! Gauss collocation for `Mq'' + Cq' + Kq = F(t)`, with one factorisation for each pole of the tableau.
//!
//! For a pole `λ` and `σ = hλ`, the changes `W` of the stages' velocities solve
//! `(M + σC + σ²K)W = σ(F - Kq - Cv - σKv)`, all in the tableau's eigenvectors. Butcher, *On the
//! implementation of implicit Runge-Kutta methods* (1976).

use super::{Collocation, MAX_STAGES};
use hamkrylov_core::internal::{
    Dynamics, EnergyLaw, Relaxation, SecondOrder, ShiftedSolve, Transfer, VELOCITIES, halves,
    halves_mut, mix,
};
use hamkrylov_core::{Complex64, Error};

/// The factors of so many earlier step sizes are kept, as far as they fit in the bytes below.
const MAX_SPARE_SIZES: usize = 8;
const MAX_SPARE_BYTES: usize = 1 << 26;
/// The load at the end of a step is taken this share of the time before it, since it may jump there.
const INSIDE_THE_STEP: f64 = 32.0 * f64::EPSILON;

/// Those of the latest step sizes, the newest last.
#[derive(Default)]
pub(super) struct Factorisations(Vec<Solvers>);

/// What a step of one size solves with.
struct Solvers {
    step: f64,
    /// One for each pole.
    factors: Vec<Box<dyn ShiftedSolve>>,
    relaxation: Option<Box<dyn Relaxation>>,
}

type Problem<'a> = (&'a Dynamics<'a>, &'a dyn SecondOrder);

impl Factorisations {
    fn solvers(
        &mut self,
        (dynamics, system): Problem<'_>,
        rule: &Collocation,
        h: f64,
    ) -> Result<&Solvers, Error> {
        let kept = &mut self.0;
        let solvers = match kept.iter().position(|solvers| solvers.step == h) {
            Some(index) => kept.remove(index),
            None => {
                // Between breakpoints, the companion run needs two sizes in turn.
                let least = usize::from(!dynamics.facts.breakpoints.is_empty());
                let factors = kept.iter().take(1).flat_map(|solvers| &solvers.factors);
                let bytes: usize = factors.map(|factor| factor.bytes()).sum();
                let spare = (MAX_SPARE_BYTES / bytes.max(1)).clamp(least, MAX_SPARE_SIZES);
                kept.drain(..kept.len().saturating_sub(spare));
                let factors = rule
                    .poles
                    .iter()
                    .map(|pole| system.factorise(h * pole.value));
                Solvers {
                    step: h,
                    factors: factors.collect::<Result<_, _>>()?,
                    relaxation: system.relaxation(h),
                }
            }
        };
        kept.push(solvers);
        Ok(&kept[kept.len() - 1])
    }

    /// Returns the exchange of energy, if there is any.
    pub fn step(
        &mut self,
        (dynamics, system): Problem<'_>,
        rule: &Collocation,
        (t, h): (f64, f64),
        y: &[f64],
        next: &mut [f64],
    ) -> Result<Option<Transfer>, Error> {
        let solvers = self.solvers((dynamics, system), rule, h)?;
        let load = system.load();
        let [q, p] = halves(y);
        let v = system.velocity(p);
        let forces = system.internal_forces(q, p, &v);
        let amplitudes = rule.nodes.map(|node| load.amplitude(t + node * h));
        let mut changes = vec![[0.0; MAX_STAGES]; v.len()];
        for (pole, factor) in rule.poles.iter().zip(&solvers.factors) {
            let (sigma, share) = (h * pole.value, pole.left.iter().sum::<Complex64>());
            // A load that holds the structure still must cancel before it is weighed.
            let rises = pole.left.iter().zip(amplitudes);
            let rise: Complex64 = rises.map(|(left, a)| left * (a - amplitudes[0])).sum();
            let mut w =
                Vec::from_iter(load.vector().iter().zip(&forces).map(|(f, [force, kv])| {
                    sigma * (rise * f + share * (amplitudes[0] * f - force - sigma * kv))
                }));
            factor.solve(&mut w);
            for (change, w) in changes.iter_mut().zip(w) {
                (change.iter_mut().zip(pole.right))
                    .for_each(|(change, right)| *change += (right * w).re);
            }
        }

        let combined = |weights: [f64; MAX_STAGES]| {
            let sum =
                |change: &[f64; MAX_STAGES]| (0..MAX_STAGES).map(|i| weights[i] * change[i]).sum();
            Vec::<f64>::from_iter(changes.iter().map(sum))
        };
        let [next_q, next_p] = halves_mut(next);
        mix(next_q, 0.0, [(h, &v), (h, &combined(rule.weights))]);
        mix(next_q, 1.0, [(1.0, q)]);
        mix(
            next_p,
            0.0,
            [(1.0, p), (1.0, &system.momentum(&combined(rule.ends)))],
        );
        if dynamics.facts.energy_law == EnergyLaw::Conservative {
            return Ok(None);
        }
        let mut transfer = transfer(system, rule, (h, amplitudes), &v, &changes);
        if let Some(relaxation) = &solvers.relaxation {
            let mut velocity = combined(std::array::from_fn(|i| rule.ends[i] * rule.nodes[i]));
            mix(&mut velocity, 1.0, [(1.0, &v)]);
            let amplitude = load.amplitude(t + h - INSIDE_THE_STEP * t.abs().max(h));
            let force = Vec::from_iter(load.vector().iter().map(|f| amplitude * f));
            let more = relaxation.apply(rule.stages, &force, &velocity, next);
            transfer.supplied += more.supplied;
            transfer.lost += more.lost;
        }
        Ok(Some(transfer))
    }
}

/// By the method's own quadrature, which balances its energy exactly.
fn transfer(
    system: &dyn SecondOrder,
    rule: &Collocation,
    (h, amplitudes): (f64, [f64; MAX_STAGES]),
    v: &[f64],
    changes: &[[f64; MAX_STAGES]],
) -> Transfer {
    let at_stages = |(v, [a, b, c]): (&f64, &[f64; MAX_STAGES])| [v + a, v + b, v + c, 0.0];
    let velocities = Vec::<[f64; VELOCITIES]>::from_iter(v.iter().zip(changes).map(at_stages));
    let dissipation = system.dissipation(&velocities, rule.stages);
    let mut transfer = Transfer::default();
    for stage in 0..rule.stages {
        let powers = system
            .load()
            .vector()
            .iter()
            .zip(&velocities)
            .map(|(f, v)| f * v[stage]);
        transfer.supplied += h * rule.weights[stage] * amplitudes[stage] * powers.sum::<f64>();
        transfer.lost += h * rule.weights[stage] * dissipation[stage];
    }
    transfer
}
