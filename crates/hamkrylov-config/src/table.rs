//! The table of all fields of a config. To add a field, add its row and use its value.
//!
//! A row is `name: type, [readers], role`, under one line that gives its meaning.
//!
//! - The type is the one that the code reads; see [`Lowered`](crate::lower::Lowered). Unless it is an
//!   `Option` or a map, a config must give the field or the row must have a default.
//! - Each [`Reader`] gets the field in its struct, so a row that it ignores is dead code.
//! - The [`Role`] says what becomes of the field when a run is stored and resumed.
//!
//! These may follow, in this order:
//!
//! | Column | Meaning |
//! |---|---|
//! | `text` | What a string stands for, if not for a formula; see [`Text`] |
//! | `default` | The value of an absent field, which the resolved config spells out |
//! | `implied` | The same, but left out of the resolved config. A new field's default is of this kind, so that older trajectories resume |
//! | `excludes` | The fields that are refused beside it, and the message. Their defaults and a preset's values give way |
//! | `replaces` | The fields that may stand beside it, but are then not inherited from a preset, an overridden file or a trajectory |
//! | `read_by` | The function that uses the field before the config is lowered |
//!
//! Trajectories store the fields in the order of the rows.

use crate::fields::{Reader, Role, Row, Text, fields};
use crate::ground_state::GroundState;
use crate::sampling::Field;
use crate::values::{AxisConfig, Drive, Equation, Numbers, PotentialConfig};
use hamkrylov_core::{Method, Options, Reorthogonalization};
use hamkrylov_integrators::Scheme;
use hamkrylov_pde::{Derivatives, Problem};
use std::collections::BTreeMap;
use std::path::PathBuf;

/// The coefficient of the Laplacian for a particle of unit mass.
pub(crate) const DEFAULT_ALPHA: f64 = -0.5;

fields! {
    /// Named numbers, for use in any formula.
    parameters: BTreeMap<String, f64>, [Any], System, read_by: "Config::bind";
    /// A model problem, whose fields the others override.
    problem: Option<Problem>, [Any], System, read_by: "Fields::resolve";
    /// The family of the system.
    equation: Equation, [Any, Grid], System;

    /// One to three axes, each with its points, its ends and its boundary condition.
    grid: Vec<AxisConfig>, [Grid, Named], System;
    /// The number of points along every axis, in place of the grid's own.
    points: Option<usize>, [Grid, Named], System, read_by: "Fields::resolve";
    /// The order of the derivatives: 2, 4, 6, 8 or "spectral".
    derivatives: Derivatives, [Grid, Named], System, implied: Derivatives::default();
    /// Whether the points are themselves the model, so that the grid causes no error.
    lattice: bool, [Grid, Named], MayChangeOnResume, implied: false;
    /// The number of coupled fields on the grid.
    components: usize, [Grid], System, implied: 1;
    /// A formula in the wave vector, which takes the place of the Laplacian.
    dispersion: Option<String>, [Grid], System,
        excludes: [speed, alpha] "it takes the place of the Laplacian, so leave out `speed` and `alpha`";
    /// The speed of waves, which may vary in space.
    speed: Option<Field>, [Wave], System, default: 1.0;
    /// The coefficient of the Laplacian in Schrödinger's equation.
    alpha: Option<f64>, [Schrodinger], System, default: DEFAULT_ALPHA;
    /// The coefficient of the cubic term in Schrödinger's equation.
    beta: Option<f64>, [Schrodinger], System, default: 0.0;
    /// The potential energy density, as a function of `q` or of the density `rho`.
    potential: Option<PotentialConfig>, [Grid], System,
        excludes: [beta] "give either `beta` or `potential`";
    /// The coefficient of the term that is linear in the field, as a function of space and time.
    spatial_potential: Option<Field>, [Grid], System;
    /// The forcing term of a wave equation, as a function of space and time.
    source: Option<Field>, [Wave], System;
    /// The rate of damping, or for a structure also its damping matrix.
    damping: Option<Field>, [Grid, Mechanical], System, text: PathOrFormula;
    /// The angular velocity of the frame of reference about the z axis.
    rotation: Option<f64>, [Schrodinger], System;

    /// The initial value of each field, by its name.
    initial: BTreeMap<String, Field>, [Named], System;
    /// Named parts of the formulas for the fields.
    define: BTreeMap<String, Field>, [Named], System;
    /// The density of the energy, as a formula in the fields.
    energy: Option<String>, [Named], System;
    /// The time derivative of each field, by its name.
    rates: BTreeMap<String, Field>, [Named], System;
    /// The densities of further conserved quantities, by their names.
    invariants: BTreeMap<String, Field>, [Named], System;
    /// Whether the fields keep only the longer two thirds of their waves.
    dealias: bool, [Named], System, implied: false;

    /// The matrix of a linear system.
    matrix: Field, [Linear], System, text: Path;
    /// The constant term of a linear system.
    constant: Option<Field>, [Linear], System;
    /// The mass matrix of a structure; the identity if it is absent.
    mass: Option<Field>, [Mechanical], System, text: Path;
    /// The stiffness matrix of a structure.
    stiffness: Field, [Mechanical], System, text: Path;
    /// The weights of the mass matrix and of the stiffness matrix in Rayleigh damping.
    rayleigh: Option<Numbers>, [Mechanical], System;
    /// The load vector of a structure.
    force: Option<Field>, [Mechanical], System;
    /// The factor of the load in time: a number, a formula in `t`, or a table.
    amplitude: Option<Field>, [Mechanical], System, text: PathOrFormula;
    /// The Hermitian matrix of a quantum system.
    hamiltonian: Field, [Quantum], System, text: Path;
    /// Further terms of the Hamiltonian, each a matrix with an amplitude in time.
    drives: Option<Vec<Drive>>, [Quantum], System, text: PathOrFormula;

    /// The initial positions, or the real part of the initial wave function.
    q: Option<Field>, [Grid, Linear, Mechanical, Quantum], InitialState, default: 0.0;
    /// The initial momenta, or the imaginary part of the initial wave function.
    p: Option<Field>, [Grid, Linear, Mechanical, Quantum], InitialState, default: 0.0;
    /// The initial velocities, in place of the momenta.
    velocity: Option<Field>, [Wave, Mechanical], InitialState,
        excludes: [p] "give either `p` or `velocity`";
    /// The complex initial wave function.
    u: Option<Field>, [Schrodinger, Quantum], InitialState,
        excludes: [q, p] "give either `u`, or `q` and `p`";
    /// Starts the run from the state of least energy that has a given mass, or given invariants.
    ground_state: Option<GroundState>, [Schrodinger, Named], InitialState;

    /// Named diagnostics columns: the integral of a formula, or the expectation of a matrix.
    observe: BTreeMap<String, Field>, [Grid, Named, Quantum], System, text: PathOrFormula;
    /// Named diagnostics columns: the state at a point, or at an index.
    probes: BTreeMap<String, Numbers>, [Grid, Named, Mechanical, Quantum], System;

    /// The time-stepping scheme.
    stepper: Option<Scheme>, [Any], Stepping;
    /// Whether each step is projected onto the initial energy and mass.
    conserve: bool, [Any], Stepping, implied: false;
    /// Whether the run estimates its error.
    check: bool, [Any], Stepping, implied: false;
    /// The relative error allowed at the end of the run, for which a step size is found.
    accuracy: Option<f64>, [Any], Stepping,
        excludes: [step_tol] "give either `accuracy`, for the whole run, or `step_tol`, for each step",
        replaces: [step, step_tol];
    /// The step size: with `step_tol` the first one, and with `accuracy` the longest.
    step: Option<f64>, [Any], Stepping;
    /// The time of the initial state.
    t_start: f64, [Any], Stepping, default: 0.0;
    /// The end time, which is before the start for a run backwards.
    t_end: f64, [Any], MayChangeOnResume;
    /// The relative error allowed in each step, which turns on step-size control.
    step_tol: Option<f64>, [Any], Stepping;
    /// The longest step that step-size control may take.
    max_step: Option<f64>, [Any], Stepping;

    /// The Krylov method for matrix functions.
    method: Method, [Any], Stepping, default: Options::default().method;
    /// The relative error allowed in each matrix function.
    tol: f64, [Any], Stepping, replaces: [dim];
    /// A fixed dimension of the Krylov space, without error control.
    dim: Option<usize>, [Any], Stepping;
    /// The largest dimension of a Krylov space, beyond which it takes substeps.
    max_dim: usize, [Any], Stepping, default: Options::default().max_dim;
    /// The most matrix-vector products that one matrix function may take.
    max_products: usize, [Any], MayChangeOnResume, default: Options::default().max_products;
    /// When a Krylov basis is orthogonalised again: "never", "monitored" or "always".
    reorthogonalization: Reorthogonalization, [Any], Stepping,
        default: Options::default().reorthogonalization;

    /// Times to save. A resumed run may change those that lie ahead.
    output_times: Option<Vec<f64>>, [Any], Stepping;
    /// The number of steps between saved frames; 0 saves only the first and the last.
    save_every: Option<usize>, [Any], Stepping;
    /// The number of evenly spaced frames after the first.
    frames: Option<usize>, [Any], Stepping,
        excludes: [save_every] "give either `frames` or `save_every`";
    /// The time by which those frames are saved. It keeps their spacing when a run is extended.
    frames_until: Option<f64>, [Any], Stepping,
        excludes: [save_every] "it belongs to `frames`, so leave out `save_every`";
    /// The deflate level of the frames, from 0 to 9.
    compression: usize, [Any], Stepping, implied: 0;
    /// The path of the trajectory.
    output: Option<PathBuf>, [Any], Machine, read_by: "Config::output";
    /// The number of threads, which changes no bit of the result.
    threads: Option<usize>, [Any], Machine, read_by: "Config::threads";
}
