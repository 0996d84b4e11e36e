//! The Chebyshev series of a mode's block, and what truncating and rounding it cost.

use crate::functions::mode::{Block, block};
use crate::kernels::vectorized;
use crate::operator::{Form, Spectrum};
use crate::precision::cos_sin;
use crate::small::reserve;
use qd::Quad;

/// The series is computed until its terms have fallen by this power of `e`.
const DECAY: f64 = 40.0;
/// The points of `[-1, 1]` at which errors are followed. They gain most at the ends.
pub(super) const PROBES: [f64; 3] = [-1.0, 0.0, 1.0];

/// The map `x = (aλ + b)/2` of a spectrum onto `[-1, 1]`.
#[derive(Clone, Copy, Debug)]
pub(super) struct Interval {
    pub form: Form,
    pub a: f64,
    pub b: f64,
}

impl Interval {
    /// A very narrow spectrum is widened, as far as costs no term over the `horizon`.
    pub fn new(
        &Spectrum {
            form,
            interval: [low, high],
            ..
        }: &Spectrum,
        horizon: f64,
    ) -> Self {
        let (centre, radius) = match form {
            Form::Skew => (0.0, high.max(-low)),
            _ => (0.5 * low + 0.5 * high, 0.5 * high - 0.5 * low),
        };
        let unit = match form {
            Form::Wave => horizon.powi(-2),
            Form::Complex { factor, .. } => (horizon * factor.norm()).recip(),
            _ => horizon.recip(),
        };
        let radius = radius
            .max((1e-9 * unit).min(1e300))
            .max(1e-6 * centre.abs())
            .max(1e-300);
        Self {
            form,
            a: 2.0 / radius,
            b: -2.0 * (centre / radius),
        }
    }

    pub fn radius(&self) -> f64 {
        2.0 / self.a
    }

    /// Exact for the weights as they were rounded.
    pub fn eigenvalue(&self, x: Quad) -> Quad {
        (x + x - Quad::from(self.b)) / Quad::from(self.a)
    }

    /// The degree that a step of this length needs before its terms begin to fall.
    pub fn turns(&self, step: f64) -> f64 {
        match self.form {
            Form::Symmetric => 0.0,
            Form::Skew => step * self.radius(),
            Form::Complex { factor, .. } => step * self.radius() * factor.im.abs(),
            Form::Wave => step * (0.5 * self.radius()).sqrt(),
        }
    }

    /// How far the logarithm of the growth over such a step varies with the mode.
    pub fn spread(&self, step: f64) -> f64 {
        match self.form {
            Form::Symmetric => step * self.radius(),
            Form::Complex { factor, .. } => step * self.radius() * factor.re.abs(),
            _ => 0.0,
        }
    }

    /// A degree that leaves only round-off, by Bernstein's theorem on the best of some ellipses
    /// `cosh(u + iθ)`: Trefethen, *Approximation Theory and Approximation Practice*, chapter 8.
    pub fn degree(&self, step: f64) -> f64 {
        let (turns, spread) = (self.turns(step), self.spread(step));
        let on_ellipse = |u: f64| {
            let growth = match self.form {
                Form::Wave => 2.0 * turns * (0.5 * u).sinh(),
                _ => (spread * u.cosh()).hypot(turns * u.sinh()) - spread,
            };
            (growth + DECAY) / u
        };
        let (mut u, mut best) = (16.0, f64::INFINITY);
        loop {
            let degree = on_ellipse(u);
            if degree >= best || u < 1e-12 {
                return best.ceil() + 1.0;
            }
            (u, best) = (0.7 * u, degree);
        }
    }
}

/// Entry by entry, for channels of norm 1.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Quality {
    /// The largest values.
    pub peak: Block,
    /// What unit errors in every step of the recurrence add up to, at each probe.
    pub gains: [Block; 3],
}

#[derive(Debug, Default)]
pub(super) struct Expander {
    /// `cos(πi/2n)` over a period, for `n` nodes.
    cosines: Vec<f64>,
    /// The sums and the differences of the values at opposite nodes.
    values: Vec<[Block; 2]>,
}

impl Expander {
    pub fn reserve(&mut self, terms: usize) {
        reserve(&mut self.cosines, 4 * terms);
        reserve(&mut self.values, terms / 2);
    }

    /// Appends the series of `Σ weightsₖ·φₖ(tH)`, from its values at Gauss's nodes.
    pub fn expand(
        &mut self,
        interval: &Interval,
        weights: &[f64],
        t: Quad,
        out: &mut Vec<Block>,
    ) -> Quality {
        let count = (interval.degree(t.0.abs()) as usize + 1).next_multiple_of(2);
        let (first, mut quality) = (out.len(), Quality::default());
        self.sample(count, |x| {
            let value = block(interval.form, weights, t, interval.eigenvalue(x));
            quality.peak = zip(quality.peak, value, |peak, value| peak.max(value.abs()));
            value
        });
        vectorized(
            #[inline(always)]
            || {
                out.extend((0..count).map(
                    #[inline(always)]
                    |k| self.coefficient(k, count),
                ))
            },
        );
        let series = &mut out[first..];
        quality.gains = gains(series);
        if interval.form == Form::Skew {
            // The recurrence makes the real vectors `iᵏTₖ`.
            for (k, c) in series.iter_mut().enumerate() {
                *c = [[c[0], c[2], -c[0], -c[2]][k % 4], 0.0, 0.0, 0.0];
            }
        }
        quality
    }

    /// The nodes come from a rotation in extended precision: rounding one would cost `ε·|t|·ρ`.
    fn sample(&mut self, count: usize, mut at: impl FnMut(Quad) -> Block) {
        let [cos, sin] = cos_sin(Quad::PI / Quad::from(2.0 * count as f64));
        let (mut x, mut y) = (Quad::ONE, Quad::ZERO);
        self.cosines.clear();
        self.cosines.resize(4 * count, 0.0);
        self.values.clear();
        for i in 0..count {
            for (place, sign) in [
                (i, 1.0),
                (2 * count - i, -1.0),
                (2 * count + i, -1.0),
                ((4 * count - i) % (4 * count), 1.0),
            ] {
                self.cosines[place] = sign * x.0;
            }
            if i % 2 == 1 {
                let (right, left) = (at(x), at(-x));
                self.values.push([
                    zip(right, left, |a, b| a + b),
                    zip(right, left, |a, b| a - b),
                ]);
            }
            (x, y) = (x * cos - y * sin, y * cos + x * sin);
        }
    }

    #[inline(always)]
    fn coefficient(&self, k: usize, count: usize) -> Block {
        let (mut sum, mut place) = ([0.0; 4], k);
        for value in &self.values {
            let cosine = self.cosines[place];
            sum = zip(sum, value[k % 2], |sum, value| sum + cosine * value);
            place += 2 * k;
            place -= if place >= 4 * count { 4 * count } else { 0 };
        }
        sum.map(|sum| sum * if k == 0 { 1.0 } else { 2.0 } / count as f64)
    }
}

/// An error in term `j` reaches the sum through the `j`-th value of Clenshaw's recurrence.
/// The errors of different terms are independent.
fn gains(series: &[Block]) -> [Block; 3] {
    let unit = series.iter().fold([f64::MIN_POSITIVE; 4], |unit, &c| {
        zip(unit, c, |unit, c| unit.max(c.abs()))
    });
    let (mut values, mut squares) = ([[[0.0; 4]; 2]; 3], [[0.0; 4]; 3]);
    for &c in series[1..].iter().rev() {
        let c = zip(c, unit, |c, unit| c / unit);
        for ((x, [last, before]), squares) in PROBES.iter().zip(&mut values).zip(&mut squares) {
            (*last, *before) = (
                std::array::from_fn(|i| c[i] + 2.0 * x * last[i] - before[i]),
                *last,
            );
            *squares = zip(*squares, *last, |sum, value| sum + value * value);
        }
    }
    squares.map(|squares| zip(squares, unit, |squares, unit| squares.sqrt() * unit))
}

/// The fewest terms, at least two, that leave a tail which `is_small`; and that tail's absolute sum.
pub(super) fn truncate(series: &[Block], is_small: impl Fn(Block) -> bool) -> (usize, Block) {
    let mut kept = (series.len(), [0.0; 4]);
    for (k, &c) in series.iter().enumerate().skip(2).rev() {
        let tail = zip(kept.1, c, |tail, c| tail + c.abs());
        if !is_small(tail) {
            break;
        }
        kept = (k, tail);
    }
    kept
}

#[inline(always)]
pub(super) fn zip(a: Block, b: Block, join: impl Fn(f64, f64) -> f64) -> Block {
    [
        join(a[0], b[0]),
        join(a[1], b[1]),
        join(a[2], b[2]),
        join(a[3], b[3]),
    ]
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_coefficients_of_the_exponential_are_bessel_functions() {
        let (interval, mut series) = (
            Interval {
                form: Form::Symmetric,
                a: 2.0,
                b: 0.0,
            },
            Vec::new(),
        );
        Expander::default().expand(&interval, &[1.0], Quad::ONE, &mut series);
        // I₀(1) and 2·I₁(1).
        assert!((series[0][0] - 1.266_065_877_752_008_4).abs() < 1e-15);
        assert!((series[1][0] - 1.130_318_207_984_97).abs() < 1e-15);
        assert_eq!(truncate(&series, |tail| tail[0] < 1e-10).0, 11);
    }
}
