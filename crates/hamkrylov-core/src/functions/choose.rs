//! Which attempts serve a call, and in what order.

use super::call::{Call, Purpose};
use super::cost::{self, Cost};
use super::dense;
use super::evaluator::Attempt;
use super::request::Request;
use super::scope::Scope;
use crate::kernels::Columns;
use crate::method::hamiltonian_basis;
use crate::operator::{Form, SYMMETRY_PRODUCTS, Symmetry, probe_symmetry};
use crate::{Error, Method, Structure};

/// Up to this share of `max_dim` in `|t|·ρ`, Hamiltonian Lanczos needs one basis, and is the best.
const ONE_BASIS_SHARE: f64 = 0.6;
/// From this dimension on its basis leaves the cache, which Chebyshev's two vectors need not.
const OUT_OF_CACHE_DIM: usize = 1 << 17;
/// Up to this dimension, full accuracy costs next to nothing.
const SMALL_DIM: usize = 64;

/// The share of the tolerance for a result that is expected to prove its own bound.
const WHOLE_TOLERANCE: f64 = 1.0;
/// That for a result which will be cross-checked.
const CROSS_CHECK_SHARE: f64 = 1.0 / 256.0;
/// The share that asks for every digit.
const FULL_ACCURACY: f64 = 0.0;
/// Taylor's method can prove its bound if `‖exp(tH)‖` is known to stay below this.
const MAX_PROVABLE_GROWTH: f64 = 1e3;

/// A method that proves no bound costs this multiple of its own time, with its cross-check.
const CROSS_CHECK_COST_FACTOR: f64 = 2.0;
/// Extended precision is the most decisive cross-check, so it goes first if it takes less than this.
const CHEAP_EXTENDED_NS: f64 = 2e6;
/// The factor on its cost that puts it before all others.
const CHEAP_EXTENDED_PRIORITY: f64 = 1e-9;
/// An attempt that is a variation of another waits until the others cost so many times more.
const VARIATION_PENALTY: f64 = 8.0;
/// A further attempt may always take this long.
const MIN_BUDGET_NS: f64 = 5e9;
/// It may also take this multiple of the first attempt's time.
const BUDGET_FACTOR: f64 = 100.0;
/// A sparse factorisation takes at least this long for each row.
const MIN_FACTORISATION_ROW_NS: f64 = 3000.0;
/// As a cross-check, one is considered if it might take less than this multiple of the first attempt.
const FACTORISATION_BUDGET_FACTOR: f64 = 10.0;

const SELF_ADJOINT: &str = "a symmetric, Hermitian or Hamiltonian matrix, in double precision";

/// The basis that the options stand for on this operator.
pub(super) fn basis(call: &Call<'_>, scratch: &mut Columns) -> Result<Method, Error> {
    match (call.options.method, call.structure) {
        (Method::Lanczos, Structure::General(_) | Structure::Unitary)
            if call.purpose == Purpose::Answer =>
        {
            is_self_adjoint(call, scratch)
                .then_some(Method::Lanczos)
                .ok_or(Error::Unsuitable {
                    method: Method::Lanczos,
                    needs: SELF_ADJOINT,
                })
        }
        (method, Structure::General(_))
            if matches!(method, Method::Auto | Method::Arnoldi | Method::Lanczos)
                || !method.has_basis() =>
        {
            Ok(Method::Arnoldi)
        }
        (_, Structure::General(_)) if call.is_odd => Err(Error::OddDimension {
            dim: call.global_dim,
        }),
        (_, Structure::General(defect)) => Err(Error::NotHamiltonian { defect }),
        (method, _) => Ok(hamiltonian_basis(method)),
    }
}

/// Whether a complex multiple of it is Hermitian.
fn is_self_adjoint(call: &Call<'_>, scratch: &mut Columns) -> bool {
    call.is_normal()
        || !call.details.is_prepared() && {
            call.count(SYMMETRY_PRODUCTS);
            probe_symmetry(call.operator, scratch) != Symmetry::None
        }
}

/// Whether one Krylov method serves the call, with no other to check it.
pub(super) fn is_krylov_alone(call: &Call<'_>) -> bool {
    let method = call.options.method;
    match call.purpose {
        Purpose::Answer => method.has_basis() && call.options.dim.is_some() || call.global_dim == 0,
        // A Jacobian by differences is too rough for two methods to agree on.
        Purpose::Step => {
            !matches!(method, Method::Chebyshev | Method::Taylor)
                || call.details.inexactness() > 0.0
        }
    }
}

/// The first attempt of a call, and what is needed to list its alternatives.
pub(super) struct Strategy {
    pub first: Attempt,
    pub scope: Scope,
    /// The Krylov method that suits the operator.
    pub basis: Method,
}

impl Strategy {
    pub fn new(
        call: &Call<'_>,
        request: &Request<'_>,
        scope: Scope,
        scratch: &mut Columns,
    ) -> Result<Self, Error> {
        let named = call.options.method;
        let basis = match call.structure {
            Structure::Hamiltonian => Method::HamiltonianLanczos,
            _ if call
                .details
                .spectrum()
                .is_some_and(|spectrum| spectrum.form == Form::Wave)
                && call.is_hamiltonian() =>
            {
                Method::HamiltonianLanczos
            }
            _ if is_self_adjoint(call, scratch) => Method::Lanczos,
            _ => Method::Arnoldi,
        };
        if call.is_hamiltonian() {
            call.check_angle(scope.angle())?;
        }
        let mut strategy = Self {
            first: Attempt::default(),
            scope,
            basis,
        };
        let method = match named {
            Method::Auto => strategy.fastest_method(call, request),
            Method::Lanczos if basis == Method::Lanczos => basis,
            _ if named.has_basis() => self::basis(call, scratch)?,
            _ => strategy
                .unmet_requirement(call, named)
                .map_or(Ok(named), |needs| {
                    Err(Error::Unsuitable {
                        method: named,
                        needs,
                    })
                })?,
        };
        strategy.first = Attempt {
            method,
            share: strategy.tolerance_share(call, method),
            ..Attempt::default()
        };
        Ok(strategy)
    }

    /// What a method would need to serve this operator; `None` if it can.
    fn unmet_requirement(&self, call: &Call<'_>, method: Method) -> Option<&'static str> {
        match method {
            Method::Chebyshev
                if self.basis == Method::Arnoldi && call.purpose == Purpose::Answer =>
            {
                Some(SELF_ADJOINT)
            }
            Method::Dense | Method::Rational if !call.details.is_prepared() => {
                Some("the entries of the matrix, on one rank")
            }
            Method::Dense if call.global_dim > dense::MAX_DIM => {
                Some("at most 8,192 real unknowns")
            }
            _ => None,
        }
    }

    /// The choice of `auto`: the fastest method, among those within the work limit if there are any.
    fn fastest_method(&self, call: &Call<'_>, request: &Request<'_>) -> Method {
        let has_spectrum = call.details.spectrum().is_some();
        let prefers_basis =
            self.fits_one_basis(call) && (call.global_dim < OUT_OF_CACHE_DIM || !has_spectrum);
        let spans_whole_space = call.global_dim <= call.options.max_dim;
        if self.basis == Method::HamiltonianLanczos && (prefers_basis || spans_whole_space) {
            return self.basis;
        }
        let methods = [
            self.basis,
            Method::Chebyshev,
            Method::Taylor,
            Method::Dense,
            Method::Rational,
        ];
        let mut best = self.basis;
        let mut lowest = Ranking {
            exceeds_work_limit: true,
            nanoseconds: f64::INFINITY,
        };
        for method in methods {
            let is_eligible = match method {
                // A guessed interval serves only as a cross-check.
                Method::Chebyshev => has_spectrum,
                // A matrix with structure always has a better method.
                Method::Taylor => self.basis == Method::Arnoldi,
                Method::Rational if !self.is_worth_factorising(call, lowest.time_to_beat()) => {
                    false
                }
                _ => self.unmet_requirement(call, method).is_none(),
            };
            if !is_eligible {
                continue;
            }
            let attempt = Attempt {
                method,
                share: self.tolerance_share(call, method),
                ..Attempt::default()
            };
            let Cost {
                mut nanoseconds,
                products,
            } = cost::of(call, &attempt, request, &self.scope);
            let is_squaring =
                method == Method::Dense && dense::modal_form(call, &attempt).is_none();
            if is_squaring || method == Method::Rational {
                nanoseconds *= CROSS_CHECK_COST_FACTOR;
            }
            let ranking = Ranking {
                exceeds_work_limit: call.afford(products).is_err(),
                nanoseconds,
            };
            if ranking < lowest {
                (best, lowest) = (method, ranking);
            }
        }
        best
    }

    fn fits_one_basis(&self, call: &Call<'_>) -> bool {
        self.scope.angle() <= ONE_BASIS_SHARE * call.options.max_dim as f64
    }

    /// A first attempt that is likely to need a cross-check leaves part of the tolerance for it.
    fn tolerance_share(&self, call: &Call<'_>, method: Method) -> f64 {
        let is_hamiltonian_basis = method.has_basis() && call.is_hamiltonian();
        let has_bounded_growth = || {
            let growth = call.growth(self.scope.time);
            growth.is_some_and(|growth| growth.over(self.scope.time) < MAX_PROVABLE_GROWTH)
        };
        match method {
            _ if call.global_dim <= SMALL_DIM && !is_hamiltonian_basis => FULL_ACCURACY,
            Method::Chebyshev => WHOLE_TOLERANCE,
            Method::Taylor if has_bounded_growth() => WHOLE_TOLERANCE,
            Method::Taylor => FULL_ACCURACY,
            _ if call.is_hamiltonian() && (self.fits_one_basis(call) || call.is_stable()) => {
                WHOLE_TOLERANCE
            }
            _ => CROSS_CHECK_SHARE,
        }
    }

    /// The further attempts that are worth their cost, in the order to make them.
    /// `is_first_converged` says that the first met the tolerance by its own estimate.
    pub fn alternatives(
        &self,
        call: &Call<'_>,
        request: &Request<'_>,
        is_first_converged: bool,
    ) -> impl Iterator<Item = Alternative> + use<> {
        let plain = |method: Method| Attempt {
            method,
            share: if method.has_basis() {
                CROSS_CHECK_SHARE
            } else {
                FULL_ACCURACY
            },
            ..Attempt::default()
        };
        let extended = |method| Attempt {
            is_extended: true,
            ..plain(method)
        };
        let varied = |attempt| Attempt {
            is_varied: true,
            ..attempt
        };
        let orthogonal = match self.basis {
            Method::HamiltonianLanczos => Method::SymplecticArnoldi,
            _ => Method::Arnoldi,
        };
        let attempts = [
            plain(Method::Chebyshev),
            plain(self.basis),
            plain(orthogonal),
            plain(Method::Taylor),
            plain(Method::Dense),
            plain(Method::Rational),
            extended(Method::Taylor),
            extended(Method::Dense),
            varied(plain(Method::Chebyshev)),
            varied(plain(Method::Taylor)),
            varied(plain(Method::Rational)),
            varied(extended(Method::Taylor)),
            varied(extended(Method::Dense)),
        ];
        let first_ns = cost::of(call, &self.first, request, &self.scope).nanoseconds;
        let budget_ns = MIN_BUDGET_NS.max(BUDGET_FACTOR * first_ns);
        let is_affordable = |cost: &Cost| {
            cost.nanoseconds <= budget_ns && cost.products <= call.options.max_products as f64
        };
        // An array, since a warm call must not allocate. An infinite time rules an attempt out.
        let mut alternatives = attempts.map(|attempt| {
            let nanoseconds = self
                .is_useful(call, &attempt, first_ns)
                .then(|| cost::of(call, &attempt, request, &self.scope))
                .filter(is_affordable)
                .map_or(f64::INFINITY, |cost| cost.nanoseconds);
            Alternative {
                attempt,
                nanoseconds,
            }
        });
        // Here double precision nearly always confirms the result.
        let is_routine = is_first_converged && call.is_hamiltonian() && call.global_dim > SMALL_DIM;
        let sort_key = |&Alternative {
                            attempt,
                            nanoseconds,
                        }: &Alternative| {
            let mut key = nanoseconds;
            if attempt.is_varied {
                key *= VARIATION_PENALTY;
            }
            if attempt.is_extended && nanoseconds < CHEAP_EXTENDED_NS && !is_routine {
                key *= CHEAP_EXTENDED_PRIORITY;
            }
            key
        };
        alternatives.sort_unstable_by(|a, b| sort_key(a).total_cmp(&sort_key(b)));
        (0..alternatives.len()).filter_map(move |at| {
            let this = alternatives[at];
            let is_repeat = alternatives[..at]
                .iter()
                .any(|other| other.attempt == this.attempt);
            (this.nanoseconds.is_finite() && !is_repeat).then_some(this)
        })
    }

    /// Whether an attempt can run, and can tell something that the first did not.
    fn is_useful(&self, call: &Call<'_>, attempt: &Attempt, first_ns: f64) -> bool {
        let is_same_algorithm = Attempt {
            share: self.first.share,
            ..*attempt
        } == self.first;
        let gains_from_tighter_share =
            attempt.method.has_basis() || attempt.method == Method::Taylor;
        if is_same_algorithm && !(gains_from_tighter_share && attempt.share < self.first.share) {
            return false;
        }
        let is_prepared = call.details.is_prepared();
        let has_spectrum = || call.details.spectrum().is_some();
        let is_dissipative = || {
            let survey = call.details.survey();
            survey.is_some_and(|survey| survey.is_dissipative(self.scope.time))
        };
        match attempt.method {
            Method::Chebyshev => !attempt.is_varied || self.scope.decays && has_spectrum(),
            Method::Taylor if attempt.is_extended => is_prepared,
            Method::Taylor => !(attempt.is_varied && is_prepared),
            Method::Rational => {
                is_prepared
                    && self.is_worth_factorising(call, FACTORISATION_BUDGET_FACTOR * first_ns)
                    // Two shifts would damp a fast vibration alike, and agree.
                    && (!attempt.is_varied || has_spectrum() || is_dissipative())
            }
            method => self.unmet_requirement(call, method).is_none(),
        }
    }

    /// Whether a factorisation could take less than this. Its full price needs a pass over the entries.
    fn is_worth_factorising(&self, call: &Call<'_>, nanoseconds: f64) -> bool {
        self.scope.decays && nanoseconds > MIN_FACTORISATION_ROW_NS * call.global_dim as f64
    }
}

/// A further attempt, with its expected time.
#[derive(Clone, Copy)]
pub(super) struct Alternative {
    pub attempt: Attempt,
    pub nanoseconds: f64,
}

/// Orders methods by the work limit first, and then by their time.
#[derive(PartialEq, PartialOrd)]
struct Ranking {
    exceeds_work_limit: bool,
    nanoseconds: f64,
}

impl Ranking {
    fn time_to_beat(&self) -> f64 {
        if self.exceeds_work_limit {
            f64::INFINITY
        } else {
            self.nanoseconds
        }
    }
}
