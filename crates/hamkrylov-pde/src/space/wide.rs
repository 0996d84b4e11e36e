//! Laplacians of higher order.
//!
//! They correct the second differences: by more second differences, which need only
//! the next plane of another rank, or by a transform. So a large mean still adds no noise.

use crate::space::axis::{Axis, Derivatives};
use crate::space::transform::Transform;
use hamkrylov_core::internal::{Column, mix};
use std::sync::{Mutex, PoisonError};

/// `out ← scale·δ²x` along an axis.
pub(crate) type Difference<'a> = dyn Fn(usize, &[f64], f64, &mut [f64]) + 'a;

#[derive(Debug)]
pub(crate) struct Wide {
    pub derivatives: Derivatives,
    /// One for each caller at a time.
    spares: Mutex<Vec<Workspace>>,
}

#[derive(Debug, Default)]
struct Workspace {
    sums: [Column; 2],
    parts: [Column; 2],
    /// For spectral derivatives, with the factor of each mode.
    spectral: Option<(Transform, Column)>,
}

impl Wide {
    pub fn new(derivatives: Derivatives) -> Self {
        Self {
            derivatives,
            spares: Mutex::default(),
        }
    }

    /// Calls `visit` with the Laplacians of one or two fields.
    pub fn with_laplacians<const N: usize, R>(
        &self,
        axes: &[Axis],
        fields: [&[f64]; N],
        difference: &Difference<'_>,
        visit: impl FnOnce([&[f64]; N]) -> R,
    ) -> R {
        let spares = || self.spares.lock().unwrap_or_else(PoisonError::into_inner);
        let mut workspace = spares().pop().unwrap_or_default();
        for column in workspace.sums[..N].iter_mut().chain(&mut workspace.parts) {
            column.fit(fields[0].len());
        }
        let series = self.derivatives.series();
        for k in 0..axes.len() {
            workspace.add_series(axes, k, series.unwrap_or(&[1.0]), &fields, difference);
        }
        if series.is_none() {
            workspace.make_spectral(axes, N);
        }
        let result = visit(std::array::from_fn(|k| &*workspace.sums[k]));
        spares().push(workspace);
        result
    }
}

impl Workspace {
    /// Adds axis `k`'s part: `Σ cⱼδ²ʲ⁺²x`, over the squared spacing.
    fn add_series(
        &mut self,
        axes: &[Axis],
        k: usize,
        series: &[f64],
        fields: &[&[f64]],
        difference: &Difference<'_>,
    ) {
        let [power, next] = &mut self.parts;
        for (x, sum) in fields.iter().zip(&mut self.sums) {
            difference(k, x, axes[k].spacing().powi(-2), power);
            mix(sum, f64::from(k > 0), [(1.0, power)]);
            for &c in &series[1..] {
                difference(k, power, 1.0, next);
                std::mem::swap(power, next);
                mix(sum, 1.0, [(c, power)]);
            }
        }
    }

    /// Turns so many three-point Laplacians into spectral ones.
    fn make_spectral(&mut self, axes: &[Axis], count: usize) {
        let (transform, factors) = self.spectral.get_or_insert_with(|| {
            let transform = Transform::new(axes, false, 1);
            let [mut factors, plain] = [Derivatives::Spectral, Derivatives::Second]
                .map(|kind| transform.symbol(|angles| kind.laplacian(axes, angles)));
            for (factor, plain) in factors.iter_mut().zip(&*plain) {
                *factor = transform.norm() * if *plain == 0.0 { 1.0 } else { *factor / plain };
            }
            (transform, factors)
        });
        for sum in &mut self.sums[..count] {
            transform.filter([sum, &mut []], factors);
        }
    }
}
