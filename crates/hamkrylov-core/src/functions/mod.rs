//! Matrix functions. The solver checks a `Request` and learns the facts of the operator (`Call`).
//! `choose` lists the attempts that could serve it, cheapest first, and the `engine` hands them
//! to their `Evaluator`s until `verify` finds a result proven or confirmed.

mod answer;
mod assemble;
mod call;
mod chebyshev;
mod choose;
mod cost;
mod dense;
mod engine;
mod evaluator;
mod internals;
mod krylov;
mod mode;
mod prices;
mod rational;
mod request;
mod scope;
mod solver;
mod taylor;
mod verify;

pub use call::Purpose;
pub use internals::KrylovInternals;
pub use krylov::{Basis, Subspace};
pub use request::Request;
pub use solver::{Krylov, expv, phiv};
