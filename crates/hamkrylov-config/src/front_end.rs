//! What the program and the Python package need beyond the public interface. None of it is stable.

use crate::array::Array;
use crate::fields::Row;
use crate::model::Model;
use crate::table::Stepping;
use crate::{Config, Error, Simulation};
use hamkrylov_core::internal::SystemAdapter;
use hamkrylov_core::{Communicator, Reduction, Serial, System};
use std::collections::BTreeMap;
use std::path::Path;
use std::sync::Arc;

pub use crate::table::ROWS;

/// Takes `NAME=VALUE` for one of the `parameters`, or else for a field. A formula or a name needs no quotes.
pub fn assign(config: &mut Config, assignment: &str) -> Result<(), Error> {
    let refuse = |message: &str| Err(Error::new(None, format!("--set {assignment}: {message}")));
    let (name, text) = assignment.split_once('=').unwrap_or_default();
    let (name, text) = (name.trim(), text.trim());
    if text.is_empty() {
        return refuse("write NAME=VALUE");
    }
    let parameters = Vec::from_iter(config.fields.parameters.iter().flat_map(BTreeMap::keys));
    if parameters.iter().any(|known| *known == name) {
        let formula = text.trim_matches('"');
        config.set("parameters", &format!("{{{name:?}: {formula:?}}}"))
    } else if Row::named(name).is_some() {
        config
            .set(name, text)
            .or_else(|error| config.set(name, &format!("{text:?}")).map_err(|_| error))
    } else if config.fields.equation.is_none() && config.fields.problem.is_none() {
        refuse(&format!(
            "`{name}` is no field, and a resumed run keeps its parameters"
        ))
    } else {
        refuse(&format!(
            "`{name}` is no field, and none of the `parameters` {parameters:?}"
        ))
    }
}

/// Keeps an array of this shape, by its real and imaginary parts and, if it is a sparse matrix,
/// the rows and columns of its entries. Returns the RON that stands for it.
pub fn keep_array(
    config: &mut Config,
    shape: Vec<usize>,
    parts: [Vec<f64>; 2],
    places: Option<[Vec<usize>; 2]>,
) -> String {
    let array = Array {
        shape,
        parts,
        places,
    };
    let fingerprint = array.fingerprint();
    config.arrays.insert(fingerprint.clone(), array.into());
    format!("(array: {fingerprint:?})")
}

/// Makes a new run estimate its error, unless `check` says otherwise.
pub fn check_by_default(config: &mut Config) {
    config.checks_by_default = true;
}

/// A simulation of the caller's system, resumed from a trajectory if one is named.
pub fn custom_simulation(
    config: &Config,
    system: Box<dyn System + Send + Sync>,
    state: Vec<f64>,
    trajectory: Option<&Path>,
) -> Result<Simulation, Error> {
    let mut config = config.clone();
    config.set("equation", "\"custom\"")?;
    let source = (None, Some(Model::without_grid(system, state)));
    match trajectory {
        Some(path) => Simulation::reopen(&config, path, source),
        None => Simulation::build(&config, config.resolve(), source, None),
    }
}

/// The bytes that the memory guard reckons for a run on a grid.
pub fn reckoned_bytes(simulation: &Simulation) -> Option<f64> {
    let stepping = Stepping::lower(&simulation.config().fields).ok()?;
    let system = SystemAdapter(simulation.system());
    Some(crate::memory::run_bytes(&stepping, &system.dynamics()))
}

/// Turns a failure on any rank into a failure on all.
pub fn agree<T>(ranks: Option<&dyn Communicator>, outcome: Result<T, Error>) -> Result<T, Error> {
    let reduction: &dyn Reduction = ranks.map_or(&Serial, |ranks| ranks);
    hamkrylov_integrators::internal::agree(reduction, outcome, Error::is_bad_input)
}

/// Has the run give up its step, and end in good order, once `stop` says so.
pub fn set_interrupt(simulation: &mut Simulation, stop: Arc<dyn Fn() -> bool + Send + Sync>) {
    simulation.stepper.set_interrupt(stop);
}
