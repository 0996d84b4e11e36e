//! The evaluators together: makes a call's attempts in turn, and decides its outcome.

use super::call::Call;
use super::chebyshev::{Chebyshev, Tables};
use super::choose::{Alternative, Strategy};
use super::dense::Dense;
use super::evaluator::{Attempt, Evaluator, Outputs, TINY};
use super::krylov::KrylovEvaluator;
use super::rational::Rational;
use super::request::Request;
use super::taylor::Taylor;
use super::verify::{Candidates, Verifier};
use crate::reduction::norm;
use crate::small::reserve;
use crate::{Error, Info, Method};

/// A smaller tolerance is below the rounding of the result, and will be refused anyway.
const MIN_REACHABLE_TOLERANCE: f64 = 2.0 * f64::EPSILON;
/// The fallback tolerance of a call that asks for one.
const UNREACHABLE_FALLBACK_TOLERANCE: f64 = 1e-12;
/// Once the fallback tolerance is met, no attempt may take longer than this.
const MAX_POLISHING_NS: f64 = 2e6;
/// A call with up to so many outputs allocates nothing for Taylor's stopping times.
const RESERVED_STOPS: usize = 8;

/// When a call stops looking for a better result.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Effort {
    /// A relative error that is worth no long search, even if it misses the tolerance.
    pub fallback_tolerance: f64,
    /// Whether the call ends after one attempt, since it can be repeated on the assembled matrix.
    pub defers: bool,
}

/// The memory of all evaluators.
#[derive(Debug, Default)]
pub(super) struct Engine {
    pub krylov: KrylovEvaluator,
    tables: Tables,
    stops: Vec<(usize, f64)>,
    candidates: Candidates,
}

impl Engine {
    pub fn solve(
        &mut self,
        call: &Call<'_>,
        strategy: &Strategy,
        effort: Effort,
        request: &Request<'_>,
        out: &mut [f64],
    ) -> Result<Info, Error> {
        let mut candidates = std::mem::take(&mut self.candidates);
        self.tables.reserve();
        reserve(&mut self.stops, RESERVED_STOPS);
        let outcome = self.search(
            call,
            strategy,
            effort,
            request,
            Verifier::new(call, request, &mut candidates, out),
        );
        if strategy.first.method.has_basis() {
            self.krylov.reserve_cross_check(&mut candidates.values);
        }
        self.candidates = candidates;
        outcome.unwrap_or_else(|| {
            self.krylov
                .evaluate_alone(call, strategy.basis, request, out)
        })
    }

    /// Makes one attempt. `None` unless its own bound meets the tolerance.
    pub fn prove(
        &mut self,
        call: &Call<'_>,
        attempt: Attempt,
        request: &Request<'_>,
        out: &mut [f64],
    ) -> Option<Info> {
        let mut candidates = Candidates::default();
        let mut verifier = Verifier::new(call, request, &mut candidates, out);
        verifier
            .add_candidate(attempt, &mut |attempt, outputs| {
                self.evaluate(call, attempt, request, outputs)
            })
            .ok()?;
        verifier.strict.meets_tolerance().then(|| Info {
            products: call.products.get() * call.details.columns(),
            ..verifier.finish().0
        })
    }

    /// Makes attempts until one is accepted. `None` if no second algorithm is affordable.
    fn search(
        &mut self,
        call: &Call<'_>,
        strategy: &Strategy,
        effort: Effort,
        request: &Request<'_>,
        mut verifier: Verifier<'_>,
    ) -> Option<Result<Info, Error>> {
        let mut evaluate = |attempt: &Attempt, outputs: &mut Outputs<'_>| {
            self.evaluate(call, attempt, request, outputs)
        };
        let failure = verifier.add_candidate(strategy.first, &mut evaluate).err();
        if let Some(error) = failure
            .as_ref()
            .filter(|error| is_final(error, call.options.method))
        {
            return Some(Err(error.clone()));
        }
        let mut fallback_tolerance = effort.fallback_tolerance;
        if call.options.tol < MIN_REACHABLE_TOLERANCE {
            fallback_tolerance = fallback_tolerance.max(UNREACHABLE_FALLBACK_TOLERANCE);
        }
        let alternatives = (!verifier.strict.meets_tolerance() && !effort.defers)
            .then(|| strategy.alternatives(call, request, verifier.is_first_converged()));
        for Alternative {
            attempt,
            nanoseconds,
        } in alternatives.into_iter().flatten()
        {
            if verifier.strict.meets_tolerance() || verifier.is_overflow_certain() {
                break;
            }
            if verifier.strict.relative > fallback_tolerance || nanoseconds <= MAX_POLISHING_NS {
                match verifier.add_candidate(attempt, &mut evaluate) {
                    Err(error) if error == Error::Interrupted || error.is_bad_input() => {
                        return Some(Err(error));
                    }
                    _ => {}
                }
            }
        }
        let (best, tol) = (verifier.lenient, call.options.tol);
        if !best.meets_tolerance()
            && (verifier.is_overflow_certain() || verifier.is_overflow_likely())
        {
            return Some(Err(Error::Overflow));
        }
        if !best.meets_tolerance()
            && best.relative > fallback_tolerance
            && verifier.count_without_chebyshev() < 2
            && !effort.defers
        {
            match failure {
                Some(Error::ToleranceNotMet { .. }) => {}
                Some(error) if verifier.count_without_chebyshev() == 0 => return Some(Err(error)),
                None if strategy.first.method.has_basis() && !call.details.is_prepared() => {
                    return None;
                }
                _ if best.scaled == f64::INFINITY => return None,
                _ => {}
            }
        }
        let (info, tallies) = verifier.finish();
        let has_moved =
            |b: &&[f64]| request.times != [0.0] && norm(call.operator.reduction(), b) > 0.0;
        Some(match tallies {
            _ if !best.meets_tolerance() => Err(Error::ToleranceNotMet {
                tol,
                estimate: best.relative,
                absolute: best.absolute,
            }),
            [only]
                if only.size < TINY
                    && request.floor == 0.0
                    && request.vectors.iter().any(has_moved) =>
            {
                Err(Error::Underflow)
            }
            _ => Ok(Info {
                products: call.products.get(),
                ..info
            }),
        })
    }

    fn evaluate(
        &mut self,
        call: &Call<'_>,
        attempt: &Attempt,
        request: &Request<'_>,
        outputs: &mut Outputs<'_>,
    ) -> Result<Info, Error> {
        let evaluator: &mut dyn Evaluator = match attempt.method {
            Method::Chebyshev => &mut Chebyshev {
                tables: &mut self.tables,
                scratch: self.krylov.scratch(),
            },
            Method::Taylor => &mut Taylor {
                stops: &mut self.stops,
                scratch: self.krylov.scratch(),
            },
            Method::Dense => &mut Dense,
            Method::Rational => &mut Rational,
            _ => &mut self.krylov,
        };
        evaluator.evaluate(call, attempt, request, outputs)
    }
}

/// Whether the first attempt's failure is the call's. A method that was named answers for itself.
fn is_final(error: &Error, named: Method) -> bool {
    match error {
        Error::Overflow | Error::ToleranceNotMet { .. } => false,
        Error::Interrupted => true,
        _ => error.is_bad_input() || named != Method::Auto,
    }
}
