//! The native half of the Python package. `python/hamkrylov` shapes the arguments.

mod callback;
mod columns;
mod errors;
mod operator;
mod simulation;
mod system;

use hamkrylov::config::front_end::ROWS;
use hamkrylov::pde::Problem;
use hamkrylov::{Method, Scheme};
use pyo3::prelude::*;

#[pymodule]
fn _native(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add("__version__", env!("CARGO_PKG_VERSION"))?;
    module.add(
        "METHODS",
        Method::ALL
            .iter()
            .map(|method| method.name())
            .collect::<Vec<_>>(),
    )?;
    module.add(
        "STEPPERS",
        Scheme::ALL
            .iter()
            .map(|scheme| scheme.name())
            .collect::<Vec<_>>(),
    )?;
    module.add(
        "PROBLEMS",
        Problem::ALL
            .iter()
            .map(|problem| problem.name())
            .collect::<Vec<_>>(),
    )?;
    let fields = ROWS
        .iter()
        .map(|row| (row.name, row.meaning, row.takes_array, row.is_map));
    module.add("FIELDS", Vec::from_iter(fields))?;
    module.add(
        "NumericalError",
        module.py().get_type::<errors::NumericalError>(),
    )?;
    module.add(
        "AccuracyWarning",
        module.py().get_type::<errors::AccuracyWarning>(),
    )?;
    module.add_class::<operator::Prepared>()?;
    module.add_class::<system::Callbacks>()?;
    module.add_function(wrap_pyfunction!(simulation::simulate, module)?)?;
    module.add_function(wrap_pyfunction!(errors::check_fits, module)?)?;
    callback::forward_warnings();
    Ok(())
}
