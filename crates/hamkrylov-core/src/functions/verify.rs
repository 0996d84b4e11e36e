//! Judges the results of a call's attempts. One is accepted if its own error bound meets the
//! tolerance, or if it agrees with the result of an independent algorithm.

use super::call::Call;
use super::evaluator::{Attempt, Outputs, TINY, Tally};
use super::request::Request;
use crate::kernels::{binade, map_blocks};
use crate::memory::resize;
use crate::reduction::sum;
use crate::small::reserve;
use crate::{Error, Info, Method};

/// The error is taken to be this multiple of the distance between two results, since two errors of
/// one size may be alike by chance.
const STRICT_SAFETY_FACTOR: f64 = 64.0;
/// The multiple once no other attempt is left.
const LENIENT_SAFETY_FACTOR: f64 = 8.0;
/// The multiple where the results' own estimates explain the distance, or one is far more precise.
const SHARP_SAFETY_FACTOR: f64 = 2.0;
/// So many overflows show that the true result is out of range, if one was in Taylor's method.
const CONCLUSIVE_OVERFLOWS: usize = 2;
/// A call with up to so many candidates allocates nothing for their records.
const RESERVED_CANDIDATES: usize = 8;
/// The same for the outputs of each.
const RESERVED_OUTPUTS: usize = 8;

/// Runs an attempt.
pub(super) type Evaluate<'a> = dyn FnMut(&Attempt, &mut Outputs<'_>) -> Result<Info, Error> + 'a;

/// An attempt that gave a result.
#[derive(Clone, Copy, Debug)]
struct Candidate {
    attempt: Attempt,
    info: Info,
}

/// The results that a call has found so far.
#[derive(Debug, Default)]
pub(super) struct Candidates {
    list: Vec<Candidate>,
    /// One for each output of each candidate.
    tallies: Vec<Tally>,
    /// The values of all but the first candidate, whose values are in the caller's output.
    pub values: Vec<f64>,
}

/// The error of one candidate, as a maximum over its outputs.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Estimate {
    candidate: usize,
    /// The error over the error that the tolerance allows.
    pub scaled: f64,
    pub relative: f64,
    pub absolute: f64,
}

impl Estimate {
    const UNKNOWN: Self = Self {
        candidate: 0,
        scaled: f64::INFINITY,
        relative: f64::INFINITY,
        absolute: f64::INFINITY,
    };

    fn zero(candidate: usize) -> Self {
        Self {
            candidate,
            ..Self::default()
        }
    }

    pub fn meets_tolerance(&self) -> bool {
        self.scaled <= 1.0
    }

    fn keep_smaller(&mut self, other: Self) {
        if other.scaled < self.scaled {
            *self = other;
        }
    }
}

/// Collects the candidates of one call, and tracks the one with the smallest error.
pub(super) struct Verifier<'a> {
    call: &'a Call<'a>,
    request: &'a Request<'a>,
    candidates: &'a mut Candidates,
    out: &'a mut [f64],
    /// The best estimate with the strict safety factor, which decides whether to try further.
    pub strict: Estimate,
    /// The best with the lenient one, which decides the outcome when no attempt is left.
    pub lenient: Estimate,
    overflows: usize,
    /// The other methods can overflow on a growing mode that the vector lacks.
    has_taylor_overflowed: bool,
}

impl<'a> Verifier<'a> {
    pub fn new(
        call: &'a Call<'a>,
        request: &'a Request<'a>,
        candidates: &'a mut Candidates,
        out: &'a mut [f64],
    ) -> Self {
        candidates.list.clear();
        reserve(&mut candidates.list, RESERVED_CANDIDATES);
        reserve(
            &mut candidates.tallies,
            RESERVED_CANDIDATES * RESERVED_OUTPUTS,
        );
        Self {
            call,
            request,
            candidates,
            out,
            strict: Estimate::UNKNOWN,
            lenient: Estimate::UNKNOWN,
            overflows: 0,
            has_taylor_overflowed: false,
        }
    }

    /// Makes an attempt, and cross-checks the earlier candidates against its result.
    pub fn add_candidate(
        &mut self,
        attempt: Attempt,
        evaluate: &mut Evaluate<'_>,
    ) -> Result<(), Error> {
        let (index, products_before) = (self.candidates.list.len(), self.call.products.get());
        let outcome = evaluate(&attempt, &mut self.outputs_for(index));
        // `benches/fit_costs.py` times the attempts by this line.
        let products = self.call.products.get() - products_before;
        log::debug!("{attempt:?} took {products} products: {outcome:?}");
        self.call.renew_limit();
        if matches!(outcome, Err(Error::Overflow)) && self.is_overflow_credible(attempt.method) {
            self.overflows += 1;
            self.has_taylor_overflowed |= attempt.method == Method::Taylor;
        }
        self.candidates.list.push(Candidate {
            attempt,
            info: outcome?,
        });

        let proven = self.own_estimate(index, |tally| tally.bound);
        // A method that was named gets its own result back, if a better one confirms it.
        if self.call.options.method != Method::Auto || !proven.meets_tolerance() {
            for earlier in 0..index {
                if !self.strict.meets_tolerance() {
                    self.cross_check(earlier, index);
                }
            }
        }
        if !self.strict.meets_tolerance() {
            self.strict.keep_smaller(proven);
            self.lenient.keep_smaller(proven);
        }
        Ok(())
    }

    /// Whether the first candidate meets the tolerance by its own, unproven estimate.
    pub fn is_first_converged(&self) -> bool {
        !self.candidates.list.is_empty()
            && self.own_estimate(0, |tally| tally.error).meets_tolerance()
    }

    /// Whether the true result is out of range, whatever further attempts might give.
    pub fn is_overflow_certain(&self) -> bool {
        self.overflows >= CONCLUSIVE_OVERFLOWS && self.has_taylor_overflowed
    }

    /// Whether an attempt overflowed, and no other found a single digit.
    pub fn is_overflow_likely(&self) -> bool {
        self.overflows > 0 && self.lenient.relative >= 1.0
    }

    /// The number of candidates from other methods than Chebyshev's.
    pub fn count_without_chebyshev(&self) -> usize {
        let candidates = self.candidates.list.iter();
        candidates
            .filter(|candidate| candidate.attempt.method != Method::Chebyshev)
            .count()
    }

    /// Leaves the best result in the output, and returns its report and its tallies.
    pub fn finish(self) -> (Info, &'a [Tally]) {
        let best = if self.strict.meets_tolerance() {
            self.strict
        } else {
            self.lenient
        };
        let (outputs, len) = (self.request.times.len(), self.out.len());
        if best.candidate > 0 {
            self.out
                .copy_from_slice(&self.candidates.values[(best.candidate - 1) * len..][..len]);
        }
        let candidate = self.candidates.list.get(best.candidate);
        let mut info = candidate.map_or_else(Info::default, |candidate| candidate.info);
        info.error_estimate = best.relative;
        (
            info,
            &self.candidates.tallies[best.candidate * outputs..][..outputs],
        )
    }

    /// Room for the values of a new candidate, and empty tallies.
    fn outputs_for(&mut self, index: usize) -> Outputs<'_> {
        let (outputs, len) = (self.request.times.len(), self.out.len());
        let Candidates {
            tallies, values, ..
        } = &mut *self.candidates;
        tallies.truncate(index * outputs);
        tallies.resize((index + 1) * outputs, Tally::default());
        let values = match index {
            0 => &mut *self.out,
            _ => {
                resize(values, index * len, 0.0);
                &mut values[(index - 1) * len..]
            }
        };
        Outputs {
            values,
            tallies: &mut tallies[index * outputs..],
        }
    }

    /// An unlucky shift or a wrongly guessed interval overflows where the true result does not.
    fn is_overflow_credible(&self, method: Method) -> bool {
        match method {
            Method::Rational => false,
            Method::Chebyshev => self.call.details.spectrum().is_some(),
            _ => true,
        }
    }

    /// Estimates the error of the `earlier` candidate from its distance to the `later` one.
    fn cross_check(&mut self, earlier: usize, later: usize) {
        let [first, second] = [earlier, later].map(|index| self.candidates.list[index].attempt);
        let (mut strict, mut lenient) = (Estimate::zero(earlier), Estimate::zero(earlier));
        for output in 0..self.request.times.len() {
            let (a, b) = (self.tally(earlier, output), self.tally(later, output));
            let distance = self.distance(earlier, later, output);
            let allowed = a.allowed(self.call, self.request);
            let is_explained = distance <= a.error + b.error && a.error.max(b.error) <= allowed;
            // Two results can be alike to the last bit, and still share the rounding of their sum.
            let rounding = f64::EPSILON * (a.size + a.gross.min(b.gross));
            let error = |safety_factor: f64| {
                let from_distance = if !are_independent(&first, &second) {
                    f64::INFINITY
                } else if first.is_extended && second.is_extended {
                    // One bit between their roundings to double precision says nothing.
                    safety_factor * (distance - rounding).max(0.0)
                } else if is_explained || first.is_extended != second.is_extended {
                    SHARP_SAFETY_FACTOR * distance
                } else {
                    safety_factor * distance
                };
                (from_distance + rounding).min(distance + b.bound)
            };
            self.include(&mut strict, a, error(STRICT_SAFETY_FACTOR));
            self.include(&mut lenient, a, error(LENIENT_SAFETY_FACTOR));
        }
        for (best, mut estimate) in [(&mut self.strict, strict), (&mut self.lenient, lenient)] {
            // Where they differ too much, the more precise one is the better guess.
            if !estimate.meets_tolerance() && second.is_extended && !first.is_extended {
                estimate.candidate = later;
            }
            best.keep_smaller(estimate);
        }
    }

    /// What a candidate's own tallies say of its error.
    fn own_estimate(&self, candidate: usize, error: impl Fn(&Tally) -> f64) -> Estimate {
        let mut estimate = Estimate::zero(candidate);
        for output in 0..self.request.times.len() {
            let tally = self.tally(candidate, output);
            self.include(&mut estimate, tally, error(tally));
        }
        estimate
    }

    /// Raises an estimate to cover the error of one more output.
    fn include(&self, estimate: &mut Estimate, tally: &Tally, error: f64) {
        let error = if error.is_nan() { f64::INFINITY } else { error };
        let allowed = tally.allowed(self.call, self.request);
        estimate.scaled = estimate.scaled.max(error / allowed);
        // What has underflowed has no relative error to report.
        if tally.size.max(error) >= TINY {
            estimate.relative = estimate.relative.max(error / tally.size);
        }
        estimate.absolute = estimate.absolute.max(error);
    }

    fn tally(&self, candidate: usize, output: usize) -> &Tally {
        &self.candidates.tallies[candidate * self.request.times.len() + output]
    }

    /// The 2-norm of the difference between two candidates in one output.
    fn distance(&self, first: usize, second: usize, output: usize) -> f64 {
        let dim = self.call.operator.dim();
        let [x, y] = [first, second].map(|candidate| match candidate {
            0 => &self.out[output * dim..][..dim],
            _ => &self.candidates.values[(candidate - 1) * self.out.len() + output * dim..][..dim],
        });
        // Scaled, so that the squares neither overflow nor underflow.
        let size = |candidate| self.tally(candidate, output).size;
        let unit = binade(size(first).max(size(second)));
        let scale = unit.recip();
        let squares = map_blocks(dim, [], |range, []| {
            let pairs = x[range.clone()].iter().zip(&y[range]);
            [pairs.map(|(x, y)| (scale * x - scale * y).powi(2)).sum()]
        });
        unit * sum(self.call.operator.reduction(), squares)[0].sqrt()
    }
}

/// Whether two attempts have no reason to make the same error. All Krylov bases mix the unknowns alike.
fn are_independent(a: &Attempt, b: &Attempt) -> bool {
    let are_both_krylov = a.method.has_basis() && b.method.has_basis();
    let differ =
        a.method != b.method || a.is_varied != b.is_varied || a.is_extended != b.is_extended;
    differ && !are_both_krylov
}
