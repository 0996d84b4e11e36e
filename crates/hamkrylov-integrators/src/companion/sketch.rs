//! A few numbers in place of a state, from which distances between states can be estimated.
//!
//! Each entry is added, with a random sign, to one random bucket. That keeps norms to within about
//! `1/√BUCKETS`: Charikar, Chen and Farach-Colton, *Finding frequent items in data streams* (2002).

use hamkrylov_core::Reduction;
use hamkrylov_core::internal::{halves, noise};

/// For each half of the state. Part of the file format, like the seed.
const BUCKETS: usize = 64;
const SEED: u64 = 21;

/// The buckets of `q` and of `p`.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Sketch(pub [[f64; BUCKETS]; 2]);

impl Sketch {
    pub const ZERO: Self = Self([[0.0; BUCKETS]; 2]);

    /// Of a state whose halves start at `offset` in those of all ranks. A small state is kept whole.
    pub fn of(reduction: &dyn Reduction, offset: usize, y: &[f64]) -> Self {
        let mut sketch = Self::ZERO;
        for (buckets, half) in sketch.0.iter_mut().zip(halves(y)) {
            for (index, value) in (offset..).zip(half) {
                let random = noise(SEED, index);
                let bucket = match index < BUCKETS {
                    true => index,
                    false => (random.abs() * BUCKETS as f64) as usize % BUCKETS,
                };
                buckets[bucket] += random.signum() * value;
            }
        }
        reduction.sum(sketch.0.as_flattened_mut());
        sketch
    }

    /// The distances of `q` and of `p`.
    pub fn distances(&self, other: &Self) -> [f64; 2] {
        [0, 1].map(|half| {
            let pairs = self.0[half].iter().zip(&other.0[half]);
            pairs.fold(0.0, |norm: f64, (own, other)| norm.hypot(own - other))
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use hamkrylov_core::Serial;

    #[test]
    fn it_keeps_the_norms_of_smooth_and_of_narrow_states() {
        for width in [0.5, 3.0, 64.0, 5e3] {
            let bump = |i: i32| (-(f64::from(i - 7000) / width).powi(2)).exp();
            let y = Vec::from_iter((0..40_000).map(bump));
            let exact = y.iter().map(|y| y * y).sum::<f64>().sqrt();
            let [q, _] = Sketch::of(&Serial, 0, &y).distances(&Sketch::ZERO);
            assert!((0.7..1.3).contains(&(q / exact)), "{width}: {q} {exact}");
        }
    }
}
