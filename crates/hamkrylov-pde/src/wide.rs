//! Laplacians of higher order.
//!
//! Along each axis they correct the second difference: by more second differences, which need only
//! the next plane of another rank, or by a transform. So a large mean still adds no noise.

use crate::axis::{Axis, Derivatives};
use crate::transform::{Lines, Multiplier};
use hamkrylov_core::Complex64;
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
    /// For spectral derivatives: each axis with its correction, and a field as complex numbers.
    lines: Vec<(Lines, Vec<Complex64>)>,
    packed: Vec<Complex64>,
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
        for k in 0..axes.len() {
            match self.derivatives.series() {
                Some(series) => workspace.add_series(axes, k, series, &fields, difference),
                None => workspace.add_spectral(axes, k, &fields, difference),
            }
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

    fn add_spectral(
        &mut self,
        axes: &[Axis],
        k: usize,
        fields: &[&[f64]],
        difference: &Difference<'_>,
    ) {
        if self.lines.len() == k {
            let lines = Lines::new(&axes[k], axes[..k].iter().map(|axis| axis.points).product());
            let factor = |mode| {
                Derivatives::Spectral.correction(axes[k].angle(mode)) * axes[k].spacing().powi(-2)
                    / lines.gain()
            };
            let correction = (0..axes[k].points)
                .map(|mode| factor(mode).into())
                .collect();
            self.lines.push((lines, correction));
        }
        // Each field alone, since in a complex one the larger would drown the smaller.
        for (x, sum) in fields.iter().zip(&mut self.sums) {
            let (lines, correction) = &mut self.lines[k];
            difference(k, x, 1.0, &mut self.parts[0]);
            self.packed.clear();
            self.packed
                .extend(self.parts[0].iter().map(Complex64::from));
            lines.apply(&mut self.packed, Multiplier::Between(correction));
            sum.iter_mut()
                .zip(&self.packed)
                .for_each(|(sum, z)| *sum = if k > 0 { *sum + z.re } else { z.re });
        }
    }
}
