//! Follows the errors of a Chebyshev sweep, in each channel and at each probe.

use super::series::{Interval, PROBES, Quality, zip};
use crate::functions::mode::{Block, act};
use crate::operator::Form;

/// A term's rounding error, in units of the machine precision, where the spectrum is centred.
const TERM_ROUNDING: f64 = 1.0;
/// The same for the coefficients, relative to the largest value of the function.
const SERIES_ROUNDING: f64 = 3.0;

/// How errors move on, over one leg.
#[derive(Clone, Copy, Debug)]
pub(super) struct Flow {
    /// The fastest growth of any mode.
    pub rate: f64,
    /// A bound on the block of each probe over any part of the leg, that growth aside.
    swings: [Block; 3],
    term_rounding: f64,
    is_wave: bool,
}

/// Absolute errors of a vector.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Errors {
    /// Those that each substep repeats, and so add up.
    systematic: [f64; 2],
    /// Those that add up like a random walk.
    random: [[f64; 2]; 3],
}

impl Flow {
    pub fn new(interval: &Interval, rate: f64, horizon: f64) -> Self {
        let is_wave = interval.form == Form::Wave;
        let swing = |x: f64| {
            let omega = interval.eigenvalue(x.into()).0.abs().sqrt();
            [
                1.0,
                horizon.min(omega.recip()),
                omega * (omega * horizon).min(1.0),
                1.0,
            ]
        };
        Self {
            rate,
            swings: PROBES.map(|x| {
                if is_wave {
                    swing(x)
                } else {
                    [1.0, 0.0, 0.0, 1.0]
                }
            }),
            term_rounding: TERM_ROUNDING * f64::EPSILON * (1.0 + 0.5 * interval.b.abs()),
            is_wave,
        }
    }

    /// The norms of the channels, from those of the halves. Only a wave's differ in kind.
    pub fn channels(&self, [q, p]: [f64; 2]) -> [f64; 2] {
        if self.is_wave {
            [q, p]
        } else {
            [q.hypot(p), 0.0]
        }
    }

    /// The errors of one series, with this tail left out, on channels of these norms.
    pub fn local(&self, quality: &Quality, tail: Block, norms: [f64; 2]) -> Errors {
        let systematic = zip(tail, quality.peak, |tail, peak| {
            tail + SERIES_ROUNDING * f64::EPSILON * peak
        });
        Errors {
            systematic: act(systematic, norms),
            random: quality
                .gains
                .map(|gain| act(gain, norms).map(|error| self.term_rounding * error)),
        }
    }

    /// What errors can become on their way, growth aside.
    pub fn carried(&self, errors: &Errors) -> f64 {
        errors.worst(|probe, error| act(self.swings[probe], error))
    }
}

impl Errors {
    pub fn of_tail(tail: Block, norms: [f64; 2]) -> Self {
        Self {
            systematic: act(tail, norms),
            ..Self::default()
        }
    }

    pub fn norm(&self) -> f64 {
        self.worst(|_, error| error)
    }

    fn worst(&self, moved: impl Fn(usize, [f64; 2]) -> [f64; 2]) -> f64 {
        let at = |probe: usize| {
            let [q, p] = moved(
                probe,
                [0, 1].map(|channel| self.systematic[channel] + self.random[probe][channel]),
            );
            q + p
        };
        (0..PROBES.len())
            .map(at)
            .max_by(|a, b| a.abs().total_cmp(&b.abs()))
            .unwrap_or(0.0)
    }

    /// These after they have grown, together with new ones.
    pub fn then(&self, growth: f64, new: &Self) -> Self {
        Self {
            systematic: [0, 1].map(|i| growth * self.systematic[i] + new.systematic[i]),
            random: [0, 1, 2].map(|probe| {
                [0, 1].map(|i| (growth * self.random[probe][i]).hypot(new.random[probe][i]))
            }),
        }
    }
}
