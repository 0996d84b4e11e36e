//! The seam between a request and the algorithms that can serve it.

use super::call::Call;
use super::request::{Extent, Leg, Request};
use crate::kernels::mix;
use crate::reduction::{half_norms, norm};
use crate::{Error, Info, Method};

/// Below this norm, subnormal entries cost a vector its relative accuracy.
pub(super) const TINY: f64 = 1e-300;

/// An algorithm for matrix functions, with the memory that it uses.
pub(super) trait Evaluator {
    /// Writes the outputs, and says in their tallies how wrong they may be. It does not judge them.
    fn evaluate(
        &mut self,
        call: &Call<'_>,
        attempt: &Attempt,
        request: &Request<'_>,
        outputs: &mut Outputs<'_>,
    ) -> Result<Info, Error>;
}

/// One way to evaluate a request.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(super) struct Attempt {
    pub method: Method,
    /// The part of the tolerance that truncation may take; 0 asks for every digit.
    pub share: f64,
    /// Whether it works in double-double arithmetic.
    pub is_extended: bool,
    /// Whether it takes other steps or shifts than usual, and so makes other errors.
    pub is_varied: bool,
}

/// What is known of one output, in absolute terms.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Tally {
    pub size: f64,
    /// The size that it would have if its parts did not cancel.
    pub gross: f64,
    /// Its error, unless errors grow faster than the solution.
    pub error: f64,
    /// Its error however they grow; infinite if nothing is proven.
    pub bound: f64,
    pub is_written: bool,
}

impl Tally {
    pub fn allowed(&self, call: &Call<'_>, request: &Request<'_>) -> f64 {
        let underflow = if self.size < TINY { TINY } else { 0.0 };
        call.options.tol * self.size + request.floor + underflow
    }

    /// Accounts for a method that loses whatever underflows beside a vector of this size.
    pub fn limit_range(&mut self, size: f64) {
        self.add(size * (f64::MIN_POSITIVE / f64::EPSILON), 0.0, 0.0);
    }

    /// Accounts for one more part, and for the rounding of its sum with the others.
    pub fn add(&mut self, size: f64, error: f64, bound: f64) {
        let known = |error: f64| {
            if error.is_nan() {
                f64::INFINITY
            } else {
                error + f64::EPSILON * size
            }
        };
        self.gross += size;
        self.error += known(error);
        self.bound += known(bound);
    }
}

/// The results, one after another, and their tallies.
pub(super) struct Outputs<'a> {
    pub values: &'a mut [f64],
    pub tallies: &'a mut [Tally],
}

impl Outputs<'_> {
    pub fn get(&mut self, output: usize) -> &mut [f64] {
        let len = self.values.len() / self.tallies.len();
        &mut self.values[output * len..][..len]
    }

    /// Whether the next part of this output adds to earlier ones.
    pub fn keeps(&mut self, output: usize) -> bool {
        std::mem::replace(&mut self.tallies[output].is_written, true)
    }

    /// Adds `weight·part` to an output.
    pub fn add(&mut self, output: usize, weight: f64, part: impl Iterator<Item = f64>) {
        let keep = self.keeps(output);
        for (out, part) in self.get(output).iter_mut().zip(part) {
            *out = if keep {
                *out + weight * part
            } else {
                weight * part
            };
        }
    }

    /// Notes the size of each.
    pub fn measure(&mut self, call: &Call<'_>) -> Result<(), Error> {
        for output in 0..self.tallies.len() {
            let size = norm(call.operator.reduction(), self.get(output));
            if !size.is_finite() {
                return Err(Error::Overflow);
            }
            self.tallies[output].size = size;
        }
        Ok(())
    }

    /// Has `cover` add each leg that moves, given the norms of its vector's halves, and does the rest.
    pub fn fill(
        &mut self,
        call: &Call<'_>,
        request: &Request<'_>,
        mut cover: impl FnMut(&mut Self, &Leg<'_>, Extent, [f64; 2]) -> Result<(), Error>,
    ) -> Result<(), Error> {
        self.tallies.fill(Tally::default());
        for (vector, &b) in request.vectors.iter().enumerate() {
            let [q, p] = half_norms(call.operator.reduction(), b);
            if !q.hypot(p).is_finite() {
                return Err(Error::NonFinite { what: "the vector" });
            }
            for (output, _) in request.times.iter().enumerate().filter(|(_, t)| **t == 0.0) {
                let keep = f64::from(self.keeps(output));
                mix(
                    self.get(output),
                    keep,
                    [(request.weight_at_rest(vector, output), b)],
                );
            }
            for leg in request.legs(vector).iter().filter(|_| q > 0.0 || p > 0.0) {
                leg.extent()
                    .map_or(Ok(()), |extent| cover(self, leg, extent, [q, p]))?;
            }
        }
        for output in 0..self.tallies.len() {
            if !self.keeps(output) {
                self.get(output).fill(0.0);
            }
        }
        self.measure(call)
    }
}
