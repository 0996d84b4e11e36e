//! A second opinion, where the estimates alone are not to be trusted.
//!
//! The witness is another pass, at a tighter tolerance, from a slightly changed vector and with
//! other substeps, so that it shares no error with the first.

use super::Method;
use super::control::{BASE_ROUNDING, Request, Verdict};
use super::engine::Engine;
use super::sweep::Pass;
use crate::kernels::mix;
use crate::reduction::norm;
use crate::{Error, Structure};

impl Engine<'_> {
    /// Compares `out` with a witness; if they differ, redoes `out` at the witness's tolerance.
    pub fn confirm(
        &mut self,
        request: &Request<'_>,
        mut pass: Pass,
        mut verdict: Verdict,
        out: &mut [f64],
        witness: &mut [f64],
    ) -> Result<Verdict, Error> {
        let len = self.host.operator.dim();
        // Rounding errors that cannot grow add up like a random walk.
        let roundings = match pass.doubtful && pass.indefinite {
            true => BASE_ROUNDING + pass.radians,
            false => BASE_ROUNDING + 0.25 * pass.radians.sqrt(),
        };
        let perturbation = roundings * f64::EPSILON;
        // A stretched basis can miss a growing mode, and so would another like it.
        pass.strict = pass.doubtful && self.structure == Structure::Hamiltonian;
        // One sample of round-off may be small by luck.
        let margin = if verdict.is_marginal { 4.0 } else { 2.0 };
        for round in 0..3 {
            let tighter = (0.1 / verdict.excess).clamp(1e-6, 0.01);
            if round > 0 {
                self.pass(request, &mut pass, out)?;
            }
            (pass.tol, pass.floor) = (tighter * pass.tol, tighter * pass.floor);
            let info = self.info;
            let perturbation = perturbation.min(self.options.tol / 16.0);
            // Lanczos accounts for its own flaws. The other oblique bases could repeat theirs, and
            // isotropic Arnoldi, which cannot be balanced, has a high floor of round-off.
            let method = self.method;
            if matches!(
                method,
                Method::Extended | Method::EnergyArnoldi | Method::IsotropicArnoldi
            ) {
                self.method = Method::SymplecticArnoldi;
            }
            // Under another cap its substeps differ too, even where round-off sets their length.
            let cap = self.options.max_dim;
            if (16..self.host.global_dim).contains(&cap) {
                self.options.max_dim -= cap / 16 * 2;
            }
            let witnessed = self.pass(
                request,
                &mut Pass {
                    perturbation,
                    ..pass
                },
                witness,
            );
            (self.info, self.method, self.options.max_dim) = (info, method, cap);
            witnessed?;
            for (output, tally) in self.memory.tallies.iter_mut().enumerate() {
                let difference = &mut witness[output * len..][..len];
                mix(difference, 1.0, [(-1.0, &out[output * len..][..len])]);
                tally.error = margin * norm(self.host.reduction, difference);
            }
            let before = std::mem::replace(&mut verdict, self.judge(request, &pass, out)?);
            // Without progress the difference is round-off, and another try could only be lucky.
            if verdict.excess <= 1.0 || round > 0 && verdict.excess > 0.1 * before.excess {
                break;
            }
        }
        Ok(verdict)
    }
}
