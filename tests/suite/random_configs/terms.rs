//! Profiles and amplitudes, each as a config's text and as a closure.

use super::case::{Description, Scenario};
use super::dice::Dice;
use super::grid::Grid;

/// No term oscillates faster in time.
pub const MAX_FREQUENCY: f64 = 3.0;

/// A function of the time and of the index of a point.
pub struct Profile {
    pub text: String,
    value: Box<dyn Fn(f64, usize) -> f64>,
}

impl Profile {
    pub fn at(&self, t: f64, point: usize) -> f64 {
        (self.value)(t, point)
    }

    pub fn sample(&self, t: f64, len: usize) -> Vec<f64> {
        (0..len).map(|point| self.at(t, point)).collect()
    }

    pub fn constant(value: f64) -> Self {
        Self {
            text: format!("{value:?}"),
            value: Box::new(move |_, _| value),
        }
    }

    pub fn list(values: Vec<f64>) -> Self {
        Self {
            text: format!("{values:?}"),
            value: Box::new(move |_, point| values[point]),
        }
    }

    /// `mean + swing·cos(k·x + frequency·t)`, without `t` if the frequency is 0.
    pub fn plane_wave(dice: &mut Dice, grid: &Grid, mean: f64, swing: f64, frequency: f64) -> Self {
        let offset = dice.number(0.0..6.0);
        let (mut phase_text, mut phases) = (offset.to_string(), vec![offset; grid.len()]);
        for (axis, name) in ["x", "y", "z"].iter().enumerate().take(grid.axes.len()) {
            let wave_number = dice.number(0.5..4.0);
            phase_text += &format!(" + {wave_number}*{name}");
            super::matrix::add_scaled(&mut phases, wave_number, &grid.coordinates(axis));
        }
        if frequency != 0.0 {
            phase_text += &format!(" + {frequency}*t");
        }
        Self {
            text: format!("\"{mean} + {swing}*cos({phase_text})\""),
            value: Box::new(move |t, point| mean + swing * (phases[point] + frequency * t).cos()),
        }
    }

    /// Constant in time, with values within `mean ± swing`.
    pub fn draw_steady(dice: &mut Dice, grid: &Grid, mean: f64, swing: f64) -> Self {
        if dice.chance(0.6) {
            return Self::plane_wave(dice, grid, mean, swing, 0.0);
        }
        let shares = dice.numbers(grid.len(), -1.0..1.0);
        Self::list(shares.iter().map(|share| mean + swing * share).collect())
    }

    /// In any form that a config accepts, with values within `mean ± swing`.
    pub fn draw(dice: &mut Dice, grid: &Grid, mean: f64, swing: f64) -> Self {
        let frequency = dice.number(1.0..MAX_FREQUENCY);
        match dice.count(0..=4) {
            0 => Self::constant(mean + swing * dice.number(-0.9..0.9)),
            1 => Self {
                text: format!("\"{mean} + {swing}*sin({frequency}*t)\""),
                value: Box::new(move |t, _| mean + swing * (frequency * t).sin()),
            },
            2 => Self::plane_wave(dice, grid, mean, swing, frequency),
            _ => Self::draw_steady(dice, grid, mean, swing),
        }
    }
}

/// The `a(t)` of a load or a drive, at most 1 in size.
pub struct Amplitude {
    pub text: String,
    value: Box<dyn Fn(f64) -> f64>,
}

impl Amplitude {
    pub fn at(&self, t: f64) -> f64 {
        (self.value)(t)
    }

    pub fn constant(value: f64) -> Self {
        Self {
            text: format!("{value:?}"),
            value: Box::new(move |_| value),
        }
    }

    pub fn draw(dice: &mut Dice, scenario: Scenario, description: &mut Description) -> Self {
        match dice.count(0..=3) {
            0 => Self::constant(dice.number(-1.0..1.0)),
            1 => {
                let corner = scenario.t_start + scenario.direction * dice.number(0.05..0.5);
                let (start, end) = (corner, corner + dice.number(0.4..1.0));
                let (first, last) = (dice.number(-0.5..0.5), dice.number(-0.5..0.5));
                description.breakpoints.extend([start, end]);
                Self {
                    text: format!("{:?}", [[start, first], [end, last]]),
                    value: Box::new(move |t| {
                        first + (last - first) * ((t - start) / (end - start)).clamp(0.0, 1.0)
                    }),
                }
            }
            _ => {
                let (frequency, phase) = (dice.number(1.0..MAX_FREQUENCY), dice.number(0.0..6.0));
                Self {
                    text: format!("\"sin({frequency}*t + {phase})\""),
                    value: Box::new(move |t| (frequency * t + phase).sin()),
                }
            }
        }
    }
}
