//! Step-size control on a strongly nonlinear wave, with output at chosen times.

use hamkrylov::pde::Problem;
use hamkrylov::{Event, Run, RunError, Scheme, Stepper};
use std::ops::ControlFlow;

fn main() -> Result<(), RunError> {
    let (system, mut y) = Problem::KleinGordon2.build()?;
    let mut stepper = Stepper::new(Scheme::Exprb54).with_step_tol(1e-9)?;
    let mut report = |event: &Event<'_>| {
        if event.is_output {
            println!(
                "t = {:<4} q[100] = {:>10.6} after {} steps",
                event.time, event.state[100], event.steps
            );
        }
        ControlFlow::Continue(())
    };
    let run = Run::new(1.0, 0.002).with_output_times([0.25, 0.5, 0.75]);
    run.integrate(&mut stepper, &*system, &mut y, &mut [&mut report])?;
    Ok(())
}
