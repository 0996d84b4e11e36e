//! Which attempts serve a call, and in what order.

use super::call::{Call, Purpose};
use super::cost::{self, Cost, Scope};
use super::dense;
use super::evaluator::Attempt;
use super::request::Request;
use crate::kernels::Columns;
use crate::method::hamiltonian_basis;
use crate::operator::{Form, Symmetry, probe_symmetry};
use crate::{Error, Method, Structure};

/// Up to this share of `max_dim` in `|t|·ρ`, Hamiltonian Lanczos needs one basis, and is the best.
const ONE_BASIS: f64 = 0.6;
/// From this dimension on its basis leaves the cache, which Chebyshev's two vectors need not.
const LARGE: usize = 1 << 17;
/// Up to this dimension every digit costs next to nothing.
const SMALL: usize = 64;
/// The share of the tolerance for a result that another has to confirm.
const TIGHT: f64 = 1.0 / 256.0;
/// Extended precision settles a doubt best, so it goes first while it takes fewer nanoseconds.
const CHEAP: f64 = 2e6;
/// An attempt that is a variation of another waits until the others cost so many times more.
const VARIATION_PENALTY: f64 = 8.0;
/// Nanoseconds that any doubt is worth, and the multiple of the first attempt that it is worth.
const BUDGET: [f64; 2] = [5e9, 100.0];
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
            call.count(2);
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

/// The attempts for one call.
pub(super) struct Ladder {
    pub first: Attempt,
    pub scope: Scope,
    /// The Krylov method that suits the operator.
    pub basis: Method,
}

impl Ladder {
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
        let mut ladder = Self {
            first: Attempt::default(),
            scope,
            basis,
        };
        let method = match named {
            Method::Auto => ladder.best(call, request),
            Method::Lanczos if basis == Method::Lanczos => basis,
            _ if named.has_basis() => self::basis(call, scratch)?,
            _ => ladder.lack(call, named).map_or(Ok(named), |needs| {
                Err(Error::Unsuitable {
                    method: named,
                    needs,
                })
            })?,
        };
        ladder.first = Attempt {
            method,
            share: ladder.share(call, method),
            ..Attempt::default()
        };
        Ok(ladder)
    }

    /// What a method would need to serve this operator.
    fn lack(&self, call: &Call<'_>, method: Method) -> Option<&'static str> {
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

    fn best(&self, call: &Call<'_>, request: &Request<'_>) -> Method {
        let (is_proven, cap) = (call.details.spectrum().is_some(), call.options.max_dim);
        let fits =
            self.scope.angle() <= ONE_BASIS * cap as f64 && (call.global_dim < LARGE || !is_proven);
        if self.basis == Method::HamiltonianLanczos && (fits || call.global_dim <= cap) {
            return self.basis;
        }
        let methods = [
            self.basis,
            Method::Chebyshev,
            Method::Taylor,
            Method::Dense,
            Method::Rational,
        ];
        // A guessed interval is for a second opinion, and Taylor's steps for what has no structure.
        let is_candidate = |method: &Method| match method {
            Method::Chebyshev => is_proven,
            Method::Taylor => self.basis == Method::Arnoldi,
            _ => self.lack(call, *method).is_none(),
        };
        let (mut best, mut lowest) = (self.basis, (true, f64::INFINITY));
        for method in methods.into_iter().filter(is_candidate) {
            if method == Method::Rational
                && !self.is_worth_factorising(call, if lowest.0 { f64::INFINITY } else { lowest.1 })
            {
                continue;
            }
            let attempt = Attempt {
                method,
                share: self.share(call, method),
                ..Attempt::default()
            };
            let Cost {
                nanoseconds,
                products,
            } = cost::of(call, &attempt, request, &self.scope);
            let needs_witness = method == Method::Rational
                || method == Method::Dense && dense::modal_form(call, &attempt).is_none();
            let price = (
                call.afford(products).is_err(),
                nanoseconds * if needs_witness { 2.0 } else { 1.0 },
            );
            if price < lowest {
                (best, lowest) = (method, price);
            }
        }
        best
    }

    /// A first attempt that expects to be doubted leaves room for the comparison.
    fn share(&self, call: &Call<'_>, method: Method) -> f64 {
        let is_brief = self.scope.angle() <= ONE_BASIS * call.options.max_dim as f64;
        match method {
            _ if call.global_dim <= SMALL && !(method.has_basis() && call.is_hamiltonian()) => 0.0,
            Method::Chebyshev => 1.0,
            Method::Taylor
                if call
                    .growth(self.scope.time)
                    .is_some_and(|growth| growth.over(self.scope.time) < 1e3) =>
            {
                1.0
            }
            Method::Taylor => 0.0,
            _ if call.is_hamiltonian() && (is_brief || call.is_stable()) => 1.0,
            _ => TIGHT,
        }
    }

    /// The further attempts that are worth their cost, with that cost, in the order to make them.
    /// `is_likely` says that the first met the tolerance by its own estimate.
    pub fn others(
        &self,
        call: &Call<'_>,
        request: &Request<'_>,
        is_likely: bool,
    ) -> impl Iterator<Item = (Attempt, f64)> + use<> {
        let plain = |method: Method| Attempt {
            method,
            share: if method.has_basis() { TIGHT } else { 0.0 },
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
        let orthogonal = if self.basis == Method::HamiltonianLanczos {
            Method::SymplecticArnoldi
        } else {
            Method::Arnoldi
        };
        let [taylor, dense, rational] = [Method::Taylor, Method::Dense, Method::Rational];
        let attempts = [
            plain(Method::Chebyshev),
            plain(self.basis),
            plain(orthogonal),
            plain(taylor),
            plain(dense),
            plain(rational),
            extended(taylor),
            extended(dense),
            varied(plain(Method::Chebyshev)),
            varied(plain(taylor)),
            varied(plain(rational)),
            varied(extended(taylor)),
            varied(extended(dense)),
        ];
        let first = cost::of(call, &self.first, request, &self.scope).nanoseconds;
        let budget = BUDGET[0].max(BUDGET[1] * first);
        let mut priced = attempts.map(|attempt| {
            let cost = match self.is_useful(call, &attempt, first) {
                true => cost::of(call, &attempt, request, &self.scope),
                false => Cost {
                    nanoseconds: f64::INFINITY,
                    products: 0.0,
                },
            };
            let is_affordable =
                cost.nanoseconds <= budget && cost.products <= call.options.max_products as f64;
            (
                attempt,
                if is_affordable {
                    cost.nanoseconds
                } else {
                    f64::INFINITY
                },
            )
        });
        let is_routine = is_likely && call.is_hamiltonian() && call.global_dim > SMALL;
        let rank = |&(attempt, nanoseconds): &(Attempt, f64)| {
            let is_prompt = attempt.is_extended && nanoseconds < CHEAP && !is_routine;
            nanoseconds
                * if attempt.is_varied {
                    VARIATION_PENALTY
                } else {
                    1.0
                }
                * if is_prompt { 1e-9 } else { 1.0 }
        };
        priced.sort_unstable_by(|a, b| rank(a).total_cmp(&rank(b)));
        priced
            .into_iter()
            .enumerate()
            .filter(move |&(at, (attempt, nanoseconds))| {
                nanoseconds.is_finite() && priced[..at].iter().all(|other| other.0 != attempt)
            })
            .map(|(_, rung)| rung)
    }

    fn is_useful(&self, call: &Call<'_>, attempt: &Attempt, first: f64) -> bool {
        let is_prepared = call.details.is_prepared();
        let repeats_first = Attempt {
            share: self.first.share,
            ..*attempt
        } == self.first
            && (self.first.share <= attempt.share
                || !attempt.method.has_basis() && attempt.method != Method::Taylor);
        !repeats_first
            && match attempt.method {
                Method::Chebyshev => {
                    !attempt.is_varied || self.scope.decays && call.details.spectrum().is_some()
                }
                Method::Taylor if attempt.is_extended => is_prepared,
                Method::Taylor => !(attempt.is_varied && is_prepared),
                Method::Rational
                    if is_prepared && self.is_worth_factorising(call, 10.0 * first) =>
                {
                    // Two shifts would damp a fast vibration alike, and agree.
                    !attempt.is_varied
                        || call.details.spectrum().is_some()
                        || call
                            .details
                            .survey()
                            .is_some_and(|survey| survey.is_dissipative(self.scope.time))
                }
                Method::Rational => false,
                method => self.lack(call, method).is_none(),
            }
    }

    /// Whether a factorisation could beat this. To find out costs a pass over the entries.
    fn is_worth_factorising(&self, call: &Call<'_>, nanoseconds: f64) -> bool {
        self.scope.decays && nanoseconds > 3000.0 * call.global_dim as f64
    }
}
