//! The solver that callers hold.

use super::call::{Call, Interrupt, Purpose};
use super::choose::{self, Strategy};
use super::engine::Engine;
use super::internals::KrylovInternals;
use super::krylov::Basis;
use super::request::Request;
use super::scope::Scope;
use crate::error::check_length;
use crate::kernels::Columns;
use crate::{Error, Info, Method, Operator, Options};

/// A solver for `exp(tH)b` and `φₖ(tH)b` that owns its workspace.
///
/// `φ₀(z) = eᶻ` and `φₖ₊₁(z) = (φₖ(z) - 1/k!)/z`. A call meets [`Options::tol`] or returns an
/// [`Error`], and its result does not depend on earlier calls.
#[derive(Default)]
pub struct Krylov {
    pub(super) options: Options,
    pub(super) purpose: Purpose,
    pub(super) interrupt: Option<Box<Interrupt>>,
    pub(super) fallback_tolerance: f64,
    pub(super) last_products: usize,
    pub(super) engine: Engine,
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

    /// The options.
    pub fn options(&self) -> &Options {
        &self.options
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

    /// The exponentials of several vectors at once, by the `block` form of an operator. `None`
    /// unless Chebyshev's series is the choice for a `single` one, and proves its result.
    pub(crate) fn expv_block(
        &mut self,
        times: &[f64],
        [single, block]: [&dyn Operator; 2],
        b: &[f64],
        out: &mut [f64],
    ) -> Option<Info> {
        let request = &Request {
            vectors: &[b],
            times,
            order: 0,
            weight: &|_, _, _| 1.0,
            floor: self.options.atol,
        };
        let (options, scratch) = (self.options, &mut Columns::default());
        let call = Call::new(
            single,
            options,
            self.purpose,
            request.check(block.dim(), out.len()),
            scratch,
        )
        .ok()?;
        (!options.method.has_basis() || options.method == Method::Auto && options.dim.is_none())
            .then_some(())?;
        let strategy =
            Strategy::new(&call, request, Scope::new(&call, request, scratch), scratch).ok()?;
        (strategy.first.method == Method::Chebyshev).then_some(())?;
        let mut call = Call::new(
            block,
            options,
            self.purpose,
            Ok(()),
            self.engine.krylov.scratch(),
        )
        .ok()?;
        call.interrupt = self.interrupt.as_deref();
        self.engine.prove(&call, strategy.first, request, out)
    }

    /// Builds the basis of dimension `dim` (the paper's `2r`) on `b`, with the chosen method.
    ///
    /// It is smaller if it reaches an invariant subspace. After a breakdown it is symplectic
    /// Arnoldi's, of twice the dimension.
    pub fn basis(&mut self, h: &dyn Operator, b: &[f64], dim: usize) -> Result<Basis, Error> {
        let options = self.options.with_dim(dim);
        let input = check_length("the vector", b.len(), h.dim());
        let mut call = Call::new(
            h,
            options,
            self.purpose,
            input,
            self.engine.krylov.scratch(),
        )?;
        call.interrupt = self.interrupt.as_deref();
        let basis = choose::basis(&call, self.engine.krylov.scratch())?;
        self.engine.krylov.export(&call, basis, b)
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
