//! How long and how stiff a request is.

use super::call::Call;
use super::request::Request;
use crate::kernels::Columns;

/// Up to this `|t|·‖H‖`, a better estimate of the radius would cost more than it saves.
const MAX_ANGLE_BY_NORM: f64 = 4.0;
/// Modes count as decaying if their rate of decay exceeds this share of their frequency.
const MIN_DECAY_RATIO: f64 = 0.25;
/// Without a proven spectrum, they do if the cosine between the dominant vector `x` and `tHx` is
/// below this.
const MAX_DECAY_COSINE: f64 = -0.5;
/// With more entries in a row, Gershgorin's interval may be far too wide.
const MAX_GERSHGORIN_ROW_LENGTH: f64 = 24.0;

/// The size of a request.
#[derive(Clone, Copy, Debug)]
pub(super) struct Scope {
    /// The time furthest from zero.
    pub time: f64,
    /// An estimate of the spectral radius `ρ`.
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
        let spectrum = call.details.spectrum();
        let (radius, decays) =
            match spectrum.filter(|spectrum| spectrum.row_length <= MAX_GERSHGORIN_ROW_LENGTH) {
                Some(spectrum) => {
                    let [low, high] = spectrum.interval.map(|lambda| spectrum.rates(lambda, 1.0));
                    let (real, imaginary) = (low[0].abs().max(high[0].abs()), low[1].max(high[1]));
                    (real.hypot(imaginary), real > MIN_DECAY_RATIO * imaginary)
                }
                None if norm() * time.abs() <= MAX_ANGLE_BY_NORM => (norm(), false),
                None => {
                    let scales = call.scales(scratch);
                    let shrinks = scales.cosine * time.signum() < MAX_DECAY_COSINE;
                    (scales.radius, !call.is_hamiltonian() && shrinks)
                }
            };
        Self {
            time,
            radius,
            decays,
        }
    }

    /// `|t|·ρ`, the phase through which the fastest mode turns if it oscillates.
    pub fn angle(&self) -> f64 {
        self.time.abs() * self.radius
    }
}
