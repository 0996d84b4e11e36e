//! Runs of built-in systems and of systems made of Python callables.

use crate::callback::{array, detached, should_stop};
use crate::errors::{from_config, from_core};
use crate::system::{Callbacks, system};
use hamkrylov::config::{self, Config, Simulation, front_end};
use hamkrylov::{BALANCE_COLUMNS, Event, Observer, Position, RunError, Threads};
use hamkrylov_core::internal::{reserve, within_memory};
use hamkrylov_formats::check_fits;
use hamkrylov_trajectory::{COLUMNS, ERROR_ESTIMATE};
use numpy::{PyArray1, PyReadonlyArray1};
use pyo3::exceptions::{PyMemoryError, PyValueError};
use pyo3::prelude::*;
use pyo3::types::PyDict;
use std::ops::ControlFlow;
use std::path::PathBuf;
use std::sync::Arc;

/// Room for a row of diagnostics, apart from its observables.
const ROW: usize = 32;

/// The trajectory's path, whether to resume it, and whether to overwrite it.
type Output = (Option<PathBuf>, bool, bool);

/// What stands for it in the fields, its shape, its real and imaginary parts, and a sparse one's rows and columns.
type Array<'py> = (
    String,
    Vec<usize>,
    [PyReadonlyArray1<'py, f64>; 2],
    Option<[PyReadonlyArray1<'py, usize>; 2]>,
);

/// What a run keeps in memory.
#[derive(Default)]
struct Collected {
    /// Whether it keeps frames and rows, which otherwise go to a trajectory.
    keeps_output: bool,
    times: Vec<f64>,
    frames: Vec<f64>,
    /// The diagnostics, row after row.
    rows: Vec<f64>,
    position: Option<Position>,
    error_estimate: Option<f64>,
    grid_error: Option<f64>,
    max_correction: f64,
    /// Whether the frames or the rows have outgrown the memory.
    is_full: bool,
}

impl Collected {
    fn new(keeps_output: bool) -> Self {
        Self {
            keeps_output,
            ..Self::default()
        }
    }

    fn push_row(&mut self, event: &Event<'_>) {
        self.rows.extend([
            event.time,
            event.energy,
            event.drift,
            event.info.step,
            event.info.krylov_dim as f64,
            event.info.products as f64,
        ]);
        self.rows.extend(hamkrylov::further_columns(event));
        self.rows.extend(event.error_estimate);
    }
}

impl Observer for Collected {
    fn observe(&mut self, event: &Event<'_>) -> Result<ControlFlow<()>, RunError> {
        if !event.is_between_steps {
            (self.position, self.error_estimate) = (Some(event.position), event.error_estimate);
            self.max_correction = self.max_correction.max(event.info.correction);
        }
        if self.keeps_output && !self.is_full {
            // One more frame is always kept free, for the state at which the run ends.
            let frames = (1 + usize::from(event.is_output)) * event.state.len();
            self.is_full = !make_room(&mut self.rows, ROW + event.observables.len())
                || !make_room(&mut self.frames, frames);
        }
        if self.keeps_output && !self.is_full {
            self.push_row(event);
            if event.is_output {
                self.times.push(event.time);
                self.frames.extend(event.state);
            }
        }
        Ok(match self.is_full {
            true => ControlFlow::Break(()),
            false => ControlFlow::Continue(()),
        })
    }

    fn restart(&mut self) -> bool {
        *self = Self::new(self.keeps_output);
        true
    }
}

/// Makes room for `more` values, and returns false if the memory has none.
fn make_room(values: &mut Vec<f64>, more: usize) -> bool {
    let len = values.len();
    // Near the limit, a smaller growth may still be granted.
    let mut growths = [len / 2, len / 16]
        .into_iter()
        .map(|growth| growth.max(more));
    values.capacity() - len >= more
        || growths.any(|growth| {
            check_fits((size_of::<f64>() * (len + growth)) as f64).is_ok()
                && values.try_reserve_exact(growth).is_ok()
        })
}

fn set_up(
    config: &Config,
    callbacks: Option<Py<Callbacks>>,
    state: Option<Vec<f64>>,
    (path, resume, force): &Output,
) -> PyResult<Simulation> {
    let resumed = path.as_deref().filter(|_| *resume);
    let is_fresh = !resumed.is_some_and(|path| path.exists());
    let (mut simulation, state) = match (callbacks, state, resumed) {
        (Some(callbacks), Some(state), _) => (
            front_end::custom_simulation(config, system(callbacks, state.len())?, state, resumed),
            None,
        ),
        (_, state, Some(path)) => (Simulation::resume(config, path, None), state),
        (_, state, None) => (Simulation::new(config, None), state),
    };
    if let (Ok(simulation), Some(state)) = (&mut simulation, state.filter(|_| is_fresh)) {
        let (found, needed) = (state.len(), simulation.state().len());
        if found != needed {
            return Err(PyValueError::new_err(format!(
                "the state has length {found}, but {needed} is needed"
            )));
        }
        simulation.state_mut().copy_from_slice(&state);
    }
    let mut simulation = simulation.map_err(from_config)?;
    if let Some(path) = path.as_ref().filter(|_| !resume) {
        simulation.record(path, *force).map_err(from_config)?;
    }
    Ok(simulation)
}

/// Runs a config file with `fields` in RON set over it.
#[pyfunction]
pub fn simulate<'py>(
    py: Python<'py>,
    file: Option<PathBuf>,
    settings: (Vec<(String, String)>, Vec<Array<'py>>),
    system: Option<Py<Callbacks>>,
    state: Option<PyReadonlyArray1<'py, f64>>,
    mut output: Output,
) -> PyResult<Bound<'py, PyDict>> {
    let mut config = file
        .map_or_else(|| Ok(Config::default()), Config::load)
        .map_err(from_config)?;
    front_end::check_by_default(&mut config);
    let (mut fields, arrays) = settings;
    for (mark, shape, parts, places) in arrays {
        let ron = front_end::keep_array(
            &mut config,
            shape,
            parts.map(|part| part.as_array().to_vec()),
            places.map(|places| places.map(|part| part.as_array().to_vec())),
        );
        fields
            .iter_mut()
            .for_each(|(_, value)| *value = value.replace(&mark, &ron));
    }
    fields
        .iter()
        .try_for_each(|(field, value)| config.set(field, value))
        .map_err(from_config)?;
    output.0 = output.0.or(config.output().map(Into::into));
    if output.1 && (output.2 || output.0.is_none()) {
        return Err(PyValueError::new_err(
            "resume needs an output, and excludes force",
        ));
    }
    let threads = Threads::new(config.threads().unwrap_or(1)).map_err(from_core)?;
    let state = state.map(|state| state.as_array().to_vec());
    let mut kept = Collected::new(output.0.is_none());
    let (simulation, outcome) = detached(py, || {
        let mut simulation = set_up(&config, system, state, &output)?;
        front_end::set_interrupt(&mut simulation, Arc::new(should_stop));
        let outcome = within_memory(|| threads.run(|| simulation.run(&mut [&mut kept])));
        PyResult::Ok((simulation, outcome))
    })??;
    // A run that misses its accuracy, or outgrows the memory, hands over what it has.
    let is_out_of_memory = kept.is_full || outcome.is_err();
    // A step that could not have its memory may have moved the state beyond the last position.
    let is_state_current = outcome.is_ok();
    let (position, failure) = match (outcome, kept.position) {
        (_, Some(position)) if is_out_of_memory => {
            let message = format!(
                "the memory ran out at t = {}; save fewer frames, or pass `output`",
                position.time
            );
            (position, Some(message))
        }
        (Err(exhausted), _) => return Err(PyMemoryError::new_err(exhausted.to_string())),
        (Ok(Ok(summary)), _) => {
            kept.error_estimate = summary.error_estimate;
            kept.grid_error = summary.grid_error;
            (summary.position, None)
        }
        (Ok(Err(error @ config::Error::Run(RunError::Accuracy { .. }))), Some(position)) => {
            (position, Some(error.to_string()))
        }
        (Ok(Err(error)), _) => return Err(from_config(error)),
    };
    if is_state_current && (output.0.is_some() || kept.times.last() != Some(&position.time)) {
        within_memory(|| reserve(&mut kept.frames, simulation.state().len()))
            .map_err(|exhausted| PyMemoryError::new_err(exhausted.to_string()))?;
        kept.times.push(position.time);
        kept.frames.extend(simulation.state());
    }
    let estimated = kept.error_estimate.map(|_| ERROR_ESTIMATE);
    let result = PyDict::new(py);
    result.set_item("time", PyArray1::from_vec(py, kept.times))?;
    result.set_item("frames", PyArray1::from_vec(py, kept.frames))?;
    result.set_item("rows", PyArray1::from_vec(py, kept.rows))?;
    let system = simulation.system();
    let columns = COLUMNS
        .iter()
        .chain(system.invariant_names())
        .copied()
        .chain(system.observable_names().iter().map(String::as_str));
    let columns = columns
        .chain(
            BALANCE_COLUMNS
                .into_iter()
                .filter(|_| position.balance.is_some()),
        )
        .chain(estimated);
    result.set_item("columns", Vec::from_iter(columns))?;
    result.set_item("components", simulation.components())?;
    let fields = simulation.fields().iter();
    let fields = Vec::from_iter(fields.map(|field| (&field.name, field.is_complex)));
    result.set_item("fields", fields)?;
    result.set_item(
        "max_defect",
        position.balance.map(|balance| balance.max_defect()),
    )?;
    result.set_item(
        "axes",
        simulation
            .axes()
            .iter()
            .map(|axis| array(py, axis))
            .collect::<Vec<_>>(),
    )?;
    result.set_item("max_correction", kept.max_correction)?;
    result.set_item("error_estimate", kept.error_estimate)?;
    result.set_item("grid_error", kept.grid_error)?;
    let ground_state = simulation.ground_state();
    result.set_item(
        "ground_state",
        ground_state.map(|found| {
            (
                &found.chemical_potentials,
                found.residual,
                found.is_metastable,
            )
        }),
    )?;
    result.set_item("failure", failure)?;
    result.set_item("is_out_of_memory", is_out_of_memory)?;
    let has_energy = !position.initial_energy.is_nan();
    result.set_item(
        "max_drift",
        if has_energy {
            position.max_drift
        } else {
            f64::NAN
        },
    )?;
    result.set_item("config", simulation.config().to_string())?;
    Ok(result)
}
