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

/// The finest tolerance of one exponential, and the round-off that a long one may have instead.
const ROUND_OFF: [f64; 2] = [1e-14, 1e-8];

#[derive(Debug)]
pub(crate) struct Magnus {
    /// For a system that is not quantum.
    otherwise: Box<dyn Step>,
    /// The steppers' own solver knows only Krylov bases.
    krylov: Krylov,
    /// Wave functions, with their real and imaginary parts in turn.
    vectors: [Column; 2],
}

impl Magnus {
    pub fn new(otherwise: Box<dyn Step>) -> Self {
        Self {
            otherwise,
            krylov: Krylov::default(),
            vectors: Default::default(),
        }
    }

    fn configure(&mut self, work: &Work<'_>, angle: f64) {
        let options = self.krylov.options_mut();
        *options = *work.krylov.options();
        if !matches!(
            options.method,
            Method::Lanczos | Method::Chebyshev | Method::Taylor | Method::Arnoldi
        ) {
            options.method = Method::Auto;
        }
        // As in every stepper, it is relative to the change.
        *options = options.with_tol((options.tol * angle.min(1.0)).max(ROUND_OFF[0]));
        self.krylov.set_fallback_tolerance(ROUND_OFF[1]);
        if let Some(stop) = work.interrupt.0.clone() {
            self.krylov.set_interrupt(Box::new(move || stop()));
        }
    }
}

impl Step for Magnus {
    fn step(
        &mut self,
        work: &mut Work<'_>,
        (t, h): (f64, f64),
        y: &[f64],
        next: &mut [f64],
    ) -> Result<(), Cause> {
        let Some(driven) = work.system.as_driven() else {
            return self.otherwise.step(work, (t, h), y, next);
        };
        let (terms, root) = (driven.terms(), 15.0_f64.sqrt());
        let weights = Vec::from_iter((0..terms.len()).map(|term| {
            let [first, middle, last] =
                [0, 1, 2].map(|node| driven.amplitude(term, t + gauss_rule(3)[node].0 * h));
            let (fall, bend) = (root * (first - last), (first - middle) + (last - middle));
            let (outer, inner) = (
                |sign: f64| bend / 18.0 + sign * fall / 180.0,
                |sign: f64| 0.5 * middle + bend / 12.0 + sign * fall * 2.0 / 45.0,
            );
            match work.system.is_autonomous() {
                true => [0.0, middle, 0.0, 0.0],
                false => [outer(1.0), inner(1.0), inner(-1.0), outer(-1.0)],
            }
        }));
        if !weights
            .as_flattened()
            .iter()
            .all(|weight| weight.is_finite())
        {
            return Err(Error::NonFinite {
                what: "the amplitude of a drive",
            }
            .into());
        }
        let spectrum = terms
            .combination(Complex64::ONE, &|term| weights[term][1])
            .details()
            .spectrum();
        self.configure(
            work,
            spectrum.map_or(1.0, |spectrum| {
                h.abs() * (spectrum.interval[1] - spectrum.interval[0])
            }),
        );

        let ([mut u, mut image], [q, p]) = (
            self.vectors.each_mut().map(|vector| vector.fit(y.len())),
            halves(y),
        );
        u.as_chunks_mut()
            .0
            .iter_mut()
            .zip(q.iter().zip(p))
            .for_each(|(u, (&q, &p))| *u = [q, p]);
        for factor in (0..4).filter(|&factor| weights.iter().any(|weights| weights[factor] != 0.0))
        {
            match self.krylov.expv(
                h,
                &terms.combination(-Complex64::I, &|term| weights[term][factor]),
                u,
                image,
            ) {
                Ok(info) => work.record(info),
                Err(Error::ToleranceNotMet { estimate, .. }) if estimate <= ROUND_OFF[1] => {}
                Err(error) => return Err(blame(error)),
            }
            std::mem::swap(&mut u, &mut image);
        }
        // The exponentials are unitary to their tolerance; this removes the rest.
        if work.size > 0.0 {
            mix(u, work.size / work.norm(u), []);
        }
        let [q, p] = halves_mut(next);
        q.iter_mut()
            .zip(p)
            .zip(u.as_chunks().0)
            .for_each(|((q, p), &[re, im])| (*q, *p) = (re, im));
        Ok(())
    }
}
