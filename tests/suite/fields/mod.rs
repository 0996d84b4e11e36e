//! `equation: "fields"`.

mod gallery;
mod random_formulas;
mod reference;
mod refusals;
mod runs;
mod structure;
mod walls;

use crate::support::assert_close;
use hamkrylov::config::{Config, Simulation};
use hamkrylov::{Complex64, Event, Summary};
use std::collections::BTreeMap;
use std::ops::ControlFlow;

const I: Complex64 = Complex64::I;

fn config(text: &str) -> Config {
    Config::parse(&format!(r#"(equation: "fields", {text})"#)).unwrap()
}

fn sech(x: f64) -> f64 {
    x.cosh().recip()
}

/// A simulation that has reached its end, with all its columns.
struct Finished {
    simulation: Simulation,
    summary: Summary,
    columns: BTreeMap<String, Vec<f64>>,
}

impl Finished {
    fn of(config: &Config) -> Self {
        let mut simulation = Simulation::new(config, None).unwrap();
        let system = simulation.system();
        let invariants = system.invariant_names().iter().map(|name| name.to_string());
        let mut names = Vec::from_iter(invariants.chain(system.observable_names().to_vec()));
        names.push("time".into());
        let mut log = Rows(Vec::new());
        let summary = simulation.run(&mut [&mut log]).unwrap();
        let column = |index: usize| log.0.iter().map(|row| row[index]).collect();
        let columns = names.into_iter().enumerate();
        Self {
            columns: columns.map(|(index, name)| (name, column(index))).collect(),
            simulation,
            summary,
        }
    }

    fn field(&self, name: &str) -> Vec<Complex64> {
        field_of(&self.simulation, name)
    }

    /// The point at each index.
    fn points(&self) -> Vec<[f64; 3]> {
        let along = |k: usize| self.simulation.axes().get(k).cloned().unwrap_or(vec![0.0]);
        let mut points = Vec::new();
        for z in along(2) {
            for y in along(1) {
                points.extend(along(0).into_iter().map(|x| [x, y, z]));
            }
        }
        points
    }

    #[track_caller]
    fn assert_field<T: Into<Complex64>>(
        &self,
        name: &str,
        tol: f64,
        exact: impl Fn([f64; 3]) -> T,
    ) {
        let exact = Vec::from_iter(self.points().into_iter().map(|point| exact(point).into()));
        assert_fields_close(&self.field(name), &exact, tol);
    }

    /// The energy and all invariants are kept to round-off, and there are so many of the latter.
    #[track_caller]
    fn assert_conserves(&self, invariants: usize) {
        assert!(self.summary.position.balance.is_none());
        assert!(
            self.summary.position.max_drift < 2e-13,
            "{:?}",
            self.summary
        );
        let names = self.simulation.system().invariant_names();
        assert_eq!(names.len(), invariants);
        for values in names.iter().map(|name| &self.columns[*name]) {
            let is_kept =
                |value: &f64| (value - values[0]).abs() < 1e-13 * values[0].abs().max(1.0);
            assert!(values.iter().all(is_kept), "{names:?}");
        }
    }
}

struct Rows(Vec<Vec<f64>>);

impl hamkrylov::Observer for Rows {
    fn observe(&mut self, event: &Event<'_>) -> Result<ControlFlow<()>, hamkrylov::RunError> {
        self.0
            .push([event.invariants, event.observables, &[event.time]].concat());
        Ok(ControlFlow::Continue(()))
    }

    fn restart(&mut self) -> bool {
        self.0.clear();
        true
    }
}

fn run(text: &str) -> Finished {
    Finished::of(&config(text))
}

fn field_of(simulation: &Simulation, name: &str) -> Vec<Complex64> {
    let field = simulation
        .fields()
        .iter()
        .find(|field| field.name == name)
        .unwrap();
    let values = &simulation.state()[field.range.clone()];
    let (re, im) = values.split_at(values.len() / (1 + usize::from(field.is_complex)));
    Vec::from_iter((0..re.len()).map(|k| Complex64::new(re[k], *im.get(k).unwrap_or(&0.0))))
}

#[track_caller]
fn assert_fields_close(found: &[Complex64], expected: &[Complex64], tol: f64) {
    let flat = |values: &[Complex64]| Vec::from_iter(values.iter().flat_map(|u| [u.re, u.im]));
    assert_close(&flat(found), &flat(expected), tol, "a field");
}
