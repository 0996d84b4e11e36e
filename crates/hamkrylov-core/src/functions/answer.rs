//! Solves with an operator as it is, or with its matrix where that is faster or settles a doubt.

use super::assemble;
use super::call::{Call, Purpose};
use super::choose::Strategy;
use super::engine::{Effort, Engine};
use super::request::Request;
use super::scope::Scope;
use crate::{Error, Info, Method};

/// From this `|t|·ρ` on, preparing a matrix that is used in place repays its cost.
const WORTH_PREPARING: f64 = 32.0;
/// Up to this dimension, the entries of an operator settle a doubt sooner than its products would.
const QUICK_TO_ASSEMBLE: usize = 256;
/// Up to this one, they are worth a product each as soon as the time would take more.
const WORTH_ASSEMBLING: usize = 1024;

pub(super) fn answer(
    engine: &mut Engine,
    call: &Call<'_>,
    fallback_tolerance: f64,
    request: &Request<'_>,
    out: &mut [f64],
) -> Result<Info, Error> {
    let scope = Scope::new(call, request, engine.krylov.scratch());
    let mut directly = |defers: bool| {
        let strategy = Strategy::new(call, request, scope, engine.krylov.scratch())?;
        engine.solve(
            call,
            &strategy,
            Effort {
                fallback_tolerance,
                defers,
            },
            request,
            out,
        )
    };
    if !assemble::could_help(call) || call.purpose == Purpose::Step {
        return directly(false);
    }
    let (named, dim) = (call.options.method, call.global_dim);
    let at_once = match named {
        Method::Dense | Method::Rational => assemble::matrix(call),
        Method::Auto if scope.angle() > dim as f64 && dim <= WORTH_ASSEMBLING => {
            assemble::matrix(call)
        }
        Method::Auto | Method::Chebyshev if scope.angle() > WORTH_PREPARING => {
            assemble::from_entries(call)
        }
        _ => None,
    };
    let matrix = match at_once {
        Some(matrix) => matrix,
        None => {
            let defers = dim <= QUICK_TO_ASSEMBLE && (named == Method::Auto || !named.has_basis());
            let outcome = directly(defers);
            let needs_entries = match &outcome {
                Err(Error::ToleranceNotMet { estimate, .. }) => *estimate > fallback_tolerance,
                Err(Error::WorkLimit { .. } | Error::Stalled { .. }) => named == Method::Auto,
                outcome => matches!(outcome, Err(Error::Overflow)),
            };
            match needs_entries.then(|| assemble::matrix(call)) {
                Some(Some(matrix)) => matrix,
                Some(None) if defers => return directly(false),
                _ => return outcome,
            }
        }
    };
    let mut inner = Call::new(
        &matrix,
        call.options,
        call.purpose,
        Ok(()),
        engine.krylov.scratch(),
    )?;
    inner.interrupt = call.interrupt;
    inner.count(call.products.get());
    inner.renew_limit();
    let outcome = answer(engine, &inner, fallback_tolerance, request, out);
    call.products.set(inner.products.get());
    outcome
}
