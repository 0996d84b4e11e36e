//! A commutator-free Magnus method: `u₊ = exp(-ihV₄)·exp(-ih(H₀ + V₃)/2)·exp(-ih(H₀ + V₂)/2)·exp(-ihV₁)·u`,
//! where each `V` combines the drives at the three Gauss nodes.
//!
//! `V₁` and `V₄` are small and lack `H₀`, so they cost little. They cancel the errors of order 5 but
//! one, which is quadratic in the rate of the drives. Bader, Blanes and Kopylov, *Exponential
//! propagators for the Schrödinger equation with a time-dependent potential* (2018).

use crate::Cause;
use crate::step::Step;
use crate::work::{Work, blame};
use hamkrylov_core::internal::{Column, KrylovInternals, gauss_rule, halves, halves_mut, mix};
use hamkrylov_core::{Complex64, Error, Krylov, Method, Operator};

/// The exponentials in a step.
const FACTORS: usize = 4;
/// The finest tolerance of one exponential.
const FINEST_TOLERANCE: f64 = 1e-14;
/// Where round-off forbids its tolerance, an exponential may have this error. The run's estimate counts it.
const FALLBACK_TOLERANCE: f64 = 1e-8;

#[derive(Debug, Default)]
pub(crate) struct Magnus {
    /// The steppers' own solver knows only Krylov bases.
    krylov: Krylov,
    /// Wave functions, with their real and imaginary parts in turn.
    vectors: [Column; 2],
}

impl Magnus {
    /// For a step in which the phases of the eigenvectors spread over this `angle`.
    fn configure(&mut self, work: &Work<'_>, angle: f64) {
        let mut options = *work.flows.krylov.options();
        if !matches!(
            options.method,
            Method::Lanczos | Method::Chebyshev | Method::Taylor | Method::Arnoldi
        ) {
            options.method = Method::Auto;
        }
        // As in every stepper, it is relative to the change.
        *self.krylov.options_mut() =
            options.with_tol((options.tol * angle.min(1.0)).max(FINEST_TOLERANCE));
        self.krylov.set_fallback_tolerance(FALLBACK_TOLERANCE);
        if let Some(stop) = work.settings.interrupt.0.clone() {
            self.krylov.set_interrupt(Box::new(move || stop()));
        }
    }
}

/// The weight of a term in each exponential, from its coefficients at the Gauss nodes.
fn weights([first, middle, last]: [f64; 3]) -> [f64; FACTORS] {
    let slope = 15.0_f64.sqrt() * (first - last);
    let curvature = (first - middle) + (last - middle);
    let outer = |sign: f64| curvature / 18.0 + sign * slope / 180.0;
    let inner = |sign: f64| 0.5 * middle + curvature / 12.0 + sign * slope * 2.0 / 45.0;
    [outer(1.0), inner(1.0), inner(-1.0), outer(-1.0)]
}

impl Step for Magnus {
    fn step(
        &mut self,
        work: &mut Work<'_>,
        (t, h): (f64, f64),
        y: &[f64],
        next: &mut [f64],
    ) -> Result<(), Cause> {
        let generator = work
            .dynamics
            .unitary
            .expect("it is chosen for no other form");
        let terms = generator.terms();
        let weights = Vec::from_iter((0..terms.len()).map(|term| {
            let at_node = |node: usize| generator.coefficient(term, t + gauss_rule(3)[node].0 * h);
            match work.dynamics.facts.is_autonomous {
                true => [0.0, at_node(1), 0.0, 0.0],
                false => weights([0, 1, 2].map(at_node)),
            }
        }));
        if !weights
            .as_flattened()
            .iter()
            .all(|weight| weight.is_finite())
        {
            let what = "the amplitude of a drive";
            return Err(Error::NonFinite { what }.into());
        }
        let spectrum = terms
            .combination(Complex64::ONE, &|term| weights[term][1])
            .details()
            .spectrum();
        let width = spectrum.map(|spectrum| spectrum.interval[1] - spectrum.interval[0]);
        self.configure(work, width.map_or(1.0, |width| h.abs() * width));

        let [mut u, mut image] = self.vectors.each_mut().map(|vector| vector.fit(y.len()));
        let [q, p] = halves(y);
        for (u, (&q, &p)) in u.as_chunks_mut().0.iter_mut().zip(q.iter().zip(p)) {
            *u = [q, p];
        }
        for factor in (0..FACTORS).filter(|&factor| weights.iter().any(|all| all[factor] != 0.0)) {
            let weight = |term: usize| weights[term][factor];
            match self
                .krylov
                .expv(h, &terms.combination(-Complex64::I, &weight), u, image)
            {
                Ok(info) => work.record(info),
                Err(Error::ToleranceNotMet { estimate, .. }) if estimate <= FALLBACK_TOLERANCE => {
                    work.info.products += self.krylov.last_products();
                    work.info.round_off += estimate;
                }
                Err(error) => return Err(blame(error)),
            }
            std::mem::swap(&mut u, &mut image);
        }
        // The exponentials are unitary to their tolerance; this removes the rest.
        if work.size > 0.0 {
            mix(u, work.size / work.norm(u), []);
        }
        let [q, p] = halves_mut(next);
        for ((q, p), &[re, im]) in q.iter_mut().zip(p).zip(u.as_chunks().0) {
            (*q, *p) = (re, im);
        }
        Ok(())
    }
}
