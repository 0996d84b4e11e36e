//! Starts and ends MPI, in builds that have it.

use crate::failure::Failure;
use hamkrylov::Communicator;
use std::process::ExitCode;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

pub type Ranks = Option<Arc<dyn Communicator>>;

static FORBIDS_THREADS: AtomicBool = AtomicBool::new(false);

/// Refuses several threads if the MPI library has not granted them.
pub fn check_threads(threads: usize) -> Result<(), Failure> {
    match threads > 1 && FORBIDS_THREADS.load(Ordering::Relaxed) {
        true => Err(Failure::BadInput(
            "this MPI library allows no threads beside it; pass --threads 1".into(),
        )),
        false => Ok(()),
    }
}

/// Whether this rank prints. All ranks know every outcome, so one voice is enough.
pub fn speaks(ranks: &Ranks) -> bool {
    ranks.as_ref().is_none_or(|ranks| ranks.rank() == 0)
}

fn finish(ranks: &Ranks, work: impl FnOnce(&Ranks) -> Result<(), Failure>) -> ExitCode {
    if !speaks(ranks) {
        log::set_max_level(log::LevelFilter::Error);
    }
    work(ranks).map_or_else(
        |failure| failure.report(speaks(ranks)),
        |()| ExitCode::SUCCESS,
    )
}

fn is_serial_by_choice() -> bool {
    std::env::var_os("HAMKRYLOV_SERIAL").is_some_and(|value| value == "1")
}

/// Refuses to be one of several copies, which would all write one file.
fn alone(work: impl FnOnce(&Ranks) -> Result<(), Failure>) -> ExitCode {
    /// From here on, the ids are those of batch scripts and interactive shells.
    const SLURM_SPECIAL_STEPS: usize = 0xffff_fff0;
    let number = |name: &str| std::env::var(name).ok()?.trim().parse::<usize>().ok();
    // A batch script has Slurm's count of tasks too, but is no step, and runs once.
    let is_step = number("SLURM_STEP_ID")
        .or(number("SLURM_STEPID"))
        .is_some_and(|step| step < SLURM_SPECIAL_STEPS);
    let sizes = ["OMPI_COMM_WORLD_SIZE", "PMI_SIZE", "SLURM_STEP_NUM_TASKS"]
        .map(number)
        .into_iter()
        .chain([number("SLURM_NTASKS").filter(|_| is_step)]);
    let is_one_of_several = sizes.flatten().any(|size| size > 1)
        || ["PMIX_RANK", "PMI_RANK", "SLURM_PROCID"]
            .map(number)
            .iter()
            .flatten()
            .any(|rank| *rank > 0);
    if is_one_of_several && !is_serial_by_choice() {
        let message = "this build cannot use several ranks of this launcher; install it with \
            `--features mpi`, and start it by mpirun or `srun --mpi=pmix`. To run one \
            simulation on each task, set HAMKRYLOV_SERIAL=1";
        return Failure::BadInput(message.into()).report(true);
    }
    finish(&None, |ranks| Failure::within_memory(|| work(ranks)))
}

#[cfg(not(feature = "mpi"))]
pub fn with_ranks(work: impl FnOnce(&Ranks) -> Result<(), Failure>) -> ExitCode {
    alone(work)
}

#[cfg(feature = "mpi")]
pub fn with_ranks(work: impl FnOnce(&Ranks) -> Result<(), Failure>) -> ExitCode {
    use hamkrylov::mpi::rsmpi::{self, traits::Communicator as _};

    // Outside a launcher, starting MPI would only cost time and open ports.
    let marks = ["OMPI_COMM_WORLD_SIZE", "PMI_RANK", "PMIX_RANK"];
    if marks.iter().all(|name| std::env::var_os(name).is_none()) || is_serial_by_choice() {
        return alone(work);
    }
    let Some((universe, granted)) = rsmpi::initialize_with_threading(rsmpi::Threading::Funneled)
    else {
        return Failure::Failed("MPI could not be started".into()).report(true);
    };
    FORBIDS_THREADS.store(granted < rsmpi::Threading::Funneled, Ordering::Relaxed);
    // A rank that unwound would leave the others waiting.
    let report = std::panic::take_hook();
    std::panic::set_hook(Box::new(move |panic| {
        report(panic);
        rsmpi::topology::SimpleCommunicator::world().abort(1);
    }));
    let mpi = Arc::new(hamkrylov::mpi::Mpi::new(&universe.world()));
    let status = finish(&Some(mpi.clone()), work);
    log::info!("{} global reductions", mpi.reductions());
    status
}
