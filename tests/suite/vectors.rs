//! Random vectors and distances, which the benchmark shares.

pub fn norm(x: &[f64]) -> f64 {
    x.iter().fold(0.0, |sum, x| x.hypot(sum))
}

/// The relative 2-norm distance. NaN in gives NaN out, which fails every comparison.
pub fn distance(x: &[f64], reference: &[f64]) -> f64 {
    assert_eq!(x.len(), reference.len());
    let difference: Vec<f64> = x.iter().zip(reference).map(|(x, y)| x - y).collect();
    norm(&difference) / norm(reference)
}

pub fn normal(len: usize, seed: u64) -> Vec<f64> {
    let mut random = fastrand::Rng::with_seed(seed);
    let mut draw =
        || (-2.0 * (1.0 - random.f64()).ln()).sqrt() * (std::f64::consts::TAU * random.f64()).cos();
    (0..len).map(|_| draw()).collect()
}
