//! The routes to `φₖ(hL)`: the problem's own where that is faster, and otherwise a Krylov method.

use crate::cache::Cache;
use crate::units::scale;
use hamkrylov_core::internal::{Column, Dynamics, KrylovInternals, LinearFlow, Purpose, Request};
use hamkrylov_core::{Krylov, Options};

/// No scheme's request has more vectors.
const MAX_VECTORS: usize = 7;

#[derive(Debug)]
pub(crate) struct LinearFlows {
    pub krylov: Krylov,
    /// Whether the user has named a Krylov method, which then serves every operator.
    is_krylov_named: bool,
    direct: Cache<Option<Box<dyn LinearFlow>>>,
    /// The size of the present step, and the units of `q` and `p` that it is taken in.
    step: f64,
    units: Option<[f64; 2]>,
    /// The vectors of a request in the problem's own units.
    unscaled: [Column; MAX_VECTORS],
}

impl LinearFlows {
    pub fn new(options: Options, is_krylov_named: bool) -> Self {
        Self {
            krylov: Krylov::new(options).with_purpose(Purpose::Step),
            is_krylov_named,
            direct: Cache::default(),
            step: 0.0,
            units: None,
            unscaled: Default::default(),
        }
    }

    pub fn prepare(&mut self, step: f64, units: Option<[f64; 2]>) {
        (self.step, self.units) = (step, units);
    }

    /// Whether the problem offers a flow of its linear part that is to be taken in this step.
    pub fn is_direct(&mut self, dynamics: &Dynamics<'_>) -> bool {
        let offer = dynamics.direct_flow.filter(|_| !self.is_krylov_named);
        offer.is_some_and(|offer| {
            offer.is_faster(self.step) && self.direct.get(dynamics, || offer.flow()).is_some()
        })
    }

    /// The relative error that this flow's eigenvalues cause in a step from `y`. `None` if the
    /// step takes a Krylov method.
    pub fn phase_error(&mut self, dynamics: &Dynamics<'_>, h: f64, y: &[f64]) -> Option<f64> {
        self.is_direct(dynamics).then_some(())?;
        let flow = self.direct.get(dynamics, || None).as_mut()?;
        Some(flow.phase_error(h, y))
    }

    /// Evaluates by that flow, and returns false if there is none.
    pub fn evaluate_directly(
        &mut self,
        dynamics: &Dynamics<'_>,
        request: &Request<'_>,
        out: &mut [f64],
    ) -> bool {
        let is_direct = self.is_direct(dynamics);
        let Some(flow) = is_direct
            .then(|| self.direct.get(dynamics, || None).as_mut())
            .flatten()
        else {
            return false;
        };
        let Some(units) = self.units else {
            flow.evaluate(request, out);
            return true;
        };
        for (copy, vector) in self.unscaled.iter_mut().zip(request.vectors) {
            copy.fit(vector.len()).copy_from_slice(vector);
            scale(copy, units);
        }
        let copies = self.unscaled.each_ref().map(|copy| &**copy);
        let vectors = &copies[..request.vectors.len()];
        flow.evaluate(
            &Request {
                vectors,
                ..*request
            },
            out,
        );
        for output in out.chunks_mut(dynamics.dim()) {
            scale(output, units.map(f64::recip));
        }
        true
    }
}
