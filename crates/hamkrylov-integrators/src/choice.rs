//! The one place where a stepper is chosen: for Rust, for configs, and so for every front end.

use crate::Scheme;
use crate::frequency::highest_frequency;
use crate::schemes::{Particles, Requirement};
use crate::stiffness::remainder_stiffness;
use crate::units::{self, Scaling};
use hamkrylov_core::internal::{DiagonalForm, Dynamics, EnergyLaw, invalid, norm};
use hamkrylov_core::{Error, Structure};

/// Explicit splitting is stable and accurate up to this `h·ω_max`.
const EXPLICIT_LIMIT: f64 = 3.0;
/// So many iterations of the power method find `ω_max` well enough for that.
const POWER_ITERATIONS: usize = 6;
/// From this `jump_ratio` on, one exponential is cheaper than splitting a constant linear system.
const JUMP_FOR_ONE_EXPONENTIAL: f64 = 1e-2;
/// From this one on, so are the many exponentials of a Runge-Kutta method on any other system.
const JUMP_FOR_RUNGE_KUTTA: f64 = 30.0;
/// From this one on, so is a Rosenbrock method on damped oscillators.
const JUMP_FOR_ROSENBROCK: f64 = 10.0;
/// Up to this stiffness of the remainder over a given step, explicit stages are stable.
const STABLE_STIFFNESS: f64 = 3.0;
/// Where the step is open, so many short explicit steps still cost less than one by Rosenbrock's method.
const AFFORDABLE_STIFFNESS: f64 = 300.0;
/// Such a step would change the state by this share of it,
const CHANGE_PER_STEP: f64 = 0.1;
/// and cover no more than this share of the run.
const LONGEST_SHARE: f64 = 0.01;

/// What the user has said about the stepper.
#[derive(Clone, Copy, Debug)]
pub struct Wishes {
    /// The stepper, if one is named. It may be `auto`.
    pub scheme: Option<Scheme>,
    /// Whether a Krylov method or its dimension is named.
    pub names_method: bool,
    /// Whether to project each step, if that is said.
    pub conserves: Option<bool>,
    /// How long the steps are.
    pub step: StepSize,
    /// How long the run is, or its step if that is not known. It is negative in a run backwards.
    pub duration: f64,
}

/// How long the steps are.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum StepSize {
    /// As the user says.
    Given(f64),
    /// As a search will find.
    Open,
    /// As step-size control will find.
    Controlled,
}

/// The stepper for a problem.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Choice {
    /// The scheme, which is never `auto` once a problem is known.
    pub scheme: Scheme,
    /// Whether each step is projected onto the invariants.
    pub conserves: bool,
    /// The scheme that steps in its place, on a problem without the form that it is made for.
    pub(crate) substitute: Option<Scheme>,
    /// Whether it rests on measurements at one state, rather than on what the problem declares.
    pub(crate) is_measured: bool,
}

/// Chooses the stepper for steps from `y` at `t`, or refuses one that cannot advance the problem.
pub fn choose(wishes: Wishes, dynamics: &Dynamics<'_>, t: f64, y: &[f64]) -> Result<Choice, Error> {
    // A diagonal form is worth more than an embedded error estimate.
    let is_controlled = wishes.step == StepSize::Controlled && dynamics.diagonal.is_none();
    let mut is_measured = false;
    let (scheme, needs_projection) = match wishes.scheme {
        None if is_controlled => (Scheme::Exprb43, false),
        None if wishes.names_method => (krylov_scheme(dynamics), false),
        Some(Scheme::Auto) if is_controlled => (Scheme::Exprb43, true),
        None | Some(Scheme::Auto) => by_capabilities(dynamics, wishes.step).unwrap_or_else(|| {
            is_measured = true;
            let scheme = match dynamics.diagonal {
                Some(form) => by_stiffness((dynamics, form), wishes, t, y),
                None => by_measurement(dynamics, (t, wishes.step), y),
            };
            (scheme, true)
        }),
        Some(named) => (named, false),
    };
    let refusal = |instead: &str| Err(invalid("the stepper", scheme.name(), instead));
    let substitute = match scheme.requirement() {
        // A named method may have no error control, so its steps must not pass for exact. On a
        // linear problem these two schemes make the same step.
        _ if scheme == Scheme::ExpEuler && wishes.names_method && dynamics.facts.is_affine() => {
            Some(Scheme::Exprb2)
        }
        requirement if requirement.is_met_by(dynamics) => None,
        Requirement::Separable => {
            return refusal(
                "an exponential one: this energy is not separable as T(p) + V(q), or there is damping",
            );
        }
        Requirement::Hamiltonian if !dynamics.facts.is_canonical => {
            return refusal(
                "another, such as exp-avf4, where the state is not made of conjugate pairs, as for named fields or on a radial axis",
            );
        }
        Requirement::Hamiltonian => {
            return refusal(
                "another, such as exprb43, for a system with damping, which is not Hamiltonian",
            );
        }
        _ => Some(Scheme::Exprb43),
    };
    let has_conserved_quantity = dynamics.invariant_count() > 0
        || dynamics.energy.is_some() && dynamics.facts.energy_law == EnergyLaw::Conservative;
    Ok(Choice {
        scheme,
        conserves: wishes
            .conserves
            .unwrap_or(needs_projection && has_conserved_quantity),
        substitute,
        is_measured,
    })
}

/// A scheme that has a use for a named Krylov method, which the choice of `auto` may not have.
fn krylov_scheme(dynamics: &Dynamics<'_>) -> Scheme {
    let suits = |scheme: &Scheme| scheme.requirement().is_met_by(dynamics);
    let preferred = [Scheme::Magnus4, Scheme::ExpAvf].into_iter().find(suits);
    preferred.unwrap_or(Scheme::ExpRk4)
}

/// The scheme for a problem that offers enough, and whether that needs a projection to conserve.
fn by_capabilities(dynamics: &Dynamics<'_>, step: StepSize) -> Option<(Scheme, bool)> {
    if step == StepSize::Open
        && let Some(scheme) = on_whole_linear_part(dynamics)
    {
        return Some((scheme, true));
    }
    if let Some(parts) = dynamics.splittable
        && !parts.facts().has_mixed_kicks
    {
        let is_nystrom = parts.facts().is_nystrom;
        return Some((
            if is_nystrom {
                Scheme::Split6
            } else {
                Scheme::Split4
            },
            true,
        ));
    }
    if let Some(system) = dynamics.second_order {
        return Some((
            if system.has_few_modes() {
                Scheme::Modal
            } else {
                Scheme::Gauss6
            },
            false,
        ));
    }
    if dynamics.unitary.is_some() {
        return Some((Scheme::Magnus4, dynamics.facts.is_autonomous));
    }
    if dynamics.diagonal.is_some() {
        return (dynamics.facts.is_affine()).then_some((Scheme::ExpEuler, true));
    }
    // It asks for the remainder four times a step, and for nothing else.
    dynamics.semilinear.map(|_| (Scheme::ExpRk4, true))
}

/// An exponential scheme, where that reaches an accuracy in far fewer steps than the usual choice.
fn on_whole_linear_part(dynamics: &Dynamics<'_>) -> Option<Scheme> {
    let has_own_exponential = dynamics.second_order.is_some() || dynamics.unitary.is_some();
    if has_own_exponential || dynamics.semilinear.is_none() {
        return None;
    }
    let is_affine = dynamics.facts.is_affine();
    let Some(parts) = dynamics.splittable else {
        return is_affine.then_some(Scheme::ExpEuler);
    };
    // Damping a momentum does not commute with a fast oscillation, as damping a phase does. So it
    // has to be part of the exponential, which takes the Jacobian.
    let damps_momenta = dynamics.facts.energy_law == EnergyLaw::Dissipative
        && parts.linear_part().structure() != Structure::Unitary;
    if damps_momenta {
        return (parts.jump_ratio() >= JUMP_FOR_ROSENBROCK).then_some(Scheme::Exprb43);
    }
    if !is_affine {
        return (parts.jump_ratio() >= JUMP_FOR_RUNGE_KUTTA).then_some(Scheme::ExpRk4);
    }
    // Without a transform, splitting would take the same exponential, but not know it to be exact.
    let is_one_krylov_flow = parts.facts().parts_commute && !parts.facts().has_transform;
    (is_one_krylov_flow || parts.jump_ratio() >= JUMP_FOR_ONE_EXPONENTIAL)
        .then_some(Scheme::ExpEuler)
}

/// Explicit stages in a diagonal form, unless the remainder is too stiff for them.
fn by_stiffness(
    (dynamics, form): (&Dynamics<'_>, &dyn DiagonalForm),
    wishes: Wishes,
    t: f64,
    y: &[f64],
) -> Scheme {
    let natural_step = || {
        let mut rate = vec![0.0; y.len()];
        dynamics.rate(t, y, &mut rate);
        let [size, speed] = [y, &rate].map(|vector| norm(dynamics.reduction(), vector));
        let longest = LONGEST_SHARE * wishes.duration.abs();
        (longest.min(CHANGE_PER_STEP * size / speed)).copysign(wishes.duration)
    };
    let (h, limit, explicit) = match wishes.step {
        StepSize::Given(h) => (h, STABLE_STIFFNESS, Scheme::ExpAdams),
        StepSize::Open => (natural_step(), AFFORDABLE_STIFFNESS, Scheme::ExpAdams),
        StepSize::Controlled => (natural_step(), AFFORDABLE_STIFFNESS, Scheme::EtdRk4),
    };
    match remainder_stiffness((dynamics, form), (t, h), y) > limit {
        true => Scheme::Exprb43,
        false => explicit,
    }
}

fn by_measurement(dynamics: &Dynamics<'_>, (t, step): (f64, StepSize), y: &[f64]) -> Scheme {
    let has_pairs = dynamics.facts.is_canonical && !y.is_empty() && y.len().is_multiple_of(2);
    let is_explicit =
        has_pairs && (dynamics.separable.is_some() || Particles::are_likely(dynamics, t, y));
    let is_stable = || match step {
        StepSize::Given(h) => h.abs() * jacobian_frequency(dynamics, (t, h), y) <= EXPLICIT_LIMIT,
        // No Krylov method needs fewer evaluations for a period of the fastest mode.
        _ => true,
    };
    match is_explicit && is_stable() {
        true => Scheme::Split6,
        // The Jacobian finds a stiffness that the system has not declared.
        false => Scheme::Exprb43,
    }
}

/// The highest frequency of the Jacobian at `y`, from below.
pub(crate) fn jacobian_frequency(dynamics: &Dynamics<'_>, (t, h): (f64, f64), y: &[f64]) -> f64 {
    let (mut scaling, mut frequency) = (Scaling::default(), f64::NAN);
    let [mut point, mut x, mut image] = [(); 3].map(|()| y.to_vec());
    let units = scaling.units(dynamics, (t, h), y, true).unwrap_or([1.0; 2]);
    units::scale(&mut point, units.map(f64::recip));
    scaling.with_scaled(dynamics, units, |scaled| {
        scaled.with_jacobian(t, &point, &mut Vec::new(), &mut |jacobian| {
            if jacobian.dim() == y.len() {
                let vectors = [&mut x[..], &mut image];
                frequency =
                    highest_frequency(jacobian, scaled.reduction(), POWER_ITERATIONS, vectors);
            }
        });
    });
    frequency
}
