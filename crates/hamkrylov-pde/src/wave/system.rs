//! The energy, the field and the Jacobian of a wave equation.

use crate::flows::Identity;
use crate::potential::{Form, Pointwise, pointwise};
use crate::rows::Coefficients;
use crate::stencil::{Family, Stencil, total};
use crate::{Grid, Potential};
use hamkrylov_core::internal::{
    BLOCK, Flows, check_finite, check_length, dot, map_blocks, mix, sum, vectorized_with,
};
use hamkrylov_core::{Error, Half, Operator, Reduction, Split, System};
use std::borrow::Cow;
use std::ops::Range;

/// `q'' = c²Δq - V'(q) - W(x)·q + s(x)`, with `p = q'`.
///
/// The energy is `Σ (p²/2 + c²|∇q|²/2 + V + Wq²/2 - sq)` times the cell volume. The linear part
/// holds the Laplacian, `W`, and the quadratic term of a polynomial `V`.
#[derive(Debug)]
pub struct Wave {
    pub(super) linear: Stencil<'static>,
    /// The same without `W`.
    pub(super) free: Stencil<'static>,
    pub(super) potential: Potential,
    pub(super) source: Vec<f64>,
    pub(super) identity: Identity,
}

impl Wave {
    /// With `c = 1` and `W = s = 0`.
    pub fn new(grid: Grid, mut potential: Potential) -> Self {
        let shift = -2.0 * potential.extract(2);
        let coefficients = Coefficients {
            scale: 1.0,
            shift,
            ..Default::default()
        };
        Self {
            free: Stencil::new(grid.clone(), Family::Wave, coefficients.clone()),
            linear: Stencil::new(grid, Family::Wave, coefficients),
            potential,
            source: Vec::new(),
            identity: Identity::new(),
        }
    }

    /// Sets the speed `c`.
    pub fn with_speed(self, speed: f64) -> Result<Self, Error> {
        check_finite("the speed", &[speed * speed])?;
        Ok(self.with_coefficients(|all| all.scale = speed * speed))
    }

    /// Sets `W`, one value a local point.
    pub fn with_spatial_potential(self, values: &[f64]) -> Result<Self, Error> {
        self.grid().check_field("the spatial potential", values)?;
        Ok(self.with_coefficients(|all| all.lower = values.iter().map(|w| -w).collect()))
    }

    /// Sets `s`, one value a local point.
    pub fn with_source(self, values: &[f64]) -> Result<Self, Error> {
        self.grid().check_field("the source", values)?;
        Ok(Self {
            source: values.to_vec(),
            identity: Identity::new(),
            ..self
        })
    }

    fn with_coefficients(self, change: impl FnOnce(&mut Coefficients<'static>)) -> Self {
        let Stencil {
            grid,
            mut coefficients,
            ..
        } = self.linear;
        change(&mut coefficients);
        let linear = Stencil::new(grid, Family::Wave, coefficients);
        Self {
            free: linear.with_diagonals(Cow::default(), None),
            linear,
            identity: Identity::new(),
            ..self
        }
    }

    /// The grid.
    pub fn grid(&self) -> &Grid {
        &self.linear.grid
    }

    /// The Jacobian at `y`, as a matrix-free operator.
    pub fn jacobian(&self, y: &[f64]) -> Result<impl Operator + Send + Sync + use<>, Error> {
        check_length("the state", y.len(), self.dim())?;
        let mut diagonal = Vec::new();
        match self.is_linear() {
            true => diagonal.extend(&*self.linear.coefficients.lower),
            false => self.linearize(y, &mut diagonal),
        }
        Ok(self.linear.with_diagonals(diagonal.into(), None))
    }

    fn is_linear(&self) -> bool {
        self.potential.degree().is_some_and(|degree| degree < 2)
    }

    /// `-V''(q) - W`.
    fn linearize(&self, y: &[f64], diagonal: &mut Vec<f64>) {
        let spatial = &*self.linear.coefficients.lower;
        diagonal.resize(y.len() / 2, 0.0);
        map_blocks(diagonal.len(), [diagonal], |rows, [out]| {
            pointwise!(
                self.potential,
                |v| for (out, &q) in out.iter_mut().zip(&y[rows.clone()]) {
                    *out = -v.curvature(q);
                }
            );
            if let Some(spatial) = spatial.get(rows) {
                mix(out, 1.0, [(1.0, spatial)]);
            }
            []
        });
    }

    /// Adds one block of `s - V'(q)`.
    fn add_force(&self, y: &[f64], rows: Range<usize>, out: &mut [f64]) {
        if self.potential.degree() != Some(0) {
            pointwise!(
                self.potential,
                |v| for (out, &q) in out.iter_mut().zip(&y[rows.clone()]) {
                    *out -= v.slope(q);
                }
            );
        }
        self.add_source(rows, out);
    }

    pub(super) fn add_source(&self, rows: Range<usize>, out: &mut [f64]) {
        if let Some(source) = self.source.get(rows) {
            mix(out, 1.0, [(1.0, source)]);
        }
    }

    /// Overwrites `out` with `[0; force]`, where `add` adds a block of the force.
    fn force_only(&self, out: &mut [f64], add: impl Fn(Range<usize>, &mut [f64]) + Sync) {
        let half = out.len() / 2;
        map_blocks(half, out.split_at_mut(half).into(), |rows, [dq, dp]| {
            dq.fill(0.0);
            dp.fill(0.0);
            add(rows, dp);
            []
        });
    }
}

impl System for Wave {
    fn dim(&self) -> usize {
        self.linear.dim()
    }

    fn energy(&self, _t: f64, y: &[f64]) -> f64 {
        let ((q, p), linear) = (y.split_at(y.len() / 2), &self.linear.coefficients);
        let local = self.grid().with_fields([q], |field| {
            map_blocks(q.len(), [], |rows, []| {
                let scratch = &mut [0.0; BLOCK][..rows.len()];
                let (q, p) = (&q[rows.clone()], &p[rows.clone()]);
                let twice = dot(p, p) + linear.quadratic_form(&field, rows.clone(), scratch);
                pointwise!(
                    self.potential,
                    |v| for (out, &q) in scratch.iter_mut().zip(q) {
                        *out = v.value(q);
                    }
                );
                let work = self.source.get(rows).map_or(0.0, |source| dot(source, q));
                [0.5 * twice + total(scratch) - work]
            })
        });
        self.cell_volume() * sum(self.reduction(), local)[0]
    }

    fn gradient(&self, t: f64, y: &[f64], out: &mut [f64]) {
        crate::gradient_from_field(self, t, y, out);
    }

    fn field(&self, _t: f64, y: &[f64], out: &mut [f64]) {
        self.linear
            .apply_then(y, out, |rows, [_, dp]| self.add_force(y, rows, dp));
    }

    fn cell_volume(&self) -> f64 {
        self.grid().cell_volume()
    }

    fn is_autonomous(&self) -> bool {
        true
    }

    fn with_jacobian(
        &self,
        _t: f64,
        y: &[f64],
        scratch: &mut Vec<f64>,
        visit: &mut dyn FnMut(&dyn Operator),
    ) {
        if self.is_linear() {
            return visit(&self.linear);
        }
        self.linearize(y, scratch);
        visit(&self.linear.with_diagonals(Cow::Borrowed(scratch), None));
    }

    fn split(&self) -> Option<&dyn Split> {
        Some(self)
    }

    fn flows(&self) -> Option<&dyn Flows> {
        Some(self)
    }

    fn is_separable(&self) -> bool {
        true
    }

    fn half_field(&self, half: Half, _t: f64, y: &[f64], out: &mut [f64]) {
        let ((q, p), (dq, dp)) = (y.split_at(y.len() / 2), out.split_at_mut(y.len() / 2));
        match half {
            Half::Q => mix(dq, 0.0, [(1.0, p)]),
            Half::P => self.grid().with_fields([q], |field| {
                map_blocks(q.len(), [dp], |rows, [dp]| {
                    self.linear.write_lower(&field, rows.clone(), dp);
                    self.add_force(y, rows, dp);
                    []
                });
            }),
        }
    }

    fn reduction(&self) -> &dyn Reduction {
        self.grid().reduction()
    }
}

impl Split for Wave {
    fn linear_part(&self) -> &dyn Operator {
        &self.linear
    }

    fn remainder(&self, _t: f64, y: &[f64], out: &mut [f64]) {
        self.force_only(out, |rows, dp| self.add_force(y, rows, dp));
    }

    fn mean_remainder(&self, _t: f64, y: &[f64], step: &[f64], out: &mut [f64]) -> bool {
        let rule = self.potential.exact_rule(1);
        if rule.is_none() && !matches!(self.potential.0, Form::Sine(_)) {
            return false;
        }
        self.force_only(out, |rows, dp| {
            let line = || y[rows.clone()].iter().zip(&step[rows.clone()]);
            if let Form::Sine(sine) = self.potential.0 {
                vectorized_with(
                    #[inline(always)]
                    |math| {
                        for (out, (&q, &step)) in dp.iter_mut().zip(line()) {
                            *out -= sine.with(math).mean_slope(q, step);
                        }
                    },
                );
            }
            for &(node, weight) in rule.unwrap_or_default() {
                pointwise!(
                    self.potential,
                    |v| for (out, (q, step)) in dp.iter_mut().zip(line()) {
                        *out -= weight * v.slope(q + node * step);
                    }
                );
            }
            self.add_source(rows, dp);
        });
        true
    }
}
