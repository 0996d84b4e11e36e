//! The driver: error control, substeps and fallback, for every method.
//!
//! `control` holds a result to the tolerance, `sweep` covers the time in substeps, and
//! `projection` grows one basis until `assessment` finds that it reaches far enough.

mod assessment;
mod basis;
mod control;
mod doubt;
mod engine;
mod options;
mod projection;
mod reduced;
mod sweep;
mod witness;

pub use basis::{Basis, PhiRoute};
pub use control::Request;
pub use options::{Info, Method, Options, Reorthogonalization};
pub use reduced::Reduced;

use crate::error::invalid;
use crate::small::MAX_ORDER;
use crate::{Error, Operator};
use engine::{Engine, Memory};
use std::cell::Cell;

/// A solver for `exp(tH)b` and `φₖ(tH)b` that owns its workspace.
///
/// `φ₀(z) = eᶻ` and `φₖ₊₁(z) = (φₖ(z) - 1/k!)/z`. A call meets [`Options::tol`] or returns an
/// [`Error`], and its result does not depend on earlier calls.
#[derive(Default)]
pub struct Krylov {
    options: Options,
    /// Whether a stall or a singular matrix falls back like a breakdown.
    persistent: bool,
    interrupt: Option<Box<dyn Fn() -> bool + Send + Sync>>,
    memory: Memory,
    /// The vector and the results of a complex call.
    pub(crate) real_parts: Vec<f64>,
}

impl std::fmt::Debug for Krylov {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Krylov")
            .field("options", &self.options)
            .finish_non_exhaustive()
    }
}

impl Krylov {
    /// A solver with these options. The first call allocates the workspace.
    pub fn new(options: Options) -> Self {
        Self {
            options,
            ..Self::default()
        }
    }

    /// The options, which may change between calls.
    pub fn options_mut(&mut self) -> &mut Options {
        &mut self.options
    }

    /// `out ← exp(tH)b`.
    pub fn expv(
        &mut self,
        t: f64,
        h: &dyn Operator,
        b: &[f64],
        out: &mut [f64],
    ) -> Result<Info, Error> {
        self.phiv(t, h, b, 0, out)
    }

    /// `out ← φₖ(tH)b`, for `k` up to 32.
    pub fn phiv(
        &mut self,
        t: f64,
        h: &dyn Operator,
        b: &[f64],
        k: usize,
        out: &mut [f64],
    ) -> Result<Info, Error> {
        self.phiv_times(&[t], h, b, k, out)
    }

    /// `φₖ(tH)b` for each of `times`, in any order, from one sweep in each direction.
    ///
    /// `out` holds the results one after another.
    pub fn phiv_times(
        &mut self,
        times: &[f64],
        h: &dyn Operator,
        b: &[f64],
        k: usize,
        out: &mut [f64],
    ) -> Result<Info, Error> {
        let weight = &|_, _, order| f64::from(order == k);
        self.evaluate(
            h,
            &Request {
                vectors: &[b],
                times,
                order: k,
                weight,
                floor: 0.0,
            },
            out,
        )
    }

    /// `out ← Σ tᵏφₖ(tH)bₖ`, the solution of `y' = Hy + Σ tᵏ⁻¹bₖ/(k-1)!` with `y(0) = b₀`.
    pub fn phi_sum(
        &mut self,
        t: f64,
        h: &dyn Operator,
        vectors: &[&[f64]],
        out: &mut [f64],
    ) -> Result<Info, Error> {
        let weight = &|vector, _, k| if vector == k { t.powi(k as i32) } else { 0.0 };
        let order = vectors.len().saturating_sub(1);
        self.evaluate(
            h,
            &Request {
                vectors,
                times: &[t],
                order,
                weight,
                floor: 0.0,
            },
            out,
        )
    }

    /// The general form of all the above.
    #[doc(hidden)]
    pub fn evaluate(
        &mut self,
        h: &dyn Operator,
        request: &Request<'_>,
        out: &mut [f64],
    ) -> Result<Info, Error> {
        if request.order > MAX_ORDER {
            return Err(invalid(
                "the order of phi",
                request.order,
                format!("at most {MAX_ORDER}"),
            ));
        }
        let products = Cell::new(0);
        let input = request.check(h.dim(), out.len());
        Engine::new(self, self.options, h, input, &products)?.control(request, out)
    }

    /// For steppers, which must get on: stalls and singular matrices fall back too.
    #[doc(hidden)]
    pub fn persistent(self) -> Self {
        Self {
            persistent: true,
            ..self
        }
    }

    /// Polls `stop` as the basis grows.
    #[doc(hidden)]
    pub fn set_interrupt(&mut self, stop: Box<dyn Fn() -> bool + Send + Sync>) {
        self.interrupt = Some(stop);
    }
}

/// `exp(tH)b` with the default [`Options`]. For many calls, keep a [`Krylov`].
pub fn expv(t: f64, h: &dyn Operator, b: &[f64]) -> Result<Vec<f64>, Error> {
    phiv(t, h, b, 0)
}

/// `φₖ(tH)b` with the default [`Options`]. For many calls, keep a [`Krylov`].
pub fn phiv(t: f64, h: &dyn Operator, b: &[f64], k: usize) -> Result<Vec<f64>, Error> {
    let mut out = vec![0.0; b.len()];
    Krylov::default().phiv(t, h, b, k, &mut out)?;
    Ok(out)
}
