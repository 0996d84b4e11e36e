//! The seam between a request and the algorithms that can serve it.

use super::call::Call;
use super::request::Request;
use crate::{Error, Info, Method};

/// An algorithm for matrix functions, with the memory that it keeps between calls.
pub(super) trait Evaluator {
    /// Writes the request's outputs to `out`, to the call's tolerance, or says why it cannot.
    fn evaluate(
        &mut self,
        call: &Call<'_>,
        method: Method,
        request: &Request<'_>,
        out: &mut [f64],
    ) -> Result<Info, Error>;
}
