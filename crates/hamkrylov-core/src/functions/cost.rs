//! A rough model of what each attempt costs on one core. It reads no clock, so that a call's
//! choices, and with them its bits, are the same on every run.

use super::call::Call;
use super::chebyshev::Plan;
use super::dense::{EIGEN_MULTIPLICATIONS, modal_form};
use super::evaluator::Attempt;
use super::prices::{Prices, prices, row_length};
use super::rational::BAND;
use super::request::Request;
use super::taylor::Pace;
use crate::Method;
use crate::kernels::Columns;
use crate::operator::{Form, Spectrum};

/// Up to this `|t|·‖H‖`, a better estimate of the radius would cost more than it saves.
const BRIEF: f64 = 4.0;
/// Modes whose decay is this share of their frequency count as decaying.
const SECTOR: f64 = 0.25;
/// With longer rows, Gershgorin's interval may be far too wide.
const WIDE_ROW: f64 = 24.0;

#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Cost {
    pub nanoseconds: f64,
    /// As the work limit counts them.
    pub products: f64,
}

/// The size of a request.
#[derive(Clone, Copy, Debug)]
pub(super) struct Scope {
    /// The time furthest from zero.
    pub time: f64,
    /// About the spectral radius.
    pub radius: f64,
    /// Whether the fastest modes decay rather than oscillate.
    pub decays: bool,
}

impl Scope {
    pub fn new(call: &Call<'_>, request: &Request<'_>, scratch: &mut Columns) -> Self {
        let time = request.furthest();
        let norm = || {
            let survey = (!call.is_hamiltonian())
                .then(|| call.details.survey())
                .flatten();
            survey.map_or(f64::INFINITY, |survey| {
                survey.norm + survey.mean_diagonal.abs()
            })
        };
        let (radius, decays) = match call
            .details
            .spectrum()
            .filter(|spectrum| spectrum.row_length <= WIDE_ROW)
        {
            Some(spectrum) => {
                let [low, high] = spectrum.interval.map(|lambda| spectrum.rates(lambda, 1.0));
                let (real, imaginary) = (low[0].abs().max(high[0].abs()), low[1].max(high[1]));
                (real.hypot(imaginary), real > SECTOR * imaginary)
            }
            None if norm() * time.abs() <= BRIEF => (norm(), false),
            None => {
                let scales = call.scales(scratch);
                (
                    scales.radius,
                    !call.is_hamiltonian() && scales.cosine * time.signum() < -0.5,
                )
            }
        };
        Self {
            time,
            radius,
            decays,
        }
    }

    pub fn angle(&self) -> f64 {
        self.time.abs() * self.radius
    }
}

pub(super) fn of(call: &Call<'_>, attempt: &Attempt, request: &Request<'_>, scope: &Scope) -> Cost {
    let (dim, angle, outputs) = (
        call.global_dim as f64,
        scope.angle(),
        request.times.len() as f64,
    );
    let (Prices { product, sum }, row) = (prices(call), row_length(call));
    let (nanoseconds, products) = match attempt.method {
        Method::Chebyshev => {
            let guess = Spectrum {
                form: if scope.decays {
                    Form::Symmetric
                } else {
                    Form::Skew
                },
                interval: if scope.time < 0.0 {
                    [0.0, 1.2 * scope.radius]
                } else {
                    [-1.2 * scope.radius, 0.0]
                },
                bandwidth: None,
                row_length: row,
            };
            let spectrum = call.details.spectrum();
            let plan = Plan::new(
                &spectrum.unwrap_or(guess),
                scope.time,
                call.options.tol,
                (request.times.len(), request.order > 0),
                prices(call),
            );
            (
                plan.nanoseconds
                    + if spectrum.is_none() {
                        32.0 * product
                    } else {
                        0.0
                    },
                plan.products,
            )
        }
        Method::Taylor => {
            let rate = scope.radius
                * if scope.decays && request.order == 0 {
                    0.7
                } else {
                    1.3
                };
            let pace = Pace::damped(call, attempt, request)
                .unwrap_or_else(|| Pace::at_rate(call, attempt, scope.time.abs(), rate));
            let steps = pace.steps(scope.time.abs()).max(outputs);
            let products = 10.0 + steps * pace.terms(scope.time.abs() / steps) as f64;
            (
                products
                    * if attempt.is_extended {
                        200.0 + dim * (6.0 + 4.0 * row)
                    } else {
                        product + 150.0 + 3.0 * sum
                    },
                products,
            )
        }
        Method::Dense => match modal_form(call, attempt) {
            Some(form) => {
                let size = if form == Form::Symmetric {
                    dim
                } else {
                    0.5 * dim
                };
                (
                    5e3 + size * size * (0.45 * size + 150.0 + 3.0 * row + 6.0 * outputs)
                        + 400.0 * size * outputs,
                    EIGEN_MULTIPLICATIONS * dim,
                )
            }
            None => {
                let (size, links) = (dim + request.order as f64, angle.max(1.0).log2() + 2.0);
                let (series, per_entry) = if attempt.is_extended {
                    (25.0 * (row + 2.0) / dim, 1.5)
                } else {
                    (15.0 * (8.0 * (row + 2.0) / dim).min(1.0), 0.07)
                };
                let on_vectors = outputs * (links + 16.0) * size * (20.0 + 3.0 * per_entry * size);
                (
                    (links + series) * (500.0 + size * size * (per_entry * size + 3.0))
                        + on_vectors,
                    (links + 20.0) * dim,
                )
            }
        },
        Method::Rational => {
            let work = call
                .details
                .survey()
                .map_or(f64::INFINITY, |survey| survey.elimination_work);
            // Nested dissection does better than the envelope, by about a root of its width.
            let (fill, bands) = (
                row + 4.0 * (work / dim).powf(0.25),
                request
                    .legs(0)
                    .iter()
                    .map(|leg| leg.bands(BAND).count())
                    .sum::<usize>(),
            );
            let one = 2e7 + 0.05 * work + dim * (1500.0 + 80.0 * (2.0 * fill + 4.0 * row + 30.0));
            (one * bands.max(1) as f64, 100.0)
        }
        method => {
            let cap = call.options.max_dim.min(call.global_dim) as f64;
            let needed = if scope.decays {
                (30.0 * angle)
                    .sqrt()
                    .max(30.0 * angle / cap)
                    .min(1.5 * angle)
            } else {
                1.6 * angle
            } + 12.0;
            let products = if cap == dim { needed.min(dim) } else { needed };
            let orthogonalisation = match method {
                Method::HamiltonianLanczos => 0.5,
                Method::Lanczos => 12.0,
                _ => 2.0 * products.min(cap),
            };
            (
                products * (product + 300.0 + orthogonalisation * sum)
                    + outputs * products.min(cap) * (sum + 300.0),
                products,
            )
        }
    };
    Cost {
        nanoseconds: nanoseconds * request.vectors.len().max(1) as f64,
        products,
    }
}
