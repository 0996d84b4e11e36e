//! What `auto` stands for.

use crate::Scheme;
use crate::schemes::Particles;
use crate::units::{self, Buffers};
use hamkrylov_core::System;
use hamkrylov_core::internal::{mix, noise, norm};

/// Explicit splitting is stable and accurate up to this `h·ω_max`.
const EXPLICIT_LIMIT: f64 = 3.0;
/// Of two products each.
const POWER_STEPS: usize = 6;

impl Scheme {
    /// The scheme itself, or the one that `auto` stands for in a step `(t, h)` from `y`, with whether
    /// that needs a projection. A step that is still to be found is 0, and one under control is none.
    #[doc(hidden)]
    pub fn choose(self, system: &dyn System, span: Option<(f64, f64)>, y: &[f64]) -> (Self, bool) {
        match (self, span) {
            (Self::Auto, Some(span)) => {
                by_kind(system).unwrap_or_else(|| (by_probing(system, span, y), true))
            }
            (Self::Auto, None) => (Self::Exprb43, true),
            (named, _) => (named, false),
        }
    }
}

/// The choice for a system that says enough of itself.
pub(crate) fn by_kind(system: &dyn System) -> Option<(Scheme, bool)> {
    Some(match (system.flows(), system.as_vibrating()) {
        (Some(flows), _) => (
            if flows.is_nystrom() {
                Scheme::Split6
            } else {
                Scheme::Split4
            },
            true,
        ),
        (_, Some(structure)) => (
            if structure.has_modes() {
                Scheme::Modal
            } else {
                Scheme::Gauss6
            },
            false,
        ),
        _ if system.as_driven().is_some() => (Scheme::Magnus4, system.is_autonomous()),
        // It asks for the remainder four times a step, and for nothing else.
        _ => system.split().map(|_| (Scheme::ExpRk4, true))?,
    })
}

fn by_probing(system: &dyn System, (t, h): (f64, f64), y: &[f64]) -> Scheme {
    if y.is_empty() || y.len() % 2 == 1 {
        return Scheme::Exprb43;
    }
    let is_explicit = system.is_separable() || Particles::are_likely(system, t, y);
    // Where the step is free, no Krylov method needs fewer evaluations for a turn of the fastest mode.
    match is_explicit
        && (h == 0.0 || h.abs() * highest_frequency(system, (t, h), y) <= EXPLICIT_LIMIT)
    {
        true => Scheme::Split6,
        // The Jacobian finds a stiffness that the system has not declared.
        false => Scheme::Exprb43,
    }
}

/// By the power method.
fn highest_frequency(system: &dyn System, (t, h): (f64, f64), y: &[f64]) -> f64 {
    let (mut buffers, mut point, mut square) = (Buffers::default(), y.to_vec(), f64::NAN);
    let units = buffers.units(system, (t, h), y, true).unwrap_or([1.0; 2]);
    units::scale(&mut point, units.map(f64::recip));
    buffers.with_scaled(system, units, |system| {
        system.with_jacobian(t, &point, &mut Vec::new(), &mut |jacobian| {
            let (mut x, mut image) = (
                Vec::from_iter((0..y.len()).map(|i| noise(8, i))),
                y.to_vec(),
            );
            for _ in (0..POWER_STEPS).filter(|_| jacobian.dim() == y.len()) {
                jacobian.apply(&x, &mut image);
                jacobian.apply(&image, &mut x);
                square = norm(system.reduction(), &x);
                mix(&mut x, square.max(f64::MIN_POSITIVE).recip(), []);
            }
        });
    });
    square.sqrt()
}
