//! Makes attempts until a result is proven, or agrees with one from another algorithm.

use super::call::Call;
use super::evaluator::{Attempt, Outputs, TINY, Tally};
use super::request::Request;
use crate::kernels::{binade, map_blocks};
use crate::memory::resize;
use crate::reduction::sum;
use crate::small::reserve;
use crate::{Error, Info, Method};

/// The error is taken to be this many times the gap between two results: where the gap is what
/// the estimates expect or one result is far more precise; where nothing else is left to try; and
/// otherwise, since two errors of one size may be alike by luck.
const MARGINS: [f64; 3] = [2.0, 8.0, 64.0];
/// Results of so many outputs, from so many attempts, find their tallies ready.
const USUAL: usize = 8;

/// Runs an attempt.
pub(super) type Evaluate<'a> = dyn FnMut(&Attempt, &mut Outputs<'_>) -> Result<Info, Error> + 'a;

/// The results that a call has found so far. The first is in the caller's output.
#[derive(Debug, Default)]
pub(super) struct Opinions {
    opinions: Vec<Opinion>,
    /// Those of each opinion in turn.
    tallies: Vec<Tally>,
    /// The values of all but the first.
    pub values: Vec<f64>,
}

#[derive(Clone, Copy, Debug)]
struct Opinion {
    attempt: Attempt,
    info: Info,
}

/// What is known of the worst output of one opinion.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Verdict {
    opinion: usize,
    /// The error over the allowed error.
    pub excess: f64,
    pub relative: f64,
    pub absolute: f64,
}

impl Verdict {
    pub const NONE: Self = Self {
        opinion: 0,
        excess: f64::INFINITY,
        relative: f64::INFINITY,
        absolute: f64::INFINITY,
    };

    fn or_better(self, other: Self) -> Self {
        if other.excess < self.excess {
            other
        } else {
            self
        }
    }
}

/// The search for one call's result.
pub(super) struct Trial<'a> {
    call: &'a Call<'a>,
    request: &'a Request<'a>,
    store: &'a mut Opinions,
    out: &'a mut [f64],
    /// The best verdict with the full margin, and with the one for when nothing is left to try.
    pub best: [Verdict; 2],
    /// How many attempts have overflowed, and whether Taylor's steps did. Others overflow on a
    /// growing mode that the vector lacks.
    overflows: (usize, bool),
}

impl<'a> Trial<'a> {
    pub fn new(
        call: &'a Call<'a>,
        request: &'a Request<'a>,
        store: &'a mut Opinions,
        out: &'a mut [f64],
    ) -> Self {
        store.opinions.clear();
        reserve(&mut store.opinions, USUAL);
        reserve(&mut store.tallies, USUAL * USUAL);
        Self {
            call,
            request,
            store,
            out,
            best: [Verdict::NONE; 2],
            overflows: (0, false),
        }
    }

    /// Makes an attempt, and weighs its result against the earlier ones.
    pub fn hear(&mut self, attempt: Attempt, evaluate: &mut Evaluate<'_>) -> Result<(), Error> {
        let (index, count, len) = (
            self.store.opinions.len(),
            self.request.times.len(),
            self.out.len(),
        );
        self.store.tallies.truncate(index * count);
        self.store
            .tallies
            .resize((index + 1) * count, Tally::default());
        let values = match index {
            0 => &mut *self.out,
            _ => {
                resize(&mut self.store.values, index * len, 0.0);
                &mut self.store.values[(index - 1) * len..]
            }
        };
        let outcome = evaluate(
            &attempt,
            &mut Outputs {
                values,
                tallies: &mut self.store.tallies[index * count..],
            },
        );
        log::debug!("{attempt:?}: {outcome:?}");
        self.call.renew_limit();
        let is_reliable = attempt.method != Method::Rational
            && (attempt.method != Method::Chebyshev || self.call.details.spectrum().is_some());
        if matches!(outcome, Err(Error::Overflow)) && is_reliable {
            self.overflows = (
                self.overflows.0 + 1,
                self.overflows.1 || attempt.method == Method::Taylor,
            );
        }
        self.store.opinions.push(Opinion {
            attempt,
            info: outcome?,
        });
        let proven = self.verdict(index, |output| self.tally(index, output).bound);
        // A method that was named gets its own result back, if a better one vouches for it.
        let is_named = self.call.options.method != Method::Auto;
        for earlier in (0..index).filter(|_| is_named || proven.excess > 1.0) {
            if self.best[0].excess > 1.0 {
                self.compare(earlier, index);
            }
        }
        if self.best[0].excess > 1.0 {
            self.best = self.best.map(|best| best.or_better(proven));
        }
        Ok(())
    }

    /// Whether the first result meets the tolerance by its own estimate.
    pub fn is_likely(&self) -> bool {
        !self.store.opinions.is_empty()
            && self.verdict(0, |output| self.tally(0, output).error).excess <= 1.0
    }

    /// Whether the true result is out of range.
    pub fn has_overflowed(&self, is_final: bool) -> bool {
        let (count, has_taylor) = self.overflows;
        count >= 2 && has_taylor || is_final && count > 0 && self.best[1].relative >= 1.0
    }

    /// How many attempts have given a result, Chebyshev's aside, whose interval may be a guess.
    pub fn witnesses(&self) -> usize {
        self.store
            .opinions
            .iter()
            .filter(|opinion| opinion.attempt.method != Method::Chebyshev)
            .count()
    }

    /// Leaves the best result in the output, and returns its report and its tallies.
    pub fn finish(self) -> (Info, &'a [Tally]) {
        let (verdict, count, len) = (
            self.best[usize::from(self.best[0].excess > 1.0)],
            self.request.times.len(),
            self.out.len(),
        );
        if verdict.opinion > 0 {
            self.out
                .copy_from_slice(&self.store.values[(verdict.opinion - 1) * len..][..len]);
        }
        let info = self
            .store
            .opinions
            .get(verdict.opinion)
            .map_or_else(Info::default, |opinion| opinion.info);
        (
            Info {
                error_estimate: verdict.relative,
                ..info
            },
            &self.store.tallies[verdict.opinion * count..][..count],
        )
    }

    fn compare(&mut self, first: usize, second: usize) {
        let is_extended = |index: usize| self.store.opinions[index].attempt.is_extended;
        let are_independent = are_independent(
            &self.store.opinions[first].attempt,
            &self.store.opinions[second].attempt,
        );
        let mut verdicts = [Verdict {
            opinion: first,
            ..Verdict::default()
        }; 2];
        for output in 0..self.request.times.len() {
            let ([a, b], gap) = (
                [first, second].map(|index| *self.tally(index, output)),
                self.gap(first, second, output),
            );
            let allowed = a.allowed(self.call, self.request);
            let is_expected = gap <= a.error + b.error && a.error.max(b.error) <= allowed;
            let is_sharp = is_expected || is_extended(first) != is_extended(second);
            // Two results can be alike to the last bit, and still share the rounding of their sum.
            let floor = f64::EPSILON * (a.size + a.gross.min(b.gross));
            for (verdict, margin) in verdicts.iter_mut().zip([MARGINS[2], MARGINS[1]]) {
                let error = match is_extended(first) && is_extended(second) {
                    _ if !are_independent => f64::INFINITY,
                    // One bit between their roundings to double precision says nothing.
                    true => margin * (gap - floor).max(0.0),
                    false => gap * if is_sharp { MARGINS[0] } else { margin },
                };
                self.include(verdict, &a, (error + floor).min(gap + b.bound));
            }
        }
        // Where they differ too much, the more precise one is the better guess.
        let is_second_better = is_extended(second) && !is_extended(first);
        for (best, verdict) in self.best.iter_mut().zip(verdicts) {
            let opinion = if is_second_better && verdict.excess > 1.0 {
                second
            } else {
                first
            };
            *best = best.or_better(Verdict { opinion, ..verdict });
        }
    }

    fn verdict(&self, opinion: usize, error: impl Fn(usize) -> f64) -> Verdict {
        let mut verdict = Verdict {
            opinion,
            ..Verdict::default()
        };
        for output in 0..self.request.times.len() {
            self.include(&mut verdict, self.tally(opinion, output), error(output));
        }
        verdict
    }

    fn include(&self, verdict: &mut Verdict, tally: &Tally, error: f64) {
        let error = if error.is_nan() { f64::INFINITY } else { error };
        let allowed = tally.allowed(self.call, self.request);
        verdict.excess = verdict.excess.max(error / allowed);
        // What has underflowed has no relative error to report.
        if tally.size.max(error) >= TINY {
            verdict.relative = verdict.relative.max(error / tally.size);
        }
        verdict.absolute = verdict.absolute.max(error);
    }

    fn tally(&self, opinion: usize, output: usize) -> &Tally {
        &self.store.tallies[opinion * self.request.times.len() + output]
    }

    /// The distance between two opinions on one output.
    fn gap(&self, first: usize, second: usize, output: usize) -> f64 {
        let (dim, unit) = (
            self.call.operator.dim(),
            binade(
                self.tally(first, output)
                    .size
                    .max(self.tally(second, output).size),
            ),
        );
        let [x, y] = [first, second].map(|opinion| match opinion {
            0 => &self.out[output * dim..][..dim],
            _ => &self.store.values[(opinion - 1) * self.out.len() + output * dim..][..dim],
        });
        let scale = unit.recip();
        let squares = map_blocks(dim, [], |range, []| {
            [x[range.clone()]
                .iter()
                .zip(&y[range])
                .map(|(x, y)| (scale * x - scale * y).powi(2))
                .sum()]
        });
        unit * sum(self.call.operator.reduction(), squares)[0].sqrt()
    }
}

/// Whether two attempts have no reason to make the same error. All Krylov bases mix the unknowns alike.
fn are_independent(a: &Attempt, b: &Attempt) -> bool {
    match a.method == b.method {
        _ if a.method.has_basis() && b.method.has_basis() => false,
        true => a.is_varied != b.is_varied || a.is_extended != b.is_extended,
        false => true,
    }
}
