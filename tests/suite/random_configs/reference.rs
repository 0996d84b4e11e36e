//! The reference solution, by a seven-stage Runge-Kutta method of order 6.

use super::case::Equation;
use super::matrix::{add_scaled, halves};
use crate::vectors::norm;

const STAGES: [&[f64]; 7] = [
    &[],
    &[1.0 / 3.0],
    &[0.0, 2.0 / 3.0],
    &[1.0 / 12.0, 1.0 / 3.0, -1.0 / 12.0],
    &[-1.0 / 16.0, 9.0 / 8.0, -3.0 / 16.0, -3.0 / 8.0],
    &[0.0, 9.0 / 8.0, -3.0 / 8.0, -3.0 / 4.0, 1.0 / 2.0],
    &[
        9.0 / 44.0,
        -9.0 / 11.0,
        63.0 / 44.0,
        18.0 / 11.0,
        0.0,
        -16.0 / 11.0,
    ],
];
const WEIGHTS: [f64; 7] = [
    11.0 / 120.0,
    0.0,
    27.0 / 40.0,
    27.0 / 40.0,
    -4.0 / 15.0,
    -4.0 / 15.0,
    11.0 / 120.0,
];

/// The step times the fastest rate.
const PHASE_PER_STEP: f64 = 0.04;

pub struct Reference<'a> {
    equation: &'a dyn Equation,
    max_step: f64,
    breakpoints: &'a [f64],
    time: f64,
    pub state: Vec<f64>,
    /// The largest norms of `q` and of `p` so far.
    pub peaks: [f64; 2],
    /// `∫∂E/∂t dt` and `∫|∂E/∂t| dt`, by a rule of order 2.
    pub work: f64,
    pub absolute_work: f64,
}

impl<'a> Reference<'a> {
    pub fn new(
        equation: &'a dyn Equation,
        fastest_rate: f64,
        breakpoints: &'a [f64],
        time: f64,
        state: &[f64],
    ) -> Self {
        let (q, p) = halves(state);
        Self {
            equation,
            max_step: PHASE_PER_STEP / fastest_rate,
            breakpoints,
            time,
            state: state.to_vec(),
            peaks: [norm(q), norm(p)],
            work: 0.0,
            absolute_work: 0.0,
        }
    }

    pub fn advance_to(&mut self, end: f64) {
        let start = self.time;
        let mut stops = self.breakpoints.to_vec();
        stops.retain(|time| (time - start) * (end - time) > 0.0);
        stops.sort_by(|a, b| (a - start).abs().total_cmp(&(b - start).abs()));
        for stop in stops.into_iter().chain([end]) {
            let span = stop - self.time;
            let steps = (span.abs() / self.max_step).ceil();
            for index in 0..steps as usize {
                self.step(self.time + index as f64 * span / steps, span / steps);
            }
            self.time = stop;
        }
    }

    fn step(&mut self, t: f64, h: f64) {
        let mut slopes: Vec<Vec<f64>> = Vec::new();
        for row in STAGES {
            let mut stage = self.state.clone();
            for (coefficient, slope) in row.iter().zip(&slopes) {
                add_scaled(&mut stage, h * coefficient, slope);
            }
            let node: f64 = row.iter().sum();
            let mut slope = vec![0.0; stage.len()];
            let rate = slope.split_at_mut(stage.len() / 2);
            self.equation
                .add_rate(t + node * h, halves(&stage).into(), rate.into());
            slopes.push(slope);
        }
        let mut midpoint = self.state.clone();
        add_scaled(&mut midpoint, h / 2.0, &slopes[0]);
        let energy = |t| {
            self.equation
                .energy(t, halves(&midpoint).into())
                .unwrap_or(0.0)
        };
        let work = energy(t + h) - energy(t);
        self.work += work;
        self.absolute_work += work.abs();

        for (weight, slope) in WEIGHTS.iter().zip(&slopes) {
            add_scaled(&mut self.state, h * weight, slope);
        }
        let (q, p) = halves(&self.state);
        self.peaks = [self.peaks[0].max(norm(q)), self.peaks[1].max(norm(p))];
    }
}
