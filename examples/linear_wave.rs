//! What a J-orthogonal basis buys: at one fixed dimension, Arnoldi loses the energy and
//! Hamiltonian Lanczos keeps it.

use hamkrylov::pde::Problem;
use hamkrylov::{Method, Options, Run, RunError, Scheme, Stepper};

fn main() -> Result<(), RunError> {
    let problem = Problem::LinearWave;
    for method in [Method::Arnoldi, Method::HamiltonianLanczos] {
        let (system, mut y) = problem.build()?;
        let options = Options::default().with_method(method).with_dim(12);
        let mut stepper = Stepper::new(Scheme::ExpEuler).with_krylov(options)?;
        let summary = Run::new(problem.t_end(), problem.step()).integrate(
            &mut stepper,
            &*system,
            &mut y,
            &mut [],
        )?;
        println!(
            "{method:<20} energy drift {:.1e}",
            summary.position.max_drift
        );
    }
    Ok(())
}
