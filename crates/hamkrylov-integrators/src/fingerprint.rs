//! Notices when a stepper meets another system, or when the caller has changed the same one.
//!
//! A built-in system has an identity. Any other is known by its value at one point.

use hamkrylov_core::Reduction;
use hamkrylov_core::internal::{Column, Dynamics, Identity, mix, noise, norm, sum};

/// A function that repeats its value to this share of it is the same, but for its round-off.
const SAME: f64 = 1e-12;
/// The point lies this far from the state, relative to its size, since a change may not show in a
/// state at rest.
const DISPLACEMENT: f64 = 1e-6;

/// The value of a function at one point.
#[derive(Debug, Default)]
struct Sample {
    point: Column,
    value: Column,
    fresh: Column,
}

impl Sample {
    /// Whether `function` has another value there now. Every rank must ask.
    fn differs(
        &mut self,
        reduction: &dyn Reduction,
        dim: usize,
        function: impl FnOnce(&[f64], &mut [f64]),
    ) -> bool {
        if sum(reduction, [f64::from(self.point.len() != dim)]) != [0.0] {
            return true;
        }
        function(&self.point, self.fresh.fit(dim));
        mix(&mut self.fresh, 1.0, [(-1.0, &self.value)]);
        let change = norm(reduction, &self.fresh);
        change.is_nan() || change > SAME * norm(reduction, &self.value)
    }
}

/// That of a vector field, from the end of one call of a stepper to the start of the next.
#[derive(Debug, Default)]
pub(crate) struct FieldFingerprint {
    /// None before the first step.
    identity: Option<Option<Identity>>,
    /// The time of the sample, if one was taken.
    time: Option<f64>,
    sample: Sample,
}

impl FieldFingerprint {
    /// A system without an identity costs an evaluation, so it is only sampled if that `matters`.
    pub fn take(&mut self, dynamics: &Dynamics<'_>, t: f64, y: &[f64], matters: bool) {
        self.identity = Some(dynamics.facts.identity);
        self.time = (matters && dynamics.facts.identity.is_none()).then_some(t);
        if self.time.is_some() {
            let Sample {
                point,
                value,
                fresh,
            } = &mut self.sample;
            point.fit(y.len()).copy_from_slice(y);
            let part_len = y
                .len()
                .div_ceil(1 + usize::from(dynamics.facts.has_mixed_units));
            for part in point.chunks_mut(part_len) {
                let size = Some(norm(dynamics.reduction(), part)).filter(|size| size.is_normal());
                let reach = DISPLACEMENT * size.unwrap_or(1.0);
                (part.iter_mut().enumerate()).for_each(|(i, x)| *x += reach * noise(3, i));
            }
            fresh.fit(y.len());
            dynamics.rate(t, point, value.fit(y.len()));
        }
    }

    pub fn has_changed(&mut self, dynamics: &Dynamics<'_>) -> bool {
        if self
            .identity
            .is_some_and(|identity| identity != dynamics.facts.identity)
        {
            return true;
        }
        self.time.is_some_and(|t| {
            let rate = |y: &[f64], out: &mut [f64]| dynamics.rate(t, y, out);
            self.sample
                .differs(dynamics.reduction(), dynamics.dim(), rate)
        })
    }
}

/// That of a linear part, for what a scheme derives from that alone.
#[derive(Debug, Default)]
pub(crate) struct LinearFingerprint {
    identity: Option<Identity>,
    sample: Sample,
}

impl LinearFingerprint {
    /// Whether the linear part is another than at the last call.
    pub fn renew(&mut self, dynamics: &Dynamics<'_>) -> bool {
        let identity = dynamics.facts.identity;
        let has_moved = std::mem::replace(&mut self.identity, identity) != identity;
        let (None, Some(split)) = (identity, dynamics.semilinear) else {
            return !std::mem::take(&mut self.sample).point.is_empty() || has_moved;
        };
        let (linear, dim) = (split.linear_part(), dynamics.dim());
        let differs = self
            .sample
            .differs(dynamics.reduction(), dim, |x, out| linear.apply(x, out));
        if differs {
            let Sample {
                point,
                value,
                fresh,
            } = &mut self.sample;
            (point.fit(dim).iter_mut().enumerate()).for_each(|(i, x)| *x = noise(3, i));
            fresh.fit(dim);
            linear.apply(point, value.fit(dim));
        }
        differs
    }
}
