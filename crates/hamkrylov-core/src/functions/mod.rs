//! Matrix functions. The solver checks a `Request`, learns the facts of the operator (`Call`),
//! and hands both to the `Evaluator` that `choose` names.

mod call;
mod choose;
mod evaluator;
mod krylov;
mod request;
mod solver;

pub use call::Purpose;
pub use krylov::{Basis, Subspace};
pub use request::Request;
pub use solver::{Krylov, expv, phiv};
