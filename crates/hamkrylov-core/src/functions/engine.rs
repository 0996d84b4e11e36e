//! The evaluators together: runs a call's ladder of attempts, and judges how it ended.

use super::call::Call;
use super::chebyshev::{Chebyshev, Tables};
use super::choose::Ladder;
use super::dense::Dense;
use super::evaluator::{Attempt, Evaluator, Outputs, TINY};
use super::krylov::KrylovEvaluator;
use super::rational::Rational;
use super::request::Request;
use super::taylor::Taylor;
use super::verify::{Opinions, Trial};
use crate::reduction::norm;
use crate::small::reserve;
use crate::{Error, Info, Method};

/// A tolerance below the rounding of the result is refused anyway, and worth only this error.
const UNREACHABLE: [f64; 2] = [2.0 * f64::EPSILON, 1e-12];
/// Once the error is within the fallback tolerance, no attempt may take more nanoseconds.
const PATIENCE: f64 = 2e6;

/// When a call stops looking for a better result.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Effort {
    /// A relative error that is worth no long search, even if it misses the tolerance.
    pub fallback_tolerance: f64,
    /// Whether a doubt ends the call, since its matrix can be assembled and asked instead.
    pub defers: bool,
}

/// The memory of all evaluators.
#[derive(Debug, Default)]
pub(super) struct Engine {
    pub krylov: KrylovEvaluator,
    tables: Tables,
    stops: Vec<(usize, f64)>,
    opinions: Opinions,
}

impl Engine {
    pub fn solve(
        &mut self,
        call: &Call<'_>,
        ladder: &Ladder,
        effort: Effort,
        request: &Request<'_>,
        out: &mut [f64],
    ) -> Result<Info, Error> {
        let mut opinions = std::mem::take(&mut self.opinions);
        self.tables.reserve();
        reserve(&mut self.stops, 8);
        let outcome = self.climb(
            call,
            ladder,
            effort,
            request,
            Trial::new(call, request, &mut opinions, out),
        );
        if ladder.first.method.has_basis() {
            self.krylov.reserve_witness(&mut opinions.values);
        }
        self.opinions = opinions;
        outcome.unwrap_or_else(|| self.krylov.evaluate_alone(call, ladder.basis, request, out))
    }

    /// Makes one attempt. `None` unless its own bound meets the tolerance.
    pub fn prove(
        &mut self,
        call: &Call<'_>,
        attempt: Attempt,
        request: &Request<'_>,
        out: &mut [f64],
    ) -> Option<Info> {
        let mut opinions = Opinions::default();
        let mut trial = Trial::new(call, request, &mut opinions, out);
        trial
            .hear(attempt, &mut |attempt, outputs| {
                self.evaluate(call, attempt, request, outputs)
            })
            .ok()?;
        (trial.best[0].excess <= 1.0).then(|| Info {
            products: call.products.get() * call.details.columns(),
            ..trial.finish().0
        })
    }

    /// `None` if no second algorithm is affordable.
    fn climb(
        &mut self,
        call: &Call<'_>,
        ladder: &Ladder,
        effort: Effort,
        request: &Request<'_>,
        mut trial: Trial<'_>,
    ) -> Option<Result<Info, Error>> {
        let mut evaluate = |attempt: &Attempt, outputs: &mut Outputs<'_>| {
            self.evaluate(call, attempt, request, outputs)
        };
        let failure = trial.hear(ladder.first, &mut evaluate).err();
        if let Some(error) = failure
            .as_ref()
            .filter(|error| is_final(error, call.options.method))
        {
            return Some(Err(error.clone()));
        }
        let fallback_tolerance =
            effort
                .fallback_tolerance
                .max(if call.options.tol < UNREACHABLE[0] {
                    UNREACHABLE[1]
                } else {
                    0.0
                });
        let others = (trial.best[0].excess > 1.0 && !effort.defers)
            .then(|| ladder.others(call, request, trial.is_likely()));
        for (attempt, nanoseconds) in others.into_iter().flatten() {
            if trial.best[0].excess <= 1.0 || trial.has_overflowed(false) {
                break;
            }
            if trial.best[0].relative > fallback_tolerance || nanoseconds <= PATIENCE {
                match trial.hear(attempt, &mut evaluate) {
                    Err(error) if error == Error::Interrupted || error.is_bad_input() => {
                        return Some(Err(error));
                    }
                    _ => {}
                }
            }
        }
        let (verdict, tol) = (trial.best[1], call.options.tol);
        if verdict.excess > 1.0 && trial.has_overflowed(true) {
            return Some(Err(Error::Overflow));
        }
        if verdict.excess > 1.0
            && verdict.relative > fallback_tolerance
            && trial.witnesses() < 2
            && !effort.defers
        {
            match failure {
                Some(Error::ToleranceNotMet { .. }) => {}
                Some(error) if trial.witnesses() == 0 => return Some(Err(error)),
                None if ladder.first.method.has_basis() && !call.details.is_prepared() => {
                    return None;
                }
                _ if verdict.excess == f64::INFINITY => return None,
                _ => {}
            }
        }
        let (info, tallies) = trial.finish();
        let has_moved =
            |b: &&[f64]| request.times != [0.0] && norm(call.operator.reduction(), b) > 0.0;
        Some(match tallies {
            _ if verdict.excess > 1.0 => Err(Error::ToleranceNotMet {
                tol,
                estimate: verdict.relative,
                absolute: verdict.absolute,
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
