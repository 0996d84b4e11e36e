//! How long a Taylor step is, and how many terms it takes.

use crate::functions::call::Call;
use crate::functions::evaluator::Attempt;
use crate::functions::request::Request;
use crate::kernels::Columns;
use crate::operator::power_method;
use crate::precision::Real;
use qd::Quad;

const POWER_STEPS: usize = 10;
/// The power method falls short of the spectral radius.
const MARGIN: f64 = 1.3;
/// A norm within this factor of the radius takes its place, and proves the truncation error.
const NEAR_NORMAL: f64 = 2.0;
/// The range of `|t|·ρ` of a step. Its terms cancel by up to the exponential of that.
const ANGLES: [f64; 2] = [3.0, 9.0];
/// The same where nothing cancels, and only the range of the terms sets a limit.
const DAMPED_ANGLE: f64 = 250.0;
/// From this multiple of `|t|·‖H‖` on, the terms are sure to fall geometrically.
pub(super) const PROOF_MARGIN: f64 = 1.25;
/// A varied attempt shortens its steps by this.
const VARIATION: f64 = 0.71;

#[derive(Clone, Copy, Debug)]
pub(in crate::functions) struct Pace {
    /// The series is in `H - shift`.
    pub(super) shift: f64,
    /// A bound on the norm of that, or infinity.
    pub(super) norm: f64,
    /// The share of its sum that a step may leave out.
    pub(super) accuracy: f64,
    /// Whether the shift undoes all growth of the terms.
    pub(super) is_damped: bool,
    /// How fast its powers grow.
    rate: f64,
    longest: f64,
}

impl Pace {
    pub fn new(
        call: &Call<'_>,
        attempt: &Attempt,
        request: &Request<'_>,
        scratch: &mut Columns,
    ) -> Self {
        Self::damped(call, attempt, request).unwrap_or_else(|| {
            let (horizon, (centre, spread)) = (request.furthest().abs(), disc(call));
            // A force would have to be shifted too.
            let shift = if request.order == 0 { centre } else { 0.0 };
            let norm = spread + (centre - shift).abs();
            let mut rate = norm;
            if norm * horizon > ANGLES[1] {
                call.count(POWER_STEPS);
                let radius =
                    MARGIN * power_method(call.operator, shift, POWER_STEPS, scratch).radius;
                rate = if norm <= NEAR_NORMAL * radius {
                    norm
                } else {
                    radius
                };
            }
            Self {
                shift,
                norm,
                ..Self::at_rate(call, attempt, horizon, rate)
            }
        })
    }

    /// Where the diagonal dominates, a shift by its extreme makes all terms add up to no more than
    /// the vector, and so steps can be long. For a rate matrix this is uniformisation.
    pub fn damped(call: &Call<'_>, attempt: &Attempt, request: &Request<'_>) -> Option<Self> {
        let t = request.furthest();
        if attempt.share == 0.0
            || request.order > 0
            || call.is_hamiltonian()
            || request.times.iter().any(|other| other * t.signum() < 0.0)
        {
            return None;
        }
        let (shift, rate, norm) = match call.normal_spectrum() {
            Some(spectrum) if spectrum.fastest(1.0)[1] > 0.0 => return None,
            Some(_) => Some(disc(call)).map(|(centre, spread)| (centre, spread, spread))?,
            None => call.details.survey()?.damped(t)?,
        };
        let longest = (DAMPED_ANGLE / rate).min(t.abs());
        Some(Self {
            shift,
            norm,
            longest,
            is_damped: true,
            ..Self::at_rate(call, attempt, t.abs(), rate)
        })
    }

    pub fn at_rate(call: &Call<'_>, attempt: &Attempt, horizon: f64, rate: f64) -> Self {
        let epsilon = if attempt.is_extended {
            <Quad as Real>::EPSILON
        } else {
            f64::EPSILON
        };
        let accuracy =
            (attempt.share * call.options.tol / (64.0 + 16.0 * horizon * rate)).max(0.1 * epsilon);
        let angle = if attempt.is_extended {
            ANGLES[1]
        } else {
            (accuracy / epsilon).ln().clamp(ANGLES[0], ANGLES[1])
        };
        // Where a nilpotent matrix would take one step, the variation still shows.
        let longest = (angle / rate).min(horizon) * if attempt.is_varied { VARIATION } else { 1.0 };
        Self {
            shift: 0.0,
            norm: f64::INFINITY,
            accuracy,
            is_damped: false,
            rate,
            longest,
        }
    }

    pub fn steps(&self, distance: f64) -> f64 {
        (distance / self.longest).ceil().max(1.0)
    }

    /// The terms that the fastest mode needs, however faint it is in the vector.
    pub fn terms(&self, step: f64) -> usize {
        let (angle, mut term, mut count) = ((step * self.rate).min(DAMPED_ANGLE), 1.0, 0);
        let negligible = self.accuracy * if self.is_damped { angle.exp() } else { 1.0 };
        while term > negligible || (count as f64) < angle {
            count += 1;
            term *= angle / count as f64;
        }
        // A few more may bring the norm's proof within reach.
        let proven = PROOF_MARGIN * step * self.norm;
        if proven < 1.5 * count as f64 {
            count.max(proven as usize)
        } else {
            count
        }
    }

    pub(super) fn slow_down(&mut self, step: f64) {
        self.longest = 0.25 * step;
    }
}

/// A real centre, and a bound on the norm of the operator without it.
fn disc(call: &Call<'_>) -> (f64, f64) {
    let Some(spectrum) = call.normal_spectrum() else {
        return call
            .details
            .survey()
            .map_or((0.0, f64::INFINITY), |survey| {
                (survey.mean_diagonal, survey.norm)
            });
    };
    let [low, high] = spectrum.interval.map(|lambda| spectrum.rates(lambda, 1.0));
    let centre = 0.5 * (low[0] + high[0]);
    (centre, (high[0] - centre).hypot(low[1].max(high[1])))
}
