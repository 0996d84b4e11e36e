//! Refuses a grid whose run could outgrow the memory.
//!
//! All needs are counted in vectors of the size of the state. `tests/allocation.rs` compares them
//! with what runs allocate.

use crate::error::Fault;
use crate::table::Stepping;
use hamkrylov_core::internal::{Dynamics, EnergyLaw, hamiltonian_basis};
use hamkrylov_core::{Method, Structure};
use hamkrylov_formats::check_share_fits;
use hamkrylov_integrators::Scheme;
use hamkrylov_pde::{Axis, Boundary};

/// One `q` and one `p`.
const BYTES_PER_POINT: f64 = 2.0 * size_of::<f64>() as f64;
/// The state, and the tables and the workspace of the equation.
const MODEL_VECTORS: usize = 3;
/// What damping adds to those: its table, and the workspace of the energy balance.
const DAMPING_VECTORS: usize = 4;
/// Splitting on complex fields whose kicks change, so that it cannot tabulate them.
const SPLIT_STEP_VECTORS: usize = 4;
/// Named fields: the wave vectors and the order of the points, and each field's symbols and workspace.
const SPECTRUM_VECTORS: usize = 8;
const VECTORS_PER_FIELD: usize = 8;
/// The search for a ground state, with its model.
const GROUND_STATE_VECTORS: usize = 16;
/// The next state, and one spare: all that explicit steps need.
const EXPLICIT_VECTORS: usize = 2;
/// What a projection adds.
const PROJECTION_VECTORS: usize = 2;
/// The modes, their eigenvalues and the tables of `φₖ`, where a transform replaces a Krylov method.
const DIRECT_FLOW_VECTORS: usize = 10;
/// What a Krylov method holds beside its basis.
const KRYLOV_WORK_VECTORS: usize = 6;
/// The vectors that the block J-orthogonal method holds for each dimension of its space.
const BLOCK_J_VECTORS: usize = 5;
/// The vectors that the error estimate needs beside its second run.
const CHECK_VECTORS: usize = 4;
/// What the estimate of the grid's error holds while it examines a state.
const GRID_ERROR_VECTORS: usize = 2;
/// The states that the search for an accuracy keeps.
const SEARCH_VECTORS: usize = 2;
/// Up to this `h·ω_max`, every splitting method that can do so drifts, and needs no transform.
const DRIFT_LIMIT: f64 = 2.0;

/// Refuses a grid that no stepper could advance, before any of it is allocated.
pub(crate) fn check_grid_fits(
    axes: &[Axis],
    components: usize,
    has_ground_state: bool,
    ranks: usize,
) -> Result<(), Fault> {
    let points: f64 = axes.iter().map(|axis| axis.points as f64).product();
    let vectors = match has_ground_state {
        true => GROUND_STATE_VECTORS,
        false => MODEL_VECTORS + EXPLICIT_VECTORS,
    };
    let bytes = BYTES_PER_POINT * points / ranks as f64 * (vectors * components) as f64;
    check_fits(bytes, ranks, "use fewer points or more machines")
}

/// The same for so many named fields, which may be complex. Between walls they are held with their mirror images.
pub(crate) fn check_fields_fit(axes: &[Axis], fields: usize) -> Result<(), Fault> {
    let copies = |axis: &Axis| match (axis.boundary, axis.upper_boundary) {
        (Boundary::Periodic, _) => 1.0,
        (_, None) => 2.0,
        (_, Some(_)) => 4.0,
    };
    let points: f64 = axes
        .iter()
        .map(|axis| copies(axis) * axis.points as f64)
        .product();
    let vectors = SPECTRUM_VECTORS + VECTORS_PER_FIELD * fields;
    check_fits(
        BYTES_PER_POINT * points * vectors as f64,
        1,
        "use fewer points",
    )
}

/// Refuses a run on a grid whose stepper does not fit, before that has allocated anything.
pub(crate) fn check_run_fits(
    stepping: &Stepping,
    dynamics: &Dynamics<'_>,
    ranks: usize,
) -> Result<(), Fault> {
    let advice = "use fewer points, a lower `max_dim`, `check: false` or more machines";
    check_fits(run_bytes(stepping, dynamics), ranks, advice)
}

fn check_fits(bytes: f64, ranks: usize, advice: &str) -> Result<(), Fault> {
    check_share_fits(bytes, ranks_on_this_machine(ranks))
        .map_err(|cause| Fault::new("points", format!("{cause}; {advice}")))
}

/// About the most that this rank holds during a run, unless Lanczos has to fall back.
pub(crate) fn run_bytes(stepping: &Stepping, dynamics: &Dynamics<'_>) -> f64 {
    let stepper = stepper_vectors(stepping, dynamics);
    let run = match (stepping.accuracy, stepping.check) {
        (Some(_), _) => stepper + CHECK_VECTORS + SEARCH_VECTORS,
        (None, true) => 2 * stepper + CHECK_VECTORS,
        (None, false) => stepper,
    };
    let model = MODEL_VECTORS + usize::from(is_damped(dynamics)) * DAMPING_VECTORS;
    let grid_error =
        usize::from(stepping.check && dynamics.resolution.is_some()) * GRID_ERROR_VECTORS;
    (model + run + grid_error) as f64 * (dynamics.dim() * size_of::<f64>()) as f64
}

fn is_damped(dynamics: &Dynamics<'_>) -> bool {
    dynamics.facts.energy_law == EnergyLaw::Dissipative
}

fn stepper_vectors(stepping: &Stepping, dynamics: &Dynamics<'_>) -> usize {
    let dim = stepping.dim.unwrap_or(stepping.max_dim);
    let is_complex = (dynamics.semilinear)
        .is_some_and(|split| split.linear_part().structure() == Structure::Unitary);
    let basis = match hamiltonian_basis(stepping.method) {
        // Only a real, Hamiltonian field lets Lanczos keep half of its basis.
        Method::HamiltonianLanczos if is_complex || is_damped(dynamics) => dim,
        Method::HamiltonianLanczos => dim / 2,
        Method::SymplecticArnoldi => dim + dim / 2,
        Method::BlockJ => BLOCK_J_VECTORS * dim,
        _ => dim,
    };
    let krylov = basis + KRYLOV_WORK_VECTORS;
    let names_method = stepping.method != Method::Auto || stepping.dim.is_some();
    // The shortest steps have the fewest offers.
    let is_direct = !names_method && dynamics.direct_flow.is_some_and(|flow| flow.is_faster(0.0));
    let of_linear_part = if is_direct {
        DIRECT_FLOW_VECTORS
    } else {
        krylov
    };
    let splitting = |tables: usize| match dynamics.splittable {
        _ if always_drifts(stepping, dynamics) => 0,
        Some(parts) if !parts.facts().has_transform => krylov + 8,
        _ if !is_complex => tables,
        _ if dynamics.facts.is_linear || is_damped(dynamics) => tables + 2,
        _ => SPLIT_STEP_VECTORS,
    };
    // Each number is the vectors of a scheme's own stages or tables.
    let scheme = match stepping.stepper.unwrap_or_default() {
        Scheme::Verlet => 0,
        Scheme::Split2 => splitting(4),
        Scheme::Split4 => splitting(6),
        Scheme::Split6 => splitting(8),
        Scheme::Split8 => splitting(14),
        Scheme::ExpEuler => of_linear_part + 4,
        Scheme::ExpAvf4 => of_linear_part + 8,
        Scheme::ExpRk4 | Scheme::EtdRk4 => of_linear_part + 16,
        Scheme::ExpAdams => of_linear_part + 46,
        Scheme::Symplectic2 | Scheme::Symplectic4 | Scheme::Symplectic6 => of_linear_part + 20,
        Scheme::ExpAvf => krylov + dim + 10,
        _ => krylov + 16,
    };
    EXPLICIT_VECTORS + scheme + usize::from(stepping.conserve) * PROJECTION_VECTORS
}

/// Whether all steps of a splitting method are short enough to do without a transform.
fn always_drifts(stepping: &Stepping, dynamics: &Dynamics<'_>) -> bool {
    let Some(step) = stepping.step.filter(|_| stepping.step_tol.is_none()) else {
        return false;
    };
    // The run that checks takes steps twice as long.
    let longest = step.abs() * if stepping.check { 2.0 } else { 1.0 };
    // Ranks would exchange messages for the frequency, before all of them are known to take part.
    let parts = dynamics
        .splittable
        .filter(|parts| parts.facts().has_transform);
    let frequency = parts.and_then(|parts| parts.drift_frequency());
    frequency.is_some_and(|frequency| longest * frequency < DRIFT_LIMIT)
}

/// As the launcher tells, and otherwise one.
fn ranks_on_this_machine(ranks: usize) -> usize {
    let names = [
        "OMPI_COMM_WORLD_LOCAL_SIZE",
        "MPI_LOCALNRANKS",
        "SLURM_STEP_TASKS_PER_NODE",
    ];
    // Slurm writes `4(x2),3`.
    let number = |name: &&str| {
        std::env::var(name)
            .ok()?
            .split(['(', ','])
            .next()?
            .parse::<usize>()
            .ok()
    };
    names.iter().find_map(number).unwrap_or(1).min(ranks)
}
