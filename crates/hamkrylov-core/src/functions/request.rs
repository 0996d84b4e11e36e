//! What is to be computed.

use crate::error::{Error, check_finite, check_length};
use crate::small::{INVERSE_FACTORIAL, MAX_ORDER};

/// `outₒ = Σᵢ Σₖ weight(i, o, k)·φₖ(timesₒ·H)·vectorsᵢ` for `k ≤ order`.
#[derive(Clone, Copy)]
pub struct Request<'a> {
    /// The vectors.
    pub vectors: &'a [&'a [f64]],
    /// The time of each output.
    pub times: &'a [f64],
    /// The highest order with a weight.
    pub order: usize,
    /// The weight of a vector, in an output, under an order.
    pub weight: &'a dyn Fn(usize, usize, usize) -> f64,
    /// An absolute error that is allowed on top of the relative one.
    pub floor: f64,
}

impl Request<'_> {
    pub(super) fn check(&self, dim: usize, out_len: usize) -> Result<(), Error> {
        self.vectors
            .iter()
            .try_for_each(|b| check_length("the vector", b.len(), dim))?;
        check_length("the output", out_len, dim * self.times.len())?;
        check_finite("the time", self.times)
    }

    /// The time furthest from zero.
    pub(super) fn furthest(&self) -> f64 {
        self.times
            .iter()
            .copied()
            .max_by(|a, b| a.abs().total_cmp(&b.abs()))
            .unwrap_or(0.0)
    }

    /// The weight of a vector in an output, where `tH = 0`.
    pub(super) fn weight_at_rest(&self, vector: usize, output: usize) -> f64 {
        let weights = (0..=self.order).map(|k| (self.weight)(vector, output, k));
        weights.zip(INVERSE_FACTORIAL).map(|(w, f)| w * f).sum()
    }

    /// A vector's way forwards in time, and its way backwards.
    pub(super) fn legs(&self, vector: usize) -> [Leg<'_>; 2] {
        [1.0, -1.0].map(|sign| Leg {
            request: self,
            vector,
            sign,
        })
    }
}

/// The furthest distance of a leg, its orders of `φ`, and its largest weight in an output.
#[derive(Clone, Copy, Debug)]
pub(super) struct Extent {
    pub horizon: f64,
    pub lowest: usize,
    pub highest: usize,
    pub weight: f64,
}

/// One vector of a request, in one direction of time.
pub(super) struct Leg<'a> {
    pub request: &'a Request<'a>,
    pub vector: usize,
    pub sign: f64,
}

impl Leg<'_> {
    pub fn weight(&self, output: usize, k: usize) -> f64 {
        (self.request.weight)(self.vector, output, k)
    }

    pub fn orders(&self, output: usize) -> impl DoubleEndedIterator<Item = usize> {
        (0..=self.request.order).filter(move |&k| self.weight(output, k) != 0.0)
    }

    /// What the leg spans; `None` if no output needs it.
    pub fn extent(&self) -> Option<Extent> {
        let (mut horizon, mut lowest, mut highest, mut weight) = (0.0_f64, MAX_ORDER, 0, 0.0_f64);
        for (output, t) in self.pending(0.0) {
            horizon = horizon.max(t);
            lowest = self.orders(output).fold(lowest, usize::min);
            highest = self.orders(output).fold(highest, usize::max);
            let size = |k: usize| self.weight(output, k).abs() * INVERSE_FACTORIAL[k];
            weight = weight.max(self.orders(output).map(size).sum());
        }
        (horizon > 0.0).then_some(Extent {
            horizon,
            lowest,
            highest,
            weight,
        })
    }

    /// The outputs, with their distances, that lie beyond `covered`.
    pub fn pending(&self, covered: f64) -> impl Iterator<Item = (usize, f64)> {
        let distances = self
            .request
            .times
            .iter()
            .map(|time| self.sign * time)
            .enumerate();
        distances.filter(move |&(output, t)| t > covered && self.orders(output).next().is_some())
    }

    /// Ranges `(low, high]` that hold all distances, the furthest first, each within this ratio.
    pub fn bands(&self, ratio: f64) -> impl Iterator<Item = [f64; 2]> {
        let below = move |limit: f64| {
            let distances = self.pending(0.0).map(|(_, t)| t).filter(|&t| t <= limit);
            distances
                .reduce(f64::max)
                .map(|high| [(high / ratio).min(high.next_down()), high])
        };
        std::iter::successors(below(f64::INFINITY), move |&[low, _]| below(low))
    }

    /// Bands within which `(t/high)ᵏ` stays far from underflow.
    pub fn bands_of_order(&self, k: usize) -> impl Iterator<Item = [f64; 2]> {
        self.bands(1e50_f64.powf((k as f64).recip()))
    }

    /// The outputs, with their distances, in a band.
    pub fn within(&self, [low, high]: [f64; 2]) -> impl Iterator<Item = (usize, f64)> {
        self.pending(low).filter(move |&(_, t)| t <= high)
    }

    /// The weight of each `φⱼ(τH)y(s)` in an output at distance `t`, where `y(s) = exp(sH)b`.
    ///
    /// Every `φₖ` is an integral of `y`, and the step from `s` to `s + τ = t - after` adds
    /// `Σⱼ (τ/t)ʲ·(after/t)ᵏ⁻ʲ/(k-j)!·φⱼ(τH)y(s)` to `φₖ(tH)b`.
    pub fn shares(&self, output: usize, t: f64, step: f64, after: f64) -> [f64; MAX_ORDER + 1] {
        let mut shares = [0.0; MAX_ORDER + 1];
        for k in self.orders(output) {
            let lowest = if after > 0.0 { 1 } else { k };
            for j in lowest..=k {
                let rest = (after / t).powi((k - j) as i32) * INVERSE_FACTORIAL[k - j];
                shares[j] += self.weight(output, k) * (step / t).powi(j as i32) * rest;
            }
        }
        shares
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_shares_of_two_steps_make_up_phi_two() {
        let phi = |z: f64| [z.exp(), z.exp_m1() / z, (z.exp_m1() - z) / (z * z)];
        let weight = &|_, _, k| f64::from(k == 2);
        let request = Request {
            vectors: &[&[1.0]],
            times: &[3.0],
            order: 2,
            weight,
            floor: 0.0,
        };
        let [leg, backwards] = request.legs(0);
        let part = |s: f64, step: f64| {
            let shares = leg.shares(0, 3.0, step, 3.0 - s - step);
            s.exp() * (0..3).map(|j| shares[j] * phi(step)[j]).sum::<f64>()
        };
        assert!((part(0.0, 1.0) + part(1.0, 2.0) - phi(3.0)[2]).abs() < 1e-14);
        assert!(backwards.extent().is_none());
    }
}
