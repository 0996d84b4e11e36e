//! A soliton under a symplectic stepper, which also keeps the mass.

use hamkrylov::pde::{ComplexView, Problem};
use hamkrylov::{Event, Run, RunError, Scheme, Stepper};
use std::ops::ControlFlow;

fn main() -> Result<(), RunError> {
    let (system, mut y) = Problem::Schrodinger2.build()?;
    let mut report = |event: &Event<'_>| {
        if event.is_output {
            let u = ComplexView::new(event.state);
            let peak = u
                .iter()
                .enumerate()
                .max_by(|a, b| a.1.norm().total_cmp(&b.1.norm()));
            let x = Problem::Schrodinger2
                .axis()
                .coordinate(peak.map_or(0, |(index, _)| index));
            let (time, mass, drift) = (event.time, event.invariants[0], event.drift);
            println!("t = {time:.1}: peak at x = {x:.2}, mass {mass:.10}, drift {drift:.1e}");
        }
        ControlFlow::Continue(())
    };
    let run = Run::new(2.0, 0.001).with_save_every(500);
    run.integrate(
        &mut Stepper::new(Scheme::Symplectic4),
        &*system,
        &mut y,
        &mut [&mut report],
    )?;
    Ok(())
}
