//! Starts and ends MPI, in builds that have it.

use crate::failure::Failure;
use hamkrylov::Communicator;
use std::process::ExitCode;
use std::sync::Arc;

pub type Ranks = Option<Arc<dyn Communicator>>;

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

#[cfg(not(feature = "mpi"))]
pub fn with_ranks(work: impl FnOnce(&Ranks) -> Result<(), Failure>) -> ExitCode {
    let size = ["OMPI_COMM_WORLD_SIZE", "PMI_SIZE"]
        .iter()
        .find_map(|name| std::env::var(name).ok());
    if size.is_some_and(|size| size != "1") {
        let message = "this build cannot use several ranks; install it with `--features mpi`";
        return Failure::BadInput(message.into()).report(true);
    }
    finish(&None, work)
}

#[cfg(feature = "mpi")]
pub fn with_ranks(work: impl FnOnce(&Ranks) -> Result<(), Failure>) -> ExitCode {
    use hamkrylov::mpi::rsmpi::{self, traits::Communicator as _};

    // Outside a launcher, starting MPI would only cost time and open ports.
    let marks = ["OMPI_COMM_WORLD_SIZE", "PMI_RANK", "PMIX_RANK"];
    if marks.iter().all(|name| std::env::var_os(name).is_none()) {
        return finish(&None, work);
    }
    let Some((universe, _)) = rsmpi::initialize_with_threading(rsmpi::Threading::Funneled) else {
        return Failure::Failed("MPI could not be started".into()).report(true);
    };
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
