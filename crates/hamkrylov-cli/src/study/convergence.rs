//! Error and time against `r`, for each method, matrix and function.

use super::case::{Case, STEP, relative_error};
use super::{make_room, write_csv};
use crate::failure::Failure;
use crate::print;
use hamkrylov::{Krylov, Method, Options, PhiRoute, Reorthogonalization};
use hamkrylov_formats::output::Kind;
use hamkrylov_plot::{Panel, Series, save_panels};
use std::path::Path;
use std::time::Instant;

const METHODS: [Method; 6] = [
    Method::Arnoldi,
    Method::HamiltonianLanczos,
    Method::SymplecticArnoldi,
    Method::IsotropicArnoldi,
    Method::Extended,
    Method::BlockJ,
];

/// The file, title and axis label of each measured column.
const FIGURES: [(&str, &str, &str); 4] = [
    ("exp.png", "exp(hH)b", "relative error"),
    (
        "phi-explicit.png",
        "φ(hH)b, explicit route",
        "relative error",
    ),
    (
        "phi-augmented.png",
        "φ(hH)b, augmented route",
        "relative error",
    ),
    (
        "timings.png",
        "Time to build a basis of dimension 2r",
        "seconds",
    ),
];

pub fn write(cases: &[Case], max_r: usize, folder: &Path) -> Result<(), Failure> {
    let mut rows = Vec::new();
    let mut figures: [Vec<Panel>; 4] = Default::default();
    for case in cases {
        let [exp, phi] = case.reference(STEP, &case.b);
        let mut panels =
            FIGURES.map(|(_, _, label)| Panel::new(case.problem.name(), "r", label).log_y());
        for method in METHODS {
            // As in the paper, every vector is orthogonalised again.
            let options = Options::default().with_method(method);
            let mut krylov =
                Krylov::new(options.with_reorthogonalization(Reorthogonalization::Always));
            let mut curves: [Vec<(f64, f64)>; 4] = Default::default();
            for r in (2..=max_r).step_by(2) {
                krylov.basis(&case.matrix, &case.b, 2 * r)?;
                let began = Instant::now();
                let basis = krylov.basis(&case.matrix, &case.b, 2 * r)?;
                let seconds = began.elapsed().as_secs_f64();
                // A singular or overflowing small problem leaves a gap in the curve.
                let error = |k, route, reference| {
                    basis
                        .phiv(STEP, k, route)
                        .map_or(f64::NAN, |x| relative_error(&x, reference))
                };
                let values = [
                    error(0, PhiRoute::Augmented, &exp),
                    error(1, PhiRoute::Explicit, &phi),
                    error(1, PhiRoute::Augmented, &phi),
                    seconds,
                ];
                let (numbers, ran) = (
                    values.map(|value| format!("{value:.3e}")).join(","),
                    basis.method(),
                );
                rows.push(format!(
                    "{},{method},{r},{numbers},{:.1e},{ran}",
                    case.problem,
                    basis.j_defect()
                ));
                let shown = |value| if ran == method { value } else { f64::NAN };
                curves
                    .iter_mut()
                    .zip(values)
                    .for_each(|(curve, value)| curve.push((r as f64, shown(value))));
            }
            let mut series = curves
                .into_iter()
                .map(|curve| Series::new(method.name(), curve).markers());
            panels = panels.map(|panel| series.next().into_iter().fold(panel, Panel::series));
        }
        figures
            .iter_mut()
            .zip(panels)
            .for_each(|(figure, panel)| figure.push(panel));
    }
    let header = "matrix,method,r,exp_error,phi_explicit_error,phi_augmented_error,seconds,j_defect,method_run";
    write_csv(folder, "convergence.csv", header, &rows)?;
    for ((name, title, _), panels) in FIGURES.iter().zip(&figures) {
        make_room(&folder.join(name), Kind::Png)?;
        save_panels(folder.join(name), title, panels, 3)?;
        print(folder.join(name).display());
    }
    Ok(())
}
