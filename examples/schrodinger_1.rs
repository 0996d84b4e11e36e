//! A condensate that only turns its phase, against that exact solution.

use hamkrylov::pde::{ComplexView, Problem};
use hamkrylov::{Complex64, Run, RunError, Scheme, Stepper};

fn main() -> Result<(), RunError> {
    let (system, start) = Problem::Schrodinger1.build()?;
    let mut y = start.clone();
    Run::new(1.0, 0.01).integrate(
        &mut Stepper::new(Scheme::Exprb43),
        &*system,
        &mut y,
        &mut [],
    )?;

    let dx = Problem::Schrodinger1.axis().spacing();
    let turn = Complex64::cis(-1.0 - (1.0 - dx.cos()) / (dx * dx));
    let (before, after) = (ComplexView::new(&start), ComplexView::new(&y));
    let squares: f64 = before
        .iter()
        .zip(after.iter())
        .map(|(a, b)| (a * turn - b).norm_sqr())
        .sum();
    println!(
        "distance from the exact solution at t = 1: {:.1e}",
        (dx * squares).sqrt()
    );
    Ok(())
}
