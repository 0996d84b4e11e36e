//! Composition: `Φ(h) = Φ(γₛh) ∘ … ∘ Φ(γ₁h)` lifts the order of a symmetric one-step map, and keeps
//! whatever that conserves.
//!
//! Hairer, Lubich and Wanner, *Geometric Numerical Integration* (2006), section II.4.

use crate::Cause;
use crate::step::Step;
use crate::work::Work;
use hamkrylov_core::internal::Column;

/// `1/(4 - ∛4)`.
const OUTER: f64 = 0.414_490_771_794_375_7;

#[derive(Debug)]
pub(crate) struct Composed {
    inner: Box<dyn Step>,
    shares: &'static [f64],
    stage: Column,
}

impl Composed {
    /// From order 2 to 4. Its error is far smaller than the triple jump's, and its stages stay in
    /// the step.
    pub fn suzuki(inner: Box<dyn Step>) -> Self {
        let shares = &[OUTER, OUTER, 1.0 - 4.0 * OUTER, OUTER, OUTER];
        Self {
            inner,
            shares,
            stage: Column::default(),
        }
    }
}

impl Step for Composed {
    fn iterates(&self) -> bool {
        self.inner.iterates()
    }

    fn step(
        &mut self,
        work: &mut Work<'_>,
        (mut t, h): (f64, f64),
        y: &[f64],
        next: &mut [f64],
    ) -> Result<(), Cause> {
        // The two buffers take turns, so that the last stage writes `next`.
        let (mut to, mut from) = (next, self.stage.fit(y.len()));
        if self.shares.len().is_multiple_of(2) {
            std::mem::swap(&mut to, &mut from);
        }
        for (stage, share) in self.shares.iter().enumerate() {
            self.inner
                .step(work, (t, share * h), if stage == 0 { y } else { from }, to)?;
            std::mem::swap(&mut to, &mut from);
            t += share * h;
        }
        Ok(())
    }
}
