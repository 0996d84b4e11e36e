//! The energy, the field and the Jacobian of a Schrödinger equation.

use crate::flows::Identity;
use crate::potential::{Pointwise, pointwise};
use crate::rows::Coefficients;
use crate::stencil::{Family, Stencil, total};
use crate::{Grid, Potential};
use hamkrylov_core::internal::{
    BLOCK, Flows, check_finite, check_length, dot, halves, halves_mut, map_blocks, mix, sum,
};
use hamkrylov_core::{Error, Operator, Reduction, Split, System};
use std::borrow::Cow;
use std::ops::Range;

/// `i·u' = αΔu + W(x)·u + 2V'(|u|²)·u`, with `u = q + ip`.
///
/// The energy is `Σ (-α|∇u|²/2 + W|u|²/2 + V(|u|²))` and the invariant `mass` is `Σ |u|²`, both
/// times the cell volume. The linear part holds the Laplacian and `W`.
#[derive(Debug)]
pub struct Schrodinger {
    pub(super) linear: Stencil<'static>,
    /// The Laplacian's share of it.
    pub(super) free: Stencil<'static>,
    pub(super) potential: Potential,
    pub(super) identity: Identity,
}

impl Schrodinger {
    /// With any potential `V` of the density, and `W = 0`.
    pub fn new(grid: Grid, alpha: f64, mut potential: Potential) -> Result<Self, Error> {
        check_finite("alpha", &[alpha])?;
        let (scale, shift) = (-alpha, -2.0 * potential.extract(1));
        let coefficients = Coefficients {
            scale,
            shift,
            ..Default::default()
        };
        let free = Stencil::new(
            grid.clone(),
            Family::Schrodinger,
            Coefficients {
                scale,
                ..Default::default()
            },
        );
        let linear = Stencil::new(grid, Family::Schrodinger, coefficients);
        Ok(Self {
            linear,
            free,
            potential,
            identity: Identity::new(),
        })
    }

    /// The cubic equation, whose last term is `β|u|²u`.
    pub fn cubic(grid: Grid, alpha: f64, beta: f64) -> Result<Self, Error> {
        check_finite("beta", &[beta])?;
        Self::new(grid, alpha, Potential::polynomial(&[0.0, 0.0, 0.25 * beta]))
    }

    /// Sets `W`, one value a local point.
    pub fn with_spatial_potential(self, values: &[f64]) -> Result<Self, Error> {
        self.grid().check_field("the spatial potential", values)?;
        let minus_w = values.iter().map(|w| -w).collect();
        let linear = self.linear.with_diagonals(minus_w, None);
        Ok(Self {
            linear,
            identity: Identity::new(),
            ..self
        })
    }

    /// The grid.
    pub fn grid(&self) -> &Grid {
        &self.linear.grid
    }

    /// The Jacobian at `y`, as a matrix-free operator.
    pub fn jacobian(&self, y: &[f64]) -> Result<impl Operator + Send + Sync + use<>, Error> {
        check_length("the state", y.len(), self.dim())?;
        Ok(self.owned_jacobian(y, 1.0))
    }

    /// With its diagonal blocks times `factor`: the paper prints `H_ns2` with 2.
    pub(crate) fn owned_jacobian(&self, y: &[f64], factor: f64) -> Stencil<'static> {
        let [lower, upper, mut coupling] = self.linearize(y, &mut Vec::new()).map(<[f64]>::to_vec);
        mix(&mut coupling, factor, []);
        self.linear
            .with_diagonals(lower.into(), Some([upper.into(), coupling.into()]))
    }

    /// The diagonals of the lower and the negated upper block, and the coupling.
    fn linearize<'a>(&self, y: &[f64], scratch: &'a mut Vec<f64>) -> [&'a [f64]; 3] {
        let [q, p] = halves(y);
        scratch.resize(3 * q.len(), 0.0);
        let (diagonals, coupling) = scratch.split_at_mut(2 * q.len());
        let [lower, upper] = halves_mut(diagonals);
        map_blocks(
            q.len(),
            [lower, upper, coupling],
            |rows, [lower, upper, d]| {
                let u = q[rows.clone()].iter().zip(&p[rows.clone()]);
                let outputs = lower.iter_mut().zip(upper.iter_mut()).zip(d.iter_mut());
                pointwise!(
                    self.potential,
                    |v| for (((lower, upper), d), (q, p)) in outputs.zip(u) {
                        let density = q * q + p * p;
                        let (first, second) = (2.0 * v.slope(density), 4.0 * v.curvature(density));
                        *lower = -first - second * q * q;
                        *upper = -first - second * p * p;
                        *d = second * q * p;
                    }
                );
                if let Some(minus_w) = self.linear.coefficients.lower.get(rows) {
                    mix(upper, 1.0, [(1.0, minus_w)]);
                    mix(lower, 1.0, [(1.0, minus_w)]);
                }
                []
            },
        );
        [lower, upper, coupling]
    }

    /// Adds one block of `weight·g(y + node·step)`.
    fn add_remainder(
        &self,
        [y, step]: [&[f64]; 2],
        (node, weight): (f64, f64),
        rows: Range<usize>,
        [dq, dp]: [&mut [f64]; 2],
    ) {
        let line = |offset: usize| {
            y[offset..][rows.clone()]
                .iter()
                .zip(&step[offset..][rows.clone()])
        };
        let points = dq.iter_mut().zip(dp).zip(line(0).zip(line(y.len() / 2)));
        pointwise!(
            self.potential,
            |v| for ((dq, dp), ((q, step_q), (p, step_p))) in points {
                let (q, p) = (q + node * step_q, p + node * step_p);
                let rate = 2.0 * weight * v.slope(q * q + p * p);
                *dq += rate * p;
                *dp -= rate * q;
            }
        );
    }

    fn average(&self, line: [&[f64]; 2], rule: &[(f64, f64)], out: &mut [f64]) {
        let half = out.len() / 2;
        map_blocks(half, out.split_at_mut(half).into(), |rows, [dq, dp]| {
            dq.fill(0.0);
            dp.fill(0.0);
            rule.iter()
                .for_each(|&point| self.add_remainder(line, point, rows.clone(), [dq, dp]));
            []
        });
    }
}

impl System for Schrodinger {
    fn dim(&self) -> usize {
        self.linear.dim()
    }

    fn energy(&self, _t: f64, y: &[f64]) -> f64 {
        let (q, p) = y.split_at(y.len() / 2);
        let local = self.grid().with_fields([q, p], |fields| {
            map_blocks(q.len(), [], |rows, []| {
                let scratch = &mut [0.0; BLOCK][..rows.len()];
                let twice = self
                    .linear
                    .coefficients
                    .quadratic_form(&fields, rows.clone(), scratch);
                let u = q[rows.clone()].iter().zip(&p[rows]);
                pointwise!(
                    self.potential,
                    |v| for (out, (q, p)) in scratch.iter_mut().zip(u) {
                        *out = v.value(q * q + p * p);
                    }
                );
                [0.5 * twice + total(scratch)]
            })
        });
        self.cell_volume() * sum(self.reduction(), local)[0]
    }

    fn gradient(&self, t: f64, y: &[f64], out: &mut [f64]) {
        crate::gradient_from_field(self, t, y, out);
    }

    fn field(&self, _t: f64, y: &[f64], out: &mut [f64]) {
        self.linear.apply_then(y, out, |rows, out| {
            self.add_remainder([y, y], (0.0, 1.0), rows, out)
        });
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
        if self.potential.degree() == Some(0) {
            return visit(&self.linear);
        }
        let [lower, upper, coupling] = self.linearize(y, scratch).map(Cow::Borrowed);
        visit(&self.linear.with_diagonals(lower, Some([upper, coupling])));
    }

    fn split(&self) -> Option<&dyn Split> {
        Some(self)
    }

    fn flows(&self) -> Option<&dyn Flows> {
        Some(self)
    }

    fn invariant_names(&self) -> &[&str] {
        &["mass"]
    }

    fn invariants(&self, _t: f64, y: &[f64], out: &mut [f64]) {
        out[0] = self.cell_volume() * sum(self.reduction(), [dot(y, y)])[0];
    }

    fn invariant_gradient(&self, _index: usize, _t: f64, y: &[f64], out: &mut [f64]) -> bool {
        mix(out, 0.0, [(2.0, y)]);
        true
    }

    fn reduction(&self) -> &dyn Reduction {
        self.grid().reduction()
    }
}

impl Split for Schrodinger {
    fn linear_part(&self) -> &dyn Operator {
        &self.linear
    }

    fn remainder(&self, _t: f64, y: &[f64], out: &mut [f64]) {
        self.average([y, y], &[(0.0, 1.0)], out);
    }

    fn mean_remainder(&self, _t: f64, y: &[f64], step: &[f64], out: &mut [f64]) -> bool {
        let rule = self.potential.exact_rule(2);
        rule.map(|rule| self.average([y, step], rule, out))
            .is_some()
    }
}
