//! Which method serves a call.

use super::call::Call;
use crate::{Error, Method, Structure};

/// The basis that the options stand for on this operator.
pub(super) fn basis(call: &Call<'_>) -> Result<Method, Error> {
    match (call.options.method, call.structure) {
        (Method::Auto | Method::Arnoldi, Structure::General(_)) => Ok(Method::Arnoldi),
        (_, Structure::General(_)) if call.is_odd => Err(Error::OddDimension {
            dim: call.global_dim,
        }),
        (_, Structure::General(defect)) => Err(Error::NotHamiltonian { defect }),
        (Method::Auto, _) => Ok(Method::HamiltonianLanczos),
        (method, _) => Ok(method),
    }
}
