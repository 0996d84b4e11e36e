//! Seeded random choices.

use std::ops::{Range, RangeInclusive};

pub struct Dice(fastrand::Rng);

impl Dice {
    pub fn new(seed: u64) -> Self {
        Self(fastrand::Rng::with_seed(seed))
    }

    pub fn chance(&mut self, probability: f64) -> bool {
        self.0.f64() < probability
    }

    pub fn count(&mut self, range: RangeInclusive<usize>) -> usize {
        self.0.usize(range)
    }

    pub fn pick<T: Copy>(&mut self, choices: &[T]) -> T {
        choices[self.0.usize(..choices.len())]
    }

    /// Rounded to three decimals, so that a printed config is easy to read.
    pub fn number(&mut self, range: Range<f64>) -> f64 {
        let value = range.start + (range.end - range.start) * self.0.f64();
        (1e3 * value).round() / 1e3
    }

    pub fn numbers(&mut self, len: usize, range: Range<f64>) -> Vec<f64> {
        (0..len).map(|_| self.number(range.clone())).collect()
    }
}
