//! Dense methods, whose cost does not grow with the time, or only like its logarithm.
//!
//! Against the work limit, a product of two matrices counts as one with each column.

mod chain;
mod eigen;

pub(super) use chain::Chain;

use super::call::Call;
use super::evaluator::{Attempt, Evaluator, Outputs};
use super::request::Request;
use crate::kernels::binade;
use crate::operator::Form;
use crate::precision::Real;
use crate::{Error, Info, Method};
use eigen::Expansion;
use qd::Quad;

/// A larger matrix would take gigabytes.
pub(super) const MAX_DIM: usize = 8192;
/// An eigendecomposition costs about so many products of two matrices.
pub(super) const EIGEN_MULTIPLICATIONS: f64 = 6.0;

pub(super) struct Dense;

/// The form of an operator that this attempt would diagonalise.
pub(super) fn modal_form(call: &Call<'_>, attempt: &Attempt) -> Option<Form> {
    let form = call.details.spectrum()?.form;
    (form != Form::Skew && !attempt.is_extended).then_some(form)
}

impl Evaluator for Dense {
    fn evaluate(
        &mut self,
        call: &Call<'_>,
        attempt: &Attempt,
        request: &Request<'_>,
        outputs: &mut Outputs<'_>,
    ) -> Result<Info, Error> {
        call.afford(EIGEN_MULTIPLICATIONS * call.global_dim as f64)?;
        match modal_form(call, attempt).and_then(|form| Some((form, call.details.modes()?))) {
            Some((form, modes)) => outputs.fill(call, request, |outputs, leg, _, [q, p]| {
                let expansion =
                    Expansion::new(modes, form, request.vectors[leg.vector], q.hypot(p));
                leg.pending(0.0).try_for_each(|stop| {
                    expansion.deliver(leg, stop, outputs);
                    call.poll()
                })
            }),
            None if attempt.is_extended => square::<Quad>(call, attempt, request, outputs),
            None => square::<f64>(call, attempt, request, outputs),
        }?;
        Ok(Info {
            method: Method::Dense,
            substeps: 1,
            ..Info::default()
        })
    }
}

fn square<T: Real>(
    call: &Call<'_>,
    attempt: &Attempt,
    request: &Request<'_>,
    outputs: &mut Outputs<'_>,
) -> Result<(), Error> {
    let (entries, dim) = (call.details.entries().unwrap_or_default(), call.global_dim);
    outputs.fill(call, request, |outputs, leg, extent, [q, p]| {
        let unit = binade(q.hypot(p));
        let b: Vec<f64> = request.vectors[leg.vector]
            .iter()
            .map(|b| b / unit)
            .collect();
        for band in leg.bands_of_order(extent.highest) {
            let entries = entries
                .iter()
                .map(|&(row, col, value)| (row, col, T::from(leg.sign * value)));
            let chain = Chain::new(entries, &b, extent.highest, band[1], attempt.is_varied);
            call.afford(chain.multiplications() * dim as f64)?;
            let mut vectors: Vec<_> = leg
                .within(band)
                .map(|(output, t)| chain.start(&b, t, |k| leg.weight(output, k)))
                .collect();
            chain.flow(&mut vectors, || call.spend(dim))?;
            for ((output, _), (_, x)) in leg.within(band).zip(vectors) {
                let x = || x[..dim].iter().map(|x| x.rounded());
                outputs.add(output, unit, x());
                let size = unit * x().fold(0.0, f64::hypot);
                outputs.tallies[output].limit_range(unit);
                // How far squaring magnifies its errors is not known.
                outputs.tallies[output].add(
                    size,
                    T::EPSILON * chain.multiplications() * size,
                    f64::INFINITY,
                );
            }
        }
        Ok(())
    })
}
