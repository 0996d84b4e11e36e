//! Runs a config, and compares what it gives with the reference.

use super::Case;
use super::case::Equation;
use super::matrix::halves;
use super::reference::Reference;
use super::settings::Promise;
use crate::vectors::{distance, norm};
use hamkrylov::Event;
use hamkrylov::config::{Config, Error, Simulation};
use std::ops::ControlFlow;

/// The constants in the bounds of `Promise`.
const ORDER_CONSTANT: f64 = 1.0;
const WEAK_REST_CONSTANT: f64 = 10.0;
const STEP_TOLERANCE_CONSTANT: f64 = 2.0;
/// Covers the reference's own error, and the default Krylov tolerance over all steps.
const ERROR_FLOOR: f64 = 1e-8;
/// For the start, and for columns, which are compared on the run's own state.
const ROUND_OFF: f64 = 1e-10;
/// The share of the exchanged energy by which `work` and `energy_lost` may be off.
const BALANCE_TOLERANCE: f64 = 0.02;
/// Columns are compared in so many first rows, and at the output time and the end.
const FIRST_ROWS: u64 = 3;

pub enum Outcome {
    Refused,
    Agreed { share_of_bound: f64 },
}

/// What a run logged at one time.
struct Row {
    time: f64,
    steps: u64,
    state: Vec<f64>,
    energy: f64,
    columns: Vec<(String, f64)>,
}

impl Row {
    fn column(&self, name: &str) -> Option<f64> {
        let column = self.columns.iter().find(|column| column.0 == name)?;
        Some(column.1)
    }
}

fn run(case: &Case) -> Result<Vec<Row>, Error> {
    let mut simulation = Simulation::new(&Config::parse(&case.description.config())?, None)?;
    let system = simulation.system();
    let invariants = Vec::from_iter(system.invariant_names().iter().map(|name| name.to_string()));
    let observables = Vec::from_iter(
        system
            .observable_names()
            .iter()
            .map(|name| name.to_string()),
    );
    let mut rows = Vec::new();
    let mut log = |event: &Event<'_>| {
        if event.steps < FIRST_ROWS || case.compared_times().any(|time| time == event.time) {
            let invariants = invariants.iter().zip(event.invariants);
            let columns = invariants.chain(observables.iter().zip(event.observables));
            let mut columns = Vec::from_iter(columns.map(|(name, value)| (name.clone(), *value)));
            if let Some(balance) = event.position.balance {
                columns.push(("work".to_owned(), balance.work));
                columns.push(("energy_lost".to_owned(), balance.lost));
            }
            rows.push(Row {
                time: event.time,
                steps: event.steps,
                state: event.state.to_vec(),
                energy: event.energy,
                columns,
            });
        }
        ControlFlow::Continue(())
    };
    simulation.run(&mut [&mut log])?;
    Ok(rows)
}

/// NaN fails.
fn require_below(what: impl std::fmt::Display, error: f64, bound: f64) -> Result<(), String> {
    match error <= bound {
        true => Ok(()),
        false => Err(format!("{what} is off by {error:.2e}, above {bound:.2e}")),
    }
}

fn compare_columns(equation: &dyn Equation, fastest_rate: f64, row: &Row) -> Result<(), String> {
    let (time, state) = (row.time, halves(&row.state).into());
    let size = 1.0 + norm(&row.state).powi(2);
    if let Some(energy) = equation.energy(time, state) {
        let what = format_args!("the energy {energy} at t = {time}");
        require_below(
            what,
            (row.energy - energy).abs(),
            ROUND_OFF * fastest_rate * size,
        )?;
    }
    for (name, expected) in equation.columns(time, state) {
        let Some(logged) = row.column(&name) else {
            return Err(format!("no column {name} among {:?}", row.columns));
        };
        let what = format_args!("the column {name} = {expected} at t = {time}");
        require_below(
            what,
            (logged - expected).abs(),
            ROUND_OFF * (size + expected.abs()),
        )?;
    }
    Ok(())
}

/// A column that the run does not log counts as zero.
fn compare_balance(case: &Case, row: &Row, reference: &Reference<'_>) -> Result<(), String> {
    let energy = |t, state| case.problem.equation.energy(t, halves(state).into());
    let first = energy(case.scenario.t_start, &case.problem.start);
    let (Some(first), Some(last)) = (first, energy(row.time, &reference.state)) else {
        return Ok(());
    };
    let lost = if case.description.is_damped {
        first - last + reference.work
    } else {
        0.0
    };
    let bound = BALANCE_TOLERANCE * (reference.absolute_work + lost.abs())
        + ERROR_FLOOR * (1.0 + first.abs());
    for (name, expected) in [("work", reference.work), ("energy_lost", lost)] {
        let error = (row.column(name).unwrap_or(0.0) - expected).abs();
        require_below(format_args!("the column {name} = {expected}"), error, bound)?;
    }
    Ok(())
}

/// The error of a state, in the measure of the promise, and its bound.
fn error_and_bound(case: &Case, row: &Row, reference: &Reference<'_>) -> (f64, f64) {
    let [peak_q, peak_p] = reference.peaks;
    let relative = distance(&row.state, &reference.state);
    let of_peak = relative * norm(&reference.state) / peak_q.hypot(peak_p);
    match case.settings.promise {
        Promise::Order { error_term } => (of_peak, ORDER_CONSTANT * error_term + ERROR_FLOOR),
        Promise::ExactLinearPart { effect_of_rest } => {
            (of_peak, WEAK_REST_CONSTANT * effect_of_rest + ERROR_FLOOR)
        }
        Promise::StepTolerance(tol) => (of_peak, STEP_TOLERANCE_CONSTANT * row.steps as f64 * tol),
        Promise::Accuracy(accuracy) if row.time != case.settings.t_end => (of_peak, accuracy),
        Promise::Accuracy(accuracy)
            if case.description.has("grid") || case.description.has("hamiltonian") =>
        {
            (relative, accuracy)
        }
        Promise::Accuracy(accuracy) => {
            let balanced = |state: &[f64]| {
                let (q, p) = halves(state);
                Vec::from_iter(
                    q.iter()
                        .copied()
                        .chain(p.iter().map(|p| p * peak_q / peak_p)),
                )
            };
            (
                distance(&balanced(&row.state), &balanced(&reference.state)),
                accuracy,
            )
        }
    }
}

pub fn judge(case: &Case) -> Result<Outcome, String> {
    let Case {
        description,
        problem,
        scenario,
        ..
    } = case;
    let rows = match run(case) {
        Ok(rows) if description.conflicts.is_empty() => rows,
        Ok(_) => return Err(format!("not refused for {:?}", description.conflicts)),
        Err(error) => {
            let message = error.to_string();
            let mut reasons = description.conflicts.iter().chain(&description.limitations);
            return match error.is_bad_input() && reasons.any(|reason| message.contains(reason)) {
                true => Ok(Outcome::Refused),
                false => Err(format!("failed: {message}")),
            };
        }
    };
    let row_at = |time: f64| {
        let row = rows.iter().find(|row| row.time == time);
        row.ok_or(format!("no step landed on t = {time}"))
    };
    let start = &row_at(scenario.t_start)?.state;
    require_below("the start", distance(start, &problem.start), ROUND_OFF)?;

    let (equation, rate) = (&*problem.equation, description.fastest_rate);
    let mut reference = Reference::new(
        equation,
        rate,
        &description.breakpoints,
        scenario.t_start,
        &problem.start,
    );
    let mut share_of_bound = 0.0;
    for time in case.compared_times() {
        reference.advance_to(time);
        let (error, bound) = error_and_bound(case, row_at(time)?, &reference);
        let what = format_args!("under {:?}, the state at t = {time}", case.settings.promise);
        require_below(what, error, bound)?;
        share_of_bound = error / bound;
    }
    // Longer steps need not resolve the integrands.
    if let Promise::Order { .. } = case.settings.promise {
        compare_balance(case, row_at(case.settings.t_end)?, &reference)?;
    }
    for row in &rows {
        compare_columns(equation, rate, row)?;
    }
    Ok(Outcome::Agreed { share_of_bound })
}
