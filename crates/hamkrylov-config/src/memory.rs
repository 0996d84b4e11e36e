//! Refuses a grid whose run could outgrow the memory, before any of it is allocated.

use crate::error::Fault;
use crate::table::Stepping;
use hamkrylov_core::Method;
use hamkrylov_formats::check_share_fits;
use hamkrylov_integrators::Scheme;
use hamkrylov_pde::Axis;

/// One `q` and one `p`.
const BYTES_PER_POINT: f64 = 2.0 * size_of::<f64>() as f64;
/// The state-sized vectors that a stepper holds beside any Krylov basis.
const WORK_VECTORS: usize = 24;
const VERLET_WORK_VECTORS: usize = 6;
const EXP_AVF_WORK_VECTORS: usize = 16;
/// The vectors that the error estimate needs beside its second run.
const CHECK_VECTORS: usize = 4;
/// The vectors that the block J-orthogonal method holds for each dimension of its space.
const BLOCK_J_VECTORS: usize = 5;

pub(crate) fn check_grid_fits(
    axes: &[Axis],
    components: usize,
    stepping: &Stepping,
    ranks: usize,
) -> Result<(), Fault> {
    let points: f64 = axes.iter().map(|axis| axis.points as f64).product();
    let vectors = state_vectors(stepping) * components;
    let bytes = BYTES_PER_POINT * points / ranks as f64 * vectors as f64;
    check_share_fits(bytes, ranks_on_this_machine(ranks)).map_err(|cause| {
        let advice = "use fewer points, a lower `max_dim`, `check: false` or more machines";
        Fault::new(
            "points",
            format!("{points:.3e} points in up to {vectors} state vectors: {cause}; {advice}"),
        )
    })
}

/// About how many state-sized vectors a run holds, unless Lanczos has to fall back.
fn state_vectors(stepping: &Stepping) -> usize {
    let dim = stepping.dim.unwrap_or(stepping.max_dim);
    let basis = match hamkrylov_core::internal::hamiltonian_basis(stepping.method) {
        Method::HamiltonianLanczos => dim / 2,
        Method::SymplecticArnoldi => dim + dim / 2,
        Method::BlockJ => BLOCK_J_VECTORS * dim,
        _ => dim,
    };
    let uses_krylov =
        stepping.step_tol.is_some() || stepping.method != Method::Auto || stepping.dim.is_some();
    let run = match stepping.stepper.unwrap_or_default() {
        Scheme::Verlet => VERLET_WORK_VECTORS,
        Scheme::Split2 | Scheme::Split4 | Scheme::Split6 | Scheme::Split8 => WORK_VECTORS,
        Scheme::Auto if !uses_krylov => WORK_VECTORS,
        Scheme::Auto | Scheme::ExpAvf => basis + dim + EXP_AVF_WORK_VECTORS,
        _ => basis + WORK_VECTORS,
    };
    if stepping.check {
        2 * run + CHECK_VECTORS
    } else {
        run
    }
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
