//! Compares a config with that of the trajectory which it resumes.

use crate::error::Fault;
use crate::fields::{Difference, Role};
use crate::scope::value;
use crate::table::Fields;
use crate::values::Name;
use hamkrylov_integrators::Scheme;

impl Fields {
    /// The resolved config of a run that goes on from `time`. What these fields leave out is
    /// `stored`'s; only the future and the work limit may change.
    pub fn continuing(&self, stored: &Self, time: f64) -> Result<Self, Fault> {
        let mut merged = self
            .clone()
            .or(stored.clone().without(|row| self.replaces(row)));
        // The trajectory holds what `auto` and `accuracy` have found.
        if merged.stepper == Some(Name(Scheme::Auto)) {
            merged.stepper = stored.stepper;
        }
        if stored.accuracy.is_some() {
            merged.step.clone_from(&stored.step);
        }
        let direction = (time - value(&stored.t_start).unwrap_or(0.0)).signum();
        let is_past = |other: f64| direction * (time - other) >= 0.0;
        let difference = merged
            .fixed_part(is_past)
            .first_difference(&stored.fixed_part(is_past));
        let Some(Difference { field, own, other }) = difference else {
            return merged.resolve();
        };
        let is_from_points = field == "grid" && self.points.is_some();
        Err(Fault::new(
            if is_from_points { "points" } else { field },
            format!("{own} contradicts the trajectory, where it is {other}"),
        ))
    }

    /// What a resumed run must not change, in a form in which equal meanings compare equal.
    fn fixed_part(&self, is_past: impl Fn(f64) -> bool) -> Self {
        let mut fixed = self
            .clone()
            .or(Self::implied())
            .without(|row| matches!(row.role, Role::MayChangeOnResume | Role::Machine));
        fixed.apply_points();
        fixed
            .output_times
            .get_or_insert_default()
            .retain(|time| is_past(time.0));
        fixed
    }
}
