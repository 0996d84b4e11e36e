//! The built-in potentials, which run as compiled loops.

use hamkrylov_core::internal::{Arithmetic, MAX_GAUSS_POINTS, gauss_rule};
use hamkrylov_formula::elementary::{cos_sin, sin};
use hamkrylov_formula::{Expansion, Input, Symbolic, Term};
use std::sync::Arc;

type Derivatives = dyn Fn(f64) -> [f64; 3] + Send + Sync;

/// A function `V` of the field `q` of a wave, or of the density `|u|²` of a Schrödinger equation.
#[derive(Clone)]
pub struct Potential(pub(crate) Form);

#[derive(Clone)]
pub(crate) enum Form {
    /// Short enough to unroll.
    Quartic(Polynomial<[f64; 5]>),
    Polynomial(Polynomial<Vec<f64>>),
    Sine(Sine),
    Closure(Closure),
}

impl std::fmt::Debug for Potential {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Potential").finish_non_exhaustive()
    }
}

impl Potential {
    /// `V(s) = Σ cₖsᵏ`, from `c₀` up. No coefficients give `V = 0`.
    pub fn polynomial(coefficients: &[f64]) -> Self {
        let len = coefficients
            .iter()
            .rposition(|c| *c != 0.0)
            .map_or(0, |last| last + 1);
        let at = |k: usize| coefficients.get(k).copied().unwrap_or(0.0);
        Self(match len {
            0..=5 => Form::Quartic(Polynomial(std::array::from_fn(at), Arithmetic::default())),
            _ => Form::Polynomial(Polynomial(
                coefficients[..len].to_vec(),
                Arithmetic::default(),
            )),
        })
    }

    /// `V(s) = amplitude·(1 - cos s)`.
    pub fn sine(amplitude: f64) -> Self {
        Self(Form::Sine(Sine(amplitude, Arithmetic::default())))
    }

    /// From a closure that returns `[V(s), V'(s), V''(s)]`.
    pub fn from_fn(derivatives: impl Fn(f64) -> [f64; 3] + Send + Sync + 'static) -> Self {
        Self(Form::Closure(Closure(Arc::new(derivatives))))
    }

    fn coefficients(&self) -> Option<&[f64]> {
        match &self.0 {
            Form::Quartic(polynomial) => Some(&polynomial.0),
            Form::Polynomial(polynomial) => Some(&polynomial.0),
            Form::Sine(_) | Form::Closure(_) => None,
        }
    }

    /// As a formula in `s`, unless it is a closure.
    pub(crate) fn as_term<'g>(&self, s: Term<'g>) -> Option<Term<'g>> {
        if let Form::Sine(Sine(amplitude, _)) = self.0 {
            return Some(amplitude * (1.0 - s.cos()));
        }
        let coefficients = self.coefficients()?.iter().rev();
        Some(coefficients.fold(0.0 * s, |sum, c| sum * s + *c))
    }

    /// The built-in potential that is the part of `expansion` above a degree in the variable `s`.
    pub(crate) fn recognise<'g>(
        expansion: &Expansion<'g>,
        degree: usize,
        s: Input,
    ) -> Option<Self> {
        let (rest, zero) = (expansion.rest, 0.0 * expansion.rest);
        let value = |term: Term<'g>, at: f64| {
            let substituted = term.substitute(|input| (input == s).then_some(zero + at));
            substituted.as_constant()
        };
        if rest.is_zero() {
            let coefficient = |power| match power > degree {
                true => value(expansion.power(power), 1.0),
                false => Some(0.0),
            };
            let coefficients: Option<Vec<f64>> =
                (0..=expansion.degree()).map(coefficient).collect();
            return Some(Self::polynomial(&coefficients?));
        }
        let sine = Self::sine(value(rest.derivative(s).derivative(s), 0.0)?);
        let formula = sine.as_term(rest.variable(s))?;
        (formula.id() == expansion.above(degree).id()).then_some(sine)
    }

    pub(crate) fn degree(&self) -> Option<usize> {
        Some(
            self.coefficients()?
                .iter()
                .rposition(|c| *c != 0.0)
                .unwrap_or(0),
        )
    }

    /// A rule that averages the force exactly along a line, if `s` has degree `power` on it.
    pub(crate) fn exact_rule(&self, power: usize) -> Option<&'static [(f64, f64)]> {
        let points = (self.degree()? * power).div_ceil(2).max(1);
        (points <= MAX_GAUSS_POINTS).then(|| gauss_rule(points))
    }
}

/// Evaluates `$body` vectorised, with `$v` bound to the potential's own [`Pointwise`] type.
macro_rules! pointwise {
    ($potential:expr, |$v:ident| $body:expr) => {
        hamkrylov_core::internal::vectorized_with(
            #[inline(always)]
            |math| match &$potential.0 {
                $crate::terms::potential::Form::Quartic(form) => {
                    let $v = form.with(math);
                    $body
                }
                $crate::terms::potential::Form::Sine(form) => {
                    let $v = form.with(math);
                    $body
                }
                $crate::terms::potential::Form::Polynomial($v) => $body,
                $crate::terms::potential::Form::Closure($v) => $body,
            },
        )
    };
}
pub(crate) use pointwise;

pub(crate) trait Pointwise {
    fn value(&self, s: f64) -> f64;
    fn slope(&self, s: f64) -> f64;
    fn curvature(&self, s: f64) -> f64;

    #[inline(always)]
    fn slope_and_curvature(&self, s: f64) -> [f64; 2] {
        [self.slope(s), self.curvature(s)]
    }
}

#[derive(Clone, Copy)]
pub(crate) struct Polynomial<C>(C, Arithmetic);

impl Polynomial<[f64; 5]> {
    #[inline(always)]
    pub fn with(self, math: Arithmetic) -> Self {
        Self(self.0, math)
    }
}

impl<C: AsRef<[f64]>> Polynomial<C> {
    #[inline(always)]
    fn derivative(&self, s: f64, order: usize, factor: impl Fn(f64) -> f64) -> f64 {
        let c = self.0.as_ref();
        let mut sum = factor((c.len() - 1) as f64) * c[c.len() - 1];
        for k in (order..c.len() - 1).rev() {
            sum = self.1.fused(sum, s, factor(k as f64) * c[k]);
        }
        sum
    }
}

impl<C: AsRef<[f64]>> Pointwise for Polynomial<C> {
    #[inline(always)]
    fn value(&self, s: f64) -> f64 {
        self.derivative(s, 0, |_| 1.0)
    }

    #[inline(always)]
    fn slope(&self, s: f64) -> f64 {
        self.derivative(s, 1, |k| k)
    }

    #[inline(always)]
    fn curvature(&self, s: f64) -> f64 {
        self.derivative(s, 2, |k| k * (k - 1.0))
    }
}

#[derive(Clone, Copy)]
pub(crate) struct Sine(f64, Arithmetic);

impl Sine {
    #[inline(always)]
    pub fn with(self, math: Arithmetic) -> Self {
        Self(self.0, math)
    }

    /// `(V(s + step) - V(s))/step`, without the cancellation.
    #[inline(always)]
    pub fn mean_slope(&self, s: f64, step: f64) -> f64 {
        let half = 0.5 * step;
        let sinc = sin(self.1, half) / half;
        self.0 * sin(self.1, s + half) * if half == 0.0 { 1.0 } else { sinc }
    }
}

impl Pointwise for Sine {
    #[inline(always)]
    fn value(&self, s: f64) -> f64 {
        let half = sin(self.1, 0.5 * s);
        2.0 * self.0 * half * half
    }

    #[inline(always)]
    fn slope(&self, s: f64) -> f64 {
        self.0 * sin(self.1, s)
    }

    #[inline(always)]
    fn curvature(&self, s: f64) -> f64 {
        self.0 - self.value(s)
    }

    #[inline(always)]
    fn slope_and_curvature(&self, s: f64) -> [f64; 2] {
        let [less, sin] = cos_sin(self.1, s);
        [self.0 * sin, self.1.fused(self.0, less, self.0)]
    }
}

#[derive(Clone)]
pub(crate) struct Closure(Arc<Derivatives>);

impl Pointwise for Closure {
    fn value(&self, s: f64) -> f64 {
        self.0(s)[0]
    }

    fn slope(&self, s: f64) -> f64 {
        self.0(s)[1]
    }

    fn curvature(&self, s: f64) -> f64 {
        self.0(s)[2]
    }

    fn slope_and_curvature(&self, s: f64) -> [f64; 2] {
        let [_, slope, curvature] = self.0(s);
        [slope, curvature]
    }
}
