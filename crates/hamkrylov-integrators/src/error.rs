//! What can go wrong in a step or a run.

/// Why a step or a run ended early. The state is as the last accepted step left it.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// An argument or a setting is wrong.
    #[error(transparent)]
    Input(#[from] hamkrylov_core::Error),
    /// A step failed.
    #[error("the step from t = {time} failed: {cause}")]
    #[non_exhaustive]
    Step {
        /// Where the step began.
        time: f64,
        /// Why it failed.
        cause: Cause,
    },
    /// No step was found that reaches the accuracy. The run has gone as far as it was of use.
    #[error(
        "the accuracy {accuracy:e} was not reached: the error is about {estimate:.1e} at t = {time}; {reason}"
    )]
    #[non_exhaustive]
    Accuracy {
        /// The error that was allowed.
        accuracy: f64,
        /// The error at the end.
        estimate: f64,
        /// Where the run has ended.
        time: f64,
        /// Why a shorter step is no remedy.
        reason: &'static str,
    },
    /// The trajectory file could not be written or resumed.
    #[cfg(feature = "hdf5")]
    #[error(transparent)]
    Trajectory(#[from] hamkrylov_trajectory::Error),
    /// An observer of the caller's failed.
    #[error(transparent)]
    Observer(Box<dyn std::error::Error + Send + Sync>),
    /// Another rank failed.
    #[error("{message}")]
    #[non_exhaustive]
    OtherRank {
        /// That rank's message.
        message: String,
        /// Whether its input was at fault.
        bad_input: bool,
    },
}

/// Why a step failed.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Cause {
    /// A matrix function failed.
    #[error(transparent)]
    Krylov(#[from] hamkrylov_core::Error),
    /// The implicit equations could not be solved.
    #[error("the nonlinear iteration does not converge; take a shorter step")]
    NoConvergence,
    /// The state, its derivative or its energy is no longer finite.
    #[error("the solution blew up; take a shorter step or another stepper")]
    BlowUp,
    /// Step-size control cannot meet its tolerance.
    #[error("the step size fell to {step:.1e} without meeting the step tolerance")]
    #[non_exhaustive]
    StepTooSmall {
        /// The last size tried.
        step: f64,
    },
}

impl Error {
    pub(crate) fn of_step(time: f64, cause: Cause) -> Self {
        match cause {
            // Within a step, all that is not finite counts as a blow-up.
            Cause::Krylov(error @ hamkrylov_core::Error::NonFinite { .. }) => Self::Input(error),
            cause => Self::Step { time, cause },
        }
    }

    /// Whether the input is at fault, rather than the computation or the disk.
    pub fn is_bad_input(&self) -> bool {
        match self {
            Self::Input(error)
            | Self::Step {
                cause: Cause::Krylov(error),
                ..
            } => error.is_bad_input(),
            #[cfg(feature = "hdf5")]
            Self::Trajectory(error) => error.is_bad_input(),
            Self::OtherRank { bad_input, .. } => *bad_input,
            Self::Step { .. } | Self::Accuracy { .. } | Self::Observer(_) => false,
        }
    }
}
