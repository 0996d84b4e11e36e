//! References, random inputs and small systems.

pub use crate::vectors::*;
use hamkrylov::pde::Problem;
use hamkrylov::{Krylov, Method, Operator, Options, Run, Scheme, SparseOperator, Stepper, System};
use qd::Quad;

#[track_caller]
pub fn assert_close(x: &[f64], reference: &[f64], tol: f64, case: impl std::fmt::Debug) {
    let error = distance(x, reference);
    assert!(error <= tol, "{case:?}: error {error:e} above {tol:e}");
}

pub fn dense<const N: usize>(rows: [[f64; N]; N]) -> SparseOperator {
    SparseOperator::from_triplets(N, (0..N * N).map(|k| (k / N, k % N, rows[k / N][k % N])))
        .unwrap()
}

/// `[0 I; A 0]`, from the entries of `A`.
pub fn second_order(
    points: usize,
    lower: impl Iterator<Item = (usize, usize, f64)>,
) -> SparseOperator {
    let identity = (0..points).map(|i| (i, points + i, 1.0));
    let lower = lower.map(|(i, j, a)| (points + i, j, a));
    SparseOperator::from_triplets(2 * points, identity.chain(lower)).unwrap()
}

pub fn paper_matrix(problem: Problem) -> SparseOperator {
    SparseOperator::from_operator(&*problem.paper_matrix().unwrap()).unwrap()
}

/// `JS` for a random sparse symmetric `S`, which is diagonally dominant if `definite`.
pub fn random_hamiltonian(half: usize, definite: bool, seed: u64) -> SparseOperator {
    let (dim, mut random) = (2 * half, fastrand::Rng::with_seed(seed));
    let mut symmetric = Vec::new();
    for (k, value) in normal(4 * dim, seed + 1000).into_iter().enumerate() {
        let (i, j) = (k % dim, random.usize(..dim));
        symmetric.extend([(i, j, value), (j, i, value)]);
        if definite {
            symmetric.extend([(i, i, 1.1 * value.abs()), (j, j, 1.1 * value.abs())]);
        }
    }
    let turned = |(i, j, value): (usize, usize, f64)| {
        if i < half {
            (i + half, j, -value)
        } else {
            (i - half, j, value)
        }
    };
    SparseOperator::from_triplets(dim, symmetric.into_iter().map(turned)).unwrap()
}

/// `φₖ(tA)b` in double-double arithmetic, by Taylor steps on `u' = tAu + sᵏ⁻¹b/(k-1)!`.
pub fn reference(t: f64, matrix: &SparseOperator, b: &[f64], k: usize) -> Vec<f64> {
    let (n, entries) = (b.len(), matrix.triplets());
    let absolute = |x: Vec<f64>| {
        let mut y = vec![0.0; n];
        entries
            .iter()
            .for_each(|&(i, j, a)| y[i] += (t * a).abs() * x[j]);
        y
    };
    let reach = absolute(absolute(vec![1.0; n]))
        .into_iter()
        .fold(0.0, f64::max)
        .sqrt();
    let steps = (reach / 10.0).ceil().max(1.0);
    let mut u: Vec<Quad> = b
        .iter()
        .map(|&b| Quad::from(if k == 0 { b } else { 0.0 }))
        .collect();
    u.extend((1..=k).map(|j| Quad::from(f64::from(j == k))));
    for _ in 0..steps as usize {
        let mut term = u.clone();
        for order in 1..=64 {
            let mut next = vec![Quad::ZERO; n + k];
            entries
                .iter()
                .for_each(|&(i, j, a)| next[i] += Quad::from(a) * term[j]);
            next.iter_mut().for_each(|next| *next *= Quad::from(t));
            if k > 0 {
                (0..n).for_each(|i| next[i] += Quad::from(b[i]) * term[n]);
                next[n..n + k - 1].copy_from_slice(&term[n + 1..]);
            }
            let share = Quad::ONE / Quad::from(steps * f64::from(order));
            term = next.into_iter().map(|next| next * share).collect();
            u.iter_mut().zip(&term).for_each(|(u, term)| *u += *term);
        }
    }
    u[..n].iter().map(|u| u.0).collect()
}

pub fn solver(method: Method, tol: f64) -> Krylov {
    Krylov::new(Options::default().with_method(method).with_tol(tol))
}

pub fn phiv(
    krylov: &mut Krylov,
    t: f64,
    h: &dyn Operator,
    b: &[f64],
    k: usize,
) -> Result<Vec<f64>, hamkrylov::Error> {
    let mut out = vec![f64::NAN; b.len()];
    krylov.phiv(t, h, b, k, &mut out).map(|_| out)
}

pub fn stepper(scheme: Scheme, options: Options) -> Stepper {
    Stepper::new(scheme).with_krylov(options).unwrap()
}

/// The last state, and the largest drift.
#[track_caller]
pub fn integrate(
    mut stepper: Stepper,
    system: &dyn System,
    y: &[f64],
    run: &Run,
) -> (Vec<f64>, f64) {
    let mut y = y.to_vec();
    let summary = run.integrate(&mut stepper, system, &mut y, &mut []);
    let summary = summary.unwrap_or_else(|error| {
        panic!(
            "{stepper:.0?} with {run:?}: {error}",
            stepper = stepper.scheme()
        )
    });
    (y, summary.position.max_drift)
}

/// Classical Runge-Kutta, as an independent reference.
pub fn runge_kutta(system: &dyn System, y: &[f64], t_end: f64, steps: usize) -> Vec<f64> {
    let (mut y, h) = (y.to_vec(), t_end / steps as f64);
    for step in 0..steps {
        let (mut slope, mut sum) = (vec![0.0; y.len()], vec![0.0; y.len()]);
        for (node, weight) in [(0.0, 1.0), (0.5, 2.0), (0.5, 2.0), (1.0, 1.0)] {
            let point: Vec<f64> = y
                .iter()
                .zip(&slope)
                .map(|(y, slope)| y + node * h * slope)
                .collect();
            system.field((step as f64 + node) * h, &point, &mut slope);
            sum.iter_mut()
                .zip(&slope)
                .for_each(|(sum, slope)| *sum += weight * slope);
        }
        y.iter_mut()
            .zip(sum)
            .for_each(|(y, sum)| *y += h / 6.0 * sum);
    }
    y
}

/// Two pendulums joined by a spring and driven at one end. It offers energy and gradient only.
pub struct Pendulums {
    pub drive: f64,
}

pub const SWUNG: [f64; 4] = [1.5, -0.4, 0.3, 0.8];

impl System for Pendulums {
    fn dim(&self) -> usize {
        4
    }

    fn energy(&self, t: f64, y: &[f64]) -> f64 {
        0.5 * (y[2] * y[2] + y[3] * y[3] + (y[0] - y[1]).powi(2)) + 2.0
            - y[0].cos()
            - y[1].cos()
            - self.drive * (3.0 * t + 1.0).sin() * y[0]
    }

    fn gradient(&self, t: f64, y: &[f64], out: &mut [f64]) {
        let (spring, drive) = (y[0] - y[1], self.drive * (3.0 * t + 1.0).sin());
        out.copy_from_slice(&[spring + y[0].sin() - drive, y[1].sin() - spring, y[2], y[3]]);
    }

    fn is_separable(&self) -> bool {
        true
    }
}
