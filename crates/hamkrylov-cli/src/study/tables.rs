//! The two routes to `φ` on the whole matrices, and the one-term error estimate.

use super::case::{Case, STEP, norm, normal_vector, relative_error};
use super::write_csv;
use crate::failure::Failure;
use hamkrylov::faer::Mat;
use hamkrylov::pde::Problem;
use hamkrylov::{Krylov, Method, Options, PhiRoute};
use hamkrylov_core::internal::dense_phiv;
use std::path::Path;

/// The step behind the paper's table of estimates, though its text says 0.01.
const ESTIMATE_STEP: f64 = 0.001;
/// The errors vary with the vector, so the table gives geometric means.
const VECTORS: u64 = 20;

pub fn write_routes(cases: &[Case], folder: &Path) -> Result<(), Failure> {
    let mut rows = Vec::new();
    for case in cases {
        let mut dense = Mat::zeros(case.b.len(), case.b.len());
        case.matrix
            .triplets()
            .into_iter()
            .for_each(|(i, j, value)| dense[(i, j)] = value);
        let phi = |route| dense_phiv(STEP, dense.as_ref(), &case.b, 1, route);
        let (explicit, augmented) = (phi(PhiRoute::Explicit)?, phi(PhiRoute::Augmented)?);
        let [_, reference] = case.reference(STEP, &case.b);
        let errors = [
            (&explicit, &augmented),
            (&explicit, &reference),
            (&augmented, &reference),
        ];
        let errors = errors.map(|(x, y)| format!("{:.2e}", relative_error(x, y)));
        rows.push(format!(
            "{},{},{}",
            case.problem,
            case.b.len() / 2,
            errors.join(",")
        ));
    }
    write_csv(
        folder,
        "phi-routes.csv",
        "matrix,n,difference,explicit_error,augmented_error",
        &rows,
    )
}

pub fn write_estimates(cases: &[Case], seed: u64, folder: &Path) -> Result<(), Failure> {
    let mut rows = Vec::new();
    let tabled =
        |case: &&Case| matches!(case.problem, Problem::KleinGordon1 | Problem::Schrodinger2);
    for case in cases.iter().filter(tabled) {
        let vectors = (0..VECTORS).map(|i| normal_vector(case.b.len(), seed.wrapping_add(i)));
        let trials: Vec<_> = vectors
            .map(|b| (case.reference(ESTIMATE_STEP, &b), b))
            .collect();
        for method in [Method::Arnoldi, Method::HamiltonianLanczos] {
            let mut krylov = Krylov::new(Options::default().with_method(method));
            for k in 1..=9 {
                let mut logs = [0.0; 4];
                for ([exact, _], b) in &trials {
                    let basis = krylov.basis(&case.matrix, b, 2 * k)?;
                    let error =
                        relative_error(&basis.phiv(ESTIMATE_STEP, 0, PhiRoute::Augmented)?, exact);
                    let estimate = basis.one_term_estimate(ESTIMATE_STEP).unwrap_or(f64::NAN);
                    let values = [
                        error,
                        estimate / norm(exact),
                        error * norm(exact) / norm(b),
                        estimate / norm(b),
                    ];
                    logs.iter_mut()
                        .zip(values)
                        .for_each(|(sum, value)| *sum += value.ln());
                }
                let means = logs.map(|sum| format!("{:.3e}", (sum / VECTORS as f64).exp()));
                rows.push(format!("{},{method},{k},{}", case.problem, means.join(",")));
            }
        }
    }
    let header =
        "matrix,method,k,relative_error,relative_estimate,error_for_unit_b,estimate_for_unit_b";
    write_csv(folder, "estimates.csv", header, &rows)
}
