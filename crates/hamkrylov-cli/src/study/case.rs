//! A model matrix, a random vector, and references that owe nothing to a Krylov method.

use hamkrylov::pde::Problem;
use hamkrylov::{Error, Operator, SparseOperator};

/// The paper's step.
pub const STEP: f64 = 0.01;

pub struct Case {
    pub problem: Problem,
    pub matrix: SparseOperator,
    pub b: Vec<f64>,
}

impl Case {
    pub fn new(problem: Problem, seed: u64) -> Result<Self, Error> {
        let matrix = SparseOperator::from_operator(&*problem.paper_matrix()?)?;
        Ok(Self {
            problem,
            b: normal_vector(matrix.dim(), seed),
            matrix,
        })
    }

    /// `[exp(tH)b, φ₁(tH)b]` by Taylor steps so short that nothing cancels.
    pub fn reference(&self, t: f64, b: &[f64]) -> [Vec<f64>; 2] {
        const STEPS: usize = 64;
        let (mut y, mut mean, mut image) = (b.to_vec(), vec![0.0; b.len()], b.to_vec());
        for _ in 0..STEPS {
            let mut term = y.clone();
            for n in 1..=20 {
                let share = ((n * STEPS) as f64).recip();
                self.matrix.apply(&term, &mut image);
                for i in 0..b.len() {
                    mean[i] += share * term[i];
                    term[i] = share * t * image[i];
                    y[i] += term[i];
                }
            }
        }
        [y, mean]
    }
}

/// Box and Muller's transform.
pub fn normal_vector(len: usize, seed: u64) -> Vec<f64> {
    let mut random = fastrand::Rng::with_seed(seed);
    let mut normal =
        || (-2.0 * (1.0 - random.f64()).ln()).sqrt() * (std::f64::consts::TAU * random.f64()).cos();
    (0..len).map(|_| normal()).collect()
}

pub fn norm(x: &[f64]) -> f64 {
    x.iter().map(|x| x * x).sum::<f64>().sqrt()
}

pub fn relative_error(x: &[f64], reference: &[f64]) -> f64 {
    x.iter()
        .zip(reference)
        .map(|(x, y)| (x - y).powi(2))
        .sum::<f64>()
        .sqrt()
        / norm(reference)
}
