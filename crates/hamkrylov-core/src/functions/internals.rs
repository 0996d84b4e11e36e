//! What steppers and bindings ask of a solver beyond its public methods.

use super::answer::answer;
use super::call::{Call, Purpose};
use super::choose;
use super::krylov::Subspace;
use super::request::Request;
use super::solver::Krylov;
use crate::error::{check_length, invalid};
use crate::small::MAX_ORDER;
use crate::{Error, Info, Operator};

/// The general request, the reusable subspace and the controls of a [`Krylov`] solver.
pub trait KrylovInternals {
    /// Evaluates any combination of `φₖ(tH)bⱼ`. The public methods are special cases of it.
    fn evaluate(
        &mut self,
        h: &dyn Operator,
        request: &Request<'_>,
        out: &mut [f64],
    ) -> Result<Info, Error>;

    /// The products of the last evaluation, even if it missed its tolerance.
    fn last_products(&self) -> usize;

    /// Builds the J-orthogonal subspace that `φ₁(tH)b` needs, where `start` is `b` and the absolute
    /// error allowed. The flag is false if the dimension cap does not reach `t`.
    ///
    /// Methods without J-orthogonality, and any if `orthogonal`, yield to symplectic Arnoldi.
    fn build_subspace(
        &mut self,
        t: f64,
        h: &dyn Operator,
        start: (&[f64], f64),
        orthogonal: bool,
    ) -> Result<(bool, Info), Error>;

    /// What [`build_subspace`](Self::build_subspace) has built.
    fn subspace(&mut self) -> Subspace<'_>;

    /// Sets who takes the results, and so which checks a call makes.
    fn with_purpose(self, purpose: Purpose) -> Self;

    /// Where round-off forbids the tolerance, a result with this relative error ends the search for
    /// a better one. The call still returns [`Error::ToleranceNotMet`].
    fn set_fallback_tolerance(&mut self, error: f64);

    /// Polls `stop` as the work goes on.
    fn set_interrupt(&mut self, stop: Box<dyn Fn() -> bool + Send + Sync>);
}

impl KrylovInternals for Krylov {
    fn evaluate(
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
        let input = request.check(h.dim(), out.len());
        let request = &Request {
            floor: request.floor + self.options.atol,
            ..*request
        };
        let Self {
            options,
            purpose,
            interrupt,
            fallback_tolerance,
            engine,
            ..
        } = self;
        let mut call = Call::new(h, *options, *purpose, input, engine.krylov.scratch())?;
        call.interrupt = interrupt.as_deref();
        let outcome = if choose::is_krylov_alone(&call) {
            let basis = choose::basis(&call, engine.krylov.scratch())?;
            engine.krylov.evaluate_alone(&call, basis, request, out)
        } else {
            answer(engine, &call, *fallback_tolerance, request, out)
        };
        self.last_products = call.products.get();
        outcome
    }

    fn last_products(&self) -> usize {
        self.last_products
    }

    fn build_subspace(
        &mut self,
        t: f64,
        h: &dyn Operator,
        (b, floor): (&[f64], f64),
        orthogonal: bool,
    ) -> Result<(bool, Info), Error> {
        let input = check_length("the vector", b.len(), h.dim());
        let mut call = Call::new(
            h,
            self.options,
            self.purpose,
            input,
            self.engine.krylov.scratch(),
        )?;
        call.interrupt = self.interrupt.as_deref();
        let basis = choose::basis(&call, self.engine.krylov.scratch())?;
        self.engine
            .krylov
            .build_subspace(&call, (basis, orthogonal), t, (b, floor))
    }

    fn subspace(&mut self) -> Subspace<'_> {
        self.engine.krylov.subspace()
    }

    fn with_purpose(self, purpose: Purpose) -> Self {
        Self { purpose, ..self }
    }

    fn set_fallback_tolerance(&mut self, error: f64) {
        self.fallback_tolerance = error;
    }

    fn set_interrupt(&mut self, stop: Box<dyn Fn() -> bool + Send + Sync>) {
        self.interrupt = Some(stop);
    }
}
