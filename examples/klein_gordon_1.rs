//! Steppers of rising order on one problem: the largest energy drift up to t = 10.

use hamkrylov::pde::Problem;
use hamkrylov::{Run, RunError, Scheme, Stepper};

fn main() -> Result<(), RunError> {
    for scheme in [
        Scheme::Exprb2,
        Scheme::ExpRk4,
        Scheme::Exprb54,
        Scheme::ExpAvf4,
        Scheme::ExpAvf,
    ] {
        let (system, mut y) = Problem::KleinGordon1.build()?;
        let summary =
            Run::new(10.0, 0.01).integrate(&mut Stepper::new(scheme), &*system, &mut y, &mut [])?;
        println!(
            "{scheme:<9} order {}, drift {:.1e}",
            scheme.order(),
            summary.position.max_drift
        );
    }
    Ok(())
}
